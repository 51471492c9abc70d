//! The three methods of the paper's first experiment, each run under its stopping rule.

use std::time::Instant;

use anyhow::Result;
use covest::faer::{Mat, Par};
use spectral_prox::penalty::{Nuclear, Zero};
use spectral_prox::{Fit, SpectralFunction, Workspace};
use splitting::entrywise::WeightedL1;
use splitting::{Control, DouglasRachford, MatrixProblem, State, StoppingRule, Vector};

/// `½‖Y − target‖² + low_rank·tr(Y) + l1·‖Y‖₁` over `Y ⪰ 0`.
pub struct Problem {
    /// The sample covariance less the noise.
    pub target: Mat<f64>,
    /// Where every method starts.
    pub start: Mat<f64>,
    /// The paper's `μ₀`.
    pub low_rank: f64,
    /// The paper's `μ₁`.
    pub l1: f64,
}

/// When a method stops.
#[derive(Clone, Copy)]
pub struct Limits {
    /// On the relative change of the objective in one iteration.
    pub tolerance: f64,
    /// The most iterations.
    pub iterations: usize,
}

/// A method's history and its result.
pub struct Trace {
    /// The seconds so far and the objective, after each iteration.
    pub history: Vec<(f64, f64)>,
    /// The last semidefinite iterate, at which the objective is taken.
    pub matrix: Mat<f64>,
    /// The last thresholded iterate, which gives the support.
    pub sparse: Mat<f64>,
}

impl Trace {
    /// How many iterations a run with this tolerance would have taken.
    pub fn stop(&self, tolerance: f64) -> usize {
        self.history
            .windows(2)
            .position(|pair| has_settled(pair, tolerance))
            .map_or(self.history.len(), |at| at + 2)
    }
}

fn has_settled(history: &[(f64, f64)], tolerance: f64) -> bool {
    matches!(history, [.., (_, before), (_, now)] if (now - before).abs() <= tolerance * before.abs())
}

struct Recorder<'a> {
    problem: &'a Problem,
    limits: Limits,
    start: Instant,
    history: Vec<(f64, f64)>,
}

impl Recorder<'_> {
    /// Records an iterate, and says whether to stop.
    fn is_last(&mut self, matrix: &Mat<f64>) -> bool {
        let objective = self.problem.objective(matrix);
        self.history
            .push((self.start.elapsed().as_secs_f64(), objective));
        self.history.len() >= self.limits.iterations
            || has_settled(&self.history, self.limits.tolerance)
    }
}

impl Problem {
    /// The objective at a semidefinite matrix.
    pub fn objective(&self, matrix: &Mat<f64>) -> f64 {
        0.5 * (matrix - &self.target).squared_norm_l2()
            + self.low_rank * matrix.diagonal().column_vector().sum()
            + self.l1 * matrix.norm_l1()
    }

    fn recorder(&self, limits: Limits) -> Recorder<'_> {
        Recorder {
            problem: self,
            limits,
            start: Instant::now(),
            history: Vec::new(),
        }
    }

    /// The paper's Algorithm 1.
    pub fn douglas_rachford(&self, step: f64, relaxation: f64, limits: Limits) -> Result<Trace> {
        let mut recorder = self.recorder(limits);
        let spectral =
            SpectralFunction::new(Fit::Frobenius, Nuclear::new(self.low_rank)?)?.semidefinite()?;
        let mut problem = MatrixProblem::new(
            spectral,
            self.target.as_ref(),
            WeightedL1::uniform(self.l1)?,
        )?;
        let solver = DouglasRachford::plain()
            .step(step)?
            .relaxation(relaxation)?
            .stopping_rule(StoppingRule::Observer)?;
        let mut state = State::new(self.start.clone());
        let observer = |_: &_, state: &State<Mat<f64>>| {
            if recorder.is_last(state.first()) {
                Control::Converged
            } else {
                Control::Continue
            }
        };
        solver
            .max_iter(limits.iterations)
            .resume(&mut problem, &mut state, observer)?;
        Ok(Trace {
            history: recorder.history,
            matrix: state.first().clone(),
            sparse: state.second().clone(),
        })
    }

    /// The ADMM of Zhou, Xiu, Luo and Kong (2014), with step 1 and a multiplier that starts at all
    /// ones.
    pub fn admm(&self, limits: Limits) -> Result<Trace> {
        let mut recorder = self.recorder(limits);
        let n = self.target.nrows();
        let cone =
            SpectralFunction::new(Fit::Zero, Nuclear::new(self.low_rank)?)?.semidefinite()?;
        let mut workspace = Workspace::new(n, Par::Seq);
        let mut matrix = Mat::zeros(n, n);
        let mut sparse = self.start.clone();
        let mut multiplier = Mat::<f64>::ones(n, n);
        loop {
            cone.prox_into(
                (&sparse + &multiplier).as_ref(),
                1.0,
                matrix.as_mut(),
                &mut workspace,
            )?;
            sparse = Mat::from_fn(n, n, |i, j| {
                0.5 * soft(
                    self.target[(i, j)] + matrix[(i, j)] - multiplier[(i, j)],
                    self.l1,
                )
            });
            multiplier.combine(1.0, -1.0, &matrix);
            multiplier.combine(1.0, 1.0, &sparse);
            if recorder.is_last(&matrix) {
                return Ok(Trace {
                    history: recorder.history,
                    matrix,
                    sparse,
                });
            }
        }
    }

    /// The incremental proximal descent of Richard, Savalle and Vayatis (2012), with step `1/k`.
    pub fn incremental(&self, limits: Limits) -> Result<Trace> {
        let mut recorder = self.recorder(limits);
        let n = self.target.nrows();
        let nuclear = SpectralFunction::new(Fit::Zero, Nuclear::new(self.low_rank)?)?;
        let cone = SpectralFunction::new(Fit::Zero, Zero)?.semidefinite()?;
        let mut workspace = Workspace::new(n, Par::Seq);
        let mut matrix = self.start.clone();
        let mut shrunk = Mat::zeros(n, n);
        loop {
            let step = 1.0 / (recorder.history.len() + 1) as f64;
            matrix.combine(1.0 - step, step, &self.target);
            nuclear.prox_into(matrix.as_ref(), step, shrunk.as_mut(), &mut workspace)?;
            let sparse = Mat::from_fn(n, n, |i, j| soft(shrunk[(i, j)], step * self.l1));
            cone.prox_into(sparse.as_ref(), 1.0, matrix.as_mut(), &mut workspace)?;
            if recorder.is_last(&matrix) {
                return Ok(Trace {
                    history: recorder.history,
                    matrix,
                    sparse,
                });
            }
        }
    }
}

fn soft(value: f64, threshold: f64) -> f64 {
    value - value.clamp(-threshold, threshold)
}
