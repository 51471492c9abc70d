//! The joint model by Douglas-Rachford splitting, on the groups' matrices side by side.
//!
//! The prox of the likelihoods, with the step `γ`, is the log-det prox of each `Cₖ − γwₖSₖ`. The
//! prox of the penalty acts on one entry of all groups at a time.

use faer::Mat;
use spectral_prox::Workspace;
use splitting::Vector;

use super::problem::{Point, Problem, keep_better};
use crate::control::{Error, Next, NoMinimizer, Run, split_until_certified, splitting_method};
use crate::numeric::{log_det_prox, lower_triangle};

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
    // The point that a step of 1 would leave fixed if `best` were optimal.
    let start = Mat::from_fn(n, n * groups, |i, column| {
        let k = column / n;
        let at = (i, column % n);
        best.precisions[k][at]
            + problem.weights[k] * (problem.covariances[k][at] - best.inverses[k][at])
    });
    let method = splitting_method(run.options().solver);
    let mut proxes = Proxes {
        problem,
        workspace: Workspace::new(n, problem.par),
        input: Mat::zeros(n, n),
    };
    split_until_certified(method, &mut proxes, start, run, |state, _, run| {
        let precisions = (0..groups)
            .map(|k| state.second().subcols(k * n, n).to_owned())
            .collect();
        let optimality = keep_better(best, problem.evaluate(precisions));
        run.measured(optimality);
        if !is_bounded && state.first().norm_max() > DIVERGED && problem.dual_value(best).is_none()
        {
            return Err(NoMinimizer::Singular.into());
        }
        Ok(Next::until(optimality, run.tol))
    })?;
    Ok(())
}

struct Proxes<'a> {
    problem: &'a Problem<'a>,
    workspace: Workspace,
    input: Mat<f64>,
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
                .combine(1.0, -step * weight, &self.problem.covariances[k]);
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
        for (i, j) in lower_triangle(n) {
            for (k, entry) in entries.iter_mut().enumerate() {
                *entry = all[(i, k * n + j)];
            }
            self.problem.penalty(i, j).prox(&mut entries, step);
            for (k, &entry) in entries.iter().enumerate() {
                all[(i, k * n + j)] = entry;
                all[(j, k * n + i)] = entry;
            }
        }
        Ok(())
    }
}
