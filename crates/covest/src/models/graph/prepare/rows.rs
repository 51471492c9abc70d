//! The transformed and weighted rows, and the [`Sample`] that they give.

use std::sync::Arc;

use faer::{Mat, Par};

use super::columns::{self, Decisions};
use super::notice::Suspects;
use super::outliers;
use super::repair::made_valid;
use super::sample::{Prepared, Sample};
use super::sampling::{Sampling, Skewness, skewnesses};
use super::tails::{self, Tails};
use crate::control::{Budget, Cause, Diagnostic, Error, Remedy, Setting};
use crate::data::latent_scale::{self, Expansion};
use crate::data::{
    Correlation, Data, Gram, Preparation, Residuals, is_ordinal, normalize, overlaps, standardize,
};
use crate::models::graph::outcome::Transformations;
use crate::models::graph::settings::GraphSearch;
use crate::models::nearest::repair_any;
use crate::numeric::map_jobs;

/// The samples, with their columns in the order of the search.
pub(super) struct Rows<'a> {
    data: &'a Data,
    order: &'a [usize],
    preparation: Preparation,
    /// Transformed, standardised and weighted. NaN marks a gap.
    values: Mat<f64>,
    decisions: Decisions,
    /// Whether the correlations may be formed anew. If not, those of the data are tested.
    is_robust: bool,
    /// For each column, if any is coarse.
    expansions: Option<Vec<Expansion>>,
    tails: Option<Tails>,
    /// The standard deviations that take a result to the data's units, in the data's order.
    sd: Vec<f64>,
    par: Par,
}

impl<'a> Rows<'a> {
    /// Gives `None` if the data are only a matrix.
    pub(super) fn new(
        data: &'a Data,
        order: &'a [usize],
        settings: &GraphSearch,
        par: Par,
    ) -> Option<Self> {
        let (samples, preparation) = data.source.as_ref()?;
        let (count, n) = samples.shape();
        let correlation = preparation.correlation;
        let residuals = data.context.residuals.as_deref();
        let settings = &settings.clone().robust(match residuals {
            Some(_) => settings.is_robust_on(data),
            None => settings.robust,
        });
        let coarse = residuals.map(Residuals::coarse);
        let (transformed, decisions) =
            columns::transform(samples, correlation, settings, coarse, par);
        let mut values = Mat::from_fn(count, n, |row, at| transformed[(row, order[at])]);
        drop(transformed);

        let is_coarse = |at: usize| decisions.coarse.binary_search(&order[at]).is_ok();
        let expansion = |at: usize| match is_coarse(at) {
            true => Expansion::coarse(values.col_as_slice(at)),
            false => Expansion::continuous(),
        };
        let expansions = (!decisions.coarse.is_empty()).then(|| match residuals {
            Some(residuals) => residuals.expansions_of(order),
            None => map_jobs(n, par, &expansion),
        });

        let center = !preparation.assume_centered;
        let equal_weights = vec![1.0; count];
        let mut sd = data.sd.clone();
        for (at, &column) in order.iter().enumerate() {
            let spread = standardize(values.col_as_slice_mut(at), &equal_weights, center);
            if decisions.clipped.binary_search(&column).is_ok() {
                sd[column] = spread;
            }
        }

        // Polychoric correlations suit ordinal and normal columns, and stand if there is no other.
        let is_robust = match correlation {
            Correlation::Pearson => settings.robust,
            Correlation::Spearman | Correlation::Kendall => false,
            Correlation::Polychoric => (decisions.not_normal.iter().chain(&decisions.coarse))
                .any(|&j| !is_ordinal(samples.col_as_slice(j))),
        };

        // Coarse columns have no tails, and their floors would pass for some.
        let continuous: Vec<usize> = (0..n).filter(|&at| !is_coarse(at)).collect();
        let tails = tails::measure(&values, &continuous, par);
        if let Some(tails) = tails.as_ref().filter(|_| is_robust) {
            for at in 0..n {
                let column = values.col_as_slice_mut(at);
                standardize(column, &tails.weights, center);
                for (value, weight) in column.iter_mut().zip(&tails.weights) {
                    *value *= weight.sqrt();
                }
            }
        }

        Some(Self {
            data,
            order,
            preparation: *preparation,
            values,
            decisions,
            is_robust,
            expansions,
            tails,
            sd,
            par,
        })
    }

    /// Winsorises the outlying cells of the continuous columns that are not normal. That needs the
    /// whole matrix of correlations.
    pub(super) fn winsorize(&mut self) -> Result<(), Error> {
        if !self.is_robust || self.data.correlation.stored().is_none() {
            return Ok(());
        }
        let Decisions {
            not_normal,
            coarse,
            clipped,
            ..
        } = &mut self.decisions;
        let is_suspect = |&at: &usize| {
            let column = &self.order[at];
            not_normal.binary_search(column).is_ok() && coarse.binary_search(column).is_err()
        };
        let suspects: Vec<usize> = (0..self.order.len()).filter(is_suspect).collect();
        let changed = outliers::winsorize(&mut self.values, &suspects, self.par)?;
        clipped.extend(changed.into_iter().map(|at| self.order[at]));
        clipped.sort_unstable();
        clipped.dedup();
        Ok(())
    }

    pub(super) fn into_prepared(
        self,
        settings: &GraphSearch,
        budget: &Budget,
    ) -> Result<Prepared, Error> {
        let (count, n) = self.values.shape();
        let sampling = self.sampling();
        let is_changed = self.tails.is_some()
            || !self.decisions.not_normal.is_empty()
            || !self.decisions.coarse.is_empty()
            || self.residuals().is_some_and(Residuals::need_correction);
        let (correlation, mut diagnostics) = if self.is_robust && is_changed {
            self.correlate(&sampling, budget)?
        } else {
            (
                self.data.correlation.reordered(self.order),
                self.data.about_correlations(),
            )
        };
        diagnostics.extend(self.diagnostics());
        if !self.data.is_draw() {
            let suspects = Suspects {
                data: self.data,
                values: &self.values,
                order: self.order,
                par: self.par,
            };
            diagnostics.extend(suspects.diagnostics(settings.is_serial()));
        }

        // Without an excess, the correlations are the plain products of the values.
        let has_factor = count < n && sampling.excess.is_none() && correlation.stored().is_some();
        let factor = match has_factor {
            true => Some(normalize(self.values.as_ref(), false)?.0),
            false => None,
        };
        Ok(Prepared {
            sample: Sample {
                correlation,
                sampling,
                factor,
                candidates: None,
            },
            thresholds: (self.expansions.as_ref())
                .map(|all| all.iter().map(Expansion::mean_threshold).collect()),
            transformations: Transformations {
                tail_freedom: self.weighting().map(|tails| tails.freedom),
                normal_scores: self.decisions.scored,
                clipped: self.decisions.clipped,
                ordinal: self.decisions.coarse,
                logarithms: Vec::new(),
            },
            sd: self.sd,
            diagnostics,
        })
    }

    fn residuals(&self) -> Option<&Residuals> {
        self.data.context.residuals.as_deref()
    }

    fn has_gaps(&self) -> bool {
        self.data.mean_overlap.is_some()
    }

    /// The tails that the rows are weighted for.
    fn weighting(&self) -> Option<&Tails> {
        self.tails.as_ref().filter(|_| self.is_robust)
    }

    /// Pearson's correlations of the values, taken to the latent scale and made valid.
    fn correlate(
        &self,
        sampling: &Sampling,
        budget: &Budget,
    ) -> Result<(Gram<f64>, Vec<Diagnostic>), Error> {
        // Where gaps depend on the values, the mean of those that are known is not yet the mean.
        let needs_mean =
            self.preparation.em && self.has_gaps() && !self.preparation.assume_centered;
        let pearson = self
            .preparation
            .correlation(Correlation::Pearson)
            .assume_centered(!needs_mean);
        let mut summary = Data::summarize(self.values.as_ref(), pearson, budget, self.par)?;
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
                made_valid(&latent, sampling, budget, self.par)?
            }
        };
        diagnostics.extend(valid.diagnostics());
        Ok((valid.correlation, diagnostics))
    }

    /// Adds to Wishart's law each thing that makes the correlations less accurate.
    fn sampling(&self) -> Sampling {
        let (count, n) = self.values.shape();
        let mut sampling = Sampling::gaussian(count as f64 * self.data.efficiency());
        let skewness = || skewnesses(&self.values);

        if let Some(tails) = self.weighting() {
            sampling.count /= tails.weighted_inflation;
        }
        if let Some(efficiencies) = &self.decisions.rank_efficiencies {
            sampling.lose(self.order.iter().map(|&j| efficiencies[j]).collect());
            sampling.count /= self.tails.as_ref().map_or(1.0, |tails| tails.inflation);
            sampling.skewness = Some(Skewness::Observed(skewness()));
        } else if let Some(expansions) = &self.expansions {
            sampling.lose(expansions.iter().map(Expansion::reliability).collect());
            sampling.skewness = Some(Skewness::Latent(skewness()));
        } else if self.is_robust && !self.decisions.not_normal.is_empty() {
            sampling.skewness = Some(Skewness::Observed(skewness()));
        }

        if self.has_gaps() {
            let shared = overlaps(&self.values) / count as f64;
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
            found.push(Diagnostic::new(Cause::RowsWeighted(tails.freedom), &[]));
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
