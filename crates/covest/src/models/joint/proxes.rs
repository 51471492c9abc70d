//! The joint model by Douglas-Rachford splitting, on the groups' matrices side by side.
//!
//! The prox of the likelihoods, with the step `γ`, is the log-det prox of each `Cₖ − γwₖSₖ`. The
//! prox of the penalty acts on one entry of all groups at a time.

use faer::Mat;
use spectral_prox::Workspace;
use splitting::Vector;

use super::problem::{Point, Problem, keep_better};
use crate::control::{Error, NoMinimizer, Run, Scalable, Scales, Start, split_equilibrated};
use crate::numeric::{log_det_prox, lower_triangle, rescaled};

/// Where no minimiser is known to exist, matrices with an entry this large and no feasible dual
/// point are diverging.
const DIVERGED: f64 = 1e3;

/// Improves on `best`. `is_bounded` if the problem surely has a minimiser.
pub(super) fn solve(
    problem: &Problem<'_>,
    is_bounded: bool,
    best: &mut Point,
    run: &mut Run<'_>,
) -> Result<(), Error> {
    let n = problem.size();
    let groups = problem.groups();
    let side_by_side = |entry: &dyn Fn(usize, (usize, usize)) -> f64| {
        Mat::from_fn(n, n * groups, |i, column| {
            entry(column / n, (i, column % n))
        })
    };
    let duals = problem.duals(best);
    let start = Start {
        point: side_by_side(&|k, at| best.precisions[k][at]),
        subgradient: side_by_side(&|k, at| {
            problem.weights[k] * (duals[k][at] - problem.covariances[k][at])
        }),
    };
    let mut proxes = Proxes {
        problem,
        scales: Scales::ones(n, groups),
        covariances: problem.covariances.clone(),
        workspace: Workspace::new(n, problem.par),
        input: Mat::zeros(n, n),
    };
    split_equilibrated(&mut proxes, start, run, |all| {
        let precisions = (0..groups)
            .map(|k| all.subcols(k * n, n).to_owned())
            .collect();
        let optimality = keep_better(best, problem.evaluate(precisions));
        if !is_bounded && all.norm_max() > DIVERGED && problem.dual_value(best).is_none() {
            return Err(NoMinimizer::Singular.into());
        }
        Ok(optimality)
    })
}

struct Proxes<'a> {
    problem: &'a Problem<'a>,
    scales: Scales,
    /// The `Sₖ`, on those scales.
    covariances: Vec<Mat<f64>>,
    workspace: Workspace,
    input: Mat<f64>,
}

impl Scalable<f64> for Proxes<'_> {
    fn diagonals(all: &Mat<f64>) -> Mat<f64> {
        let n = all.nrows();
        Mat::from_fn(n, all.ncols() / n, |i, k| all[(i, k * n + i)])
    }

    fn set_scales(&mut self, scales: &Scales) {
        for (k, covariance) in self.covariances.iter_mut().enumerate() {
            *covariance = rescaled(&self.problem.covariances[k], |i| scales.get(k, i));
        }
        self.scales.clone_from(scales);
    }
}

impl splitting::Problem for Proxes<'_> {
    type Point = Mat<f64>;
    type Error = splitting::Error;

    fn prox_first(
        &mut self,
        all: &Mat<f64>,
        step: f64,
        out: &mut Mat<f64>,
    ) -> Result<(), Self::Error> {
        let n = self.problem.size();
        for (k, weight) in self.problem.weights.iter().enumerate() {
            self.input.copy_from(all.subcols(k * n, n));
            self.input
                .combine(1.0, -step * weight, &self.covariances[k]);
            self.workspace.map_eigenvalues(
                self.input.as_ref(),
                out.subcols_mut(k * n, n),
                |values| log_det_prox(values, step * weight),
            )?;
        }
        Ok(())
    }

    fn prox_second(&mut self, all: &mut Mat<f64>, step: f64) -> Result<(), Self::Error> {
        let n = self.problem.size();
        let mut entries = vec![0.0; self.problem.groups()];
        let mut steps = entries.clone();
        for (i, j) in lower_triangle(n) {
            let scale = |k: usize| self.scales.get(k, i) * self.scales.get(k, j);
            for (k, entry) in entries.iter_mut().enumerate() {
                *entry = all[(i, k * n + j)] * scale(k);
                steps[k] = step * scale(k) * scale(k);
            }
            self.problem.penalty(i, j).prox_each(&mut entries, &steps);
            for (k, &entry) in entries.iter().enumerate() {
                all[(i, k * n + j)] = entry / scale(k);
                all[(j, k * n + i)] = entry / scale(k);
            }
        }
        Ok(())
    }
}
