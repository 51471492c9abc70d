//! Ranks among the rows of all groups together.
//!
//! Ranks among `N` rows add an error to each value, which acts as measurement noise. Among nearly
//! collinear variables it changes the partial correlations by more than their standard errors, and
//! would tell a small group from a large one. Pooled ranks give every group the same error. But
//! they leave each group normal only if the groups' distributions have about the same shape.

use faer::{Mat, Par};

use super::rows::Transformed;
use crate::data::{Margins, standardize};
use crate::models::graph::constants::MAX_RANK_MISFIT;
use crate::numeric::stacked;

/// Replaces the groups' own normal scores by pooled ones, if those agree with them up to chance:
/// the scores of the values as they are, or else of the values standardised within each group.
/// Gives `false` if own scores had to stay.
pub(super) fn pool_ranks(groups: &mut [Transformed<'_>], par: Par) -> bool {
    let is_ranked = |group: &Transformed<'_>, j: usize| {
        group.decisions.rank_efficiencies.is_some() || group.decisions.scored.contains(&j)
    };
    let columns: Vec<usize> = (0..groups[0].samples.ncols())
        .filter(|&j| groups.iter().all(|group| is_ranked(group, j)))
        .collect();
    if columns.is_empty() {
        return true;
    }

    for is_aligned in [false, true] {
        let pooled = pooled_scores(groups, &columns, is_aligned, par);
        let agrees = |(group, scores): (&Transformed<'_>, &Mat<f64>)| {
            let of_column = |(at, &j): (usize, &usize)| {
                misfit(group.values.col_as_slice(j), scores.col_as_slice(at))
            };
            let squares: f64 = columns
                .iter()
                .enumerate()
                .map(|column| of_column(column).powi(2))
                .sum();
            (squares / columns.len() as f64).sqrt() <= MAX_RANK_MISFIT
        };
        if groups.iter().zip(&pooled).all(agrees) {
            for (group, scores) in groups.iter_mut().zip(&pooled) {
                for (at, &j) in columns.iter().enumerate() {
                    group.values.col_mut(j).copy_from(scores.col(at));
                }
            }
            return true;
        }
    }
    false
}

/// For each group, the normal scores of these `columns` among all rows.
fn pooled_scores(
    groups: &[Transformed<'_>],
    columns: &[usize],
    is_aligned: bool,
    par: Par,
) -> Vec<Mat<f64>> {
    let mut parts = Vec::new();
    for group in groups {
        let count = group.samples.nrows();
        let mut part = Mat::from_fn(count, columns.len(), |row, at| {
            group.samples[(row, columns[at])]
        });
        if is_aligned {
            for at in 0..columns.len() {
                standardize(part.col_as_slice_mut(at), &vec![1.0; count], true);
            }
        }
        parts.push(part);
    }
    let mut all = stacked(parts.iter());
    Margins::new(&all, par).score(&(0..columns.len()).collect::<Vec<_>>(), &mut all);
    let mut first_row = 0;
    for part in &mut parts {
        let count = part.nrows();
        part.copy_from(all.subrows(first_row, count));
        first_row += count;
    }
    parts
}

/// The sum of the squared differences between two columns, once each is standardised. That is
/// `2N(1 − r)`, and for normal scores it is about Shapiro and Francia's statistic, `N(1 − W′)`.
fn misfit(own: &[f64], pooled: &[f64]) -> f64 {
    let [own, pooled] = [own, pooled].map(|column| {
        let mut column = column.to_vec();
        let weights = vec![1.0; column.len()];
        standardize(&mut column, &weights, true);
        column
    });
    let squares = own.iter().zip(&pooled).map(|(a, b)| (a - b).powi(2));
    squares.filter(|square| !square.is_nan()).sum()
}
