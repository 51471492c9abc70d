//! The maximum-likelihood covariance `W` on a graph (Dempster, 1972): it equals `S` on the edges
//! and the diagonal, and its inverse is zero elsewhere.
//!
//! Each column in turn becomes the regression on its neighbours (Hastie, Tibshirani and Friedman,
//! 2009, Algorithm 17.1). A variance is left too large for as long as `W` would otherwise stop
//! being definite. So any definite start will do, whether `S` is singular or the graph has just
//! changed. Only the core of cycles is iterated on: the trees that hang from it have a formula.

use faer::Mat;

use crate::control::Run;
use crate::models::graph::constants::{ROUGH_STEPS, ROUGH_TOL};
use crate::models::graph::regression::{Few, Regressors};
use crate::numeric::simd::combine_columns;
use crate::numeric::sparse::Adjacency;
use crate::numeric::{gathered, plus_diagonal};

/// Rows are brought up to date this many at a time, which is what keeps their writes in cache.
const BATCH: usize = 16;
/// An update keeps at least this share of a variable's unexplained variance.
const KEPT: f64 = 0.25;
/// Added to the variances of the start, which must be definite.
const FIRST_RIDGE: f64 = 0.1;

pub(in crate::models::graph) struct Completion {
    pub(super) covariance: Mat<f64>,
    /// For each variable of the core, its slopes on its neighbours there and the variance that they
    /// leave.
    regressions: Vec<(Few<f64>, f64)>,
    core: Vec<usize>,
    within_core: Adjacency,
    /// The other variables, each after its parent.
    twigs: Vec<Twig>,
}

struct Twig {
    variable: usize,
    /// Itself, for the root of a tree that hangs from nothing.
    parent: usize,
    correlation: f64,
}

impl Completion {
    pub(in crate::models::graph) fn new(correlation: &Mat<f64>) -> Self {
        Self {
            covariance: plus_diagonal(correlation.clone(), |_| FIRST_RIDGE),
            regressions: vec![(Few::new(), FIRST_RIDGE); correlation.nrows()],
            core: Vec::new(),
            within_core: Adjacency::new(0, []),
            twigs: Vec::new(),
        }
    }

    /// A fit that only guides a search. It starts further off than later ones do, and so has more
    /// sweeps.
    pub(super) fn rough(correlation: &Mat<f64>, graph: &Adjacency, run: &Run<'_>) -> Self {
        let mut completion = Self::new(correlation);
        completion.fit(correlation, graph, 3 * ROUGH_STEPS, ROUGH_TOL, run);
        completion
    }

    /// Moves to `graph`, and sweeps until no slope changes by more than `tol`, or so many times.
    /// Gives how many, and whether they were enough.
    pub(in crate::models::graph) fn fit(
        &mut self,
        correlation: &Mat<f64>,
        graph: &Adjacency,
        sweeps: usize,
        tol: f64,
        run: &Run<'_>,
    ) -> (usize, bool) {
        self.prune(correlation, graph);
        let mut w = gathered(&self.covariance, &self.core);
        let mut done = 0;
        let mut is_met = self.core.is_empty();
        while done < sweeps && !is_met && (done == 0 || run.interruption().is_none()) {
            is_met = self.sweep(correlation, &mut w) <= tol;
            done += 1;
        }
        for (from, &j) in self.core.iter().enumerate() {
            let column = self.covariance.col_as_slice_mut(j);
            for (&i, &entry) in self.core.iter().zip(w.col_as_slice(from)) {
                column[i] = entry;
            }
            grow(column, &self.twigs);
        }
        let mut column = vec![0.0; graph.size()];
        for (at, twig) in self.twigs.iter().enumerate() {
            combine_columns(
                &mut column,
                &self.covariance,
                &[twig.parent],
                &[twig.correlation],
            );
            column[twig.variable] =
                column[twig.parent] * twig.correlation + 1.0 - twig.correlation.powi(2);
            grow(&mut column, &self.twigs[at + 1..]);
            self.covariance
                .col_as_slice_mut(twig.variable)
                .copy_from_slice(&column);
        }
        (done, is_met)
    }

    /// Plucks leaves until only the core is left.
    fn prune(&mut self, correlation: &Mat<f64>, graph: &Adjacency) {
        let mut left = graph.clone();
        let mut leaves: Vec<usize> = (0..graph.size())
            .filter(|&i| graph.of(i).len() <= 1)
            .collect();
        self.twigs.clear();
        while let Some(variable) = leaves.pop() {
            let parent = left.of(variable).first().copied().unwrap_or(variable);
            left.set((variable, parent), false);
            if left.of(parent).len() == 1 {
                leaves.push(parent);
            }
            let correlation = if parent == variable {
                0.0
            } else {
                correlation[(variable, parent)]
            };
            self.twigs.push(Twig {
                variable,
                parent,
                correlation: correlation.clamp(1e-12 - 1.0, 1.0 - 1e-12),
            });
        }
        self.twigs.reverse();
        self.core = (0..graph.size())
            .filter(|&i| !left.of(i).is_empty())
            .collect();
        let place = |i: usize| self.core.partition_point(|&other| other < i);
        self.within_core = Adjacency::new(
            self.core.len(),
            left.pairs().map(|(i, j)| (place(i), place(j))),
        );
    }

    /// Updates every column of the core's `w`. Gives the largest change of a slope, or excess of a
    /// variance.
    fn sweep(&mut self, correlation: &Mat<f64>, w: &mut Mat<f64>) -> f64 {
        let core = &self.core;
        let n = core.len();
        let mut change = 0.0_f64;
        let mut column = vec![0.0; n];
        for first in (0..n).step_by(BATCH) {
            let end = n.min(first + BATCH);
            for j in first..end {
                let near = self.within_core.of(j);
                for &k in near {
                    for done in first..j {
                        w[(done, k)] = w[(k, done)];
                    }
                    w[(k, j)] = correlation[(core[k], core[j])];
                }
                let regressors = Regressors::new(&*w, near);
                let slopes = regressors.slopes(&regressors.project(&*w, j));
                combine_columns(&mut column, w, near, &slopes);
                let explained: f64 = near
                    .iter()
                    .zip(&slopes)
                    .map(|(&k, slope)| slope * column[k])
                    .sum();
                let (last_slopes, last_residual) = &self.regressions[core[j]];
                let residual = (1.0 - explained).max(KEPT * last_residual).max(1e-12);
                column[j] = explained + residual;
                let moved = slopes
                    .iter()
                    .zip(last_slopes)
                    .map(|(new, old)| (new - old).abs())
                    .fold(0.0, f64::max);
                change = change
                    .max(column[j] - 1.0)
                    .max(if slopes.len() == last_slopes.len() {
                        moved
                    } else {
                        1.0
                    });
                w.col_as_slice_mut(j).copy_from_slice(&column);
                for other in first..end {
                    w[(j, other)] = column[other];
                }
                self.regressions[core[j]] = (slopes, residual);
            }
            for other in (0..first).chain(end..n) {
                for done in first..end {
                    w[(done, other)] = w[(other, done)];
                }
            }
        }
        change
    }

    /// The inverse that the last fit implies.
    pub(in crate::models::graph) fn precision(&self) -> Mat<f64> {
        let mut precision = Mat::zeros(self.covariance.nrows(), self.covariance.nrows());
        for (at, &j) in self.core.iter().enumerate() {
            let (slopes, residual) = &self.regressions[j];
            precision[(j, j)] = residual.recip();
            for (k, slope) in self
                .within_core
                .of(at)
                .iter()
                .map(|&k| self.core[k])
                .zip(slopes)
            {
                precision[(k, j)] -= 0.5 * slope / residual;
                precision[(j, k)] = precision[(k, j)];
            }
        }
        for &Twig {
            variable,
            parent,
            correlation,
        } in &self.twigs
        {
            let scale = (1.0 - correlation * correlation).recip();
            precision[(variable, parent)] = 0.0 - correlation * scale;
            precision[(parent, variable)] = precision[(variable, parent)];
            precision[(parent, parent)] += correlation * correlation * scale;
            precision[(variable, variable)] = scale;
        }
        precision
    }
}

/// Carries a column of covariances out along the twigs.
fn grow(column: &mut [f64], twigs: &[Twig]) {
    for twig in twigs {
        column[twig.variable] = twig.correlation * column[twig.parent];
    }
}
