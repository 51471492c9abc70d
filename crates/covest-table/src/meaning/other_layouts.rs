//! Tables whose variables are not their columns of numbers: a long table, or answers given as
//! words.

use std::borrow::Cow;
use std::collections::HashSet;

use anyhow::{Result, bail};

use super::view::View;
use crate::notes::{Notes, listed, quoted};
use crate::number::is_missing;

/// A scale has at most so many answers, as that from 0 to 10 does.
const MAX_ANSWERS: usize = 11;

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

    /// A column's different answers, if they are few enough for a scale, and some recur.
    fn scale(&self, variable: usize, na: &[String]) -> Option<HashSet<String>> {
        let mut answers = HashSet::new();
        for cell in self.cells(variable).filter(|cell| !is_missing(cell, na)) {
            answers.insert(cell.to_lowercase());
            if answers.len() > MAX_ANSWERS {
                return None;
            }
        }
        (2..self.view.samples())
            .contains(&answers.len())
            .then_some(answers)
    }

    /// Three or more columns of text that share a few answers are the items of a questionnaire.
    pub(super) fn check_answers(&self, na: &[String], notes: &mut Notes) -> Result<()> {
        let with_scale = |&variable: &usize| Some((variable, self.scale(variable, na)?));
        let scales: Vec<(usize, HashSet<String>)> =
            self.texts.iter().filter_map(with_scale).collect();
        // The columns that have most of their answers in common with a scale.
        let items_of = |scale: &HashSet<String>| -> Vec<usize> {
            let is_alike = |other: &HashSet<String>| {
                2 * other.intersection(scale).count() > other.len().min(scale.len())
            };
            scales
                .iter()
                .filter(|(_, other)| is_alike(other))
                .map(|&(variable, _)| variable)
                .collect()
        };
        let batteries = scales
            .iter()
            .take(50)
            .map(|(_, scale)| (items_of(scale), scale.len()));
        let largest = batteries.max_by_key(|(items, levels)| (items.len(), *levels));
        let Some((items, levels)) = largest.filter(|(items, _)| items.len() >= 3) else {
            return Ok(());
        };

        let example = self
            .cells(items[0])
            .find(|cell| !is_missing(cell, na))
            .unwrap_or_default();
        let cause = format!(
            "{} hold answers as words, such as {}; export or recode them as numbers",
            listed(items.iter().map(|&variable| &self.names[variable])),
            quoted(&example)
        );
        // Columns of yes and no often stand beside a table's real variables.
        if items.len() > self.numbers.len() && (levels > 2 || self.numbers.len() < 3) {
            bail!("{cause}, or go on without them by --columns or --drop");
        } else if levels > 2 {
            notes.warn(format!("{cause} to use them"));
        }
        Ok(())
    }
}
