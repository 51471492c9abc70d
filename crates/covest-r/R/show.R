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

plot.covest <- function(x, group = NULL, color_by = NULL, labels = length(x$variables) <= 60, ...) {
  drawing <- shown(x, FALSE, group, color_by, match.call())
  nodes <- drawing$nodes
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
  if (labels && length(nodes$x) > 0) graphics::text(nodes$x, nodes$y, nodes$variable, pos = 3, offset = 0.7, cex = 0.8)
  invisible(list2DF(nodes))
}
