//! The penalties to try, and when to stop trying.

use super::settings::{Criterion, Selection};
use crate::control::{Budget, Error, Run};
use crate::data::Data;
use crate::engine::{Family, Instance, Terms};
use crate::numeric::{Scalar, current_threads};

/// Up to this many variables a fine grid is cheap, and the scores are jagged.
const SMALL_SIZE: usize = 50;

/// The least penalty that leaves no edge, or `None` if the run was interrupted.
pub(crate) fn largest_penalty<T: Scalar>(
    family: &dyn Family<T>,
    terms: &Terms,
    data: &Data<T>,
    budget: &Budget,
) -> Result<Option<f64>, Error> {
    let terms = Terms { l1: 1.0, ..terms.clone() };
    let instance = Instance::new(&terms, data)?;
    family.check(&instance)?;
    let run = Run::new(budget, 0.0, data.variables(), current_threads());
    let largest = data.correlation.map_tiles(&run, &|tile, first_row, first_column| {
        let mut largest: f64 = 0.0;
        for (column, j) in tile.col_iter().zip(first_column..) {
            for (entry, i) in column.iter().zip(first_row..).filter(|&(_, i)| i > j) {
                let penalty = instance.penalty(i, j);
                if penalty > 0.0 && entry.modulus() > largest * penalty {
                    largest = entry.modulus() / penalty;
                }
            }
        }
        Some(largest)
    });
    Ok(largest.map(|largest| largest.into_iter().fold(0.0, f64::max)))
}

impl Selection {
    /// From large to small.
    pub(super) fn penalties(&self, criterion: Criterion, variables: usize, largest: f64) -> Vec<f64> {
        if let Some(grid) = &self.grid {
            return grid.clone();
        }
        let size = self.grid_size.unwrap_or(if criterion == Criterion::Ebic || variables <= SMALL_SIZE {
            100
        } else {
            25
        });
        let mut grid: Vec<f64> =
            (0..size).map(|k| largest * self.grid_ratio.powf(k as f64 / (size - 1) as f64)).collect();
        grid.dedup();
        grid
    }

    /// Noise makes the precision matrix larger and its best penalty smaller, so a log-spaced grid goes on by half again.
    pub(super) fn extend_for_noise(&self, penalties: &mut Vec<f64>) {
        if let (None, &[.., before, last]) = (&self.grid, &penalties[..]) {
            penalties.extend((1..=penalties.len() as i32 / 2).map(|k| last * (last / before).powi(k)));
        }
    }
}

/// Whether the `scores` of the first `penalties` have clearly passed their minimum, which is at `best`.
pub(super) fn has_passed_minimum(variables: usize, penalties: &[f64], scores: &[f64], best: usize) -> bool {
    let last = scores.len() - 1;
    let rising_since = (0..last).rev().take_while(|&k| scores[k] < scores[k + 1]).last().unwrap_or(last);
    variables > SMALL_SIZE
        && penalties[last] < 0.5 * penalties[best]
        && penalties[last] <= 0.75 * penalties[rising_since]
}
