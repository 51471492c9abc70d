//! The columns that describe the rows, and are no variables: covariates, and other labels.

use std::collections::HashMap;
use std::hash::Hash;

use crate::identifiers::{is_identifier, is_sorted_identifier};

/// A column beside the variables.
#[derive(Clone, Debug, PartialEq)]
pub struct Covariate {
    /// Its name in the table.
    pub name: String,
    /// One for each row.
    pub values: CovariateValues,
}

/// What a [`Covariate`] holds.
#[derive(Clone, Debug, PartialEq)]
pub enum CovariateValues {
    /// With NaN where they are missing.
    Numbers(Vec<f64>),
    /// A number for each distinct label, and `None` where it is missing.
    Levels(Vec<Option<usize>>),
}

impl Covariate {
    /// A categorical one.
    pub fn of_labels<L: Hash + Eq>(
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
            values: CovariateValues::Levels(of_rows.collect()),
        }
    }

    /// One that is categorical if it `is_declared` so, or is an identifier whose values recur. One
    /// that counts the rows stays a number, and so stands for a trend.
    pub fn of_numbers(name: &str, numbers: Vec<f64>, is_declared: bool) -> Self {
        // Adding 0 makes one label of the two zeros.
        let label = |number: &f64| (!number.is_nan()).then(|| (number + 0.0).to_bits());
        let as_labels = Self::of_labels(name, numbers.iter().map(label));
        let identifies = is_identifier(name, &numbers, true, &[]) || is_sorted_identifier(&numbers);
        if is_declared || (identifies && as_labels.has_groups()) {
            return as_labels;
        }
        Self {
            name: name.to_owned(),
            values: CovariateValues::Numbers(numbers),
        }
    }

    /// How many levels occur, if it is categorical.
    pub fn level_count(&self) -> Option<usize> {
        let CovariateValues::Levels(levels) = &self.values else {
            return None;
        };
        let distinct: std::collections::HashSet<_> = levels.iter().flatten().collect();
        Some(distinct.len())
    }

    /// Whether it has two levels or more, with three rows for every two.
    pub fn has_groups(&self) -> bool {
        let CovariateValues::Levels(levels) = &self.values else {
            return false;
        };
        let known = levels.iter().flatten().count();
        (self.level_count()).is_some_and(|count| count >= 2 && 3 * count <= 2 * known)
    }

    pub(crate) fn row_count(&self) -> usize {
        match &self.values {
            CovariateValues::Numbers(numbers) => numbers.len(),
            CovariateValues::Levels(levels) => levels.len(),
        }
    }

    /// The same column in a table of these `rows`.
    pub fn at(&self, rows: &[usize]) -> Self {
        let values = match &self.values {
            CovariateValues::Numbers(all) => {
                CovariateValues::Numbers(rows.iter().map(|&row| all[row]).collect())
            }
            CovariateValues::Levels(all) => {
                CovariateValues::Levels(rows.iter().map(|&row| all[row]).collect())
            }
        };
        Self {
            name: self.name.clone(),
            values,
        }
    }

    /// Whether its levels recur, and the known values of `column` are the same within each.
    pub(crate) fn fixes(&self, column: &[f64]) -> bool {
        let CovariateValues::Levels(levels) = &self.values else {
            return false;
        };
        let mut first = HashMap::new();
        let mut rows = levels.iter().zip(column);
        rows.all(|(level, &value)| {
            level.is_none() || value.is_nan() || *first.entry(level).or_insert(value) == value
        }) && self.has_groups()
    }
}
