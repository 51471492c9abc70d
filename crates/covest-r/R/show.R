# The report and the plot.

shown <- function(x, is_report, group, colors, call) {
  if (!inherits(x, "covest")) fail("`x` must be a result of covest", call = call)
  if (!is.null(colors)) {
    if (!is.null(names(colors))) colors <- colors[x$variables]
    if (!is.atomic(colors) || length(colors) != length(x$variables) || all(is.na(colors))) {
      fail("`color_by` must have a label for each variable, or be named by them", call = call)
    }
  }
  answer(.Call(native_show, x$saved, is_report, group_number(x, group), as_text(colors), poll), call)
}

covest_report <- function(x, file, group = NULL, color_by = NULL) {
  page <- shown(x, TRUE, group, color_by, match.call())
  writeBin(charToRaw(page), file)
  invisible(file)
}

# What to write beside each variable, or NULL.
node_labels <- function(x, labels, call) {
  if (isTRUE(labels) || isFALSE(labels)) {
    return(if (labels) x$variables)
  }
  if (!is.null(names(labels))) labels <- labels[x$variables]
  if (!all(is.atomic(labels), !is.logical(labels), length(labels) == length(x$variables), !anyNA(labels))) {
    fail("`labels` must be TRUE, FALSE, or a text for each variable, in their order or named by them", call = call)
  }
  as.character(labels)
}

plot.covest <- function(x, group = NULL, color_by = NULL, labels = length(x$variables) <= 60, ...) {
  drawing <- shown(x, FALSE, group, color_by, match.call())
  nodes <- drawing$nodes
  texts <- node_labels(x, labels, match.call())[match(nodes$variable, x$variables)]
  edges <- lapply(drawing$edges, rev)
  margins <- graphics::par(mar = c(0.5, 0.5, 2.5, 0.5))
  on.exit(graphics::par(margins))
  graphics::plot.new()
  graphics::plot.window(c(-0.12, 1.12), c(1.04, -0.06))
  graphics::title(...)
  is_small <- length(nodes$x) <= 60
  graphics::segments(
    nodes$x[edges$from], nodes$y[edges$from], nodes$x[edges$to], nodes$y[edges$to],
    col = edges$color, lwd = 0.3 + (if (is_small) 6 else 2.5) * abs(edges$weight) / max(abs(edges$weight), 1e-300)
  )
  fills <- c("white", grDevices::hcl.colors(max(nodes$community, 2), "Set 2"))
  graphics::points(nodes$x, nodes$y, pch = 21, bg = fills[nodes$community + 1], cex = if (is_small) 2.2 else 0.8)
  if (length(texts) > 0) graphics::text(nodes$x, nodes$y, texts, pos = 3, offset = 0.7, cex = 0.8)
  invisible(list2DF(nodes))
}
