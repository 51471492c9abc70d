//! The Fisher information `I` of a large graph, from each parameter's neighbourhood.
//!
//! `I` is the covariance of the parameters' scores. Regressing each score on the earlier ones, and
//! scaling the residual to variance 1, gives a triangular `G` with `I⁻¹ = GᵀG`. The nearest scores
//! leave little for the others to explain, so only those are taken, and `G` is sparse (Vecchia,
//! 1988; Kolotilina and Yeremin, 1993).
//!
//! A learnt share is near to every parameter. Its row of `G` is dense, and is found from the
//! Hessian by conjugate gradients.

use faer::{Mat, Par};
use splitting::Vector;

use super::Noisy;
use super::covariances::{Covariances, Guard, information_of_few};
use super::exact::damped_factor;
use super::gradient::Gradient;
use crate::models::graph::entries::Entries;
use crate::models::graph::fit::information::partial_correlation;
use crate::models::graph::fit::neighbourhoods::{Neighbourhoods, members};
use crate::numeric::conjugate_gradient::{self, LinearSystem};
use crate::numeric::map_jobs;
use crate::numeric::sparse::Pair;

/// The step in the share, by which its column of the Hessian is found.
const SHARE_STEP: f64 = 1e-8;
/// Conjugate gradients stop once their residual's squared norm has shrunk by this factor.
const SHARE_ACCURACY: f64 = 1e-7;
/// A pair whose modelled correlation is below this many standard errors is far from every edge.
const UNRELATED: f64 = 0.3;

/// How much work goes into a local information.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// The parameters in a neighbourhood.
    size: usize,
    /// The steps of conjugate gradients for a learnt share. With none, it is taken as known.
    share_steps: usize,
}

impl Effort {
    /// For a preconditioner.
    pub(super) const STEPS: Self = Self {
        size: 16,
        share_steps: 2,
    };
    /// For tests. An error in the share scales a partial correlation, and so leaves 0 alone.
    pub(super) const TESTS: Self = Self {
        size: 32,
        share_steps: 0,
    };
    /// For the standard errors that are reported.
    pub(super) const RESULT: Self = Self {
        size: 48,
        share_steps: 50,
    };
}

/// A row of `G`, as its columns and its entries there.
type Row = Vec<(usize, f64)>;

pub(super) struct Local {
    rows: Vec<Row>,
}

impl Local {
    /// The factor, and the covariances that it was made from.
    pub(super) fn new(noisy: &Noisy, at: &Gradient, effort: Effort) -> Option<(Self, Covariances)> {
        let neighbourhoods = Neighbourhoods::new(noisy.precision(), &noisy.graph);
        // Each parameter comes after its regressors.
        let sets = map_jobs(noisy.parameters.len(), noisy.par, &|at| {
            let own = noisy.parameters[at];
            let mut set = neighbourhoods.near(own, effort.size);
            set.retain(|&other| comes_before(other, own));
            set.push(own);
            set
        });
        let covariances = noisy.covariances(&|| sets.iter().map(|set| members(set)).collect())?;
        let guard = Guard::of(noisy);
        let row = |at: usize| {
            let set = &sets[at];
            let lower = information_of_few(set, set.len(), &covariances, &guard);
            let entries = damped_factor(&lower, Par::Seq)?.last_row_of_inverse_root();
            Some((set.iter().map(|&other| noisy.index(other)).zip(entries)).collect())
        };
        let rows = map_jobs(sets.len(), noisy.par, &row);
        let rows = rows.into_iter().collect::<Option<_>>()?;
        let mut local = Self { rows };
        if noisy.likelihood.has_share() && effort.share_steps > 0 {
            local.add_share(noisy, at, effort.share_steps)?;
        }
        Some((local, covariances))
    }

    /// Adds the share's row, by at most so many `steps`.
    ///
    /// With the Hessian `[H b; bᵀ c]`, the entries follow the share along `u = −H⁻¹b`, and leave it
    /// the curvature `c + bᵀu`. Stopping early overstates that.
    fn add_share(&mut self, noisy: &Noisy, at: &Gradient, steps: usize) -> Option<()> {
        let point = &noisy.point;
        let moved = noisy.evaluate(point.precision.clone(), point.share + SHARE_STEP)?;
        let mut column = noisy.gradient(&moved)?.vector;
        column.combine(SHARE_STEP.recip(), -SHARE_STEP.recip(), &at.vector);
        let own = column.pop()?;

        let mut direction = vec![0.0; column.len()];
        let mut residual: Vec<f64> = column.iter().map(|entry| -entry).collect();
        let mut system = Hessian {
            noisy,
            at,
            information: self,
            goal: None,
        };
        conjugate_gradient::solve(&mut system, &mut direction, &mut residual, steps);

        // Far from a minimum the curvature can be negative, and its size still sets a step's scale.
        let curvature = (own + column.dot(&direction)).abs() + noisy.likelihood.share_prior();
        direction.push(1.0);
        let row = direction.into_iter().map(|entry| entry / curvature.sqrt());
        self.rows.push(row.enumerate().collect());
        Some(())
    }

    /// Multiplies by the inverse of the information, or of its leading part.
    pub(super) fn solve(&self, vector: &mut [f64]) {
        let rows = &self.rows[..vector.len()];
        let times = |row: &Row| row.iter().map(|&(at, entry)| entry * vector[at]).sum();
        let whitened: Vec<f64> = rows.iter().map(times).collect();
        vector.fill(0.0);
        for (row, weight) in rows.iter().zip(whitened) {
            for &(at, entry) in row {
                vector[at] += weight * entry;
            }
        }
    }

    /// `N` times the variance of each edge's partial correlation: `2‖Ga‖²`, for its slopes `a`.
    pub(super) fn variances(&self, noisy: &Noisy) -> Vec<f64> {
        let mut columns: Vec<Row> = vec![Vec::new(); self.rows.len()];
        for (k, row) in self.rows.iter().take(noisy.free_count()).enumerate() {
            for &(at, entry) in row {
                columns[at].push((k, entry));
            }
        }
        let mut image = vec![0.0; self.rows.len()];
        let variance = |((i, j), own): (Pair, usize)| {
            let (_, slopes) = partial_correlation(Entries::Chosen(&noisy.point.precision), (i, j));
            let columns = [i, j, own].map(|at| &columns[at]);
            for (column, slope) in columns.iter().zip(slopes) {
                for &(k, entry) in *column {
                    image[k] += slope * entry;
                }
            }
            // Each entry is cleared as it is read, so it counts once.
            let entries = columns.into_iter().flatten();
            let squares = entries.map(|&(k, _)| std::mem::take(&mut image[k]).powi(2));
            2.0 * squares.sum::<f64>()
        };
        let graph = &noisy.graph;
        graph.pairs().zip(graph.size()..).map(variance).collect()
    }
}

/// See [`Noisy::scores`]. Each score is regressed on those of the parameters near its pair, which
/// can only overstate its variance.
pub(super) fn scores(
    noisy: &Noisy,
    pairs: &[Pair],
    known: &Covariances,
    gradient: &Gradient,
) -> Option<Vec<f64>> {
    let neighbourhoods = Neighbourhoods::new(noisy.precision(), &noisy.graph);
    let means = known.of_means();
    let sets = map_jobs(pairs.len(), noisy.par, &|at| {
        let (i, j) = pairs[at];
        let squared = means.at(i, j).powi(2) / (means.at(i, i) * means.at(j, j));
        let mut set = Vec::new();
        if noisy.likelihood.count * squared >= UNRELATED.powi(2) {
            set = neighbourhoods.near((i, j), Effort::TESTS.size);
            set.retain(|&other| other != (i, j));
        }
        set.push((i, j));
        set
    });
    let covariances =
        noisy.covariances_beside(known, &|| sets.iter().map(|set| members(set)).collect())?;

    let guard = Guard::of(noisy);
    let score = |at: usize| {
        let set = &sets[at];
        let fitted = set.len() - 1;
        let lower = information_of_few(set, fitted, &covariances, &guard);
        let mut columns = Mat::from_fn(fitted, 2, |k, column| match column {
            0 => lower[(fitted, k)],
            _ => gradient.vector[noisy.index(set[k])],
        });
        let among_fitted = lower.submatrix(0, 0, fitted, fitted).to_owned();
        damped_factor(&among_fitted, Par::Seq)?.solve_lower(columns.as_mut());
        let cross = columns.col(0);
        let explained = (cross.transpose() * columns.col(1), cross.squared_norm_l2());
        Some(noisy.efficient_score(pairs[at], means, explained))
    };
    (map_jobs(pairs.len(), noisy.par, &score).into_iter()).collect()
}

/// The order of the parameters: the diagonal, and then the edges.
fn comes_before(one: Pair, other: Pair) -> bool {
    (one.0 != one.1, one) < (other.0 != other.1, other)
}

/// The Hessian in the entries of `C`.
struct Hessian<'a> {
    noisy: &'a Noisy,
    at: &'a Gradient,
    information: &'a Local,
    goal: Option<f64>,
}

impl LinearSystem for Hessian<'_> {
    fn multiply(&mut self, vector: &[f64], out: &mut [f64]) -> Option<()> {
        self.noisy.hessian_product(self.at, vector, out)
    }

    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        out.copy_from_slice(residual);
        self.information.solve(out);
    }

    fn is_solved(&mut self, _: &[f64], squared_norm: f64) -> bool {
        squared_norm <= *self.goal.get_or_insert(SHARE_ACCURACY * squared_norm)
    }
}
