# Times qgraph's EBICglasso on a CSV table, beside `covest precision` on the same file.
#
# Usage: Rscript ebic.R COVEST TABLE.csv

arguments <- commandArgs(trailingOnly = TRUE)
samples <- read.csv(arguments[2])
correlation <- cor(samples)
invisible(loadNamespace("qgraph"))
theirs <- system.time(network <- suppressWarnings(qgraph::EBICglasso(correlation, nrow(samples))))[["elapsed"]]
ours <- system.time(summary <- system2(arguments[1], c("precision", shQuote(arguments[2])), stdout = TRUE))[["elapsed"]]
cat(sprintf("qgraph: %.2f s, %d edges\n", theirs, sum(network[upper.tri(network)] != 0)))
cat(sprintf("covest: %.2f s, reading included; %.0f times faster\n", ours, theirs / ours))
writeLines(grep("^(Penalty|Graph)", summary, value = TRUE))
