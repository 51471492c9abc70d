//! Splitting on the scale on which the precision matrices have a diagonal near 1.
//!
//! One step serves all entries, and the right one is about the square of their size. On nearly
//! singular data that size follows each variable's penalty, and can span many decades. So each
//! matrix `C` is written as `DYD`, with `D` diagonal, and the method runs on `Y`. The problem keeps
//! its form: `S` becomes `DSD`, and the penalty on an entry is multiplied by `DᵢᵢDⱼⱼ`.
//!
//! The final diagonal is not known, so the method starts again whenever the iterate's has moved far
//! from the scales. It waits until the error of the gradient is below 1 on the new scales. A step
//! there moves `Y` by about that error, so a larger one would throw it off, and with it the next
//! scales.
//!
//! It also starts again when it is stuck, as long as each such start halves the optimality. The
//! step adapts ever more slowly, and may have been left at a poor value.

use faer::Mat;
use splitting::{Problem, State, Vector};

use super::error::Error;
use super::options::Solver;
use super::run::Run;
use super::splitting_driver::{Next, split_until_certified, splitting_method};
use crate::numeric::Scalar;

/// The method starts again once some scale is wrong by this factor.
const DRIFT: f64 = 4.0;
/// The largest exponent of a scale. Its square is about the reciprocal of the rounding error.
const MAX_EXPONENT: f64 = 26.0;

/// A problem whose point is some Hermitian matrices, side by side.
pub(crate) trait Scalable<T>: Problem<Point = Mat<T>, Error = splitting::Error> {
    /// The diagonal that should set the scales of each matrix of `point`, in a column.
    fn diagonals(point: &Mat<T>) -> Mat<f64>;

    /// From now on, the proxes act on `Y`.
    fn set_scales(&mut self, scales: &Scales);
}

/// The diagonal of each matrix's `D`, in a column. They are powers of two, so scaling is exact, and
/// keeps ties.
#[derive(Clone)]
pub(crate) struct Scales(Mat<f64>);

impl Scales {
    pub(crate) fn ones(size: usize, matrices: usize) -> Self {
        Self(Mat::ones(size, matrices))
    }

    fn of(diagonals: &Mat<f64>) -> Self {
        Self(Mat::from_fn(
            diagonals.nrows(),
            diagonals.ncols(),
            |i, k| {
                let exponent = (0.5 * diagonals[(i, k)].log2()).round();
                2.0_f64.powi(exponent.clamp(-MAX_EXPONENT, MAX_EXPONENT) as i32)
            },
        ))
    }

    /// `Dᵢᵢ` of one of the matrices.
    #[inline]
    pub(crate) fn get(&self, matrix: usize, i: usize) -> f64 {
        self.0[(i, matrix)]
    }

    /// Whether to change from these scales, which `state` is on, to the iterate's `own`.
    fn should_become<T: Scalar>(&self, own: &Self, state: &State<Mat<T>>) -> bool {
        if !own.is_far_from(self) {
            return false;
        }
        // The sum of the two functions' subgradients, which is 0 at the solution.
        let error = self.apply(&(state.first() - state.second()), -1) / state.step();
        own.apply(&error, 1).norm_max() <= 1.0
    }

    fn is_far_from(&self, other: &Self) -> bool {
        let mut pairs = (self.0.col_iter().zip(other.0.col_iter()))
            .flat_map(|(own, other)| own.iter().zip(other.iter()));
        pairs.any(|(own, other)| (own / other).max(other / own) >= DRIFT)
    }

    /// Each matrix `Y` of `all` as `DYD` for the `power` 1, or `D⁻¹YD⁻¹` for −1.
    fn apply<T: Scalar>(&self, all: &Mat<T>, power: i32) -> Mat<T> {
        let n = all.nrows();
        let factors = Mat::from_fn(n, self.0.ncols(), |i, k| self.0[(i, k)].powi(power));
        Mat::from_fn(n, all.ncols(), |i, column| {
            let k = column / n;
            all[(i, column)] * (factors[(i, k)] * factors[(column % n, k)])
        })
    }
}

/// Where the method starts.
pub(crate) struct Start<T> {
    pub(crate) point: Mat<T>,
    /// One of the second function, at the `point` or near it.
    pub(crate) subgradient: Mat<T>,
}

impl<T: Scalar> Start<T> {
    /// Where `state` has got to, on these `scales`.
    fn after(state: &State<Mat<T>>, scales: &Scales) -> Self {
        // The second prox has moved 2·first − governing to second.
        let mut moved = state.first() - state.governing();
        moved.combine(1.0, 1.0, state.first());
        moved.combine(1.0, -1.0, state.second());
        Self {
            point: scales.apply(state.first(), 1),
            subgradient: scales.apply(&moved, -1) / state.step(),
        }
    }
}

/// Splits until the optimality that `measure` gives to an iterate of the second prox meets the
/// tolerance, the run reaches a limit, or progress ends. The paper's solver keeps the unit scale.
pub(crate) fn split_equilibrated<T: Scalar, P: Scalable<T>>(
    problem: &mut P,
    mut start: Start<T>,
    run: &mut Run<'_>,
    mut measure: impl FnMut(Mat<T>) -> Result<f64, Error>,
) -> Result<(), Error> {
    let solver = run.options().solver;
    let n = start.point.nrows();
    let mut scales = Scales::ones(n, start.point.ncols() / n);
    // The least optimality so far, and when the method was last stuck.
    let mut least = f64::MAX;
    let mut when_stuck = f64::INFINITY;
    loop {
        problem.set_scales(&scales);
        // The point that a step of 1 would leave fixed if the start were optimal.
        let governing = scales.apply(&start.point, -1) - scales.apply(&start.subgradient, 1);

        let mut next_scales = None;
        let certify = |state: &State<Mat<T>>, is_last: bool, run: &mut Run<'_>| {
            let optimality = measure(scales.apply(state.second(), 1))?;
            run.measured(optimality);
            least = least.min(optimality);
            if solver == Solver::Paper || run.is_finished(optimality) {
                return Ok(Next::until(optimality, run.tol));
            }
            let own = Scales::of(&P::diagonals(&scales.apply(state.first(), 1)));
            if is_last && least < 0.5 * when_stuck {
                when_stuck = least;
            } else if is_last || !scales.should_become(&own, state) {
                return Ok(Next::until(optimality, run.tol));
            }
            next_scales = Some(own);
            Ok(Next::Stop)
        };
        let method = splitting_method(solver);
        let state = split_until_certified(method, problem, governing, run, certify)?;
        let Some(next_scales) = next_scales else {
            return Ok(());
        };
        start = Start::after(&state, &scales);
        scales = next_scales;
    }
}
