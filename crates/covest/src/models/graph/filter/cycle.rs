//! Finds a cycle, such as a week or a year, by the analysis of variance among its steps.

use faer::{Mat, Par};

use crate::data::{normalize, unit};
use crate::models::graph::constants::{CYCLE_ROWS, MAX_CYCLE, MIN_CYCLES, TERM_LEVEL};
use crate::numeric::{chi_square_z, map_jobs, upper_quantile};

/// The length of the cycle whose steps differ most surely in their mean `innovations`, if those of
/// two columns differ at all. `times` has the step of each row.
pub(super) fn length(times: &[usize], innovations: &Mat<f64>, par: Par) -> Option<usize> {
    let times = &times[..times.len().min(CYCLE_ROWS)];
    let n = innovations.ncols();
    let span = times.iter().max()?;
    let longest = MAX_CYCLE.min(times.len() / MIN_CYCLES).min(span / 2);
    let threshold = upper_quantile(TERM_LEVEL / (n * longest.max(1)) as f64);
    // A gap adds nothing to a sum, which makes the test a little timid.
    let (normalized, ..) = normalize(innovations.subrows(0, times.len()), false).ok()?;

    let lengths: Vec<usize> = (2..=longest).collect();
    let evidence = map_jobs(lengths.len(), par, &|at| {
        let to_z = |chi_square: &f64| chi_square_z(*chi_square, lengths[at] as f64 - 1.0);
        let chi_squares = chi_squares(times, lengths[at], &normalized);
        let mut z_scores: Vec<f64> = chi_squares.iter().map(to_z).collect();
        z_scores.retain(|&z| z > threshold);
        let excess: f64 = z_scores.iter().map(|z| z - threshold).sum();
        (z_scores.len() >= 2).then_some((excess, lengths[at]))
    });
    let (_, surest) = (evidence.into_iter().flatten()).max_by(|a, b| a.0.total_cmp(&b.0))?;

    // A strong cycle shows as surely in its multiples. So a divisor is taken, if the longer cycle
    // adds nothing to it, in any column or in all together.
    let of_surest = chi_squares(times, surest, &normalized);
    let is_enough = |&divisor: &usize| {
        let freedom = (surest - divisor) as f64;
        let of_divisor = chi_squares(times, divisor, &normalized);
        let gain = |j: usize| (of_surest[j] - of_divisor[j]).max(0.0);
        (0..n).all(|j| chi_square_z(gain(j), freedom) <= threshold)
            && chi_square_z((0..n).map(gain).sum(), n as f64 * freedom) <= threshold
    };
    let mut divisors = (2..surest).filter(|divisor| surest % divisor == 0);
    Some(divisors.find(is_enough).unwrap_or(surest))
}

/// For each column of norm 1, the statistic of its means' differences between the steps of a cycle.
fn chi_squares(times: &[usize], length: usize, normalized: &Mat<f64>) -> Vec<f64> {
    let phases: Vec<usize> = times.iter().map(|time| time % length).collect();
    let mut sizes = vec![0.0; length];
    for &phase in &phases {
        sizes[phase] += 1.0;
    }
    let chi_square = |j: usize| {
        let mut sums = vec![0.0; length];
        for (&phase, value) in phases.iter().zip(normalized.col_as_slice(j)) {
            sums[phase] += value;
        }
        let squares = (sums.iter().zip(&sizes)).map(|(sum, &size)| sum * sum / unit(size));
        let explained: f64 = squares.sum();
        times.len() as f64 * explained
    };
    (0..normalized.ncols()).map(chi_square).collect()
}
