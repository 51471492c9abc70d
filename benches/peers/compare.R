# `covest_compare()` beside NetworkComparisonTest, each with 1,000 permutations.
#
# Usage: Rscript compare.R power covest|nct [TABLES]
#        Rscript compare.R speed TABLE.csv COLUMNS COVEST
# `power` draws the same seeded tables for either method. `speed` compares two halves of a table's complete rows, in
# its last so many columns, and times the command on one thread, with its reading.

arguments <- commandArgs(trailingOnly = TRUE)
given <- function(at, default) if (length(arguments) >= at) as.integer(arguments[at]) else default

# Each method gives its two p-values, and the pairs that it lists at a rate of 0.1, as "i j".
methods <- list(
  covest = function(a, b) {
    by <- rep(1:2, c(nrow(a), nrow(b)))
    fit <- suppressMessages(suppressWarnings(covest::covest_compare(unname(rbind(a, b)), by)))
    ends <- lapply(fit$differences[c("source", "target")], match, fit$variables)
    list(any = fit$p_value, strength = fit$strength_p_value, pairs = paste(ends$source, ends$target))
  },
  nct = function(a, b) {
    colnames(a) <- colnames(b) <- seq_len(ncol(a))
    fit <- NetworkComparisonTest::NCT(a, b, it = 1000, test.edges = TRUE, p.adjust.methods = "BH", progressbar = FALSE)
    listed <- fit$einv.pvals[fit$einv.pvals[["p-value"]] <= 0.1, ]
    list(any = fit$nwinv.pval, strength = fit$glstrinv.pval, pairs = paste(listed$Var1, listed$Var2))
  }
)

# A ring of ten variables with three chords. Every partial correlation is 0.25.
edges <- rbind(cbind(1:9, 2:10), c(1, 10), c(1, 4), c(3, 8), c(6, 9))

draw <- function(rows, partials) {
  precision <- diag(10)
  precision[rbind(edges, edges[, 2:1])] <- -partials
  matrix(rnorm(rows * 10), rows) %*% chol(cov2cor(solve(precision)))
}

answers <- function(x) apply(x, 2, findInterval, c(0, 0.7, 1.3, 1.9))

equal <- rep(0.25, nrow(edges))
lacking <- replace(equal, c(2, 7), 0)
settings <- list(
  "two edges lacking, 250 and 250" = list(rows = c(250, 250), second = lacking),
  "two edges lacking, 850 and 150" = list(rows = c(850, 150), second = lacking),
  "every edge a third weaker, 250 and 250" = list(rows = c(250, 250), second = equal * 2 / 3),
  "skewed answers, only the means differ, 500 and 500" = list(rows = c(500, 500), second = equal, shift = 1)
)

score <- function(method, setting, seed) {
  set.seed(seed)
  a <- draw(setting$rows[1], equal)
  b <- draw(setting$rows[2], setting$second)
  found <- if (is.null(setting$shift)) method(a, b) else method(answers(a - 0.5), answers(b - 0.5 + setting$shift))
  is_true <- found$pairs %in% paste(edges[, 1], edges[, 2])[setting$second != equal]
  c(any = found$any <= 0.05, strength = found$strength <= 0.05, true = sum(is_true), false = sum(!is_true))
}

if (arguments[1] == "power") {
  for (name in names(settings)) {
    each <- vapply(seq_len(given(3, 40)), score, numeric(4), method = methods[[arguments[2]]], setting = settings[[name]])
    cat(name, ": ", paste(rownames(each), round(rowMeans(each), 2), collapse = ", "), "\n", sep = "")
  }
} else {
  x <- as.matrix(na.omit(Filter(is.numeric, read.csv(arguments[2], row.names = NULL, check.names = FALSE))))
  x <- x[, utils::tail(seq_len(ncol(x)), given(3, ncol(x)))]
  is_first <- seq_len(nrow(x)) %% 2 == 1
  table <- tempfile(fileext = ".csv")
  write.csv(data.frame(x, half = is_first), table, row.names = FALSE)
  run <- function() system2(arguments[4], c("compare", table, "--by half --threads 1 --quiet"), stdout = TRUE)
  ours <- median(replicate(5, system.time(run())[["elapsed"]]))
  theirs <- system.time(methods$nct(x[is_first, ], x[!is_first, ]))[["elapsed"]]
  cat(sprintf("NetworkComparisonTest: %.1f s; covest: %.3f s; %.0f times as fast\n", theirs, ours, theirs / ours))
}
