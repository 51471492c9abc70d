//! Single cells that are far from what the rest of their row predicts.
//!
//! Ranks bound an outlier, but leave it at the end of its column, where it acts as measurement
//! noise. In a hub, that makes all its neighbours depend on each other. So each column is regressed
//! on those that are most correlated with it, and its residuals are winsorised, much as in
//! Rousseeuw and Van den Bossche (2018). The limit is `√(2·ln(Nn))` standard deviations, which the
//! largest of a Gaussian table's `Nn` residuals seldom reaches.

use faer::{Mat, Par};

use crate::control::Error;
use crate::data::fence::{Fence, confine, filled};
use crate::data::{normalize, unit};
use crate::models::graph::constants::{REDUNDANT, SHORTLIST};
use crate::models::graph::regression::Regressors;
use crate::numeric::{hermitian_product, map_jobs};

/// Winsorises these `columns` of the centred `values`, in which NaN marks a gap. Gives the column
/// of each outlier.
pub(super) fn winsorize(
    values: &mut Mat<f64>,
    columns: &[usize],
    par: Par,
) -> Result<Vec<usize>, Error> {
    if columns.is_empty() {
        return Ok(Vec::new());
    }
    let fences = fences(values, columns, values.nrows(), par)?;
    Ok(confine(values, &fences, par))
}

/// The fence of each of these `columns`, in a table of `count` rows. `values` may be a sample.
pub(super) fn fences(
    values: &Mat<f64>,
    columns: &[usize],
    count: usize,
    par: Par,
) -> Result<Vec<Fence>, Error> {
    let n = values.ncols();
    let limit = (2.0 * (count as f64 * n as f64).ln()).sqrt();
    let (normalized, ..) = normalize(values.as_ref(), false)?;
    let correlation = hermitian_product(normalized.transpose(), normalized.as_ref(), par);
    drop(normalized);
    let filled = filled(values);
    let norms: Vec<f64> = filled.col_iter().map(|column| column.norm_l2()).collect();

    Ok(map_jobs(columns.len(), par, &|at| {
        let column = columns[at];
        let partners = most_correlated(&correlation, column);
        let regressors = Regressors::new(&correlation, &partners);
        let slopes = regressors.slopes(&regressors.project(&correlation, column));
        let in_units = |(slope, &k): (&f64, &usize)| slope * norms[column] / unit(norms[k]);
        let mut fence = Fence {
            column,
            slopes: slopes.iter().zip(&partners).map(in_units).collect(),
            partners,
            radius: 0.0,
        };
        let predictions = fence.predictions(&filled);
        fence.radius =
            limit * residual_sd(values.col_as_slice(column), &predictions, norms[column]);
        fence
    }))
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

/// The standard deviation of what the `predictions` leave of a `column` with this `norm`.
fn residual_sd(column: &[f64], predictions: &[f64], norm: f64) -> f64 {
    let residuals = column
        .iter()
        .zip(predictions)
        .map(|(value, predicted)| value - predicted);
    let known = residuals.filter(|residual| !residual.is_nan());
    let squares: f64 = known.clone().map(|residual| residual * residual).sum();
    // The residuals of a copy are rounding.
    (squares.max(REDUNDANT * norm * norm) / known.count() as f64).sqrt()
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
