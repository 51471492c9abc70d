//! Exact collinearity: finds the columns that are copies or linear combinations of others.

use faer::{Mat, Par};

use super::gram::{Gram, gram};
use super::moments::{ASYMMETRY, normalize};
use crate::numeric::{Scalar, is_definite, lower_triangle};

/// A column is redundant if its residual variance, given others, is below this share of its
/// variance.
const MIN_RESIDUAL: f64 = 1e-9;
/// A smaller regression coefficient is rounding.
const MIN_COEFFICIENT: f64 = 1e-4;

/// What the smallest eigenvalue of some correlations says of them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Definiteness {
    /// No column is redundant.
    Definite,
    Singular,
    /// By more than the rounding of a matrix that was saved with few digits.
    Indefinite,
}

impl Definiteness {
    pub(super) fn of<T: Scalar>(correlation: &Mat<T>, par: Par) -> Self {
        if is_definite(correlation, MIN_RESIDUAL / correlation.nrows() as f64, par) {
            Self::Definite
        } else if is_definite(correlation, -ASYMMETRY, par) {
            Self::Singular
        } else {
            Self::Indefinite
        }
    }
}

/// The redundant columns, with those that they are made of, in increasing order. The
/// `definiteness` is found here if it is needed, and not given.
pub(super) fn redundant<T: Scalar>(
    correlation: &Gram<T>,
    samples: Option<usize>,
    definiteness: Option<Definiteness>,
    par: Par,
) -> Vec<usize> {
    let n = correlation.size();
    let mut columns = match (correlation, samples) {
        // Among two or three rows, even copies arise by chance.
        (_, Some(..=3)) => Vec::new(),
        // With so few samples every column is a combination of others, and only copies count.
        (Gram::Factored(normalized), _) => copies_by_projection(normalized),
        (Gram::Stored(matrix), Some(samples)) if samples <= n + 1 => copies(matrix),
        (Gram::Stored(matrix), _) => {
            match definiteness.unwrap_or_else(|| Definiteness::of(matrix, par)) {
                Definiteness::Singular => combinations(matrix, samples.is_some()),
                // An indefinite matrix is that of no values.
                Definiteness::Definite | Definiteness::Indefinite => Vec::new(),
            }
        }
    };
    columns.sort_unstable();
    columns.dedup();
    columns
}

/// The same from samples, in which NaN marks a gap. The complete rows show every combination. If
/// they are too few, copies are looked for among all the rows.
pub(super) fn redundant_in_samples<T: Scalar>(
    samples: &Mat<T>,
    center: bool,
    par: Par,
) -> Vec<usize> {
    let (count, n) = samples.shape();
    let mut rows: Vec<usize> = (0..count)
        .filter(|&row| samples.row(row).is_all_finite())
        .collect();
    // Ordinal columns can be collinear by chance in a few rows more than there are columns.
    let is_enough = rows.len() == count || rows.len() > 2 * n + 20;
    if !is_enough {
        rows = (0..count).collect();
    }
    let kept = Mat::from_fn(rows.len(), n, |at, j| samples[(rows[at], j)]);
    // A gap becomes the column's mean, so a copy that has the same gaps is still a copy.
    match normalize(kept.as_ref(), center) {
        Ok((normalized, ..)) => {
            let correlation = Gram::Stored(gram(&normalized, par));
            redundant(&correlation, Some(rows.len()), None, par)
        }
        Err(_) => Vec::new(),
    }
}

/// Both columns of each pair whose correlation is ±1.
fn copies<T: Scalar>(correlation: &Mat<T>) -> Vec<usize> {
    let mut columns = Vec::new();
    for (i, j) in lower_triangle(correlation.nrows()) {
        if i != j && is_perfect(correlation[(i, j)]) {
            columns.extend([i, j]);
        }
    }
    columns
}

/// The same from columns of norm 1, without their correlations. Copies have the same projection on
/// any direction, so only columns whose projections on an irregular one agree are compared.
fn copies_by_projection<T: Scalar>(normalized: &Mat<T>) -> Vec<usize> {
    let direction: Vec<f64> = (1..=normalized.nrows())
        .map(|row| (row as f64).powi(2).sin())
        .collect();
    let mut projections: Vec<(f64, usize)> = Vec::new();
    for j in 0..normalized.ncols() {
        let column = normalized.col_as_slice(j).iter();
        let projection: T = column.zip(&direction).map(|(&a, &b)| a * b).sum();
        // A constant column is 0.
        if projection.modulus() > 0.0 {
            projections.push((projection.modulus(), j));
        }
    }
    projections.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));

    let correlation = |i: usize, j: usize| -> T {
        let entries = (normalized.col_as_slice(i).iter()).zip(normalized.col_as_slice(j));
        entries.map(|(a, &b)| a.conjugate() * b).sum()
    };
    let mut columns = Vec::new();
    for (at, &(size, i)) in projections.iter().enumerate() {
        let mut agreeing =
            (projections[at + 1..].iter()).take_while(|other| other.0 - size < MIN_RESIDUAL.sqrt());
        if let Some(&(_, j)) = agreeing.find(|&&(_, j)| is_perfect(correlation(i, j))) {
            columns.extend([i, j]);
        }
    }
    columns
}

fn is_perfect<T: Scalar>(correlation: T) -> bool {
    correlation.modulus() > 1.0 - 0.5 * MIN_RESIDUAL
}

/// Regresses each column on the independent ones before it, by a Cholesky factorisation that skips
/// zero pivots.
fn combinations<T: Scalar>(correlation: &Mat<T>, is_sample_count_known: bool) -> Vec<usize> {
    let mut columns = Vec::new();
    let mut independent: Vec<usize> = Vec::new();
    // The rows of the factor L of the independent columns.
    let mut factor: Vec<Vec<T>> = Vec::new();

    for j in (0..correlation.nrows()).filter(|&j| correlation[(j, j)].re() > 0.0) {
        // Forward substitution gives the next row of L.
        let mut row: Vec<T> = Vec::with_capacity(factor.len() + 1);
        for (&i, earlier) in independent.iter().zip(&factor) {
            let explained: T = row
                .iter()
                .zip(earlier)
                .map(|(&a, b)| a * b.conjugate())
                .sum();
            row.push((correlation[(j, i)] - explained) / earlier[row.len()].re());
        }
        let residual = 1.0 - row.iter().map(|&entry| entry.inner(entry)).sum::<f64>();
        if residual > MIN_RESIDUAL {
            row.push(T::from(residual.sqrt()));
            independent.push(j);
            factor.push(row);
            continue;
        }

        // Back substitution gives the regression coefficients.
        let mut coefficients = row;
        for k in (0..coefficients.len()).rev() {
            let coefficient = coefficients[k] / factor[k][k].re();
            coefficients[k] = coefficient;
            for (entry, &other) in coefficients[..k].iter_mut().zip(&factor[k]) {
                *entry -= coefficient * other;
            }
        }
        let mut regressors = Vec::new();
        for (&i, coefficient) in independent.iter().zip(coefficients) {
            if coefficient.modulus() > MIN_COEFFICIENT {
                regressors.push(i);
            }
        }

        // A combination of nearly all columns may only show that the samples have run out.
        let involves_nearly_all =
            regressors.len() > 2 && 10 * regressors.len() > 9 * independent.len();
        if involves_nearly_all && !is_sample_count_known {
            break;
        }
        columns.extend(regressors);
        columns.push(j);
    }
    columns
}
