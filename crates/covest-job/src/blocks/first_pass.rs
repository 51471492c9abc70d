//! A source of blocks, with what its first pass found.

use std::sync::Arc;

use covest::stream::{Beside, Gaps, Layout, Role, Source, Tally};
use covest_table::{Cleaning, Missing, Table, tall};

/// The rows of a job, if they are not in memory.
pub struct Blocks {
    pub(crate) source: Arc<dyn Source>,
    pub(crate) layout: Layout,
    /// The tally of the first pass with that layout.
    pub(crate) first: Tally,
}

impl Blocks {
    /// `first` is the tally of the [first pass](covest::stream::Pass::first) with this `layout`.
    pub fn new(source: Arc<dyn Source>, layout: Layout, first: Tally) -> Self {
        Self {
            source,
            layout,
            first,
        }
    }

    /// The layout of a source with the variables of `table`, then its covariates, and then its
    /// labels. Gaps are treated as a few of them would be.
    pub fn layout(table: &Table, cleaning: &Cleaning) -> Layout {
        let n = table.names.len();
        let covariates = table
            .covariates
            .iter()
            .map(|column| match column.level_count() {
                Some(_) => (column, Role::Category),
                None => (column, Role::Number),
            });
        let labels = table
            .unused_labels
            .iter()
            .map(|column| (column, Role::Label));
        let beside = covariates.chain(labels).zip(n..);
        Layout {
            variables: (0..n).collect(),
            beside: beside
                .map(|((own, role), column)| Beside {
                    name: own.name.clone(),
                    column,
                    role,
                })
                .collect(),
            gaps: expected_gaps(n, cleaning),
        }
    }

    /// The number of rows, and for each variable the number of its gaps.
    pub fn counts(&self) -> tall::Counts<'_> {
        let census = self.first.census();
        tall::Counts {
            rows: self.first.rows(),
            incomplete: census.incomplete,
            gaps: &census.gaps,
        }
    }

    /// Whether some rows with gaps are kept.
    pub(crate) fn has_gaps(&self) -> bool {
        self.layout.gaps == Gaps::Pairwise && self.counts().incomplete > 0
    }
}

/// What becomes of a few incomplete rows, among so many `variables`.
fn expected_gaps(variables: usize, cleaning: &Cleaning) -> Gaps {
    match cleaning.missing {
        Some(Missing::Pairwise | Missing::Em) => Gaps::Pairwise,
        None if cleaning
            .keeps_gaps
            .is_some_and(|keeps| keeps(variables, 0.0)) =>
        {
            Gaps::Pairwise
        }
        Some(Missing::Complete) | None => Gaps::Drop,
    }
}
