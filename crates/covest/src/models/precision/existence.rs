//! Whether the precision model has a minimiser.
//!
//! The graphical lasso has one exactly when the box `|Wᵢⱼ − Sᵢⱼ| ≤ penaltyᵢⱼ` holds a positive
//! definite matrix, and such a matrix is also where the dual method must start.

use faer::Mat;
use splitting::Vector;

use super::columns::Columns;
use super::majorize;
use super::problem::{Problem, low_rank_weight};
use crate::control::{Error, NoMinimizer, Run};
use crate::data::Spread;
use crate::engine::Instance;
use crate::numeric::{
    Scalar, cast, clip, is_definite, lower_triangle, plus_diagonal, smallest_eigenvalue,
};

/// Each round takes at least half of the smallest eigenvalue off the ridge.
const MAX_ROUNDS: usize = 100;

/// An eigenvalue below this cannot be told from 0.
pub(super) fn margin(n: usize) -> f64 {
    2e-14 * n as f64
}

/// Refuses noise that leaves one variable no variance, where no penalty limits its precision.
pub(super) fn check_variables<T: Scalar>(instance: &Instance<'_, T>) -> Result<(), Error> {
    for (i, &noise) in instance.noise.iter().enumerate() {
        // As a variable's own variance tends to 0, the objective's slope in it tends to (noise −
        // 1)/noise² + μ₀.
        let leaves_variance = noise + low_rank_weight(instance, i) * noise * noise < 1.0 - 1e-12;
        if instance.penalty(i, i) == 0.0 && !leaves_variance {
            let variable = instance.data.variable(i);
            let sd = instance.data.sd[i];
            let noise_sd = instance.noise_sd[i];
            return Err(NoMinimizer::NoVariance {
                variable,
                sd,
                noise_sd,
            }
            .into());
        }
    }
    Ok(())
}

/// Refuses a problem whose box holds no positive definite matrix, unless noise makes up for that.
pub(super) fn check<T: Scalar>(problem: &Problem<T>, run: &Run<'_>) -> Result<(), Error> {
    // Noise on every variable bounds the likelihood, whatever `S` is.
    if problem.noise.contains(&0.0) && !(problem.is_noisy() && problem.is_unpenalized()) {
        feasible_start(problem, run)?;
    }
    Ok(())
}

/// A positive definite matrix that has the entries of `correlation` wherever one `is_fixed`, if one
/// is found.
pub(in crate::models) fn definite_completion(
    correlation: Mat<f64>,
    is_fixed: &dyn Fn(usize, usize) -> bool,
    run: &Run<'_>,
) -> Option<Mat<f64>> {
    let n = correlation.nrows();
    let problem = Problem {
        correlation,
        penalty: Mat::from_fn(
            n,
            n,
            |i, j| if is_fixed(i, j) { 0.0 } else { f64::INFINITY },
        ),
        noise: vec![0.0; n],
        low_rank: vec![0.0; n],
        spread: Spread(vec![1.0; n]),
    };
    feasible_start(&problem, run).ok().flatten()
}

/// A positive definite matrix in the box, or `None` if the run was interrupted first.
pub(super) fn feasible_start<T: Scalar>(
    problem: &Problem<T>,
    run: &Run<'_>,
) -> Result<Option<Mat<T>>, Error> {
    let n = problem.size();
    let shrunk = shrink_towards(problem, &Mat::identity(n, n));
    if is_definite(&shrunk, margin(n), run.par) {
        return Ok(Some(shrunk));
    }
    if !problem.is_unpenalized() {
        let found = maximize_smallest_eigenvalue(problem, shrunk, run)?;
        if found.is_some() || run.interruption().is_some() {
            return Ok(found);
        }
    }
    let smallest_eigenvalue = smallest_eigenvalue(&problem.correlation, run.par)?;
    Err(if smallest_eigenvalue < -margin(n) {
        NoMinimizer::Indefinite {
            smallest_eigenvalue,
        }
    } else {
        NoMinimizer::Singular
    }
    .into())
}

/// Goes from `S` towards a definite `goal` as far as the box allows, and then to the top of the box
/// on the diagonal. If `S` is semidefinite, the result is definite.
pub(super) fn shrink_towards<T: Scalar>(problem: &Problem<T>, goal: &Mat<T>) -> Mat<T> {
    let s = &problem.correlation;
    let n = problem.size();
    let mut share: f64 = 1.0;
    for at in lower_triangle(n).filter(|(i, j)| i != j) {
        let distance = (goal[at] - s[at]).modulus();
        if share * distance > problem.penalty[at] {
            share = problem.penalty[at] / distance;
        }
    }
    Mat::from_fn(n, n, |i, j| {
        if i == j {
            s[(i, i)] + T::from(problem.penalty[(i, i)])
        } else {
            s[(i, j)] + (goal[(i, j)] - s[(i, j)]) * share
        }
    })
}

/// Looks for a positive definite matrix in the box, from `best`, which is in the box.
///
/// It is a barrier method. With a ridge added to `S` the graphical lasso has a solution, and its
/// `W` maximises `logdet`, so it keeps away from singularity. That leaves room to lower the ridge,
/// until none is needed.
fn maximize_smallest_eigenvalue<T: Scalar>(
    problem: &Problem<T>,
    mut best: Mat<T>,
    run: &Run<'_>,
) -> Result<Option<Mat<T>>, Error> {
    let n = problem.size();
    let s = &problem.correlation;
    let mut ridged = problem.graphical_lasso();
    let mut smallest = smallest_eigenvalue(&best, run.par)?;
    let mut ridge = 0.5 - smallest;
    for _ in 0..MAX_ROUNDS {
        let ridged_smallest = ridge + smallest;
        if ridged_smallest <= margin(n) || run.interruption().is_some() {
            break;
        }
        ridged.correlation = plus_diagonal(s.clone(), |_| ridge);
        let start = plus_diagonal(best.clone(), |_| ridge);
        let (precision, dual): (Mat<T>, Mat<T>) = if T::IS_REAL {
            let (precision, dual) =
                few_sweeps(&ridged.clone().cast(), &cast(start), ridged_smallest, run);
            (cast(precision), cast(dual))
        } else {
            let point = majorize::solve(
                &ridged,
                None,
                None,
                &mut run.preliminary(0.01 * ridged_smallest, 2_000),
            )?;
            let Some(point) = point else { break };
            (point.matrix, point.inverse)
        };
        let candidate = Mat::from_fn(n, n, |i, j| {
            if i == j {
                best[(i, i)]
            } else {
                s[(i, j)] + clip(dual[(i, j)] - s[(i, j)], problem.penalty[(i, j)])
            }
        });
        let candidate_smallest = smallest_eigenvalue(&candidate, run.par)?;
        if candidate_smallest > smallest - 0.5 * ridged_smallest {
            best = candidate;
            smallest = candidate_smallest;
        }
        if smallest > margin(n) {
            return Ok(Some(best));
        }

        // For any C ≻ 0 and W in the box, λmin(W)·tr C ≤ tr(CW) ≤ tr(CS) + ‖C‖₁.
        let upper_bound = (precision.dot(s) + problem.l1_norm(&precision))
            / precision.diagonal().column_vector().sum().re();
        if upper_bound <= margin(n) && is_definite(&precision, 0.0, run.par) {
            break;
        }
        ridge -= 0.7 * (ridge + smallest);
    }
    Ok(None)
}

/// A few sweeps from a `start` whose smallest eigenvalue is `ridged_smallest`. Gives the precision
/// matrix and `W`.
fn few_sweeps(
    problem: &Problem<f64>,
    start: &Mat<f64>,
    ridged_smallest: f64,
    run: &Run<'_>,
) -> (Mat<f64>, Mat<f64>) {
    let mut columns = Columns::new(problem, start, None, f64::INFINITY);
    for _ in 0..20 {
        if !columns
            .sweep(1e-3 * ridged_smallest, 1.0, run)
            .is_ok_and(|change| change > 0.01 * ridged_smallest)
        {
            break;
        }
    }
    (columns.precision(), columns.dual())
}
