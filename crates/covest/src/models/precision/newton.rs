//! Orthant-wise Newton-CG (after Oztoprak, Nocedal, Rennie and Olsen, 2012), on dense matrices. The
//! symbols are those of [`problem`](super::problem).
//!
//! Each step minimises a quadratic model within an [`Orthant`], and a line search makes the
//! objective fall.
//!
//! It is chosen where a column's problem is no lasso (with noise, or a low-rank penalty). It also
//! finishes an ill-conditioned graphical lasso, because it drives down the very residual that the
//! certificate measures.

use faer::Mat;

use super::hessian::Products;
use super::orthant::{Curvature, Entry, FORCING, Orthant, backtrack};
use super::problem::{Point, Problem};
use super::support::{Iterate, Smooth};
use crate::control::{Run, Stagnation};
use crate::numeric::hermitian_product;
use crate::numeric::sparse::Pattern;

/// If [`MAX_SHORT_STEPS`] steps in a row are cut below this length, the signs are wrong.
const SHORT_STEP: f64 = 0.2;
const MAX_SHORT_STEPS: usize = 4;

/// Whether the residual is as small as the rounding of `C` allows: an error `E` in it moves `W` by
/// `WEW`.
pub(super) fn is_at_rounding(point: &Point<f64>) -> bool {
    point.optimality
        <= 8.0 * f64::EPSILON * point.matrix.norm_max() * point.inverse.squared_norm_l2()
}

/// Takes steps until the tolerance is met, the run ends, or the method is stuck.
pub(super) fn solve(
    problem: &Problem<f64>,
    mut point: Point<f64>,
    run: &mut Run<'_>,
) -> Point<f64> {
    let mut products = Products::new(problem.size(), run.par);
    // On the non-convex model the residual can hover for long while the objective falls well.
    let mut stagnation = Stagnation::new(100);
    let mut at_rounding = Stagnation::new(2);
    let mut short_steps = 0;
    for iteration in 0.. {
        let (orthant, mut model) = Quadratic::new(problem, &point, &mut products, run);
        let attempt = |model: &mut Quadratic<'_>| {
            let step = orthant.minimize(model, point.optimality, FORCING, run)?;
            let take_step = |matrix: &mut Mat<f64>, length: f64| {
                for (at, step) in model.pattern.places().zip(&step) {
                    matrix[at] += length * step;
                }
            };
            problem.line_search(&point, &take_step, orthant.slope_along(&step), run)
        };
        // Where the Hessian fails, the Fisher information stands in.
        let mut accepted = attempt(&mut model);
        if accepted.is_none() && model.correction.take().is_some() {
            accepted = attempt(&mut model);
        }
        let Some((next, length)) = accepted else {
            break;
        };
        point = next;
        short_steps = if length < SHORT_STEP {
            short_steps + 1
        } else {
            0
        };

        run.measured(point.optimality);
        let is_over = run
            .end_iteration(Some(point.objective + problem.spread.objective_offset()))
            .is_some();
        let stagnation = if is_at_rounding(&point) {
            &mut at_rounding
        } else {
            &mut stagnation
        };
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
    mirrors: Vec<usize>,
    products: &'a mut Products,
    /// `K`. The Hessian is `Δ ↦ sym(KΔ(K + 2WMW) + 2(K − W)ΔG)`, with `G` the gradient of the
    /// smooth part. Without its second term it is the Fisher information, which is always definite.
    expected: &'a Mat<f64>,
    /// `K + 2WMW`, if there is a low-rank penalty.
    right_factor: Option<Mat<f64>>,
    /// `2(K − W)` and `G`, if there is noise.
    correction: Option<(Mat<f64>, &'a Mat<f64>)>,
    /// `K⁻¹ = C + CDC`. With no zeros and no low-rank penalty, it would invert the Fisher
    /// information exactly.
    preconditioner: Mat<f64>,
}

impl<'a> Quadratic<'a> {
    fn new(
        problem: &Problem<f64>,
        point: &'a Point<f64>,
        products: &'a mut Products,
        run: &Run<'_>,
    ) -> (Orthant, Self) {
        let n = problem.size();
        let c = &point.matrix;
        let gradient = &point.gradient;
        let penalty = &problem.penalty;
        let entry = |at: (usize, usize)| Entry {
            value: c[at],
            gradient: gradient[at],
            penalty: penalty[at],
            is_diagonal: at.0 == at.1,
        };
        let pattern = Pattern::new(n, |i, j| entry((i, j)).may_move(point.optimality));
        let orthant = Orthant::new(pattern.places().map(entry), point.optimality);
        let expected = point.expected_signal();
        let mut preconditioner = c.clone();
        if point.signal.is_some() {
            let weighted = Mat::from_fn(n, n, |i, j| c[(i, j)] * problem.noise[j]);
            preconditioner += hermitian_product(weighted.as_ref(), c.as_ref(), run.par);
        }
        let model = Self {
            mirrors: pattern.mirrors(),
            products,
            pattern,
            expected,
            right_factor: point
                .shrinkage
                .as_ref()
                .map(|shrinkage| expected + shrinkage * 2.0),
            correction: point
                .signal
                .as_ref()
                .map(|_| ((expected - &point.inverse) * 2.0, gradient)),
            preconditioner,
        };
        (orthant, model)
    }
}

impl Curvature for Quadratic<'_> {
    fn hessian(&mut self, delta: &[f64], out: &mut [f64]) -> Option<()> {
        let on = (&self.pattern, &self.mirrors[..]);
        let fisher = (
            self.expected,
            self.right_factor.as_ref().unwrap_or(self.expected),
        );
        match &self.correction {
            Some((posterior, gradient)) => {
                self.products
                    .apply(on, &[fisher, (posterior, gradient)], delta, out)
            }
            None => self.products.apply(on, &[fisher], delta, out),
        }
        Some(())
    }

    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        let pair = (&self.preconditioner, &self.preconditioner);
        self.products
            .apply((&self.pattern, &self.mirrors), &[pair], residual, out);
    }
}

impl Smooth for Problem<f64> {
    type Point = Point<f64>;

    fn penalty(&self) -> &Mat<f64> {
        &self.penalty
    }

    fn iterate<'a>(&self, point: &'a Point<f64>) -> Iterate<'a> {
        Iterate {
            matrix: &point.matrix,
            gradient: &point.gradient,
            optimality: point.optimality,
            objective: Some(point.objective + self.spread.objective_offset()),
        }
    }

    /// The damping map is the Hessian of the paper's majorant, `Δ ↦ sym(KΔ(2W − K))`.
    fn damped_hessian(&self, point: &Point<f64>, damping: f64) -> Option<Vec<[Mat<f64>; 2]>> {
        let w = &point.inverse;
        let k = point.expected_signal();
        let mut right_factor = k * (1.0 + damping);
        if let Some(shrinkage) = &point.shrinkage {
            right_factor += shrinkage * 2.0;
        }
        Some(vec![
            [k.clone(), right_factor],
            [w - k, (k * damping - &point.gradient) * 2.0],
        ])
    }

    fn line_search(
        &self,
        point: &Point<f64>,
        step: &dyn Fn(&mut Mat<f64>, f64),
        slope: f64,
        run: &Run<'_>,
    ) -> Option<(Point<f64>, f64)> {
        let magnitude = point.objective.abs() + point.matrix.norm_l1() + point.inverse.norm_l1();
        let try_length = |length: f64| {
            let mut matrix = point.matrix.clone();
            step(&mut matrix, length);
            let trial = self.try_matrix(matrix, run.par)?;
            Some((trial.objective - point.objective, trial))
        };
        let differentiate = |trial| {
            let next = self.differentiate(trial, run.par);
            Some((next.optimality < point.optimality, next))
        };
        backtrack(slope, magnitude, try_length, differentiate, run)
    }
}
