# Replacements for glasso::glasso and qgraph::EBICglasso, whose arguments keep their names.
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

print_trace <- function(found) {
  status <- if (found$converged) "converged" else "stopped"
  cat(sprintf("%s after %d iterations; KKT residual %.1e\n", status, found$iterations, found$optimality))
}

check_cold <- function(is_warm, call) {
  if (is_warm) {
    fail("`start = \"warm\"`, `w.init` and `wi.init` are not offered; leave them out, for the same solution", call = call)
  }
}

glasso <- function(s, rho, nobs = NULL, zero = NULL, thr = 1e-4, maxit = 1e4, approx = FALSE, penalize.diagonal = TRUE,
                   start = c("cold", "warm"), w.init = NULL, wi.init = NULL, trace = FALSE) {
  call <- sys.call()
  if (approx) fail("`approx = TRUE` is not offered, as the exact solution is always found; leave it out", call = call)
  check_cold(any(!missing(start) && match.arg(start) == "warm", !is.null(w.init), !is.null(wi.init)), call)
  check_square(s, "s")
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

# Every estimate of the path, with qgraph's threshold if wanted, and qgraph's own EBIC of each.
whole_path <- function(fit, S, n, lambda, gamma, countDiagonal, threshold) {
  size <- ncol(S)
  w <- wi <- array(0, c(size, size, length(lambda)))
  ebic <- numeric(length(lambda))
  for (at in seq_along(lambda)) {
    found <- fit(list(l1 = lambda[at]))
    precision <- found$precision
    if (threshold) precision[abs(precision) < log(choose(size, 2)) / sqrt(n)] <- 0
    log_det <- determinant(precision)
    entries <- sum(precision[lower.tri(precision, countDiagonal)] != 0)
    misfit <- if (log_det$sign > 0) sum(precision * S) - c(log_det$modulus) else NaN
    ebic[at] <- n * misfit + entries * (log(n) + 4 * gamma * log(size))
    w[, , at] <- found$covariance
    wi[, , at] <- precision
  }
  list(results = list(w = w, wi = wi, approx = FALSE, rholist = lambda, errflag = integer(length(lambda))), ebic = ebic)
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
