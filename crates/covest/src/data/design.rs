//! Least squares on covariates, without a dense matrix of indicators.
//!
//! The categorical covariates are *absorbed*: their effects are found by conjugate gradients, at a
//! cost that is linear in the rows however many levels there are (Gaure, 2013). The numeric ones
//! are then freed of those, and made orthonormal. By the theorem of Frisch, Waugh and Lovell, a
//! column's residual is what is left after both steps.

use std::collections::HashMap;

use faer::{Mat, Par};

use super::covariate::{Covariate, Values};
use crate::numeric::conjugate_gradient::{self, LinearSystem};
use crate::numeric::simd::inner_product;
use crate::numeric::{hermitian_product, map_jobs, sort_by_number};

/// What is left of a column is rounding, once its norm is this share of the column's.
const EXPLAINED: f64 = 1e-8;
/// The relative accuracy of the absorbed effects, and the most steps towards it.
const TOL: f64 = 1e-12;
const MAX_STEPS: usize = 2_000;

/// A categorical covariate without gaps, whose levels are numbered from 0.
struct Categories {
    of_row: Vec<usize>,
    sizes: Vec<usize>,
}

impl Categories {
    fn new(labels: impl Iterator<Item = usize>) -> Self {
        let mut levels = HashMap::new();
        let mut of_row = Vec::new();
        let mut sizes = Vec::new();
        for label in labels {
            let level = *levels.entry(label).or_insert(sizes.len());
            if level == sizes.len() {
                sizes.push(0);
            }
            sizes[level] += 1;
            of_row.push(level);
        }
        Self { of_row, sizes }
    }

    /// Whether each of these levels lies within one of `other`'s, as persons do within sites.
    fn refines(&self, other: &Self) -> bool {
        let mut outer = vec![None; self.sizes.len()];
        (self.of_row.iter().zip(&other.of_row))
            .all(|(&own, &level)| *outer[own].get_or_insert(level) == level)
    }
}

/// An intercept and some covariates, on a fixed list of rows.
pub(crate) struct Design {
    /// The one with the most levels comes first. The intercept is one with a single level.
    categories: Vec<Categories>,
    /// Orthonormal, and orthogonal to the categories.
    basis: Vec<Vec<f64>>,
}

impl Design {
    /// The design of `count` rows, at all of which the `covariates` are known.
    pub(crate) fn new(count: usize, covariates: &[Covariate]) -> Self {
        let mut categories = vec![Categories::new(std::iter::repeat_n(0, count))];
        let mut numbers = Vec::new();
        for covariate in covariates {
            match &covariate.values {
                Values::Numbers(values) => numbers.push(values.clone()),
                Values::Levels(of) => {
                    categories.push(Categories::new(of.iter().flatten().copied()))
                }
            }
        }
        Self::from_parts(categories, numbers)
    }

    /// Leaves out whatever the rest implies.
    fn from_parts(mut categories: Vec<Categories>, numbers: Vec<Vec<f64>>) -> Self {
        let mut design = Self {
            categories: Vec::new(),
            basis: Vec::new(),
        };
        sort_by_number(&mut categories, |next| -(next.sizes.len() as f64));
        for next in categories {
            if !design.categories.iter().any(|finer| finer.refines(&next)) {
                design.categories.push(next);
            }
        }
        for mut column in numbers {
            design.subtract_fit(&mut column);
            let norm = inner_product(&column, &column).sqrt();
            if norm > 0.0 {
                // A second pass restores the orthogonality that cancellation cost.
                design.subtract_fit(&mut column);
                let scaled = column.iter().map(|value| value / norm);
                design.basis.push(scaled.collect());
            }
        }
        design
    }

    /// The same covariates on some of the rows.
    fn restricted(&self, rows: &[usize]) -> Self {
        let levels = |all: &Categories| Categories::new(rows.iter().map(|&row| all.of_row[row]));
        let numbers = |all: &Vec<f64>| rows.iter().map(|&row| all[row]).collect();
        Self::from_parts(
            self.categories.iter().map(levels).collect(),
            self.basis.iter().map(numbers).collect(),
        )
    }

    pub(crate) fn row_count(&self) -> usize {
        self.categories[0].of_row.len()
    }

    /// The residuals' degrees of freedom. Crossed categories that fall into unconnected parts
    /// leave a few more.
    pub(crate) fn freedom(&self) -> f64 {
        let levels = |categories: &Categories| categories.sizes.len().saturating_sub(1);
        let rank = 1 + self.categories.iter().map(levels).sum::<usize>() + self.basis.len();
        self.row_count().saturating_sub(rank) as f64
    }

    /// Each row's level of the covariate that has the most, and their number.
    pub(crate) fn finest(&self) -> (&[usize], usize) {
        (&self.categories[0].of_row, self.categories[0].sizes.len())
    }

    /// The sum of the hat matrix's entries for these `pairs` of rows. Of the categorical
    /// covariates, only the finest counts.
    pub(crate) fn leverage(&self, pairs: &[(usize, usize)]) -> f64 {
        let Categories { of_row, sizes } = &self.categories[0];
        let within = pairs.iter().filter(|&&(a, b)| of_row[a] == of_row[b]);
        let mut sum: f64 = within
            .map(|&(a, _)| (sizes[of_row[a]] as f64).recip())
            .sum();
        for column in &self.basis {
            sum += pairs
                .iter()
                .map(|&(a, b)| column[a] * column[b])
                .sum::<f64>();
        }
        sum
    }

    /// Replaces a complete column by its residuals, or by zeros if those are only rounding.
    fn subtract_fit(&self, column: &mut [f64]) {
        // Shifting by the first value keeps an offset from costing digits.
        let first = column.first().copied().unwrap_or(0.0);
        for value in column.iter_mut() {
            *value -= first;
        }
        let before = inner_product(column, column);
        Absorption::new(&self.categories).subtract_effects(column);
        for direction in &self.basis {
            let slope = inner_product(direction, column);
            for (value, along) in column.iter_mut().zip(direction) {
                *value -= slope * along;
            }
        }
        if inner_product(column, column) <= EXPLAINED * EXPLAINED * before {
            column.fill(0.0);
        }
    }

    /// Replaces the `columns` by their residuals, on the rows where all are known, and gives the
    /// degrees of freedom. The other rows become NaN, and so does one that is left alone in its
    /// level, since its residual is 0 whatever its value.
    pub(crate) fn residualize(&self, columns: &mut [Vec<f64>]) -> f64 {
        let is_known = |&row: &usize| columns.iter().all(|column| !column[row].is_nan());
        let mut rows: Vec<usize> = (0..self.row_count()).filter(is_known).collect();
        if rows.len() == self.row_count() {
            for column in columns {
                self.subtract_fit(column);
            }
            return self.freedom();
        }
        for Categories { of_row, .. } in &self.categories {
            keep_accompanied(&mut rows, |row| of_row[row]);
        }
        let design = self.restricted(&rows);
        for column in columns {
            let mut known: Vec<f64> = rows.iter().map(|&row| column[row]).collect();
            design.subtract_fit(&mut known);
            column.fill(f64::NAN);
            for (&row, value) in rows.iter().zip(known) {
                column[row] = value;
            }
        }
        design.freedom()
    }

    /// Each column's residuals, scaled so that the covariates cost them no variance. Gives also the
    /// mean *efficiency*: the share of a column's rows that count, once the covariates are fitted.
    pub(crate) fn residuals(&self, values: &Mat<f64>, par: Par) -> (Mat<f64>, f64) {
        let (count, n) = values.shape();
        let columns = map_jobs(n, par, &|j| {
            let mut column = [values.col_as_slice(j).to_vec()];
            let freedom = self.residualize(&mut column);
            let [mut column] = column;
            let known = column.iter().filter(|value| !value.is_nan()).count();
            // The mean's degree of freedom is counted later, as for any table.
            let efficiency = (freedom + 1.0) / known.max(1) as f64;
            for value in &mut column {
                *value /= efficiency.sqrt();
            }
            (column, efficiency)
        });
        let efficiency = columns.iter().map(|column| column.1).sum::<f64>() / n as f64;
        let residuals = Mat::from_fn(count, n, |row, j| columns[j].0[row]);
        (residuals, efficiency)
    }

    /// The factor by which each correlation of these `residuals` falls short, if they have gaps.
    ///
    /// Two columns are then centred on different rows. In a level where they have `a` and `b`
    /// values, and share `s` rows, their products sum to `s(1 − 1/a − 1/b + s/ab)` covariances, and
    /// the first one's squares to `s(1 − 1/a)` variances.
    pub(crate) fn attenuation(&self, residuals: &Mat<f64>) -> Option<Mat<f64>> {
        let (of_row, level_count) = self.finest();
        if level_count == 1 || residuals.is_all_finite() {
            return None;
        }
        let n = residuals.ncols();
        let mut members = vec![Vec::new(); level_count];
        for (row, &level) in of_row.iter().enumerate() {
            members[level].push(row);
        }
        let mut products = Mat::<f64>::zeros(n, n);
        let mut squares = Mat::<f64>::zeros(n, n);
        for rows in members {
            let is_known = |at: usize, j: usize| f64::from(!residuals[(rows[at], j)].is_nan());
            let known = Mat::from_fn(rows.len(), n, is_known);
            let shared = hermitian_product(known.transpose(), known.as_ref(), Par::Seq);
            let inverse: Vec<f64> = (0..n).map(|j| shared[(j, j)].max(1.0).recip()).collect();
            for (j, b) in inverse.iter().enumerate() {
                for (i, a) in inverse.iter().enumerate() {
                    let s = shared[(i, j)];
                    products[(i, j)] += s * (1.0 - a - b + s * a * b);
                    squares[(i, j)] += s * (1.0 - a);
                }
            }
        }
        Some(Mat::from_fn(n, n, |i, j| {
            let scale = (squares[(i, j)] * squares[(j, i)]).sqrt();
            if scale > 0.0 {
                products[(i, j)] / scale
            } else {
                1.0
            }
        }))
    }
}

/// Those of the `rows` that can have a residual: their `covariates` are known, and they are alone
/// in no level.
pub(crate) fn usable_rows(mut rows: Vec<usize>, covariates: &[Covariate]) -> Vec<usize> {
    rows.retain(|&row| covariates.iter().all(|covariate| covariate.is_known(row)));
    for levels in covariates.iter().filter_map(Covariate::levels) {
        keep_accompanied(&mut rows, |row| levels[row].unwrap_or(0));
    }
    rows
}

/// Keeps the `rows` that share their `level` with another.
fn keep_accompanied(rows: &mut Vec<usize>, level: impl Fn(usize) -> usize) {
    let last = rows.iter().map(|&row| level(row)).max().unwrap_or(0);
    let mut sizes = vec![0_usize; last + 1];
    for &row in rows.iter() {
        sizes[level(row)] += 1;
    }
    rows.retain(|&row| sizes[level(row)] > 1);
}

/// The normal equations `DᵀD·effects = Dᵀx`, where `D` has an indicator for each level of each
/// covariate. The levels' sizes precondition them, so a single covariate needs one step.
struct Absorption<'a> {
    /// Each covariate, and the place of its first effect.
    covariates: Vec<(&'a Categories, usize)>,
    sizes: Vec<f64>,
    /// The squared norm of a residual that is small enough.
    goal: f64,
}

impl<'a> Absorption<'a> {
    fn new(categories: &'a [Categories]) -> Self {
        let mut covariates = Vec::new();
        let mut sizes = Vec::new();
        for next in categories {
            covariates.push((next, sizes.len()));
            sizes.extend(next.sizes.iter().map(|&size| size as f64));
        }
        Self {
            covariates,
            sizes,
            goal: 0.0,
        }
    }

    /// `column += scale·D·effects`.
    fn add_effects(&self, scale: f64, effects: &[f64], column: &mut [f64]) {
        for &(categories, first) in &self.covariates {
            for (value, level) in column.iter_mut().zip(&categories.of_row) {
                *value += scale * effects[first + level];
            }
        }
    }

    /// `sums ← Dᵀ·column`.
    fn sum_by_level(&self, column: &[f64], sums: &mut [f64]) {
        sums.fill(0.0);
        for &(categories, first) in &self.covariates {
            for (value, level) in column.iter().zip(&categories.of_row) {
                sums[first + level] += value;
            }
        }
    }

    fn subtract_effects(mut self, column: &mut [f64]) {
        self.goal = TOL * TOL * inner_product(column, column);
        let mut effects = vec![0.0; self.sizes.len()];
        let mut sums = effects.clone();
        self.sum_by_level(column, &mut sums);
        conjugate_gradient::solve(&mut self, &mut effects, &mut sums, MAX_STEPS);
        self.add_effects(-1.0, &effects, column);
    }
}

impl LinearSystem for Absorption<'_> {
    fn multiply(&mut self, effects: &[f64], out: &mut [f64]) -> Option<()> {
        let mut fitted = vec![0.0; self.covariates[0].0.of_row.len()];
        self.add_effects(1.0, effects, &mut fitted);
        self.sum_by_level(&fitted, out);
        Some(())
    }

    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        for ((out, sum), size) in out.iter_mut().zip(residual).zip(&self.sizes) {
            *out = sum / size;
        }
    }

    fn is_solved(&mut self, _: &[f64], squared_norm: f64) -> bool {
        squared_norm <= self.goal
    }
}
