//! The groups on one scale, and a whole fit of them.

use std::sync::Arc;

use faer::{Mat, Par};
use splitting::{CoupledPenalty, Coupling};

use super::outcome::Joint;
use super::penalty::EntryPenalty;
use super::problem::{Point, Problem};
use super::settings::JointModel;
use super::{descent, proxes, start};
use crate::control::{
    Budget, Error, NoMinimizer, Run, Solver, check_group_count, check_pairs, in_group, require,
    same_size,
};
use crate::data::{Data, Gram, Unit};
use crate::engine::{
    BlockDriver, Estimate, Instance, Measure, ModelKind, Partition, Solution, Solved, Terms,
    WarmStart,
};
use crate::numeric::sparse::{Adjacency, pair};
use crate::numeric::{gathered, lower_triangle, rescaled};

/// For each group, how many matrices are held: of all the variables, and of a block while it is
/// solved.
const WHOLE_MATRICES_HELD: u64 = 5;
const BLOCK_MATRICES_HELD: u64 = 44;

/// Gives the penalty on an entry.
type Penalties<'a> = dyn Fn(usize, usize) -> Result<EntryPenalty, splitting::Error> + Sync + 'a;

pub(crate) struct Groups<'a> {
    settings: &'a JointModel,
    data: &'a [Data],
    /// It has the pooled standard deviations, which set the unit scale.
    pub(crate) pooled: Data,
    /// `Sₖ`, on that scale.
    pub(crate) covariances: Vec<Mat<f64>>,
    /// `wₖ = K·Nₖ/N`.
    weights: Vec<f64>,
    forced: Adjacency,
}

impl<'a> Groups<'a> {
    pub(crate) fn new(settings: &'a JointModel, data: &'a [Data], par: Par) -> Result<Self, Error> {
        check_group_count(data.len())?;
        let n = data[0].variables();
        check_pairs(&settings.forced, n)?;
        let bytes = (n as u64)
            .pow(2)
            .saturating_mul(8 * WHOLE_MATRICES_HELD * data.len() as u64);
        settings.options.check_memory(n, bytes)?;
        for (at, group) in data.iter().enumerate() {
            check_group(settings, group, n, par).map_err(in_group(&settings.names, at))?;
        }

        let counts: Vec<f64> = data
            .iter()
            .map(|group| group.samples().unwrap_or(0) as f64)
            .collect();
        let weights: Vec<f64> = counts
            .iter()
            .map(|count| count * data.len() as f64 / counts.iter().sum::<f64>())
            .collect();
        let variance = |i: usize| {
            data.iter()
                .zip(&weights)
                .map(|(group, weight)| weight * group.sd[i].powi(2))
                .sum::<f64>()
                / data.len() as f64
        };
        let pooled = data[0].with_moments(
            Gram::Stored(Mat::new()),
            (0..n).map(|i| variance(i).sqrt()).collect(),
        );
        Instance::new(&settings.terms, &pooled)?.refuse_constants()?;
        let covariances = data
            .iter()
            .map(|group| {
                rescaled(&group.correlation.whole(par), |i| {
                    group.sd[i] / pooled.sd[i]
                })
            })
            .collect();
        Ok(Self {
            settings,
            data,
            pooled,
            covariances,
            weights,
            forced: Adjacency::new(n, settings.forced.iter().copied()),
        })
    }

    pub(crate) fn fit(
        &self,
        l1: f64,
        share: f64,
        warm: Option<&Joint>,
        budget: &Budget,
        par: Par,
    ) -> Result<Joint, Error> {
        let terms = self.terms(l1);
        let instance = Instance::new(&terms, &self.pooled)?;
        let coupling = self.settings.coupling;
        let penalty = |i: usize, j: usize| {
            let mut l1 = instance.penalty(i, j);
            let mut share = share / (instance.spread[i] * instance.spread[j]);
            let is_forced = self.forced.has((i, j));
            if is_forced {
                l1 = 0.0;
            }
            // Only the group coupling draws entries towards 0.
            if i == j || (is_forced && coupling == Coupling::Group) {
                share = 0.0;
            }
            Ok(EntryPenalty::Coupled(CoupledPenalty::new(
                coupling, l1, share,
            )?))
        };
        let warm = warm.filter(|_| budget.options.solver == Solver::Auto);
        Ok(Joint::new(
            self.solve(&instance, &penalty, warm, budget, par)?,
            share,
        ))
    }

    /// The maximum of the likelihood among the matrices that have the zeros and the ties of
    /// `chosen`.
    pub(crate) fn refit(&self, chosen: &Joint, budget: &Budget, par: Par) -> Result<Joint, Error> {
        if self.data.iter().any(|group| group.sd.contains(&0.0)) {
            return Err(NoMinimizer::Singular.into());
        }
        let terms = self.terms(chosen.estimates[0].l1());
        let instance = Instance::new(&terms, &self.pooled)?;
        let coupling = self.settings.coupling;
        let edges = chosen.entries();
        let penalty = |i: usize, j: usize| {
            Ok(match edges.get(&pair(i, j)) {
                Some(entries) => {
                    let values: Vec<f64> = entries.iter().map(|entry| entry.value).collect();
                    EntryPenalty::structure_of(&values, coupling)
                }
                None => {
                    let l1 = if i == j { 0.0 } else { f64::INFINITY };
                    EntryPenalty::Coupled(CoupledPenalty::new(coupling, l1, 0.0)?)
                }
            })
        };
        let estimates = self.solve(&instance, &penalty, Some(chosen), budget, par)?;
        Ok(Joint {
            is_refit: true,
            ..Joint::new(estimates, chosen.share)
        })
    }

    fn terms(&self, l1: f64) -> Terms {
        Terms {
            l1,
            ..self.settings.terms.clone()
        }
    }

    /// Splits the variables into blocks, and solves each.
    fn solve(
        &self,
        instance: &Instance<'_, f64>,
        penalty: &Penalties<'_>,
        warm: Option<&Joint>,
        budget: &Budget,
        par: Par,
    ) -> Result<Vec<Estimate>, Error> {
        let is_auto = budget.options.solver == Solver::Auto;
        let n = self.pooled.variables();
        let mut partition = if is_auto {
            Partition::connected(n, self.links(penalty)?)
        } else {
            Partition::whole(n)
        };
        let driver = BlockDriver {
            budget,
            par,
            l1: instance.terms.l1,
            bytes_per_entry: 8 * BLOCK_MATRICES_HELD * self.data.len() as u64,
        };
        driver.check_size(partition.largest())?;

        let warm: Option<Vec<WarmStart<'_, f64>>> =
            warm.map(|warm| warm.estimates.iter().map(Estimate::warm).collect());
        let blocks = driver.solve(partition.parts(), &[], &|variables, run| {
            let pairs = variables
                .iter()
                .flat_map(|&j| variables.iter().map(move |&i| (i, j)));
            let problem = Problem {
                covariances: self
                    .covariances
                    .iter()
                    .map(|whole| gathered(whole, variables))
                    .collect(),
                weights: &self.weights,
                penalties: pairs
                    .map(|(i, j)| penalty(i, j))
                    .collect::<Result<_, _>>()?,
                par: Par::Seq,
            };
            let warm = warm.as_ref().filter(|_| variables.len() > 1);
            let start = warm.map(|warm| {
                warm.iter()
                    .map(|group| group.estimated(variables).0)
                    .collect()
            });
            solve_block(&problem, start, run)
        })?;
        Ok(self.estimates(&blocks, instance, budget))
    }

    /// The pairs that must be in one block (Danaher, Wang and Witten, 2014, section 4).
    ///
    /// Between blocks the gradient is `wₖSₖ`. The KKT conditions hold there exactly when the
    /// penalty's prox takes that to 0.
    fn links(&self, penalty: &Penalties<'_>) -> Result<Vec<[usize; 2]>, Error> {
        let mut links = Vec::new();
        let mut gradient = vec![0.0; self.data.len()];
        for (i, j) in lower_triangle(self.pooled.variables()).filter(|(i, j)| i != j) {
            for (k, entry) in gradient.iter_mut().enumerate() {
                *entry = self.weights[k] * self.covariances[k][(i, j)];
            }
            penalty(i, j)?.prox(&mut gradient, 1.0);
            if gradient.iter().any(|&entry| entry != 0.0) {
                links.push([i, j]);
            }
        }
        Ok(links)
    }

    /// One estimate for each group. All have the measure of the whole problem.
    fn estimates(
        &self,
        blocks: &[Arc<Solved<Point>>],
        instance: &Instance<'_, f64>,
        budget: &Budget,
    ) -> Vec<Estimate> {
        let mut measure = Measure::total(blocks.iter().map(|block| block.measure));
        let all: Vec<usize> = (0..self.pooled.variables()).collect();
        measure.objective += self.data.len() as f64 * instance.spread_of(&all).objective_offset();

        let mut estimates = Vec::new();
        for (k, group) in self.data.iter().enumerate() {
            let of_group = |point: &Point| Solution::Precision {
                precision: Unit(point.precisions[k].clone()),
                covariance: Unit(point.inverses[k].clone()),
            };
            let blocks = blocks
                .iter()
                .map(|block| Arc::new(block.map(of_group)))
                .collect();
            let mut estimate =
                Estimate::assemble(ModelKind::Joint, instance, blocks, measure, budget);
            estimate.mean.clone_from(&group.mean);
            estimates.push(estimate);
        }
        estimates
    }
}

fn check_group(settings: &JointModel, group: &Data, n: usize, par: Par) -> Result<(), Error> {
    same_size(
        "as many variables as in the first group",
        n,
        group.variables(),
    )?;
    let count = group
        .samples()
        .ok_or(Error::NeedsSampleCount("weighting the groups"))?;
    require("samples", count as f64, count >= 2, "at least 2")?;
    if let Some(smallest) = group
        .negative_eigenvalue(par)?
        .filter(|&smallest| smallest < -1e-5)
    {
        return require("the smallest eigenvalue", smallest, false, "at least 0").map(drop);
    }
    // A penalty on the diagonal stands in for the variance that a variable lacks.
    let terms = Terms {
        l1: settings.l1.unwrap_or(1.0),
        ..settings.terms.clone()
    };
    let instance = Instance::new(&terms, group)?;
    match (0..n).find(|&i| group.sd[i] == 0.0 && instance.penalty(i, i) == 0.0) {
        Some(constant) => Err(NoMinimizer::Constant(group.variable(constant)).into()),
        None => Ok(()),
    }
}

fn solve_block(
    problem: &Problem<'_>,
    warm: Option<Vec<Mat<f64>>>,
    run: &mut Run<'_>,
) -> Result<(Point, Measure), Error> {
    let mut point = (warm.and_then(|warm| problem.evaluate(warm)))
        .or_else(|| problem.evaluate(problem.diagonal_solution()))
        .ok_or(NoMinimizer::Singular)?;
    if !run.is_finished(point.optimality) && run.options().solver == Solver::Auto {
        descent::solve(problem, &mut point, run);
    }
    if !run.is_finished(point.optimality) {
        proxes::solve(problem, start::exists(problem, run), &mut point, run)?;
    }

    let objective = problem.objective(&point);
    let duality_gap = problem
        .dual_value(&point)
        .map(|dual| (objective - dual).max(0.0));
    // Without a feasible dual point there may be no minimiser: the gradient also fades as the
    // matrices diverge.
    if duality_gap.is_none() && run.exhausted().is_none() && !start::exists(problem, run) {
        return Err(NoMinimizer::Singular.into());
    }
    let measure = Measure {
        objective,
        deviance: None,
        optimality: point.optimality,
        duality_gap,
    };
    Ok((point, measure))
}
