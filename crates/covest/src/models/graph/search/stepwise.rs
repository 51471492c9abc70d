//! The stepwise search: test the edges and the likeliest other pairs, change a batch, and repeat.

use std::collections::HashMap;

use super::Search;
use crate::control::Error;
use crate::models::graph::fdr::Rule;
use crate::models::graph::test::{Evidence, Tests};
use crate::numeric::sort_by_number;
use crate::numeric::sparse::{Adjacency, Pair};

/// The evidence on the graph at which a search ended, and the margin that its rule gave each pair.
pub(in crate::models::graph) struct Settled {
    pub(in crate::models::graph) evidence: Vec<Evidence>,
    pub(in crate::models::graph) margins: Vec<f64>,
}

impl Search<'_> {
    /// Changes `graph` until `rule` is content with it, or for so many `rounds`.
    pub(in crate::models::graph) fn settle(
        &self,
        graph: &mut Adjacency,
        tests: &mut dyn Tests,
        rule: Rule<'_>,
        mut rounds: usize,
    ) -> Result<Settled, Error> {
        // A pair that has entered the graph twice stays, which ends every cycle.
        let mut entries: HashMap<Pair, u8> = HashMap::new();
        loop {
            let evidence = tests.evidence(graph, self.run)?;
            let margins = rule(&evidence, graph, self.known, tests.model());
            let mut leaving = Vec::new();
            let mut entering = Vec::new();
            for (&Evidence { pair, .. }, &margin) in evidence.iter().zip(&margins) {
                match (graph.has(pair), margin > 0.0) {
                    (true, false) if entries.get(&pair) != Some(&2) => leaving.push((margin, pair)),
                    (false, true) => entering.push((margin, pair)),
                    _ => {}
                }
            }
            let is_settled = leaving.is_empty() && entering.is_empty();
            if is_settled || rounds == 0 || self.run.interruption().is_some() {
                return Ok(Settled { evidence, margins });
            }
            rounds -= 1;

            // A change outdates the other tests at its ends, so each variable has one at most. The
            // weakest edges leave first, and then the strongest pairs enter.
            sort_by_number(&mut leaving, |pair| pair.0);
            sort_by_number(&mut entering, |pair| -pair.0);
            let mut is_changed = vec![false; graph.size()];
            for (margin, (i, j)) in leaving.into_iter().chain(entering) {
                if !is_changed[i] && !is_changed[j] {
                    let is_edge = margin > 0.0;
                    is_changed[i] = true;
                    is_changed[j] = true;
                    graph.set((i, j), is_edge);
                    *entries.entry((i, j)).or_default() += u8::from(is_edge);
                }
            }
        }
    }
}
