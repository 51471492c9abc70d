//! Whether a column that is not normal is regressed as it is, or by its ranks.
//!
//! Groups with different means, or a random walk, make a normal variable look otherwise, and ranks
//! would then bend an effect that was linear. A skewed variable, on which the effects are linear
//! only after a transformation, needs them. So each column takes the scale on which the regressors
//! tell more about it: the one with the greater mutual information, `H(column) − H(residuals)`. The
//! entropies `H` are estimated from spacings (Vasicek, 1976).

use faer::Mat;

use crate::control::{Cause, Diagnostic, Error, Remedy, Run};
use crate::data::{Correlation, Data, Margins, replace_by_scores};
use crate::models::graph::prepare::columns;
use crate::models::graph::settings::GraphSearch;
use crate::numeric::map_jobs;

/// Gives the residuals of some columns.
type Regression<'a> = dyn Fn(&Mat<f64>) -> Result<Mat<f64>, Error> + 'a;

pub(super) struct Scales {
    /// The columns to regress. Scores have the standard deviation of the values that they replace.
    pub(super) values: Mat<f64>,
    /// The continuous columns that were replaced by their normal scores.
    pub(super) scored: Vec<usize>,
    /// The columns that are coarse views of a latent variable. They are scored too.
    pub(super) coarse: Vec<usize>,
    /// The columns that had spikes taken off.
    pub(super) clipped: Vec<usize>,
    ignored_ties: Option<(Vec<usize>, Remedy)>,
}

impl Scales {
    pub(super) fn choose(
        samples: &Mat<f64>,
        correlation: Correlation,
        settings: &GraphSearch,
        residuals_of: &Regression<'_>,
        run: &Run<'_>,
    ) -> Result<Self, Error> {
        // The ties among low counts are part of their noise.
        let coarse = settings.counts.then(Vec::new);
        let (scores, decisions) =
            columns::transform(samples, correlation, settings, coarse, run.par);
        let mut values = samples.clone();
        for &j in &decisions.coarse {
            replace_by_scores(values.col_as_slice_mut(j), scores.col_as_slice(j));
        }

        let mut scored = match decisions.rank_efficiencies {
            Some(_) => decisions.not_normal,
            None => decisions.scored,
        };
        if !scored.is_empty() {
            let of = |table: &Mat<f64>| {
                Mat::from_fn(table.nrows(), scored.len(), |row, at| {
                    table[(row, scored[at])]
                })
            };
            let are_better = are_scores_better(&of(samples), &of(&scores), residuals_of, run)?;
            let mut are_better = are_better.into_iter();
            scored.retain(|_| are_better.next() == Some(true));
        }
        for &j in &scored {
            replace_by_scores(values.col_as_slice_mut(j), scores.col_as_slice(j));
        }
        Ok(Self {
            values,
            scored,
            coarse: decisions.coarse,
            clipped: Vec::new(),
            ignored_ties: decisions.ignored_ties,
        })
    }

    /// Names the coarse columns, if many had to be taken as continuous.
    pub(super) fn diagnostic(&self, data: &Data) -> Option<Diagnostic> {
        let (columns, remedy) = self.ignored_ties.as_ref()?;
        let variables = columns.iter().map(|&j| data.variable(j));
        Some(Diagnostic::new(Cause::TiesIgnored, &[*remedy]).about(variables))
    }
}

/// For each column of `values`, whether its `scores` are to be regressed. They never are if its own
/// residuals are normal.
fn are_scores_better(
    values: &Mat<f64>,
    scores: &Mat<f64>,
    residuals_of: &Regression<'_>,
    run: &Run<'_>,
) -> Result<Vec<bool>, Error> {
    let of_values = residuals_of(values)?;
    let not_normal = Margins::new(&of_values, run.par).not_normal();
    if not_normal.is_empty() {
        return Ok(vec![false; values.ncols()]);
    }
    let of_scores = residuals_of(scores)?;
    Ok(map_jobs(values.ncols(), run.par, &|j| {
        let information = |whole: &Mat<f64>, left: &Mat<f64>| {
            entropy(whole.col_as_slice(j)) - entropy(left.col_as_slice(j))
        };
        not_normal.binary_search(&j).is_ok()
            && information(scores, &of_scores) > information(values, &of_values)
    }))
}

/// The mean of `ln(N·(x₍ᵢ₊ₘ₎ − x₍ᵢ₎)/m)` over the `N` sorted values, with `m = √N`.
fn entropy(column: &[f64]) -> f64 {
    let mut sorted: Vec<f64> = column.iter().copied().filter(|x| !x.is_nan()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let reach = sorted.len().isqrt();
    let spacings = sorted.iter().zip(&sorted[reach..]).map(|(a, b)| b - a);
    let logarithms: Vec<f64> = spacings.filter(|gap| *gap > 0.0).map(f64::ln).collect();
    let mean = logarithms.iter().sum::<f64>() / logarithms.len() as f64;
    mean + (sorted.len() as f64 / reach as f64).ln()
}
