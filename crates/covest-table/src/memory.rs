//! Tables that a binding hands over. Their cells are numbers already, so only the last step is
//! left.

use anyhow::{Result, bail, ensure};

use crate::covariates::{Covariate, CovariateValues};
use crate::known::KnownEdges;
use crate::notes::{Notes, quoted};
use crate::settings::{Cleaning, Format};
use crate::table::{Table, Values};
use crate::{align, clean, grouping, tall};

/// Numbers, with NaN where they are missing, and any names that they came with.
#[derive(Default)]
pub struct Array {
    /// The numbers.
    pub values: Values,
    /// One for each column.
    pub names: Option<Vec<String>>,
    /// One for each row.
    pub row_names: Option<Vec<String>>,
}

/// How the samples fall into groups.
pub enum Labels {
    /// By a label for each.
    Given {
        /// `None` where it is missing.
        labels: Vec<Option<String>>,
        /// The groups, if they have an order of their own.
        levels: Vec<String>,
    },
    /// So many consecutive samples each.
    Window(usize),
}

/// The columns that are no variables.
#[derive(Default)]
pub struct Beside {
    /// Those to adjust for.
    pub covariates: Vec<Covariate>,
    /// The one that says which rows are of one person.
    pub persons: Option<Covariate>,
    /// Those that were left out.
    pub unused_labels: Vec<Covariate>,
}

impl Beside {
    fn check(&self, rows: usize) -> Result<()> {
        for covariate in self
            .covariates
            .iter()
            .chain(&self.persons)
            .chain(&self.unused_labels)
        {
            let name = quoted(&covariate.name);
            let count = covariate.row_count();
            ensure!(
                count == rows,
                "{name} has {count} values, and the data have {rows} rows"
            );
            if let CovariateValues::Numbers(numbers) = &covariate.values
                && let Some(row) = numbers.iter().position(|number| number.is_infinite())
            {
                bail!("row {} of column {name} is infinite", row + 1);
            }
        }
        Ok(())
    }
}

impl Array {
    fn into_table(self, notes: &mut Notes) -> Result<Table> {
        let (rows, columns) = self.values.shape();
        ensure!(rows > 0 && columns > 0, "it has no numbers");
        let mut table = tall::without_rows(self.names, columns, notes);
        table.values = self.values;
        table.labels = self.row_names.into_iter().collect();
        Ok(table)
    }

    /// As samples. Constant columns are left out, unless it `keeps_columns`.
    pub fn samples(
        self,
        labels: Option<Labels>,
        beside: Beside,
        cleaning: Cleaning,
        keeps_columns: bool,
        notes: &mut Notes,
    ) -> Result<Table> {
        let mut table = Self {
            row_names: None,
            ..self
        }
        .into_table(notes)?;
        let (rows, columns) = table.values.shape();
        refuse(&table, f64::is_infinite, "infinite")?;
        beside.check(rows)?;
        table.covariates = beside.covariates;
        table.persons = beside.persons;
        table.unused_labels = beside.unused_labels;
        table.unused_labels.retain(Covariate::has_groups);
        let mut samples: Vec<usize> = (0..rows).collect();
        match labels {
            Some(Labels::Given { labels, levels }) => {
                let by = notes.spelling.name("by", "");
                ensure!(
                    labels.len() == rows,
                    "{by} has {} values, and the data have {rows} rows",
                    labels.len()
                );
                table.group_names = levels;
                let label = |sample: usize| labels[sample].as_deref().map(Into::into);
                grouping::by_labels(label, "group", &mut samples, &mut table, notes)?;
            }
            Some(Labels::Window(length)) => {
                grouping::by_window(length, &samples, &mut table, notes)?
            }
            None => {}
        }
        table.keep(&samples, &(0..columns).collect::<Vec<_>>());
        if keeps_columns {
            clean::rows(&mut table, &cleaning, notes)?;
            Ok(table)
        } else {
            clean::samples(table, &cleaning, notes)
        }
    }

    /// As a covariance or correlation matrix.
    pub fn matrix(self, keeps_columns: bool, notes: &mut Notes) -> Result<Table> {
        let table = self.into_table(notes)?;
        refuse(&table, |value| !value.is_finite(), "missing or infinite")?;
        clean::matrix(table, &Format::default(), keeps_columns, notes)
    }

    /// As one value for each variable of `data`.
    pub fn variable_values(self, data: &Table, notes: &mut Notes) -> Result<Vec<f64>> {
        align::variable_values(&self.into_table(notes)?, data, notes)
    }

    /// As a square matrix with 1 for an edge, 0 for none, and NaN elsewhere. One triangle is
    /// enough, and the diagonal is ignored.
    pub fn known_edges(self, data: &Table, notes: &mut Notes) -> Result<KnownEdges> {
        let marks = self.pair_values(data, notes)?;
        let mut known = KnownEdges::default();
        for j in 0..data.names.len() {
            for i in 0..j {
                for mark in [marks[(i, j)], marks[(j, i)]] {
                    if mark.is_nan() {
                        continue;
                    }
                    ensure!(
                        mark == 0.0 || mark == 1.0,
                        "it must hold 1 for an edge, 0 for none, or a missing value"
                    );
                    known.mark(i, j, mark == 1.0, &data.names)?;
                }
            }
        }
        Ok(known)
    }

    /// As a value for each pair of variables of `data`.
    pub fn pair_values(self, data: &Table, notes: &mut Notes) -> Result<Values> {
        align::pair_values(&self.into_table(notes)?, data, notes)
    }
}

/// Refuses the first value that `is_bad`. The library would find it too, but would count its row
/// from 0, and among the rows that are kept.
fn refuse(table: &Table, is_bad: fn(f64) -> bool, fault: &str) -> Result<()> {
    let Some(at) = table
        .values
        .as_slice()
        .iter()
        .position(|&value| is_bad(value))
    else {
        return Ok(());
    };
    let rows = table.values.shape().0;
    bail!(
        "row {} of column {} is {fault}",
        at % rows + 1,
        quoted(&table.names[at / rows])
    )
}
