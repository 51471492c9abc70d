//! Whether noise lets the precision grow without bound along entries that have no penalty.
//!
//! The gradient fades on the way to infinity, so no certificate would notice. A variable on its own
//! is settled by [`check_variables`](super::existence::check_variables), and with no penalty at all
//! there is a formula. Otherwise the problem is solved with a small ridge `ε` on the diagonal, and
//! then with a hundredth of it. Where there is a minimiser that changes nothing, and where there is
//! none the precision grows as `1/√ε`.

use faer::{Mat, Par};
use spectral_prox::Workspace;

use super::descent::DenseWarmStart;
use super::existence::margin;
use super::problem::Problem;
use super::{majorize, methods};
use crate::control::{Error, NoMinimizer, Run};
use crate::engine::Instance;
use crate::numeric::{Cholesky, Scalar, cast, gathered, is_definite, largest, plus_diagonal};

/// One solution with a ridge. The ridge and the tolerance are for a variable whose noise has
/// variance 1.
struct Stage {
    ridge: f64,
    tol: f64,
    /// A variable stays a suspect only if its noise ratio has grown by this factor since the last
    /// stage.
    min_growth: f64,
}

/// A precision that diverges grows tenfold in the last stage, or by less while a finite part of it
/// dominates.
const STAGES: [Stage; 3] = [
    Stage {
        ridge: 1e-5,
        tol: 1e-3,
        min_growth: 0.0,
    },
    Stage {
        ridge: 1e-5,
        tol: 3e-6,
        min_growth: 0.0,
    },
    Stage {
        ridge: 1e-7,
        tol: 3e-8,
        min_growth: 3.0,
    },
];
const ITERATIONS: usize = 2_000;
/// Only a variable whose [`noise_ratio`] is at least this can be diverging.
const MIN_NOISE_RATIO: f64 = 3.0;

/// A precision matrix and its inverse.
type Inverses<T> = (Mat<T>, Mat<T>);

/// Refuses a problem whose precision diverges. Otherwise `start` may be replaced by a matrix nearer
/// the minimiser.
pub(super) fn check<T: Scalar>(
    problem: &Problem<T>,
    instance: &Instance<'_, T>,
    variables: &[usize],
    start: &mut Option<Mat<T>>,
    run: &Run<'_>,
) -> Result<(), Error> {
    let n = problem.size();
    let is_free = |i: usize, j: usize| problem.penalty[(i, j)] == 0.0;
    let has_free_pair =
        |&i: &usize| is_free(i, i) && (0..n).any(|j| j != i && is_free(j, i) && is_free(j, j));
    let free: Vec<usize> = if problem.is_noisy() {
        (0..n).filter(has_free_pair).collect()
    } else {
        Vec::new()
    };
    if free.is_empty() {
        return Ok(());
    }
    let at_fault = if problem.is_unpenalized() {
        without_variance(problem, run)?
    } else {
        diverging(problem, &free, start, run)?
    };
    match at_fault.len() {
        0 => Ok(()),
        all if all == instance.data.variables() && problem.is_unpenalized() => {
            Err(NoMinimizer::NoJointVariance.into())
        }
        _ => Err(NoMinimizer::NoVarianceAmong {
            variables: at_fault
                .into_iter()
                .map(|at| instance.data.variable(variables[at]))
                .collect(),
        }
        .into()),
    }
}

/// With no penalty, the signal's covariance is `S − D − DMD`. This gives the variables that load on
/// its null space, if it is not positive definite.
fn without_variance<T: Scalar>(problem: &Problem<T>, run: &Run<'_>) -> Result<Vec<usize>, Error> {
    let n = problem.size();
    let noise_variance =
        |i: usize| problem.noise[i] * (1.0 + problem.low_rank[i] * problem.noise[i]);
    let signal = plus_diagonal(problem.correlation.clone(), |i| -noise_variance(i));
    if is_definite(&signal, margin(n), run.par) {
        return Ok(Vec::new());
    }
    let mut workspace = Workspace::new(n, run.par);
    let (values, vectors) = workspace.eigenpairs(signal.as_ref())?;
    let null_vectors = vectors.subcols(
        0,
        values.partition_point(|&value| value <= margin(n)).max(1),
    );
    let loadings: Vec<f64> = null_vectors
        .row_iter()
        .map(|row| row.iter().map(|&entry| entry.inner(entry)).sum())
        .collect();
    let largest_loading = largest(loadings.iter().copied());
    Ok((0..n)
        .filter(|&i| loadings[i] > 0.02 * largest_loading)
        .collect())
}

/// Those of the `free` variables whose precision keeps growing as the ridge shrinks.
fn diverging<T: Scalar>(
    problem: &Problem<T>,
    free: &[usize],
    start: &mut Option<Mat<T>>,
    run: &Run<'_>,
) -> Result<Vec<usize>, Error> {
    let mut suspects = free.to_vec();
    let mut previous_ratios = vec![0.0; problem.size()];
    for Stage {
        ridge,
        tol,
        min_growth,
    } in STAGES
    {
        let noises = suspects.iter().map(|&i| problem.noise[i]);
        let least_noise = noises.filter(|&noise| noise > 0.0).fold(1.0, f64::min);
        let run = &mut run.preliminary((tol * least_noise).max(1e-11), ITERATIONS);
        let Some((precision, covariance)) =
            solve_with_ridge(problem, free, ridge, start.take(), run)?
        else {
            return Ok(Vec::new());
        };

        let ratio = |i: usize| noise_ratio(problem, &covariance, free, i);
        suspects.retain(|&i| ratio(i) >= MIN_NOISE_RATIO.max(min_growth * previous_ratios[i]));
        for &i in &suspects {
            previous_ratios[i] = ratio(i);
        }
        *start = Some(precision);
        if suspects.is_empty() {
            break;
        }
    }
    Ok(suspects)
}

/// Variable `i`'s noise, over its residual variance given the variables with which it has no
/// penalty. Only those can diverge with it.
fn noise_ratio<T: Scalar>(
    problem: &Problem<T>,
    covariance: &Mat<T>,
    free: &[usize],
    i: usize,
) -> f64 {
    let partners = free
        .iter()
        .copied()
        .filter(|&j| j != i && problem.penalty[(j, i)] == 0.0);
    let together: Vec<usize> = std::iter::once(i).chain(partners).collect();
    Cholesky::new(gathered(covariance, &together), Par::Seq).map_or(f64::INFINITY, |factor| {
        problem.noise[i] * factor.into_inverse()[(0, 0)].re()
    })
}

/// The solution when the diagonal entries of the `free` variables are penalised by `ridge` times
/// their noise.
fn solve_with_ridge<T: Scalar>(
    problem: &Problem<T>,
    free: &[usize],
    ridge: f64,
    start: Option<Mat<T>>,
    run: &mut Run<'_>,
) -> Result<Option<Inverses<T>>, Error> {
    let mut ridged = problem.clone();
    for &i in free.iter() {
        ridged.penalty[(i, i)] = ridge * problem.noise[i];
    }
    if !T::IS_REAL {
        return Ok(
            majorize::solve(&ridged, None, start, run)?.map(|point| (point.matrix, point.inverse))
        );
    }
    let warm = start.map(|start| DenseWarmStart {
        precision: cast(start),
        covariance: Mat::new(),
    });
    Ok(methods::solve_real(&ridged.cast(), warm, run)?
        .map(|point| (cast(point.matrix), cast(point.inverse))))
}
