//! One block of the precision model, on the scale where every variable has variance 1.
//!
//! | Symbol | Meaning |
//! |---|---|
//! | `C`, `W` | the precision matrix and its inverse |
//! | `S`, `D`, `M` | the correlation matrix, and the diagonal matrices of noise and of low-rank weights |
//! | `B = W(W + D)⁻¹` | the filter that takes a noisy sample to the expected signal |
//! | `K = BW`, `R = BSBᴴ` | that signal's covariance according to the model, and according to the data |
//!
//! The gradient of the smooth part is `R − K − WMW`. With no noise, `K = W` and `R = S`.

use faer::{Mat, Par};
use spectral_prox::scalar_prox::increasing_root;
use splitting::Vector;

use crate::data::Spread;
use crate::engine::Instance;
use crate::numeric::{
    Cholesky, Scalar, cast, diagonal_matrix, hermitian_product, l1_kkt_residual, l1_subgradient,
    plus_diagonal, product, symmetric_sum, weighted_modulus,
};

#[derive(Clone)]
pub(super) struct Problem<T> {
    pub(super) correlation: Mat<T>,
    pub(super) penalty: Mat<f64>,
    pub(super) noise: Vec<f64>,
    pub(super) low_rank: Vec<f64>,
    pub(super) spread: Spread,
}

/// A positive definite matrix with its objective.
pub(super) struct Trial<T> {
    matrix: Mat<T>,
    inverse: Mat<T>,
    /// `(W + D)⁻¹`, if there is noise.
    noisy_precision: Option<Mat<T>>,
    pub(super) objective: f64,
}

/// A positive definite matrix with its objective, gradient and KKT residual.
pub(super) struct Point<T> {
    pub(super) matrix: Mat<T>,
    pub(super) inverse: Mat<T>,
    pub(super) objective: f64,
    pub(super) gradient: Mat<T>,
    pub(super) optimality: f64,
    /// Only with noise.
    pub(super) signal: Option<Signal<T>>,
    /// `WMW`, if there is a low-rank penalty.
    pub(super) shrinkage: Option<Mat<T>>,
}

/// The covariance of the filtered samples.
pub(super) struct Signal<T> {
    /// `K`, according to the model.
    pub(super) expected: Mat<T>,
    /// `R`, according to the data.
    pub(super) observed: Mat<T>,
}

impl<T> Point<T> {
    /// `K`.
    pub(super) fn expected_signal(&self) -> &Mat<T> {
        self.signal
            .as_ref()
            .map_or(&self.inverse, |signal| &signal.expected)
    }
}

impl<T: Scalar> Problem<T> {
    pub(super) fn new(instance: &Instance<'_, T>, variables: &[usize], par: Par) -> Self {
        Self::with_penalty(instance, variables, instance.penalties(variables), par)
    }

    pub(super) fn with_penalty(
        instance: &Instance<'_, T>,
        variables: &[usize],
        penalty: Mat<f64>,
        par: Par,
    ) -> Self {
        Self {
            correlation: instance.data.correlation.select(variables, par).0,
            penalty,
            noise: variables.iter().map(|&i| instance.noise[i]).collect(),
            low_rank: variables
                .iter()
                .map(|&i| low_rank_weight(instance, i))
                .collect(),
            spread: instance.spread_of(variables),
        }
    }

    /// The same problem with entries of another type. Going to real entries drops any imaginary
    /// parts.
    pub(super) fn cast<U: Scalar>(self) -> Problem<U> {
        let Self {
            correlation,
            penalty,
            noise,
            low_rank,
            spread,
        } = self;
        Problem {
            correlation: cast(correlation),
            penalty,
            noise,
            low_rank,
            spread,
        }
    }

    /// The same problem without its noise and its low-rank penalty.
    pub(super) fn graphical_lasso(&self) -> Self {
        Self {
            noise: vec![0.0; self.size()],
            low_rank: vec![0.0; self.size()],
            ..self.clone()
        }
    }

    pub(super) fn size(&self) -> usize {
        self.noise.len()
    }

    pub(super) fn is_noisy(&self) -> bool {
        self.noise.iter().any(|&noise| noise > 0.0)
    }

    pub(super) fn has_low_rank(&self) -> bool {
        self.low_rank.iter().any(|&weight| weight > 0.0)
    }

    pub(super) fn is_graphical_lasso(&self) -> bool {
        !self.is_noisy() && !self.has_low_rank()
    }

    pub(super) fn is_unpenalized(&self) -> bool {
        self.penalty
            .col_iter()
            .all(|column| column.iter().all(|&penalty| penalty == 0.0))
    }

    pub(super) fn l1_norm(&self, matrix: &Mat<T>) -> f64 {
        symmetric_sum(self.size(), |i, j| {
            weighted_modulus(self.penalty[(i, j)], matrix[(i, j)])
        })
    }

    /// `μ₁‖C‖₁ + tr(MW)`.
    pub(super) fn penalties(&self, matrix: &Mat<T>, inverse: &Mat<T>) -> f64 {
        self.l1_norm(matrix)
            + self
                .low_rank
                .iter()
                .enumerate()
                .map(|(i, weight)| weight * inverse[(i, i)].re())
                .sum::<f64>()
    }

    /// The best diagonal matrix.
    pub(super) fn diagonal_solution(&self) -> Mat<T> {
        diagonal_matrix(self.size(), |i| {
            let variance = self.correlation[(i, i)].re();
            let penalty = self.penalty[(i, i)];
            let noise = self.noise[i];
            let low_rank = self.low_rank[i];
            if noise == 0.0 && low_rank == 0.0 {
                return (variance + penalty).recip();
            }
            // The objective's derivative in the entry c, times c².
            increasing_root(1e-150..=1e150, |c| {
                let noisy_precision = (c.recip() + noise).recip();
                noisy_precision * (noisy_precision * variance - 1.0) - low_rank + penalty * c * c
            })
        })
    }

    /// The objective at `matrix`, or `None` if it is not positive definite.
    pub(super) fn try_matrix(&self, matrix: Mat<T>, par: Par) -> Option<Trial<T>> {
        let cholesky = Cholesky::new(matrix.clone(), par)?;
        let log_det = cholesky.log_det();
        let inverse = cholesky.into_inverse();
        let (deviance, noisy_precision) = if self.is_noisy() {
            let cholesky = Cholesky::new(plus_diagonal(inverse.clone(), |i| self.noise[i]), par)?;
            let log_det = cholesky.log_det();
            let noisy_precision = cholesky.into_inverse();
            (
                log_det + noisy_precision.dot(&self.correlation),
                Some(noisy_precision),
            )
        } else {
            (matrix.dot(&self.correlation) - log_det, None)
        };
        let objective = deviance + self.penalties(&matrix, &inverse);
        objective.is_finite().then_some(Trial {
            matrix,
            inverse,
            noisy_precision,
            objective,
        })
    }

    /// Adds the gradient and the KKT residual.
    pub(super) fn differentiate(&self, trial: Trial<T>, par: Par) -> Point<T> {
        let Trial {
            matrix,
            inverse,
            noisy_precision,
            objective,
        } = trial;
        let n = self.size();
        let signal = noisy_precision.map(|noisy_precision| {
            // K = W − D + D(W + D)⁻¹D, which needs no matrix product.
            let expected = Mat::from_fn(n, n, |i, j| {
                inverse[(i, j)] + noisy_precision[(i, j)] * (self.noise[i] * self.noise[j])
            });
            let filter = filter(&noisy_precision, &self.noise);
            let filtered = product(filter.as_ref(), self.correlation.as_ref(), par);
            Signal {
                expected: plus_diagonal(expected, |i| -self.noise[i]),
                observed: hermitian_product(filtered.as_ref(), filter.adjoint(), par),
            }
        });
        let shrinkage = self.has_low_rank().then(|| {
            let weighted = Mat::from_fn(n, n, |i, j| inverse[(i, j)] * self.low_rank[j]);
            hermitian_product(weighted.as_ref(), inverse.as_ref(), par)
        });
        let mut gradient = match &signal {
            Some(signal) => &signal.observed - &signal.expected,
            None => &self.correlation - &inverse,
        };
        if let Some(shrinkage) = &shrinkage {
            gradient.combine(1.0, -1.0, shrinkage);
        }
        let optimality = self.residual(&matrix, &gradient);
        Point {
            matrix,
            inverse,
            objective,
            gradient,
            optimality,
            signal,
            shrinkage,
        }
    }

    /// The KKT residual.
    pub(super) fn residual(&self, matrix: &Mat<T>, gradient: &Mat<T>) -> f64 {
        l1_kkt_residual(matrix, gradient, &self.penalty)
    }

    pub(super) fn evaluate(&self, matrix: Mat<T>, par: Par) -> Option<Point<T>> {
        Some(self.differentiate(self.try_matrix(matrix, par)?, par))
    }

    /// For the graphical lasso, a point of the dual's box near `W`.
    pub(super) fn dual_point(&self, point: &Point<T>) -> Mat<T> {
        let n = self.size();
        Mat::from_fn(n, n, |i, j| {
            self.correlation[(i, j)]
                + l1_subgradient(
                    point.matrix[(i, j)],
                    point.gradient[(i, j)],
                    self.penalty[(i, j)],
                )
        })
    }

    /// For the graphical lasso, the objective less the dual's `logdet W + n`, if the dual point is
    /// definite.
    pub(super) fn duality_gap(&self, point: &Point<T>, par: Par) -> Option<f64> {
        let cholesky = Cholesky::new(self.dual_point(point), par)?;
        Some((point.objective - cholesky.log_det() - self.size() as f64).max(0.0))
    }
}

/// `Mᵢᵢ`, the weight on variable `i`'s variance.
pub(super) fn low_rank_weight<T: Scalar>(instance: &Instance<'_, T>, i: usize) -> f64 {
    instance.terms.low_rank * instance.spread[i].powi(2)
}

/// `B = I − D(W + D)⁻¹`.
pub(super) fn filter<T: Scalar>(noisy_precision: &Mat<T>, noise: &[f64]) -> Mat<T> {
    plus_diagonal(
        Mat::from_fn(noise.len(), noise.len(), |i, j| {
            noisy_precision[(i, j)] * -noise[i]
        }),
        |_| 1.0,
    )
}

/// A point that meets `tol` always wins. Otherwise the lower objective does or, if those are tied,
/// the lower residual.
fn is_better<T>(point: &Point<T>, other: &Point<T>, tol: f64) -> bool {
    let is_tied =
        (point.objective - other.objective).abs() <= 1e-10 * (1.0 + other.objective.abs());
    if point.optimality <= tol {
        true
    } else if is_tied {
        point.optimality < other.optimality
    } else {
        point.objective < other.objective
    }
}

pub(super) fn keep_better<T>(best: &mut Option<Point<T>>, point: Point<T>, tol: f64) {
    if best
        .as_ref()
        .is_none_or(|best| is_better(&point, best, tol))
    {
        *best = Some(point);
    }
}

/// Shrinks the off-diagonal entries of an unfinished iterate until it is definite, keeping its
/// zeros.
pub(super) fn make_definite<T: Scalar>(
    problem: &Problem<T>,
    matrix: &Mat<T>,
    par: Par,
) -> Option<Point<T>> {
    let n = problem.size();
    [1.0, 0.98, 0.8, 0.4].into_iter().find_map(|kept| {
        problem.evaluate(
            Mat::from_fn(n, n, |i, j| {
                matrix[(i, j)] * if i == j { 1.0 } else { kept }
            }),
            par,
        )
    })
}
