test_that("a frame, a tibble, a matrix and a covariance matrix give the same chain", {
  x <- chain()
  fit <- expect_silent(covest_graph(x, fdr = 0.01))
  expect_equal(pairs_of(fit), links)
  expect_equal(covest_graph(as.matrix(x), fdr = 0.01)$edges, fit$edges)
  expect_equal(as.matrix(covest_graph(cov(x), n = 1000, fdr = 0.01)), as.matrix(fit), tolerance = 1e-5)
  lasso <- function(...) as.matrix(covest_precision(..., l1 = 0.1))
  expect_equal(lasso(cor(x), n = NA), lasso(x), tolerance = 1e-5)
  skip_if_not_installed("tibble")
  expect_equal(covest_graph(tibble::as_tibble(x), fdr = 0.01)$edges, fit$edges)
})

test_that("gaps, integers, ordered factors and other columns are handled", {
  x <- chain()
  gaps <- as.data.frame(lapply(x, function(column) replace(as.integer(100 * column), sample(1000, 15), NA)))
  expect_warning(fit <- covest_graph(gaps, missing = "complete"), 'missing = "pairwise"', class = "covest_warning")
  expect_equal(nobs(fit), sum(complete.cases(gaps)))
  expect_equal(nobs(suppressMessages(covest_graph(gaps))), nrow(gaps))
  expect_message(fit <- covest_graph(gaps, fdr = 0.01, missing = "em"), class = "covest_note")
  expect_equal(pairs_of(fit), links)

  words <- c("never", "rarely", "often", "always")
  answers <- as.data.frame(lapply(x, cut, c(-Inf, -1, 0, 1, Inf), words, ordered_result = TRUE))
  expect_message(fit <- covest_precision(answers, l1 = 0), "polychoric")
  expect_equal(fit$input_correlation["a", "b"], cor(x$a, x$b), tolerance = 0.06)

  expect_message(covest_graph(cbind(x, name = "text")), '"name"')
  expect_warning(covest_graph(cbind(x, kind = gl(2, 500))), '"kind"')
  expect_warning(fit <- covest_graph(cbind(flat = 1, x)), '"flat"')
  expect_equal(fit$variables, names(x))
})

test_that("weights, known edges and noise follow their names", {
  x <- chain()
  known <- matrix(NA, 6, 6, dimnames = list(rev(names(x)), rev(names(x))))
  known["a", "f"] <- 1
  known["c", "b"] <- 0
  for (fit in list(covest_graph(x, known = known), covest_precision(x, l1 = 0.1, known = known))) {
    expect_true("af" %in% pairs_of(fit) && !"bc" %in% pairs_of(fit))
  }
  noise <- c(f = 0.3, e = 0.2, d = 0.1, c = 0, b = 0, a = 0)
  expect_equal(covest_precision(x, l1 = 0.1, noise_sd = noise)$noise_sd, unname(rev(noise)))
  expect_error(covest_precision(x, l1 = 0.1, weights = diag(2)), "`weights`.*2 variables")
})

test_that("errors and warnings are conditions that name R's arguments", {
  x <- chain()
  expect_error(covest_graph(x, fdr = 2), "`fdr`", class = "covest_error")
  expect_error(covest_graph(x, fdr = "low"), "`fdr` must be a number")
  expect_error(covest_graph(x, correlation = "tau"), '`correlation` must be one of .*"kendall"')
  expect_error(covest_graph(x, l1 = 0.1), '"l1"')
  expect_error(covest_graph(cov(x), n = NA), "`n`")
  expect_error(covest_graph(replace(x, cbind(3, 2), Inf)), 'row 3 of column "b"')
  expect_error(covest_graph(letters), "`x`")
  expect_error(covest_joint(x), "`by` or `window`")
  expect_warning(covest_precision(cov(x), l1 = 0.9), "add `n`") |> suppressWarnings()
  expect_warning(covest_precision(x, l1 = 0.1, folds = 3), "`folds` had no effect")
  expect_warning(fit <- covest_precision(x, l1 = 0.01, max_iter = 1, tol = 1e-14), "`max_iter`", class = "covest_stopped")
  expect_false(fit$converged)
})
