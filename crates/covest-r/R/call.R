# From R's arguments to a call of the library, which checks the settings and decides everything else.

# What `...` takes in every fitting function.
common <- c(
  "adjust", "categorical", "correlation", "missing", "assume_centered",
  "solver", "tol", "max_iter", "time_limit", "memory_limit", "seed", "threads"
)

# What else the library's messages may name.
phrases <- list(
  data = "x", samples = "n", "input covariance" = "n",
  graph = "covest_graph()", joint = "covest_joint()", nearest = "nearest_correlation()",
  compare = "covest_compare()", graph_factors = 'covest_graph(factors = "auto")',
  precision_by_cv = 'covest_precision(select = "cv")'
)

# With "" for an argument that has none.
names_of <- function(dots) {
  if (is.null(names(dots))) character(length(dots)) else names(dots)
}

# savvy reads text that is not valid UTF-8 as empty, which would merge different labels. So stray bytes are spelt out.
as_text <- function(names) {
  if (is.null(names)) {
    return(NULL)
  }
  text <- enc2utf8(as.character(names))
  is_stray <- !validUTF8(text)
  if (any(is_stray)) text[is_stray] <- iconv(text[is_stray], "UTF-8", "UTF-8", sub = "byte")
  text
}

as_doubles <- function(value, name) {
  if (is.matrix(value) && is.double(value) && !is.object(value)) {
    return(value)
  }
  if (length(dim(value)) != 2) fail("`", name, "` must be a matrix or a data frame")
  values <- as.matrix(value)
  if (!(is.numeric(values) || is.logical(values))) fail("`", name, "` must hold real numbers")
  storage.mode(values) <- "double"
  values
}

as_array <- function(value, name) {
  if (is.null(value)) {
    return(NULL)
  }
  values <- as_doubles(value, name)
  list(values = values, names = as_text(colnames(values)), row_names = as_text(rownames(values)))
}

# The columns that are measurements, as numbers. An ordered factor gives the ranks of its levels.
measurements <- function(x, call) {
  x <- as.list(x)
  is_number <- function(column) (is.numeric(column) || is.logical(column) || is.ordered(column)) && NCOL(column) == 1
  is_kept <- vapply(x, is_number, TRUE)
  is_text <- vapply(x, is.character, TRUE)
  if (!any(is_kept)) fail("`x` has no column of numbers or ordered factor", call = call)
  if (any(is_text)) note(paste("left out as text:", quoted(names(x)[is_text])))
  if (any(!is_kept & !is_text)) {
    warn(paste("left out as neither numbers nor ordered factors:", quoted(names(x)[!is_kept & !is_text])), call)
  }
  do.call(cbind, lapply(x[is_kept], as.double))
}

# The positions of the columns of `x` that the argument `name` gives, by name or by position.
positions <- function(x, columns, name, call) {
  at <- match(columns, if (is.numeric(columns)) seq_len(NCOL(x)) else colnames(x))
  if (anyNA(at)) fail("`", name, "` has ", quoted(columns[is.na(at)]), ", which is no column of `x`", call = call)
  at
}

# The columns to adjust for, each as numbers or as text, and the rest of `x`.
split_covariates <- function(x, dots, call) {
  declared <- positions(x, dots[["categorical"]], "categorical", call)
  taken <- unique(c(positions(x, dots[["adjust"]], "adjust", call), declared))
  if (length(taken) == 0) {
    return(list(rest = x))
  }
  columns <- lapply(taken, function(at) {
    column <- if (is.data.frame(x)) x[[at]] else x[, at]
    if (!is.atomic(column) || NCOL(column) != 1) fail("a covariate must be a plain column", call = call)
    if (at %in% declared || is.factor(column) || is.character(column)) as_text(column) else as.double(column)
  })
  names(columns) <- as_text(if (is.null(colnames(x))) paste0("V", taken) else colnames(x)[taken])
  list(rest = x[, -taken, drop = FALSE], covariates = columns, taken = taken)
}

# The columns of a data frame that put its rows into groups, as text.
unused_labels <- function(x) {
  is_label <- function(column) (is.character(column) || (is.factor(column) && !is.ordered(column))) && NCOL(column) == 1
  if (is.data.frame(x) && any(vapply(x, is_label, TRUE))) lapply(Filter(is_label, as.list(x)), as_text)
}

thread_count <- function(threads) {
  if (is.null(threads)) threads <- getOption("covest.threads", 2L)
  check_number(threads, "threads", 1)
  as.integer(min(threads, 1024))
}

# The library calls this while it works, so that R can act on an interrupt.
poll <- function() Sys.sleep(0)

answer <- function(reply, call) {
  if (!is.null(reply$error)) fail(reply$error, call = call)
  if (!is.null(reply$not_streamed)) stop(errorCondition(reply$not_streamed, class = "covest_not_streamed"))
  reply$value
}

# `stops` are the positions, from 0, of the warnings that say that work stopped early.
signal_warnings <- function(warnings, stops, call) {
  for (at in seq_along(warnings)) warn(warnings[[at]], call, if ((at - 1) %in% stops) "covest_stopped")
}

# Fits, and signals what the library had to say.
run <- function(request, call, threads = NULL) {
  found <- answer(.Call(native_fit, request, FALSE, thread_count(threads), poll), call)
  for (text in found$summary$notes) note(text)
  signal_warnings(found$summary$warnings, found$stops, call)
  found
}

# The same for a function that gives only matrices. It is left to signal the `notes`.
run_bare <- function(request, call, threads = NULL) {
  found <- answer(.Call(native_fit, request, TRUE, thread_count(threads), poll), call)
  signal_warnings(found$warnings, found$stops, call)
  found
}

# `own` are a function's own arguments, by name, and `dots` those of `common`.
as_request <- function(model, x, own, dots, call) {
  given <- names_of(dots)
  if (!all(given %in% common)) {
    fail("unknown or unnamed arguments: ", quoted(setdiff(given, common)), "; `...` takes ", toString(common), call = call)
  }
  offered <- c(names(own), common)
  parts <- split_covariates(without_spss_codes(x), dots, call)
  x <- parts$rest
  request <- list(
    covariates = parts$covariates,
    unused_labels = unused_labels(x),
    spelling = c(phrases, stats::setNames(as.list(offered), offered)),
    has_ordinal = is.data.frame(x) && any(vapply(x, is.ordered, TRUE)),
    data = as_array(if (is.data.frame(x) && is.null(own[["n"]])) measurements(x, call) else x, "x"),
    weights = as_array(own[["weights"]], "weights"),
    known = as_array(own[["known"]], "known")
  )
  if (is.null(request$data)) fail("`x` must be a matrix or a data frame", call = call)
  settings <- c(own, dots, model = model, source = if (is.name(call$x)) as_text(call$x) else "x")
  if (length(own[["noise_sd"]]) > 1) {
    request$noise <- as_array(t(own[["noise_sd"]]), "noise_sd")
    settings$noise_sd <- NULL
  }
  if (!is.null(own[["n"]])) {
    settings$input <- "covariance"
    if (!identical(is.na(own[["n"]]), TRUE)) settings$samples <- own[["n"]]
  }
  if (!is.null(own[["grid"]])) settings$grid <- as.list(own[["grid"]])
  passed_apart <- c("n", "by", "paired", "weights", "known", "threads", "adjust", "categorical")
  request$settings <- settings[!names(settings) %in% passed_apart]
  request
}

# The same for a sparse matrix of samples, which the library reads in blocks.
as_sparse_request <- function(model, x, own, dots, call) {
  empty <- matrix(0, 0, ncol(x), dimnames = list(NULL, colnames(x)))
  taken <- split_covariates(empty, dots, call)$taken
  # The compressed columns of the transpose are the compressed rows.
  rows <- Matrix::t(methods::as(methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix"), "dMatrix"))
  request <- as_request(model, empty, own, dots, call)
  columns <- c(setdiff(seq_len(ncol(x)), taken), taken) - 1L
  request$sparse <- list(width = ncol(x), starts = rows@p, indices = rows@i, values = rows@x, columns = columns)
  request
}
