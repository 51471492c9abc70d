//! The transformed and weighted rows, and the [`Sample`] that they give.

use std::sync::Arc;

use faer::{Mat, Par};

use super::columns::{self, Decisions};
use super::notice::Suspects;
use super::repair::made_valid;
use super::sample::{Prepared, Sample};
use super::sampling::{Sampling, Skewness, skewnesses};
use super::tails::Tails;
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
pub(in crate::models::graph) struct Rows<'a> {
    data: &'a Data,
    samples: &'a Mat<f64>,
    order: &'a [usize],
    preparation: Preparation,
    /// Transformed, standardised and weighted. NaN marks a gap.
    pub(in crate::models::graph) values: Mat<f64>,
    decisions: Decisions,
    /// Whether the correlations may be formed anew. If not, those of the data are tested.
    is_robust: bool,
    /// For each column, if any is coarse.
    pub(in crate::models::graph) expansions: Option<Vec<Expansion>>,
    tails: Option<Tails>,
    /// The standard deviations that take a result to the data's units, in the data's order.
    sd: Vec<f64>,
    par: Par,
}

/// The samples of some data in their own order, once each column has what it needs.
pub(super) struct Transformed<'a> {
    pub(super) data: &'a Data,
    pub(super) samples: &'a Mat<f64>,
    pub(super) values: Mat<f64>,
    pub(super) decisions: Decisions,
    preparation: Preparation,
    is_robust: bool,
}

impl<'a> Transformed<'a> {
    /// Gives `None` if the data are only a matrix.
    pub(super) fn new(data: &'a Data, settings: &GraphSearch, par: Par) -> Option<Self> {
        let (samples, preparation) = data.source.as_ref()?;
        let residuals = data.context.residuals.as_deref();
        let settings = &settings.clone().robust(match residuals {
            Some(_) => settings.is_robust_on(data),
            None => settings.robust,
        });
        let coarse = residuals.map(Residuals::coarse);
        let (values, decisions) =
            columns::transform(samples, preparation.correlation, settings, coarse, par);
        Some(Self {
            data,
            samples,
            values,
            decisions,
            preparation: *preparation,
            is_robust: settings.robust,
        })
    }
}

impl<'a> Rows<'a> {
    /// Standardises the columns, and puts them in this `order`.
    pub(super) fn new(transformed: Transformed<'a>, order: &'a [usize], par: Par) -> Self {
        let Transformed {
            data,
            samples,
            values: unordered,
            decisions,
            preparation,
            is_robust,
        } = transformed;
        let (count, n) = samples.shape();
        let mut values = Mat::from_fn(count, n, |row, at| unordered[(row, order[at])]);
        drop(unordered);

        let expansion = |at: usize| match decisions.coarse.binary_search(&order[at]) {
            Ok(_) => Expansion::coarse(values.col_as_slice(at)),
            Err(_) => Expansion::continuous(),
        };
        let expansions = (!decisions.coarse.is_empty()).then(|| match &data.context.residuals {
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
        let is_robust = match preparation.correlation {
            Correlation::Pearson => is_robust,
            Correlation::Spearman | Correlation::Kendall => false,
            Correlation::Polychoric => (decisions.not_normal.iter().chain(&decisions.coarse))
                .any(|&j| !is_ordinal(samples.col_as_slice(j))),
        };
        Self {
            data,
            samples,
            order,
            preparation,
            values,
            decisions,
            is_robust,
            expansions,
            tails: None,
            sd,
            par,
        }
    }

    /// The column at this place, before it was transformed.
    pub(in crate::models::graph) fn samples_at(&self, place: usize) -> &[f64] {
        self.samples.col_as_slice(self.order[place])
    }

    /// The places of the columns that are not coarse. Only those can show the rows' tails: a floor
    /// would pass for some.
    pub(super) fn continuous(&self) -> Vec<usize> {
        let is_continuous =
            |&at: &usize| (self.decisions.coarse.binary_search(&self.order[at])).is_err();
        (0..self.order.len()).filter(is_continuous).collect()
    }

    /// Records that the rows have these `tails`, and weights them if the search is robust.
    pub(super) fn weight(&mut self, tails: Option<Tails>) {
        if let Some(tails) = tails.as_ref().filter(|_| self.is_robust) {
            for at in 0..self.order.len() {
                let column = self.values.col_as_slice_mut(at);
                standardize(column, &tails.weights, !self.preparation.assume_centered);
                for (value, weight) in column.iter_mut().zip(&tails.weights) {
                    *value *= weight.sqrt();
                }
            }
        }
        self.tails = tails;
    }

    /// The places of the columns whose outlying cells are to be winsorised: the continuous ones
    /// that are not normal. That needs the whole matrix of correlations.
    pub(super) fn to_winsorize(&self) -> Vec<usize> {
        if !self.is_robust || self.data.correlation.stored().is_none() {
            return Vec::new();
        }
        let mut places = self.continuous();
        places.retain(|&at| (self.decisions.not_normal.binary_search(&self.order[at])).is_ok());
        places
    }

    /// Records that the columns at these `places` were winsorised.
    pub(super) fn add_clipped(&mut self, places: &[usize]) {
        let clipped = &mut self.decisions.clipped;
        clipped.extend(places.iter().map(|&at| self.order[at]));
        clipped.sort_unstable();
        clipped.dedup();
    }

    pub(in crate::models::graph) fn into_prepared(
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
