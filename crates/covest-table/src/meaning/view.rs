//! A frame's cells by sample and variable.

use crate::cell::Cell;
use crate::grid::Origin;
use crate::layout::frame::Frame;
use crate::notes::quoted;

/// A frame with its variables in columns, whichever way round the file has them.
pub(crate) struct View<'f, 'a> {
    pub(crate) frame: &'f Frame<'a>,
    pub(super) is_transposed: bool,
    /// The grid's column for each variable or, transposed, for each sample.
    pub(super) columns: Vec<usize>,
}

impl<'f, 'a> View<'f, 'a> {
    /// A sample in each row, and a variable in each column.
    pub(crate) fn of_rows(frame: &'f Frame<'a>) -> Self {
        Self {
            frame,
            is_transposed: false,
            columns: frame.columns.clone(),
        }
    }

    pub(crate) fn samples(&self) -> usize {
        if self.is_transposed {
            self.columns.len()
        } else {
            self.frame.rows.len()
        }
    }

    /// The frame's row and the grid's column.
    #[inline]
    pub(super) fn place(&self, sample: usize, variable: usize) -> (usize, usize) {
        if self.is_transposed {
            (variable, self.columns[sample])
        } else {
            (sample, self.columns[variable])
        }
    }

    #[inline]
    pub(crate) fn cell(&self, sample: usize, variable: usize) -> Cell<'a> {
        let (row, column) = self.place(sample, variable);
        self.frame.rows[row].cell(column)
    }

    /// What a sample is called: by the header of its column, or by the label of its row.
    pub(crate) fn label(&self, sample: usize) -> &str {
        if self.is_transposed {
            return self.frame.title(self.columns[sample]);
        }
        self.frame.label(self.frame.rows[sample])
    }

    /// Where a cell is, for a message.
    pub(super) fn locate(&self, sample: usize, variable: usize, name: &str) -> String {
        let (row, column) = self.place(sample, variable);
        let line = self.frame.rows[row].line();
        let row = match (self.frame.origin, self.frame.file(row)) {
            (Origin::Text(_), None) => format!(
                "line {line} (row {} of the data)",
                self.frame.ordinal(row) + 1
            ),
            (Origin::Text(_), Some(file)) => format!("{file}, line {line}"),
            (_, None) => format!("row {line}"),
            (_, Some(file)) => format!("{file}, row {line}"),
        };
        format!("{row}, column {} ({})", column + 1, quoted(name))
    }
}
