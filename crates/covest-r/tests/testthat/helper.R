chain <- function(rows = 1000, size = 6, seed = 1) {
  set.seed(seed)
  x <- matrix(rnorm(rows * size), rows) %*% chol(0.6^abs(outer(seq_len(size), seq_len(size), "-")))
  stats::setNames(as.data.frame(x), make.unique(rep_len(letters, size)))
}

pairs_of <- function(fit) sort(paste0(fit$edges$source, fit$edges$target))

links <- c("ab", "bc", "cd", "de", "ef")

trial <- function() {
  x <- rbind(chain(300), chain(300, seed = 2))
  x$f[1:300] <- rnorm(300)
  cbind(x, dose = rep(c(10, 0), each = 300), person = rep(1:300, 2))
}
