//! The groups on one scale, and a whole fit of them.

use std::sync::Arc;

use faer::{Mat, Par};
use splitting::CoupledPenalty;

use super::outcome::Joint;
use super::problem::{Point, Problem};
use super::settings::JointModel;
use super::{descent, proxes};
use crate::control::{Budget, Error, NoMinimizer, Run, Solver, Stop, Verdict, require, same_size};
use crate::data::{Data, Gram, Unit};
use crate::engine::{Block, Estimate, Instance, Measure, ModelKind, Partition, Solution, Terms, Warm};
use crate::numeric::{gathered, largest, lower_triangle, map_jobs, rescaled};

const MOST_GROUPS: usize = 100;
/// For each group: of all the variables, and of a part while it is split.
const MATRICES_HELD: [u64; 2] = [5, 44];

pub(crate) struct Groups<'a> {
    settings: &'a JointModel,
    data: &'a [Data],
    /// It has the pooled standard deviations, which set the unit scale.
    pub(crate) pooled: Data,
    pub(crate) covariances: Vec<Mat<f64>>,
    weights: Vec<f64>,
}

/// A solved part.
struct Part {
    variables: Vec<usize>,
    point: Point,
    measure: Measure,
    iterations: usize,
    stop: Option<Stop>,
}

impl<'a> Groups<'a> {
    pub(crate) fn new(settings: &'a JointModel, data: &'a [Data], par: Par) -> Result<Self, Error> {
        require("groups", data.len() as f64, (2..=MOST_GROUPS).contains(&data.len()), "from 2 to 100")?;
        let n = data[0].variables();
        check_memory(settings, n, MATRICES_HELD[0] * data.len() as u64)?;
        for (at, group) in data.iter().enumerate() {
            check_group(settings, group, n, par).map_err(|cause| Error::Group {
                name: settings.names.get(at).cloned().unwrap_or_else(|| (at + 1).to_string()),
                cause: Box::new(cause),
            })?;
        }
        let counts: Vec<f64> = data.iter().map(|group| group.samples().unwrap_or(0) as f64).collect();
        let weights: Vec<f64> =
            counts.iter().map(|count| count * data.len() as f64 / counts.iter().sum::<f64>()).collect();
        let variance = |i: usize| {
            data.iter().zip(&weights).map(|(group, weight)| weight * group.sd[i].powi(2)).sum::<f64>()
                / data.len() as f64
        };
        let pooled =
            data[0].with_moments(Gram::Stored(Mat::new()), (0..n).map(|i| variance(i).sqrt()).collect());
        Instance::new(&settings.terms, &pooled)?.refuse_constants()?;
        let covariances = data
            .iter()
            .map(|group| rescaled(&group.correlation.whole(par), |i| group.sd[i] / pooled.sd[i]))
            .collect();
        Ok(Self { settings, data, pooled, covariances, weights })
    }

    pub(crate) fn fit(
        &self,
        l1: f64,
        share: f64,
        warm: Option<&Joint>,
        budget: &Budget,
        par: Par,
    ) -> Result<Joint, Error> {
        let terms = Terms { l1, ..self.settings.terms.clone() };
        let instance = Instance::new(&terms, &self.pooled)?;
        let penalty = |i: usize, j: usize| {
            let share = if i == j { 0.0 } else { share / (instance.spread[i] * instance.spread[j]) };
            CoupledPenalty::new(self.settings.coupling, instance.penalty(i, j), share)
        };
        let is_auto = budget.options.solver == Solver::Auto;
        let mut partition =
            if is_auto { self.screen(&penalty)? } else { Partition::whole(self.pooled.variables()) };
        check_memory(self.settings, partition.largest(), MATRICES_HELD[1] * self.data.len() as u64)?;
        let warm: Option<Vec<Warm<'_, f64>>> =
            warm.map(|warm| warm.estimates.iter().map(Estimate::warm).collect());
        let parts = partition.parts();
        let solve = |at: usize| {
            let variables = parts[at].clone();
            let pairs = variables.iter().flat_map(|&j| variables.iter().map(move |&i| (i, j)));
            let problem = Problem {
                covariances: self
                    .covariances
                    .iter()
                    .map(|covariance| gathered(covariance, &variables))
                    .collect(),
                weights: &self.weights,
                penalties: pairs.map(|(i, j)| penalty(i, j)).collect::<Result<_, _>>()?,
                par: Par::Seq,
            };
            let start = warm.as_ref().filter(|_| is_auto && variables.len() > 1);
            let start = start.map(|warm| warm.iter().map(|warm| warm.sparse(&variables).0).collect());
            solve_part(&problem, start, &mut Run::new(budget, l1, variables.len(), Par::Seq), variables)
        };
        let parts = map_jobs(parts.len(), par, &solve).into_iter().collect::<Result<Vec<_>, Error>>()?;
        let estimates = self.assemble(&parts, &instance, budget);
        Ok(Joint { estimates, share, path: Vec::new(), interruption: None, diagnostics: Vec::new() })
    }

    /// Between parts the gradient is `wₖSₖ`, so a pair may lie between two exactly when the penalty's prox takes that to 0.
    fn screen(
        &self,
        penalty: &dyn Fn(usize, usize) -> Result<CoupledPenalty, splitting::Error>,
    ) -> Result<Partition, Error> {
        let n = self.pooled.variables();
        let (mut partition, mut entries) = (Partition::singletons(n), self.weights.clone());
        for (i, j) in lower_triangle(n).filter(|(i, j)| i != j) {
            entries
                .iter_mut()
                .enumerate()
                .for_each(|(k, entry)| *entry = self.weights[k] * self.covariances[k][(i, j)]);
            penalty(i, j)?.prox(&mut entries, 1.0);
            if entries.iter().any(|&entry| entry != 0.0) {
                partition.join(i, j);
            }
        }
        Ok(partition)
    }

    fn assemble(&self, parts: &[Part], instance: &Instance<'_, f64>, budget: &Budget) -> Vec<Estimate> {
        let offset = 2.0 * instance.spread.iter().map(|spread| spread.ln()).sum::<f64>();
        let whole = Measure {
            objective: parts.iter().map(|part| part.measure.objective).sum::<f64>()
                + self.data.len() as f64 * offset,
            deviance: None,
            optimality: largest(parts.iter().map(|part| part.measure.optimality)),
            duality_gap: parts.iter().map(|part| part.measure.duality_gap).sum(),
        };
        let stop = parts.iter().find_map(|part| part.stop).or(budget.interruption());
        let block = |part: &Part, k: usize| {
            let solution = Solution::Precision {
                precision: Unit(part.point.precisions[k].clone()),
                covariance: Unit(part.point.inverses[k].clone()),
            };
            Arc::new(Block {
                variables: part.variables.clone(),
                solution,
                measure: part.measure,
                iterations: part.iterations,
                stop: part.stop,
            })
        };
        let estimate = |(k, group): (usize, &Data)| Estimate {
            kind: ModelKind::Joint,
            l1: instance.terms.l1,
            low_rank: 0.0,
            noise_sd: instance.noise_sd.clone(),
            mean: group.mean.clone(),
            units: self.pooled.sd.clone(),
            blocks: parts.iter().map(|part| block(part, k)).collect(),
            measure: whole,
            verdict: Verdict::new(whole.optimality, budget.options.tol, stop),
            iterations: parts.iter().map(|part| part.iterations).max().unwrap_or(0),
        };
        self.data.iter().enumerate().map(estimate).collect()
    }
}

fn check_memory(settings: &JointModel, variables: usize, matrices: u64) -> Result<(), Error> {
    let (bytes, limit) =
        ((variables as u64).pow(2).saturating_mul(8 * matrices), settings.options.memory_limit);
    if bytes <= limit { Ok(()) } else { Err(Error::TooLarge { variables, bytes, limit }) }
}

fn check_group(settings: &JointModel, group: &Data, n: usize, par: Par) -> Result<(), Error> {
    same_size("as many variables as in the first group", n, group.variables())?;
    let count = group.samples().ok_or(Error::NeedsSampleCount("weighting the groups"))?;
    require("samples", count as f64, count >= 2, "at least 2")?;
    if let Some(smallest) = group.negative_eigenvalue(par)?.filter(|&smallest| smallest < -1e-5) {
        return require("the smallest eigenvalue", smallest, false, "at least 0").map(drop);
    }
    // A penalty on the diagonal stands in for the variance that a variable lacks.
    let instance = Terms { l1: settings.l1.unwrap_or(1.0), ..settings.terms.clone() };
    let instance = Instance::new(&instance, group)?;
    match (0..n).find(|&i| group.sd[i] == 0.0 && instance.penalty(i, i) == 0.0) {
        Some(constant) => Err(NoMinimizer::Constant(group.variable(constant)).into()),
        None => Ok(()),
    }
}

fn solve_part(
    problem: &Problem<'_>,
    start: Option<Vec<Mat<f64>>>,
    run: &mut Run<'_>,
    variables: Vec<usize>,
) -> Result<Part, Error> {
    let point = start
        .and_then(|start| problem.evaluate(start))
        .or_else(|| problem.evaluate(problem.diagonal_solution()));
    let mut point = point.ok_or(NoMinimizer::Singular)?;
    let is_done = |point: &Point, run: &Run<'_>| point.optimality <= run.tol || run.exhausted().is_some();
    if !is_done(&point, run) && run.options().solver == Solver::Auto {
        descent::solve(problem, &mut point, run);
    }
    if !is_done(&point, run) {
        proxes::solve(problem, descent::has_start(problem), &mut point, run)?;
    }
    let objective = problem.objective(&point);
    let duality_gap = problem.dual_value(&point).map(|dual| (objective - dual).max(0.0));
    // With no definite point in the dual, a small gradient may only mean that the matrices have run far enough.
    if duality_gap.is_none() && run.exhausted().is_none() && !descent::has_start(problem) {
        return Err(NoMinimizer::Singular.into());
    }
    let measure = Measure { objective, deviance: None, optimality: point.optimality, duality_gap };
    let stop = if point.optimality <= run.tol { None } else { run.exhausted() };
    Ok(Part { variables, point, measure, iterations: run.iterations(), stop })
}
