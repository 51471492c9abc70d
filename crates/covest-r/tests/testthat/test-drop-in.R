skip_if_not_installed("glasso")
skip_if_not_installed("qgraph")

test_that("the arguments are the originals'", {
  expect_equal(formals(glasso), formals(glasso::glasso))
  expect_equal(formals(glassopath), formals(glasso::glassopath))
  expect_equal(formals(EBICglasso), formals(qgraph::EBICglasso))
})

test_that("glasso agrees with the original", {
  s <- cov(swiss)
  for (own in list(
    list(rho = 5), list(rho = 5, nobs = 47, penalize.diagonal = FALSE), list(rho = 1:6), list(rho = abs(s) / 10),
    list(rho = 2, zero = rbind(c(1, 2), c(5, 3)), nobs = 47), list(rho = 2, zero = c(1, 4))
  )) {
    ours <- do.call(glasso, c(list(s), own))
    theirs <- do.call(glasso::glasso, c(list(s, thr = 1e-10), own))
    expect_equal(lapply(ours, typeof), lapply(theirs, typeof))
    expect_equal(ours[1:5], theirs[1:5], tolerance = 1e-5)
    expect_equal(ours$wi == 0, theirs$wi == 0)
  }
})

test_that("a starting point changes nothing", {
  s <- cor(swiss)
  first <- glasso(s, 0.3)
  for (start in c("cold", "warm")) {
    expect_equal(glasso(s, 0.1, start = start, w.init = first$w, wi.init = first$wi), glasso(s, 0.1))
  }
})

test_that("glassopath agrees with the original", {
  s <- cov(swiss)
  for (own in list(list(), list(rholist = c(20, 2, 7), penalize.diagonal = FALSE))) {
    theirs <- do.call(glasso::glassopath, c(list(s, thr = 1e-10, trace = 0), own))
    ours <- expect_silent(do.call(glassopath, c(list(s, trace = 0), own)))
    expect_equal(ours, theirs, tolerance = 1e-5)
  }
  expect_output(glassopath(s, 2), "rho = 2: converged")
  expect_warning(glassopath(s, c(0.1, 0.2), thr = 1e-12, maxit = 1, trace = 0), class = "covest_stopped")
})

test_that("the originals' examples run with ours in their place", {
  topics <- c(glasso = "glasso", glassopath = "glasso", EBICglasso = "qgraph")
  if (!nzchar(system.file(package = "psych"))) topics <- topics[1:2]
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (topic in names(topics)) {
    script <- tempfile()
    tools::Rd2ex(tools::Rd_db(topics[[topic]])[[paste0(topic, ".Rd")]], script, commentDontrun = FALSE)
    calls <- 0
    scope <- new.env(parent = asNamespace(topics[[topic]]))
    scope[[topic]] <- function(...) {
      calls <<- calls + 1
      getExportedValue("covest", topic)(...)
    }
    suppressWarnings(suppressMessages(utils::capture.output(sys.source(script, scope))))
    expect_gt(calls, 0)
  }
})

test_that("EBICglasso agrees with the original", {
  s <- cov(chain(200, 8))
  for (own in list(
    list(), list(gamma = 0, nlambda = 20, lambda.min.ratio = 0.1), list(threshold = TRUE),
    list(refit = TRUE, verbose = FALSE), list(penalize.diagonal = TRUE), list(penalizeMatrix = abs(row(s) - col(s)) != 2),
    list(returnAllResults = TRUE, countDiagonal = TRUE, nlambda = 10)
  )) {
    # Unless `threshold` is named, R takes `thr` for it.
    own <- modifyList(list(S = s, n = 200, threshold = FALSE, thr = 1e-8), own)
    both <- lapply(c(EBICglasso, qgraph::EBICglasso), function(f) suppressWarnings(do.call(f, own)))
    expect_equal(both[[1]], both[[2]], tolerance = 1e-5)
  }
})

test_that("what cannot be honoured is an error", {
  expect_error(glasso(diag(3), 0.1, approx = TRUE), "`approx", class = "covest_error")
  expect_error(glasso(diag(3), 0.1, start = "warm", w.init = diag(3)), "`wi.init`")
  expect_error(glassopath(diag(3), c(0.1, -1)), "`rholist`")
  expect_error(glasso(diag(3), -1), "`rho`")
  expect_error(glasso(matrix(1, 3, 3), 0), "raise `rho`")
  expect_error(EBICglasso(diag(3), 50, approx = TRUE), '"approx"')
})
