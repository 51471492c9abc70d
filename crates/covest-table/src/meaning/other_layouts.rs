//! Tables whose variables are not their columns of numbers: a long table, or answers given as words.

use std::borrow::Cow;
use std::collections::HashSet;

use anyhow::{Result, bail};

use super::view::View;
use crate::notes::{Notes, listed, quoted};

const MOST_ANSWERS: usize = 11;

/// A view's variables by what they hold, and the names of them all.
pub(super) struct Roles<'v, 'f, 'a> {
    pub(super) view: &'v View<'f, 'a>,
    pub(super) names: &'v [String],
    pub(super) numbers: Vec<usize>,
    pub(super) texts: Vec<usize>,
    pub(super) identifiers: Vec<usize>,
}

impl<'a> Roles<'_, '_, 'a> {
    fn cells(&self, variable: usize) -> impl Iterator<Item = Cow<'a, str>> {
        (0..self.view.samples()).map(move |sample| self.view.cell(sample, variable).shown())
    }

    fn distinct_rows(&self, variables: &[usize]) -> usize {
        let row = |sample| {
            variables.iter().map(|&variable| self.view.cell(sample, variable).shown()).collect::<Vec<_>>()
        };
        (0..self.view.samples()).map(row).collect::<HashSet<_>>().len()
    }

    /// In a long table one column names the variable and one holds its value. The rest name the sample, which recurs.
    pub(super) fn refuse_long(&self) -> Result<()> {
        let (samples, labels) = (self.view.samples(), [&self.texts[..], &self.identifiers].concat());
        if !matches!(self.numbers.len(), 1 | 2) || labels.len() > 6 || samples < 6 {
            return Ok(());
        }
        let Some(&value) = self.numbers.iter().max_by_key(|&&variable| self.distinct_rows(&[variable]))
        else {
            return Ok(());
        };
        // A column that counts the rows tells no sample from another.
        let recurs =
            |variable: &usize| *variable != value && 3 * self.distinct_rows(&[*variable]) <= 2 * samples;
        let keys: Vec<usize> = labels.iter().chain(&self.numbers).copied().filter(recurs).collect();
        if self.numbers.iter().any(|variable| *variable != value && !keys.contains(variable)) {
            return Ok(());
        }
        for &key in
            self.texts.iter().rev().filter(|key| keys.contains(key) && self.distinct_rows(&[**key]) > 1)
        {
            let others: Vec<usize> = keys.iter().copied().filter(|&other| other != key).collect();
            let is_crossed =
                self.distinct_rows(&keys) == samples && 3 * self.distinct_rows(&others) <= 2 * samples;
            if is_crossed
                || (self.numbers.len() == 1 && self.names[value].to_lowercase().starts_with("value"))
            {
                let (key, value) = (quoted(&self.names[key]), quoted(&self.names[value]));
                bail!(
                    "it is a long table, in which {key} names the variable and {value} holds its value; \
                     make it wide, as with pandas' pivot(index=…, columns={key}, values={value}) \
                     or R's pivot_wider, or name the variables with --columns"
                );
            }
        }
        Ok(())
    }

    /// Three or more columns of text that share a few answers are the items of a questionnaire.
    pub(super) fn check_answers(&self, na: &[String], notes: &mut Notes) -> Result<()> {
        let answers = |&variable: &usize| {
            let mut seen = HashSet::new();
            let is_scale =
                self.cells(variable).filter(|cell| !crate::number::is_missing(cell, na)).all(|cell| {
                    seen.insert(cell.to_lowercase());
                    seen.len() <= MOST_ANSWERS
                });
            (is_scale && seen.len() >= 2 && seen.len() < self.view.samples()).then_some((variable, seen))
        };
        let scales: Vec<_> = self.texts.iter().filter_map(answers).collect();
        let items_like = |scale: &HashSet<String>| -> Vec<usize> {
            let shares = |other: &HashSet<String>| {
                2 * other.intersection(scale).count() > other.len().min(scale.len())
            };
            scales.iter().filter(|(_, other)| shares(other)).map(|&(variable, _)| variable).collect()
        };
        let widest = scales
            .iter()
            .take(50)
            .map(|(_, scale)| (items_like(scale), scale.len()))
            .max_by_key(|(items, levels)| (items.len(), *levels));
        let Some((items, levels)) = widest.filter(|(items, _)| items.len() >= 3) else { return Ok(()) };
        let example =
            self.cells(items[0]).find(|cell| !crate::number::is_missing(cell, na)).unwrap_or_default();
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
