//! From the data to the correlations that are tested: tames the columns and weights the rows, each
//! only where needed.

use faer::{Mat, Par};

use super::local::residuals;
use super::outcome::Transformations;
use super::sample::Sample;
use super::tails::{self, Tails};
use crate::control::{Budget, Cause, Diagnostic, Error, Remedy, Setting};
use crate::data::{Correlation, Data, Gram, Margins, Preparation, overlaps, unit};
use crate::models::nearest::repair;
use crate::numeric::sparse::Adjacency;

/// The variance of a transformed Spearman or Kendall correlation near 0, over that of Pearson's:
/// `π²/9`.
const RANK_INFLATION: f64 = 1.097;
/// The [excess](Sample::excess) of rank correlations, times `√N`.
const RANK_EXCESS: f64 = 0.3;
/// A polychoric correlation has heavier tails than its variance suggests, the more so the fewer the
/// answers.
const BLUR_MARGIN: f64 = 1.25;
/// Rows are plainly dependent when the columns' mean squared autocorrelation exceeds this, and 12
/// over their number.
const DEPENDENT: f64 = 0.04;

/// What may be done to the samples.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Treatment {
    /// Pearson's correlations are taken as they are.
    Plain,
    /// Rank correlations are taken as they are, and trusted less under heavy tails.
    Ranks,
    /// So are polychoric ones. Ordinal answers blur a variable as noise would.
    Latent,
    Scores,
    /// Ranks do not commute with added noise, so stray values are only pulled in.
    Clipping,
}

/// The samples, with their columns in the order of the search.
pub(super) struct Rows<'a> {
    data: &'a Data,
    order: &'a [usize],
    treatment: Treatment,
    preparation: Preparation,
    /// Tamed, and of mean 0 and variance 1 under the weights.
    values: Mat<f64>,
    has_gaps: bool,
    /// The columns that were tamed, or else that are not normal; in the data's order.
    marked: Vec<usize>,
    tails: Option<Tails>,
    /// For polychoric correlations, the variance that each column's coarseness adds, as a share of
    /// its own.
    blur: Option<Vec<f64>>,
    /// The standard deviations that take a result to the data's units, in the data's order.
    pub(super) sd: Vec<f64>,
    /// What is to be said of the correlations that were last formed.
    repairs: Vec<Diagnostic>,
    par: Par,
}

impl<'a> Rows<'a> {
    pub(super) fn new(
        data: &'a Data,
        order: &'a [usize],
        is_robust: bool,
        has_noise: bool,
        par: Par,
    ) -> Option<Self> {
        let (samples, preparation) = data.source.as_ref()?;
        let treatment = match (preparation.correlation, is_robust, has_noise) {
            (Correlation::Pearson, false, _) => Treatment::Plain,
            (Correlation::Pearson, true, false) => Treatment::Scores,
            (Correlation::Pearson, true, true) => Treatment::Clipping,
            (Correlation::Polychoric, ..) => Treatment::Latent,
            _ => Treatment::Ranks,
        };
        let margins = Margins::new(samples, par);
        let (mut marked, mut sd) = (margins.not_normal(), data.sd.clone());
        let tamed = match treatment {
            Treatment::Plain => samples.as_ref().clone(),
            Treatment::Ranks | Treatment::Latent => margins.scored(order),
            Treatment::Scores => margins.scored(&marked),
            Treatment::Clipping => {
                let clipped;
                (clipped, marked) = margins.clipped(&marked);
                clipped
            }
        };
        let values = Mat::from_fn(tamed.nrows(), order.len(), |row, at| {
            tamed[(row, order[at])]
        });
        let (has_gaps, preparation, repairs) = (
            data.mean_overlap.is_some(),
            *preparation,
            data.diagnostics(),
        );
        let mut rows = Self {
            data,
            order,
            treatment,
            preparation,
            values,
            has_gaps,
            marked,
            tails: None,
            blur: (treatment == Treatment::Latent).then(|| {
                order
                    .iter()
                    .map(|&j| BLUR_MARGIN * (margins.reliability(j).recip() - 1.0))
                    .collect()
            }),
            sd: Vec::new(),
            repairs,
            par,
        };
        let spreads = rows.standardize();
        if treatment == Treatment::Clipping {
            order
                .iter()
                .zip(spreads)
                .filter(|(j, _)| rows.marked.contains(j))
                .for_each(|(&j, spread)| sd[j] = spread);
        }
        rows.sd = sd;
        rows.tails = tails::measure(&rows.values, par);
        Some(rows)
    }

    fn weights(&self) -> Option<&[f64]> {
        let is_weighted = matches!(self.treatment, Treatment::Scores | Treatment::Clipping);
        self.tails
            .as_ref()
            .filter(|_| is_weighted)
            .map(|tails| &tails.weights[..])
    }

    /// Gives what each column was divided by.
    fn standardize(&mut self) -> Vec<f64> {
        let weights = self
            .weights()
            .map_or_else(|| vec![1.0; self.values.nrows()], <[f64]>::to_vec);
        let standardize = |j: usize| {
            let column = self.values.col_as_slice_mut(j);
            let known = || {
                column
                    .iter()
                    .zip(&weights)
                    .filter(|(value, _)| !value.is_nan())
            };
            let total: f64 = known().map(|(_, weight)| weight).sum();
            let mean = if self.preparation.assume_centered {
                0.0
            } else {
                known().map(|(value, weight)| value * weight).sum::<f64>() / total
            };
            let sd = (known()
                .map(|(value, weight)| weight * (value - mean).powi(2))
                .sum::<f64>()
                / total)
                .sqrt();
            column
                .iter_mut()
                .for_each(|value| *value = (*value - mean) / unit(sd));
            sd
        };
        (0..self.order.len()).map(standardize).collect()
    }

    /// The correlations under the present weights.
    pub(super) fn sample(&mut self, budget: &Budget) -> Result<Sample, Error> {
        let (count, n) = self.values.shape();
        let is_robust = matches!(self.treatment, Treatment::Scores | Treatment::Clipping);
        let mut sample = Sample::plain(Gram::Stored(Mat::new()), count as f64);
        if is_robust && (self.tails.is_some() || !self.marked.is_empty()) {
            self.standardize();
            let roots: Vec<f64> = self.weights().map_or_else(
                || vec![1.0; count],
                |weights| weights.iter().map(|weight| weight.sqrt()).collect(),
            );
            let weighted = Mat::from_fn(count, n, |row, j| self.values[(row, j)] * roots[row]);
            // Where gaps depend on the values, the mean of those that are known is not yet the
            // mean.
            let is_centered =
                self.preparation.assume_centered || !(self.preparation.em && self.has_gaps);
            let summary = Data::summarize(
                weighted.as_ref(),
                self.preparation.assume_centered(is_centered),
                budget,
                self.par,
            )?;
            let summary = repair(summary, self.preparation, budget, self.par)?;
            let skewness = |j: usize| {
                let known = || {
                    weighted
                        .col_as_slice(j)
                        .iter()
                        .filter(|value| !value.is_nan())
                };
                known()
                    .map(|value| (value / summary.sd[j]).powi(3))
                    .sum::<f64>()
                    / known().count() as f64
            };
            (sample.skewness, self.repairs) =
                (Some((0..n).map(skewness).collect()), summary.diagnostics());
            sample.correlation = summary.correlation;
            sample.count /= self
                .tails
                .as_ref()
                .map_or(1.0, |tails| tails.weighted_inflation);
        } else {
            sample.correlation = self.data.correlation.reordered(self.order);
        }
        if self.treatment == Treatment::Ranks {
            sample.count /=
                RANK_INFLATION * self.tails.as_ref().map_or(1.0, |tails| tails.inflation);
            sample.excess = Some(vec![RANK_EXCESS / (count as f64).sqrt(); n]);
        }
        if let Some(blur) = &self.blur {
            sample.count /= self.tails.as_ref().map_or(1.0, |tails| tails.inflation);
            let skewness = |j: usize| {
                let known = || {
                    self.values
                        .col_as_slice(j)
                        .iter()
                        .filter(|value| !value.is_nan())
                };
                known().map(|value| value.powi(3)).sum::<f64>() / known().count() as f64
            };
            (sample.excess, sample.skewness) =
                (Some(blur.clone()), Some((0..n).map(skewness).collect()));
        }
        if self.has_gaps {
            let (shared, count) = (overlaps(&self.values), count as f64);
            let excess = sample.excess.get_or_insert_with(|| vec![0.0; n]);
            (0..n).for_each(|i| excess[i] = (1.0 + excess[i]) * count / shared[(i, i)] - 1.0);
            sample.scarcity = Some(Mat::from_fn(n, n, |i, j| {
                (shared[(i, i)] * shared[(j, j)] / (count * shared[(i, j)])).max(1.0)
            }));
        }
        Ok(sample)
    }

    pub(super) fn has_heavy_tails(&self) -> bool {
        self.tails.is_some()
    }

    /// Measures the tails again, on what `graph` leaves unexplained, which shows them better. Says
    /// whether the [`sample`](Self::sample) may have changed.
    pub(super) fn reweigh(&mut self, sample: &Sample, graph: &Adjacency) -> bool {
        // With gaps, few residuals could be formed.
        if self.has_gaps || self.treatment == Treatment::Plain {
            return false;
        }
        let tails = tails::measure(&residuals(sample, graph, &self.values, self.par), self.par);
        std::mem::replace(&mut self.tails, tails).is_some() || self.tails.is_some()
    }

    pub(super) fn transformations(&self) -> Transformations {
        let mut transformations = Transformations::default();
        match self.treatment {
            Treatment::Plain | Treatment::Ranks | Treatment::Latent => {}
            Treatment::Scores => transformations.normal_scores.clone_from(&self.marked),
            Treatment::Clipping => transformations.clipped.clone_from(&self.marked),
        }
        if self.weights().is_some() {
            transformations.tail_freedom = self.tails.as_ref().map(|tails| tails.freedom);
        }
        transformations
    }

    /// What was done, and what should worry the user.
    pub(super) fn diagnostics(&self) -> Vec<Diagnostic> {
        let mut found = self.repairs.clone();
        let marked = self.marked.iter().map(|&j| self.data.variable(j));
        match self.treatment {
            Treatment::Plain if self.tails.is_some() || !self.marked.is_empty() => {
                found.push(
                    Diagnostic::new(Cause::NotGaussian, &[Remedy::Use(Setting::ROBUST)])
                        .about(marked),
                );
            }
            Treatment::Scores if !self.marked.is_empty() => {
                found.push(Diagnostic::new(Cause::NormalScores, &[]).about(marked))
            }
            Treatment::Clipping if !self.marked.is_empty() => {
                found.push(Diagnostic::new(Cause::Clipped, &[]).about(marked))
            }
            _ => {}
        }
        if let (Some(tails), Some(_)) = (&self.tails, self.weights()) {
            found.push(Diagnostic::new(Cause::RowsWeighted(tails.freedom), &[]));
        }
        let squared = self.squared_autocorrelation();
        if squared > DEPENDENT.max(12.0 / self.values.nrows() as f64) {
            found.push(Diagnostic::new(Cause::DependentRows(squared.sqrt()), &[]));
        }
        found
    }

    /// Between consecutive rows, in the mean over the columns.
    fn squared_autocorrelation(&self) -> f64 {
        let squared = |j: usize| {
            let pairs = || {
                self.values
                    .col_as_slice(j)
                    .windows(2)
                    .filter(|pair| !(pair[0] * pair[1]).is_nan())
            };
            let squares = 0.5
                * pairs()
                    .map(|pair| pair[0] * pair[0] + pair[1] * pair[1])
                    .sum::<f64>();
            (pairs().map(|pair| pair[0] * pair[1]).sum::<f64>() / unit(squares)).powi(2)
        };
        (0..self.values.ncols()).map(squared).sum::<f64>() / self.values.ncols() as f64
    }
}
