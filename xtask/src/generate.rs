//! Seeded synthetic data.

use anyhow::{Result, anyhow};
use covest::faer::linalg::solvers::DenseSolveCore;
use covest::faer::{Mat, Side};
use rand::seq::index;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// The block sizes of the paper's smaller covariance problem.
pub const BLOCKS_100: [usize; 5] = [14, 36, 18, 10, 22];
/// The block sizes of the paper's larger covariance problem.
pub const BLOCKS_300: [usize; 10] = [39, 46, 27, 42, 39, 19, 14, 4, 21, 49];

/// A source of random matrices. Its output depends only on the seed and the stream, on every
/// platform.
pub struct Generator(ChaCha8Rng);

impl Generator {
    /// One of many independent streams of a seed.
    pub fn new(seed: u64, stream: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(stream);
        Self(rng)
    }

    /// A number drawn evenly from `low` to `high`.
    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    /// A number whose logarithm is drawn evenly.
    pub fn log_uniform(&mut self, low: f64, high: f64) -> f64 {
        self.uniform(low.ln(), high.ln()).exp()
    }

    /// One value from a `distribution`.
    pub fn draw(&mut self, distribution: impl rand_distr::Distribution<f64>) -> f64 {
        distribution.sample(&mut self.0)
    }

    /// Independent standard normal entries.
    pub fn normal(&mut self, rows: usize, columns: usize) -> Mat<f64> {
        Mat::from_fn(rows, columns, |_, _| self.0.sample(StandardNormal))
    }

    /// Samples with covariance `root·rootᵀ + noise_sd²·I`, one in each row.
    pub fn samples(&mut self, root: &Mat<f64>, count: usize, noise_sd: f64) -> Mat<f64> {
        self.normal(count, root.ncols()) * root.transpose()
            + self.normal(count, root.nrows()) * noise_sd
    }

    /// The root of the paper's block-diagonal covariance: one column for each block, uniform on
    /// `[−1, 1]` within it.
    pub fn block_root(&mut self, blocks: &[usize]) -> Mat<f64> {
        let owners: Vec<usize> = blocks
            .iter()
            .enumerate()
            .flat_map(|(block, &size)| std::iter::repeat_n(block, size))
            .collect();
        Mat::from_fn(owners.len(), blocks.len(), |i, block| {
            if owners[i] == block {
                self.uniform(-1.0, 1.0)
            } else {
                0.0
            }
        })
    }

    /// The paper's sparse precision matrix: the identity with `density·n²` random entries set to 1,
    /// plus its transpose, and shifted if it is indefinite. A singular one is drawn again.
    pub fn sparse_precision(&mut self, n: usize, density: f64) -> Result<Mat<f64>> {
        for _ in 0..100 {
            let mut half = Mat::<f64>::identity(n, n);
            let count = ((density * (n * n) as f64).round() as usize).min(n * n);
            for at in index::sample(&mut self.0, n * n, count).iter() {
                half[(at % n, at / n)] = 1.0;
            }
            let precision = &half + half.transpose();
            let smallest = precision
                .self_adjoint_eigenvalues(Side::Lower)
                .map_err(|error| anyhow!("{error:?}"))?[0];
            if smallest.abs() > 1e-8 {
                return Ok(precision + Mat::<f64>::identity(n, n) * (-1.1 * smallest).max(0.0));
            }
        }
        Err(anyhow!("every precision matrix drawn was singular"))
    }

    /// Samples of a chain in which neighbours have the given correlation.
    pub fn chain(&mut self, count: usize, n: usize, correlation: f64) -> Mat<f64> {
        let mut samples = self.normal(count, n);
        for j in 1..n {
            for i in 0..count {
                samples[(i, j)] = correlation * samples[(i, j - 1)]
                    + (1.0 - correlation * correlation).sqrt() * samples[(i, j)];
            }
        }
        samples
    }

    /// Spectra: mixtures of a few broad peaks, with a little noise. Neighbouring columns are nearly
    /// equal.
    pub fn spectra(&mut self, count: usize, n: usize, peaks: usize, noise_sd: f64) -> Mat<f64> {
        let shapes: Vec<(f64, f64)> = (0..peaks)
            .map(|_| (self.uniform(0.0, 1.0), self.uniform(0.5, 1.0)))
            .collect();
        let root = Mat::from_fn(n, peaks, |i, k| {
            (-((i as f64 / n as f64 - shapes[k].0) / shapes[k].1).powi(2)).exp()
        });
        self.samples(&root, count, noise_sd)
    }
}

/// The inverse of a positive definite matrix, and a root of that inverse.
pub fn inverse_with_root(matrix: &Mat<f64>) -> Result<(Mat<f64>, Mat<f64>)> {
    let inverse = matrix.llt(Side::Lower)?.inverse();
    let root = inverse.llt(Side::Lower)?.L().to_owned();
    Ok((inverse, root))
}
