//! Newton's method on the current signs, with preconditioned conjugate gradients (after Oztoprak, Nocedal, Rennie and
//! Olsen, 2012). The symbols are those of [`problem`](super::problem).
//!
//! Entries that the step would carry across zero are fixed there, and the rest is solved again: merely clipping them
//! ruins the step on correlated data. A line search makes the objective fall at every step, as it does under MM.
//!
//! It is chosen where a column's problem is no lasso (with noise, or a low-rank penalty), and to finish an
//! ill-conditioned graphical lasso, because it drives down the very residual that the certificate measures.

use faer::Mat;
use splitting::Vector;

use super::hessian::{Pattern, Products};
use super::problem::{Point, Problem};
use crate::control::{Run, Stagnation};
use crate::numeric::hermitian_product;

/// A zero entry joins the step if its violation is at least this share of the largest. Most others fade unaided.
const ADMITTED_SHARE: f64 = 0.15;
const MAX_ROUNDS: usize = 10;
const MAX_CONJUGATE_STEPS: usize = 100;
const MAX_HALVINGS: usize = 12;
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// So many steps in a row that are cut below this length mean that the signs are wrong.
const SHORT_STEP: f64 = 0.2;
const MAX_SHORT_STEPS: usize = 4;

/// Whether the residual is as small as the rounding of `C` allows: an error `E` in it moves `W` by `WEW`.
pub(super) fn is_at_rounding(point: &Point<f64>) -> bool {
    point.optimality <= 8.0 * f64::EPSILON * point.matrix.norm_max() * point.inverse.squared_norm_l2()
}

/// Takes steps until the tolerance is met, the run ends, or the method is stuck.
pub(super) fn solve(problem: &Problem<f64>, mut point: Point<f64>, run: &mut Run<'_>) -> Point<f64> {
    let mut products = Products::new(problem.size(), run.par);
    // On the non-convex model the residual can hover for long while the objective falls well.
    let (mut stagnation, mut at_rounding) = (Stagnation::new(100), Stagnation::new(2));
    let mut short_steps = 0;
    for iteration in 0.. {
        let mut model = Quadratic::new(problem, &point, run);
        let mut attempt = |model: &Quadratic<'_>| {
            let step = model.minimize(&mut products, point.optimality, run)?;
            let moved = |matrix: &mut Mat<f64>, length: f64| {
                model.pattern.places().zip(&step).for_each(|(at, step)| matrix[at] += length * step)
            };
            line_search(problem, &point, &moved, model.slope.dot(&step), run)
        };
        // Where the Hessian fails, the Fisher information stands in.
        let found = attempt(&model).or_else(|| model.correction.take().and_then(|_| attempt(&model)));
        let Some((next, length)) = found else { break };
        point = next;
        short_steps = if length < SHORT_STEP { short_steps + 1 } else { 0 };

        run.measured(point.optimality);
        let is_over = run.end_iteration(Some(point.objective + problem.objective_offset())).is_some();
        let stagnation = if is_at_rounding(&point) { &mut at_rounding } else { &mut stagnation };
        if is_over
            || point.optimality <= run.tol
            || short_steps == MAX_SHORT_STEPS
            || stagnation.is_stuck(iteration, point.optimality)
        {
            break;
        }
    }
    point
}

/// The quadratic model at a point, on the entries that are non-zero or want to be.
struct Quadratic<'a> {
    pattern: Pattern,
    values: Vec<f64>,
    /// The sign that each entry must keep, or 0 where it is free to change.
    signs: Vec<f64>,
    /// The gradient of the whole objective, given those signs.
    slope: Vec<f64>,
    /// The Hessian is `Δ ↦ sym(KΔ(K + 2WMW) + 2(K − W)ΔG)`, with `G` the gradient of the smooth part. Without its
    /// second pair, the correction, it is the Fisher information, which is always definite.
    expected: &'a Mat<f64>,
    widened: Option<Mat<f64>>,
    correction: Option<(Mat<f64>, &'a Mat<f64>)>,
    /// `K⁻¹ = C + CDC`. With no zeros and no low-rank penalty, it would invert the Fisher information exactly.
    preconditioner: Mat<f64>,
}

/// A step in the making.
struct Search {
    step: Vec<f64>,
    /// Minus the model's gradient at `step`.
    residual: Vec<f64>,
    /// 1 for an entry that may move, and 0 for one that is fixed at zero.
    free: Vec<f64>,
    /// The preconditioned residual's energy at which to stop.
    goal: Option<f64>,
}

impl<'a> Quadratic<'a> {
    fn new(problem: &Problem<f64>, point: &'a Point<f64>, run: &Run<'_>) -> Self {
        let (n, c, gradient, penalty) = (problem.size(), &point.matrix, &point.gradient, &problem.penalty);
        let admitted = ADMITTED_SHARE * point.optimality;
        let pattern =
            Pattern::new(n, |i, j| c[(i, j)] != 0.0 || gradient[(i, j)].abs() > penalty[(i, j)] + admitted);
        let sign = |at: (usize, usize)| if c[at] == 0.0 { -gradient[at].signum() } else { c[at].signum() };
        let expected = point.signal.as_ref().map_or(&point.inverse, |(expected, _)| expected);
        let mut preconditioner = c.clone();
        if point.signal.is_some() {
            let weighted = Mat::from_fn(n, n, |i, j| c[(i, j)] * problem.noise[j]);
            preconditioner += hermitian_product(weighted.as_ref(), c.as_ref(), run.par);
        }
        Self {
            values: pattern.gather(c),
            signs: pattern
                .places()
                .map(|at| if at.0 == at.1 || penalty[at] == 0.0 { 0.0 } else { sign(at) })
                .collect(),
            slope: pattern.places().map(|at| gradient[at] + penalty[at] * sign(at)).collect(),
            pattern,
            expected,
            widened: point.shrinkage.as_ref().map(|shrinkage| expected + shrinkage * 2.0),
            correction: point.signal.as_ref().map(|_| ((expected - &point.inverse) * 2.0, gradient)),
            preconditioner,
        }
    }

    fn hessian(&self, products: &mut Products, delta: &[f64], out: &mut [f64]) {
        let fisher = (self.expected, self.widened.as_ref().unwrap_or(self.expected));
        match &self.correction {
            Some((posterior, gradient)) => {
                products.apply(&self.pattern, &[fisher, (posterior, gradient)], delta, out)
            }
            None => products.apply(&self.pattern, &[fisher], delta, out),
        }
    }

    /// A descent direction that keeps the signs, or `None` if there is negative curvature or none was found.
    fn minimize(&self, products: &mut Products, optimality: f64, run: &Run<'_>) -> Option<Vec<f64>> {
        let size = self.values.len();
        let residual = self.slope.iter().map(|slope| -slope).collect();
        let mut search = Search { step: vec![0.0; size], residual, free: vec![1.0; size], goal: None };
        // Tighter as the end nears, for superlinear convergence, but no tighter than the tolerance needs.
        let forcing = optimality.sqrt().min(0.1).max(0.1 * run.tol / optimality);
        let (mut moved, mut curved) = (vec![0.0; size], vec![0.0; size]);
        let (mut lowest, mut best) = (0.0, None);
        for _ in 0..=MAX_ROUNDS {
            self.conjugate_gradients(&mut search, products, forcing, run)?;
            let Search { step, residual, free, .. } = &mut search;
            moved.fill(0.0);
            for k in 0..size {
                if (self.values[k] + step[k]) * self.signs[k] < 0.0 {
                    (moved[k], step[k], free[k]) = (-self.values[k] - step[k], -self.values[k], 0.0);
                }
            }
            let has_crossed = moved.iter().any(|&moved| moved != 0.0);
            if has_crossed {
                self.hessian(products, &moved, &mut curved);
                residual.combine(1.0, -1.0, &curved);
            }
            // Fixing an entry wrongly can undo the gain, so the round that promises most is kept.
            let slope = self.slope.dot(step);
            let curvature = -slope - residual.dot(step);
            let length = if curvature > 0.0 { (-slope / curvature).min(1.0) } else { 1.0 };
            let value = length * (slope + 0.5 * length * curvature);
            if slope < 0.0 && value < lowest {
                (lowest, best) = (value, Some(step.clone()));
            }
            if !has_crossed {
                break;
            }
        }
        best
    }

    /// Minimises over the free entries. Gives `None` on negative curvature, or if interrupted.
    fn conjugate_gradients(
        &self,
        search: &mut Search,
        products: &mut Products,
        forcing: f64,
        run: &Run<'_>,
    ) -> Option<()> {
        let Search { step, residual, free, goal } = search;
        let mask =
            |vector: &mut Vec<f64>| vector.iter_mut().zip(&*free).for_each(|(entry, free)| *entry *= free);
        let zeros = || vec![0.0; free.len()];
        let (mut direction, mut scaled, mut work) = (zeros(), zeros(), zeros());
        let mut last_energy = f64::INFINITY;
        for _ in 0..MAX_CONJUGATE_STEPS {
            work.assign(residual);
            mask(&mut work);
            products.apply(
                &self.pattern,
                &[(&self.preconditioner, &self.preconditioner)],
                &work,
                &mut scaled,
            );
            mask(&mut scaled);
            let energy = residual.dot(&scaled);
            if energy <= *goal.get_or_insert(forcing * forcing * energy) {
                break;
            }
            direction.combine(energy / last_energy, 1.0, &scaled);
            self.hessian(products, &direction, &mut work);
            let length = energy / direction.dot(&work);
            if !(length > 0.0 && length.is_finite()) || run.interruption().is_some() {
                return None;
            }
            step.combine(1.0, length, &direction);
            residual.combine(1.0, -length, &work);
            last_energy = energy;
        }
        Some(())
    }
}

/// The first of `C + step`, `C + step/2`, … that is definite and low enough, with the length taken. `step` adds
/// that share of the step to a matrix.
pub(super) fn line_search(
    problem: &Problem<f64>,
    point: &Point<f64>,
    step: &dyn Fn(&mut Mat<f64>, f64),
    slope: f64,
    run: &Run<'_>,
) -> Option<(Point<f64>, f64)> {
    // Near the end the decrease drowns in the objective's rounding, and the residual is the judge.
    let rounding = f64::EPSILON * (point.objective.abs() + point.matrix.norm_l1() + point.inverse.norm_l1());
    let is_resolved = -slope > rounding;
    let lengths = std::iter::successors(Some(1.0), |length| Some(0.5 * length));
    lengths.take(MAX_HALVINGS).take_while(|_| run.interruption().is_none()).find_map(|length| {
        let mut matrix = point.matrix.clone();
        step(&mut matrix, length);
        let allowed = if is_resolved { SUFFICIENT_DECREASE * length * slope } else { rounding };
        let trial = problem
            .try_matrix(matrix, run.par)
            .filter(|trial| trial.objective - point.objective <= allowed)?;
        let next = problem.differentiate(trial, run.par);
        (is_resolved || next.optimality < point.optimality).then_some((next, length))
    })
}
