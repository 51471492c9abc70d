//! The graphical lasso by block coordinate ascent on its dual (Banerjee, El Ghaoui and d'Aspremont,
//! 2008; Friedman, Hastie and Tibshirani, 2008).
//!
//! The dual maximises `logdet W` over the box `|Wᵢⱼ − Sᵢⱼ| ≤ penaltyᵢⱼ`. With the rest of `W` held,
//! its best column `j` is `Wβ`, where `β` solves a [lasso](super::lasso), and column `j` of the
//! precision matrix is a multiple of `β`.
//!
//! It is the first choice because a sweep costs `n` operations for each edge, where other methods
//! pay `n³` for each iteration, and because the number of sweeps depends little on the
//! conditioning.

use faer::Mat;

use super::columns::{Columns, SweepsEnd};
use super::existence::{feasible_start, margin, shrink_towards};
use super::problem::{Point, Problem, keep_better, make_definite};
use crate::control::{Error, Run, Schedule, Stagnation};
use crate::numeric::is_definite;

/// Over-relaxation: each column moves this many times the way to its optimum, which saves a third
/// of the sweeps.
const RELAXATION: f64 = 1.4;
/// Each lasso is solved to this share of the last sweep's largest change.
const INNER_SHARE: f64 = 0.01;
/// The same in the first two sweeps, where the other columns are still far off and the lassos cost
/// the most.
const FIRST_INNER_SHARE: f64 = 0.04;

/// The solution of a nearby problem.
pub(super) struct DenseWarmStart {
    pub(super) precision: Mat<f64>,
    pub(super) covariance: Mat<f64>,
}

/// A positive definite `W` in the box, and perhaps a precision matrix to start the lassos from.
pub(super) struct Start<'a> {
    dual: Mat<f64>,
    precision: Option<&'a Mat<f64>>,
}

impl<'a> Start<'a> {
    /// Gives `None` if the run was interrupted first.
    pub(super) fn new(
        problem: &Problem<f64>,
        warm: Option<&'a DenseWarmStart>,
        run: &Run<'_>,
    ) -> Result<Option<Self>, Error> {
        let warm = warm.map(|warm| Self {
            dual: shrink_towards(problem, &warm.covariance),
            precision: Some(&warm.precision),
        });
        match warm.filter(|warm| is_definite(&warm.dual, margin(problem.size()), run.par)) {
            Some(warm) => Ok(Some(warm)),
            None => Ok(feasible_start(problem, run)?.map(|dual| Self {
                dual,
                precision: None,
            })),
        }
    }
}

/// The sweeps from one start. They can be resumed after the run's limit has stopped them.
pub(super) struct Sweeps<'a> {
    start: &'a Start<'a>,
    columns: Columns<'a>,
    relaxation: f64,
    /// The largest change in the last sweep.
    change: f64,
    count: usize,
    schedule: Schedule,
    stagnation: Stagnation,
}

impl<'a> Sweeps<'a> {
    /// They give up early if the variables have more than `max_degree` neighbours on average.
    pub(super) fn new(
        problem: &'a Problem<f64>,
        start: &'a Start<'a>,
        max_degree: f64,
        tol: f64,
    ) -> Self {
        // The first sweep moves entries by about their penalty.
        let least_penalty = problem
            .penalty
            .col(0)
            .iter()
            .skip(1)
            .copied()
            .fold(1.0, f64::min);
        Self {
            start,
            columns: Columns::new(problem, &start.dual, start.precision, max_degree),
            relaxation: RELAXATION,
            change: least_penalty.max(1e-6),
            count: 0,
            schedule: Schedule::new(tol, 1.5, 60),
            stagnation: Stagnation::new(12),
        }
    }

    /// Sweeps until there is a reason to end, and keeps the best matrix that was certified on the
    /// way in `best`.
    pub(super) fn resume(&mut self, best: &mut Option<Point<f64>>, run: &mut Run<'_>) -> SweepsEnd {
        let problem = self.columns.problem;
        loop {
            let previous_change = self.change;
            let inner_share = if self.count < 2 {
                FIRST_INNER_SHARE
            } else {
                INNER_SHARE
            };
            let relaxation = if self.count == 0 {
                1.0
            } else {
                self.relaxation
            };
            self.change = match self
                .columns
                .sweep(previous_change * inner_share, relaxation, run)
            {
                Ok(change) => change,
                Err(SweepsEnd::Ended) => previous_change,
                // Over-relaxation can leave the definite cone. Plain steps cannot, rounding aside.
                Err(SweepsEnd::Indefinite) if self.relaxation > 1.0 => {
                    *self = Self {
                        relaxation: 1.0,
                        ..Self::new(problem, self.start, self.columns.max_degree, run.tol)
                    };
                    continue;
                }
                Err(outcome) => return outcome,
            };
            self.count += 1;
            // Over-relaxation can oscillate where entries are at their bounds.
            if self.count > 3 && self.change > previous_change {
                self.relaxation = 1.0 + 0.9 * (self.relaxation - 1.0);
            }
            let is_over = run.end_iteration(None).is_some();
            let is_stuck =
                self.change <= 1e-15 || self.stagnation.is_stuck(self.count, self.change);
            if !(self.schedule.is_due(self.change) || is_over || is_stuck) {
                continue;
            }

            let matrix = self.columns.precision();
            let point = if is_over || is_stuck {
                make_definite(problem, &matrix, run.par)
            } else {
                problem.evaluate(matrix, run.par)
            };
            let optimality = point
                .as_ref()
                .map_or(f64::INFINITY, |point| point.optimality);
            if let Some(point) = point {
                keep_better(best, point, run.tol);
            }
            run.measured(optimality);
            self.schedule.record(self.change, optimality);
            if is_stuck || is_over || optimality <= run.tol {
                return if is_stuck {
                    SweepsEnd::Stuck
                } else {
                    SweepsEnd::Ended
                };
            }
        }
    }
}
