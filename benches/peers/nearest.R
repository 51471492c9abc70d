# Races `covest nearest` against Matrix::nearPD, at equal accuracy.
#
# Usage: Rscript nearest.R COVEST [SIZE]
# The matrix is a factor model's correlations, each moved by up to 0.1.

arguments <- commandArgs(trailingOnly = TRUE)
size <- if (length(arguments) > 1) as.integer(arguments[2]) else 1000
set.seed(1)

errors <- matrix(runif(size^2, -0.1, 0.1), size)
errors[lower.tri(errors, diag = TRUE)] <- 0
given <- cov2cor(tcrossprod(matrix(rnorm(size * 10), size)) + diag(5, size)) + errors + t(errors)
folder <- tempfile()
file <- tempfile(fileext = ".csv")
write.csv(given, file, row.names = FALSE)

covest <- function(tol) {
  flags <- c("nearest", shQuote(file), "--quiet", "--json", "--tol", tol, "--out", shQuote(folder))
  summary <- system2(arguments[1], flags, stdout = TRUE)
  seconds <- as.numeric(gsub("[^0-9.]", "", grep("solve_seconds", summary, value = TRUE)))
  list(seconds = seconds, mat = as.matrix(read.csv(file.path(folder, "covariance.csv"), row.names = 1)))
}

reference <- covest(1e-11)$mat
error <- function(result) max(abs(as.matrix(result$mat) - reference))

seconds <- system.time(theirs <- Matrix::nearPD(given, corr = TRUE, maxit = 1000))[["elapsed"]]
for (tol in 10^-(3:10)) {
  ours <- covest(tol)
  if (error(ours) <= error(theirs)) break
}
cat(sprintf("nearPD: %.1f s, off by %.0e\n", seconds, error(theirs)))
cat(sprintf("covest: %.2f s, off by %.0e; %.0f times faster\n", ours$seconds, error(ours), seconds / ours$seconds))
