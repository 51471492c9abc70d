# The R package's drop-ins against their originals: Rscript benches/peers/drop_in.R TABLE.csv ...
# Each is called with its defaults, on the correlations of the complete rows.

timed <- function(f, ...) {
  once <- function(...) suppressWarnings(suppressMessages(f(...)))
  first <- system.time(value <- once(...))[["elapsed"]]
  runs <- floor(1 / max(first, 0.002))
  seconds <- if (runs < 2) first else system.time(for (run in seq_len(runs)) once(...))[["elapsed"]] / runs
  list(value = value, seconds = seconds)
}

compare <- function(label, ours, theirs, part) {
  cat(sprintf(
    "| %s | %.2g | %.2g | %.1f | %.0e | %d |\n", label, ours$seconds, theirs$seconds, theirs$seconds / ours$seconds,
    max(abs(part(ours$value) - part(theirs$value))), sum((part(ours$value) != 0) != (part(theirs$value) != 0)) %/% 2L
  ))
}

invisible(lapply(c("covest", "glasso", "qgraph"), loadNamespace))
cat("| Call | covest, s | Original, s | Ratio | Largest difference | Edges that differ |\n|---|---|---|---|---|---|\n")
for (path in commandArgs(trailingOnly = TRUE)) {
  x <- na.omit(read.csv(path))
  s <- cor(x)
  name <- sub("\\.csv$", "", basename(path))
  compare(
    sprintf("`glasso(s, 0.1)`, %s", name), timed(covest::glasso, s, 0.1), timed(glasso::glasso, s, 0.1), function(fit) fit$wi
  )
  compare(
    sprintf("`EBICglasso(s, n)`, %s", name),
    timed(covest::EBICglasso, s, nrow(x)), timed(qgraph::EBICglasso, s, nrow(x)), identity
  )
}
