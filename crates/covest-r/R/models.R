# The fitting functions. Each passes its arguments on by name.

# `...` has to be unpacked by the caller, or its names would be matched against these arguments.
fit_model <- function(model, x, own, dots, call) {
  if (inherits(x, "sparseMatrix") && is.null(own[["n"]])) {
    found <- tryCatch(
      run(as_sparse_request(model, x, own, dots, call), call, dots[["threads"]]),
      covest_not_streamed = function(reason) note(paste("`x` is made dense, since", conditionMessage(reason)))
    )
    if (!is.null(found)) {
      return(as_result(found, call))
    }
  }
  as_result(run(as_request(model, x, own, dots, call), call, dots[["threads"]]), call)
}

# The arguments of the function that calls this, but for `x` and `...`.
own_arguments <- function() {
  mget(setdiff(names(formals(sys.function(sys.parent()))), c("x", "...")), parent.frame())
}

covest_graph <- function(x, n = NULL, fdr = NULL, ..., noise_sd = NULL, equal_noise = FALSE, known = NULL,
                         time_series = FALSE, lags = NULL, factors = NULL, counts = FALSE, bootstrap = NULL,
                         min_strength = NULL) {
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
                              folds = NULL, bootstrap = NULL, min_eigenvalue = NULL) {
  fit_model("covariance", x, own_arguments(), list(...), match.call())
}

covest_latent <- function(x, n = NULL, l1 = NULL, ..., low_rank = "auto", weights = NULL, known = NULL,
                          standardize = TRUE, penalize_diagonal = FALSE, select = NULL, ebic_gamma = NULL,
                          folds = NULL, refit = TRUE, bootstrap = NULL) {
  fit_model("latent", x, own_arguments(), list(...), match.call())
}

# The argument `name` is a vector with a value for each row, or the name of such a column of `x`.
row_labels <- function(x, value, name, call) {
  if (is.character(value) && length(value) == 1) {
    column <- positions(x, value, name, call)
    value <- if (is.data.frame(x)) x[[column]] else x[, column]
  }
  if (!is.atomic(value) && !is.null(value)) {
    fail("`", name, "` must be a column's name, or a vector with a value for each row", call = call)
  }
  value <- without_codes(value)
  # Its text would be a label, where NaN is none.
  if (is.double(value)) value[is.nan(value)] <- NA
  value
}

fit_groups <- function(model, x, own, dots, call) {
  x <- without_spss_codes(x)
  by <- row_labels(x, own[["by"]], "by", call)
  persons <- row_labels(x, own[["paired"]], "paired", call)
  named <- unlist(Filter(function(value) is.character(value) && length(value) == 1, own[names(own) %in% c("by", "paired")]))
  # Positions among the covariates count the columns that are left. Persons may be a covariate too.
  taken <- setdiff(named, intersect(named["paired"], c(dots[["adjust"]], dots[["categorical"]])))
  if (length(taken) > 0) x <- x[, -match(taken, colnames(x)), drop = FALSE]
  request <- as_request(model, x, own, dots, call)
  request$labels <- as_text(by)
  request$levels <- if (is.factor(by)) as_text(levels(droplevels(by)))
  if (!is.null(persons)) {
    request$persons <- stats::setNames(list(as_text(persons)), if ("paired" %in% names(named)) own$paired else "person")
  }
  as_result(run(request, call, dots[["threads"]]), call)
}

covest_joint <- function(x, by = NULL, l1 = NULL, ..., window = NULL, share = NULL, coupling = "group",
                         weights = NULL, known = NULL, standardize = TRUE, penalize_diagonal = FALSE,
                         ebic_gamma = NULL, sort_groups = FALSE, refit = TRUE, bootstrap = NULL) {
  fit_groups("joint", x, own_arguments(), list(...), match.call())
}

covest_compare <- function(x, by, fdr = NULL, ..., paired = NULL, permutations = NULL, time_series = FALSE) {
  if (missing(by) || is.null(by)) fail("`by` must say which group each row is in", call = match.call())
  fit_groups("compare", x, own_arguments(), list(...), match.call())
}

nearest_correlation <- function(x, min_eigenvalue = 0, weights = NULL, standardize = TRUE, ...) {
  call <- match.call()
  request <- as_request("nearest", x, c(own_arguments(), n = NA), list(...), call)
  found <- run_bare(request, call, list(...)[["threads"]])
  for (text in found$notes) note(text)
  nearest <- found$covariance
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
