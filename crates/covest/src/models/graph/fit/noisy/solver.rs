//! Minimises the noisy objective by L-BFGS (Nocedal, 1980), with the Fisher information as the
//! preconditioner. A *stage* is the steps that are taken on one factorisation of that.

use splitting::Vector;

use super::Noisy;
use super::derivatives::Derivatives;
use super::gradient::Gradient;
use super::local::Effort;
use crate::control::{Decrease, Error, LineSearch, Run};
use crate::models::graph::fit::Fitted;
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
    /// Fits the graph from its start, well enough to compare it with another.
    pub(in crate::models::graph) fn warm_up(&mut self, run: &Run<'_>) -> Result<(), Error> {
        self.minimize(Schedule::rough(4), run).map(drop)
    }

    /// Moves to `graph`, well enough to test it.
    pub(in crate::models::graph) fn follow(
        &mut self,
        graph: &Adjacency,
        run: &Run<'_>,
    ) -> Result<Derivatives, Error> {
        self.set_graph(graph, run)?;
        let gradient = self.minimize(Schedule::rough(1), run)?;
        self.refactor(gradient, Effort::TESTS)
    }

    /// Fits `graph` to the tolerance.
    pub(in crate::models::graph) fn finish(
        &mut self,
        graph: &Adjacency,
        run: &Run<'_>,
    ) -> Result<(Fitted, Derivatives), Error> {
        self.set_graph(graph, run)?;
        self.steps = 0;
        self.max_steps = run.options().max_iter;
        self.warm_up(run)?;
        let schedule = Schedule {
            stages: 12,
            steps: 40,
            gain: 1e-6,
            gradient: 0.5 * run.tol,
        };
        let gradient = self.minimize(schedule, run)?;
        let at = self.refactor(gradient, Effort::RESULT)?;
        let fitted = Fitted {
            is_sparse: true,
            ..self.fitted(at.gradient.largest <= schedule.gradient)
        };
        Ok((fitted, at))
    }

    /// Fits the present graph by Newton's method, which no conditioning slows, after so many
    /// `steps` of another.
    pub(in crate::models::graph::fit) fn finish_by_newton(
        mut self,
        steps: usize,
        run: &Run<'_>,
    ) -> Fitted {
        self.exact_size = usize::MAX;
        self.steps = steps;
        self.max_steps = run.options().max_iter;
        let schedule = Schedule {
            stages: 40,
            steps: 3,
            gain: 1e-3,
            gradient: 0.5 * run.tol,
        };
        let gradient = self.minimize(schedule, run);
        self.fitted(gradient.is_ok_and(|gradient| gradient.largest <= schedule.gradient))
    }

    fn fitted(&self, is_met: bool) -> Fitted {
        Fitted {
            precision: self.point.precision.clone(),
            steps: self.steps,
            is_met,
            is_sparse: false,
            guards: Some(self.guards(&self.point)),
        }
    }

    /// Gives the gradient at the point where it ends.
    fn minimize(&mut self, schedule: Schedule, run: &Run<'_>) -> Result<Gradient, Error> {
        let mut gradient = self.present_gradient()?;
        let mut memory = Vec::new();
        for _ in 0..schedule.stages {
            if run.interruption().is_some() {
                break;
            }
            let mut at = self.refactor(gradient, Effort::STEPS)?;
            let steps_before = self.steps;
            self.run_stage(&mut at, &mut memory, schedule, run)?;
            gradient = at.gradient;
            if self.steps == steps_before {
                break;
            }
        }
        Ok(gradient)
    }

    fn run_stage(
        &mut self,
        at: &mut Derivatives,
        memory: &mut Vec<Secant<Vec<f64>>>,
        schedule: Schedule,
        run: &Run<'_>,
    ) -> Result<(), Error> {
        let moving = self.moving_count(at);
        memory.retain(|secant| secant.step.len() == moving);
        for _ in 0..schedule.steps.min(self.max_steps - self.steps) {
            let gradient = at.gradient.vector[..moving].to_vec();
            let step = lbfgs::direction(&gradient, memory, |step| at.solve(step));
            let gain = -0.5 * self.likelihood.count * gradient.dot(&step);
            let is_done = gain < schedule.gain && at.gradient.largest <= schedule.gradient;
            if is_done || run.interruption().is_some() {
                break;
            }
            let Some(step) = self.line_search(&gradient, step, run) else {
                memory.clear();
                break;
            };
            self.steps += 1;
            at.gradient = self.present_gradient()?;
            let mut change = at.gradient.vector[..moving].to_vec();
            change.combine(1.0, -1.0, &gradient);
            if step.dot(&change) > 0.0 {
                memory.push(Secant { step, change });
            }
        }
        Ok(())
    }

    fn present_gradient(&self) -> Result<Gradient, Error> {
        self.gradient(&self.point).ok_or(Error::SingularEstimate)
    }

    fn refactor(&self, gradient: Gradient, effort: Effort) -> Result<Derivatives, Error> {
        (self.derivatives(gradient, effort)).ok_or(Error::SingularEstimate)
    }

    /// How many parameters move: a share of 0 is held there while Newton's step would lower it.
    fn moving_count(&self, at: &Derivatives) -> usize {
        if !self.likelihood.has_share() || self.point.share > 0.0 {
            return at.gradient.vector.len();
        }
        let mut ascent = at.gradient.vector.clone();
        at.solve(&mut ascent);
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
        let l1_norm: f64 = from.precision.values.iter().map(|value| value.abs()).sum();
        let magnitude = from.objective.abs() + l1_norm + from.posterior.magnitude();
        let search = LineSearch {
            slope: gradient.dot(&step),
            rounding: 4.0 * f64::EPSILON * magnitude,
            first_length,
            contraction: 0.4,
            max_trials: 20,
        };
        let (point, length) = search.backtrack(run, |length| {
            let mut precision = self.matrix_of(&step);
            (precision.values).combine(length, 1.0, &from.precision.values);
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
