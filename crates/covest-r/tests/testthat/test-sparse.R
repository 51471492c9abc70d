test_that("a sparse matrix gives the fit of its dense copy", {
  skip_if_not_installed("Matrix")
  dense <- cbind(pmax(as.matrix(chain(70000)) - 1, 0), empty = 0, site = rep(1:4, 17500))
  sparse <- Matrix::Matrix(dense, sparse = TRUE)
  expect_s4_class(sparse, "dgCMatrix")
  fit <- function(x) suppressMessages(covest_precision(x, l1 = 0.05, tol = 1e-12, categorical = "site"))
  expect_warning(found <- fit(sparse), "left out as constant or empty")
  expect_equal(found$precision, suppressWarnings(fit(dense))$precision, tolerance = 1e-9)

  graph <- suppressMessages(covest_graph(sparse[, 1:6], min_strength = 0.05))
  expect_identical(pairs_of(graph), links)
  expect_message(covest_precision(sparse[1:500, 1:6], l1 = 0.1, correlation = "spearman"), "made dense")
})
