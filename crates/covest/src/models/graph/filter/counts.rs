//! Sequencing counts, as noisy measurements of log abundances.
//!
//! A count `x` is Poisson about the library's size times the variable's abundance, and is replaced
//! by `g(x) = ln(x + ½)`. With `Δ = g(x) − g(x − 1)`, a Poisson variable of mean `λ` has
//!
//! ```text
//! d E[g(x)] / d ln λ = E[x·Δ]        var g(x) ≤ E[x·Δ²]
//! ```
//!
//! by the identity and the inequality of Chen (1975, 1985). The first is the variable's slope on
//! the logarithm of the library's size, and the second is taken as its noise. They tend to 1 and to
//! `1/λ` as the counts grow.

use faer::Mat;

use crate::control::{Cause, Diagnostic, Error, Remedy};
use crate::data::{Correlation, Data, unit};
use crate::models::graph::constants::RARE_SLOPE;

pub(super) struct Abundances {
    /// The logarithms, less each row's least-squares size. For large counts those are the centred
    /// log-ratios of Aitchison (1982).
    pub(super) values: Mat<f64>,
    pub(super) slopes: Vec<f64>,
    /// The variance of each variable's noise.
    pub(super) noise: Vec<f64>,
}

impl Abundances {
    /// NaN marks a gap in the `counts`.
    pub(super) fn new(counts: &Mat<f64>, correlation: Correlation) -> Result<Self, Error> {
        if correlation != Correlation::Pearson {
            return Err(Error::Unsupported(
                "counts have a model of their own, which takes no rank or polychoric correlation",
            ));
        }
        let (count, n) = counts.shape();
        if n < 3 {
            return Err(Error::Unsupported(
                "counts need at least 3 variables, since only their ratios can be known",
            ));
        }
        let mut values = Mat::from_fn(count, n, |row, j| (counts[(row, j)] + 0.5).ln());
        let mut slopes = Vec::with_capacity(n);
        let mut noise = Vec::with_capacity(n);
        for column in 0..n {
            let known = || counts.col_as_slice(column).iter().filter(|x| !x.is_nan());
            if let Some(&value) = known().find(|x| **x < 0.0 || x.fract() != 0.0) {
                return Err(Error::NotCount { column, value });
            }
            let rows = known().count() as f64;
            let step = |x: f64| (x - 0.5).recip().ln_1p();
            let positive = || known().copied().filter(|&x| x > 0.0);
            slopes.push(positive().map(|x| x * step(x)).sum::<f64>() / rows);
            noise.push(positive().map(|x| x * step(x).powi(2)).sum::<f64>() / rows);
        }
        subtract_sizes(&mut values, &slopes);
        Ok(Self {
            values,
            slopes,
            noise,
        })
    }

    /// Names the variables that are mostly zero.
    pub(super) fn diagnostic(&self, data: &Data) -> Option<Diagnostic> {
        let is_rare = |&j: &usize| self.slopes[j] < RARE_SLOPE;
        let rare: Vec<usize> = (0..self.slopes.len()).filter(is_rare).collect();
        (!rare.is_empty()).then(|| {
            Diagnostic::new(Cause::RareCounts, &[Remedy::LeaveOutAll])
                .about(rare.into_iter().map(|j| data.variable(j)))
        })
    }
}

/// Centres each column, and then takes from each row its regression on the `slopes`.
fn subtract_sizes(values: &mut Mat<f64>, slopes: &[f64]) {
    let mut products = vec![0.0; values.nrows()];
    let mut squares = vec![0.0; values.nrows()];
    for (j, slope) in slopes.iter().enumerate() {
        let column = values.col_as_slice_mut(j);
        let known = || column.iter().filter(|value| !value.is_nan());
        let mean = known().sum::<f64>() / known().count() as f64;
        for (row, value) in column.iter_mut().enumerate() {
            if !value.is_nan() {
                *value -= mean;
                products[row] += slope * *value;
                squares[row] += slope * slope;
            }
        }
    }
    for (j, slope) in slopes.iter().enumerate() {
        for (row, value) in values.col_as_slice_mut(j).iter_mut().enumerate() {
            *value -= slope * products[row] / unit(squares[row]);
        }
    }
}
