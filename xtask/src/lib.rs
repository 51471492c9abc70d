//! The project's chores and experiments. The benchmarks share its generators.

pub mod answer;
pub mod generate;
pub mod invert;
mod plot;
pub mod race;
pub mod recovery;
pub mod reproduce;
pub mod stress;
pub mod table;

use std::time::Instant;

/// Runs `work` up to 20 times, for about a second in all. Gives its least time in seconds, and its
/// last result.
pub fn least_time<R>(mut work: impl FnMut() -> R) -> (f64, R) {
    let begun = Instant::now();
    let mut least = f64::INFINITY;
    let mut runs = 0;
    loop {
        let start = Instant::now();
        let result = work();
        least = least.min(start.elapsed().as_secs_f64());
        runs += 1;
        if runs == 20 || begun.elapsed().as_secs() >= 1 {
            return (least, result);
        }
    }
}

/// The README, so that its Rust example is tested.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
