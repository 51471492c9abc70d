//! Tables whose variables are not their columns of numbers: a long table, or answers given as
//! words.

use std::borrow::Cow;
use std::collections::HashSet;

use anyhow::{Result, bail};

use super::view::View;
use crate::answers::{self, Battery, Item};
use crate::notes::{Notes, listed, quoted};

/// A view's variables by what they hold, and the names of them all.
pub(super) struct Columns<'v, 'f, 'a> {
    pub(super) view: &'v View<'f, 'a>,
    pub(super) names: &'v [String],
    pub(super) numbers: Vec<usize>,
    pub(super) texts: Vec<usize>,
    pub(super) identifiers: Vec<usize>,
}

impl<'a> Columns<'_, '_, 'a> {
    fn cells(&self, variable: usize) -> impl Iterator<Item = Cow<'a, str>> {
        (0..self.view.samples()).map(move |sample| self.view.cell(sample, variable).shown())
    }

    /// How many different rows these variables have together.
    fn distinct_rows(&self, variables: &[usize]) -> usize {
        let row = |sample| {
            variables
                .iter()
                .map(|&variable| self.view.cell(sample, variable).shown())
                .collect::<Vec<_>>()
        };
        (0..self.view.samples())
            .map(row)
            .collect::<HashSet<_>>()
            .len()
    }

    /// Whether these variables have at most two different rows in three.
    fn recur(&self, variables: &[usize]) -> bool {
        3 * self.distinct_rows(variables) <= 2 * self.view.samples()
    }

    /// In a long table one column names the variable, and one holds its value. The others name the
    /// sample, and so recur.
    pub(super) fn refuse_long(&self) -> Result<()> {
        let samples = self.view.samples();
        let labels = [&self.texts[..], &self.identifiers].concat();
        if self.numbers.len() > 2 || labels.len() > 6 || samples < 6 {
            return Ok(());
        }
        let most_varied = self
            .numbers
            .iter()
            .max_by_key(|&&variable| self.distinct_rows(&[variable]));
        let Some(&value) = most_varied else {
            return Ok(());
        };

        // The keys are the other columns that recur. A second column of numbers must be one.
        let mut keys = [&labels[..], &self.numbers].concat();
        keys.retain(|&variable| variable != value && self.recur(&[variable]));
        if self
            .numbers
            .iter()
            .any(|variable| *variable != value && !keys.contains(variable))
        {
            return Ok(());
        }
        let is_named_value =
            self.numbers.len() == 1 && self.names[value].to_lowercase().starts_with("value");
        for &key in self.texts.iter().rev() {
            if !keys.contains(&key) || self.distinct_rows(&[key]) < 2 {
                continue;
            }
            // This key names the variable if the rows are told apart with it, and not without it.
            let others: Vec<usize> = keys.iter().copied().filter(|&other| other != key).collect();
            let is_crossed = self.distinct_rows(&keys) == samples && self.recur(&others);
            if is_crossed || is_named_value {
                let key = quoted(&self.names[key]);
                let value = quoted(&self.names[value]);
                bail!(
                    "it is a long table, in which {key} names the variable and {value} holds \
                       its value; make it wide, as with pandas' pivot(index=…, columns={key}, \
                       values={value}) or R's pivot_wider, or name the variables with --columns"
                );
            }
        }
        Ok(())
    }

    /// Three or more columns of text that share a few answers are the items of a questionnaire. So
    /// are two, in a table without a variable.
    pub(super) fn check_answers(&self, na: &[String], notes: &mut Notes) -> Result<()> {
        let item = |&variable: &usize| Item::new(variable, self.cells(variable), na);
        let mut batteries = Battery::all_of(self.texts.iter().filter_map(item).collect());
        let fewest = if self.numbers.is_empty() { 2 } else { 3 };
        batteries.retain(|battery| battery.columns.len() >= fewest);
        if batteries.is_empty() {
            return Ok(());
        }

        let items = || batteries.iter().flat_map(|battery| &battery.columns);
        let cause = format!(
            "{} hold answers as words; {}",
            listed(items().map(|&variable| &self.names[variable])),
            answers::advice(&batteries)
        );
        // Columns of yes and no often stand beside a table's real variables.
        let are_flags = batteries.iter().all(Battery::has_two_answers);
        let is_most = batteries[0].columns.len() > self.numbers.len();
        if is_most && (!are_flags || self.numbers.len() < 3) {
            bail!("{cause}; or go on without them by --columns or --drop");
        } else if is_most || !are_flags {
            notes.warn(cause);
        }
        Ok(())
    }
}
