//! The nearest matrix in a weighted norm, `½Σwᵢⱼ|Yᵢⱼ − Sᵢⱼ|²` over `Y ⪰ 0`, where an infinite
//! weight fixes its entry.
//!
//! Douglas-Rachford splitting alternates between the projection on the cone and the prox of the
//! distance, which is entrywise.

use std::sync::Arc;

use faer::{Mat, Par, c64};
use spectral_prox::penalty::Zero;
use spectral_prox::{Fit, SpectralFunction};
use splitting::{EntrywisePenalty, MatrixProblem, State, Vector};

use crate::control::{Error, Next, Run, split_until_certified, splitting_method};
use crate::data::{Posed, Spread};
use crate::engine::Measure;
use crate::models::covariance::certificate::{Candidate, make_semidefinite};
use crate::numeric::{
    Scalar, cast, largest, lower_triangle, plus_diagonal, smallest_eigenvalue, symmetric_max,
    symmetric_sum,
};

/// With fixed entries, the eigenvalues are kept above this share of the tolerance. The iterate that
/// has those entries exactly then ends inside the cone.
const MARGIN: f64 = 0.25;
/// If the fixed entries leave no room for that margin, they are met only to the tolerance, after
/// this many more certificates.
const PATIENCE: usize = 10;

/// `½Σwᵢⱼ|Yᵢⱼ − targetᵢⱼ|²`, where an infinite weight fixes its entry.
#[derive(Debug)]
struct Distance {
    target: Mat<c64>,
    weights: Mat<f64>,
}

impl EntrywisePenalty for Distance {
    fn value(&self, i: usize, j: usize, entry: c64) -> f64 {
        let weight = self.weights[(i, j)];
        if weight.is_finite() {
            0.5 * weight * (entry - self.target[(i, j)]).norm_sqr()
        } else {
            0.0
        }
    }

    fn prox(&self, i: usize, j: usize, entry: c64, step: f64) -> c64 {
        self.target[(i, j)] + (entry - self.target[(i, j)]) / (1.0 + step * self.weights[(i, j)])
    }
}

struct Problem<'a, T> {
    target: &'a Posed<T>,
    spread: &'a Spread,
    /// Its weights have been divided by `unit`.
    distance: Arc<Distance>,
    /// The geometric mean of the finite weights above 0.
    unit: f64,
    /// The least of those over `unit`, and at most 1.
    least_weight: f64,
}

pub(super) enum Weighted<T> {
    Solved(Candidate<T>),
    /// No semidefinite matrix has the fixed entries among these variables.
    Infeasible(Vec<usize>),
}

/// The weights must be infinite on the diagonal.
pub(super) fn solve<T: Scalar>(
    target: &Posed<T>,
    weights: &Mat<f64>,
    spread: &Spread,
    run: &mut Run<'_>,
) -> Result<Weighted<T>, Error> {
    let n = spread.len();
    let finite_weights: Vec<f64> = lower_triangle(n)
        .map(|at| weights[at])
        .filter(|&weight| weight > 0.0 && weight.is_finite())
        .collect();
    let unit = (finite_weights.iter().map(|weight| weight.ln()).sum::<f64>()
        / finite_weights.len().max(1) as f64)
        .exp();
    let least_weight = finite_weights
        .iter()
        .fold(1.0, |least_weight: f64, weight| {
            least_weight.min(weight / unit)
        });
    let has_fixed = lower_triangle(n).any(|(i, j)| i != j && weights[(i, j)].is_infinite());
    let margins: Vec<f64> = (0..n)
        .map(|i| f64::from(has_fixed) * MARGIN * run.tol * target[(i, i)].re())
        .collect();
    let narrowed = plus_diagonal(target.0.clone(), |i| -margins[i]);
    let distance = Arc::new(Distance {
        target: cast(narrowed.clone()),
        weights: weights / unit,
    });
    let cone = SpectralFunction::new(Fit::Zero, Zero)?.semidefinite()?;
    let entrywise: Arc<dyn EntrywisePenalty> = distance.clone();
    let mut splitting =
        MatrixProblem::new(cone, Mat::zeros(n, n).as_ref(), entrywise)?.parallelism(run.par);
    let problem = Problem {
        target,
        spread,
        distance,
        unit,
        least_weight,
    };

    let method = splitting_method(run.options().solver);
    let mut at_fault = None;
    let mut times_certified = 0;
    let state = split_until_certified(method, &mut splitting, narrowed, run, |state, _, run| {
        let (candidate, is_exact) = problem.certify(state, run.par)?;
        let optimality = candidate.measure.optimality;
        run.measured(optimality);
        if optimality > run.tol {
            if has_fixed {
                at_fault = problem.conflict(state, run.par)?;
            }
            return Ok(if at_fault.is_some() {
                Next::Stop
            } else {
                Next::Continue {
                    optimality,
                    goal: run.tol,
                }
            });
        }
        times_certified += 1;
        if is_exact || !has_fixed || times_certified > PATIENCE {
            return Ok(Next::Stop);
        }
        // Within the tolerance, but not yet inside the cone.
        Ok(Next::Continue {
            optimality,
            goal: MARGIN * optimality,
        })
    })?;
    Ok(match at_fault {
        Some(variables) => Weighted::Infeasible(variables),
        None => Weighted::Solved(problem.certify(&state, run.par)?.0),
    })
}

impl<T: Scalar> Problem<'_, T> {
    /// Measures the entrywise iterate, and says whether it kept the fixed entries exactly when it
    /// was made semidefinite.
    fn certify(&self, state: &State<Mat<T>>, par: Par) -> Result<(Candidate<T>, bool), Error> {
        let n = self.spread.len();
        let weights = &self.distance.weights;
        let spectral = state.first();
        let mut iterate = state.second().clone();
        for i in 0..n {
            iterate[(i, i)] = self.target[(i, i)];
        }
        let matrix = make_semidefinite(iterate.clone(), self.spread, par)?;
        let multiplier = (spectral - state.governing()) / state.step();
        // The Lagrangian's slope in an entry that is not fixed.
        let slope = |at: (usize, usize)| {
            ((matrix[at] - self.target[at]) * weights[at] - multiplier[at]).modulus()
        };
        let optimality = symmetric_max(n, |i, j| {
            let at = (i, j);
            let weight = weights[(i, j)];
            let violation = if weight.is_finite() {
                slope(at) / weight.max(self.least_weight)
            } else {
                (matrix[at] - self.target[at]).modulus()
            };
            violation.max((matrix[at] - spectral[at]).modulus()) / (self.spread[i] * self.spread[j])
        });
        let excess = symmetric_sum(n, |i, j| {
            if weights[(i, j)].is_finite() {
                0.5 * slope((i, j)).powi(2) / weights[(i, j)]
            } else {
                0.0
            }
        });
        let is_exact = matrix == iterate;
        // An entry of weight 0 leaves the dual unbounded.
        let gap = Some(excess + multiplier.dot(&matrix))
            .filter(|gap| gap.is_finite())
            .map(|gap| self.unit * gap.max(0.0));
        let objective = self.unit
            * symmetric_sum(n, |i, j| {
                self.distance.value(i, j, matrix[(i, j)].to_complex())
            });
        let measure = Measure {
            objective,
            deviance: None,
            optimality,
            duality_gap: gap,
        };
        Ok((
            Candidate {
                matrix: Posed(matrix),
                multiplier: Posed(multiplier * self.unit),
                measure,
            },
            is_exact,
        ))
    }

    /// The variables whose fixed entries no semidefinite matrix can have, once that is proved.
    ///
    /// On an infeasible problem the difference of the two iterates converges to a Farkas
    /// certificate (Banjac, Goulart, Stellato and Boyd, 2019): a semidefinite matrix that is zero
    /// outside the fixed entries, and whose inner product with them is negative.
    fn conflict(&self, state: &State<Mat<T>>, par: Par) -> Result<Option<Vec<usize>>, Error> {
        let n = self.spread.len();
        let weights = &self.distance.weights;
        let certificate = Mat::from_fn(n, n, |i, j| {
            let displacement = state.first()[(i, j)] - state.second()[(i, j)];
            displacement
                * (f64::from(weights[(i, j)].is_infinite()) * self.spread[i] * self.spread[j])
        });
        let shift = (-smallest_eigenvalue(&certificate, par)?).max(0.0);
        let certificate = plus_diagonal(certificate, |_| shift);
        let largest_diagonal = largest((0..n).map(|i| certificate[(i, i)].re()));
        let is_infeasible = certificate.dot(&self.spread.unpose_covariance(self.target))
            < -1e-12 * n as f64 * largest_diagonal;
        // Until the shift is small, every variable seems to take part.
        let is_localized = shift < 1e-3 * largest_diagonal || state.iterations() > 500;
        Ok((is_infeasible && is_localized).then(|| {
            (0..n)
                .filter(|&i| certificate[(i, i)].re() > 0.01 * largest_diagonal)
                .collect()
        }))
    }
}
