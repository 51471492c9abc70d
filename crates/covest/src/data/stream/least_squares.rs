//! Least squares from the sums of products of the regressors and the variables.
//!
//! Taking out the means of the absorbed levels leaves the products `W = P − Σ sₗsₗᵀ/Nₗ`, where `sₗ`
//! are the sums over a level's `Nₗ` rows (Frisch, Waugh and Lovell). The first columns `L` of its
//! Cholesky factor then give the slopes, and what each regressor in turn explains of each variable.

use std::collections::BTreeMap;

use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Mat, MatRef, Par};

use super::block::{Block, level};
use super::census::Levels;
use super::design::Design;
use crate::control::Error;
use crate::data::accumulator::Moments;
use crate::numeric::product;
use crate::numeric::simd::{combine_columns, inner_product};

/// What is left of a column is rounding, once its sum of squares is this share of what it was.
const EXPLAINED: f64 = 1e-12;

/// A regression of all the variables on one design.
pub(crate) struct Regression {
    pub(crate) fit: Fit,
    /// The number of rows that have a residual.
    pub(crate) rows: usize,
    /// Those that have none, since they are alone in their level.
    pub(crate) lone_rows: usize,
    pub(crate) freedom: f64,
    /// For each variable, the sum of the squares of its residuals.
    pub(crate) squares: Vec<f64>,
    /// For each variable, by how much the longest lag lowered that.
    pub(crate) gains: Vec<f64>,
}

/// What it takes to find a row's residuals.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Fit {
    pub(super) design: Design,
    /// For one variable after another, those on each regressor.
    slopes: Vec<f64>,
    /// For each absorbed level of two rows or more, the intercept of each variable.
    intercepts: BTreeMap<u64, Vec<f64>>,
    /// The share of the rows that count, once the design is fitted. The residuals are divided by its
    /// root, so that the design costs them no variance.
    pub(crate) efficiency: f64,
}

impl Regression {
    /// From the `moments` of the expanded rows, and their sums in the absorbed `levels`.
    pub(super) fn new(
        design: Design,
        moments: &Moments,
        Levels(levels): &Levels,
    ) -> Result<Self, Error> {
        let regressors = design.regressors();
        let width = regressors + design.variables;
        let mut products = moments.products_about_zero();
        let totals: Vec<f64> = products
            .diagonal()
            .column_vector()
            .iter()
            .copied()
            .collect();
        for level in levels.values() {
            for (j, sum) in level.sums.iter().enumerate() {
                let mean = sum / level.count as f64;
                for (entry, other) in products.col_as_slice_mut(j).iter_mut().zip(&level.sums) {
                    *entry -= mean * other;
                }
            }
        }
        let (factor, rank) = first_columns_of_factor(&products, regressors, &totals);

        let lone_rows = levels.values().filter(|level| level.count == 1).count();
        let left = moments.samples().saturating_sub(levels.len() + rank);
        if left < 3 {
            return Err(Error::NoFreedom { left });
        }
        let longest_lag = if design.order() > 0 {
            design.per_lag()
        } else {
            0
        };
        let mut squares = Vec::new();
        let mut gains = Vec::new();
        for (column, place) in (regressors..width).enumerate() {
            let explained = factor.row(place);
            let residual = products[(place, place)] - explained.squared_norm_l2();
            if totals[place] > 0.0 && residual <= EXPLAINED * totals[place] {
                return Err(Error::NoResidual { column });
            }
            squares.push(residual);
            gains.push(explained.get(regressors - longest_lag..).squared_norm_l2());
        }

        let (triangle, below) = factor.as_ref().split_at_row(regressors);
        let mut slopes = below.transpose().to_owned();
        solve_upper_triangular_in_place(triangle.transpose(), slopes.as_mut(), Par::Seq);
        let mut intercepts = BTreeMap::new();
        for (&key, level) in levels.iter().filter(|(_, level)| level.count > 1) {
            let (of_regressors, of_variables) = level.sums.split_at(regressors);
            let intercept = |(j, sum): (usize, &f64)| {
                (sum - inner_product(slopes.col_as_slice(j), of_regressors)) / level.count as f64
            };
            intercepts.insert(
                key,
                of_variables.iter().enumerate().map(intercept).collect(),
            );
        }
        let rows = moments.samples() - lone_rows;
        Ok(Self {
            fit: Fit {
                slopes: slopes
                    .col_iter()
                    .flat_map(|column| column.iter().copied())
                    .collect(),
                design,
                intercepts,
                // The mean's degree of freedom is counted later, as for any table.
                efficiency: (left + 1) as f64 / rows as f64,
            },
            rows,
            lone_rows,
            freedom: left as f64,
            squares,
            gains,
        })
    }
}

/// The first `count` columns of the Cholesky factor of `products`, and their rank. A regressor that
/// the earlier ones explain, beside its sum of squares in `totals`, gets a column of the identity,
/// and so the slope 0.
fn first_columns_of_factor(products: &Mat<f64>, count: usize, totals: &[f64]) -> (Mat<f64>, usize) {
    let mut factor = Mat::zeros(products.nrows(), count);
    let mut explained = vec![0.0; products.nrows()];
    let mut kept = Vec::new();
    for j in 0..count {
        let weights: Vec<f64> = kept.iter().map(|&k| factor[(j, k)]).collect();
        combine_columns(&mut explained, &factor, &kept, &weights);
        let pivot = products[(j, j)] - explained[j];
        if pivot <= EXPLAINED * totals[j] {
            factor[(j, j)] = 1.0;
            continue;
        }
        for i in j..products.nrows() {
            factor[(i, j)] = (products[(i, j)] - explained[i]) / pivot.sqrt();
        }
        kept.push(j);
    }
    (factor, kept.len())
}

impl Fit {
    /// Replaces the variables of a `block` by their residuals, and leaves out the rows that have
    /// none.
    pub(super) fn subtract_from(&self, block: &mut Block) {
        let n = self.design.variables;
        let expanded = self.design.expand(block);
        let (regressors, variables) = expanded
            .values
            .as_ref()
            .split_at_col(self.design.regressors());
        let slopes = MatRef::from_column_major_slice(&self.slopes, regressors.ncols(), n);
        let fitted = product(regressors, slopes, Par::Seq);

        let intercepts_of =
            |(at, &label): (usize, &f64)| Some((at, self.intercepts.get(&level(label))?));
        let kept: Vec<(usize, &Vec<f64>)> = (expanded.labels.iter().enumerate())
            .filter_map(intercepts_of)
            .collect();
        let rows: Vec<usize> = kept.iter().map(|&(at, _)| expanded.rows[at]).collect();
        block.keep(&rows);
        let scale = self.efficiency.sqrt().recip();
        for j in 0..n {
            for (value, &(at, intercepts)) in block.values.col_as_slice_mut(j).iter_mut().zip(&kept)
            {
                *value = (variables[(at, j)] - fitted[(at, j)] - intercepts[j]) * scale;
            }
        }
    }
}
