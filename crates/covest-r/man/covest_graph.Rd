\name{covest_graph}
\alias{covest_graph}
\alias{covest_precision}
\alias{covest_covariance}
\alias{covest_latent}
\alias{covest_joint}
\alias{covest-package}
\title{Dependency Graphs and Sparse Covariance Matrices}
\description{
\code{covest_graph} finds which variables depend on each other directly, with a stated share of false edges. Start there.

\code{covest_precision} is the graphical lasso, with or without measurement noise. \code{covest_covariance} estimates a
sparse covariance matrix. \code{covest_latent} finds the graph that is left once a few hidden factors are taken out, and
\code{covest_joint} one graph for each group or period. A penalty that is not given is chosen from the data.
\code{\link{covest_compare}} tests what differs between groups.
}
\usage{
covest_graph(x, n = NULL, fdr = NULL, ..., noise_sd = NULL,
  equal_noise = FALSE, known = NULL, time_series = FALSE, lags = NULL,
  factors = NULL, counts = FALSE, bootstrap = NULL, min_strength = NULL)

covest_precision(x, n = NULL, l1 = NULL, ..., penalty = NULL, noise_sd = NULL,
  low_rank = NULL, weights = NULL, known = NULL, standardize = TRUE,
  penalize_diagonal = FALSE, select = NULL, grid = NULL, grid_size = NULL,
  grid_ratio = NULL, whole_grid = FALSE, ebic_gamma = NULL, folds = NULL,
  bootstrap = NULL)

covest_covariance(x, n = NULL, l1 = NULL, ..., noise_sd = NULL,
  low_rank = NULL, weights = NULL, known = NULL, standardize = TRUE,
  penalize_diagonal = FALSE, select = NULL, grid = NULL, grid_size = NULL,
  grid_ratio = NULL, whole_grid = FALSE, folds = NULL, bootstrap = NULL,
  min_eigenvalue = NULL)

covest_latent(x, n = NULL, l1 = NULL, ..., low_rank = "auto", weights = NULL,
  known = NULL, standardize = TRUE, penalize_diagonal = FALSE, select = NULL,
  ebic_gamma = NULL, folds = NULL, refit = TRUE, bootstrap = NULL)

covest_joint(x, by = NULL, l1 = NULL, ..., window = NULL, share = NULL,
  coupling = "group", weights = NULL, known = NULL, standardize = TRUE,
  penalize_diagonal = FALSE, ebic_gamma = NULL, sort_groups = FALSE,
  refit = TRUE, bootstrap = NULL)
}
\arguments{
\item{x}{A data frame, a tibble or a matrix, with one sample in each row. With \code{n}, a covariance or correlation matrix.
A sparse matrix of samples, such as a \code{dgCMatrix}, is read in blocks and is never dense as a whole; a note says if a
setting needs it to be.}
\item{min_strength}{Keeps only the edges whose partial correlation is shown to exceed this in size. With very many
rows, nearly every pair is an edge without it.}
\item{n}{The number of samples behind a covariance matrix, or \code{NA} if it is unknown.}
\item{fdr}{The false discovery rate: the most that the expected share of false edges may be. It is 0.1 unless given.}
\item{l1}{The sparsity penalty. A larger one gives fewer edges.}
\item{...}{Any of the common arguments below.}
\item{noise_sd}{The standard deviation of the measurement noise, in the data's units: one number, one for each variable,
  or \code{"auto"}.}
\item{equal_noise}{Whether learnt noise is one level, and not one share of every variance.}
\item{known}{A square matrix that forces (1), forbids (0) or leaves open (\code{NA}) each edge. One triangle is enough.
  Under a penalty, a forced edge is one that is not penalised.}
\item{time_series}{Whether the rows are in time order. The graph is then of what is new at each step. With \code{adjust},
  each person or session is a series of its own.}
\item{lags}{Also find directed edges from each variable's last so many values. It implies \code{time_series}.}
\item{factors}{The number of hidden factors to take out first, or \code{"auto"}.}
\item{counts}{Whether \code{x} holds sequencing counts. The graph is then of the log abundances.}
\item{bootstrap}{The number of resamples on which to repeat the whole analysis.}
\item{penalty}{\code{"l1"}, or one that shrinks strong edges less: \code{"adaptive"}, \code{"scad"} or \code{"mcp"}.}
\item{low_rank}{The penalty on the covariance's trace, or on the hidden factors: a number, or \code{"auto"}.}
\item{min_eigenvalue}{A floor on the eigenvalues, on the scale as solved, so that the covariance can be inverted: a
  number, or \code{"auto"} to choose it by held-out likelihood.}
\item{weights}{A symmetric matrix that multiplies the penalty of each entry. \code{Inf} forces a zero.}
\item{standardize}{Whether to solve on correlations, so that units never change the graph. Results are in the data's
  units either way.}
\item{penalize_diagonal}{Whether the diagonal is penalised too.}
\item{select}{How the penalty is chosen: \code{"ebic"}, \code{"cv"} or \code{"stars"}. The default is EBIC, but
  cross-validation for \code{covest_covariance}, and for \code{covest_precision} with any \code{"auto"}.}
\item{grid, grid_size, grid_ratio}{The penalties to try; or else their number, and the smallest as a share of the largest.}
\item{whole_grid}{Whether to go on after the score has passed its minimum.}
\item{ebic_gamma, folds}{EBIC's gamma (0.5), and the folds of cross-validation (5).}
\item{by}{The name of the column of groups, or a vector with each row's group. A factor's levels give their order.}
\item{sort_groups}{Whether to put the groups in order of the numbers that name them, such as doses.}
\item{refit}{Whether, where a penalty is chosen from the data, the result is the maximum-likelihood fit on the structure
  that it chose, and not the penalised minimiser.}
\item{window}{In place of \code{by}, the number of consecutive rows in each period.}
\item{share}{The penalty that draws the groups together.}
\item{coupling}{Whether the groups tend to have the same edges (\code{"group"}), equal edges (\code{"fused"}), or each
  the next one's (\code{"sequence"}).}
}
\section{Common arguments}{
\describe{
\item{\code{adjust}}{The names or positions of covariates, such as age, site or person, whose effects are taken out of
  every variable. Text, factors and identifiers are categorical, and other numbers have a linear effect.}
\item{\code{categorical}}{Covariates that are categorical, though they hold numbers.}
\item{\code{correlation}}{\code{"pearson"}, \code{"spearman"}, \code{"kendall"} or \code{"polychoric"}. The default of
  \code{covest_graph} is \code{"auto"}, which copes with skew, heavy tails, ordinal answers and floors.}
\item{\code{missing}}{\code{"complete"} drops rows with \code{NA}, with a warning. \code{"pairwise"} and \code{"em"} use them.
  By default \code{covest_graph} uses them, and the other models drop them unless they are over half.}
\item{\code{assume_centered}}{Whether the mean is known to be 0.}
\item{\code{tol}, \code{max_iter}, \code{solver}}{1e-6, 100000, and \code{"auto"} or \code{"paper"}.}
\item{\code{time_limit}, \code{memory_limit}}{In seconds, and in GiB (8).}
\item{\code{seed}}{Seeds the folds and the resamples (0). \code{set.seed} has no effect on them.}
\item{\code{threads}}{By default \code{getOption("covest.threads", 2)}.}
}
}
\details{
Integer and logical columns are numbers. An ordered factor gives the ranks of its levels, and makes polychoric
correlations the default; those treat every column of at most 7 whole values as ordinal. Text, other factors, dates and
constant columns are left out, and named. The codes that a column from \pkg{haven} declares missing are \code{NA}.
\code{weights}, \code{known} and \code{noise_sd} are matched to the variables by
their names, if they have any.

Errors have the class \code{covest_error}, warnings \code{covest_warning}, and notes are messages of class
\code{covest_note}. A fit that stops early gives a valid result, and a warning of class \code{covest_stopped}.
}
\value{
A list of class \code{covest}, which has \link[=covest_report]{methods} and survives \code{saveRDS}.
\item{edges, nodes}{Data frames: the edges, strongest first, and each variable's centralities and explained variance.}
\item{precision, covariance, partial_correlation}{The matrices, up to 5,000 variables. At any size, \code{diagonal} and
  \code{edges} hold the estimate.}
\item{converged, optimality, duality_gap, objective}{The certificate.}
\item{l1, low_rank, noise_sd, path}{The parameters used, and those tried.}
\item{variables, samples, notes, warnings}{The names of the variables, the number of samples, and what was said.}
\item{bootstrap, lagged_edges, factors, loadings, low_rank_part, input_correlation}{Where they apply. With hidden factors,
  \code{precision} is the sparse part.}
\item{groups, differences, share}{For \code{covest_joint}. \code{groups} has each one's tables and matrices.
  \code{differences} has the pairs that differ by more than chance, and is no test.}
\item{refit}{For \code{covest_latent} and \code{covest_joint}: whether the result is the fit without shrinkage.}
}
\references{
A. Benfenati, E. Chouzenoux and J.-C. Pesquet (2018). A Proximal Approach for a Class of Matrix Optimization Problems.
arXiv:1801.07452.
}
\examples{
fit <- covest_graph(swiss)
fit
plot(fit)

covest_graph(iris, adjust = "Species")
covest_graph(diff(log(EuStockMarkets)), lags = 1)$lagged_edges

covest_precision(cor(swiss), n = nrow(swiss))
covest_joint(iris, by = "Species")$differences
}
