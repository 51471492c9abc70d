//! What every search starts from, with noise or without.

use super::Search;
use crate::control::Error;
use crate::models::graph::constants::{HUB_DEGREE, ROUNDS};
use crate::models::graph::fit::Dense;
use crate::models::graph::prepare::{HiddenScale, Sample};
use crate::numeric::sparse::Adjacency;

pub(in crate::models::graph) struct Start {
    pub(in crate::models::graph) forest: Adjacency,
    /// The graph of the cheapest tests, which ignore any noise.
    pub(in crate::models::graph) first: Adjacency,
    /// The sample to test in the place of the data's, if a [`HiddenScale`] was found in that.
    pub(in crate::models::graph) unscaled: Option<Sample>,
}

impl Search<'_> {
    /// Coarse columns, which have `thresholds`, may share a hidden scale. A graph that was found
    /// with it has false edges for it, so the scale and the graph are found in turn.
    pub(in crate::models::graph) fn start(
        &self,
        sample: &mut Sample,
        thresholds: Option<&[f64]>,
    ) -> Result<Start, Error> {
        let run = self.run;
        let mut start = self.start_from(sample)?;
        let Some(mut scale) = thresholds.map(HiddenScale::new) else {
            return Ok(start);
        };
        for _ in 0..ROUNDS {
            let tested = start.unscaled.as_ref().unwrap_or(sample);
            // Among rare answers even strong edges are missed, and would pass for the scale.
            let mut generous = self.spanning_forest(tested);
            for pair in start.first.pairs() {
                generous.set(pair, true);
            }
            let precision = Dense::new(tested, &generous, run).precision();
            if run.interruption().is_some() || !scale.update(tested, &precision, run.par) {
                break;
            }
            let mut unscaled = scale.removed_from(sample, run)?;
            start = self.start_from(&mut unscaled)?;
            start.unscaled = Some(unscaled);
        }
        Ok(start)
    }

    /// The first graph keeps the forest's hubs. Its tests know no prior, and would trade a hub's
    /// weaker edges for the likeliest of the many pairs among its neighbours.
    fn start_from(&self, sample: &mut Sample) -> Result<Start, Error> {
        let forest = self.forest(sample);
        let is_hub = |i: usize| forest.of(i).len() >= HUB_DEGREE;
        let mut known = self.known.clone();
        for pair in forest.pairs().filter(|&(i, j)| is_hub(i) || is_hub(j)) {
            known.forced.set(pair, true);
        }
        let with_hubs = Search {
            known: &known,
            run: self.run,
        };
        Ok(Start {
            first: with_hubs.first_graph(sample, forest.clone())?,
            forest,
            unscaled: None,
        })
    }
}
