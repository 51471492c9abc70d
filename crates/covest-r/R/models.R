# The fitting functions. Each passes its arguments on by name.

# `...` has to be unpacked by the caller, or its names would be matched against these arguments.
fit_model <- function(model, x, own, dots, call) {
  as_result(run(as_request(model, x, own, dots, call), call, dots[["threads"]]), call)
}

# The arguments of the function that calls this, but for `x` and `...`.
own_arguments <- function() {
  mget(setdiff(names(formals(sys.function(sys.parent()))), c("x", "...")), parent.frame())
}

covest_graph <- function(x, n = NULL, fdr = NULL, ..., noise_sd = NULL, equal_noise = FALSE, known = NULL,
                         time_series = FALSE, lags = NULL, factors = NULL, counts = FALSE, bootstrap = NULL) {
  fit_model("graph", x, own_arguments(), list(...), match.call())
}

covest_precision <- function(x, n = NULL, l1 = NULL, ..., penalty = NULL, noise_sd = NULL, low_rank = NULL,
                             weights = NULL, known = NULL, standardize = TRUE, penalize_diagonal = FALSE,
                             select = NULL, grid = NULL, grid_size = NULL, grid_ratio = NULL, whole_grid = FALSE,
                             ebic_gamma = NULL, folds = NULL, bootstrap = NULL) {
  fit_model("precision", x, own_arguments(), list(...), match.call())
}

covest_covariance <- function(x, n = NULL, l1 = NULL, ..., noise_sd = NULL, low_rank = NULL,
                              weights = NULL, known = NULL, standardize = TRUE, penalize_diagonal = FALSE,
                              select = NULL, grid = NULL, grid_size = NULL, grid_ratio = NULL, whole_grid = FALSE,
                              folds = NULL, bootstrap = NULL) {
  fit_model("covariance", x, own_arguments(), list(...), match.call())
}

covest_latent <- function(x, n = NULL, l1 = NULL, ..., low_rank = "auto", weights = NULL, known = NULL,
                          standardize = TRUE, penalize_diagonal = FALSE, select = NULL, ebic_gamma = NULL,
                          folds = NULL) {
  fit_model("latent", x, own_arguments(), list(...), match.call())
}

covest_joint <- function(x, by = NULL, l1 = NULL, ..., window = NULL, share = NULL, coupling = "group",
                         weights = NULL, known = NULL, standardize = TRUE, penalize_diagonal = FALSE,
                         ebic_gamma = NULL) {
  call <- match.call()
  own <- own_arguments()
  if (is.character(by) && length(by) == 1) {
    column <- match(by, colnames(x))
    if (is.na(column)) fail("`by` is ", quoted(by), ", which is no column of `x`", call = call)
    by <- if (is.data.frame(x)) x[[column]] else x[, column]
    x <- x[, -column, drop = FALSE]
  }
  if (!is.atomic(by) && !is.null(by)) fail("`by` must be a column's name, or a vector of groups", call = call)
  request <- as_request("joint", x, own, list(...), call)
  request$labels <- as_text(by)
  request$levels <- if (is.factor(by)) as_text(levels(droplevels(by)))
  as_result(run(request, call, list(...)[["threads"]]), call)
}

nearest_correlation <- function(x, min_eigenvalue = 0, weights = NULL, standardize = TRUE, ...) {
  call <- match.call()
  request <- as_request("nearest", x, c(own_arguments(), n = NA), list(...), call)
  nearest <- run(request, call, list(...)[["threads"]], is_bare = TRUE)$parts[[1]]$covariance
  dimnames(nearest) <- dimnames(request$data$values)
  nearest
}

covest_network <- function(data, model = c("graph", "precision", "latent"), ..., verbose = TRUE) {
  estimate <- switch(match.arg(model), graph = covest_graph, precision = covest_precision, latent = covest_latent)
  data <- as.data.frame(data)
  names(data) <- make.unique(names(data))
  fit <- if (verbose) estimate(data, ...) else suppressMessages(estimate(data, ...))
  # A column that a resample leaves constant is still a node.
  nodes <- setdiff(names(data), fit[["adjusted"]])
  graph <- matrix(0, length(nodes), length(nodes), dimnames = list(nodes, nodes))
  graph[fit$variables, fit$variables] <- as.matrix(fit)
  list(graph = graph, results = fit)
}
