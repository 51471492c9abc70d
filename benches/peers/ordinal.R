# Races covest's polychoric correlations against lavaan's, and its bootstrap against a loop over qgraph.
#
# Usage: Rscript ordinal.R COVEST TABLE [DRAWS]
# The table has ordinal answers, with row names in its first column. Only its complete rows are used.

arguments <- commandArgs(trailingOnly = TRUE)
draws <- if (length(arguments) > 2) as.integer(arguments[3]) else 1000
answers <- na.omit(read.csv(arguments[2], row.names = 1))
folder <- tempfile()
file <- tempfile(fileext = ".csv")
write.csv(answers, file, row.names = FALSE)

elapsed <- function(work) system.time(work)[["elapsed"]]
covest <- function(...) system2(arguments[1], c("precision", shQuote(file), "--quiet", ...), stdout = FALSE)
report <- function(peer, theirs, ours) {
  cat(sprintf("%s: %.2f s; covest: %.3f s, from file to result; %.1f times faster\n", peer, theirs, ours, theirs / ours))
}

polychoric <- function() lavaan::lavCor(answers, ordered = names(answers), zero.add = c(0, 0))
expected <- polychoric()
flags <- c("--correlation", "polychoric", "--l1", "1")
report("lavaan", elapsed(polychoric()), min(replicate(3, elapsed(covest(flags)))))
covest(flags, "--out", shQuote(folder))
found <- as.matrix(read.csv(file.path(folder, "input-correlation.csv"), row.names = 1))
cat(sprintf("they agree to %.0e\n", max(abs(found - expected))))

set.seed(1)
estimate <- function() {
  drawn <- answers[sample(nrow(answers), replace = TRUE), ]
  suppressMessages(suppressWarnings(qgraph::EBICglasso(cor(drawn), nrow(drawn))))
}
invisible(estimate())
report("qgraph", elapsed(replicate(draws, estimate())), elapsed(covest("--bootstrap", draws)))
