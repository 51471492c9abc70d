//! The first graph, and the pairs that are worth a test where the correlations are too many to be
//! stored.

use std::sync::Arc;

use super::Search;
use crate::control::Error;
use crate::data::{Gram, SinglePrecision};
use crate::models::graph::constants::{ROUNDS, SHORTLIST};
use crate::models::graph::fdr::step_up;
use crate::models::graph::prepare::Sample;
use crate::models::graph::test::{LocalTests, residuals};
use crate::numeric::sparse::{Adjacency, Pattern};

impl Search<'_> {
    /// Brings `graph` near the right one, by the cheapest tests and Benjamini and Hochberg's
    /// threshold. Where there are candidates, it looks for more until that adds at most one edge in
    /// twenty.
    pub(super) fn first_graph(
        &self,
        sample: &mut Sample,
        mut graph: Adjacency,
    ) -> Result<Adjacency, Error> {
        for pass in 0..ROUNDS {
            let before = graph.clone();
            let mut tests = LocalTests::new(sample, self.known, None);
            self.settle(&mut graph, &mut tests, &step_up, usize::MAX)?;
            let added = graph.pairs().filter(|&pair| !before.has(pair)).count();
            let is_exhausted = pass > 0 && 20 * added <= graph.edge_count();
            if sample.candidates.is_none() || is_exhausted || self.run.interruption().is_some() {
                break;
            }
            self.add_candidates(sample, &graph);
        }
        Ok(graph)
    }

    /// Adds, for each variable, those whose residuals under `graph` are most like its own. So an
    /// edge is found even if it has no plain correlation.
    pub(super) fn add_candidates(&self, sample: &mut Sample, graph: &Adjacency) {
        let Gram::Factored(factor) = &sample.correlation else {
            return;
        };
        let n = graph.size();
        let residuals = Gram::Factored(residuals(sample, graph, factor, self.run.par));
        let rounded = SinglePrecision::new(&residuals, (0..n).collect());
        let Some(mut pairs) = rounded.partners(SHORTLIST, self.run) else {
            return;
        };
        if let Some(earlier) = &sample.candidates {
            pairs.extend(
                earlier
                    .places()
                    .filter(|(i, j)| i > j)
                    .map(<[usize; 2]>::from),
            );
        }
        sample.candidates = Some(Arc::new(Pattern::of_sets(n, &pairs)));
    }
}
