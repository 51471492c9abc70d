//! Whether a column that is not normal is regressed as it is, by its ranks, or by its logarithm.
//!
//! Groups with different means, or a random walk, make a normal variable look otherwise, and ranks
//! would then bend an effect that was linear. A skewed variable, on which the effects are linear
//! only after a transformation, needs them. A price needs its logarithm, since it both wanders and
//! is skewed. So each column takes the scale on which the regressors tell most about it: the one
//! with the greatest mutual information, `H(column) − H(residuals)`. The entropies `H` are
//! estimated from spacings (Vasicek, 1976).

use faer::Mat;

use crate::control::{Cause, Diagnostic, Error, Remedy, Run};
use crate::data::latent_scale::Expansion;
use crate::data::{Data, Margins, Residuals, replace_by_scores};
use crate::models::graph::constants::LEAST_KEPT_RELIABILITY;
use crate::models::graph::prepare::columns::Decisions;
use crate::numeric::map_jobs;

/// Gives the residuals of some columns.
type Regression<'a> = dyn Fn(&Mat<f64>) -> Result<Mat<f64>, Error> + 'a;

pub(super) struct Scales {
    /// The columns to regress. One that was transformed keeps its standard deviation.
    pub(super) values: Mat<f64>,
    /// The continuous columns that were replaced by their normal scores.
    pub(super) scored: Vec<usize>,
    /// Those that were replaced by their logarithms.
    pub(super) logarithms: Vec<usize>,
    /// The columns that are coarse views of a latent variable. They are scored too.
    pub(super) coarse: Vec<usize>,
    /// The columns that had spikes taken off.
    pub(super) clipped: Vec<usize>,
    ignored_ties: Option<(Vec<usize>, Remedy)>,
}

impl Scales {
    /// `scores` are the `samples` once they are transformed as the `decisions` say.
    pub(super) fn choose(
        samples: &Mat<f64>,
        (scores, decisions): (Mat<f64>, Decisions),
        residuals_of: &Regression<'_>,
        run: &Run<'_>,
    ) -> Result<Self, Error> {
        let mut values = samples.clone();
        for &j in &decisions.coarse {
            replace_by_scores(values.col_as_slice_mut(j), scores.col_as_slice(j));
        }

        let mut scales = Self {
            values,
            scored: Vec::new(),
            logarithms: Vec::new(),
            coarse: decisions.coarse,
            clipped: Vec::new(),
            ignored_ties: decisions.ignored_ties,
        };
        let suspects = match decisions.rank_efficiencies {
            Some(_) => decisions.not_normal,
            None => decisions.scored,
        };
        scales.transform(suspects, &scores, residuals_of, run)?;
        Ok(scales)
    }

    /// Puts each of the `suspects` on its best scale. One whose own residuals are normal stays.
    fn transform(
        &mut self,
        suspects: Vec<usize>,
        scores: &Mat<f64>,
        residuals_of: &Regression<'_>,
        run: &Run<'_>,
    ) -> Result<(), Error> {
        if suspects.is_empty() {
            return Ok(());
        }
        let of = |table: &Mat<f64>, columns: &[usize]| {
            Mat::from_fn(table.nrows(), columns.len(), |row, at| {
                table[(row, columns[at])]
            })
        };
        let values = of(&self.values, &suspects);
        let residuals = residuals_of(&values)?;
        let mut best = vec![f64::INFINITY; self.values.ncols()];
        let mut open = Vec::new();
        let of_values = informations(&values, &residuals, run);
        for at in Margins::new(&residuals, run.par).not_normal() {
            best[suspects[at]] = of_values[at];
            open.push(suspects[at]);
        }

        let is_positive = |&j: &usize| !self.values.col(j).iter().any(|&value| value <= 0.0);
        let positive: Vec<usize> = open.iter().copied().filter(is_positive).collect();
        let logarithms = of(&self.values, &positive).map(|value| value.ln());
        for (columns, rivals, chosen) in [
            (&open, of(scores, &open), &mut self.scored),
            (&positive, logarithms, &mut self.logarithms),
        ] {
            if columns.is_empty() {
                continue;
            }
            let of_rivals = informations(&rivals, &residuals_of(&rivals)?, run);
            for (at, &j) in columns.iter().enumerate() {
                if of_rivals[at] > best[j] {
                    best[j] = of_rivals[at];
                    replace_by_scores(self.values.col_as_slice_mut(j), rivals.col_as_slice(at));
                    chosen.push(j);
                }
            }
        }
        self.scored
            .retain(|j| self.logarithms.binary_search(j).is_err());
        Ok(())
    }

    /// Names the coarse columns, if many had to be taken as continuous.
    pub(super) fn diagnostic(&self, data: &Data) -> Option<Diagnostic> {
        let (columns, remedy) = self.ignored_ties.as_ref()?;
        let variables = columns.iter().map(|&j| data.variable(j));
        Some(Diagnostic::new(Cause::TiesIgnored, &[*remedy]).about(variables))
    }
}

/// Where the covariates or the past predict a coarse column well, it is often stuck at one value,
/// and its residuals no longer follow the latent ones linearly. Refuses a table in which a third of
/// the columns are so, and names any fewer.
pub(super) fn check_coarse(
    data: &Data,
    scales: &Scales,
    residuals: &Residuals,
) -> Result<Option<Diagnostic>, Error> {
    let is_stuck = |&j: &usize| {
        let before = Expansion::coarse(scales.values.col_as_slice(j)).reliability();
        let after = residuals.expansions[j]
            .as_ref()
            .map_or(1.0, Expansion::reliability);
        after < LEAST_KEPT_RELIABILITY * before
    };
    let stuck: Vec<usize> = scales.coarse.iter().copied().filter(is_stuck).collect();
    if stuck.len() < 2 {
        return Ok(None);
    }
    // A bootstrap's draw is not refused where the whole table was not.
    if 3 * stuck.len() >= data.variables() && !data.is_draw() {
        return Err(Error::CoarseResiduals { columns: stuck });
    }
    let variables = stuck.into_iter().map(|j| data.variable(j));
    Ok(Some(
        Diagnostic::new(Cause::CoarseResiduals, &[Remedy::LeaveOutAll]).about(variables),
    ))
}

/// For each column of `values`, its mutual information with the regressors that left these
/// `residuals`.
fn informations(values: &Mat<f64>, residuals: &Mat<f64>, run: &Run<'_>) -> Vec<f64> {
    map_jobs(values.ncols(), run.par, &|j| {
        entropy(values.col_as_slice(j)) - entropy(residuals.col_as_slice(j))
    })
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
