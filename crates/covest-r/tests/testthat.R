library(testthat)
library(covest)

test_check("covest")
