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
        if self.is_transposed { self.columns.len() } else { self.frame.rows.len() }
    }

    /// The frame's row and the grid's column.
    #[inline]
    pub(super) fn place(&self, sample: usize, variable: usize) -> (usize, usize) {
        if self.is_transposed { (variable, self.columns[sample]) } else { (sample, self.columns[variable]) }
    }

    #[inline]
    pub(super) fn cell(&self, sample: usize, variable: usize) -> Cell<'a> {
        let (row, column) = self.place(sample, variable);
        self.frame.rows[row].cell(column)
    }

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
    /// The first sample with a word, the first whose number cannot be used, and the first with a per cent sign.
    pub(super) first_word: Option<usize>,
    pub(super) first_unusable: Option<usize>,
    pub(super) first_per_cent: Option<usize>,
}

pub(super) fn is_per_cent(cell: Cell<'_>) -> bool {
    cell.as_text().is_some_and(|text| text.ends_with('%') || text.ends_with("%)"))
}

/// The real parts of the `chosen` variables, their imaginary parts if there are any, and each one's census.
pub(super) fn read_numbers(
    view: &View<'_, '_>,
    chosen: &[usize],
    na: &[String],
    content: Content,
) -> (Values, Option<Values>, Vec<Census>) {
    let (mut values, mut imaginary) = (Values::full(view.samples(), chosen.len(), f64::NAN), None);
    let mut census = vec![Census::default(); chosen.len()];
    // A mark that is a number stands for that number however it is written, in single precision too.
    let codes = na.iter().filter_map(|mark| {
        number::parse(mark, Decimal::Point).or_else(|| number::parse(mark, Decimal::Comma))
    });
    let codes: Vec<f64> =
        codes.filter(|code| code.im == 0.0).flat_map(|code| [code.re, f64::from(code.re as f32)]).collect();
    for sample in 0..view.samples() {
        for (at, (&variable, census)) in chosen.iter().zip(&mut census).enumerate() {
            let cell = view.cell(sample, variable);
            let value = cell.value(view.frame.decimal);
            let is_usable = if cell.is_missing(na)
                || value.is_some_and(|value| value.im == 0.0 && codes.contains(&value.re))
            {
                content == Content::Samples
            } else if let Some(value) = value {
                (values[(sample, at)], census.numbers) = (value.re, census.numbers + 1);
                if value.im != 0.0 {
                    imaginary.get_or_insert_with(|| Values::full(view.samples(), chosen.len(), 0.0))
                        [(sample, at)] = value.im;
                }
                if is_per_cent(cell) {
                    census.first_per_cent.get_or_insert(sample);
                }
                value.is_finite() || content == Content::Parameters
            } else if cell.is_number() {
                false
            } else {
                (census.words, census.first_word) = (census.words + 1, census.first_word.or(Some(sample)));
                true
            };
            if !is_usable {
                census.first_unusable.get_or_insert(sample);
            }
        }
    }
    (values, imaginary, census)
}
