\name{covest_compare}
\alias{covest_compare}
\title{Test Whether the Graphs of Groups Differ}
\description{
Tests whether the partial correlations of two or more groups differ at all, and in their total strength, by permutations. It
also finds the edges that differ, with a stated share of false ones. The groups may differ in their sizes, means, spreads
and skews. The data are prepared as by \code{\link{covest_graph}}, with the same decisions for all groups.
}
\usage{
covest_compare(x, by, fdr = NULL, ..., paired = NULL, permutations = NULL,
  time_series = FALSE)
}
\arguments{
\item{x}{A data frame, a tibble or a matrix, with one sample in each row.}
\item{by}{The name of the column of groups, or a vector with each row's group. A factor's levels give their order.}
\item{fdr}{The false discovery rate: the most that the expected share of false differences may be. It is 0.1 unless given.}
\item{...}{Any of the common arguments of \code{\link{covest_graph}}, such as \code{adjust} and \code{seed}.}
\item{paired}{The name of the column that says which rows are of one person, or such a vector. A person may be in only
  some groups, or have many rows in one.}
\item{permutations}{Their number, which is 1,000 unless given.}
\item{time_series}{Whether each group's rows are in time order. What is new at each step is then compared.}
}
\value{
A list of class \code{covest}, which has \link[=covest_report]{methods} and survives \code{saveRDS}.
\item{p_value, strength_p_value}{Of any difference between the graphs, and of one in their total strength.}
\item{strengths}{Each group's total strength.}
\item{differences}{A data frame of the edges that differ, the surest first. Each has its \code{q_value}, its partial
  correlation in each group, and the \code{difference} with its 95\% interval from \code{lower} to \code{upper}.}
\item{groups}{Each group's tables and matrices. All groups are fitted on the same edges.}
}
\examples{
fit <- covest_compare(iris, by = "Species")
fit$p_value
fit$differences
}
