test_that("covariates are taken out, and a label that is not gets a warning", {
  x <- chain()
  site <- factor(sample(c("north", "south", "west"), nrow(x), replace = TRUE))
  moved <- cbind(x + matrix(rnorm(18), 3)[as.integer(site), ], site = site)
  expect_message(fit <- covest_graph(moved, fdr = 0.01, adjust = "site"), "3 levels")
  expect_equal(pairs_of(fit), links)
  expect_equal(c(fit$adjusted, fit$categorical), c("site", "site"))
  expect_match(suppressWarnings(covest_graph(moved))$warnings, "\"site\".*`adjust`", all = FALSE)

  coded <- data.matrix(moved)
  expect_equal(suppressMessages(covest_graph(coded, fdr = 0.01, categorical = 7))$precision, fit$precision)
  expect_warning(suppressMessages(covest_graph(coded, adjust = "site")), "look like codes")
  expect_error(covest_graph(moved, adjust = "ward"), "no column", class = "covest_error")

  lasso <- suppressMessages(covest_precision(moved, l1 = 0.1, adjust = "site"))
  by_lm <- covest_precision(stats::residuals(stats::lm(as.matrix(moved[1:6]) ~ site)), l1 = 0.1)
  expect_equal(lasso$partial_correlation, by_lm$partial_correlation, tolerance = 1e-5)
  expect_equal(colnames(covest_network(moved, adjust = "site", verbose = FALSE)$graph), letters[1:6])
})

test_that("lagged edges, factors and counts are passed on", {
  x <- chain()
  x$e <- x$e + 0.5 * c(0, utils::head(x$a, -1))
  fit <- suppressMessages(covest_graph(x, fdr = 0.01, lags = 1))
  expect_equal(paste0(fit$lagged_edges$source, fit$lagged_edges$target), "ae")
  expect_equal(pairs_of(fit), links)

  wide <- chain(400, 60) + outer(rnorm(400), runif(60, 0.5, 1))
  factored <- covest_graph(wide, factors = "auto")
  expect_equal(c(factored$factors, dim(factored$loadings)), c(1, 60, 2))
  expect_equal(solve(factored$precision - factored$low_rank_part), factored$covariance)
  expect_error(covest_graph(wide, counts = TRUE), "whole numbers", class = "covest_error")
})
