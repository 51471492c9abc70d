//! Decides from the first pass which columns and rows are used, and makes it again if that changes.

use anyhow::{Result, anyhow};
use covest::stream::{Gaps, Layout, Pass, Role};
use covest::{Diagnostic, Error};
use covest_table::{Cleaning, Covariate, Missing, NotStreamed, Notes, Table, Values, tall};

use super::first_pass::Blocks;
use super::summing::GoOn;
use crate::messages::{explained, spelt};
use crate::request::Request;

/// Where a regression needs complete rows, `graph` drops at most this share of them unasked.
const DROPPED_SHARE: f64 = 0.1;

impl Blocks {
    /// Leaves out of `table`, and of the blocks, the columns that are of no use. Its rows are
    /// replaced by a sample.
    pub fn clean_columns(
        &mut self,
        table: &mut Table,
        cleaning: &Cleaning,
        go_on: GoOn<'_>,
        notes: &mut Notes,
    ) -> Result<()> {
        self.take_covariates(table, go_on, notes)?;
        self.first.shrink();
        let n = table.names.len();
        let values: Vec<f64> = (0..n).flat_map(|j| self.first.sample(j)).copied().collect();
        table.values = Values::new(values.len() / n, n, values);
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
            self.take_covariates(table, go_on, notes)?;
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
            let remedy = match counts.rows - counts.incomplete {
                0 | 1 => ", and those are too few".to_owned(),
                _ => format!(" ({complete} takes those)"),
            };
            return Err(anyhow!(NotStreamed(format!(
                "covariates and time series can be had from blocks only for the complete rows\
                 {remedy}"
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

    /// Gives `table` the covariates of the sample. A numeric one that turns out there to be an
    /// identifier becomes a category.
    fn take_covariates(&mut self, table: &mut Table, go_on: GoOn<'_>, notes: &Notes) -> Result<()> {
        let n = table.names.len();
        self.first.shrink();
        table.covariates.clear();
        table.unused_labels.clear();

        let mut layout = self.layout.clone();
        for (own, place) in layout
            .beside
            .iter_mut()
            .zip(n..)
            .filter(|(own, _)| own.role != Role::Label)
        {
            let numbers = self.first.sample(place).to_vec();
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
    cleaning.not_streamed = &[Missing::Em];
    if has_covariates || request.is_serial() {
        cleaning.keeps_gaps = None;
        cleaning.not_streamed = &[Missing::Em, Missing::Pairwise];
    }
    cleaning
}

/// The library's `error`, with the names of the variables of `table`.
pub fn named(error: Error, table: &Table, notes: &Notes) -> anyhow::Error {
    let diagnostic = Diagnostic::from(error).with_names(&table.names);
    explained(&diagnostic, spelt(&diagnostic, &notes.spelling))
}
