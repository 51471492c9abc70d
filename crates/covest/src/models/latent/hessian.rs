//! The Hessian of the [`reduced`](super::reduced) problem, for proximal Newton steps.
//!
//! Take all the eigenpairs, and `U = C⁻¹V`. In a direction `Δ`, the second derivative is
//! `Σ hᵢⱼ(UᵀΔU)ᵢⱼ²`. Perturbing the eigenvalues to second order gives
//!
//! ```text
//! hᵢⱼ = 1                       if neither i nor j is a factor,
//!       λᵢ(1 − λⱼ)/(λᵢ − λⱼ)    if i alone is,
//!       0                       if both are.
//! ```
//!
//! It is damped by the Hessian of `−logdet C`, for which every `hᵢⱼ` is 1.

use faer::Mat;

use super::reduced::{Point, Reduced};
use crate::control::Run;
use crate::models::precision::{Iterate, Smooth, backtrack};
use crate::numeric::{Cholesky, hermitian_product, product};

impl Smooth for Reduced<'_> {
    type Point = Point;

    fn penalty(&self) -> &Mat<f64> {
        &self.problem.penalty
    }

    fn iterate<'a>(&self, point: &'a Point) -> Iterate<'a> {
        Iterate {
            matrix: &point.sparse,
            gradient: &point.gradient,
            optimality: self.residual(point),
            objective: None,
        }
    }

    fn damped_hessian(&self, point: &Point, damping: f64) -> Option<Vec<[Mat<f64>; 2]>> {
        let par = self.problem.par;
        let n = self.problem.size();
        let inverse = Cholesky::new(point.sparse.clone(), par)?.into_inverse();
        let pairs = self.eigenpairs(&inverse, n)?;
        let values = &pairs.values;
        let rank = pairs.of_factors().len();
        let u = product(inverse.as_ref(), pairs.vectors.as_ref(), par);
        // Σ weight(j)·uⱼuⱼᵀ.
        let sum = |weight: &dyn Fn(usize) -> f64| {
            let weights: Vec<f64> = (0..n).map(weight).collect();
            let weighted = Mat::from_fn(n, n, |i, j| u[(i, j)] * weights[j]);
            hermitian_product(weighted.as_ref(), u.transpose(), par)
        };

        let others = sum(&|j| f64::from(j >= rank));
        let mut maps = vec![[others.clone(), others], [&inverse * damping, inverse]];
        for i in 0..rank {
            // Twice, for hᵢⱼ and hⱼᵢ.
            let mixed = |j: usize| 2.0 * values[i] * (1.0 - values[j]) / (values[i] - values[j]);
            maps.push([
                u.col(i) * u.col(i).transpose(),
                sum(&|j| if j < rank { 0.0 } else { mixed(j) }),
            ]);
        }
        Some(maps)
    }

    fn line_search(
        &self,
        point: &Point,
        step: &dyn Fn(&mut Mat<f64>, f64),
        slope: f64,
        run: &Run<'_>,
    ) -> Option<(Point, f64)> {
        let magnitude = point.objective.abs() + point.sparse.norm_l1();
        let residual = self.residual(point);
        let try_length = |length: f64| {
            let mut sparse = point.sparse.clone();
            step(&mut sparse, length);
            let next = self.evaluate(sparse, None)?;
            Some((next.objective - point.objective, next))
        };
        let judge = |next: Point| Some((self.residual(&next) < residual, next));
        backtrack(slope, magnitude, try_length, judge, run)
    }
}

#[cfg(test)]
mod tests {
    use faer::{Mat, Par};

    use super::{Reduced, Smooth};
    use crate::data::Data;
    use crate::engine::{Instance, Terms};
    use crate::models::latent::problem::Problem;

    #[test]
    fn it_is_the_derivative_of_the_gradient() {
        let n = 7;
        let wave = |i: usize, j: usize| ((i * j + i + j) as f64).sin();
        let samples = Mat::from_fn(20, n, |i, j| wave(i, j) + wave(i, 9 + j % 2) + wave(i, 20));
        let data = Data::from_samples(samples.as_ref()).unwrap();
        let terms = Terms {
            low_rank: 0.3,
            ..Terms::default()
        };
        let instance = Instance::new(&terms, &data).unwrap();
        let problem = Problem::new(&instance, &Vec::from_iter(0..n), Par::Seq);
        let reduced = Reduced::new(&problem);
        let sparse = Mat::from_fn(n, n, |i, j| if i == j { 1.5 } else { 0.1 * wave(i, j) });
        let direction = Mat::from_fn(n, n, |i, j| wave(i + 3, j + 3));
        let at = |length: f64| {
            reduced
                .evaluate(&sparse + &direction * length, None)
                .unwrap()
        };
        assert!((2..n).contains(&at(0.0).factors().ncols()));

        let mut product = Mat::<f64>::zeros(n, n);
        for [left, right] in reduced.damped_hessian(&at(0.0), 0.0).unwrap() {
            let image = left * &direction * right;
            product += (&image + image.transpose()) * 0.5;
        }
        let difference = (at(1e-5).gradient - at(-1e-5).gradient) / 2e-5;
        assert!((product - difference).norm_max() < 1e-7);
    }
}
