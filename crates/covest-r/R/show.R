# The report and the plot. The library decides every shape, size and colour of the figure.

shown <- function(x, is_report, group, color_by, layout, labels, call) {
  if (!inherits(x, "covest")) fail("`x` must be a result of covest", call = call)
  places <- node_places(x, layout, call)
  appearance <- list(
    groups = as_text(node_groups(x, color_by, call)), labels = as_text(node_labels(x, labels, call)),
    x = places$x, y = places$y
  )
  answer(.Call(native_show, x$saved, is_report, group_number(x, group), appearance, poll), call)
}

covest_report <- function(x, file, group = NULL, color_by = NULL, layout = NULL) {
  page <- shown(x, TRUE, group, color_by, layout, TRUE, match.call())
  writeBin(charToRaw(page), file)
  invisible(file)
}

# Each variable's group, or NULL.
node_groups <- function(x, groups, call) {
  if (is.null(groups)) {
    return(NULL)
  }
  if (!is.null(names(groups))) groups <- groups[x$variables]
  if (!is.atomic(groups) || length(groups) != length(x$variables) || all(is.na(groups))) {
    fail("`color_by` must have a label for each variable, or be named by them", call = call)
  }
  groups
}

# What to write for each variable.
node_labels <- function(x, labels, call) {
  if (isTRUE(labels) || isFALSE(labels)) {
    return(if (labels) x$variables else character(length(x$variables)))
  }
  if (!is.null(names(labels))) labels <- labels[x$variables]
  if (!all(is.atomic(labels), !is.logical(labels), length(labels) == length(x$variables), !anyNA(labels))) {
    fail("`labels` must be TRUE, FALSE, or a text for each variable, in their order or named by them", call = call)
  }
  as.character(labels)
}

# Each variable's x and y, which are NA if the layout lacks it; or NULL.
node_places <- function(x, layout, call) {
  if (is.null(layout)) {
    return(NULL)
  }
  names <- NULL
  if (is.data.frame(layout) && all(c("variable", "x", "y") %in% names(layout))) {
    names <- as_text(layout$variable)
    layout <- layout[c("x", "y")]
  }
  if (is.data.frame(layout)) layout <- as.matrix(layout)
  if (is.null(names)) names <- if (is.null(rownames(layout))) x$variables else as_text(rownames(layout))
  if (!all(is.matrix(layout), is.numeric(layout), NCOL(layout) == 2, NROW(layout) == length(names))) {
    fail("`layout` must have the columns variable, x and y, or be a matrix with an x and a y for each", call = call)
  }
  rows <- match(x$variables, names)
  list(x = as.double(layout[rows, 1]), y = as.double(layout[rows, 2]))
}

plot.covest <- function(x, group = NULL, color_by = NULL, labels = TRUE, ..., layout = NULL) {
  drawing <- shown(x, FALSE, group, color_by, layout, labels, match.call())
  before <- graphics::par(mar = c(0, 0, if (...length() > 0) 2.5 else 0, 0), lend = "butt", ljoin = "round")
  on.exit(graphics::par(before))
  graphics::plot.new()
  graphics::plot.window(range(drawing$bounds$x), range(drawing$bounds$y), asp = 1, xaxs = "i", yaxs = "i")
  graphics::title(...)
  inches <- graphics::par("pin")[1] / diff(graphics::par("usr")[1:2])
  paint_paths(drawing$paths, drawing$points, inches)
  paint_texts(drawing$texts, inches)
  invisible(list2DF(drawing$nodes))
}

# A unit of the figure is so many `inches`, and one of a line's width is 1/96 of an inch.
paint_paths <- function(paths, points, inches) {
  owner <- rep(seq_along(paths$points), paths$points)
  xs <- split(points$x, owner)
  ys <- split(points$y, owner)
  # An area without an outline has a width of 0, which R refuses.
  widths <- pmax(96 * inches * paths$width, 0.01)
  for (k in seq_along(xs)) {
    if (paths$is_closed[k]) {
      graphics::polygon(xs[[k]], ys[[k]], col = paths$fill[k], border = paths$stroke[k], lwd = widths[k])
    } else {
      graphics::lines(xs[[k]], ys[[k]], col = paths$stroke[k], lwd = widths[k])
    }
  }
}

# Some devices round a font to whole points, or have a wider one. So all the texts shrink alike until each fits its
# room.
paint_texts <- function(texts, inches) {
  # The fonts of pdf() have no true minus, and no ellipsis.
  texts$text <- gsub("\u2026", "...", gsub("\u2212", "-", texts$text, fixed = TRUE), fixed = TRUE)
  cex <- 72 * inches * texts$size / (graphics::par("ps") * graphics::par("cex"))
  room <- 1.03 * pmax(texts$width, texts$size)
  for (attempt in 1:12) {
    if (all(mapply(graphics::strwidth, texts$text, cex = cex) <= room)) break
    cex <- 0.96 * cex
  }
  graphics::text(texts$x, texts$y, texts$text, adj = c(0.5, 0), cex = cex, col = texts$color)
}
