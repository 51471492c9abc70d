//! Single cells that are far from what the rest of their row predicts.
//!
//! Ranks bound an outlier, but leave it at the end of its column, where it acts as measurement
//! noise. In a hub, that makes all its neighbours depend on each other. So each column is regressed
//! on those that are most correlated with it, and its residuals are winsorised, much as in
//! Rousseeuw and Van den Bossche (2018). The limit is `√(2·ln(Nn))` standard deviations, which the
//! largest of a Gaussian table's `Nn` residuals seldom reaches.

use faer::{Mat, Par};

use crate::control::Error;
use crate::data::normalize;
use crate::models::graph::constants::{REDUNDANT, SHORTLIST};
use crate::models::graph::regression::Regressors;
use crate::numeric::simd::combine_columns;
use crate::numeric::{hermitian_product, map_jobs};

/// Winsorises these `columns` of the centred `values`, in which NaN marks a gap. Lists those that
/// had an outlier.
pub(super) fn winsorize(
    values: &mut Mat<f64>,
    columns: &[usize],
    par: Par,
) -> Result<Vec<usize>, Error> {
    if columns.is_empty() {
        return Ok(Vec::new());
    }
    let (count, n) = values.shape();
    let limit = (2.0 * (count as f64 * n as f64).ln()).sqrt();
    let (normalized, ..) = normalize(values.as_ref(), false)?;
    let correlation = hermitian_product(normalized.transpose(), normalized.as_ref(), par);

    let corrections = map_jobs(columns.len(), par, &|at| {
        let j = columns[at];
        let partners = most_correlated(&correlation, j);
        let regressors = Regressors::new(&correlation, &partners);
        let slopes = regressors.slopes(&regressors.project(&correlation, j));
        let mut predicted = vec![0.0; count];
        combine_columns(&mut predicted, &normalized, &partners, &slopes);
        outliers(values.col_as_slice(j), &predicted, limit)
    });

    let mut changed = Vec::new();
    for (&j, cells) in columns.iter().zip(corrections) {
        if !cells.is_empty() {
            changed.push(j);
        }
        for (row, value) in cells {
            values[(row, j)] = value;
        }
    }
    Ok(changed)
}

/// The shortlist of the variables whose correlations with `j` are largest in size.
fn most_correlated(correlation: &Mat<f64>, j: usize) -> Vec<usize> {
    let column = correlation.col_as_slice(j);
    let mut others: Vec<usize> = (0..column.len()).filter(|&k| k != j).collect();
    if SHORTLIST < others.len() {
        others.select_nth_unstable_by(SHORTLIST, |&a, &b| {
            column[b].abs().total_cmp(&column[a].abs())
        });
        others.truncate(SHORTLIST);
    }
    others
}

/// The rows whose residual is beyond `limit` standard deviations, each with its winsorised value.
/// `predicted` is for the column scaled to a norm of 1.
fn outliers(column: &[f64], predicted: &[f64], limit: f64) -> Vec<(usize, f64)> {
    let known = || (0..column.len()).filter(|&row| !column[row].is_nan());
    let norm = known().map(|row| column[row].powi(2)).sum::<f64>().sqrt();
    let residual = |row: usize| column[row] - norm * predicted[row];
    let squares: f64 = known().map(|row| residual(row).powi(2)).sum();
    // The residuals of a copy are rounding.
    let variance = squares.max(REDUNDANT * norm * norm) / known().count() as f64;
    let radius = limit * variance.sqrt();
    known()
        .filter(|&row| residual(row).abs() > radius)
        .map(|row| (row, norm * predicted[row] + radius.copysign(residual(row))))
        .collect()
}

#[cfg(test)]
mod tests {
    use faer::Par;

    use super::winsorize;
    use crate::models::graph::simulate::Tree;

    #[test]
    fn a_cell_is_moved_only_if_the_rest_of_its_row_contradicts_it() {
        let mut x = Tree::star(30, 0.8).draw(1_000, 1);
        for j in 0..30 {
            // The first row is far out, but as a whole.
            x[(0, j)] = if j == 0 { 4.0 } else { 3.2 };
            x[(1, j)] = if j == 0 { 3.0 } else { 0.0 };
        }
        x[(2, 5)] = f64::NAN;
        let before = x.clone();
        let all: Vec<usize> = (0..30).collect();
        assert_eq!(winsorize(&mut x, &all, Par::Seq).unwrap(), [0]);
        assert_eq!(x[(0, 0)], before[(0, 0)]);
        assert!((0.5..1.2).contains(&x[(1, 0)]), "{}", x[(1, 0)]);
        assert!(x[(2, 5)].is_nan());
    }
}
