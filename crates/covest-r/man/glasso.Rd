\name{glasso}
\alias{glasso}
\alias{glassopath}
\alias{EBICglasso}
\title{Replacements for glasso, glassopath and EBICglasso}
\description{
These take the arguments, and give the results, of the functions of the same names in the packages \pkg{glasso} and
\pkg{qgraph}. Attach \pkg{covest} in place of the one, or after the other.
}
\usage{
glasso(s, rho, nobs = NULL, zero = NULL, thr = 1e-4, maxit = 1e4,
  approx = FALSE, penalize.diagonal = TRUE, start = c("cold", "warm"),
  w.init = NULL, wi.init = NULL, trace = FALSE)

glassopath(s, rholist = NULL, thr = 1e-4, maxit = 1e4, approx = FALSE,
  penalize.diagonal = TRUE, w.init = NULL, wi.init = NULL, trace = 1)

EBICglasso(S, n, gamma = 0.5, penalize.diagonal = FALSE, nlambda = 100,
  lambda.min.ratio = 0.01, returnAllResults = FALSE, checkPD = TRUE,
  penalizeMatrix, countDiagonal = FALSE, refit = FALSE, threshold = FALSE,
  verbose = TRUE, ...)
}
\arguments{
\item{s, S}{A covariance or correlation matrix. \code{EBICglasso} standardises it, and \code{glasso} does not.}
\item{rho}{The penalty: a number, a matrix, or a vector whose geometric means are the entries' penalties.}
\item{rholist}{The penalties. By default they are ten, evenly spaced up to the largest entry of \code{s}.}
\item{nobs, n}{The number of samples.}
\item{zero}{A matrix with the positions of an entry that must be zero in each row.}
\item{thr}{The accuracy. The fit ends at a KKT residual of a hundredth of it; but one below 1e-9 is not sought unless
  \code{thr} is that small itself.}
\item{maxit}{The most iterations.}
\item{approx}{Anything but the default is an error.}
\item{start, w.init, wi.init}{A starting point. It is accepted and not used: the solution is the same from any start.}
\item{penalize.diagonal}{Whether the diagonal is penalised too.}
\item{trace}{Whether to print how each fit ended.}
\item{gamma}{EBIC's gamma.}
\item{nlambda, lambda.min.ratio}{The number of penalties, and the smallest as a share of the largest.}
\item{returnAllResults}{Whether to give the whole path.}
\item{checkPD}{Whether to refuse an indefinite \code{S}.}
\item{penalizeMatrix}{A matrix that multiplies the penalty of each entry.}
\item{countDiagonal}{Whether EBIC counts the diagonal, which changes no choice.}
\item{refit}{Whether to fit the chosen graph again without the penalty.}
\item{threshold}{Whether to set entries below \code{log(choose(ncol(S), 2)) / sqrt(n)} to zero before EBIC is taken.}
\item{verbose}{Whether to announce the refit.}
\item{...}{\code{thr} and \code{maxit}. R takes \code{thr} for \code{threshold}, unless that is named too.}
}
\details{
Unlike the originals', these results are exactly symmetric, and a problem with no solution is an error. On over 50
variables \code{EBICglasso} stops once EBIC has clearly passed its minimum, unless \code{returnAllResults} or
\code{threshold} is set.
}
\value{
\code{glasso} gives a list: \code{w} and \code{wi}, the covariance and its inverse; \code{loglik}; \code{errflag}, which is
0; \code{approx}; \code{del}, the KKT residual; and \code{niter}.

\code{glassopath} gives \code{w} and \code{wi} as arrays, with one matrix for each penalty; \code{approx}; \code{rholist},
in rising order; and \code{errflag}.

\code{EBICglasso} gives the partial correlations, or a list of \code{results}, \code{ebic}, \code{optnet}, \code{lambda}
and \code{optwi}.
}
\examples{
glasso(cor(swiss), rho = 0.2)$wi
EBICglasso(cor(swiss), n = nrow(swiss))
}
