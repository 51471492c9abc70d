//! One block of the covariance model, on the scale on which it was posed.

use std::sync::Arc;

use faer::{Mat, Par, c64};
use spectral_prox::penalty::Nuclear;
use spectral_prox::{Fit, SpectralFunction};

use splitting::{EntrywisePenalty, MatrixProblem, Vector};

use crate::control::Error;
use crate::data::{Posed, Spread};
use crate::engine::Instance;
use crate::models::custom::{self, CustomTerms};
use crate::numeric::{Scalar, largest, plus_diagonal, symmetric_sum};

/// Variables are of mixed scale if their standard deviations differ by more than this factor.
const MIXED_SCALE: f64 = 30.0;

/// `½‖Y − target‖² + low_rank·tr(Y) + entrywise(Y)` over `Y ⪰ 0`.
pub(in crate::models) struct Problem<'a, T: Scalar> {
    pub(in crate::models) target: Posed<T>,
    pub(in crate::models) low_rank: f64,
    pub(in crate::models) entrywise: Arc<dyn EntrywisePenalty>,
    pub(in crate::models) custom: Option<&'a CustomTerms>,
    /// Each variable's standard deviation, and its noise's variance.
    pub(in crate::models) spread: Spread,
    pub(in crate::models) noise: Vec<f64>,
}

impl<'a, T: Scalar> Problem<'a, T> {
    pub(in crate::models) fn new(
        instance: &Instance<'_, T>,
        variables: &[usize],
        custom: Option<&'a CustomTerms>,

        par: Par,
    ) -> Result<Self, Error> {
        let n = variables.len();
        let spread = instance.spread_of(variables);
        let noise: Vec<f64> = variables
            .iter()
            .map(|&i| instance.noise[i] * instance.spread[i].powi(2))
            .collect();
        let Posed(covariance) =
            spread.pose_covariance(&instance.data.correlation.select(variables, par));
        let weights = Mat::from_fn(n, n, |i, j| {
            instance.posed_penalty(variables[i], variables[j])
        });
        let entrywise = custom::entrywise(custom, &weights)?;
        let target = Posed(plus_diagonal(covariance, |i| -noise[i]));
        Ok(Self {
            target,
            low_rank: instance.terms.low_rank,
            entrywise,
            custom,
            spread,
            noise,
        })
    }

    pub(super) fn is_mixed(&self) -> bool {
        let widest = largest(self.spread.iter().copied());
        (self.spread.iter()).any(|spread| widest > MIXED_SCALE * spread)
    }

    /// The two proxes: of the distance, the trace and the cone; and of the entrywise penalty.
    pub(in crate::models) fn splitting(
        &self,
        par: Par,
    ) -> Result<MatrixProblem<T, Arc<dyn EntrywisePenalty>>, Error> {
        let spectral = match self.custom.and_then(|custom| custom.spectral.as_ref()) {
            Some(custom) => custom.clone().with_fit(Fit::Frobenius)?,
            None => SpectralFunction::new(Fit::Frobenius, Nuclear::new(self.low_rank)?)?
                .semidefinite()?,
        };
        Ok(
            MatrixProblem::new(spectral, self.target.as_ref(), Arc::clone(&self.entrywise))?
                .parallelism(par),
        )
    }

    /// `target − μ₀I`. The trace penalty is linear, so it only moves the target.
    #[inline]
    pub(in crate::models) fn shifted_target(&self, i: usize, j: usize) -> T {
        self.target[(i, j)] - T::from(if i == j { self.low_rank } else { 0.0 })
    }

    #[inline]
    pub(in crate::models) fn entry_value(&self, i: usize, j: usize, entry: T) -> f64 {
        self.entrywise.value(i, j, entry.to_complex())
    }

    /// Entry `i ≥ j` of the Lagrangian's minimiser, given that entry of the multiplier of `Y ⪰ 0`.
    #[inline]
    pub(in crate::models) fn lagrangian_minimizer_entry(
        &self,
        i: usize,
        j: usize,
        multiplier: T,
    ) -> T {
        let center: c64 = (self.shifted_target(i, j) + multiplier).to_complex();
        T::from_complex(self.entrywise.prox(i, j, center, 1.0))
    }

    /// The minimiser of the Lagrangian, which is sparse but need not be semidefinite.
    pub(in crate::models) fn lagrangian_minimizer(&self, multiplier: &Mat<T>) -> Mat<T> {
        let n = self.target.nrows();
        let mut relaxed = Mat::from_fn(n, n, |i, j| {
            if i >= j {
                self.lagrangian_minimizer_entry(i, j, multiplier[(i, j)])
            } else {
                T::from(0.0)
            }
        });
        spectral_prox::mirror_lower(relaxed.as_mut());
        relaxed
    }

    /// The point that Douglas-Rachford would leave fixed if `multiplier` were optimal:
    /// `Y + step·(Y − target + μ₀I − Z)`.
    pub(in crate::models) fn governing_point(&self, multiplier: &Posed<T>, step: f64) -> Mat<T> {
        let mut point = self.lagrangian_minimizer(multiplier);
        point.combine(1.0 + step, -step, &self.target);
        point.combine(1.0, -step, multiplier);
        plus_diagonal(point, |_| step * self.low_rank)
    }

    /// The objective, without a spectral term of the user's.
    pub(in crate::models) fn objective(&self, matrix: &Mat<T>) -> f64 {
        symmetric_sum(matrix.nrows(), |i, j| {
            let entry = matrix[(i, j)];
            let error = matrix[(i, j)] - self.target[(i, j)];
            0.5 * error.inner(error)
                + self.entry_value(i, j, entry)
                + if i == j {
                    self.low_rank * entry.re()
                } else {
                    0.0
                }
        })
    }
}
