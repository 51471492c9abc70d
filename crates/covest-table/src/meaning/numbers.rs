//! The numbers in the cells of a view, and a census of what else they hold.

use num_complex::Complex64;

use super::view::View;
use crate::cell::Cell;
use crate::grid::typed_numbers;
use crate::number;
use crate::scale::{Scale, folded};
use crate::settings::{Content, Decimal};
use crate::table::Values;

/// What one variable's cells turned out to be.
#[derive(Clone, Default)]
pub(crate) struct Census {
    /// Those that are unusable count too.
    pub(super) numbers: usize,
    pub(super) words: usize,
    /// The first sample with a word.
    pub(super) first_word: Option<usize>,
    /// The first sample that is infinite, has the wrong decimal mark, or is missing from a matrix.
    pub(super) first_unusable: Option<usize>,
    /// The first sample with a per cent sign.
    pub(super) first_per_cent: Option<usize>,
    /// The first sample with any other number but 0.
    first_plain: Option<usize>,
    /// The first sample with an answer of a scale. If there is one, a number that is no such answer
    /// is unusable.
    pub(super) first_answer: Option<usize>,
}

impl Census {
    /// Adds the counts of `other` samples.
    pub(crate) fn add_counts(&mut self, other: &Self) {
        self.numbers += other.numbers;
        self.words += other.words;
    }

    /// Adds the census of some `later` samples. Gives those of them that are the first of their kind.
    pub(crate) fn add(&mut self, later: &Self) -> Vec<usize> {
        self.add_counts(later);
        let mut firsts = Vec::new();
        for (own, later) in [
            (&mut self.first_word, later.first_word),
            (&mut self.first_unusable, later.first_unusable),
            (&mut self.first_per_cent, later.first_per_cent),
            (&mut self.first_plain, later.first_plain),
            (&mut self.first_answer, later.first_answer),
        ] {
            if own.is_none() {
                *own = later;
                firsts.extend(later);
            }
        }
        firsts
    }

    /// Counts a sample with a `value` that has no per cent sign.
    #[inline]
    fn count_plain(&mut self, sample: usize, value: f64) {
        self.numbers += 1;
        if self.first_plain.is_none() && value != 0.0 {
            self.first_plain = Some(sample);
        }
    }
}

pub(super) fn is_per_cent(cell: Cell<'_>) -> bool {
    cell.as_text()
        .is_some_and(|text| text.ends_with('%') || text.ends_with("%)"))
}

/// The numbers of some variables, with one column for each.
pub(crate) struct Numbers {
    /// NaN where a cell is no number.
    pub(crate) real: Values,
    /// The imaginary parts, if there are any.
    pub(crate) imaginary: Option<Values>,
    pub(crate) census: Vec<Census>,
}

/// The user's marks for a missing value, as text and as numbers.
struct Marks<'a> {
    texts: &'a [String],
    codes: Vec<f64>,
}

impl Numbers {
    /// Reads the `chosen` variables. `na` are the user's marks for a missing value, and `scales`
    /// those of any answers in words.
    pub(crate) fn read(
        view: &View<'_, '_>,
        chosen: &[usize],
        na: &[String],
        scales: &[Scale],
        content: Content,
    ) -> Self {
        /// So many samples are read together, so that their cells stay in the cache.
        const BAND: usize = 128;

        let count = view.samples();
        let mut numbers = Self {
            real: Values::full(count, chosen.len(), f64::NAN),
            imaginary: None,
            census: vec![Census::default(); chosen.len()],
        };
        let marks = Marks {
            texts: na,
            codes: missing_codes(na),
        };
        let mut by_cell: Vec<usize> = (0..chosen.len()).collect();
        by_cell.retain(|&column| !numbers.copy_typed(view, chosen[column], column, &marks));
        by_cell.retain(|&column| {
            let scale = scale_of(view, chosen[column], scales);
            if let Some(scale) = scale {
                numbers.read_answers(view, chosen[column], column, scale, na);
            }
            scale.is_none()
        });
        for first in (0..count).step_by(BAND) {
            for &column in &by_cell {
                for sample in first..count.min(first + BAND) {
                    let (row, in_grid) = view.place(sample, chosen[column]);
                    match view.frame.rows[row].plain_number(in_grid, view.frame.decimal) {
                        Some(value) if !marks.codes.contains(&value) => {
                            numbers.real[(sample, column)] = value;
                            numbers.census[column].count_plain(sample, value);
                        }
                        _ => numbers.read_cell(
                            view,
                            (sample, chosen[column]),
                            column,
                            &marks,
                            content,
                        ),
                    }
                }
            }
        }
        numbers
    }

    /// Copies a `variable` into a `column` whole, and says so, if the file has it as finite numbers
    /// and gaps.
    fn copy_typed(
        &mut self,
        view: &View<'_, '_>,
        variable: usize,
        column: usize,
        marks: &Marks<'_>,
    ) -> bool {
        if view.is_transposed || !marks.codes.is_empty() {
            return false;
        }
        let Some(typed) = typed_numbers(&view.frame.rows, view.columns[variable]) else {
            return false;
        };
        let finite = typed
            .iter()
            .filter(|value| value.abs() < f64::INFINITY)
            .count();
        if finite < typed.len() && typed.iter().any(|value| value.is_infinite()) {
            return false;
        }
        self.real.column_mut(column).copy_from_slice(typed);
        self.census[column].numbers = finite;
        self.census[column].first_plain = typed.iter().position(|value| value.abs() > 0.0);
        true
    }

    /// Reads a `variable` whose cells are answers of a `scale` into a `column`.
    fn read_answers(
        &mut self,
        view: &View<'_, '_>,
        variable: usize,
        column: usize,
        scale: &Scale,
        na: &[String],
    ) {
        let census = &mut self.census[column];
        let marks: Vec<String> = na.iter().map(|mark| folded(mark)).collect();
        for sample in 0..view.samples() {
            let cell = view.cell(sample, variable);
            let text = cell.shown();
            // The user's marks for a gap go before the scale, and the usual ones after it.
            if !marks.is_empty() && marks.contains(&folded(&text)) {
                continue;
            }
            if let Some(number) = scale.number_of(&text) {
                self.real[(sample, column)] = number;
                census.numbers += 1;
                census.first_answer.get_or_insert(sample);
            } else if cell.is_missing(na) {
                continue;
            } else if cell.is_number() {
                census.numbers += 1;
                census.first_unusable.get_or_insert(sample);
            } else {
                census.words += 1;
                census.first_word.get_or_insert(sample);
            }
        }
    }

    /// Reads any cell of the view into a `column`.
    #[inline(never)]
    fn read_cell(
        &mut self,
        view: &View<'_, '_>,
        (sample, variable): (usize, usize),
        column: usize,
        marks: &Marks<'_>,
        content: Content,
    ) {
        let census = &mut self.census[column];
        let cell = view.cell(sample, variable);
        let value = (!cell.is_missing(marks.texts)).then(|| cell.value(view.frame.decimal));
        let is_code = |value: &Complex64| value.im == 0.0 && marks.codes.contains(&value.re);
        match value.filter(|value| !value.as_ref().is_some_and(is_code)) {
            None if content == Content::Samples => {}
            None => census.first_unusable = census.first_unusable.or(Some(sample)),
            Some(Some(value)) => {
                self.real[(sample, column)] = value.re;
                if value.im != 0.0 {
                    let (rows, columns) = self.real.shape();
                    let imaginary = self
                        .imaginary
                        .get_or_insert_with(|| Values::full(rows, columns, 0.0));
                    imaginary[(sample, column)] = value.im;
                }
                if is_per_cent(cell) {
                    census.numbers += 1;
                    census.first_per_cent.get_or_insert(sample);
                } else {
                    census.count_plain(sample, value.norm_sqr());
                }
                if !value.is_finite() && content != Content::Parameters {
                    census.first_unusable.get_or_insert(sample);
                }
            }
            // It is a number only under the other decimal mark.
            Some(None) if cell.is_number() => {
                census.numbers += 1;
                census.first_unusable.get_or_insert(sample);
            }
            Some(None) => {
                census.words += 1;
                census.first_word.get_or_insert(sample);
            }
        }
    }
}

/// The scale that has the most of a `variable`'s cells, and of equals the shortest. It must have
/// one of its words.
fn scale_of<'s>(view: &View<'_, '_>, variable: usize, scales: &'s [Scale]) -> Option<&'s Scale> {
    let cells = || (0..view.samples()).map(|sample| view.cell(sample, variable));
    let mut fitting: Vec<&Scale> = scales.iter().collect();
    fitting.retain(|scale| cells().any(|cell| cell.is_word_of(scale)));
    if fitting.len() > 1 {
        fitting.sort_by_cached_key(|scale| {
            let misfits = cells().filter(|cell| scale.number_of(&cell.shown()).is_none());
            (misfits.count(), scale.answers().len())
        });
    }
    fitting.first().copied()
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
