//! What was done to the rows, and the [`Sample`] that follows from that and from their sums.

use std::sync::Arc;

use faer::{Mat, Par};

use super::columns::Decisions;
use super::repair::made_valid;
use super::sample::{Prepared, Sample};
use super::sampling::{Sampling, Skewness};
use super::tails::Tails;
use crate::control::{Budget, Cause, Diagnostic, Error, Remedy, Setting};
use crate::data::latent_scale::{self, Expansion};
use crate::data::{Correlation, Data, Gram, Preparation, Residuals};
use crate::models::graph::constants::CHANCE_OUTLIERS;
use crate::models::graph::outcome::Transformations;
use crate::models::nearest::repair_any;

/// What was done to the rows of some data.
pub(super) struct Treatment<'a> {
    pub(super) data: &'a Data,
    /// The data's column at each place of the search.
    pub(super) order: &'a [usize],
    pub(super) preparation: Preparation,
    pub(super) decisions: Decisions,
    /// Whether the correlations may be formed anew. If not, those of the data are tested.
    pub(super) is_robust: bool,
    /// For each place, if any column is coarse.
    pub(super) expansions: Option<Vec<Expansion>>,
    pub(super) tails: Option<Tails>,
    /// The standard deviations that take a result to the data's units, in the data's order.
    pub(super) sd: Vec<f64>,
    pub(super) par: Par,
}

/// The rows once they are treated, with their columns in the order of the search. They may be in
/// memory, or be known by their sums.
pub(super) trait Treated {
    fn count(&self) -> usize;

    fn skewnesses(&self) -> Vec<f64>;

    /// How many rows each pair of columns shares.
    fn overlaps(&self) -> Mat<f64>;

    /// Their Pearson correlations.
    fn summary(&self, budget: &Budget) -> Result<Data, Error>;
}

impl Treatment<'_> {
    pub(super) fn into_prepared(
        self,
        rows: &dyn Treated,
        budget: &Budget,
    ) -> Result<Prepared, Error> {
        let sampling = self.sampling(rows);
        let (correlation, mut diagnostics) = if self.changes_correlations() {
            self.correlate(rows, &sampling, budget)?
        } else {
            (
                self.data.correlation.reordered(self.order),
                self.data.about_correlations(),
            )
        };
        diagnostics.extend(self.diagnostics());
        // Gaussian rows have an outlying cell now and then.
        let is_approximate = self.weighting().is_some()
            || self.decisions.outlying_cells > CHANCE_OUTLIERS
            || (self.residuals().is_some() && !self.decisions.coarse.is_empty());
        Ok(Prepared {
            is_approximate,
            sample: Sample {
                correlation,
                sampling,
                factor: None,
                candidates: None,
            },
            thresholds: (self.expansions.as_ref())
                .map(|all| all.iter().map(Expansion::mean_threshold).collect()),
            transformations: Transformations {
                tail_freedom: self.weighting().map(|tails| tails.law.freedom),
                normal_scores: self.decisions.scored,
                clipped: self.decisions.clipped,
                ordinal: self.decisions.coarse,
                logarithms: Vec::new(),
            },
            sd: self.sd,
            diagnostics,
        })
    }

    /// Whether the correlations to test are other than those of the data.
    pub(super) fn changes_correlations(&self) -> bool {
        let is_changed = self.tails.is_some()
            || !self.decisions.not_normal.is_empty()
            || !self.decisions.coarse.is_empty()
            || self.residuals().is_some_and(Residuals::need_correction);
        self.is_robust && is_changed
    }

    /// Whether the column is continuous and not normal, so that its outlying cells are winsorised.
    pub(super) fn may_have_outliers(&self, column: usize) -> bool {
        self.is_robust
            && self.decisions.not_normal.binary_search(&column).is_ok()
            && !self.decisions.is_coarse(column)
    }

    fn residuals(&self) -> Option<&Residuals> {
        self.data.context.residuals.as_deref()
    }

    fn has_gaps(&self) -> bool {
        self.data.mean_overlap.is_some()
    }

    /// The tails that the rows are weighted for.
    pub(super) fn weighting(&self) -> Option<&Tails> {
        self.tails.as_ref().filter(|_| self.is_robust)
    }

    /// Pearson's correlations of the `rows`, taken to the latent scale and made valid.
    fn correlate(
        &self,
        rows: &dyn Treated,
        sampling: &Sampling,
        budget: &Budget,
    ) -> Result<(Gram<f64>, Vec<Diagnostic>), Error> {
        let mut summary = rows.summary(budget)?;
        if let (Some(residuals), Gram::Stored(observed)) =
            (self.residuals(), &mut summary.correlation)
        {
            residuals.disattenuate(observed, self.order);
        }

        let mut diagnostics = Vec::new();
        let valid = match &self.expansions {
            None if self.has_gaps() => repair_any(summary, budget, self.par)?,
            None => summary,
            Some(expansions) => {
                diagnostics = summary.diagnostics();
                let observed = summary.correlation.whole(self.par);
                let count = self.data.effective_samples();
                let latent = latent_scale::correlations(&observed, expansions, count, self.par);
                drop(summary);
                made_valid(latent, sampling, budget, self.par)?
            }
        };
        diagnostics.extend(valid.diagnostics());
        Ok((valid.correlation, diagnostics))
    }

    /// Adds to Wishart's law each thing that makes the correlations less accurate.
    fn sampling(&self, rows: &dyn Treated) -> Sampling {
        let count = rows.count();
        let n = self.order.len();
        let mut sampling = Sampling::gaussian(count as f64 * self.data.efficiency());

        if let Some(tails) = self.weighting() {
            sampling.count /= tails.weighted_inflation;
        }
        if let Some(efficiencies) = &self.decisions.rank_efficiencies {
            sampling.lose(self.order.iter().map(|&j| efficiencies[j]).collect());
            sampling.count /= self.tails.as_ref().map_or(1.0, |tails| tails.inflation);
            sampling.skewness = Some(Skewness::Observed(rows.skewnesses()));
        } else if let Some(expansions) = &self.expansions {
            sampling.lose(expansions.iter().map(Expansion::reliability).collect());
            sampling.skewness = Some(Skewness::Latent(rows.skewnesses()));
        } else if self.is_robust && !self.decisions.not_normal.is_empty() {
            sampling.skewness = Some(Skewness::Observed(rows.skewnesses()));
        }

        if self.has_gaps() {
            let shared = rows.overlaps() / count as f64;
            let known: Vec<f64> = (0..n).map(|j| shared[(j, j)]).collect();
            sampling.scarcity = Some(Arc::new(Mat::from_fn(n, n, |i, j| {
                (known[i] * known[j] / shared[(i, j)]).max(1.0)
            })));
            sampling.lose(known);
        }
        sampling
    }

    /// What was done, and what should worry the user.
    fn diagnostics(&self) -> Vec<Diagnostic> {
        let decisions = &self.decisions;
        let about = |cause: Cause, remedies: &[Remedy], columns: &[usize]| {
            Diagnostic::new(cause, remedies).about(columns.iter().map(|&j| self.data.variable(j)))
        };
        let mut found = Vec::new();
        for (cause, columns) in [
            (Cause::Coarse, &decisions.coarse),
            (Cause::NormalScores, &decisions.scored),
            (Cause::Clipped, &decisions.clipped),
        ] {
            if self.is_robust && !columns.is_empty() {
                found.push(about(cause, &[], columns));
            }
        }
        if let Some(tails) = self.weighting() {
            found.push(Diagnostic::new(Cause::RowsWeighted(tails.law.freedom), &[]));
        }

        if self.preparation.correlation == Correlation::Pearson && !self.is_robust {
            if self.tails.is_some() || !decisions.not_normal.is_empty() {
                let remedies = [Remedy::Use(Setting::ROBUST)];
                found.push(about(Cause::NotGaussian, &remedies, &decisions.not_normal));
            }
            found.extend(self.data.ordinal_advice());
        }
        if let Some((columns, remedy)) = &decisions.ignored_ties {
            found.push(about(Cause::TiesIgnored, &[*remedy], columns));
        }
        found
    }
}
