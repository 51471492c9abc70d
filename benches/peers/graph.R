# The graph that an R package selects from a CSV table, for `cargo xtask recovery`.
#
# Usage: Rscript graph.R huge|qgraph TABLE.csv [COVEST]
# Prints the two ends of each edge, from 0. Given the covest binary, it races `covest graph` instead.

arguments <- commandArgs(trailingOnly = TRUE)
invisible(loadNamespace(arguments[1]))
set.seed(1)

select <- function() {
  samples <- as.matrix(read.csv(arguments[2]))
  if (arguments[1] == "qgraph") {
    # Ordinal answers get polychoric correlations, as its authors advise.
    is_ordinal <- all(samples == round(samples))
    correlation <- cor(samples)
    if (is_ordinal) correlation <- suppressWarnings(qgraph::cor_auto(samples, forcePD = TRUE, verbose = FALSE))
    # It refuses a singular matrix, as when variables outnumber samples, and then finds no edge.
    network <- try(suppressWarnings(qgraph::EBICglasso(correlation, nrow(samples))), silent = TRUE)
    return(if (is.matrix(network)) network else diag(ncol(samples)))
  }
  path <- huge::huge(huge::huge.npn(samples, verbose = FALSE), method = "mb", verbose = FALSE)
  as.matrix(huge::huge.select(path, criterion = "ric", verbose = FALSE)$refit)
}

theirs <- system.time(network <- select())[["elapsed"]]
ends <- which(network != 0 & upper.tri(network), arr.ind = TRUE)
if (length(arguments) < 3) {
  write.table(ends - 1, row.names = FALSE, col.names = FALSE)
} else {
  run <- function() system2(arguments[3], c("graph", shQuote(arguments[2]), "--quiet"), stdout = TRUE)
  ours <- median(replicate(5, system.time(run())[["elapsed"]]))
  cat(sprintf("%s: %.2f s; covest: %.2f s; %.1f times faster\n", arguments[1], theirs, ours, theirs / ours))
}
