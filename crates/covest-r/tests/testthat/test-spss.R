answers <- as.data.frame(round(as.matrix(chain(300, 4))))
is_gap <- matrix(seq_len(1200) %% 23 == 0, 300)
with_gaps <- replace(answers, is_gap, NA)
network <- function(x, ...) as.matrix(suppressMessages(suppressWarnings(covest_graph(x, ...))))

test_that("the codes that haven keeps are gaps", {
  coded <- replace(answers, is_gap, 9)
  for (at in 1:2) attr(coded[[at]], "na_values") <- c(8, 9)
  for (at in 3:4) attr(coded[[at]], "na_range") <- c(7, Inf)
  expect_equal(network(coded), network(with_gaps))
  covariate <- names(answers)[1]
  expect_equal(network(coded, adjust = covariate), network(with_gaps, adjust = covariate))
})

test_that("a code is no group", {
  by <- structure(rep(c(1, 2, 9), 100), na_values = 9)
  expect_named(suppressMessages(suppressWarnings(covest_joint(answers, by = by)))$groups, c("1", "2"))
})

test_that("labels that are not valid text stay apart", {
  by <- rep(c("caf\xe9", "th\xe9"), 150)
  for (encoding in c("unknown", "UTF-8", "bytes")) {
    Encoding(by) <- encoding
    expect_length(suppressMessages(covest_joint(answers, by = by))$groups, 2)
  }
})
