//! The prior that lets hubs attract edges.
//!
//! Each variable has a propensity for edges, from a gamma distribution of mean 1 and shape `a`, and
//! a pair's prior odds are in proportion to its ends' propensities (Chung and Lu, 2002). A degree
//! is then negative binomial, with the mean `m` and the variance `m + m²/a`, which gives `a`. With
//! `d` other edges, a variable's expected propensity is `(a + d)/(a + m)`.

use crate::models::graph::constants::MAX_DISPERSION;
use crate::numeric::sparse::{Adjacency, Pair};

pub(in crate::models::graph) struct Propensities<'a> {
    graph: &'a Adjacency,
    mean_degree: f64,
    /// `1/a`, which is 0 if the degrees vary no more than by chance.
    dispersion: f64,
}

impl<'a> Propensities<'a> {
    pub(in crate::models::graph) fn new(graph: &'a Adjacency) -> Self {
        let n = graph.size() as f64;
        let mean_degree = 2.0 * graph.edge_count() as f64 / n;
        let squares = (0..graph.size()).map(|i| (graph.of(i).len() as f64 - mean_degree).powi(2));
        let by_chance = mean_degree * (1.0 - mean_degree / n);
        let dispersion = (squares.sum::<f64>() / n - by_chance) / mean_degree.powi(2).max(1e-9);
        Self {
            graph,
            mean_degree,
            dispersion: dispersion.clamp(0.0, MAX_DISPERSION),
        }
    }

    /// A pair's prior odds, relative to a pair of ordinary variables. Its own edge does not count.
    pub(in crate::models::graph) fn relative_odds(&self, (i, j): Pair) -> f64 {
        let own = f64::from(self.graph.has((i, j)));
        self.with_degree(self.graph.of(i).len() as f64 - own)
            * self.with_degree(self.graph.of(j).len() as f64 - own)
    }

    /// The prior odds that `i` is joined to `rival` in the place of `partner`.
    pub(in crate::models::graph) fn odds_of_rival(
        &self,
        i: usize,
        partner: usize,
        rival: usize,
    ) -> f64 {
        let own = f64::from(self.graph.has((i, partner)));
        self.with_degree(self.graph.of(rival).len() as f64)
            / self.with_degree(self.graph.of(partner).len() as f64 - own)
    }

    fn with_degree(&self, degree: f64) -> f64 {
        (1.0 + self.dispersion * degree) / (1.0 + self.dispersion * self.mean_degree)
    }
}
