skip_if_not_installed("qgraph")

test_that("qgraph's centralities are ours", {
  fit <- covest_graph(chain(300, 6))
  theirs <- qgraph::centrality(fit)
  expect_equal(fit$nodes$strength, unname(theirs$OutDegree))
  expect_equal(fit$nodes$betweenness, unname(theirs$Betweenness))
  table <- qgraph::centralityTable(fit, standardized = FALSE)
  expect_equal(fit$nodes$betweenness, 2 * table$value[table$measure == "Betweenness"])
})

test_that("qgraph takes a joint fit as a network for each group", {
  fit <- suppressMessages(covest_joint(chain(400, 6), by = rep(c("a", "b"), 200)))
  expect_equal(qgraph::getWmat(fit), list(a = as.matrix(fit, group = "a"), b = as.matrix(fit, group = "b")))
  expect_equal(dim(qgraph::averageLayout(fit)), c(6, 2))
})
