//! Means and spreads, and the checks on the numbers that they come from.

use faer::{Mat, MatRef};

use super::gram::Gram;
use super::scale::unit;
use crate::control::{Error, require};
use crate::numeric::Scalar;

/// How far two mirrored correlations may differ. Single precision, and six printed digits, stay
/// within it.
pub(super) const ASYMMETRY: f64 = 1e-5;

pub(super) struct Statistics<T> {
    pub(super) correlation: Gram<T>,
    pub(super) sd: Vec<f64>,
    pub(super) mean: Vec<T>,
}

type Normalized<T> = (Mat<T>, Vec<T>, Vec<f64>);

/// The conjugated samples with columns of norm 1, and each column's mean and standard deviation.
/// Missing values, and constant columns, become 0.
pub(crate) fn normalize<T: Scalar>(
    samples: MatRef<'_, T>,
    center: bool,
) -> Result<Normalized<T>, Error> {
    let zero = T::from(0.0);
    let mut normalized = samples.conjugate().to_owned();
    let mut mean = vec![zero; samples.ncols()];
    let mut sd = vec![0.0; samples.ncols()];
    for j in 0..samples.ncols() {
        let column = normalized.col_as_slice_mut(j);
        let known = || column.iter().copied().filter(|entry| !entry.re().is_nan());
        let count = known().count().max(1) as f64;
        // Shifting by the first value makes a constant column exactly zero, and keeps an offset
        // from costing digits.
        let first = known().next().filter(|_| center).unwrap_or(zero);
        let offset = if center {
            known().map(|entry| entry - first).sum::<T>() / count
        } else {
            zero
        };
        for entry in column.iter_mut() {
            *entry = if entry.re().is_nan() {
                zero
            } else {
                *entry - first - offset
            };
        }
        let norm = normalized.col(j).norm_l2();
        mean[j] = (first + offset).conjugate();
        sd[j] = norm / count.sqrt();
        if norm != 0.0 {
            check_variance(j, sd[j] * sd[j])?;
            for entry in normalized.col_as_slice_mut(j).iter_mut() {
                *entry = *entry / norm;
            }
        }
    }
    Ok((normalized, mean, sd))
}

/// Refuses a matrix that is empty, or has an entry that is not finite.
pub(crate) fn check_entries<T: Scalar>(matrix: MatRef<'_, T>) -> Result<(), Error> {
    let (rows, columns) = matrix.shape();
    if rows == 0 || columns == 0 {
        return Err(Error::Empty { rows, columns });
    }
    if matrix.is_all_finite() {
        return Ok(());
    }
    for row in 0..rows {
        for column in 0..columns {
            if !matrix[(row, column)].to_complex().is_finite() {
                return Err(Error::NotFinite { row, column });
            }
        }
    }
    Ok(())
}

/// The correlations of a square `covariance` matrix with these standard deviations. Each is the mean
/// of its two entries, which must agree.
pub(super) fn correlation_of<T: Scalar>(
    covariance: MatRef<'_, T>,
    sd: &[f64],
) -> Result<Mat<T>, Error> {
    /// So many columns are read together, so that their rows' entries stay in cache.
    const BAND: usize = 8;

    let n = sd.len();
    let mut correlation = covariance.to_owned();
    for (j, &column_sd) in sd.iter().enumerate() {
        for (entry, &row_sd) in correlation.col_as_slice_mut(j).iter_mut().zip(sd) {
            *entry = *entry / (unit(row_sd) * unit(column_sd));
        }
    }
    for first in (0..n).step_by(BAND) {
        for row in first..n {
            for column in first..(first + BAND).min(row + 1) {
                let below = correlation[(row, column)];
                let above = correlation[(column, row)].conjugate();
                let size = below.modulus();
                require("a correlation", size, size <= 1e6, "near [−1, 1]")?;
                if (below - above).modulus() > ASYMMETRY {
                    return Err(Error::NotSymmetric { row, column });
                }
                let mean = (below + above) * 0.5;
                correlation[(column, row)] = mean.conjugate();
                correlation[(row, column)] = mean;
            }
        }
    }
    for i in 0..n {
        correlation[(i, i)] = T::from(correlation[(i, i)].re().round());
    }
    Ok(correlation)
}

pub(super) fn check_variance(column: usize, variance: f64) -> Result<(), Error> {
    if (1e-140..=1e140).contains(&variance) {
        Ok(())
    } else {
        Err(Error::Variance { column, variance })
    }
}

/// The mean of a column's known values, or 0 if it has none.
pub(crate) fn weighted_mean(column: &[f64], weights: &[f64]) -> f64 {
    let known = || (column.iter().zip(weights)).filter(|(value, _)| !value.is_nan());
    let total: f64 = known().map(|(_, weight)| weight).sum();
    known().map(|(value, weight)| weight * value).sum::<f64>() / unit(total)
}

/// Gives the known values a weighted variance of 1 and, if they are to be centred, a weighted mean
/// of 0. Gives what they were divided by.
pub(crate) fn standardize(column: &mut [f64], weights: &[f64], center: bool) -> f64 {
    let known = || (column.iter().zip(weights)).filter(|(value, _)| !value.is_nan());
    let total: f64 = known().map(|(_, weight)| weight).sum();
    let mean = if center {
        weighted_mean(column, weights)
    } else {
        0.0
    };
    let squares: f64 = known()
        .map(|(value, weight)| weight * (value - mean).powi(2))
        .sum();
    let sd = (squares / total).sqrt();
    for value in column {
        *value = (*value - mean) / unit(sd);
    }
    sd
}

/// The variance of a column's known values.
pub(crate) fn known_variance(column: &[f64]) -> f64 {
    let known = || column.iter().filter(|value| !value.is_nan());
    let count = known().count().max(1) as f64;
    let mean = known().sum::<f64>() / count;
    known().map(|value| (value - mean).powi(2)).sum::<f64>() / count
}
