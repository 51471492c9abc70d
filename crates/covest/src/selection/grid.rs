//! The penalties to try, and when to stop trying.

use super::settings::Selection;
use crate::control::{Budget, Error, Run, Solver};
use crate::data::{Data, Gram};
use crate::engine::{Family, Instance, PathPoint, Terms, fit, places};
use crate::numeric::{Scalar, current_threads, lower_triangle};

/// Up to this many variables a fine grid is cheap, and the scores are jagged.
const SMALL_SIZE: usize = 50;

/// Above this many variables, fits cost enough for a search to be given up.
const COSTLY_SIZE: usize = 500;
/// It is judged over two stretches, in each of which the penalty falls to this share.
const STRETCH: f64 = 0.92;

/// A penalty on the diagonal moves the top. It is followed for at most so many rounds.
const ROUNDS: usize = 30;

/// The top is found to about this share, and raised by a few times it, so that no edge enters by rounding.
const SLACK: f64 = 1e-4;

/// The strong pairs that are kept for a path, for each variable.
const PATH_PAIRS: usize = 16;

/// Where a grid starts.
#[derive(Clone, Copy, Default)]
pub(crate) struct Top {
    /// The least penalty that leaves no penalised edge.
    pub(crate) largest: f64,
    /// The same if no weight were below the median. Most edges enter below this.
    pub(crate) typical: f64,
}

impl Top {
    pub(super) fn at(l1: f64) -> Self {
        Self { largest: l1, typical: l1 }
    }

    fn join(self, other: Self) -> Self {
        Self { largest: self.largest.max(other.largest), typical: self.typical.max(other.typical) }
    }
}

/// Gives `None` if the run was interrupted.
pub(crate) fn largest_penalty<T: Scalar>(
    family: &dyn Family<T>,
    terms: &Terms,
    data: &Data<T>,
    budget: &Budget,
) -> Result<Option<Top>, Error> {
    let unit_terms = Terms { l1: 1.0, ..terms.clone() };
    let instance = Instance::new(&unit_terms, data)?;
    family.check(&instance)?;
    let (n, par) = (data.variables(), current_threads());
    let mut weights: Vec<f64> = terms
        .weights
        .iter()
        .flat_map(|weights| lower_triangle(n).filter(|(i, j)| i != j).map(|at| weights[at]))
        .collect();
    let has_free_edges = weights.contains(&0.0);
    weights.retain(|&weight| weight > 0.0 && weight.is_finite());
    let middle = weights.len() / 2;
    let median =
        if weights.is_empty() { 1.0 } else { *weights.select_nth_unstable_by(middle, f64::total_cmp).1 };
    // The penalty at which this gradient would open an entry.
    let opening = |gradient: T, i: usize, j: usize| match instance.penalty(i, j) {
        0.0 => Top::default(),
        penalty => {
            let largest = gradient.modulus() / penalty;
            Top { largest, typical: largest * (instance.posed_penalty(i, j) / median).min(1.0) }
        }
    };
    let run = Run::new(budget, 0.0, n, par);
    let over_pairs = |gradient: &Gram<T>, is_wanted: &(dyn Fn(usize, usize) -> bool + Sync)| {
        let tops = gradient.map_tiles(&run, &|tile, first_row, first_column| {
            let mut top = Top::default();
            for (column, j) in tile.col_iter().zip(first_column..) {
                for (&entry, i) in column.iter().zip(first_row..).filter(|&(_, i)| i > j && is_wanted(i, j)) {
                    top = top.join(opening(entry, i, j));
                }
            }
            Some(top)
        });
        tops.map(|tops| tops.into_iter().fold(Top::default(), Top::join))
    };
    // The pass that finds the top also keeps the pairs that the first fits will need.
    let strong =
        (!instance.is_noisy()).then(|| instance.strong_pairs(f64::MAX, PATH_PAIRS * n, &run)).flatten();
    if let Some(best) = strong.and_then(|strong| strong.best_score()) {
        return Ok(Some(Top::at(best)));
    }
    let Some(mut top) = over_pairs(&data.correlation, &|_, _| true) else { return Ok(None) };
    if !has_free_edges && !instance.is_noisy() {
        return Ok(Some(top));
    }

    // The gradient is not the correlation, and must be taken at the fit that has no penalised edge.
    let mut budget = budget.clone();
    budget.options.solver = Solver::Auto;
    for _ in 0..ROUNDS {
        let null_terms = Terms { l1: top.largest, is_null: true, ..terms.clone() };
        let (null, instance) =
            (fit(family, &null_terms, data, None, &budget, par)?, Instance::new(&null_terms, data)?);
        let (places, coupling) = (places(&null.blocks), family.coupling(&instance, &null.blocks, par));
        let between =
            over_pairs(coupling.as_ref().unwrap_or(&data.correlation), &|i, j| places[i].0 != places[j].0);
        let Some(mut found) = between else { return Ok(None) };
        for block in null.blocks.iter().filter(|block| block.variables.len() > 2) {
            let gradient = family.gradient(&instance, block, par);
            for (i, j) in lower_triangle(block.variables.len()).filter(|(i, j)| i != j) {
                found = found.join(opening(gradient[(i, j)], block.variables[i], block.variables[j]));
            }
        }
        let moved = (found.largest / top.largest - 1.0).abs();
        top = found;
        if !terms.penalize_diagonal || moved < SLACK || top.largest == 0.0 {
            break;
        }
    }
    Ok(Some(Top { largest: top.largest * (1.0 + 5.0 * SLACK), ..top }))
}

impl Selection {
    /// From large to small. The grid is fine if each score `is_cheap`.
    pub(super) fn penalties(&self, is_cheap: bool, variables: usize, top: Top) -> Vec<f64> {
        if let Some(grid) = &self.grid {
            return grid.clone();
        }
        let size = self.grid_size.unwrap_or(if is_cheap || variables <= SMALL_SIZE { 100 } else { 25 });
        // A few small weights would otherwise lift the whole grid above the other edges.
        let above = if top.largest > 1.01 * top.typical { size.div_ceil(5).min(size - 2) } else { 0 };
        let first = if above > 0 { top.typical } else { top.largest };
        let mut grid: Vec<f64> =
            (0..above).map(|k| top.largest * (first / top.largest).powf(k as f64 / above as f64)).collect();
        grid.extend(
            (0..size - above).map(|k| first * self.grid_ratio.powf(k as f64 / (size - above - 1) as f64)),
        );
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

/// Whether the scores of a walk have clearly passed their minimum, which is at `best`.
pub(super) fn has_passed_minimum(variables: usize, walked: &[PathPoint], best: usize) -> bool {
    let last = walked.len() - 1;
    let rising_since =
        (0..last).rev().take_while(|&k| walked[k].score < walked[k + 1].score).last().unwrap_or(last);
    variables > SMALL_SIZE
        && walked[last].l1 < 0.5 * walked[best].l1
        && walked[last].l1 <= 0.75 * walked[rising_since].l1
}

/// Whether a walk by EBIC, which charges `price` for an edge, can no longer hope to beat its `best` score.
///
/// The score falls only while the likelihood gains more than the new edges cost. The first edges never pay at once, as they
/// are shrunk the most, so a rising score says little. But once there are more edges than half the variables, and they
/// earn back under half their price, and ever less, the walk has reached the pairs that chance supplies in ever greater numbers.
pub(super) fn has_no_chance(variables: usize, walked: &[PathPoint], best: &PathPoint, price: f64) -> bool {
    let before = |point: &PathPoint| walked.iter().rev().find(|earlier| STRETCH * earlier.l1 >= point.l1);
    let earned = |from: &PathPoint, to: &PathPoint| {
        (to.edges > from.edges)
            .then(|| 1.0 - (to.score - from.score) / (price * (to.edges - from.edges) as f64))
    };
    let judge = || {
        let last = walked.last()?;
        let middle = before(last)?;
        let (earlier, later) = (earned(before(middle)?, middle)?, earned(middle, last)?);
        Some(middle.l1 < best.l1 && 2 * last.edges > variables && later < earlier.min(0.5))
    };
    variables > COSTLY_SIZE && judge() == Some(true)
}
