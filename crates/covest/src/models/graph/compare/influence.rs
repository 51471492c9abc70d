//! What each row adds to a partial correlation: its influence function.
//!
//! Let `C` be a precision matrix, and `U` the same with each column divided by the root of its
//! diagonal entry. If the correlations change by `P`, and `M = UᵀPU`, then the partial correlation
//! `ρᵢⱼ` changes, to first order, by
//!
//! ```text
//! Mᵢⱼ + ρᵢⱼ(Mᵢᵢ + Mⱼⱼ)/2.
//! ```
//!
//! For a row `x` of standardised values, `P = xxᵀ`. Then `Mᵢⱼ = tᵢtⱼ`, where `t = Uᵀx` are the
//! variables' standardised residuals on their neighbours.
//!
//! Coarse answers and gaps weaken the products `xᵢxⱼ`, and do so unequally in groups whose answers
//! or gaps are not alike. So off its diagonal `P` is `yyᵀ − B`. Here `y` is `x` disattenuated, with 0
//! for a gap, and `B` is the bias that is left: the expected `yyᵀ`, less the latent correlations.

use faer::Mat;

use crate::data::latent_scale::Expansion;
use crate::data::{overlaps, unit};
use crate::models::graph::prepare::Rows;
use crate::numeric::simd::combine_columns;
use crate::numeric::sparse::Pair;

/// The rows of one group, whatever the precision matrix.
pub(super) struct Products {
    /// `y`.
    values: Mat<f64>,
    /// `None` if there is no coarse column and no gap.
    losses: Option<Losses>,
}

struct Losses {
    expansions: Vec<Expansion>,
    /// The share of the rows that have both of a pair.
    shared: Mat<f64>,
    /// What `x` was multiplied by, to give `y`.
    gains: Vec<f64>,
}

impl Products {
    pub(super) fn new(rows: &Rows<'_>) -> Self {
        let (count, n) = rows.values.shape();
        let mut values = (rows.values).map(|&value| if value.is_nan() { 0.0 } else { value });
        let has_losses = rows.expansions.is_some() || !rows.values.is_all_finite();
        let losses = has_losses.then(|| {
            let continuous = || vec![Expansion::continuous(); n];
            let expansions = rows.expansions.clone().unwrap_or_else(continuous);
            let shared = overlaps(&rows.values) / count as f64;
            let gain = |j: usize| unit(expansions[j].reliability().sqrt() * shared[(j, j)]).recip();
            Losses {
                gains: (0..n).map(gain).collect(),
                expansions,
                shared,
            }
        });

        // Weights and winsorising have moved the mean squares away from 1.
        for j in 0..n {
            let (known, gain) = match &losses {
                Some(losses) => (losses.shared[(j, j)], losses.gains[j]),
                None => (1.0, 1.0),
            };
            let spread = values.col(j).norm_l2() / (known * count as f64).sqrt();
            for value in values.col_as_slice_mut(j) {
                *value *= gain / unit(spread);
            }
        }
        Self { values, losses }
    }

    pub(super) fn row_count(&self) -> usize {
        self.values.nrows()
    }

    /// The standardised values, times a constant for each column, with 0 for a gap.
    pub(super) fn values(&self) -> &Mat<f64> {
        &self.values
    }
}

impl Losses {
    /// `B`, if these are the `latent` correlations.
    fn bias(&self, latent: &Mat<f64>) -> Mat<f64> {
        Mat::from_fn(latent.nrows(), latent.ncols(), |i, j| {
            if i == j {
                return 0.0;
            }
            let observed =
                self.expansions[i].observed_correlation(&self.expansions[j], latent[(i, j)]);
            observed * self.shared[(i, j)] * self.gains[i] * self.gains[j] - latent[(i, j)]
        })
    }

    /// The share of `yⱼ²` that is not `Pⱼⱼ`, whose mean must be 1.
    fn surplus(&self, j: usize) -> f64 {
        1.0 - unit(self.gains[j].powi(2) * self.shared[(j, j)]).recip()
    }
}

/// The columns of `U`.
pub(super) struct Directions {
    /// For each, the rows of its entries in increasing order, and their values.
    columns: Vec<(Vec<usize>, Vec<f64>)>,
}

impl Directions {
    pub(super) fn new(precision: &Mat<f64>) -> Self {
        let n = precision.nrows();
        let column = |j: usize| {
            let scale = precision[(j, j)].sqrt().recip();
            let entries = (0..n).filter(|&i| precision[(i, j)] != 0.0);
            entries.map(|i| (i, precision[(i, j)] * scale)).unzip()
        };
        Self {
            columns: (0..n).map(column).collect(),
        }
    }

    fn at(&self, i: usize, j: usize) -> f64 {
        let (rows, values) = &self.columns[j];
        rows.binary_search(&i).map_or(0.0, |at| values[at])
    }

    pub(super) fn partial_correlation(&self, (i, j): Pair) -> f64 {
        0.0 - self.at(i, j) / self.at(i, i)
    }

    /// `matrix·U`.
    fn applied_to(&self, matrix: &Mat<f64>) -> Mat<f64> {
        let mut image = Mat::zeros(matrix.nrows(), self.columns.len());
        for (j, (rows, values)) in self.columns.iter().enumerate() {
            combine_columns(image.col_as_slice_mut(j), matrix, rows, values);
        }
        image
    }
}

/// The influence of one group's rows, around one precision matrix.
pub(super) struct Influence<'a> {
    products: &'a Products,
    directions: &'a Directions,
    /// `t = Uᵀy`, for each row.
    residuals: Mat<f64>,
    /// `UᵀBU`.
    bias: Option<Mat<f64>>,
    /// The diagonal of `M`, for each row.
    squares: Mat<f64>,
}

impl<'a> Influence<'a> {
    /// The bias is that under these `latent` correlations. It moves all of a group's rows alike, so
    /// it can be left out where only their spread is wanted.
    pub(super) fn new(
        products: &'a Products,
        directions: &'a Directions,
        latent: Option<&Mat<f64>>,
    ) -> Self {
        let bias = (products.losses.as_ref().zip(latent)).map(|(losses, latent)| {
            let half = directions.applied_to(&losses.bias(latent));
            directions.applied_to(&half.transpose().to_owned())
        });
        let mut influence = Self {
            products,
            directions,
            residuals: directions.applied_to(&products.values),
            bias,
            squares: Mat::new(),
        };
        let mut squares = Mat::zeros(products.row_count(), products.values.ncols());
        for j in 0..squares.ncols() {
            influence.write_entry((j, j), squares.col_as_slice_mut(j));
        }
        influence.squares = squares;
        influence
    }

    /// Each row's influence on the partial correlation of this pair.
    pub(super) fn of(&self, (i, j): Pair) -> Vec<f64> {
        let mut influences = vec![0.0; self.products.row_count()];
        self.write_entry((i, j), &mut influences);
        let half_partial = 0.5 * self.directions.partial_correlation((i, j));
        if half_partial != 0.0 {
            let squares = (self.squares.col_as_slice(i).iter()).zip(self.squares.col_as_slice(j));
            for (influence, (first, second)) in influences.iter_mut().zip(squares) {
                *influence += half_partial * (first + second);
            }
        }
        influences
    }

    /// Writes each row's `Mᵢⱼ`.
    fn write_entry(&self, (i, j): Pair, out: &mut [f64]) {
        let bias = self.bias.as_ref().map_or(0.0, |bias| bias[(i, j)]);
        let residuals = (self.residuals.col_as_slice(i).iter()).zip(self.residuals.col_as_slice(j));
        for (out, (first, second)) in out.iter_mut().zip(residuals) {
            *out = first * second - bias;
        }

        // The diagonal of yyᵀ is too large, which matters for each variable that both depend on.
        let Some(losses) = &self.products.losses else {
            return;
        };
        let (variables, entries) = &self.directions.columns[i];
        for (&k, entry) in variables.iter().zip(entries) {
            let weight = entry * self.directions.at(k, j) * losses.surplus(k);
            if weight != 0.0 {
                for (out, value) in out.iter_mut().zip(self.products.values.col_as_slice(k)) {
                    *out -= weight * value * value;
                }
            }
        }
    }
}
