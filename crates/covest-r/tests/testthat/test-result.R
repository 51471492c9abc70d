test_that("the likelihood is the Gaussian one", {
  x <- chain()
  fit <- covest_precision(x, l1 = 0.1)
  density <- -0.5 * (mahalanobis(x, colMeans(x), fit$covariance) + log(det(2 * pi * fit$covariance)))
  expect_equal(c(logLik(fit)), sum(density))
  expect_equal(BIC(fit), -2 * sum(density) + log(1000) * (6 + nrow(fit$edges)))
})

test_that("every model's result survives saving, and has its methods", {
  x <- chain()
  fits <- suppressWarnings(suppressMessages(list(
    covest_graph(x, bootstrap = 5), covest_precision(x, select = "stars"), covest_precision(x, l1 = 5),
    covest_covariance(x, l1 = 0.2), covest_latent(x + rnorm(1000)), covest_joint(x, window = 500), covest_graph(x[1])
  )))
  file <- tempfile()
  pdf(NULL)
  on.exit(dev.off())
  for (fit in fits) {
    saveRDS(fit, file)
    loaded <- readRDS(file)
    expect_identical(loaded, fit)
    expect_output(print(summary(loaded)), "Certificate")
    expect_setequal(plot(loaded, main = "title")$variable, fit$variables)
    expect_equal(sum(as.matrix(loaded) != 0), 2 * nrow(fit$edges))
    expect_true(is.data.frame(as.data.frame(loaded)) && is.finite(logLik(loaded)))
    covest_report(loaded, file, color_by = c(a = "<first>"))
    expect_true(any(grepl("&lt;first&gt;", readLines(file, warn = FALSE), useBytes = TRUE)))
  }
})

test_that("a result of the package's first release still opens", {
  fit <- readRDS(test_path("result-1.rds"))
  expect_equal(as.matrix(fit), as.matrix(suppressWarnings(suppressMessages(covest_graph(swiss)))), tolerance = 1e-5)
  expect_gt(file.size(covest_report(fit, tempfile())), 0)
})

test_that("a joint fit keeps the order of a factor's levels", {
  x <- rbind(chain(), chain(seed = 2))
  x$f[1:1000] <- rnorm(1000)
  x$arm <- factor(rep(c("treated", "control"), each = 1000))
  fit <- covest_joint(x, by = "arm", l1 = 0.1, share = 0.02)
  expect_equal(names(fit$groups), c("control", "treated"))
  expect_equal(c(as.matrix(fit, "treated")["e", "f"] != 0, as.matrix(fit, 1)["e", "f"] != 0), c(FALSE, TRUE))
  expect_equal(unlist(fit$differences[1, 1:2], use.names = FALSE), c("e", "f"))
  expect_equal(levels(as.data.frame(fit)$group), names(fit$groups))
})

test_that("igraph, qgraph and bootnet get the network", {
  skip_if_not_installed("igraph")
  skip_if_not_installed("qgraph")
  fit <- covest_graph(chain())
  expect_equal(igraph::as_adjacency_matrix(igraph::as.igraph(fit), attr = "weight", sparse = FALSE), as.matrix(fit))
  expect_equal(unname(qgraph::getWmat(qgraph::qgraph(fit, DoNotPlot = TRUE))), unname(as.matrix(fit)))
  # As bootnet calls it, here on a resample that left a column constant.
  found <- suppressWarnings(do.call(covest_network, list(cbind(flat = 0, chain()), verbose = FALSE, fdr = 0.1)))
  expect_equal(found$graph[-1, -1], as.matrix(fit))
})

test_that("the nearest correlation matrix is Higham's", {
  x <- matrix(c(1, 1, 0, 1, 1, 1, 0, 1, 1), 3, dimnames = list(letters[1:3], letters[1:3]))
  expect_equal(nearest_correlation(x)["a", ], c(a = 1, b = 0.7606899, c = 0.1572981), tolerance = 1e-6)
  expect_equal(min(eigen(nearest_correlation(x, min_eigenvalue = 0.1))$values), 0.1, tolerance = 1e-5)
  expect_equal(nearest_correlation(x, weights = ifelse(x == 0, Inf, 1))["a", "c"], 0, tolerance = 1e-6)
})

test_that("a singular covariance warns, and a floor mends it", {
  set.seed(1)
  x <- matrix(rnorm(15 * 30), 15)
  expect_warning(covest_covariance(x, l1 = 0.01), "singular.*min_eigenvalue.*covest_precision")
  fit <- covest_covariance(x, l1 = 0.01, min_eigenvalue = 0.2, standardize = FALSE)
  expect_equal(min(eigen(fit$covariance)$values), 0.2, tolerance = 1e-4)
})
