//! What each row adds to the correlations: a matrix `P` whose mean over the rows estimates them.
//!
//! For a row `x` of standardised values, `P = xxᵀ`. Coarse answers and gaps weaken those products,
//! and do so unequally in groups whose answers or gaps are not alike. Then, off the diagonal,
//!
//! ```text
//! Pᵢⱼ = yᵢyⱼ − Bᵢⱼ − Σₖ (Aᵢⱼ⁽ᵏ⁾qᵢ⁽ᵏ⁾ + Aⱼᵢ⁽ᵏ⁾qⱼ⁽ᵏ⁾),        Aᵢⱼ⁽ᵏ⁾ = Rᵢⱼᵏ·aⱼₖ/aⱼ₁
//! ```
//!
//! | Term | Meaning |
//! |---|---|
//! | `y` | `x` disattenuated, with 0 for a gap |
//! | `B` | the bias that is left: the expected `yyᵀ`, less the latent correlations `R` |
//! | `q⁽ᵏ⁾` | the [row's influence on the thresholds](Expansion::threshold_influence), and so on `B` |
//! | `aⱼₖ` | the Hermite coefficients of column `j` |
//!
//! The sum is over the [`DEGREES`]. The first degree acts as a change of variance would, so it
//! stands on the diagonal: `Pᵢᵢ = 1 + 2qᵢ⁽¹⁾`, which for a continuous column is `xᵢ²`.

use faer::Mat;

use crate::data::latent_scale::Expansion;
use crate::data::{overlaps, unit};
use crate::models::graph::prepare::Rows;

/// Without them, the variance of the total strength of skewed answers is overstated by up to a
/// fifth. Further ones change it by a few per cent.
const DEGREES: [usize; 2] = [2, 3];

/// The rows of one group.
pub(super) struct Products {
    /// `y`.
    pub(super) values: Mat<f64>,
    /// `None` if there is no coarse column and no gap.
    pub(super) losses: Option<Losses>,
}

pub(super) struct Losses {
    expansions: Vec<Expansion>,
    /// The share of the rows that have both of a pair.
    shared: Mat<f64>,
    /// What `x` was multiplied by, to give `y`.
    gains: Vec<f64>,
    /// For each row and column, `yⱼ² − Pⱼⱼ`.
    pub(super) surplus: Mat<f64>,
    /// For each degree, with `q` for each row and column. It is empty if no column has thresholds.
    pub(super) thresholds: Vec<(usize, Mat<f64>)>,
}

impl Products {
    pub(super) fn new(rows: &Rows<'_>) -> Self {
        // Weights and winsorising have moved the mean squares away from 1.
        let mut values = rows.values.clone();
        for j in 0..values.ncols() {
            let column = values.col_as_slice_mut(j);
            let known = || column.iter().filter(|value| !value.is_nan());
            let mean_square =
                known().map(|value| value * value).sum::<f64>() / known().count() as f64;
            let spread = unit(mean_square.sqrt());
            for value in column {
                *value = if value.is_nan() { 0.0 } else { *value / spread };
            }
        }
        let has_losses = rows.expansions().is_some() || !rows.values.is_all_finite();
        let losses = has_losses.then(|| Losses::disattenuate(&mut values, rows));
        Self { values, losses }
    }
}

impl Losses {
    /// Turns the `values` of these `rows` from `x` into `y`.
    fn disattenuate(values: &mut Mat<f64>, rows: &Rows<'_>) -> Self {
        let (count, n) = values.shape();
        let continuous = || vec![Expansion::continuous(); n];
        let expansions = rows.expansions().map_or_else(continuous, <[_]>::to_vec);
        let shared = overlaps(&rows.values) / count as f64;
        let gain = |j: usize| unit(expansions[j].reliability().sqrt() * shared[(j, j)]).recip();
        let gains: Vec<f64> = (0..n).map(gain).collect();

        let mut surplus = Mat::zeros(count, n);
        let mut thresholds = Vec::new();
        if expansions.iter().any(Expansion::has_thresholds) {
            thresholds.extend(DEGREES.map(|degree| (degree, Mat::zeros(count, n))));
        }
        for (j, expansion) in expansions.iter().enumerate() {
            let known = unit(shared[(j, j)]);
            let mut diagonal: Vec<f64> = values.col(j).iter().map(|x| x * x).collect();
            if expansion.has_thresholds() {
                let levels = levels(rows.samples_at(j));
                let first = expansion.threshold_influence(1);
                for (row, level) in levels.iter().enumerate() {
                    diagonal[row] = level.map_or(0.0, |level| 1.0 + 2.0 * first[level]);
                }
                for (degree, influences) in &mut thresholds {
                    let of_levels = expansion.threshold_influence(*degree);
                    for (row, level) in levels.iter().enumerate() {
                        influences[(row, j)] = level.map_or(0.0, |level| of_levels[level] / known);
                    }
                }
            }
            for (row, value) in values.col_as_slice_mut(j).iter_mut().enumerate() {
                *value *= gains[j];
                surplus[(row, j)] = *value * *value - diagonal[row] / known;
            }
        }
        Self {
            expansions,
            shared,
            gains,
            surplus,
            thresholds,
        }
    }

    /// `B`, if these are the `latent` correlations.
    pub(super) fn bias(&self, latent: &Mat<f64>) -> Mat<f64> {
        off_diagonal(latent.nrows(), |i, j| {
            let observed =
                self.expansions[i].observed_correlation(&self.expansions[j], latent[(i, j)]);
            observed * self.shared[(i, j)] * self.gains[i] * self.gains[j] - latent[(i, j)]
        })
    }

    /// `A` of this `degree`, likewise.
    pub(super) fn threshold_weights(&self, degree: usize, latent: &Mat<f64>) -> Mat<f64> {
        off_diagonal(latent.nrows(), |i, j| {
            latent[(i, j)].powi(degree as i32) * self.expansions[j].relative_coefficient(degree)
        })
    }
}

fn off_diagonal(n: usize, entry: impl Fn(usize, usize) -> f64) -> Mat<f64> {
    Mat::from_fn(n, n, |i, j| if i == j { 0.0 } else { entry(i, j) })
}

/// The position of each known value among the column's distinct ones.
fn levels(column: &[f64]) -> Vec<Option<usize>> {
    let mut distinct: Vec<f64> = column
        .iter()
        .copied()
        .filter(|value| !value.is_nan())
        .collect();
    distinct.sort_unstable_by(f64::total_cmp);
    distinct.dedup();
    let level =
        |value: &f64| (!value.is_nan()).then(|| distinct.partition_point(|other| other < value));
    column.iter().map(level).collect()
}
