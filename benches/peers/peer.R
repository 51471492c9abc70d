# One graphical lasso by an R package, for `cargo xtask race`.
#
# Usage: Rscript peer.R PEER CORRELATION OUT L1 TOLERANCE
# The matrices are raw little-endian doubles. The diagonal is penalised, since huge knows no other way.
# Prints the least time of a few runs, in seconds. Exits with 3 if the package is missing.

arguments <- commandArgs(trailingOnly = TRUE)
peer <- arguments[1]
if (!suppressWarnings(requireNamespace(peer, quietly = TRUE))) quit(status = 3)

values <- readBin(arguments[2], "double", file.size(arguments[2]) / 8, endian = "little")
correlation <- matrix(values, round(sqrt(length(values))))
l1 <- as.numeric(arguments[4])
tolerance <- as.numeric(arguments[5])

solve_once <- switch(peer,
  glasso = function() glasso::glasso(correlation, l1, thr = tolerance)$wi,
  glassoFast = function() glassoFast::glassoFast(correlation, l1, thr = tolerance)$wi,
  covest = function() covest::glasso(correlation, l1, thr = 100 * tolerance)$wi,
  # huge has no tolerance to set.
  huge = function() as.matrix(huge::huge(correlation, lambda = l1, method = "glasso", verbose = FALSE)$icov[[1]])
)

# Brief calls are timed in batches, so that the clock's own cost does not count.
times <- c()
batch <- 1
while (length(times) < 20 && sum(times) < 1) {
  start <- Sys.time()
  for (run in seq_len(batch)) precision <- solve_once()
  times <- c(times, as.numeric(Sys.time() - start, units = "secs") / batch)
  batch <- ceiling(0.01 / min(times))
}
writeBin(as.vector((precision + t(precision)) / 2), arguments[3], endian = "little")
cat(min(times), "\n")
