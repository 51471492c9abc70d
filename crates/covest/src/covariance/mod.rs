//! The covariance and nearest models, by the paper's Algorithm 1.
//!
//! Where thresholding the target already gives a semidefinite matrix, that is the answer. Otherwise every iteration
//! costs an eigendecomposition, and `splitting`'s acceleration keeps their number small.

mod certificate;
mod problem;

use std::sync::Arc;

use faer::Mat;
use splitting::DouglasRachford;

use self::certificate::Candidate;
use self::problem::Problem;
use crate::estimate::{Block, Certificate, Solution};
use crate::linalg::{plus_diagonal, rescaled, symmetric_sum};
use crate::run::Run;
use crate::scaled::Scaled;
use crate::schedule::split_until_certified;
use crate::{Error, Scalar, Solver};

/// How many matrices of a block's size are held at the peak; most are the accelerator's memory.
pub(crate) const MATRICES_HELD: u64 = 46;
const PAPER_RELAXATION: f64 = 1.5;
const FIRST_STEP: f64 = 0.2;

pub(crate) fn solve<T: Scalar>(
    scaled: &Scaled<'_, T>,
    variables: Vec<usize>,
    warm: Option<Solution<T>>,
    run: &mut Run<'_>,
) -> Result<Block<T>, Error> {
    let problem = Problem::new(scaled, &variables, run.par)?;
    let n = variables.len();
    let is_paper = run.options().solver == Solver::Paper;
    let direct = if is_paper || problem.custom.any() { None } else { Some(problem.thresholded(run.par)?) };
    let best = match direct {
        Some(direct) if direct.optimality <= run.tol || run.exhausted().is_some() => direct,
        _ if is_paper => {
            let start = plus_diagonal(problem.target.clone(), |i| 1.0 + problem.noise[i]);
            iterate(&problem, DouglasRachford::plain().relaxation(PAPER_RELAXATION)?, start, run)?
        }
        _ if !problem.custom.is_convex() => {
            iterate(&problem, DouglasRachford::plain(), problem.target.clone(), run)?
        }
        _ => {
            let posed = |matrix: &Mat<T>| rescaled(matrix, |i| problem.spread[i]);
            let multiplier = warm.map_or_else(|| Mat::zeros(n, n), |warm| posed(&warm.dual));
            let start = problem.governing_point(&multiplier, FIRST_STEP);
            iterate(&problem, DouglasRachford::new().step(FIRST_STEP)?, start, run)?
        }
    };
    let unit = |matrix: &Mat<T>| rescaled(matrix, |i| problem.spread[i].recip());
    let Candidate { objective, optimality, duality_gap, .. } = best;
    let certificate = Certificate {
        status: run.status(optimality),
        objective,
        optimality,
        duality_gap,
        iterations: run.iterations(),
        deviance: 0.0,
    };
    Ok(Block {
        variables,
        solution: Solution { matrix: unit(&best.matrix), dual: unit(&best.multiplier) },
        certificate,
    })
}

/// Runs `method` until an iterate is certified or the run ends, and gives the best that was measured.
fn iterate<T: Scalar>(
    problem: &Problem<'_, T>,
    method: DouglasRachford,
    start: Mat<T>,
    run: &mut Run<'_>,
) -> Result<Candidate<T>, Error> {
    let mut best: Option<Candidate<T>> = None;
    let state =
        split_until_certified(method, &mut problem.splitting(run.par)?, start, run, |state, _, run| {
            let candidate = problem.certify(state, run.par)?;
            let optimality = candidate.optimality;
            run.measured(optimality);
            if !best.as_ref().is_some_and(|best| best.optimality < optimality) {
                best = Some(candidate);
            }
            Ok(optimality)
        })?;
    best.map_or_else(|| problem.certify(&state, run.par), Ok)
}

/// The certificate of the whole. `squares` sums the squared entries of `S` off its diagonal.
pub(crate) fn combine<T: Scalar>(
    scaled: &Scaled<'_, T>,
    blocks: &[Arc<Block<T>>],
    squares: f64,
    par: faer::Par,
) -> Certificate {
    if let [only] = blocks {
        return Certificate { status: Default::default(), ..only.certificate };
    }
    let within = |block: &Arc<Block<T>>| {
        let part = rescaled(&scaled.data.correlation.select(&block.variables, par), |i| {
            scaled.spread[block.variables[i]]
        });
        symmetric_sum(part.nrows(), |i, j| if i == j { 0.0 } else { part[(i, j)].inner(part[(i, j)]) })
    };
    // Between the blocks the estimate is zero, which leaves a constant.
    let between = (squares - blocks.iter().map(within).sum::<f64>()).max(0.0);
    let objective = 0.5 * between + blocks.iter().map(|block| block.certificate.objective).sum::<f64>();
    let gap = blocks.iter().filter_map(|block| block.certificate.duality_gap).sum::<f64>();
    Certificate {
        objective,
        optimality: certificate::relative(gap, objective),
        duality_gap: Some(gap),
        ..Default::default()
    }
}
