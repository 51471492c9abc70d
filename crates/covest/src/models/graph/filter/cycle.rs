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
        let mut z_scores = z_scores(times, lengths[at], &normalized);
        z_scores.retain(|&z| z > threshold);
        let excess: f64 = z_scores.iter().map(|z| z - threshold).sum();
        (z_scores.len() >= 2).then_some((excess, lengths[at]))
    });
    let surest = (evidence.into_iter().flatten()).max_by(|a, b| a.0.total_cmp(&b.0));
    surest.map(|(_, length)| length)
}

/// For each column of norm 1, how surely its means differ between the steps of a cycle.
fn z_scores(times: &[usize], length: usize, normalized: &Mat<f64>) -> Vec<f64> {
    let phases: Vec<usize> = times.iter().map(|time| time % length).collect();
    let mut sizes = vec![0.0; length];
    for &phase in &phases {
        sizes[phase] += 1.0;
    }
    let z = |j: usize| {
        let mut sums = vec![0.0; length];
        for (&phase, value) in phases.iter().zip(normalized.col_as_slice(j)) {
            sums[phase] += value;
        }
        let squares = (sums.iter().zip(&sizes)).map(|(sum, &size)| sum * sum / unit(size));
        let explained: f64 = squares.sum();
        chi_square_z(times.len() as f64 * explained, length as f64 - 1.0)
    };
    (0..normalized.ncols()).map(z).collect()
}
