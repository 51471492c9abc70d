//! Known graphs, and samples from them.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use covest::faer::{Mat, Side};

use rayon::prelude::*;

use crate::generate::{Generator, inverse_with_root};

/// A Gaussian model whose variables have variance 1.
pub struct Truth {
    /// With 1 on the diagonal and minus the partial correlations off it.
    pub precision: Mat<f64>,
    /// Its inverse, as correlations.
    pub correlation: Mat<f64>,
    root: Mat<f64>,
}

/// How Gaussian samples are spoilt.
#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    /// Not at all.
    None,
    /// Each row is scaled, as under a t law with these degrees of freedom.
    Tails(usize),
    /// Every second column is exponentiated.
    Skew,
    /// One cell in 500 is far off.
    Outliers,
    /// Noise of this standard deviation is added.
    Noise(f64),
    /// This share of the cells is missing.
    Gaps(f64),
    /// Each column is cut into so many answers, at places that differ between columns; and this
    /// share is missing.
    Answers(usize, f64),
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
                    fault,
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

    /// Six kinds of graph on `n` variables: a chain, hubs, a lattice, and a random, a scale-free
    /// and a clustered one. Their edges differ in strength, and three in ten are negative.
    pub fn made(n: usize, seed: u64) -> Result<Vec<Self>> {
        let side = n.isqrt();
        let make = |kind: u64| {
            let mut random = Generator::new(seed, kind);
            let mut edges = BTreeSet::new();
            let mut ends = vec![0];
            for j in 1..n {
                let mut among = |from: usize, chance: f64| {
                    (from..j)
                        .filter(|_| random.uniform(0.0, 1.0) < chance)
                        .collect()
                };
                let earlier: Vec<usize> = match kind {
                    0 => vec![j - 1],
                    1 => (j % 10 != 0).then_some(j - j % 10).into_iter().collect(),
                    2 => (j % side != 0)
                        .then_some(j - 1)
                        .into_iter()
                        .chain(j.checked_sub(side))
                        .collect(),
                    3 => among(0, 3.0 / n as f64),
                    4 => among(j - j % 10, 0.35),
                    _ => vec![ends[random.uniform(0.0, ends.len() as f64) as usize]],
                };
                for i in earlier {
                    edges.insert((i, j));
                    ends.extend([i, j]);
                }
            }
            let mut links = Mat::<f64>::zeros(n, n);
            let degree = |i: usize| {
                edges
                    .iter()
                    .filter(|edge| edge.0 == i || edge.1 == i)
                    .count() as f64
            };
            for &(i, j) in &edges {
                let strength = random.uniform(0.5, 1.0) / (degree(i) * degree(j)).powf(0.25);
                links[(i, j)] = if random.uniform(0.0, 1.0) < 0.3 {
                    strength
                } else {
                    -strength
                };
                links[(j, i)] = links[(i, j)];
            }
            let smallest = links
                .self_adjoint_eigenvalues(Side::Lower)
                .map_err(|error| anyhow!("{error:?}"))?[0];
            Self::new(Mat::<f64>::identity(n, n) + links * (-0.85 / smallest))
        };
        (0..6).map(make).collect()
    }

    /// Each `NAME-SIZE.csv` of a folder, whose rows are two variables from 0 and their partial
    /// correlation.
    pub fn read_all(folder: &Path) -> Result<Vec<Self>> {
        let mut paths: Vec<_> = std::fs::read_dir(folder)?
            .map(|entry| Ok(entry?.path()))
            .collect::<Result<_>>()?;
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "csv"));
        paths.sort();
        let read = |path: &Path| {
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
        paths
            .iter()
            .map(|path| read(path).with_context(|| path.display().to_string()))
            .collect()
    }

    /// The number of edges.
    pub fn edge_count(&self) -> usize {
        let n = self.precision.nrows();
        (0..n)
            .map(|j| (0..j).filter(|&i| self.precision[(i, j)] != 0.0).count())
            .sum()
    }

    /// Samples, one in each row.
    pub fn draw(&self, count: usize, fault: Fault, random: &mut Generator) -> Mat<f64> {
        let mut x = random.samples(
            &self.root,
            count,
            if let Fault::Noise(sd) = fault {
                sd
            } else {
                0.0
            },
        );
        let cuts = |levels: usize| {
            let centre = random.uniform(-1.2, 1.2);
            (1..levels)
                .map(|level| centre + 0.8 * (level as f64 - 0.5 * levels as f64))
                .collect()
        };
        let cuts: Vec<Vec<f64>> = if let Fault::Answers(levels, _) = fault {
            vec![levels; x.ncols()].into_iter().map(cuts).collect()
        } else {
            Vec::new()
        };
        for row in 0..count {
            let scale = if let Fault::Tails(freedom) = fault {
                (freedom as f64).sqrt() / random.normal(freedom, 1).norm_l2()
            } else {
                1.0
            };
            for j in 0..x.ncols() {
                x[(row, j)] = match fault {
                    Fault::Skew if j % 2 == 0 => x[(row, j)].exp(),
                    Fault::Outliers if random.uniform(0.0, 1.0) < 0.002 => {
                        x[(row, j)] + 15.0 * random.normal(1, 1)[(0, 0)]
                    }
                    Fault::Gaps(share) | Fault::Answers(_, share)
                        if random.uniform(0.0, 1.0) < share =>
                    {
                        f64::NAN
                    }
                    Fault::Answers(..) => {
                        cuts[j].iter().filter(|&&cut| x[(row, j)] > cut).count() as f64
                    }
                    _ => scale * x[(row, j)],
                };
            }
        }
        x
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
