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
//! Each row has [its own](super::products) `P`. For plain values that is `xxᵀ`, and then
//! `Mᵢⱼ = tᵢtⱼ`, where `t = Uᵀx` are the variables' standardised residuals on their neighbours.

use faer::Mat;

use super::products::Products;
use crate::numeric::simd::combine_columns;
use crate::numeric::sparse::Pair;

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
    /// For each degree, `q` and `AU`.
    thresholds: Vec<(&'a Mat<f64>, Mat<f64>)>,
    /// The diagonal of `M`, for each row.
    squares: Mat<f64>,
}

impl<'a> Influence<'a> {
    /// The losses are those under these `latent` correlations.
    pub(super) fn new(
        products: &'a Products,
        directions: &'a Directions,
        latent: &Mat<f64>,
    ) -> Self {
        let mut bias = None;
        let mut thresholds = Vec::new();
        if let Some(losses) = &products.losses {
            let half = directions.applied_to(&losses.bias(latent));
            bias = Some(directions.applied_to(&half.transpose().to_owned()));
            for (degree, influences) in &losses.thresholds {
                let weights = losses.threshold_weights(*degree, latent);
                thresholds.push((influences, directions.applied_to(&weights)));
            }
        }
        let mut influence = Self {
            products,
            directions,
            residuals: directions.applied_to(&products.values),
            bias,
            thresholds,
            squares: Mat::new(),
        };
        let mut squares = Mat::zeros(products.values.nrows(), products.values.ncols());
        for j in 0..squares.ncols() {
            influence.write_entry((j, j), squares.col_as_slice_mut(j));
        }
        influence.squares = squares;
        influence
    }

    /// Each row's influence on the partial correlation of this pair.
    pub(super) fn of(&self, (i, j): Pair) -> Vec<f64> {
        let mut influences = vec![0.0; self.products.values.nrows()];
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

        let Some(losses) = &self.products.losses else {
            return;
        };
        // Subtracts Σₖ Uₖ,end·weight(k) times column k of `matrix`.
        let mut subtract = |matrix: &Mat<f64>, end: usize, weight: &dyn Fn(usize) -> f64| {
            let (variables, entries) = &self.directions.columns[end];
            for (&k, entry) in variables.iter().zip(entries) {
                let weight = entry * weight(k);
                if weight != 0.0 {
                    for (out, value) in out.iter_mut().zip(matrix.col_as_slice(k)) {
                        *out -= weight * value;
                    }
                }
            }
        };
        subtract(&losses.surplus, i, &|k| self.directions.at(k, j));
        for (influences, weights) in &self.thresholds {
            subtract(influences, i, &|k| weights[(k, j)]);
            subtract(influences, j, &|k| weights[(k, i)]);
        }
    }
}
