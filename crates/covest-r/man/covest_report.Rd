\name{covest_report}
\alias{covest_report}
\alias{print.covest}
\alias{summary.covest}
\alias{plot.covest}
\alias{as.data.frame.covest}
\alias{as.matrix.covest}
\alias{logLik.covest}
\alias{nobs.covest}
\alias{as.igraph.covest}
\alias{getWmat.covest}
\title{Show and Convert a Result}
\description{
\code{plot} draws the network on any device, so \code{pdf()} makes a figure for a paper. A positive edge is solid and blue,
and a negative one is dashed and red. The dark part of a ring is the variable's explained variance. Groups of rows get a
panel each, and lagged edges get panels of arrows. \code{covest_report} writes that figure, a heat map, the edges and a
paragraph of methods as one page of HTML, which needs no connection.

\code{qgraph::qgraph(x)} draws a result too, and \code{igraph::as.igraph(x, group = NULL)} converts it, with the signed
strength of each edge as its \code{weight}.

qgraph's \code{centrality}, \code{centralityTable}, \code{centralityPlot} and \code{averageLayout} take a result as it is,
and take a joint fit as one network for each group. The \code{betweenness} among a result's \code{nodes} is that of
\code{centrality}, which counts each pair in both directions. \code{centralityTable} and \code{centralityPlot} halve it.
}
\usage{
covest_report(x, file, group = NULL, color_by = NULL, layout = NULL)

\method{print}{covest}(x, ...)
\method{summary}{covest}(object, ...)
\method{plot}{covest}(x, group = NULL, color_by = NULL,
  labels = TRUE, ..., layout = NULL)
\method{as.data.frame}{covest}(x, row.names = NULL, optional = FALSE, ...)
\method{as.matrix}{covest}(x, group = NULL, ...)
\method{logLik}{covest}(object, ...)
\method{nobs}{covest}(object, ...)
}
\arguments{
\item{x, object}{A result of \code{\link{covest_graph}} or its kin.}
\item{file}{The path to write to.}
\item{group}{For a joint fit, the name or the number of a group. Without one, the figure has a panel for each group, and
  \code{as.matrix} has each edge as in the group where it is strongest.}
\item{color_by}{A label for each variable, in their order or named by them. By default they are coloured by community.}
\item{labels}{Whether to write the names of the variables; or a text for each, in their order or named by them.}
\item{layout}{Where the variables stand, in any units. It is the value of an earlier \code{plot}, the command's
  \file{layout.csv}, or a matrix with an x and a y for each variable, in their order or with their names as row names.}
\item{row.names, optional}{As for \code{\link{as.data.frame}}.}
\item{...}{For \code{plot}, arguments of \code{\link{title}}.}
}
\value{
\code{as.data.frame} gives the edges, and for a joint fit those of every group. \code{as.matrix} gives the network: the
partial correlations, or for \code{covest_covariance} the correlations, with 0 on the diagonal. \code{plot} invisibly gives
the variables that it drew, with their places, their \code{community} or group, and with \code{color_by} their
\code{bridge_strength}. \code{logLik} is the Gaussian log-likelihood of the data, noise included;
its degrees of freedom count the edges, the diagonal and any hidden factors.
}
\examples{
fit <- covest_graph(swiss)
summary(fit)
as.data.frame(fit)
nodes <- plot(fit)
plot(covest_precision(swiss), layout = nodes)
BIC(fit)
covest_report(fit, tempfile(fileext = ".html"))
}
