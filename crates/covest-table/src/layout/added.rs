//! The columns that a program has added beside the data, as the file or their names show.

use crate::programs::{self, Placeholder};

/// Each list has columns of the grid.
#[derive(Clone, Default)]
pub(crate) struct Added {
    /// Those that the file declares to be an index or a time.
    pub(crate) labels: Vec<usize>,
    /// What a survey tool records about each response.
    pub(crate) bookkeeping: Vec<usize>,
    placeholders: Vec<(usize, Placeholder)>,
}

impl Added {
    /// Those that the names in a `header` show.
    pub(super) fn of(header: &[String]) -> Self {
        Self {
            labels: Vec::new(),
            bookkeeping: programs::of_survey_tool(header),
            placeholders: programs::placeholders(header),
        }
    }

    /// Whether a `column` has a name that a program made up, and of what kind.
    pub(crate) fn placeholder(&self, column: usize) -> Option<Placeholder> {
        let found = self.placeholders.iter().find(|(own, _)| *own == column);
        found.map(|&(_, kind)| kind)
    }
}
