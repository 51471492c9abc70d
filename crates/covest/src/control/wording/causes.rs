//! The words of each cause.

use super::writer::Writer;
use crate::control::diagnostic::Cause;
use crate::control::status::Status;

impl Writer<'_> {
    pub(super) fn cause(&self, cause: &Cause) -> String {
        let columns = self.columns();
        match cause {
            Cause::Failed(error) => self.error(error),
            Cause::Stopped(status) => {
                format!(
                    "stopped early, so the result is a valid matrix, but not certified: {}",
                    reason(*status)
                )
            }
            Cause::SearchStopped(status) => {
                format!(
                    "stopped early, so the search is unfinished: {}",
                    reason(*status)
                )
            }
            Cause::Repaired(smallest) => {
                format!(
                    "the correlations formed an indefinite matrix (smallest eigenvalue \
                         {smallest:.2e}), which was replaced by the nearest valid one"
                )
            }
            Cause::NormalScores => {
                format!(
                    "{columns} {} not normally distributed, so ranks (as normal scores) were used \
                     instead",
                    self.is_or_are()
                )
            }
            Cause::Coarse => {
                format!(
                    "{columns} {} ordinal or heavily tied, so polychoric correlations were used",
                    self.is_or_are()
                )
            }
            Cause::HiddenScale => {
                "some rows give rare answers more often than others do, as under heavy tails or \
                 an extreme response style, and the tests allowed for that"
                    .into()
            }
            Cause::TiesIgnored => {
                format!(
                    "{columns} {} ordinal or heavily tied, which these correlations do not allow \
                     for, so there can be more false edges than the rate",
                    self.is_or_are()
                )
            }
            Cause::TooManyNeighbours => {
                format!(
                    "{columns} have too many neighbours for so few samples, so some pairs among \
                     them could not be tested, and have no edge"
                )
            }
            Cause::Clipped => format!("outliers were clipped in {columns}"),
            Cause::RowsWeighted(freedom) => {
                format!(
                    "the samples have heavy tails (as a t distribution with {freedom:.1} \
                         degrees of freedom), so outlying rows were given less weight"
                )
            }
            Cause::NearlyComplete(share) => format!(
                "{:.0}% of all pairs are edges, since so many rows make even the slightest link \
                 significant",
                100.0 * share
            ),
            Cause::CountLimited(rows) => format!(
                "allowing for heavy tails, outliers or ties leaves a small bias that more rows do \
                 not shrink, so they count as {rows}, and edges weaker than about {:.2} are not found",
                3.5 / (*rows as f64).sqrt()
            ),
            Cause::NotGaussian => {
                "the samples are not Gaussian, so Pearson's correlations can give more false \
                 edges than the rate"
                    .into()
            }
            Cause::Ordinal => {
                "every column is ordinal, and Pearson's correlations understate the links between \
                 such answers"
                    .into()
            }
            Cause::GapsShrunk => {
                "the samples are too few or too collinear for EM to find a maximum of the \
                 likelihood, so the missing values were imputed with shrunk correlations"
                    .into()
            }
            Cause::GapsStopped(status) => {
                format!(
                    "the imputation of the missing values (EM) stopped early: {}",
                    reason(*status)
                )
            }
            Cause::PairsStopped(status) => {
                format!(
                    "not every correlation was computed, and the rest were taken as 0: {}",
                    reason(*status)
                )
            }
            Cause::NoFactor => "no hidden factor was found".into(),
            Cause::FailedDraws(count) => {
                format!(
                    "{count} of the bootstrap's draws had no certified result, and were left out"
                )
            }
            Cause::BootstrapStopped(status) => {
                format!(
                    "the bootstrap stopped before its last draw: {}",
                    reason(*status)
                )
            }
            Cause::NoMaximum => {
                format!(
                    "the likelihood has no maximum, as {columns} are (nearly) copies or \
                         combinations of each other in these samples, so their correlations were \
                         shrunk slightly"
                )
            }
            Cause::ExplainedByNoise => {
                format!(
                    "the noise could account for all the residual variance of {columns}, so a \
                         penalty worth about one sample keeps the precision finite there, and the \
                         partial correlations are uncertain"
                )
            }
            Cause::NoiseUndetected(most) => format!(
                "the noise cannot be told from 0 (it is likely below {:.1}% of the variance), so \
                 none was fitted",
                100.0 * most
            ),
            Cause::NoiseUnidentified => {
                "the data cannot identify the noise (that needs chains of strong edges), so none \
                 was fitted"
                    .into()
            }
            Cause::RepairStopped(status) => format!(
                "the repair of the correlations stopped early, at valid correlations that are not \
                 the nearest: {}",
                reason(*status)
            ),
            Cause::Indefinite(smallest) => {
                format!(
                    "the matrix is indefinite (on the correlation scale, its smallest \
                         eigenvalue is {smallest:.2e}), so no samples could give it, and its \
                         likelihood favours too many edges"
                )
            }
            Cause::Redundant => {
                format!(
                    "{columns} are copies or combinations of each other, so their edges show \
                         only that"
                )
            }
            Cause::SearchCutShort(error) => format!(
                "the search was cut short, and a smaller penalty may be better: {}",
                self.error(error)
            ),
            Cause::Singular => {
                "the estimate is singular, so it cannot be inverted, and gives some \
                combinations of the variables no variance"
                    .into()
            }
            Cause::EndOfGrid => {
                "the chosen penalty is at the end of the grid; going further would change little"
                    .into()
            }
            Cause::EmptyGraph => "the graph is empty".into(),
            Cause::LargestPenalty => {
                "the chosen penalty lies on the grid's edge, and a better one may lie above".into()
            }
            Cause::SmallestPenalty => {
                "the chosen penalty lies on the grid's edge, and a better one may lie below".into()
            }
            Cause::DependentRows(correlation) => format!(
                "in {columns}, consecutive rows are correlated (about {correlation:.2}), as in a \
                 time series or a table sorted by group, so more edges may be false than the rate"
            ),
            Cause::Adjusted { covariate, levels } => match levels {
                Some(levels) => format!(
                    "adjusted for {covariate:?}, as a category with {}",
                    counted(*levels, "level")
                ),
                None => format!("adjusted for {covariate:?}, as a number with a linear effect"),
            },
            Cause::CodedCovariate(name) => format!(
                "{name:?} has a few whole values, which look like codes, but was taken as a \
                 number, so groups that differ in another order would still make false edges"
            ),
            Cause::Logarithms => format!(
                "logarithms were taken of {columns}, as the effects are more nearly linear on \
                 that scale"
            ),
            Cause::CovariateGaps(count) => {
                format!(
                    "left out {} with a missing covariate",
                    counted(*count, "row")
                )
            }
            Cause::LoneRows(count) => format!(
                "left out {} with a level of a covariate that no other row has",
                counted(*count, "row")
            ),
            Cause::CoarseResiduals => format!(
                "{columns} are ordinal or heavily tied, and the covariates or the earlier rows \
                 predict them so well that more of their edges may be false than the rate"
            ),
            Cause::Confounder(name) => format!(
                "the means of {columns} differ with {name:?}, which is no part of the graph, so \
                 some edges may show only that"
            ),
            Cause::Series { count, by } => {
                let names: Vec<String> = by.iter().map(|name| format!("{name:?}")).collect();
                format!(
                    "the rows were taken as {count} time series, one for each {}, and no lag \
                     crosses between them",
                    names.join(" and ")
                )
            }
            Cause::IndependentRows => {
                "no row depends on the earlier ones, so they were taken as independent".into()
            }
            Cause::Whitened {
                own_lags,
                trend_terms,
                cycle,
                cross_lags,
            } => {
                let mut parts = vec![format!("its last {}", counted(*own_lags, "value"))];
                if *trend_terms > 0 {
                    parts.push(format!("a trend of {}", counted(*trend_terms, "term")));
                }
                if *cycle > 0 {
                    parts.push(format!("a cycle of {cycle} steps"));
                }
                if *cross_lags > 0 {
                    parts.push(format!(
                        "other variables' past values ({cross_lags} in all)"
                    ));
                }
                format!(
                    "the graph is of what is new at each step: each variable was regressed on {}",
                    parts.join(", and ")
                )
            }
            Cause::ShortSeries(length) => format!(
                "the series have {length:.1} rows on average, which is too few to fit their \
                 dynamics well, so more edges may be false than the rate"
            ),
            Cause::Smoothed => {
                "the correlations fade at high frequencies, as when a smooth signal is measured \
                 with noise, so those frequencies were given less weight"
                    .into()
            }
            Cause::NoiseIgnored => {
                "the series seem to be measured with noise, which in a long one makes more false \
                 edges than the rate"
                    .into()
            }
            Cause::NoisyLags => {
                "the series seem to be measured with noise, under which a variable's neighbours \
                 help to predict it without acting on it, so more lagged edges may be false than \
                 the rate"
                    .into()
            }
            Cause::OwnLagsOnly => {
                "lagged effects between variables cannot be looked for among so many variables, or \
                 the counts of so few, so any such effect may show as an edge"
                    .into()
            }
            Cause::StrongFactor(share) => format!(
                "a hidden factor with about {:.0}% of the variance, such as a market, a batch or \
                 a trait, explains many of the edges",
                100.0 * share
            ),
            Cause::TooFewVariables(factors) => format!(
                "the variables are too few to tell {} from edges, so more edges may be false \
                 than the rate, and true ones may be taken for a factor",
                counted(*factors, "hidden factor")
            ),
            Cause::RareCounts => format!(
                "the counts of {columns} are so low that they are mostly noise, so few edges can \
                 be found there, and more of those may be false than the rate"
            ),
            Cause::FewPermutations(count) => format!(
                "with {}, a single difference cannot reach so low a rate, however large it is",
                counted(*count, "permutation")
            ),
            Cause::CollinearRanks => format!(
                "{columns} {} nearly collinear with others, and had to be ranked within each \
                 group, so the error of those ranks can pass for a difference between the groups",
                self.is_or_are()
            ),
            Cause::NoPairs => {
                "no person has rows in two groups, so the groups were taken as independent".into()
            }
            Cause::NoRefit => {
                "the likelihood has no maximum that could be certified on the chosen structure, as \
                 when the samples are too few for its edges, so this is the penalised fit, whose \
                 edges are shrunk"
                    .into()
            }
            Cause::UntestedDifferences => {
                "a joint fit does not test whether the groups differ, and a smaller group tends to \
                 get fewer edges"
                    .into()
            }
            Cause::UntestedEdges => {
                "these edges were chosen by a penalty, and the share of false ones is unknown"
                    .into()
            }
            Cause::UncertifiedScores(count) => {
                format!("{count} of the scores on the path come from fits that did not converge")
            }
        }
    }
}

fn reason(status: Status) -> &'static str {
    match status {
        Status::IterationLimit => "the iterations ran out",
        Status::TimeLimit => "the time ran out",
        Status::Cancelled => "it was cancelled",
        Status::Stalled | Status::Converged => {
            "rounding or ill-conditioning allows no further progress"
        }
    }
}

/// "1 row", "2 rows".
fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
