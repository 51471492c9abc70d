//! The paper's Algorithm 2: majorise-minimise, with each convex problem solved by warm-started
//! Douglas-Rachford. With no noise there is nothing to majorise, and it is Algorithm 1. The symbols
//! are those of [`problem`](super::problem).
//!
//! The term `tr((W + D)⁻¹S)` is concave in `C`, so its tangent `tr(RC)` lies above it. With unequal
//! noise `logdet(I + DC)` is not a function of the eigenvalues, but it is concave too, and its
//! tangent adds `W − K`.
//!
//! Every iteration costs an eigendecomposition. It is chosen where the faster methods do not apply,
//! because it needs only the prox of each term, and its convergence is proved.

use std::sync::Arc;

use faer::Mat;
use spectral_prox::penalty::{InverseSchatten, Zero};
use spectral_prox::{Fit, SpectralFunction};
use splitting::{
    Control, DouglasRachford, EntrywisePenalty, MatrixProblem, Problem as _, State, StoppingRule,
    Vector,
};

use super::problem::{Point, Problem, keep_better, make_definite};
use crate::control::{Error, Next, NoMinimizer, Run, Solver, Stagnation, split_until_certified};
use crate::data::Spread;
use crate::models::custom::{self, CustomTerms};
use crate::numeric::{
    Cholesky, Scalar, hermitian_product, plus_diagonal, rescaled, symmetric_max, symmetric_sum,
};

/// The paper's limits on each convex problem.
const INNER_TOLERANCE: f64 = 1e-10;
const INNER_ITERATIONS: usize = 2_000;
/// The accelerated method leaves a convex problem once its residual has shrunk to this share.
const INNER_SHARE: f64 = 0.1;

type Convex<T> = MatrixProblem<T, Arc<dyn EntrywisePenalty>>;

/// The best point reached, if any is definite.
pub(super) fn solve<T: Scalar>(
    problem: &Problem<T>,
    custom: Option<&CustomTerms>,
    start: Option<Mat<T>>,
    run: &mut Run<'_>,
) -> Result<Option<Point<T>>, Error> {
    let is_paper = run.options().solver == Solver::Paper;
    // The unit scale is the better conditioned, but spectral terms hold only on the posed one.
    let is_posed = is_paper || custom.is_some() || problem.has_low_rank();
    let spread = if is_posed {
        problem.spread.clone()
    } else {
        Spread(vec![1.0; problem.size()])
    };
    let noise = |i: usize| problem.noise[i] * spread[i].powi(2);
    let is_equal = (0..problem.size()).all(|i| (noise(i) - noise(0)).abs() <= 1e-14 * noise(0));
    let equal_noise = is_equal.then(|| noise(0).sqrt());
    let entrywise = custom::entrywise(custom, &rescaled(&problem.penalty, |i| spread[i]))?;

    let start = start.unwrap_or_else(|| {
        if custom.is_some() {
            Mat::identity(problem.size(), problem.size())
        } else {
            problem.diagonal_solution()
        }
    });
    let Some(start) = problem.evaluate(start, run.par) else {
        return Ok(None);
    };

    let step = if is_paper {
        1.0
    } else {
        // The inverse of the log-determinant's curvature, in the geometric mean over its
        // eigenvalues.
        let start = Cholesky::new(rescaled(&start.matrix, |i| spread[i].recip()), run.par);
        start.map_or(1.0, |start| {
            (2.0 * start.log_det() / problem.size() as f64).exp()
        })
    };
    let method = if !is_paper && custom.is_none_or(CustomTerms::is_convex) {
        DouglasRachford::new()
    } else {
        DouglasRachford::plain()
    };
    let method = method.step(step)?.stopping_rule(StoppingRule::Observer)?;

    let mut solver = Majorizer {
        problem,
        custom,
        entrywise,
        spread,
        equal_noise,
        is_paper,
        step,
        best: None,
    };
    if problem.is_noisy() {
        solver.majorize(method, start, run)?;
    } else {
        solver.minimize(method, &start, run)?;
    }
    if let Some(custom) = custom {
        solver.check_bounded(custom, run)?;
    }
    Ok(solver.best)
}

struct Majorizer<'a, T: Scalar> {
    problem: &'a Problem<T>,
    custom: Option<&'a CustomTerms>,
    entrywise: Arc<dyn EntrywisePenalty>,
    /// Each variable's standard deviation on the scale on which the splitting runs.
    spread: Spread,
    /// The noise's standard deviation on that scale, if all variables have the same.
    equal_noise: Option<f64>,
    is_paper: bool,
    /// The first step.
    step: f64,
    best: Option<Point<T>>,
}

impl<T: Scalar> Majorizer<'_, T> {
    /// Minimises the convex majorant that touches the objective at `start`, by the paper's
    /// Algorithm 1.
    fn minimize(
        &mut self,
        method: DouglasRachford,
        start: &Point<T>,
        run: &mut Run<'_>,
    ) -> Result<(), Error> {
        let tangent = self.tangent(start);
        let mut convex = self.convex_problem(&tangent, run)?;
        split_until_certified(
            method,
            &mut convex,
            self.governing_point(start),
            run,
            |state, is_last, run| {
                let optimality = self.certify(state, &tangent, is_last, run)?;
                Ok(Next::until(optimality, run.tol))
            },
        )?;
        Ok(())
    }

    /// Algorithm 2. The *anchor* is the point at which the majorant touches the objective.
    fn majorize(
        &mut self,
        method: DouglasRachford,
        mut anchor: Point<T>,
        run: &mut Run<'_>,
    ) -> Result<(), Error> {
        let mut state = State::new(self.governing_point(&anchor));
        let mut tangent = self.tangent(&anchor);
        let mut convex = self.convex_problem(&tangent, run)?;
        let mut stagnation = Stagnation::new(500);

        for step in 0.. {
            // Minimise the majorant.
            let value_at_anchor = self.majorant_at_anchor(&anchor, &tangent, run);
            let mut value = f64::INFINITY;
            let mut first_residual = None;
            let observer = |convex: &Convex<T>, state: &State<Mat<T>>| {
                let previous_value =
                    std::mem::replace(&mut value, convex.objective(state).unwrap_or(f64::NAN));
                let is_solved = (value - previous_value).abs() <= INNER_TOLERANCE * value.abs();
                // Solving further than the majorant is accurate is wasted.
                let is_enough = !self.is_paper
                    && state.residual()
                        <= INNER_SHARE * *first_residual.get_or_insert(state.residual());
                let has_settled =
                    (is_solved || is_enough) && value <= value_at_anchor + 1e-13 * value.abs();
                // The paper counts outer steps. Otherwise every eigendecomposition counts, so that
                // the limit bounds the work.
                let must_stop = if self.is_paper {
                    run.interruption()
                } else {
                    run.end_iteration(None)
                };
                if has_settled || must_stop.is_some() {
                    Control::Cancel
                } else {
                    Control::Continue
                }
            };
            method
                .max_iter(INNER_ITERATIONS)
                .resume(&mut convex, &mut state, observer)?;

            // Certify the result, and take the next tangent there.
            let Some(next) = self.evaluate_spectral(&state, run) else {
                break;
            };
            anchor = next;
            let objective = self
                .custom
                .is_none()
                .then(|| anchor.objective + self.problem.spread.objective_offset());
            let stop = if self.is_paper {
                run.end_iteration(objective)
            } else {
                run.reached(objective)
            };
            let is_over = stop.is_some();
            let optimality = self.certify(&state, &tangent, is_over, run)?;
            if optimality <= run.tol || is_over || stagnation.is_stuck(step, optimality) {
                break;
            }
            tangent = self.tangent(&anchor);
            convex.set_tilt(self.tilt(&tangent).as_ref())?;
        }
        Ok(())
    }

    /// The slope of the linear part of the majorant at `anchor`, on the unit scale.
    fn tangent(&self, anchor: &Point<T>) -> Mat<T> {
        match &anchor.signal {
            None => self.problem.correlation.clone(),
            Some(signal) if self.equal_noise.is_some() => signal.observed.clone(),
            Some(signal) => &signal.observed + &anchor.inverse - &signal.expected,
        }
    }

    /// The convex problem's objective at its own anchor. Getting below it is what makes the true
    /// objective fall.
    fn majorant_at_anchor(&self, anchor: &Point<T>, tangent: &Mat<T>, run: &Run<'_>) -> f64 {
        // A user's constraints hold at the anchor only nearly, so its value may be out of reach.
        if self.custom.is_some() {
            return f64::INFINITY;
        }
        let noise_in_log_det = |i: usize| {
            if self.equal_noise.is_some() {
                self.problem.noise[i]
            } else {
                0.0
            }
        };
        let covariance = Cholesky::new(
            rescaled(
                &plus_diagonal(anchor.inverse.clone(), noise_in_log_det),
                |i| self.spread[i],
            ),
            run.par,
        );
        covariance.map_or(f64::INFINITY, |covariance| {
            covariance.log_det()
                + tangent.dot(&anchor.matrix)
                + self.problem.penalties(&anchor.matrix, &anchor.inverse)
        })
    }

    /// The linear term of the paper's problem (1), which has the opposite sign, on the scale of the
    /// splitting.
    fn tilt(&self, tangent: &Mat<T>) -> Mat<T> {
        -rescaled(tangent, |i| self.spread[i])
    }

    fn convex_problem(&self, tangent: &Mat<T>, run: &Run<'_>) -> Result<Convex<T>, Error> {
        let fit = Fit::NoisyLogDet {
            noise_sd: self.equal_noise.unwrap_or(0.0),
        };
        let custom = self.custom.and_then(|custom| custom.spectral.as_ref());
        let spectral = match (custom, self.problem.low_rank[0] / self.spread[0].powi(2)) {
            (Some(custom), _) => custom.clone().with_fit(fit)?,
            (None, 0.0) => SpectralFunction::new(fit, Zero)?,
            (None, low_rank) => SpectralFunction::new(fit, InverseSchatten::new(low_rank, 1.0)?)?,
        };
        Ok(MatrixProblem::new(
            spectral,
            self.tilt(tangent).as_ref(),
            Arc::clone(&self.entrywise),
        )?
        .parallelism(run.par))
    }

    /// Where Douglas-Rachford starts. The paper starts at the matrix itself. Less a step along its
    /// subgradient, a start that is optimal is a fixed point.
    fn governing_point(&self, start: &Point<T>) -> Mat<T> {
        let mut point = self.to_splitting(&start.matrix);
        if !self.is_paper {
            let subgradient = self.problem.dual_point(start) - &self.problem.correlation;
            point.combine(1.0, -self.step, &rescaled(&subgradient, |i| self.spread[i]));
        }
        point
    }

    fn to_splitting(&self, matrix: &Mat<T>) -> Mat<T> {
        rescaled(matrix, |i| self.spread[i].recip())
    }

    fn to_unit(&self, matrix: &Mat<T>) -> Mat<T> {
        rescaled(matrix, |i| self.spread[i])
    }

    /// Evaluates the spectral iterate, which is definite but dense: an entry that must be zero is
    /// only near it.
    fn evaluate_spectral(&self, state: &State<Mat<T>>, run: &Run<'_>) -> Option<Point<T>> {
        let mut matrix = self.to_unit(state.first());
        faer::zip!(&mut matrix, &self.problem.penalty).for_each(|faer::unzip!(entry, penalty)| {
            if penalty.is_infinite() {
                *entry = T::from(0.0);
            }
        });
        make_definite(self.problem, &matrix, run.par)
    }

    /// Measures the sparse iterate, keeps it if it is the best so far, and gives its optimality.
    fn certify(
        &mut self,
        state: &State<Mat<T>>,
        tangent: &Mat<T>,
        is_last: bool,
        run: &mut Run<'_>,
    ) -> Result<f64, Error> {
        let sparse = self.to_unit(state.second());
        let point = if is_last {
            make_definite(self.problem, &sparse, run.par)
        } else {
            self.problem.evaluate(sparse, run.par)
        };
        let Some(mut point) = point else {
            return Ok(f64::INFINITY);
        };
        if let Some(custom) = self.custom {
            let Some(spectral) = self.evaluate_spectral(state, run) else {
                return Ok(f64::INFINITY);
            };
            // The gradient at the result, plus the subgradient that each prox found.
            let stationarity =
                &point.gradient - &spectral.gradient + self.tangent(&spectral) - tangent;
            point.optimality = symmetric_max(self.problem.size(), |i, j| {
                let at = (i, j);
                let scale = self.spread[i] * self.spread[j];
                let subgradient_sum =
                    (state.first()[at] - state.second()[at]) / (state.step() * scale);
                (stationarity[at] + subgradient_sum)
                    .modulus()
                    .max((point.matrix[at] - spectral.matrix[at]).modulus())
            });
            point.objective += custom_value(
                custom,
                &self.to_splitting(&point.matrix),
                state.second(),
                state.first(),
            )?;
            // Objectives at points that break a constraint cannot be compared.
            self.best.take_if(|best| point.optimality < best.optimality);
        }
        let optimality = point.optimality;
        run.measured(optimality);
        keep_better(&mut self.best, point, run.tol);
        Ok(optimality)
    }

    /// The gradient also fades on the way to infinity. With a user's terms nothing has ruled that
    /// out, so this checks that doubling the largest eigenvalues does not pay.
    fn check_bounded(&self, custom: &CustomTerms, run: &Run<'_>) -> Result<(), Error> {
        let Some(best) = self
            .best
            .as_ref()
            .filter(|best| best.matrix.norm_max() > 1e4)
        else {
            return Ok(());
        };
        let mut grown = hermitian_product(best.matrix.as_ref(), best.matrix.as_ref(), run.par);
        grown.combine(best.matrix.norm_l2().recip(), 1.0, &best.matrix);
        let posed = self.to_splitting(&grown);
        let terms = custom_value(custom, &posed, &posed, &posed)?;
        let is_lower = self
            .problem
            .try_matrix(grown, run.par)
            .is_some_and(|grown| grown.objective + terms < best.objective - 0.1);
        if is_lower && run.exhausted().is_none() {
            Err(NoMinimizer::Unbounded.into())
        } else {
            Ok(())
        }
    }
}

/// The user's terms at `matrix`, given the iterates that meet their constraints exactly.
fn custom_value<T: Scalar>(
    custom: &CustomTerms,
    matrix: &Mat<T>,
    sparse: &Mat<T>,
    spectral: &Mat<T>,
) -> Result<f64, Error> {
    let entrywise = custom.entrywise.as_ref().map_or(0.0, |term| {
        symmetric_sum(sparse.nrows(), |i, j| {
            term.value(i, j, sparse[(i, j)].to_complex())
        })
    });
    Ok(entrywise + custom.spectral_value(matrix, spectral)?)
}
