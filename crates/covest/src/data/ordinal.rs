//! Polychoric and polyserial correlations: those of the normal variables that are taken to lie
//! behind ordinal answers. NaN marks a missing value.
//!
//! They are found in two steps (Olsson, 1979; Olsson, Drasgow and Dorans, 1982).
//!
//! 1. A column's thresholds `τ` are the normal quantiles of its cumulative frequencies.
//! 2. A pair's correlation `ρ` maximises the likelihood of the rows that have both. For two ordinal
//!    columns, a row's probability is the bivariate normal mass between its thresholds. Beside a
//!    standardised measurement `z`, it is `Φ((τₖ₊₁ − ρz)/√(1 − ρ²)) − Φ((τₖ − ρz)/√(1 − ρ²))`.

use faer::Mat;

use super::pairwise::over_pairs;
use crate::control::Run;
use crate::numeric::{BivariateNormal, normal_density, normal_tail, upper_quantile};

/// A column of whole numbers with more levels is taken as continuous.
const MAX_LEVELS: usize = 7;
/// No correlation is larger.
pub(crate) const MAX_CORRELATION: f64 = 0.999;

/// A column of at most [`MAX_LEVELS`] distinct whole numbers.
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
            if value.fract() != 0.0 || values.len() > MAX_LEVELS {
                return None;
            }
        }
    }
    values.sort_unstable_by(f64::total_cmp);
    Some(values)
}

/// Whether polychoric correlations take the column as ordinal.
pub(crate) fn is_ordinal(column: &[f64]) -> bool {
    ordinal_values(column.iter().copied()).is_some()
}

impl Ordinal {
    fn new(column: &[f64]) -> Option<Self> {
        let values = ordinal_values(column.iter().copied())?;
        let levels: Vec<_> = column
            .iter()
            .map(|own| {
                values
                    .iter()
                    .position(|value| value == own)
                    .map(|level| level as u8)
            })
            .collect();
        let above = |level: usize| {
            levels
                .iter()
                .flatten()
                .filter(|&&own| usize::from(own) >= level)
                .count() as f64
        };
        let inner = (1..values.len()).map(|level| upper_quantile(above(level) / above(0)));
        let thresholds = [f64::NEG_INFINITY]
            .into_iter()
            .chain(inner)
            .chain([f64::INFINITY])
            .collect();
        Some(Self { levels, thresholds })
    }

    fn size(&self) -> usize {
        self.thresholds.len() - 1
    }

    fn proportions(&self) -> Vec<f64> {
        self.thresholds
            .windows(2)
            .map(|ends| normal_mass(ends[0], ends[1]))
            .collect()
    }
}

/// `Φ(high) − Φ(low)`, without cancellation in either tail.
fn normal_mass(low: f64, high: f64) -> f64 {
    if low > 0.0 {
        normal_tail(low) - normal_tail(high)
    } else {
        normal_tail(-high) - normal_tail(-low)
    }
}

/// Replaces `pearson`'s entries below the diagonal for each pair with an ordinal column.
pub(super) fn correlations(samples: &Mat<f64>, pearson: Mat<f64>, run: &Run<'_>) -> Mat<f64> {
    let n = samples.ncols();
    let ordinals: Vec<_> = (0..n)
        .map(|j| Ordinal::new(samples.col_as_slice(j)))
        .collect();
    let pair = |i: usize, j: usize| match (&ordinals[i], &ordinals[j]) {
        (Some(a), Some(b)) => polychoric(a, b),
        (Some(ordinal), None) => polyserial(ordinal, samples.col_as_slice(j)),
        (None, Some(ordinal)) => polyserial(ordinal, samples.col_as_slice(i)),
        (None, None) => pearson[(i, j)],
    };
    over_pairs(n, run, &pair)
}

/// A contingency table.
type Counts = [[f64; MAX_LEVELS]; MAX_LEVELS];

fn polychoric(a: &Ordinal, b: &Ordinal) -> f64 {
    let mut counts: Counts = [[0.0; MAX_LEVELS]; MAX_LEVELS];
    for pair in a.levels.iter().zip(&b.levels) {
        if let (Some(i), Some(j)) = pair {
            counts[usize::from(*i)][usize::from(*j)] += 1.0;
        }
    }
    let cells: Vec<(usize, usize)> = (0..a.size())
        .flat_map(|i| (0..b.size()).map(move |j| (i, j)))
        .collect();
    let a_proportions = a.proportions();
    let b_proportions = b.proportions();

    // Look for two rows that are in the same order in both columns, and two that are not.
    let (filled, empty): (Vec<_>, Vec<_>) = cells
        .iter()
        .copied()
        .partition(|&(i, j)| counts[i][j] > 0.0);
    let has_concordant = filled
        .iter()
        .any(|&(i, j)| filled.iter().any(|&(k, l)| i < k && j < l));
    let has_discordant = filled
        .iter()
        .any(|&(i, j)| filled.iter().any(|&(k, l)| i < k && j > l));
    if !has_concordant && !has_discordant {
        return 0.0;
    }
    // With only one kind, the likelihood rises all the way to ±1. As a continuity correction, the
    // empty cells then share half a row, but none gets over half of its expected count under
    // independence.
    if has_concordant != has_discordant {
        let total: f64 = counts.as_flattened().iter().sum();
        for &(i, j) in &empty {
            let expected = total * a_proportions[i] * b_proportions[j];
            counts[i][j] = 0.5 * expected.min(1.0 / empty.len() as f64);
        }
    }

    maximize(|correlation| {
        // At each pair of thresholds: Φ₂ − ΦΦ, and its derivative in ρ. Both vanish at an infinite
        // threshold.
        let distribution = BivariateNormal::new(correlation);
        let mut excess = [[0.0; MAX_LEVELS + 1]; MAX_LEVELS + 1];
        let mut density = excess;
        for &(i, j) in cells.iter().filter(|&&(i, j)| i > 0 && j > 0) {
            excess[i][j] = distribution.excess(a.thresholds[i], b.thresholds[j]);
            density[i][j] = distribution.density(a.thresholds[i], b.thresholds[j]);
        }

        let mut derivatives = Derivatives::default();
        for &(i, j) in &cells {
            let over_cell = |at: &[[f64; MAX_LEVELS + 1]]| {
                at[i + 1][j + 1] - at[i][j + 1] - at[i + 1][j] + at[i][j]
            };
            let probability = a_proportions[i] * b_proportions[j] + over_cell(&excess);
            let score = if probability > 1e-14 {
                over_cell(&density) / probability
            } else {
                // Rounding hides the probability of a cell far from the diagonal. Its score is
                // large, and points towards ρ = 0.
                -30.0 * correlation / (1.0 - correlation.abs())
            };
            derivatives.add(counts[i][j], score);
        }
        derivatives
    })
}

fn polyserial(ordinal: &Ordinal, column: &[f64]) -> f64 {
    let known = || column.iter().filter(|value| !value.is_nan());
    let count = known().count() as f64;
    let mean = known().sum::<f64>() / count;
    let sd = (known().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();

    // The level and the standardised measurement of each row that has both.
    let mut rows: Vec<(usize, f64)> = Vec::new();
    for (level, value) in ordinal.levels.iter().zip(column) {
        if let Some(level) = level
            && !value.is_nan()
        {
            rows.push((usize::from(*level), (value - mean) / sd));
        }
    }
    let level_varies = rows.iter().any(|row| row.0 != rows[0].0);
    let measurement_varies = sd > 0.0 && rows.iter().any(|row| row.1 != rows[0].1);
    if !(level_varies && measurement_varies) {
        return 0.0;
    }

    maximize(|correlation| {
        let residual_sd = (1.0 - correlation * correlation).sqrt();
        let mut derivatives = Derivatives::default();
        for &(level, z) in &rows {
            // A threshold given z, and the derivatives in ρ of that and of its Φ.
            let conditional = |threshold: f64| (threshold - correlation * z) / residual_sd;
            let conditional_derivative =
                |threshold: f64| (threshold * correlation - z) / residual_sd.powi(3);
            let mass_derivative = |threshold: f64| {
                if threshold.is_finite() {
                    normal_density(conditional(threshold)) * conditional_derivative(threshold)
                } else {
                    0.0
                }
            };

            let low = ordinal.thresholds[level];
            let high = ordinal.thresholds[level + 1];
            let probability = normal_mass(conditional(low), conditional(high));
            let score = if probability > 1e-280 {
                (mass_derivative(high) - mass_derivative(low)) / probability
            } else {
                // Far in a tail, the log-probability is about −t²/2 at the nearer threshold t.
                let nearer = if conditional(low) > 0.0 { low } else { high };
                -conditional(nearer) * conditional_derivative(nearer)
            };
            derivatives.add(1.0, score);
        }
        derivatives
    })
}

/// The score of a log-likelihood, and the sum of the rows' squared scores, which estimates its
/// information.
#[derive(Default)]
struct Derivatives {
    score: f64,
    information: f64,
}

impl Derivatives {
    /// Adds `count` rows that each have this `score`.
    fn add(&mut self, count: f64, score: f64) {
        self.score += count * score;
        self.information += count * score * score;
    }
}

/// The correlation at which the score is 0, by the secant method with bisection as a safeguard.
fn maximize(derivatives_at: impl Fn(f64) -> Derivatives) -> f64 {
    let mut low = -MAX_CORRELATION;
    let mut high = MAX_CORRELATION;
    let mut x = 0.0;
    let mut previous: Option<(f64, f64)> = None;
    for _ in 0..100 {
        let Derivatives { score, information } = derivatives_at(x);
        if score > 0.0 {
            low = x;
        } else {
            high = x;
        }

        // Where the secant is missing or has the wrong sign, this is a step of Fisher scoring.
        let secant = previous
            .map(|(previous_x, previous_score)| (previous_score - score) / (x - previous_x));
        let curvature = secant.filter(|&secant| secant > 0.0).unwrap_or(information);
        let next = x + score / curvature;
        if (next - x).abs() < 1e-9 {
            return next.clamp(low, high);
        }

        previous = Some((x, score));
        x = if low < next && next < high {
            next
        } else {
            0.5 * (low + high)
        };
        if high - low < 1e-10 {
            break;
        }
    }
    x
}
