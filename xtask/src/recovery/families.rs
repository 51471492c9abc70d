//! Families of graphs, from which truths are drawn.

use std::collections::BTreeSet;

use anyhow::{Result, anyhow};
use covest::faer::{Mat, Side};

use super::truths::Truth;
use crate::generate::Generator;

/// A kind of graph.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Family {
    Chain,
    /// Stars of ten variables.
    SmallHubs,
    Lattice,
    /// Three neighbours in the mean.
    Random,
    /// Random within groups of ten.
    Clusters,
    /// A tree grown by preferential attachment.
    ScaleFree,
    /// One to three hubs, each strongly correlated with all its neighbours.
    LargeHubs,
    /// Twelve neighbours in the mean, so that most edges are weak.
    Dense,
    /// Dense within five scales, and with nearly all edges positive.
    Questionnaire,
}

impl Family {
    /// The first six are sparse, with strengths of one kind.
    pub(super) const ALL: [Self; 9] = [
        Self::Chain,
        Self::SmallHubs,
        Self::Lattice,
        Self::Random,
        Self::Clusters,
        Self::ScaleFree,
        Self::LargeHubs,
        Self::Dense,
        Self::Questionnaire,
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Chain => "chain",
            Self::SmallHubs => "small hubs",
            Self::Lattice => "lattice",
            Self::Random => "random",
            Self::Clusters => "clusters",
            Self::ScaleFree => "scale-free",
            Self::LargeHubs => "large hubs",
            Self::Dense => "dense",
            Self::Questionnaire => "questionnaire",
        }
    }

    /// A truth on `n` variables. Its edges differ in strength, and three in ten are negative.
    pub(super) fn draw(self, n: usize, random: &mut Generator) -> Result<Truth> {
        let edges = self.edges(n, random);
        if self == Self::LargeHubs {
            return strong_tree(n, &edges, random);
        }
        let mut degrees = vec![0.0_f64; n];
        for &(i, j) in &edges {
            degrees[i] += 1.0;
            degrees[j] += 1.0;
        }
        let negative_share = if self == Self::Questionnaire {
            0.1
        } else {
            0.3
        };
        let mut links = Mat::<f64>::zeros(n, n);
        for &(i, j) in &edges {
            let strength = random.uniform(0.5, 1.0) / (degrees[i] * degrees[j]).powf(0.25);
            let is_negative = random.uniform(0.0, 1.0) < negative_share;
            links[(i, j)] = if is_negative { strength } else { -strength };
            links[(j, i)] = links[(i, j)];
        }
        // The precision matrix gets the smallest eigenvalue 0.15.
        let eigenvalues = links.self_adjoint_eigenvalues(Side::Lower);
        let smallest = eigenvalues.map_err(|error| anyhow!("{error:?}"))?[0];
        Truth::new(Mat::<f64>::identity(n, n) + links * (-0.85 / smallest))
    }

    /// Each variable in turn is joined to some earlier ones.
    fn edges(self, n: usize, random: &mut Generator) -> BTreeSet<(usize, usize)> {
        let side = n.isqrt();
        let hubs = match self {
            Self::LargeHubs => random.uniform(1.0, 4.0) as usize,
            _ => 0,
        };
        let mut edges = BTreeSet::new();
        let mut ends = vec![0];
        for j in 1..n {
            let mut among = |from: usize, chance: &dyn Fn(usize) -> f64| {
                (from..j)
                    .filter(|&i| random.uniform(0.0, 1.0) < chance(i))
                    .collect()
            };
            let earlier: Vec<usize> = match self {
                Self::Chain => vec![j - 1],
                Self::SmallHubs => (j % 10 != 0).then_some(j - j % 10).into_iter().collect(),
                Self::Lattice => {
                    let left = (j % side != 0).then_some(j - 1);
                    left.into_iter().chain(j.checked_sub(side)).collect()
                }
                Self::Random => among(0, &|_| 3.0 / n as f64),
                Self::Clusters => among(j - j % 10, &|_| 0.35),
                Self::ScaleFree => vec![ends[random.uniform(0.0, ends.len() as f64) as usize]],
                Self::LargeHubs => vec![random.uniform(0.0, hubs.min(j) as f64) as usize],
                Self::Dense => among(0, &|_| 12.0 / n as f64),
                Self::Questionnaire => {
                    among(0, &|i| if i % 5 == j % 5 { 25.0 } else { 4.0 } / n as f64)
                }
            };
            for i in earlier {
                edges.insert((i, j));
                ends.extend([i, j]);
            }
        }
        edges
    }
}

/// The tree whose edges have correlations `r` of 0.5 to 0.85 in size. Each adds `−r/(1 − r²)` to
/// its entry of the precision matrix, and `r²/(1 − r²)` to both its diagonal entries.
fn strong_tree(
    n: usize,
    edges: &BTreeSet<(usize, usize)>,
    random: &mut Generator,
) -> Result<Truth> {
    let mut precision = Mat::<f64>::identity(n, n);
    for &(i, j) in edges {
        let size = random.uniform(0.5, 0.85);
        let r = if random.uniform(0.0, 1.0) < 0.3 {
            -size
        } else {
            size
        };
        let coupling = r / (1.0 - r * r);
        precision[(i, j)] = -coupling;
        precision[(j, i)] = -coupling;
        precision[(i, i)] += r * coupling;
        precision[(j, j)] += r * coupling;
    }
    Truth::new(Mat::from_fn(n, n, |i, j| {
        precision[(i, j)] / (precision[(i, i)] * precision[(j, j)]).sqrt()
    }))
}
