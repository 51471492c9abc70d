//! The graphical lasso by block coordinate ascent on its dual (Banerjee, El Ghaoui and d'Aspremont, 2008; Friedman,
//! Hastie and Tibshirani, 2008).
//!
//! The dual maximises `logdet W` over the box `|Wᵢⱼ − Sᵢⱼ| ≤ penaltyᵢⱼ`. With the rest of `W` held, its best column `j`
//! is `Wβ`, where `β` solves a [`Lasso`], and column `j` of the precision matrix is a multiple of `β`.
//!
//! It is the first choice because a sweep costs `n` operations for each edge, where other methods pay `n³` for each
//! iteration, and because the number of sweeps depends little on the conditioning.

use faer::Mat;
use pulp::Simd;

use super::existence::{feasible_start, margin, towards};
use super::lasso::Lasso;
use super::problem::{Point, Problem, keep_better, make_definite};
use crate::Error;
use crate::estimate::Solution;
use crate::linalg::is_definite;
use crate::run::Run;
use crate::schedule::{Schedule, Stagnation};
use crate::simd::{add_combination, padded};

/// Each column is moved this far along the way to its optimum, which saves a third of the sweeps.
const RELAXATION: f64 = 1.4;
/// Each lasso is solved to this share of the last sweep's largest change.
const INNER_SHARE: f64 = 0.01;
/// The sweeps after which Newton's method is the better bet.
const MAX_SWEEPS: usize = 500;
/// How often a column's working set may be widened in one visit.
const MAX_WIDENINGS: usize = 60;

/// A definite point of the box, and perhaps a guess at the precision matrix.
pub(super) struct Start<'a> {
    dual: Mat<f64>,
    guess: Option<&'a Mat<f64>>,
}

impl<'a> Start<'a> {
    /// Gives `None` if the run was interrupted first.
    pub(super) fn new(
        problem: &Problem<f64>,
        warm: Option<&'a Solution<f64>>,
        run: &Run<'_>,
    ) -> Result<Option<Self>, Error> {
        let warm = warm.map(|warm| Self { dual: towards(problem, &warm.dual), guess: Some(&warm.matrix) });
        match warm.filter(|warm| is_definite(&warm.dual, margin(problem.size()), run.par)) {
            Some(warm) => Ok(Some(warm)),
            None => Ok(feasible_start(problem, run)?.map(|dual| Self { dual, guess: None })),
        }
    }
}

/// Why the sweeps ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    /// The result is certified, the run is over, or progress has become slow.
    Finished,
    /// `W` stopped being definite.
    Indefinite,
    /// The variables have too many neighbours.
    TooDense,
}

/// Offers its result to `best`. Gives up early if the variables have about `max_degree` neighbours or more.
pub(super) fn solve(
    problem: &Problem<f64>,
    start: &Start<'_>,
    max_degree: f64,
    best: &mut Option<Point<f64>>,
    run: &mut Run<'_>,
) -> Outcome {
    let mut attempt =
        |relaxation| Descent::new(problem, &start.dual, start.guess, max_degree).run(relaxation, best, run);
    // Over-relaxation can leave the definite cone. Plain steps cannot, rounding aside.
    match attempt(RELAXATION) {
        Outcome::Indefinite => attempt(1.0),
        outcome => outcome,
    }
}

/// A few sweeps from a `start` whose smallest eigenvalue is `room`. Gives the precision matrix and `W`.
pub(super) fn center(
    problem: &Problem<f64>,
    start: &Mat<f64>,
    room: f64,
    run: &Run<'_>,
) -> (Mat<f64>, Mat<f64>) {
    let mut descent = Descent::new(problem, start, None, f64::INFINITY);
    for _ in 0..20 {
        if !descent.sweep(1e-3 * room, 1.0, run).is_ok_and(|change| change > 0.01 * room) {
            break;
        }
    }
    (descent.precision(), descent.dual.subrows(0, problem.size()).to_owned())
}

/// The regression of one variable on the others.
#[derive(Clone, Default)]
struct Column {
    /// Each neighbour with its coefficient.
    terms: Vec<(usize, f64)>,
    /// The variance left unexplained, which is `1/Cⱼⱼ`.
    residual_variance: f64,
    /// Whether its last lasso needed a factorisation.
    is_stiff: bool,
}

struct Descent<'a> {
    problem: &'a Problem<f64>,
    /// `W`, with its columns padded by zeros.
    dual: Mat<f64>,
    columns: Vec<Column>,
    lasso: Lasso,
    /// `Wβ` for the column in hand.
    fitted: Mat<f64>,
    violators: Vec<(f64, usize)>,
    max_degree: f64,
}

impl<'a> Descent<'a> {
    fn new(problem: &'a Problem<f64>, start: &Mat<f64>, guess: Option<&Mat<f64>>, max_degree: f64) -> Self {
        let n = problem.size();
        // A stride of a power of two would send a whole row to the same few cache sets.
        let rows = if padded(n).is_multiple_of(128) { padded(padded(n) + 1) } else { padded(n) };
        let mut dual = Mat::zeros(rows, n);
        dual.subrows_mut(0, n).copy_from(start);
        let column = |j: usize| {
            let terms = guess.map_or_else(Vec::new, |c| {
                (0..n).filter(|&i| i != j && c[(i, j)] != 0.0).map(|i| (i, -c[(i, j)] / c[(j, j)])).collect()
            });
            Column {
                terms,
                residual_variance: guess.map_or(start[(j, j)], |c| c[(j, j)].recip()),
                is_stiff: false,
            }
        };
        Self {
            problem,
            dual,
            columns: (0..n).map(column).collect(),
            lasso: Lasso::default(),
            fitted: Mat::zeros(rows, 1),
            violators: Vec::new(),
            max_degree,
        }
    }

    fn run(&mut self, mut relaxation: f64, best: &mut Option<Point<f64>>, run: &mut Run<'_>) -> Outcome {
        let mut schedule = Schedule::new(run.tol, 1.5, 60);
        let mut stagnation = Stagnation::new(12);
        // The first sweep moves entries by about their penalty.
        let mut change =
            self.problem.penalty.col(0).iter().skip(1).fold(1.0, |a: f64, &b| a.min(b)).max(1e-6);
        for sweep in 0.. {
            let last = change;
            change = match self.sweep(INNER_SHARE * last, if sweep == 0 { 1.0 } else { relaxation }, run) {
                Ok(change) => change,
                Err(Outcome::Finished) => 0.0,
                Err(outcome) => return outcome,
            };
            let is_over = run.end_iteration(None).is_some();
            // Against the walls of the box, over-relaxation can oscillate.
            if sweep > 2 && change > last {
                relaxation = 1.0 + 0.9 * (relaxation - 1.0);
            }
            if is_over || change <= 1e-15 || stagnation.is_stuck(sweep, change) || sweep == MAX_SWEEPS {
                make_definite(self.problem, &self.precision(), run.par)
                    .into_iter()
                    .for_each(|point| keep_better(best, point, run.tol));
                break;
            }
            if schedule.is_due(change) {
                let point = self.problem.evaluate(self.precision(), run.par);
                let optimality = point.as_ref().map_or(f64::INFINITY, |point| point.optimality);
                point.into_iter().for_each(|point| keep_better(best, point, run.tol));
                run.measured(optimality);
                schedule.record(change, optimality);
                if optimality <= run.tol {
                    break;
                }
            }
        }
        Outcome::Finished
    }

    /// Updates every column, and gives the largest change.
    fn sweep(&mut self, tolerance: f64, relaxation: f64, run: &Run<'_>) -> Result<f64, Outcome> {
        let (mut change, mut degrees): (f64, usize) = (0.0, 0);
        for j in 0..self.columns.len() {
            if (j % 64 == 63 || self.lasso.size() > 100) && run.interruption().is_some() {
                return Err(Outcome::Finished);
            }
            change = change.max(update(self, j, tolerance, relaxation).ok_or(Outcome::Indefinite)?);
            degrees += self.columns[j].terms.len();
            if j >= 8 && degrees as f64 > self.max_degree * (j + 1) as f64 {
                return Err(Outcome::TooDense);
            }
        }
        Ok(change)
    }

    /// Solves column `j`'s lasso over all variables, by widening a working set, and leaves `Wβ` in `fitted`.
    #[inline(always)]
    fn regress<S: Simd>(&mut self, simd: S, j: usize, tolerance: f64) -> Option<()> {
        let (s, penalty) = (self.problem.correlation.col_as_slice(j), self.problem.penalty.col_as_slice(j));
        let (column, dual) = (&mut self.columns[j], &self.dual);
        for _ in 0..MAX_WIDENINGS {
            column.is_stiff =
                self.lasso.solve(simd, dual, s, penalty, &mut column.terms, tolerance, column.is_stiff)?;
            column.terms.retain(|term| term.1 != 0.0);
            let (fitted, terms) = (self.fitted.col_as_slice_mut(0), &column.terms);
            fitted.fill(0.0);
            add_combination(simd, fitted, terms.len(), |k| (terms[k].1, dual.col_as_slice(terms[k].0)));

            // Its own row is no constraint.
            fitted[j] = s[j];
            let excess = |i: usize| (fitted[i] - s[i]).abs() - penalty[i];
            let count = fitted
                .iter()
                .zip(s)
                .zip(penalty)
                .filter(|&((w, s), &penalty)| (w - s).abs() - penalty > 2.0 * tolerance)
                .count();
            self.violators.clear();
            if count > 0 {
                let outside = |i: &usize| {
                    excess(*i) > 2.0 * tolerance && terms.binary_search_by_key(i, |term| term.0).is_err()
                };
                self.violators.extend((0..s.len()).filter(outside).map(|i| (excess(i), i)));
            }
            if self.violators.is_empty() {
                break;
            }
            // Most violators vanish once the worst few are in.
            let batch = 16 + terms.len() / 2;
            if self.violators.len() > batch {
                self.violators.select_nth_unstable_by(batch, |a, b| b.0.total_cmp(&a.0));
                self.violators.truncate(batch);
            }
            column.terms.extend(self.violators.iter().map(|&(_, i)| (i, 0.0)));
            column.terms.sort_unstable_by_key(|term| term.0);
        }
        Some(())
    }

    /// The symmetric precision matrix that the regressions imply. An edge needs the vote of both its ends.
    fn precision(&self) -> Mat<f64> {
        let n = self.columns.len();
        let mut matrix = Mat::zeros(n, n);
        for (j, column) in self.columns.iter().enumerate() {
            matrix[(j, j)] = column.residual_variance.recip();
            for &(i, coefficient) in column.terms.iter().filter(|term| term.0 < j) {
                let other = &self.columns[i];
                if let Ok(at) = other.terms.binary_search_by_key(&j, |term| term.0) {
                    let entry = -0.5
                        * (coefficient / column.residual_variance
                            + other.terms[at].1 / other.residual_variance);
                    (matrix[(i, j)], matrix[(j, i)]) = (entry, entry);
                }
            }
        }
        matrix
    }
}

/// Replaces row and column `j` of `W`, and gives the largest change.
#[pulp::with_simd(update = pulp::Arch::new())]
#[inline(always)]
fn update_with_simd<'a, 'b, S: Simd>(
    simd: S,
    descent: &'a mut Descent<'b>,
    j: usize,
    tolerance: f64,
    relaxation: f64,
) -> Option<f64> {
    let (n, variance) = (descent.columns.len(), descent.dual[(j, j)]);
    // An error in `W` matters in proportion to how near it is to singular.
    let mut tolerance = tolerance.min(1e-2 * descent.columns[j].residual_variance);
    loop {
        descent.regress(simd, j, tolerance)?;
        let terms = &descent.columns[j].terms;
        // `W` stays definite exactly when this Schur complement is positive.
        let left = variance
            - terms.iter().map(|&(i, coefficient)| coefficient * descent.fitted[(i, 0)]).sum::<f64>();
        if left >= 20.0 * tolerance {
            descent.columns[j].residual_variance = left;
            break;
        }
        if tolerance < 1e-15 {
            return None;
        }
        tolerance = if left > 0.0 { 1e-2 * left } else { 1e-3 * tolerance };
    }
    let (s, penalty) = (descent.problem.correlation.col_as_slice(j), descent.problem.penalty.col_as_slice(j));
    let (fitted, old) =
        (&mut descent.fitted.col_as_slice_mut(0)[..n], &mut descent.dual.col_as_slice_mut(j)[..n]);
    fitted[j] = variance;
    // The bits of non-negative numbers are ordered as they are, and an integer maximum vectorises.
    let mut change = 0;
    for (((new, old), &s), &penalty) in fitted.iter_mut().zip(old).zip(s).zip(penalty) {
        let step = *new - *old;
        change = change.max(step.abs().to_bits());
        let (low, high) = (s - penalty, s + penalty);
        // Going further than the best column stops at the box.
        let further = *new + (relaxation - 1.0) * step;
        let (low, high) = (if *new < low { *new } else { low }, if *new > high { *new } else { high });
        *new = if further < low {
            low
        } else if further > high {
            high
        } else {
            further
        };
        *old = *new;
    }
    descent.dual.row_mut(j).iter_mut().zip(&*fitted).for_each(|(entry, &new)| *entry = new);
    Some(f64::from_bits(change)).filter(|change| change.is_finite())
}
