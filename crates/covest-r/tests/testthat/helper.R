chain <- function(rows = 1000, size = 6, seed = 1) {
  set.seed(seed)
  x <- matrix(rnorm(rows * size), rows) %*% chol(0.6^abs(outer(seq_len(size), seq_len(size), "-")))
  stats::setNames(as.data.frame(x), make.unique(rep_len(letters, size)))
}

pairs_of <- function(fit) sort(paste0(fit$edges$source, fit$edges$target))

links <- c("ab", "bc", "cd", "de", "ef")
