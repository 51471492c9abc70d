//! A table of numbers, with its names.

use std::ops::{Index, IndexMut};

use crate::covariates::Covariate;

/// Numbers, with NaN where they are missing.
pub struct Table {
    /// One for each column, all distinct.
    pub names: Vec<String>,
    /// The numbers, or their real parts.
    pub values: Values,
    /// Their imaginary parts, if any is not 0.
    pub imaginary: Option<Values>,
    /// If the samples were grouped, the groups' names in order of first appearance.
    pub group_names: Vec<String>,
    /// Each sample's position in `group_names`.
    pub groups: Vec<usize>,
    /// The columns to adjust for.
    pub covariates: Vec<Covariate>,
    /// The column that says which rows are of one person.
    pub persons: Option<Covariate>,
    /// The columns that were left out, and put the rows into groups.
    pub unused_labels: Vec<Covariate>,
    /// Whether the names were given, and not made up.
    pub is_named: bool,
    /// Each column of words beside a matrix or a list of parameters.
    pub(crate) labels: Vec<Vec<String>>,
    /// How many columns of numbers there were before any was left out.
    pub(crate) numeric_columns: usize,
    /// Where each column was among those.
    pub(crate) positions: Vec<usize>,
}

impl Table {
    pub(crate) fn new(names: Vec<String>, values: Values) -> Self {
        let numeric_columns = names.len();
        let positions = (0..names.len()).collect();
        Self {
            names,
            values,
            imaginary: None,
            group_names: Vec::new(),
            groups: Vec::new(),
            covariates: Vec::new(),
            persons: None,
            unused_labels: Vec::new(),
            is_named: true,
            labels: Vec::new(),
            numeric_columns,
            positions,
        }
    }

    /// Whether any value is missing.
    pub fn has_gaps(&self) -> bool {
        self.values.as_slice().iter().any(|value| value.is_nan())
    }

    /// Keeps these rows and columns, in this order.
    pub(crate) fn keep(&mut self, rows: &[usize], columns: &[usize]) {
        if rows.iter().copied().eq(0..self.values.rows)
            && columns.iter().copied().eq(0..self.names.len())
        {
            return;
        }
        for part in self.imaginary.iter_mut().chain([&mut self.values]) {
            *part = part.select(rows, columns);
        }
        // What was left out may have been all that was complex.
        self.imaginary
            .take_if(|parts| parts.as_slice().iter().all(|&part| part == 0.0));
        for labels in &mut self.labels {
            *labels = rows.iter().map(|&i| labels[i].clone()).collect();
        }
        let beside = self.covariates.iter_mut().chain(&mut self.persons);
        for covariate in beside.chain(&mut self.unused_labels) {
            *covariate = covariate.at(rows);
        }
        self.groups = rows
            .iter()
            .filter_map(|&i| self.groups.get(i).copied())
            .collect();
        self.names = columns.iter().map(|&j| self.names[j].clone()).collect();
        self.positions = columns.iter().map(|&j| self.positions[j]).collect();
    }
}

/// A matrix, indexed by row and column.
#[derive(Debug, Default, PartialEq)]
pub struct Values {
    rows: usize,
    columns: usize,
    by_columns: Vec<f64>,
}

impl Values {
    /// # Panics
    /// Unless there is a value for each row of each column.
    pub fn new(rows: usize, columns: usize, by_columns: Vec<f64>) -> Self {
        assert_eq!(by_columns.len(), rows * columns);
        Self {
            rows,
            columns,
            by_columns,
        }
    }

    pub(crate) fn full(rows: usize, columns: usize, value: f64) -> Self {
        Self {
            rows,
            columns,
            by_columns: vec![value; rows * columns],
        }
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    /// One column after another.
    pub fn as_slice(&self) -> &[f64] {
        &self.by_columns
    }

    /// The entries of one column.
    pub fn column(&self, column: usize) -> &[f64] {
        &self.by_columns[column * self.rows..][..self.rows]
    }

    pub(crate) fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut self.by_columns[column * self.rows..][..self.rows]
    }

    pub(crate) fn select(&self, rows: &[usize], columns: &[usize]) -> Self {
        let mut by_columns = Vec::with_capacity(rows.len() * columns.len());
        for &j in columns {
            by_columns.extend(rows.iter().map(|&i| self[(i, j)]));
        }
        Self {
            rows: rows.len(),
            columns: columns.len(),
            by_columns,
        }
    }
}

impl Index<(usize, usize)> for Values {
    type Output = f64;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.by_columns[column * self.rows + row]
    }
}

impl IndexMut<(usize, usize)> for Values {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.by_columns[column * self.rows + row]
    }
}
