//! Correlations of the normal variables that are taken to lie behind ordinal answers. NaN marks a missing value.
//!
//! They are found in two steps (Olsson, 1979): each column's thresholds from its own frequencies, and then each pair's
//! correlation by maximum likelihood, on the rows that have both.

use faer::Mat;

use super::pairwise::over_pairs;
use crate::control::Run;
use crate::numeric::{Bivariate, normal_density, normal_tail, upper_quantile};

const MOST_LEVELS: usize = 7;
/// No correlation is larger.
const LIMIT: f64 = 0.999;

/// A column of at most [`MOST_LEVELS`] distinct whole numbers.
struct Ordinal {
    levels: Vec<Option<u8>>,
    /// From −∞ to ∞. Level `k` lies between `k` and `k + 1`.
    thresholds: Vec<f64>,
}

/// The column's distinct values in order, if it is ordinal.
pub(super) fn ordinal_values(column: impl Iterator<Item = f64>) -> Option<Vec<f64>> {
    let mut values = Vec::new();
    for value in column.filter(|value| !value.is_nan()) {
        if !values.contains(&value) {
            values.push(value);
            (value.fract() == 0.0 && values.len() <= MOST_LEVELS).then_some(())?;
        }
    }
    values.sort_by(f64::total_cmp);
    Some(values)
}

impl Ordinal {
    fn new(column: &[f64]) -> Option<Self> {
        let values = ordinal_values(column.iter().copied())?;
        let levels: Vec<_> = column
            .iter()
            .map(|own| values.iter().position(|value| value == own).map(|level| level as u8))
            .collect();
        let above =
            |level: usize| levels.iter().flatten().filter(|&&own| usize::from(own) >= level).count() as f64;
        let inner = (1..values.len()).map(|level| upper_quantile(above(level) / above(0)));
        let thresholds = [f64::NEG_INFINITY].into_iter().chain(inner).chain([f64::INFINITY]).collect();
        Some(Self { levels, thresholds })
    }

    fn size(&self) -> usize {
        self.thresholds.len() - 1
    }

    fn shares(&self) -> Vec<f64> {
        self.thresholds.windows(2).map(|ends| between(ends[0], ends[1])).collect()
    }
}

/// The normal law's mass, without cancellation in either tail.
fn between(low: f64, high: f64) -> f64 {
    if low > 0.0 { normal_tail(low) - normal_tail(high) } else { normal_tail(-high) - normal_tail(-low) }
}

/// Replaces `pearson`'s entries below the diagonal for each pair with an ordinal column.
pub(super) fn correlations(samples: &Mat<f64>, pearson: Mat<f64>, run: &Run<'_>) -> Mat<f64> {
    let n = samples.ncols();
    let ordinals: Vec<_> = (0..n).map(|j| Ordinal::new(samples.col_as_slice(j))).collect();
    let pair = |i: usize, j: usize| match (&ordinals[i], &ordinals[j]) {
        (Some(a), Some(b)) => polychoric(a, b),
        (Some(ordinal), None) => polyserial(ordinal, samples.col_as_slice(j)),
        (None, Some(ordinal)) => polyserial(ordinal, samples.col_as_slice(i)),
        (None, None) => pearson[(i, j)],
    };
    over_pairs(n, run, &pair)
}

fn polychoric(a: &Ordinal, b: &Ordinal) -> f64 {
    let mut counts = [[0.0; MOST_LEVELS]; MOST_LEVELS];
    for pair in a.levels.iter().zip(&b.levels) {
        if let (Some(i), Some(j)) = pair {
            counts[usize::from(*i)][usize::from(*j)] += 1.0;
        }
    }
    let cells: Vec<(usize, usize)> = (0..a.size()).flat_map(|i| (0..b.size()).map(move |j| (i, j))).collect();
    let (a_shares, b_shares, total) = (a.shares(), b.shares(), counts.as_flattened().iter().sum::<f64>());
    let (filled, empty): (Vec<_>, Vec<_>) = cells.iter().copied().partition(|&(i, j)| counts[i][j] > 0.0);
    let any_pair = |is_so: fn(usize, usize) -> bool| {
        filled.iter().any(|&(i, j)| filled.iter().any(|&(k, l)| i < k && is_so(j, l)))
    };
    match (any_pair(|j, l| j < l), any_pair(|j, l| j > l)) {
        (false, false) => return 0.0,
        (true, true) => {}
        // If no two rows disagree, the likelihood rises all the way to ±1. So the empty cells share half a row, though
        // none gets over half of what independence would give it.
        _ => empty.iter().for_each(|&(i, j)| {
            counts[i][j] = 0.5 * (total * a_shares[i] * b_shares[j]).min(1.0 / empty.len() as f64)
        }),
    }
    maximize(|correlation| {
        let law = Bivariate::new(correlation);
        // Both vanish at an infinite threshold.
        let mut corners = [[(0.0, 0.0); MOST_LEVELS + 1]; MOST_LEVELS + 1];
        for &(i, j) in cells.iter().filter(|&&(i, j)| i > 0 && j > 0) {
            let (h, k) = (a.thresholds[i], b.thresholds[j]);
            corners[i][j] = (law.excess(h, k), law.density(h, k));
        }
        cells.iter().fold((0.0, 0.0), |(score, information), &(i, j)| {
            let inside = |part: fn((f64, f64)) -> f64| {
                part(corners[i + 1][j + 1]) - part(corners[i][j + 1]) - part(corners[i + 1][j])
                    + part(corners[i][j])
            };
            let chance = a_shares[i] * b_shares[j] + inside(|corner| corner.0);
            // A chance that is lost in rounding belongs to a cell far from the diagonal, which pulls towards 0.
            let slope = if chance > 1e-14 {
                inside(|corner| corner.1) / chance
            } else {
                -30.0 * correlation / (1.0 - correlation.abs())
            };
            (score + counts[i][j] * slope, information + counts[i][j] * slope * slope)
        })
    })
}

fn polyserial(ordinal: &Ordinal, column: &[f64]) -> f64 {
    let known = || column.iter().filter(|value| !value.is_nan());
    let count = known().count() as f64;
    let mean = known().sum::<f64>() / count;
    let sd = (known().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
    let rows = ordinal.levels.iter().zip(column).filter(|(_, value)| !value.is_nan());
    let rows: Vec<(usize, f64)> =
        rows.filter_map(|(level, value)| Some((usize::from((*level)?), (value - mean) / sd))).collect();
    if rows.iter().all(|row| row.0 == rows[0].0) || !(sd > 0.0 && rows.iter().any(|row| row.1 != rows[0].1)) {
        return 0.0;
    }
    maximize(|correlation| {
        let left = (1.0 - correlation * correlation).sqrt();
        rows.iter().fold((0.0, 0.0), |(score, information), &(level, z)| {
            let [low, high] = [level, level + 1].map(|at| ordinal.thresholds[at]);
            let given = |threshold: f64| (threshold - correlation * z) / left;
            let speed = |threshold: f64| (threshold * correlation - z) / left.powi(3);
            let flow = |threshold: f64| {
                if threshold.is_finite() { normal_density(given(threshold)) * speed(threshold) } else { 0.0 }
            };
            let chance = between(given(low), given(high));
            // Far in a tail, the logarithm of the chance is minus half the square of the nearer end.
            let nearer = if given(low) > 0.0 { low } else { high };
            let slope = if chance > 1e-280 {
                (flow(high) - flow(low)) / chance
            } else {
                -given(nearer) * speed(nearer)
            };
            (score + slope, information + slope * slope)
        })
    })
}

/// Where a log-likelihood peaks, from its slope and a guess at its curvature: secant steps, inside a bracket.
fn maximize(slope_at: impl Fn(f64) -> (f64, f64)) -> f64 {
    let (mut low, mut high, mut x, mut last) = (-LIMIT, LIMIT, 0.0, None);
    for _ in 0..100 {
        let (slope, guess) = slope_at(x);
        *if slope > 0.0 { &mut low } else { &mut high } = x;
        let secant = last.map(|(before, slope_before): (f64, f64)| (slope_before - slope) / (x - before));
        let next = x + slope / secant.filter(|&curvature| curvature > 0.0).unwrap_or(guess);
        if (next - x).abs() < 1e-9 {
            return next.clamp(low, high);
        }
        last = Some((x, slope));
        x = if low < next && next < high { next } else { 0.5 * (low + high) };
        if high - low < 1e-10 {
            break;
        }
    }
    x
}
