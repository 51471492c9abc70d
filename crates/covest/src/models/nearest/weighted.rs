//! The nearest matrix under a weight for each entry, by accelerated splitting between the cone and the entries.

use std::sync::Arc;

use faer::{Mat, Par, c64};
use spectral_prox::penalty::Zero;
use spectral_prox::{Fit, SpectralFunction};
use splitting::{DouglasRachford, EntrywisePenalty, MatrixProblem, State, Vector};

use crate::control::{Error, Run, Solver, split_until_certified};
use crate::data::{Posed, Spread};
use crate::engine::Measure;
use crate::models::covariance::certificate::{Candidate, make_semidefinite};
use crate::numeric::{
    Scalar, cast, largest, lower_triangle, plus_diagonal, smallest_eigenvalue, symmetric_max, symmetric_sum,
};

/// The cone is narrowed by this share of the tolerance, so that the iterate with the fixed entries ends inside it.
const MARGIN: f64 = 0.25;
/// If the fixed entries leave no room for that, they give way by the margin after so many more certificates.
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
        if weight.is_finite() { 0.5 * weight * (entry - self.target[(i, j)]).norm_sqr() } else { 0.0 }
    }

    fn prox(&self, i: usize, j: usize, entry: c64, step: f64) -> c64 {
        self.target[(i, j)] + (entry - self.target[(i, j)]) / (1.0 + step * self.weights[(i, j)])
    }
}

struct Problem<'a, T> {
    target: &'a Posed<T>,
    spread: &'a Spread,
    /// The weights over their geometric mean, which is `unit`; and the least of them above 0.
    distance: Arc<Distance>,
    unit: f64,
    least: f64,
}

/// The weights are infinite on the diagonal. Where the fixed entries cannot be met, gives the variables concerned.
pub(super) fn solve<T: Scalar>(
    target: &Posed<T>,
    weights: &Mat<f64>,
    spread: &Spread,
    run: &mut Run<'_>,
) -> Result<Result<Candidate<T>, Vec<usize>>, Error> {
    let n = spread.len();
    let soft: Vec<f64> = lower_triangle(n)
        .map(|at| weights[at])
        .filter(|&weight| weight > 0.0 && weight.is_finite())
        .collect();
    let unit = (soft.iter().map(|weight| weight.ln()).sum::<f64>() / soft.len().max(1) as f64).exp();
    let least = soft.iter().fold(1.0, |least: f64, weight| least.min(weight / unit));
    let has_fixed = lower_triangle(n).any(|(i, j)| i != j && weights[(i, j)].is_infinite());
    let margins: Vec<f64> =
        (0..n).map(|i| f64::from(has_fixed) * MARGIN * run.tol * target[(i, i)].re()).collect();
    let narrowed = plus_diagonal(target.0.clone(), |i| -margins[i]);
    let distance = Arc::new(Distance { target: cast(narrowed.clone()), weights: weights / unit });
    let cone = SpectralFunction::new(Fit::Zero, Zero)?.semidefinite()?;
    let entrywise: Arc<dyn EntrywisePenalty> = distance.clone();
    let mut splitting = MatrixProblem::new(cone, Mat::zeros(n, n).as_ref(), entrywise)?.parallelism(run.par);
    let problem = Problem { target, spread, distance, unit, least };

    let method =
        if run.options().solver == Solver::Paper { DouglasRachford::plain() } else { DouglasRachford::new() };
    let (mut at_fault, mut waited) = (None, 0);
    let state = split_until_certified(method, &mut splitting, narrowed, run, |state, _, run| {
        let (candidate, is_exact) = problem.certify(state, run.par)?;
        let optimality = candidate.measure.optimality;
        run.measured(optimality);
        if optimality > run.tol {
            at_fault = if has_fixed { problem.conflict(state, run.par)? } else { None };
            return Ok(if at_fault.is_some() { 0.0 } else { optimality });
        }
        waited += 1;
        Ok(if is_exact || !has_fixed || waited > PATIENCE { optimality } else { 4.0 * run.tol })
    })?;
    Ok(match at_fault {
        Some(variables) => Err(variables),
        None => Ok(problem.certify(&state, run.par)?.0),
    })
}

impl<T: Scalar> Problem<'_, T> {
    /// Also says whether the fixed entries are kept exactly.
    fn certify(&self, state: &State<Mat<T>>, par: Par) -> Result<(Candidate<T>, bool), Error> {
        let (n, weights, spectral) = (self.spread.len(), &self.distance.weights, state.first());
        let mut iterate = state.second().clone();
        (0..n).for_each(|i| iterate[(i, i)] = self.target[(i, i)]);
        let matrix = make_semidefinite(iterate.clone(), self.spread, par)?;
        let multiplier = (spectral - state.governing()) / state.step();
        // The Lagrangian's slope in an entry that is not fixed.
        let slope =
            |at: (usize, usize)| ((matrix[at] - self.target[at]) * weights[at] - multiplier[at]).modulus();
        let optimality = symmetric_max(n, |i, j| {
            let (at, weight) = ((i, j), weights[(i, j)]);
            let off = if weight.is_finite() {
                slope(at) / weight.max(self.least)
            } else {
                (matrix[at] - self.target[at]).modulus()
            };
            off.max((matrix[at] - spectral[at]).modulus()) / (self.spread[i] * self.spread[j])
        });
        let excess = symmetric_sum(n, |i, j| {
            if weights[(i, j)].is_finite() { 0.5 * slope((i, j)).powi(2) / weights[(i, j)] } else { 0.0 }
        });
        let is_exact = matrix == iterate;
        // An entry of weight 0 leaves the dual unbounded.
        let gap = Some(excess + multiplier.dot(&matrix))
            .filter(|gap| gap.is_finite())
            .map(|gap| self.unit * gap.max(0.0));
        let objective =
            self.unit * symmetric_sum(n, |i, j| self.distance.value(i, j, matrix[(i, j)].to_complex()));
        let measure = Measure { objective, deviance: None, optimality, duality_gap: gap };
        Ok((
            Candidate { matrix: Posed(matrix), multiplier: Posed(multiplier * self.unit), measure },
            is_exact,
        ))
    }

    /// Where the fixed entries are out of the cone's reach, the two iterates settle a fixed step apart. That step is
    /// the proof: a semidefinite matrix on the fixed entries, whose inner product with them is negative.
    fn conflict(&self, state: &State<Mat<T>>, par: Par) -> Result<Option<Vec<usize>>, Error> {
        let (n, weights) = (self.spread.len(), &self.distance.weights);
        let proof = Mat::from_fn(n, n, |i, j| {
            let apart = state.first()[(i, j)] - state.second()[(i, j)];
            apart * (f64::from(weights[(i, j)].is_infinite()) * self.spread[i] * self.spread[j])
        });
        let shift = (-smallest_eigenvalue(&proof, par)?).max(0.0);
        let proof = plus_diagonal(proof, |_| shift);
        let most = largest((0..n).map(|i| proof[(i, i)].re()));
        let is_proved = proof.dot(&self.spread.unpose_covariance(self.target)) < -1e-12 * n as f64 * most;
        // Until the shift is small, every variable seems to take part.
        let is_sharp = shift < 1e-3 * most || state.iterations() > 500;
        Ok((is_proved && is_sharp).then(|| (0..n).filter(|&i| proof[(i, i)].re() > 0.01 * most).collect()))
    }
}
