# A result is a plain list, so that it can be saved. Its methods read that list, or the library's saved form within it.

tables <- c("edges", "lagged_edges", "nodes", "loadings", "path", "bootstrap", "differences")

# Names the matrices, and makes data frames of the tables.
dressed <- function(entries, variables) {
  for (name in names(entries)) {
    if (is.matrix(entries[[name]])) dimnames(entries[[name]]) <- list(variables, variables)
    if (name %in% tables) entries[[name]] <- list2DF(entries[[name]])
  }
  entries
}

as_result <- function(found, call) {
  parts <- lapply(found$parts, dressed, found$variables)
  whole <- dressed(found[setdiff(names(found), c("summary", "parts", "stops"))], found$variables)
  facts <- found$summary[setdiff(names(found$summary), c(names(whole), "groups", "group"))]
  own <- if (length(parts) > 1) list(groups = stats::setNames(parts, found$summary$groups)) else parts[[1]]
  structure(c(own[setdiff(names(own), names(whole))], whole, facts), class = "covest")
}

# The position of a group of a joint fit, or 0 for the whole.
group_number <- function(x, group) {
  if (is.null(group)) {
    return(0L)
  }
  at <- match(group[1], if (is.numeric(group)) seq_along(x[["groups"]]) else names(x[["groups"]]))
  if (length(group) != 1 || is.na(at)) fail("`group` must be one of the fit's groups: ", quoted(names(x[["groups"]])))
  at
}

part <- function(x, group) {
  if (is.null(group)) x else x[["groups"]][[group_number(x, group)]]
}

print.covest <- function(x, ...) {
  cat(x$text)
  invisible(x)
}

summary.covest <- function(object, ...) {
  nodes <- object[["nodes"]]
  central <- if (!is.null(nodes)) utils::head(nodes[order(-nodes$strength), ], 10)
  structure(c(unclass(object)[c("text", "notes", "warnings")], list(central = central)), class = "summary.covest")
}

print.summary.covest <- function(x, ...) {
  cat(x$text)
  if (!is.null(x$central)) {
    cat("\nMost central variables:\n")
    print(x$central, digits = 3, row.names = FALSE)
  }
  cat(sprintf("\nNote: %s\n", x$notes), sprintf("\nWarning: %s\n", x$warnings), sep = "")
  invisible(x)
}

as.data.frame.covest <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint: object_name_linter.
  edges <- x$edges
  if (!is.null(x[["groups"]])) {
    each <- lapply(unname(x$groups), `[[`, "edges")
    group <- factor(rep(names(x$groups), vapply(each, nrow, 1L)), names(x$groups))
    edges <- cbind(group = group, do.call(rbind, each))
  }
  as.data.frame(edges, row.names = row.names, optional = optional)
}

as.matrix.covest <- function(x, group = NULL, ...) {
  edges <- part(x, group)$edges
  network <- matrix(0, length(x$variables), length(x$variables), dimnames = list(x$variables, x$variables))
  ends <- cbind(match(edges$source, x$variables), match(edges$target, x$variables))
  network[rbind(ends, ends[, 2:1])] <- edges[[3]]
  network
}

# qgraph's functions of centrality and of layout ask for a network's weights by this. Groups give a list of them.
getWmat.covest <- function(x, ...) { # nolint: object_name_linter.
  if (is.null(x[["groups"]])) {
    return(as.matrix(x))
  }
  lapply(stats::setNames(nm = names(x$groups)), function(group) as.matrix(x, group = group))
}

as.igraph.covest <- function(x, group = NULL, ...) { # nolint: object_name_linter.
  own <- part(x, group)
  edges <- cbind(own$edges, weight = own$edges[[3]])
  nodes <- if (is.null(own[["nodes"]])) data.frame(variable = x$variables) else own$nodes
  igraph::graph_from_data_frame(edges, directed = FALSE, vertices = nodes)
}

nobs.covest <- function(object, ...) {
  if (is.null(object$samples)) NA_integer_ else as.integer(object$samples)
}

logLik.covest <- function(object, ...) {
  if (is.null(object$log_likelihood)) {
    fail("there is no likelihood: `n` was not given, the estimate is singular, or it is of a time series or of counts")
  }
  size <- length(object$variables)
  rank <- max(object[["rank"]], object[["factors"]], 0)
  entries <- nrow(as.data.frame(object)) + size * max(length(object[["groups"]]), 1)
  structure(object$log_likelihood, df = entries + size * rank - choose(rank, 2), nobs = nobs(object), class = "logLik")
}
