//! A table that is read in blocks: its first pass, and the cleaning that follows from that.

mod recorded;
mod sparse;

use std::sync::Arc;

use anyhow::{Result, anyhow};
use covest::faer::MatRef;
use covest::stream::{Beside, Gaps, Layout, Pass, Role, Source, Tally};
use covest::{Diagnostic, Error};
use covest_table::{
    Cleaning, Covariate, Missing, NotStreamed, Notes, Reducer, Table, Values, tall,
};

pub use self::recorded::Recorded;
pub use self::sparse::Sparse;
use crate::messages::explained;
use crate::request::Request;

/// Where a regression needs complete rows, `graph` drops at most this share of them unasked.
const DROPPED_SHARE: f64 = 0.1;

/// The rows of a job, if they are not in memory.
pub struct Blocks {
    pub(crate) source: Arc<dyn Source>,
    pub(crate) layout: Layout,
    /// The tally of the first pass with that layout.
    pub(crate) first: Tally,
}

/// Whether some work is to go on.
pub type GoOn<'a> = &'a (dyn Fn() -> bool + Sync);

impl Blocks {
    /// `first` is the tally of the [first pass](Pass::first) with this `layout`.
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

    /// Leaves out of `table`, and of the blocks, the columns that are of no use. Its rows are
    /// replaced by a sample.
    pub fn clean_columns(
        &mut self,
        table: &mut Table,
        cleaning: &Cleaning,
        go_on: GoOn<'_>,
        notes: &mut Notes,
    ) -> Result<()> {
        self.take_sample(table, go_on, notes)?;
        let kept = tall::columns(table, &self.first.census().ranges, cleaning, notes)?;
        self.keep(&kept, table, go_on, notes)
    }

    /// Does what `cleaning` says about gaps and, unless it `keeps_columns`, about constants.
    pub fn clean(
        &mut self,
        table: &mut Table,
        request: &Request,
        keeps_columns: bool,
        go_on: GoOn<'_>,
        notes: &mut Notes,
    ) -> Result<()> {
        let cleaning = cleaning(
            request,
            self.layout.beside.iter().any(|own| own.role != Role::Label),
        );
        if keeps_columns {
            self.take_sample(table, go_on, notes)?;
        } else {
            self.clean_columns(table, &cleaning, go_on, notes)?;
        }

        let counts = self.counts();
        let would_keep =
            request.cleaning().keeps_gaps.is_some() || cleaning.missing == Some(Missing::Pairwise);
        let is_regressed =
            cleaning.keeps_gaps.is_none() && (request.is_serial() || !table.covariates.is_empty());
        let most = if cleaning.missing.is_some() {
            0.0
        } else {
            DROPPED_SHARE * counts.rows as f64
        };
        if would_keep && is_regressed && counts.incomplete as f64 > most {
            let complete = notes.spelling.name("missing", "complete");
            return Err(anyhow!(NotStreamed(format!(
                "covariates and time series can be had from blocks only for the complete rows \
                 ({complete} takes those)"
            ))));
        }
        let drops_rows = tall::drops_rows(&counts, &table.names, &cleaning, notes)?;
        let gaps = if drops_rows {
            Gaps::Drop
        } else {
            Gaps::Pairwise
        };
        if counts.incomplete > 0 {
            self.revise(
                Layout {
                    gaps,
                    ..self.layout.clone()
                },
                table,
                go_on,
                notes,
            )?;
        }
        if drops_rows && !keeps_columns {
            let kept =
                tall::varying_columns(table, &self.first.varying(cleaning.assume_centered), notes)?;
            self.keep(&kept, table, go_on, notes)?;
        }
        table.values = Values::default();
        Ok(())
    }

    /// Gives `table` the rows of the sample. A numeric covariate that turns out there to be an
    /// identifier becomes a category.
    fn take_sample(&mut self, table: &mut Table, go_on: GoOn<'_>, notes: &Notes) -> Result<()> {
        let n = table.names.len();
        let sample = self.first.sample(n + self.layout.beside.len());
        let values = (0..n).flat_map(|j| sample.col_as_slice(j)).copied();
        table.values = Values::new(sample.nrows(), n, values.collect());
        table.covariates.clear();
        table.unused_labels.clear();

        let mut layout = self.layout.clone();
        for (own, place) in layout
            .beside
            .iter_mut()
            .zip(n..)
            .filter(|(own, _)| own.role != Role::Label)
        {
            let numbers = sample.col_as_slice(place).to_vec();
            let covariate = Covariate::of_numbers(&own.name, numbers, own.role == Role::Category);
            if covariate.level_count().is_some() {
                own.role = Role::Category;
            }
            table.covariates.push(covariate);
        }
        self.revise(layout, table, go_on, notes)
    }

    /// Keeps the variables at these positions. `table` has lost the others already.
    fn keep(
        &mut self,
        kept: &[usize],
        table: &Table,
        go_on: GoOn<'_>,
        notes: &Notes,
    ) -> Result<()> {
        let variables = kept.iter().map(|&at| self.layout.variables[at]).collect();
        self.revise(
            Layout {
                variables,
                ..self.layout.clone()
            },
            table,
            go_on,
            notes,
        )
    }

    /// Makes the first pass again, if the `layout` is another.
    fn revise(
        &mut self,
        layout: Layout,
        table: &Table,
        go_on: GoOn<'_>,
        notes: &Notes,
    ) -> Result<()> {
        if layout != self.layout {
            let first = self.source.tally(&Pass::first(layout.clone()), go_on);
            self.first = first.map_err(|error| named(error, table, notes))?;
            self.layout = layout;
        }
        Ok(())
    }
}

/// The cleaning of blocks for this `request`. A regression on covariates or on the past takes only
/// complete rows.
pub fn cleaning(request: &Request, has_covariates: bool) -> Cleaning {
    let mut cleaning = request.cleaning();
    if has_covariates || request.is_serial() {
        cleaning.keeps_gaps = None;
    }
    cleaning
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

/// The library's `error`, with the names of the variables of `table`.
pub fn named(error: Error, table: &Table, notes: &Notes) -> anyhow::Error {
    explained(
        &Diagnostic::from(error).with_names(&table.names),
        &notes.spelling,
    )
}

/// A pass, as the readers of blocks take it. Its errors are the library's.
pub struct Summing(pub Pass);

impl Summing {
    /// How many rows of so many `columns` to sum at a time: few enough to stay in the cache, and enough
    /// to cost more than merging their tally.
    fn block_rows(columns: usize) -> usize {
        (80_000 / columns.max(1)).max(1_024)
    }

    /// The tally of any number of `rows`, the first of which has this position.
    pub fn sum_in_blocks(&self, rows: &Values, first_row: usize) -> Result<Tally> {
        let (count, columns) = rows.shape();
        let all = MatRef::from_column_major_slice(rows.as_slice(), count, columns);
        let length = Self::block_rows(columns);
        let block = |first: usize| {
            self.0.tally(
                all.subrows(first, length.min(count - first)),
                first_row + first,
            )
        };
        let mut total = block(0)?;
        for first in (length..count).step_by(length) {
            self.0.merge(&mut total, block(first)?)?;
        }
        total.shrink();
        Ok(total)
    }
}

impl Reducer for Summing {
    type Sum = Tally;

    fn size(&self) -> usize {
        // The products, those of the pairs with gaps, and a copy while they are merged.
        5 * size_of::<f64>() * self.0.width().pow(2)
    }

    fn sum(&self, block: &Values, first_row: usize) -> Result<Tally> {
        let (rows, columns) = block.shape();
        let block = MatRef::from_column_major_slice(block.as_slice(), rows, columns);
        Ok(self.0.tally(block, first_row)?)
    }

    fn merge(&self, earlier: &mut Tally, later: Tally) -> Result<()> {
        Ok(self.0.merge(earlier, later)?)
    }
}

/// The library's error for one of a reader.
pub fn unreadable(error: anyhow::Error) -> Error {
    error
        .downcast()
        .unwrap_or_else(|other| Error::Unreadable(format!("{other:#}")))
}
