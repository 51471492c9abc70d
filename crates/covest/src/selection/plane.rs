//! A search over two penalties that trade against each other, where a grid of both would cost too many fits.
//!
//! It is a pattern search on the logarithms: either penalty or both are moved for as long as that lowers the score, by a
//! factor of 2, then of `√2`, and then of `⁴√2`. It finds a local minimum.

use std::collections::BTreeSet;

use crate::control::Error;

const STEPS: [i32; 3] = [4, 2, 1];
/// In quarters of a doubling from the start.
const FARTHEST: i32 = 28;
const MOVES: [[i32; 2]; 8] = [[1, 1], [-1, -1], [1, 0], [0, 1], [-1, 0], [0, -1], [1, -1], [-1, 1]];
/// Scores that agree to this share are equal, for all that the fits can tell.
const TIE: f64 = 1e-6;

/// Moves from `first`, which is the fit at `start`. `try_at` scores a setting from the best so far, or gives `None`.
pub(super) fn descend<S>(
    (start, first): ([f64; 2], S),
    is_free: [bool; 2],
    score: impl Fn(&S) -> f64,
    mut try_at: impl FnMut([f64; 2], &S) -> Result<Option<S>, Error>,
) -> Result<S, Error> {
    let (mut best, mut at, mut tried) = (first, [0, 0], BTreeSet::from([[0, 0]]));
    let mut moves: Vec<[i32; 2]> =
        MOVES.into_iter().filter(|by| (0..2).all(|axis| is_free[axis] || by[axis] == 0)).collect();
    for step in STEPS {
        let mut next = 0;
        while let Some(by) = moves.get(next) {
            let place = [0, 1].map(|axis| at[axis] + step * by[axis]);
            next += 1;
            if place.iter().any(|offset| offset.abs() > FARTHEST) || !tried.insert(place) {
                continue;
            }
            let found =
                try_at([0, 1].map(|axis| start[axis] * (0.25 * f64::from(place[axis])).exp2()), &best)?;
            if let Some(found) = found.filter(|found| score(found) < score(&best) - TIE * score(&best).abs())
            {
                // A move that paid is tried first from there.
                moves[..next].rotate_right(1);
                (best, at, next) = (found, place, 0);
            }
        }
    }
    Ok(best)
}
