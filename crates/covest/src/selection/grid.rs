//! The `ℓ₁` penalties to try, and when to stop trying.
//!
//! The grid starts at the least penalty that leaves no penalised edge. By the KKT conditions that
//! is `max |Gᵢⱼ|/wᵢⱼ`, where `G` is the gradient at the *null fit*, in which every penalised edge
//! is zero. Without noise or unpenalised edges, `G = ±S`.

use super::settings::Selection;
use crate::control::{Budget, Error, Run, Solver};
use crate::data::{Data, Gram};
use crate::engine::{Family, Instance, PathPoint, Terms, fit, places};
use crate::numeric::{Scalar, current_threads, lower_triangle};

/// Up to this many variables a fine grid is cheap, and the scores are jagged.
const SMALL_SIZE: usize = 50;

/// Above this many variables, fits cost enough for a search to be given up.
const COSTLY_SIZE: usize = 500;
/// EBIC's progress is judged over two stretches of the grid, in each of which the penalty falls to
/// this share.
const STRETCH: f64 = 0.92;

/// With a penalised diagonal the null fit depends on the penalty, so the start is a fixed point. It
/// gets this many iterations.
const MAX_ROUNDS: usize = 30;

/// The start is found to about this share, and raised by a few times it, so that no edge enters by
/// rounding.
const SLACK: f64 = 1e-4;

/// The strong pairs that are kept for a path, for each variable.
const PATH_PAIRS: usize = 16;

/// Where a grid starts.
#[derive(Clone, Copy, Default)]
pub(crate) struct GridStart {
    /// The least penalty that leaves no penalised edge.
    pub(crate) largest: f64,
    /// The same if no weight were below the median. Most edges enter below this.
    pub(crate) typical: f64,
}

impl GridStart {
    pub(super) fn at(l1: f64) -> Self {
        Self {
            largest: l1,
            typical: l1,
        }
    }

    fn max(self, other: Self) -> Self {
        Self {
            largest: self.largest.max(other.largest),
            typical: self.typical.max(other.typical),
        }
    }
}

/// Where the grid starts, or `None` if the run was interrupted.
pub(crate) fn largest_penalty<T: Scalar>(
    family: &dyn Family<T>,
    terms: &Terms,
    data: &Data<T>,
    budget: &Budget,
) -> Result<Option<GridStart>, Error> {
    let unit_terms = Terms {
        l1: 1.0,
        ..terms.clone()
    };
    let instance = Instance::new(&unit_terms, data)?;
    family.check(&instance)?;
    let n = data.variables();
    let run = Run::new(budget, 0.0, n, current_threads());

    // For a large table, the pass that finds the start also keeps the pairs that the first fits
    // will need.
    if !instance.is_noisy()
        && let Some(strong) = instance.strong_pairs(f64::MAX, PATH_PAIRS * n, &run)
        && let Some(best) = strong.best_score()
    {
        return Ok(Some(GridStart::at(best)));
    }

    let weights = off_diagonal_weights(terms);
    let has_unpenalized_edges = weights.contains(&0.0);
    let thresholds = EntryThresholds {
        instance: &instance,
        median_weight: median_weight(weights),
        run: &run,
    };
    let Some(mut start) = thresholds.over_pairs(&data.correlation, &|_, _| true) else {
        return Ok(None);
    };
    if !has_unpenalized_edges && !instance.is_noisy() {
        return Ok(Some(start));
    }

    for _ in 0..MAX_ROUNDS {
        let Some(next) = thresholds.at_null_fit(family, start.largest)? else {
            return Ok(None);
        };
        let change = (next.largest / start.largest - 1.0).abs();
        start = next;
        if !terms.penalize_diagonal || change < SLACK || start.largest == 0.0 {
            break;
        }
    }
    start.largest *= 1.0 + 5.0 * SLACK;
    Ok(Some(start))
}

/// Empty if no weights were given.
fn off_diagonal_weights(terms: &Terms) -> Vec<f64> {
    let Some(weights) = &terms.weights else {
        return Vec::new();
    };
    lower_triangle(weights.nrows())
        .filter(|(i, j)| i != j)
        .map(|at| weights[at])
        .collect()
}

/// The median of the weights that are neither 0 nor infinite, or 1 if there is none.
fn median_weight(mut weights: Vec<f64>) -> f64 {
    weights.retain(|&weight| weight > 0.0 && weight.is_finite());
    if weights.is_empty() {
        return 1.0;
    }
    let middle = weights.len() / 2;
    *weights.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// Finds the penalties below which zero entries would become edges.
struct EntryThresholds<'a, T: Scalar> {
    /// With `l1 = 1`, so that its penalties are the weights.
    instance: &'a Instance<'a, T>,
    median_weight: f64,
    run: &'a Run<'a>,
}

impl<T: Scalar> EntryThresholds<'_, T> {
    /// That of one entry, given its gradient.
    fn of_entry(&self, gradient: T, i: usize, j: usize) -> GridStart {
        let weight = self.instance.penalty(i, j);
        if weight == 0.0 {
            return GridStart::default();
        }
        let largest = gradient.modulus() / weight;
        let share_of_median = self.instance.posed_penalty(i, j) / self.median_weight;
        GridStart {
            largest,
            typical: largest * share_of_median.min(1.0),
        }
    }

    /// The largest over the pairs that are `included`, or `None` if the run was interrupted.
    fn over_pairs(
        &self,
        gradient: &Gram<T>,
        included: &(dyn Fn(usize, usize) -> bool + Sync),
    ) -> Option<GridStart> {
        let of_tiles = gradient.map_tiles(self.run, &|tile, first_row, first_column| {
            let mut start = GridStart::default();
            for (column, j) in tile.col_iter().zip(first_column..) {
                for (&entry, i) in column.iter().zip(first_row..) {
                    if i > j && included(i, j) {
                        start = start.max(self.of_entry(entry, i, j));
                    }
                }
            }
            Some(start)
        })?;
        Some(
            of_tiles
                .into_iter()
                .fold(GridStart::default(), GridStart::max),
        )
    }

    /// The largest over all pairs, at the null fit whose diagonal has the penalty `l1`.
    fn at_null_fit(&self, family: &dyn Family<T>, l1: f64) -> Result<Option<GridStart>, Error> {
        let data = self.instance.data;
        let par = self.run.par;
        let terms = Terms {
            l1,
            forbids_penalized_edges: true,
            ..self.instance.terms.clone()
        };
        let mut budget = self.run.budget().clone();
        budget.options.solver = Solver::Auto;
        let null = fit(family, &terms, data, None, &budget, par)?;
        let instance = Instance::new(&terms, data)?;

        let places = places(&null.blocks);
        let between = family.gradient_between_blocks(&instance, &null.blocks, par);
        let between = between.as_ref().unwrap_or(&data.correlation);
        let Some(mut start) = self.over_pairs(between, &|i, j| places[i].0 != places[j].0) else {
            return Ok(None);
        };

        // In a block of two variables, the only pair is the unpenalised edge that joins them.
        for block in null.blocks.iter().filter(|block| block.variables.len() > 2) {
            let gradient = family.gradient(&instance, block, par);
            for (i, j) in lower_triangle(block.variables.len()).filter(|(i, j)| i != j) {
                start = start.max(self.of_entry(
                    gradient[(i, j)],
                    block.variables[i],
                    block.variables[j],
                ));
            }
        }
        Ok(Some(start))
    }
}

impl Selection {
    /// The grid, from large to small. It is fine if each score `is_cheap`.
    pub(super) fn penalties(&self, is_cheap: bool, variables: usize, start: GridStart) -> Vec<f64> {
        if let Some(grid) = &self.grid {
            return grid.clone();
        }
        let size = self
            .grid_size
            .unwrap_or(if is_cheap || variables <= SMALL_SIZE {
                100
            } else {
                25
            });

        // A few small weights would lift the whole grid above the other edges. So the range from
        // the largest to the typical start gets only a fifth of the points.
        let has_small_weights = start.largest > 1.01 * start.typical;
        let upper_size = if has_small_weights {
            size.div_ceil(5).min(size - 2)
        } else {
            0
        };
        let lower_size = size - upper_size;
        let middle = if upper_size > 0 {
            start.typical
        } else {
            start.largest
        };

        let upper = (0..upper_size)
            .map(|k| start.largest * (middle / start.largest).powf(k as f64 / upper_size as f64));
        let lower = (0..lower_size)
            .map(|k| middle * self.grid_ratio.powf(k as f64 / (lower_size - 1) as f64));
        let mut grid: Vec<f64> = upper.chain(lower).collect();
        grid.dedup();
        grid
    }

    /// Whether a search may start within the grid, and never try the rest of it.
    pub(super) fn may_skip_penalties(&self, variables: usize) -> bool {
        variables > SMALL_SIZE && !self.whole_grid && self.grid.is_none()
    }

    /// Adds half as many penalties again to the small end of a log-spaced grid. Noise makes the
    /// precision matrix larger, and so its best penalty smaller.
    pub(super) fn extend_for_noise(&self, penalties: &mut Vec<f64>) {
        if let (None, &[.., before, last]) = (&self.grid, &penalties[..]) {
            penalties
                .extend((1..=penalties.len() as i32 / 2).map(|k| last * (last / before).powi(k)));
        }
    }
}

/// Whether the scores along the grid have clearly passed their minimum, which is at `best`: the
/// penalty has halved since, and the score has risen at every step while the penalty fell by a
/// quarter.
pub(super) fn has_passed_minimum(variables: usize, path: &[PathPoint], best: usize) -> bool {
    let last = path.len() - 1;
    let mut rising_since = last;
    while rising_since > 0 && path[rising_since - 1].score < path[rising_since].score {
        rising_since -= 1;
    }
    variables > SMALL_SIZE
        && path[last].l1 < 0.5 * path[best].l1
        && path[last].l1 <= 0.75 * path[rising_since].l1
}

/// Whether EBIC, whose penalty for an edge is `edge_penalty`, can no longer be expected to fall
/// below its `best`.
///
/// A rising score alone says little, since the first edges are shrunk the most, and improve the fit
/// only later. The sign is that the last edges added lowered the deviance by less than half of
/// EBIC's penalty for them, and by less than those before. With more edges than half the variables,
/// such edges are chance correlations, of which there are ever more.
pub(super) fn ebic_cannot_improve(
    variables: usize,
    path: &[PathPoint],
    best: &PathPoint,
    edge_penalty: f64,
) -> bool {
    let stretch_before = |point: &PathPoint| {
        path.iter()
            .rev()
            .find(|earlier| STRETCH * earlier.l1 >= point.l1)
    };
    // The fall of the deviance, as a share of the penalty for the new edges.
    let gain = |from: &PathPoint, to: &PathPoint| {
        (to.edges > from.edges).then(|| {
            1.0 - (to.score - from.score) / (edge_penalty * (to.edges - from.edges) as f64)
        })
    };

    if variables > COSTLY_SIZE
        && let Some(last) = path.last()
        && let Some(middle) = stretch_before(last)
        && let Some(first) = stretch_before(middle)
        && let Some(earlier_gain) = gain(first, middle)
        && let Some(later_gain) = gain(middle, last)
    {
        middle.l1 < best.l1 && 2 * last.edges > variables && later_gain < earlier_gain.min(0.5)
    } else {
        false
    }
}
