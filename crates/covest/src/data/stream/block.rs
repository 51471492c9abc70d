//! Which columns of a source are what, and some consecutive rows of them.

use faer::{Mat, MatRef};

use crate::control::{Error, require};
use crate::numeric::simd::inner_product;

/// How the columns of a source are used.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Layout {
    /// The columns that are variables.
    pub variables: Vec<usize>,
    /// Those that describe the rows.
    pub beside: Vec<Beside>,
    /// What becomes of a row in which some variable is NaN.
    pub gaps: Gaps,
}

/// A column that is no variable.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Beside {
    /// What messages call it.
    pub name: String,
    /// Its position in the source.
    pub column: usize,
    /// What it is.
    pub role: Role,
}

/// What a column beside the variables is. NaN marks a missing value in each.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Role {
    /// A covariate with a linear effect.
    Number,
    /// A covariate in which each distinct value is a level.
    Category,
    /// The same, but it is not adjusted for, and may be worth a warning.
    Label,
}

/// What becomes of an incomplete row.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Gaps {
    /// It is left out.
    Drop,
    /// It counts for the pairs of variables that it has.
    Pairwise,
}

impl Layout {
    /// The places in a block of the columns that have this `role`.
    pub(crate) fn having(&self, role: Role) -> Vec<usize> {
        let places = (self.beside.iter()).zip(self.variables.len()..);
        let wanted = places.filter(|(column, _)| column.role == role);
        wanted.map(|(_, place)| place).collect()
    }

    /// Whether any column is adjusted for.
    pub(crate) fn has_covariates(&self) -> bool {
        self.beside.iter().any(|column| column.role != Role::Label)
    }

    /// The variables of some `rows` of the source, and then the columns beside them.
    pub(super) fn pick(&self, rows: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        let beside = self.beside.iter().map(|column| column.column);
        let columns: Vec<usize> = self.variables.iter().copied().chain(beside).collect();
        let has_all = columns.iter().all(|&column| column < rows.ncols());
        require(
            "a block's columns",
            rows.ncols() as f64,
            has_all,
            "as many as the table has",
        )?;
        let mut picked = Mat::zeros(rows.nrows(), columns.len());
        for (place, &column) in columns.iter().enumerate() {
            picked.col_mut(place).copy_from(rows.col(column));
        }
        Ok(picked)
    }
}

/// Some rows, in order, on their way through a pass.
pub(super) struct Block {
    /// The variables, and then the columns beside them.
    pub(super) values: Mat<f64>,
    /// Each row's position in the table.
    pub(super) positions: Vec<usize>,
    /// Each row's key, by which the sample is drawn.
    pub(super) keys: Vec<u64>,
}

impl Block {
    /// Keeps these `rows`, which are in increasing order.
    pub(super) fn keep(&mut self, rows: &[usize]) {
        if rows.len() < self.positions.len() {
            self.values = rows_of(self.values.as_ref(), rows);
            self.positions = rows.iter().map(|&row| self.positions[row]).collect();
            self.keys = rows.iter().map(|&row| self.keys[row]).collect();
        }
    }
}

/// These `rows` of `values`.
pub(super) fn rows_of(values: MatRef<'_, f64>, rows: &[usize]) -> Mat<f64> {
    Mat::from_fn(rows.len(), values.ncols(), |at, j| values[(rows[at], j)])
}

/// For each row, whether it is known in all these `columns`.
pub(super) fn are_known(values: &Mat<f64>, columns: impl IntoIterator<Item = usize>) -> Vec<bool> {
    let mut are_known = vec![true; values.nrows()];
    // A sum of squares shows a gap far sooner than a look at each value does.
    let columns = columns.into_iter().map(|j| values.col_as_slice(j));
    for column in columns.filter(|column| inner_product(column, column).is_nan()) {
        for (is_known, value) in are_known.iter_mut().zip(column) {
            *is_known &= !value.is_nan();
        }
    }
    are_known
}

/// The level that a value of a category stands for. Adding 0 makes one level of the two zeros.
pub(super) fn level(value: f64) -> u64 {
    (value + 0.0).to_bits()
}

/// Scrambles a number, as the last step of SplitMix64 does (Steele, Lea and Flood, 2014).
#[inline]
pub(super) fn scrambled(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}
