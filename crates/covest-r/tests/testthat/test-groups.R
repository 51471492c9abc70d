test_that("a comparison finds the edge that differs, with its columns named or given", {
  x <- trial()
  fit <- covest_compare(x, "dose", paired = "person")
  expect_lt(fit$p_value, 0.01)
  expect_equal(unlist(fit$differences[1, 1:2], use.names = FALSE), c("e", "f"))
  expect_equal(fit$differences$partial_correlation_2[1], as.matrix(fit, "0")["e", "f"], tolerance = 1e-6)
  expect_equal(covest_compare(x[1:6], x$dose, paired = x$person)$differences, fit$differences)
  expect_output(print(fit), "within each \"person\"")
  expect_error(covest_compare(x), "`by`")
  expect_error(covest_compare(x, "dose", paired = "nobody"), "`paired`")
})

test_that("joint and latent refit, and take a bootstrap", {
  x <- trial()[1:7]
  fit <- suppressMessages(covest_joint(x, "dose", sort_groups = TRUE, bootstrap = 3))
  expect_equal(names(fit$groups), c("0", "10"))
  expect_true(fit$refit && all(links %in% with(fit$groups[["0"]]$bootstrap, paste0(source, target))))
  latent <- suppressMessages(covest_latent(chain(), refit = FALSE, bootstrap = 3))
  expect_true(!latent$refit && nrow(latent$bootstrap) >= 5)
})
