//! The small lasso of one column: `½βᵀWβ − sᵀβ + Σ penaltyᵢ|βᵢ|` over a working set.
//!
//! The working set's part of `W` is gathered into a dense matrix that fits in cache, and coordinate
//! descent runs on that: `βᵢ ← soft(rᵢ + Wᵢᵢβᵢ, penaltyᵢ)/Wᵢᵢ`, with the residual `r = s − Wβ`.
//!
//! On collinear data that is slow. Once it has cost as much as a factorisation would, the linear
//! system on the current signs is solved directly, as in the active-set method of Osborne, Presnell
//! and Turlach (2000).

use faer::Mat;
use pulp::Simd;

use super::active_set::ActiveSet;
use crate::numeric::simd::{Aligned, add_combination, add_scaled, padded};

/// Each round factors once. The first nearly always suffices.
const MAX_ROUNDS: usize = 30;

#[derive(Default)]
pub(super) struct Lasso {
    /// The gathered matrix, with padded columns.
    gram: Aligned,
    coordinates: Vec<Coordinate>,
    /// `s − Wβ`, padded.
    residual: Aligned,
    active_set: ActiveSet,
    direction: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Coordinate {
    value: f64,
    target: f64,
    penalty: f64,
    diagonal: f64,
    inverse_diagonal: f64,
}

impl Coordinate {
    /// Moves to the best value, given this entry of the residual, and gives by how much the value
    /// fell.
    #[inline(always)]
    fn minimize(&mut self, residual: f64) -> f64 {
        // Soft-thresholding, as the unpenalised optimum less its projection on ±penalty. These
        // comparisons compile to single instructions, where `clamp` would not.
        let unpenalized = residual + self.diagonal * self.value;
        let capped = if unpenalized > self.penalty {
            self.penalty
        } else {
            unpenalized
        };
        let projection = if capped < -self.penalty {
            -self.penalty
        } else {
            capped
        };
        let value = (unpenalized - projection) * self.inverse_diagonal;
        let fall = self.value - value;
        self.value = value;
        fall
    }
}

impl Lasso {
    pub(super) fn size(&self) -> usize {
        self.coordinates.len()
    }

    /// Improves the coefficients in `terms`, each after its variable, until no KKT condition is off
    /// by more than `tolerance`. Gives whether that took a factorisation, or `None` if `dual`
    /// turned out not to be definite.
    #[inline(always)]
    #[expect(clippy::too_many_arguments)]
    pub(super) fn solve<S: Simd>(
        &mut self,
        simd: S,
        dual: &Mat<f64>,
        s: &[f64],
        penalty: &[f64],
        terms: &mut [(usize, f64)],
        tolerance: f64,
        needed_factorization_before: bool,
    ) -> Option<bool> {
        self.gather(dual, s, penalty, terms);
        self.refresh_residual(simd);
        let passes_per_factorization = 8 + terms.len() / 6;
        let mut needed_factorization = false;
        let mut passes = if needed_factorization_before {
            2
        } else {
            passes_per_factorization
        };
        for round in 0..=MAX_ROUNDS {
            if self.descend(simd, passes, tolerance) || round == MAX_ROUNDS {
                break;
            }
            self.solve_on_active_set(simd)?;
            self.refresh_residual(simd);
            needed_factorization = true;
            passes = 1;
            // On the support, what remains is rounding.
            let has_violator = self
                .coordinates
                .iter()
                .zip(&*self.residual)
                .any(|(c, r)| c.value == 0.0 && r.abs() - c.penalty > tolerance);
            if !has_violator {
                break;
            }
        }
        for (term, coordinate) in terms.iter_mut().zip(&self.coordinates) {
            term.1 = coordinate.value;
        }
        Some(needed_factorization)
    }

    #[inline(always)]
    fn gather(&mut self, dual: &Mat<f64>, s: &[f64], penalty: &[f64], terms: &[(usize, f64)]) {
        let size = terms.len();
        let stride = padded(terms.len());
        self.gram.resize(size * stride);
        let gram = &mut *self.gram;
        self.coordinates.clear();
        for (k, &(j, value)) in terms.iter().enumerate() {
            let from = dual.col_as_slice(j);
            let (to, padding) = gram[k * stride..][..stride].split_at_mut(size);
            // Unrolling by four takes the loop's own instructions off the critical path.
            let (to_fours, to_rest) = to.as_chunks_mut::<4>();
            let (fours, rest) = terms.as_chunks::<4>();
            for (to, terms) in to_fours.iter_mut().zip(fours) {
                *to = [
                    from[terms[0].0],
                    from[terms[1].0],
                    from[terms[2].0],
                    from[terms[3].0],
                ];
            }
            for (to, term) in to_rest.iter_mut().zip(rest) {
                *to = from[term.0];
            }
            padding.fill(0.0);
            self.coordinates.push(Coordinate {
                value,
                target: s[j],
                penalty: penalty[j],
                diagonal: from[j],
                inverse_diagonal: from[j].recip(),
            });
        }
    }

    #[inline(always)]
    fn refresh_residual<S: Simd>(&mut self, simd: S) {
        let size = self.size();
        let stride = padded(self.size());
        self.residual.resize(stride);
        let residual = &mut *self.residual;
        let gram = &*self.gram;
        residual.fill(0.0);
        for (residual, coordinate) in residual.iter_mut().zip(&self.coordinates) {
            *residual = coordinate.target;
        }
        add_combination(simd, residual, size, |k| {
            (-self.coordinates[k].value, &gram[k * stride..])
        });
    }

    /// Runs coordinate descent, and says whether it met the tolerance.
    #[inline(always)]
    fn descend<S: Simd>(&mut self, simd: S, passes: usize, tolerance: f64) -> bool {
        let stride = padded(self.size());
        let residual = &mut *self.residual;
        let gram = &*self.gram;
        for _ in 0..passes {
            // Four coordinates share each pass over the residual, whose stores are what takes the
            // time.
            let (fours, rest) = self.coordinates.as_chunks_mut::<4>();
            for (four, first) in fours.iter_mut().zip((0..).step_by(4)) {
                let column = |k: usize| &gram[(first + k) * stride..][..stride];
                let mut local_residual: [f64; 4] = std::array::from_fn(|k| residual[first + k]);
                let mut steps = [0.0; 4];
                for k in 0..4 {
                    steps[k] = four[k].minimize(local_residual[k]);
                    for (later, entry) in local_residual.iter_mut().enumerate().skip(k + 1) {
                        *entry += steps[k] * column(k)[first + later];
                    }
                }
                if steps != [0.0; 4] {
                    add_combination(simd, residual, 4, |k| (steps[k], column(k)));
                }
            }
            for (coordinate, k) in rest.iter_mut().zip(4 * fours.len()..) {
                let step = coordinate.minimize(residual[k]);
                add_scaled(simd, residual, step, &gram[k * stride..]);
            }
            let is_met = |(coordinate, &residual): (&Coordinate, &f64)| {
                let Coordinate { value, penalty, .. } = *coordinate;
                let violation = if value == 0.0 {
                    residual.abs() - penalty
                } else {
                    (residual - penalty.copysign(value)).abs()
                };
                violation <= tolerance
            };
            if self.coordinates.iter().zip(&*residual).all(is_met) {
                return true;
            }
        }
        false
    }

    /// Minimises over the non-zero coordinates, dropping each that reaches zero on the way.
    #[inline(always)]
    fn solve_on_active_set<S: Simd>(&mut self, simd: S) -> Option<()> {
        let size = self.size();
        let coordinates = &mut self.coordinates;
        self.active_set.factor(
            simd,
            &self.gram,
            padded(size),
            (0..size).filter(|&k| coordinates[k].value != 0.0),
        )?;
        // Along a Newton step, the whole gradient shrinks by one factor.
        let mut remaining = 1.0;
        loop {
            let members = self.active_set.members();
            self.direction.clear();
            self.direction.extend(members.iter().map(|&k| {
                remaining
                    * (self.residual[k] - coordinates[k].penalty.copysign(coordinates[k].value))
            }));
            self.active_set.solve(simd, &mut self.direction);

            // Go as far as the first coefficient that reaches zero.
            let mut length = 1.0;
            let mut blocking = None;
            for (position, (&k, &step)) in members.iter().zip(&self.direction).enumerate() {
                let Coordinate { value, penalty, .. } = coordinates[k];
                if penalty > 0.0 && (value + length * step).signum() != value.signum() {
                    length = (-value / step).clamp(0.0, length);
                    blocking = Some(position);
                }
            }
            for (&k, &step) in members.iter().zip(&self.direction) {
                let Coordinate { value, penalty, .. } = coordinates[k];
                let moved = value + length * step;
                coordinates[k].value = if penalty > 0.0 {
                    moved.copysign(value)
                } else {
                    moved
                };
            }
            let Some(position) = blocking else {
                return Some(());
            };
            coordinates[members[position]].value = 0.0;
            self.active_set.remove(position);
            remaining *= 1.0 - length;
        }
    }
}
