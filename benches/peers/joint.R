# The largest difference between JGL's precision matrices and those of `covest joint`, under the settings
# that the manual gives for converting from it.
#
# Usage: Rscript joint.R COVEST

covest <- commandArgs(trailingOnly = TRUE)[1]
suppressPackageStartupMessages(library(JGL))
set.seed(1)
size <- 8
l1 <- 0.03
share <- 0.02

draw <- function(rows) {
  x <- matrix(rnorm(rows * size), rows) %*% chol(runif(1, 0.3, 0.7)^abs(outer(seq_len(size), seq_len(size), "-")))
  x * runif(1, 0.8, 1.25)
}

ours <- function(groups, coupling) {
  folder <- tempfile()
  table <- tempfile(fileext = ".csv")
  by <- rep(seq_along(groups), vapply(groups, nrow, 1L))
  write.csv(data.frame(do.call(rbind, groups), by), table, row.names = FALSE)
  count <- length(groups)
  flags <- c("--by by --no-standardize --tol 1e-9 --quiet --coupling", coupling)
  penalties <- c("--l1", count * l1, "--share", count * share)
  system2(covest, c("joint", table, flags, penalties, "--out", folder), stdout = FALSE)
  lapply(seq_len(count), function(k) as.matrix(read.csv(file.path(folder, k, "precision.csv"), row.names = 1)))
}

for (rows in list(c(200, 80), c(200, 80, 120))) {
  groups <- lapply(rows, draw)
  for (case in c("group", "fused", "fused, with no lambda2 on the diagonal")) {
    coupling <- sub(",.*", "", case)
    lambda2 <- if (case == coupling) share else share * (1 - diag(size))
    theirs <- JGL(
      groups, coupling, l1, lambda2,
      weights = "sample.size", tol = 1e-10, maxiter = 1e4, return.whole.theta = TRUE
    )
    difference <- max(abs(unlist(theirs$theta) - unlist(ours(groups, coupling))))
    cat(sprintf("%d groups, %s: %.0e\n", length(rows), case, difference))
  }
}
