drawn <- function(...) {
  pdf(NULL)
  on.exit(dev.off())
  plot(...)
}

# The texts of a plot, and the widths of its lines, from an uncompressed PDF of so many inches.
in_pdf <- function(..., inches = 7) {
  file <- tempfile()
  pdf(file, inches, inches, compress = FALSE, useKerning = FALSE)
  plot(...)
  dev.off()
  lines <- readLines(file, warn = FALSE)
  matching <- function(pattern) sub(pattern, "\\1", grep(pattern, lines, value = TRUE, useBytes = TRUE))
  list(texts = matching(".*Tm \\((.*)\\) Tj$"), widths = as.numeric(matching("^([0-9.]+) w$")))
}

test_that("a plot has its labels and its legend, and scales with the device", {
  fit <- covest_graph(chain())
  groups <- c(a = "first", b = "first", c = "second")
  found <- in_pdf(fit, color_by = groups, main = "title")
  expect_true(all(c(letters[1:6], "first", "second", "Partial correlation", "title") %in% found$texts))
  expect_false("a" %in% in_pdf(fit, labels = FALSE)$texts)
  expect_true(all(LETTERS[1:6] %in% in_pdf(fit, labels = LETTERS[1:6])$texts))
  expect_equal(max(in_pdf(fit, inches = 10)$widths), 2 * max(in_pdf(fit, inches = 5)$widths), tolerance = 0.01)
  expect_equal(drawn(fit, color_by = groups)$bridge_strength[2:4], c(rep(abs(as.matrix(fit)["b", "c"]), 2), NA))
})

test_that("a layout may be given back, or given as a matrix", {
  nodes <- drawn(covest_graph(chain()))[c("variable", "x", "y")]
  other <- covest_precision(chain(seed = 2)[c(3, 1, 2, 6, 5, 4)], l1 = 0.01)
  ours <- nodes[match(other$variables, nodes$variable), ]
  named <- matrix(c(nodes$x, nodes$y), 6, dimnames = list(nodes$variable, NULL))
  for (layout in list(nodes, named, cbind(ours$x, ours$y))) {
    expect_equal(drawn(other, layout = layout)[names(nodes)], ours, ignore_attr = TRUE)
  }
  expect_error(drawn(other, layout = nodes[-1, ]), "no place for \"a\"", class = "covest_error")
  expect_error(drawn(other, layout = "spring"), "`layout` must", class = "covest_error")
  expect_error(drawn(other, layout = matrix(0, 5, 2)), "`layout` must", class = "covest_error")
})

test_that("a joint fit has a panel for each group, or for one", {
  fit <- suppressMessages(covest_joint(chain(400, 6), by = rep(c("early", "late"), 200)))
  expect_equal(sum(in_pdf(fit)$texts == "a"), 2)
  expect_equal(sum(in_pdf(fit, group = "late")$texts == "a"), 1)
  expect_equal(drawn(fit, group = "late"), drawn(fit))
})

test_that("a negative edge and a name that is cut need no special font", {
  x <- chain()
  x$b <- -x$b
  names(x)[1] <- strrep("long name ", 9)
  found <- expect_silent(in_pdf(covest_graph(x)))
  expect_true(any(startsWith(found$texts, "-0.")) && any(endsWith(found$texts, "...")))
})
