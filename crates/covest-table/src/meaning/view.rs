//! A frame's cells by sample and variable, and the numbers that they hold.

use crate::grid::{Cell, Origin};
use crate::layout::frame::Frame;
use crate::notes::quoted;
use crate::number;
use crate::settings::{Content, Decimal};
use crate::table::Values;

/// A frame with its variables in columns, whichever way round the file has them.
pub(super) struct View<'f, 'a> {
    pub(super) frame: &'f Frame<'a>,
    pub(super) is_transposed: bool,
    /// The grid's column for each variable or, transposed, for each sample.
    pub(super) columns: Vec<usize>,
}

impl<'a> View<'_, 'a> {
    pub(super) fn samples(&self) -> usize {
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
    pub(super) fn cell(&self, sample: usize, variable: usize) -> Cell<'a> {
        let (row, column) = self.place(sample, variable);
        self.frame.rows[row].cell(column)
    }

    /// What a sample is called: by the header of its column, or by the first word among the first
    /// three cells of its row. `25%` counts as a word.
    pub(super) fn label(&self, sample: usize) -> &str {
        if self.is_transposed {
            return self.frame.title(self.columns[sample]);
        }
        let row = self.frame.rows[sample];
        let texts = self
            .frame
            .columns
            .iter()
            .take(3)
            .filter_map(|&column| row.cell(column).as_text());
        let mut before_numbers =
            texts.take_while(|text| text.ends_with('%') || text.parse::<f64>().is_err());
        before_numbers.find(|text| !text.is_empty()).unwrap_or("")
    }

    /// Where a cell is, for a message.
    pub(super) fn locate(&self, sample: usize, variable: usize, name: &str) -> String {
        let (row, column) = self.place(sample, variable);
        let line = self.frame.rows[row].line();
        let row = if matches!(self.frame.origin, Origin::Text(_)) {
            format!("line {line} (row {} of the data)", row + 1)
        } else {
            format!("row {line}")
        };
        format!("{row}, column {} ({})", column + 1, quoted(name))
    }
}

/// What one variable's cells turned out to be.
#[derive(Clone, Default)]
pub(super) struct Census {
    pub(super) numbers: usize,
    pub(super) words: usize,
    /// The first sample with a word.
    pub(super) first_word: Option<usize>,
    /// The first sample that is infinite, has the wrong decimal mark, or is missing from a matrix.
    pub(super) first_unusable: Option<usize>,
    /// The first sample with a per cent sign.
    pub(super) first_per_cent: Option<usize>,
}

pub(super) fn is_per_cent(cell: Cell<'_>) -> bool {
    cell.as_text()
        .is_some_and(|text| text.ends_with('%') || text.ends_with("%)"))
}

/// The numbers of some variables, with one column for each.
pub(super) struct Numbers {
    /// NaN where a cell is no number.
    pub(super) real: Values,
    /// The imaginary parts, if there are any.
    pub(super) imaginary: Option<Values>,
    pub(super) census: Vec<Census>,
}

impl Numbers {
    /// Reads the `chosen` variables. `na` are the user's marks for a missing value.
    pub(super) fn read(
        view: &View<'_, '_>,
        chosen: &[usize],
        na: &[String],
        content: Content,
    ) -> Self {
        let full = |value: f64| Values::full(view.samples(), chosen.len(), value);
        let mut real = full(f64::NAN);
        let mut imaginary = None;
        let mut census = vec![Census::default(); chosen.len()];
        let codes = missing_codes(na);
        for sample in 0..view.samples() {
            for (column, (&variable, census)) in chosen.iter().zip(&mut census).enumerate() {
                let cell = view.cell(sample, variable);
                let value = cell.value(view.frame.decimal);
                let is_code =
                    value.is_some_and(|value| value.im == 0.0 && codes.contains(&value.re));
                if is_code || cell.is_missing(na) {
                    if content != Content::Samples {
                        census.first_unusable.get_or_insert(sample);
                    }
                } else if let Some(value) = value {
                    census.numbers += 1;
                    real[(sample, column)] = value.re;
                    if value.im != 0.0 {
                        imaginary.get_or_insert_with(|| full(0.0))[(sample, column)] = value.im;
                    }
                    if is_per_cent(cell) {
                        census.first_per_cent.get_or_insert(sample);
                    }
                    if !value.is_finite() && content != Content::Parameters {
                        census.first_unusable.get_or_insert(sample);
                    }
                } else if cell.is_number() {
                    // It is a number only under the other decimal mark.
                    census.first_unusable.get_or_insert(sample);
                } else {
                    census.words += 1;
                    census.first_word.get_or_insert(sample);
                }
            }
        }
        Self {
            real,
            imaginary,
            census,
        }
    }
}

/// A mark that is a number stands for that number however it is written, in single precision too.
fn missing_codes(na: &[String]) -> Vec<f64> {
    let mut codes = Vec::new();
    for mark in na {
        let code =
            number::parse(mark, Decimal::Point).or_else(|| number::parse(mark, Decimal::Comma));
        if let Some(code) = code.filter(|code| code.im == 0.0) {
            codes.extend([code.re, f64::from(code.re as f32)]);
        }
    }
    codes
}
