//! The paper's first experiment: a sparse, low-rank covariance from as many noisy samples as
//! variables.

use std::time::Instant;

use anyhow::{Result, ensure};
use covest::faer::Mat;
use covest::{Estimate, Model, Options, Preparation};
use serde::Serialize;

use super::methods::{Limits, Problem, Trace};
use super::metrics::{rates, rmse};
use crate::generate::{BLOCKS_100, BLOCKS_300, Generator};

/// The relative duality gap of the minimum against which suboptimality is measured.
const REFERENCE_TOL: f64 = 1e-12;
const FIRST_TOL: f64 = 1e-3;
pub(super) const METHODS: [&str; 4] = ["DR", "ADMM", "IPD", "auto"];

/// The whole experiment.
#[derive(Serialize)]
pub struct Settings {
    seed: u64,
    pub(super) draws: u64,
    /// The problems.
    pub scenarios: Vec<Scenario>,
    noise_sd: f64,
    pub(super) tolerances: Vec<f64>,
    pub(super) max_iterations: usize,
    /// The paper gives none.
    step: f64,
    relaxation: f64,
    /// The steps, and the draws, that show how the counts depend on the step.
    pub(super) other_steps: Vec<f64>,
    pub(super) other_step_draws: u64,
}

/// One of the paper's two problems.
#[derive(Serialize)]
pub struct Scenario {
    blocks: Vec<usize>,
    low_rank: f64,
    l1: f64,
}

impl Scenario {
    pub(super) fn size(&self) -> usize {
        self.blocks.iter().sum()
    }
}

/// One draw of one scenario.
pub struct Draw {
    /// The problem that the methods solve.
    pub problem: Problem,
    /// The same, for the library's estimator.
    pub model: Model,
    /// The samples, summarised.
    pub data: covest::Data,
    pub(super) truth: Mat<f64>,
    index: u64,
}

/// Where one method stood when it met one tolerance.
#[derive(Serialize)]
pub(super) struct Stop {
    pub(super) n: usize,
    draw: u64,
    pub(super) method: &'static str,
    pub(super) step: Option<f64>,
    pub(super) tolerance: f64,
    pub(super) iterations: usize,
    pub(super) seconds: f64,
    /// Relative to the minimum.
    pub(super) suboptimality: f64,
}

/// How one method's last iterate compares with the truth.
#[derive(Serialize)]
pub(super) struct Recovery {
    pub(super) n: usize,
    draw: u64,
    pub(super) method: &'static str,
    pub(super) tpr: f64,
    pub(super) fpr: f64,
    pub(super) rmse: f64,
}

/// One method on one draw.
pub(super) struct Outcome {
    pub(super) stops: Vec<Stop>,
    pub(super) recovery: Recovery,
    /// Seconds, and relative suboptimality.
    pub(super) curve: Vec<(f64, f64)>,
    pub(super) matrix: Mat<f64>,
}

impl Settings {
    /// The paper's settings, or a reduction of them.
    pub fn new(quick: bool, seed: u64) -> Self {
        Self {
            seed,
            draws: if quick { 2 } else { 20 },
            scenarios: vec![
                Scenario {
                    blocks: BLOCKS_100.to_vec(),
                    low_rank: 0.2,
                    l1: 0.1,
                },
                Scenario {
                    blocks: BLOCKS_300.to_vec(),
                    low_rank: 0.01,
                    l1: 0.12,
                },
            ],
            noise_sd: 0.1,
            tolerances: vec![1e-6, 1e-7, 1e-8, 1e-9, 1e-10],
            max_iterations: if quick { 100 } else { 2_000 },
            step: 1.0,
            relaxation: 1.5,
            other_steps: if quick {
                vec![0.1, 1.0]
            } else {
                vec![0.03, 0.1, 0.3, 1.0, 3.0]
            },
            other_step_draws: if quick { 1 } else { 4 },
        }
    }

    /// The truth is the same in every draw.
    pub fn draw(&self, scenario: &Scenario, index: u64) -> Result<Draw> {
        let root = Generator::new(self.seed, 0).block_root(&scenario.blocks);
        let n = scenario.size();
        let samples = Generator::new(self.seed, 1 + index).samples(&root, n, self.noise_sd);
        let covariance = samples.transpose() * &samples / n as f64;
        let identity = Mat::<f64>::identity(n, n);
        let Scenario { low_rank, l1, .. } = *scenario;
        Ok(Draw {
            problem: Problem {
                target: &covariance - &identity * self.noise_sd.powi(2),
                start: covariance + identity,
                low_rank,
                l1,
            },
            model: Model::covariance(l1)?
                .low_rank(low_rank)?
                .noise_sd(self.noise_sd)?
                .standardize(false)
                .penalize_diagonal(true),
            data: Preparation::new()
                .assume_centered(true)
                .apply(samples.as_ref())?,
            truth: &root * root.transpose(),
            index,
        })
    }

    fn limits(&self) -> Limits {
        Limits {
            tolerance: self
                .tolerances
                .iter()
                .copied()
                .fold(f64::INFINITY, f64::min),
            iterations: self.max_iterations,
        }
    }

    /// Runs every method, in the order of [`METHODS`].
    pub(super) fn compare(&self, draw: &Draw) -> Result<Vec<Outcome>> {
        let minimum = draw.minimum()?;
        let problem = &draw.problem;
        let limits = self.limits();
        Ok(vec![
            self.outcome(
                draw,
                METHODS[0],
                Some(self.step),
                problem.douglas_rachford(self.step, self.relaxation, limits)?,
                minimum,
            ),
            self.outcome(draw, METHODS[1], None, problem.admm(limits)?, minimum),
            self.outcome(
                draw,
                METHODS[2],
                None,
                problem.incremental(limits)?,
                minimum,
            ),
            self.auto(draw, minimum)?,
        ])
    }

    pub(super) fn vary_step(&self, draw: &Draw, step: f64) -> Result<Vec<Stop>> {
        let trace = draw
            .problem
            .douglas_rachford(step, self.relaxation, self.limits())?;
        Ok(self
            .outcome(draw, METHODS[0], Some(step), trace, draw.minimum()?)
            .stops)
    }

    fn outcome(
        &self,
        draw: &Draw,
        method: &'static str,
        step: Option<f64>,
        trace: Trace,
        minimum: f64,
    ) -> Outcome {
        let curve: Vec<_> = trace
            .history
            .iter()
            .map(|&(seconds, objective)| (seconds, objective / minimum - 1.0))
            .collect();
        let stop = |&tolerance: &f64| Stop {
            step,
            ..draw.stop(
                method,
                tolerance,
                trace.stop(tolerance),
                curve[trace.stop(tolerance) - 1],
            )
        };
        Outcome {
            stops: self.tolerances.iter().map(stop).collect(),
            recovery: draw.recovery(method, &trace.matrix, &trace.sparse),
            curve,
            matrix: trace.matrix,
        }
    }

    /// The library's own solver. For it, a tolerance is the certified relative duality gap.
    fn auto(&self, draw: &Draw, minimum: f64) -> Result<Outcome> {
        let mut stops = Vec::new();
        let mut curve = Vec::new();
        let mut matrix = Mat::new();
        let mut tol = FIRST_TOL;
        for &tolerance in &self.tolerances {
            let (seconds, estimate) = draw.reach(tolerance, &mut tol, 0.3)?;
            matrix = estimate.covariance()?;
            let point = (seconds, draw.problem.objective(&matrix) / minimum - 1.0);
            stops.push(draw.stop(METHODS[3], tolerance, estimate.iterations(), point));
            curve.push(point);
        }
        Ok(Outcome {
            stops,
            recovery: draw.recovery(METHODS[3], &matrix, &matrix),
            curve,
            matrix,
        })
    }
}

impl Draw {
    /// The library stops on a residual, so its `tol` shrinks by `factor` until a fit has this
    /// relative duality gap. On a degenerate draw that comes long before a residual of the same
    /// size.
    fn reach(&self, gap: f64, tol: &mut f64, factor: f64) -> Result<(f64, Estimate)> {
        loop {
            let (seconds, estimate) = self.solve(*tol)?;
            if estimate
                .duality_gap()
                .is_some_and(|found| found <= gap * estimate.objective())
            {
                return Ok((seconds, estimate));
            }
            ensure!(
                estimate.converged() && *tol > 1e-16,
                "draw {} did not reach a gap of {gap:e}",
                self.index
            );
            *tol *= factor;
        }
    }

    /// Fits on one thread, as the other methods run.
    fn solve(&self, tol: f64) -> Result<(f64, Estimate)> {
        let model = self.model.clone().options(Options::new().tol(tol)?);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
        // Waiting from a plain thread keeps this worker from starting another draw meanwhile.
        let timed = || pool.install(|| (Instant::now(), model.fit(&self.data), Instant::now()));
        let (start, estimate, end) = std::thread::scope(|scope| scope.spawn(timed).join())
            .map_err(|_| anyhow::anyhow!("the fit panicked"))?;
        Ok(((end - start).as_secs_f64(), estimate?))
    }

    fn minimum(&self) -> Result<f64> {
        Ok(self.problem.objective(
            &self
                .reach(REFERENCE_TOL, &mut (1e-4 * FIRST_TOL), 0.1)?
                .1
                .covariance()?,
        ))
    }

    fn stop(
        &self,
        method: &'static str,
        tolerance: f64,
        iterations: usize,
        (seconds, suboptimality): (f64, f64),
    ) -> Stop {
        Stop {
            n: self.truth.nrows(),
            draw: self.index,
            method,
            step: None,
            tolerance,
            iterations,
            seconds,
            suboptimality,
        }
    }

    fn recovery(&self, method: &'static str, matrix: &Mat<f64>, sparse: &Mat<f64>) -> Recovery {
        let (tpr, fpr) = rates(sparse, &self.truth);
        Recovery {
            n: self.truth.nrows(),
            draw: self.index,
            method,
            tpr,
            fpr,
            rmse: rmse(matrix, &self.truth),
        }
    }
}
