//! Known graphs, and samples from them.

use std::path::Path;

use anyhow::{Context, Result};
use covest::faer::Mat;
use rayon::prelude::*;

use super::families::Family;
pub use super::faults::Fault;
use crate::generate::{Generator, inverse_with_root};

/// A Gaussian model whose variables have variance 1.
pub struct Truth {
    /// With 1 on the diagonal and minus the partial correlations off it.
    pub precision: Mat<f64>,
    /// Its inverse, as correlations.
    pub correlation: Mat<f64>,
    root: Mat<f64>,
}

/// Several draws from each of several truths.
pub struct Study {
    /// The graphs.
    pub truths: Vec<Truth>,
    /// From each.
    pub draws: usize,
    /// That of the samples.
    pub seed: u64,
}

impl Study {
    /// Measures each draw of `count` samples, side by side.
    pub fn map<R: Send>(
        &self,
        count: usize,
        fault: Fault,
        measure: impl Fn(&Truth, &Mat<f64>) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let measure = |index: usize| {
            let truth = &self.truths[index / self.draws];
            measure(
                truth,
                &truth.draw(
                    count,
                    &[fault],
                    &mut Generator::new(self.seed, 1_000 + index as u64),
                ),
            )
        };
        (0..self.truths.len() * self.draws)
            .into_par_iter()
            .with_max_len(1)
            .map(measure)
            .collect()
    }
}

impl Truth {
    pub(super) fn new(precision: Mat<f64>) -> Result<Self> {
        let (covariance, root) = inverse_with_root(&precision)?;
        let n = precision.nrows();
        let sd = |i: usize| covariance[(i, i)].sqrt();
        let correlation = Mat::from_fn(n, n, |i, j| covariance[(i, j)] / (sd(i) * sd(j)));
        Ok(Self {
            precision,
            correlation,
            root: Mat::from_fn(n, n, |i, j| root[(i, j)] / sd(i)),
        })
    }

    /// One graph on `n` variables from each of the six sparse families.
    pub fn made(n: usize, seed: u64) -> Result<Vec<Self>> {
        let draw =
            |(family, stream): (&Family, u64)| family.draw(n, &mut Generator::new(seed, stream));
        Family::ALL[..6].iter().zip(0..).map(draw).collect()
    }

    /// Each `NAME-SIZE.csv` of a folder.
    pub fn read_all(folder: &Path) -> Result<Vec<Self>> {
        let mut paths: Vec<_> = std::fs::read_dir(folder)?
            .map(|entry| Ok(entry?.path()))
            .collect::<Result<_>>()?;
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "csv"));
        paths.sort();
        paths.iter().map(|path| Self::read(path)).collect()
    }

    /// A file `NAME-SIZE.csv`, whose rows are two variables from 0 and their partial correlation.
    pub(super) fn read(path: &Path) -> Result<Self> {
        let read = || {
            let n: usize = path
                .file_stem()
                .and_then(|stem| stem.to_str()?.rsplit('-').next()?.parse().ok())
                .context("its name has no size")?;
            let mut precision = Mat::identity(n, n);
            for edge in csv::Reader::from_path(path)?.deserialize() {
                let (i, j, partial): (usize, usize, f64) = edge?;
                anyhow::ensure!(i.max(j) < n, "it has a variable beyond its size");
                precision[(i, j)] = -partial;
                precision[(j, i)] = -partial;
            }
            Self::new(precision)
        };
        read().with_context(|| path.display().to_string())
    }

    /// The number of edges.
    pub fn edge_count(&self) -> usize {
        let n = self.precision.nrows();
        (0..n)
            .map(|j| (0..j).filter(|&i| self.precision[(i, j)] != 0.0).count())
            .sum()
    }

    /// Samples, one in each row, spoilt by each of the `faults` in turn.
    pub fn draw(&self, count: usize, faults: &[Fault], random: &mut Generator) -> Mat<f64> {
        let mut x = random.samples(&self.root, count, 0.0);
        for fault in faults {
            fault.apply(&mut x, random);
        }
        x
    }

    /// Samples, from as many rows of independent standard normal values.
    pub(super) fn coloured(&self, white: &Mat<f64>) -> Mat<f64> {
        white * self.root.transpose()
    }

    /// The F1 score of these edges, and the share of them that are false.
    pub fn score(&self, edges: &[(usize, usize)]) -> (f64, f64) {
        let right = edges
            .iter()
            .filter(|&&at| self.precision[at] != 0.0)
            .count();
        (
            2.0 * right as f64 / (edges.len() + self.edge_count()) as f64,
            (edges.len() - right) as f64 / edges.len().max(1) as f64,
        )
    }
}
