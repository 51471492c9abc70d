# Replacements for glasso::glasso, glasso::glassopath and qgraph::EBICglasso, whose arguments keep their names.
# nolint start: object_name_linter.

# The graphical lasso of a matrix as it stands. `thr` bounds a mean change in glasso, and the library's tolerance the
# largest residual, which must be smaller for the same entries to be zero.
solve_lasso <- function(s, settings, weights, words, call, thr = 1e-4, maxit = 1e4) {
  check_number(thr, "thr", 0)
  data <- list(values = as_doubles(s, words$data), names = as.character(seq_len(ncol(s))))
  limits <- list(tol = max(thr / 100, min(thr, 1e-9)), max_iter = maxit)
  request <- list(
    settings = c(settings, limits, model = "precision", input = "covariance"),
    spelling = c(words, tol = "thr", max_iter = "maxit", penalize_diagonal = "penalize.diagonal", phrases["nearest"]),
    data = data, weights = if (!is.null(weights)) as_array(unname(weights), words$weights), keeps_columns = TRUE
  )
  run_bare(request, call)
}

check_square <- function(s, name) {
  if (length(dim(s)) != 2 || nrow(s) != ncol(s)) fail("`", name, "` must be a square matrix")
}

check_rho <- function(rho, size) {
  is_shaped <- is.matrix(rho) || length(rho) %in% c(1, size)
  if (!(is_shaped && is.numeric(rho) && isTRUE(all(rho >= 0)))) {
    fail("`rho` must be a number, a vector with one for each variable, or a matrix, none below 0")
  }
}

# The penalty of each entry, or NULL if they are all `rho`.
penalty_matrix <- function(rho, zero, size) {
  if (length(rho) == 1 && length(zero) == 0) {
    return(NULL)
  }
  penalties <- if (length(rho) == 1) matrix(rho, size, size) else if (is.matrix(rho)) rho else sqrt(outer(rho, rho))
  with_zeros(penalties, zero)
}

with_zeros <- function(penalties, zero) {
  if (length(zero) == 0) {
    return(penalties)
  }
  if (is.null(dim(zero))) zero <- t(zero)
  if (ncol(zero) != 2 || !all(zero %in% seq_len(min(dim(penalties)))) || any(zero[, 1] == zero[, 2])) {
    fail("`zero` must be a matrix with the positions of two different variables in each row")
  }
  penalties[rbind(zero, zero[, 2:1])] <- Inf
  penalties
}

print_trace <- function(found, heading = "") {
  status <- if (found$converged) "converged" else "stopped"
  cat(sprintf("%s%s after %d iterations; KKT residual %.1e\n", heading, status, found$iterations, found$optimality))
}

check_exact <- function(approx, call) {
  if (approx) fail("`approx = TRUE` is not offered, as the exact solution is always found; leave it out", call = call)
}

# The solution is unique and certified, so a starting point cannot change it. It is checked as glasso would, and not used.
check_start <- function(is_warm, w.init, wi.init, size, call) {
  fits <- function(start) is.numeric(start) && length(start) == size^2
  if (is_warm && !(fits(w.init) && fits(wi.init))) {
    fail("`start = \"warm\"` needs `w.init` and `wi.init`, each of the size of `s`", call = call)
  }
}

glasso <- function(s, rho, nobs = NULL, zero = NULL, thr = 1e-4, maxit = 1e4, approx = FALSE, penalize.diagonal = TRUE,
                   start = c("cold", "warm"), w.init = NULL, wi.init = NULL, trace = FALSE) {
  call <- sys.call()
  check_exact(approx, call)
  check_square(s, "s")
  check_start(!missing(start) && match.arg(start) == "warm", w.init, wi.init, ncol(s), call)
  if (!is.null(nobs)) check_number(nobs, "nobs", 0)
  check_rho(rho, ncol(s))
  weights <- penalty_matrix(rho, zero, ncol(s))
  settings <- list(l1 = if (is.null(weights)) c(rho) else 1, standardize = FALSE)
  settings$penalize_diagonal <- as.logical(penalize.diagonal)
  found <- solve_lasso(s, settings, weights, list(data = "s", l1 = "rho", weights = "rho"), call, thr, maxit)
  if (trace) print_trace(found)
  list(
    w = found$covariance, wi = found$precision,
    loglik = if (is.null(nobs)) NA else -nobs / 2 * found$objective,
    errflag = 0L, approx = approx, del = found$optimality, niter = found$iterations
  )
}

# What `fit` gives for so many variables at each penalty, in the form of glassopath's result. Each warning is given once.
fit_each <- function(fit, size, rholist) {
  w <- wi <- array(0, c(size, size, length(rholist)))
  warnings <- list()
  for (at in seq_along(rholist)) {
    own <- list()
    found <- withCallingHandlers(fit(rholist[at]), covest_warning = function(said) {
      own[[conditionMessage(said)]] <<- said
      invokeRestart("muffleWarning")
    })
    w[, , at] <- found$covariance
    wi[, , at] <- found$precision
    # A path is meant to reach the empty graph.
    if (!found$converged || sum(found$precision != 0) > size) warnings[names(own)] <- own
  }
  for (said in warnings) warning(said)
  list(w = w, wi = wi, approx = FALSE, rholist = rholist, errflag = integer(length(rholist)))
}

glassopath <- function(s, rholist = NULL, thr = 1e-4, maxit = 1e4, approx = FALSE, penalize.diagonal = TRUE,
                       w.init = NULL, wi.init = NULL, trace = 1) {
  call <- sys.call()
  check_exact(approx, call)
  check_square(s, "s")
  s <- as_doubles(s, "s")
  if (!all(is.finite(s))) fail("`s` must be finite", call = call)
  if (is.null(rholist)) rholist <- max(abs(s)) * (1:10) / 10
  if (!is.numeric(rholist) || length(rholist) == 0 || !all(is.finite(rholist) & rholist >= 0)) {
    fail("`rholist` must hold finite numbers, none below 0", call = call)
  }
  fit <- function(rho) {
    settings <- list(l1 = rho, standardize = FALSE, penalize_diagonal = as.logical(penalize.diagonal))
    found <- solve_lasso(s, settings, NULL, list(data = "s", l1 = "rholist"), call, thr, maxit)
    if (trace > 0) print_trace(found, sprintf("rho = %.4g: ", rho))
    found
  }
  fit_each(fit, ncol(s), sort(as.double(rholist)))
}

# Every estimate of the path, with qgraph's threshold if wanted, and qgraph's own EBIC of each.
whole_path <- function(fit, S, n, lambda, gamma, countDiagonal, threshold) {
  size <- ncol(S)
  results <- fit_each(function(rho) fit(list(l1 = rho)), size, lambda)
  ebic <- numeric(length(lambda))
  for (at in seq_along(lambda)) {
    precision <- matrix(results$wi[, , at], size)
    if (threshold) precision[abs(precision) < log(choose(size, 2)) / sqrt(n)] <- 0
    log_det <- determinant(precision)
    entries <- sum(precision[lower.tri(precision, countDiagonal)] != 0)
    misfit <- if (log_det$sign > 0) sum(precision * S) - c(log_det$modulus) else NaN
    ebic[at] <- n * misfit + entries * (log(n) + 4 * gamma * log(size))
    results$wi[, , at] <- precision
  }
  list(results = results, ebic = ebic)
}

check_ebic_arguments <- function(S, checkPD, dots, flags) {
  given <- names_of(dots)
  if (!all(given %in% c("thr", "maxit"))) fail("`...` takes only `thr` and `maxit`, and not ", quoted(given))
  Map(check_flag, flags, names(flags))
  check_square(S, "S")
  if (!all(is.finite(S)) || any(diag(S) <= 0)) fail("`S` must be finite, with variances above 0")
  if (checkPD && min(eigen(S, only.values = TRUE, symmetric = TRUE)$values) < 0) {
    fail("`S` is not positive definite; use `nearest_correlation()`, or `checkPD = FALSE`")
  }
}

EBICglasso <- function(S, n, gamma = 0.5, penalize.diagonal = FALSE, nlambda = 100, lambda.min.ratio = 0.01,
                       returnAllResults = FALSE, checkPD = TRUE, penalizeMatrix, countDiagonal = FALSE, refit = FALSE,
                       threshold = FALSE, verbose = TRUE, ...) {
  call <- match.call()
  S <- as.matrix(S)
  flags <- mget(c("penalize.diagonal", "returnAllResults", "checkPD", "countDiagonal", "refit", "threshold", "verbose"))
  check_ebic_arguments(S, checkPD, list(...), flags)
  least <- c(n = 1, gamma = 0, nlambda = 1, lambda.min.ratio = 1e-300)
  Map(check_number, list(n, gamma, nlambda, lambda.min.ratio), names(least), least)
  S <- stats::cov2cor(S)
  largest <- max(abs(S[upper.tri(S)]), 1e-300)
  lambda <- largest * exp(seq(log(lambda.min.ratio), 0, length.out = nlambda))
  words <- list(data = "S", samples = "n", weights = "penalizeMatrix", ebic_gamma = "gamma", grid = "lambda.min.ratio")
  given <- if (!missing(penalizeMatrix)) penalizeMatrix
  fit <- function(settings, weights = given) {
    solve_lasso(S, c(settings, penalize_diagonal = penalize.diagonal), weights, words, call, ...)
  }
  # The library's own search takes a whole number of samples, and keeps only what it chooses.
  if (returnAllResults || threshold || n != round(n)) {
    path <- whole_path(fit, S, n, lambda, gamma, countDiagonal, threshold)
    chosen <- lambda[which.min(path$ebic)]
    precision <- path$results$wi[, , which.min(path$ebic)]
  } else {
    found <- fit(list(grid = as.list(lambda), samples = n, ebic_gamma = gamma))
    chosen <- found$l1
    precision <- found$precision
  }
  if (chosen < 0.1 * largest && !threshold) {
    warn("the network is dense, so its weakest edges may be false; `threshold = TRUE` or `covest_graph()` keeps fewer", call)
  }
  if (refit) {
    if (verbose) note("refitting the network without the penalty")
    precision <- fit(list(l1 = 1), ifelse(precision == 0 & row(S) != col(S), Inf, 0))$precision
  }
  network <- -stats::cov2cor(precision)
  network[lower.tri(network)] <- t(network)[lower.tri(network)]
  diag(network) <- 0
  dimnames(network) <- list(colnames(S), colnames(S))
  if (returnAllResults) c(path, list(optnet = network, lambda = lambda, optwi = precision)) else network
}

# nolint end
