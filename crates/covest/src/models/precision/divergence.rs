//! Whether noise lets the precision run off along entries that have no penalty.
//!
//! The gradient fades on the way to infinity, so no certificate would notice. A variable on its own is settled by
//! [`check_variables`](super::existence::check_variables), and with no penalty at all there is a formula. Otherwise the
//! problem is solved with a slight penalty `ε` on the diagonal, and then with a hundredth of it. Where there is a
//! minimiser that changes nothing, and where there is none the precision grows as `1/√ε`.

use faer::{Mat, Par};
use spectral_prox::Workspace;

use super::descent::Guess;
use super::existence::margin;
use super::problem::Problem;
use super::{majorize, methods};
use crate::control::{Error, NoMinimizer, Run};
use crate::engine::Instance;
use crate::numeric::{Cholesky, Scalar, cast, gathered, is_definite, largest, plus_diagonal};

/// The penalty and the tolerance, for a variable whose noise has variance 1, and the growth that keeps it a suspect.
/// A precision that runs off grows tenfold in the last stage, or by less while it has a part that stays.
const STAGES: [(f64, f64, f64); 3] = [(1e-5, 1e-3, 0.0), (1e-5, 3e-6, 0.0), (1e-7, 3e-8, 3.0)];
const ITERATIONS: usize = 2_000;
/// Only a variable whose noise is this many times its unexplained variance can be running off.
const SUSPECT: f64 = 3.0;

type Inverses<T> = (Mat<T>, Mat<T>);

/// Refuses a problem whose precision runs off. Otherwise `start` may be replaced by a matrix nearer the minimiser.
pub(super) fn check<T: Scalar>(
    problem: &Problem<T>,
    instance: &Instance<'_, T>,
    variables: &[usize],
    start: &mut Option<Mat<T>>,
    run: &Run<'_>,
) -> Result<(), Error> {
    let (n, is_free) = (problem.size(), |i: usize, j: usize| problem.penalty[(i, j)] == 0.0);
    let has_free_pair =
        |&i: &usize| is_free(i, i) && (0..n).any(|j| j != i && is_free(j, i) && is_free(j, j));
    let free: Vec<usize> =
        if problem.is_noisy() { (0..n).filter(has_free_pair).collect() } else { Vec::new() };
    if free.is_empty() {
        return Ok(());
    }
    let at_fault = if problem.is_unpenalized() {
        exhausted(problem, run)?
    } else {
        running_off(problem, &free, start, run)?
    };
    match at_fault.len() {
        0 => Ok(()),
        all if all == instance.data.variables() && problem.is_unpenalized() => {
            Err(NoMinimizer::NoJointVariance.into())
        }
        _ => Err(NoMinimizer::NoVarianceAmong {
            variables: at_fault.into_iter().map(|at| instance.data.variable(variables[at])).collect(),
        }
        .into()),
    }
}

/// The variables that take part in a combination which the noise leaves no variance.
fn exhausted<T: Scalar>(problem: &Problem<T>, run: &Run<'_>) -> Result<Vec<usize>, Error> {
    let (n, taken) =
        (problem.size(), |i: usize| problem.noise[i] * (1.0 + problem.low_rank[i] * problem.noise[i]));
    let left = plus_diagonal(problem.correlation.clone(), |i| -taken(i));
    if is_definite(&left, margin(n), run.par) {
        return Ok(Vec::new());
    }
    let mut workspace = Workspace::new(n, run.par);
    let (values, vectors) = workspace.eigenpairs(left.as_ref())?;
    let spent = vectors.subcols(0, values.partition_point(|&value| value <= margin(n)).max(1));
    let shares: Vec<f64> =
        spent.row_iter().map(|row| row.iter().map(|&entry| entry.inner(entry)).sum()).collect();
    let most = largest(shares.iter().copied());
    Ok((0..n).filter(|&i| shares[i] > 0.02 * most).collect())
}

fn running_off<T: Scalar>(
    problem: &Problem<T>,
    free: &[usize],
    start: &mut Option<Mat<T>>,
    run: &Run<'_>,
) -> Result<Vec<usize>, Error> {
    let (mut suspects, mut before) = (free.to_vec(), vec![0.0; problem.size()]);
    for (penalty, tol, growth) in STAGES {
        let least =
            suspects.iter().map(|&i| problem.noise[i]).filter(|&noise| noise > 0.0).fold(1.0, f64::min);
        let run = &mut run.preliminary((tol * least).max(1e-11), ITERATIONS);
        let Some(point) = held(problem, free, penalty, start.take(), run)? else { return Ok(Vec::new()) };
        let size = |i: usize| drowning(problem, &point.1, free, i);
        suspects.retain(|&i| size(i) >= SUSPECT.max(growth * before[i]));
        suspects.iter().for_each(|&i| before[i] = size(i));
        *start = Some(point.0);
        if suspects.is_empty() {
            break;
        }
    }
    Ok(suspects)
}

/// Variable `i`'s noise, over the variance that its unpenalised partners leave it. Only they can run off with it.
fn drowning<T: Scalar>(problem: &Problem<T>, covariance: &Mat<T>, free: &[usize], i: usize) -> f64 {
    let partners = free.iter().copied().filter(|&j| j != i && problem.penalty[(j, i)] == 0.0);
    let together: Vec<usize> = std::iter::once(i).chain(partners).collect();
    Cholesky::new(gathered(covariance, &together), Par::Seq)
        .map_or(f64::INFINITY, |factor| problem.noise[i] * factor.into_inverse()[(0, 0)].re())
}

/// The precision matrix and its inverse, when the `free` diagonal entries are penalised in proportion to their noise.
fn held<T: Scalar>(
    problem: &Problem<T>,
    free: &[usize],
    penalty: f64,
    start: Option<Mat<T>>,
    run: &mut Run<'_>,
) -> Result<Option<Inverses<T>>, Error> {
    let mut held = problem.clone();
    free.iter().for_each(|&i| held.penalty[(i, i)] = penalty * problem.noise[i]);
    if !T::IS_REAL {
        return Ok(majorize::solve(&held, None, start, run)?.map(|point| (point.matrix, point.inverse)));
    }
    let guess = start.map(|start| Guess { precision: cast(start), covariance: Mat::new() });
    Ok(methods::solve_real(&held.cast(), guess, run)?.map(|point| (cast(point.matrix), cast(point.inverse))))
}
