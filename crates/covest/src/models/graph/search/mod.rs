//! The search for the likeliest graph: from a [`forest`], by [`stepwise`] changes, over all pairs
//! or over [`candidates`]. [`start`] takes it as far as the first graph.

mod candidates;
mod forest;
mod start;
mod stepwise;

pub(super) use self::start::Start;
pub(super) use self::stepwise::Settled;
use super::known::Known;
use crate::control::Run;

#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub(super) known: &'a Known,
    pub(super) run: &'a Run<'a>,
}

#[cfg(test)]
mod tests {
    use super::Search;
    use crate::models::graph::known::Known;
    use crate::models::graph::simulate::{Tree, sample, with_run};
    use crate::numeric::sparse::Adjacency;

    #[test]
    fn the_forest_finds_a_hub_with_more_neighbours_than_samples() {
        let star = Tree::star(80, 0.7);
        let known = Known::nothing(80);
        let degree = |seed| {
            let mut sample = sample(&star.draw(60, seed));
            with_run(|run| Search { known: &known, run }.forest(&mut sample))
                .of(0)
                .len()
        };
        assert!((0..5).map(degree).sum::<usize>() > 5 * 72);
    }

    #[test]
    fn the_forest_keeps_to_what_is_known() {
        let mut known = Known::nothing(6);
        known.forced.set((0, 2), true);
        known.forbidden.set((3, 4), true);
        let mut sample = sample(&Tree::chain(6, 0.7).draw(500, 1));
        let forest = with_run(|run| Search { known: &known, run }.forest(&mut sample));
        assert!(forest.has((0, 2)) && !forest.has((3, 4)) && forest.edge_count() == 5);
    }

    #[test]
    fn the_stepwise_search_mends_a_wrong_start() {
        let chain = Tree::chain(12, 0.6);
        let known = Known::nothing(12);
        let wrong = Adjacency::new(12, (0..9).map(|i| (i, i + 3)));
        let mut sample = sample(&chain.draw(1_000, 2));
        let found = with_run(|run| Search { known: &known, run }.first_graph(&mut sample, wrong));
        let found = found.unwrap();
        assert!(chain.graph().pairs().all(|pair| found.has(pair)) && found.edge_count() <= 13);
    }
}
