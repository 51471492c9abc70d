\name{covest_network}
\alias{covest_network}
\title{An Estimator for bootnet}
\description{
Give this to bootnet as \code{estimateNetwork(data, fun = covest_network)}. Further arguments there, such as
\code{fdr = 0.05}, are passed on.
}
\usage{
covest_network(data, model = c("graph", "precision", "latent"), ...,
  verbose = TRUE)
}
\arguments{
\item{data}{A data frame or a matrix, with one sample in each row.}
\item{model}{Whether to call \code{\link{covest_graph}}, \code{covest_precision} or \code{covest_latent}.}
\item{...}{Its arguments.}
\item{verbose}{Whether notes are shown.}
}
\value{
A list of \code{graph}, the partial correlations with a row and a column for every column of \code{data}, and
\code{results}, the whole fit.
}
\examples{
covest_network(swiss, fdr = 0.05)$graph
}
