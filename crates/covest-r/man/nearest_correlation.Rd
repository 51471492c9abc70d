\name{nearest_correlation}
\alias{nearest_correlation}
\title{Repair a Correlation or Covariance Matrix}
\description{The nearest positive semidefinite matrix with the same diagonal, in the Frobenius norm.}
\usage{
nearest_correlation(x, min_eigenvalue = 0, weights = NULL, standardize = TRUE,
  ...)
}
\arguments{
\item{x}{A symmetric matrix, which may be indefinite.}
\item{min_eigenvalue}{A floor on the eigenvalues, on the scale as solved, so that the result can be factorised.}
\item{weights}{A symmetric matrix that weights each entry's squared distance. \code{Inf} fixes an entry, and 0 frees it.}
\item{standardize}{Whether the distance is taken between correlations, or in the matrix's own units.}
\item{...}{The limits and \code{threads}, as for \code{\link{covest_graph}}.}
}
\value{A matrix, with the names of \code{x}.}
\examples{
nearest_correlation(matrix(c(1, 1, 0, 1, 1, 1, 0, 1, 1), 3))
}
