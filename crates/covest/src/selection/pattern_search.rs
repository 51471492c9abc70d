//! A pattern search (Hooke and Jeeves, 1961) over two penalties that trade against each other,
//! where a grid of both would cost too many fits.
//!
//! Either penalty, or both, is multiplied or divided by 2 for as long as that lowers the score;
//! then by `√2`; and then by `⁴√2`. The result is a local minimum.

use std::collections::BTreeSet;

use crate::control::Error;

/// Positions and steps are counted in quarters of a doubling, from the start.
const STEPS: [i32; 3] = [4, 2, 1];
const MAX_DISTANCE: i32 = 28;
const DIRECTIONS: [[i32; 2]; 8] = [
    [1, 1],
    [-1, -1],
    [1, 0],
    [0, 1],
    [-1, 0],
    [0, -1],
    [1, -1],
    [-1, 1],
];
/// Scores that agree to this share are equal, within the accuracy of the fits.
const TIE: f64 = 1e-6;

/// Moves the penalties that are free, from `start`, whose fit is `first`. Gives the fit with the
/// lowest `score`.
///
/// `try_at` fits up to `batch` pairs of penalties, given the best fit so far as a warm start. It
/// gives `None` for a pair that has no fit.
pub(super) fn minimize<S>(
    start: [f64; 2],
    first: S,
    is_free: [bool; 2],
    batch: usize,
    score: impl Fn(&S) -> f64,
    mut try_at: impl FnMut(&[[f64; 2]], &S) -> Result<Vec<Option<S>>, Error>,
) -> Result<S, Error> {
    let mut best = first;
    let mut best_position = [0, 0];
    let mut tried = BTreeSet::from([best_position]);
    let mut directions = DIRECTIONS.to_vec();
    directions.retain(|direction| (0..2).all(|axis| is_free[axis] || direction[axis] == 0));

    let penalties_at = |position: [i32; 2]| {
        [0, 1].map(|axis| start[axis] * (0.25 * f64::from(position[axis])).exp2())
    };
    for step in STEPS {
        loop {
            // The first moves that lead somewhere new, each with the index of its direction.
            let moves: Vec<(usize, [i32; 2])> = (directions.iter())
                .map(|direction| [0, 1].map(|axis| best_position[axis] + step * direction[axis]))
                .enumerate()
                .filter(|(_, position)| position.iter().all(|offset| offset.abs() <= MAX_DISTANCE))
                .filter(|&(_, position)| tried.insert(position))
                .take(batch)
                .collect();
            if moves.is_empty() {
                break;
            }
            let penalties: Vec<[f64; 2]> = moves.iter().map(|to| penalties_at(to.1)).collect();
            let mut succeeded = None;
            for (fit, (direction, position)) in try_at(&penalties, &best)?.into_iter().zip(moves) {
                if let Some(fit) = fit
                    && score(&fit) < score(&best) - TIE * score(&best).abs()
                {
                    best = fit;
                    best_position = position;
                    succeeded = Some(direction);
                }
            }
            // Go on from there, with the direction that just succeeded.
            if let Some(direction) = succeeded {
                directions[..=direction].rotate_right(1);
            }
        }
    }
    Ok(best)
}
