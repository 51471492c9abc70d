//! Minimises the noisy objective by L-BFGS (Nocedal, 1980), with the Fisher information as the
//! preconditioner. A *stage* is the steps that are taken on one factorisation of that.

use splitting::Vector;

use super::Noisy;
use super::derivatives::{Derivatives, Gradient};
use crate::control::{Decrease, Error, LineSearch, Run};
use crate::models::graph::fit::Fitted;
use crate::numeric::Cholesky;
use crate::numeric::lbfgs::{self, Secant};
use crate::numeric::sparse::Adjacency;

/// How long to go on, and when to stop.
#[derive(Clone, Copy)]
struct Schedule {
    stages: usize,
    steps: usize,
    /// The log-likelihood that may be left to gain, by Newton's decrement.
    gain: f64,
    /// The largest entry that the gradient may have.
    gradient: f64,
}

impl Schedule {
    /// Enough for a test, since the gain of 0.3 is well within chance.
    fn rough(stages: usize) -> Self {
        Self {
            stages,
            steps: 10,
            gain: 0.3,
            gradient: f64::INFINITY,
        }
    }
}

impl Noisy {
    /// Moves to `graph`, well enough to test it.
    pub(in crate::models::graph) fn follow(
        &mut self,
        graph: &Adjacency,
        run: &Run<'_>,
    ) -> Result<Derivatives, Error> {
        self.set_graph(graph, run);
        let stages = if self.is_cold { 4 } else { 1 };
        self.is_cold = false;
        self.minimize(Schedule::rough(stages), run)
    }

    /// Fits `graph` to the tolerance.
    pub(in crate::models::graph) fn finish(
        &mut self,
        graph: &Adjacency,
        run: &Run<'_>,
    ) -> Result<(Fitted, Derivatives), Error> {
        self.set_graph(graph, run);
        self.steps = 0;
        self.max_steps = run.options().max_iter;
        self.minimize(Schedule::rough(4), run)?;
        let schedule = Schedule {
            stages: 12,
            steps: 40,
            gain: 1e-6,
            gradient: 0.5 * run.tol,
        };
        let at = self.minimize(schedule, run)?;
        Ok((self.fitted(at.gradient.largest <= schedule.gradient), at))
    }

    /// Fits the present graph by Newton's method, which no conditioning slows, after so many
    /// `steps` of another.
    pub(in crate::models::graph::fit) fn finish_by_newton(
        mut self,
        steps: usize,
        run: &Run<'_>,
    ) -> Fitted {
        self.steps = steps;
        self.max_steps = run.options().max_iter;
        let schedule = Schedule {
            stages: 40,
            steps: 3,
            gain: 1e-3,
            gradient: 0.5 * run.tol,
        };
        let at = self.minimize(schedule, run);
        self.fitted(at.is_ok_and(|at| at.gradient.largest <= schedule.gradient))
    }

    fn fitted(&self, is_met: bool) -> Fitted {
        Fitted {
            precision: self.graph.take(&self.point.precision),
            steps: self.steps,
            is_met,
            is_sparse: false,
            guards: Some(self.guards()),
        }
    }

    fn minimize(&mut self, schedule: Schedule, run: &Run<'_>) -> Result<Derivatives, Error> {
        let mut at = self.derivatives(self.gradient(), run)?;
        let mut memory: Vec<Secant<Vec<f64>>> = Vec::new();
        for _ in 0..schedule.stages {
            let moving = self.moving_count(&at.information, &at.gradient);
            memory.retain(|secant| secant.step.len() == moving);
            let steps_before = self.steps;
            for _ in 0..schedule.steps.min(self.max_steps - self.steps) {
                let gradient = at.gradient.vector[..moving].to_vec();
                let step = lbfgs::direction(&gradient, &memory, |step| at.information.solve(step));
                let gain = -0.5 * self.count * gradient.dot(&step);
                let is_done = gain < schedule.gain && at.gradient.largest <= schedule.gradient;
                if is_done || run.interruption().is_some() {
                    break;
                }
                let Some(step) = self.line_search(&gradient, step, run) else {
                    memory.clear();
                    break;
                };
                self.steps += 1;
                at.gradient = self.gradient();
                let mut change = at.gradient.vector[..moving].to_vec();
                change.combine(1.0, -1.0, &gradient);
                if step.dot(&change) > 0.0 {
                    memory.push(Secant { step, change });
                }
            }
            if self.steps == steps_before {
                break;
            }
            at = self.derivatives(at.gradient, run)?;
        }
        Ok(at)
    }

    /// How many parameters move: a share of 0 is held there while Newton's step would lower it.
    fn moving_count(&self, information: &Cholesky<f64>, gradient: &Gradient) -> usize {
        if self.noise.shape.is_none() || self.point.share > 0.0 {
            return gradient.vector.len();
        }
        let mut ascent = gradient.vector.clone();
        information.solve(&mut ascent);
        self.parameters.len() + usize::from(ascent[self.parameters.len()] < 0.0)
    }

    /// Moves along `step`, though not to a negative share, and gives the step taken.
    fn line_search(
        &mut self,
        gradient: &Vec<f64>,
        mut step: Vec<f64>,
        run: &Run<'_>,
    ) -> Option<Vec<f64>> {
        let from = &self.point;
        let share_step = step.get(self.parameters.len()).copied().unwrap_or(0.0);
        let first_length = if from.share + share_step < 0.0 {
            -from.share / share_step
        } else {
            1.0
        };
        if first_length <= 0.0 {
            return None;
        }
        let search = LineSearch {
            slope: gradient.dot(&step),
            rounding: 4.0
                * f64::EPSILON
                * (from.objective.abs() + from.observed_precision.norm_l1()),
            first_length,
            contraction: 0.4,
            max_trials: 20,
        };
        let (point, length) = search.backtrack(run, |length| {
            let mut precision = from.precision.clone();
            for (&(i, j), step) in self.parameters.iter().zip(&step) {
                precision[(i, j)] += length * step;
                precision[(j, i)] = precision[(i, j)];
            }
            let share = from.share + length * share_step;
            let point = self.evaluate(precision, if share > 1e-15 { share } else { 0.0 })?;
            let decrease = search.decrease(length, point.objective - from.objective);
            (decrease != Decrease::None).then_some((point, length))
        })?;
        self.point = point;
        for entry in &mut step {
            *entry *= length;
        }
        Some(step)
    }
}
