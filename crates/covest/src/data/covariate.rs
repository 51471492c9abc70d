//! What is known of each row, beside its variables.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use crate::control::{Cause, Diagnostic, Error, Remedy, Setting};

/// Whole numbers with from 3 to this many distinct values may well be codes.
const MAX_CODES: usize = 20;

/// A value for each row that is no variable of the graph, such as an age, a site or a person. See
/// [`Data::adjusted_for`](crate::Data::adjusted_for).
#[derive(Clone, Debug)]
pub struct Covariate {
    pub(crate) name: String,
    pub(crate) values: Values,
}

#[derive(Clone, Debug)]
pub(crate) enum Values {
    /// NaN marks a gap.
    Numbers(Vec<f64>),
    /// Each row's level.
    Levels(Vec<Option<usize>>),
}

impl Covariate {
    /// One whose effect on each variable is linear. NaN marks a missing value. Messages call it by
    /// its `name`.
    pub fn numeric(name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        Self {
            name: name.to_owned(),
            values: Values::Numbers(values.into_iter().collect()),
        }
    }

    /// One that gives each variable its own mean for each distinct label. `None` is a missing
    /// value.
    pub fn categorical<L: Hash + Eq>(
        name: &str,
        labels: impl IntoIterator<Item = Option<L>>,
    ) -> Self {
        let mut levels = HashMap::new();
        let mut level = |label: L| {
            let next = levels.len();
            *levels.entry(label).or_insert(next)
        };
        let of_rows = labels.into_iter().map(|label| label.map(&mut level));
        Self {
            name: name.to_owned(),
            values: Values::Levels(of_rows.collect()),
        }
    }

    pub(crate) fn row_count(&self) -> usize {
        match &self.values {
            Values::Numbers(numbers) => numbers.len(),
            Values::Levels(levels) => levels.len(),
        }
    }

    pub(crate) fn is_known(&self, row: usize) -> bool {
        match &self.values {
            Values::Numbers(numbers) => !numbers[row].is_nan(),
            Values::Levels(levels) => levels[row].is_some(),
        }
    }

    /// Each row's level, if it is categorical.
    pub(crate) fn levels(&self) -> Option<&[Option<usize>]> {
        match &self.values {
            Values::Numbers(_) => None,
            Values::Levels(levels) => Some(levels),
        }
    }

    /// How many levels occur, if it is categorical.
    pub(crate) fn level_count(&self) -> Option<usize> {
        let distinct: HashSet<&usize> = self.levels()?.iter().flatten().collect();
        Some(distinct.len())
    }

    /// The covariate of a table that has these `rows`.
    pub(crate) fn at(&self, rows: &[usize]) -> Self {
        let values = match &self.values {
            Values::Numbers(all) => Values::Numbers(rows.iter().map(|&row| all[row]).collect()),
            Values::Levels(all) => Values::Levels(rows.iter().map(|&row| all[row]).collect()),
        };
        Self {
            name: self.name.clone(),
            values,
        }
    }

    /// Each of the `covariates`, on these `rows`.
    pub(crate) fn each_at(covariates: &[Self], rows: &[usize]) -> Vec<Self> {
        covariates.iter().map(|all| all.at(rows)).collect()
    }

    /// Says that it was adjusted for, with so many `levels` if it is categorical, and warns if it
    /// perhaps should have been.
    pub(super) fn diagnostics(&self, levels: Option<usize>) -> Vec<Diagnostic> {
        let covariate = self.name.clone();
        let mut found = vec![Diagnostic::new(Cause::Adjusted { covariate, levels }, &[])];
        if self.looks_like_code() {
            let cause = Cause::CodedCovariate(self.name.clone());
            found.push(Diagnostic::new(cause, &[Remedy::Use(Setting::CATEGORICAL)]));
        }
        found
    }

    /// Whether it is numeric, and has a few whole values that each recur. With only two values, a
    /// number and a category are the same.
    fn looks_like_code(&self) -> bool {
        let Values::Numbers(numbers) = &self.values else {
            return false;
        };
        let known = || numbers.iter().filter(|number| !number.is_nan());
        let distinct: HashSet<i64> = known().map(|&number| number as i64).collect();
        known().all(|number| number.fract() == 0.0)
            && (3..=MAX_CODES).contains(&distinct.len())
            && known().count() >= 3 * distinct.len()
    }
}

/// Refuses the values of a numeric covariate, if any is too large to compute with.
pub(super) fn check_numbers(numbers: &[f64]) -> Result<(), Error> {
    if numbers.iter().any(|number| number.abs() > 1e70) {
        return Err(Error::Unsupported(
            "a numeric covariate must be finite, and at most 1e70 in size",
        ));
    }
    Ok(())
}
