test_that("forked children fit after their parent has", {
  x <- chain(100, 320)
  edges <- function(...) nrow(covest_precision(x, l1 = 0.3)$edges)
  parent <- edges()
  expect_equal(unlist(parallel::mclapply(1:2, edges, mc.cores = 2)), rep(parent, 2))
})

test_that("an interrupt stops a fit, and the next one works", {
  x <- chain(100, 200)
  system(sprintf("(sleep 1; kill -INT %d)", Sys.getpid()), wait = FALSE)
  expect_equal(tryCatch(covest_graph(x, bootstrap = 1e5), interrupt = function(signal) "stopped"), "stopped")
  expect_equal(pairs_of(covest_graph(chain(), fdr = 0.01)), links)
})
