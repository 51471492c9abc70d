//! Decides which line, if any, holds the names of the columns.

use anyhow::{Context, Result, bail};

use super::shape::Shape;
use super::words_above::{self, Candidate, Header, commented_names};
use crate::cell::Cell;
use crate::grid::{Origin, Row};
use crate::names;
use crate::notes::{Notes, quoted};
use crate::range::range;
use crate::settings::{Content, Decimal, Format};
use crate::vocabulary;

/// A row of numbers is compared with so many of the rows below it.
const ROWS_COMPARED: usize = 200;

/// What is known of a table while its header is looked for.
pub(super) struct HeaderSearch<'s, 'a> {
    pub(super) shape: &'s Shape<'s>,
    pub(super) comments: &'s [Row<'a>],
    pub(super) origin: Origin,
    pub(super) decimal: Decimal,
    pub(super) content: Content,
}

/// The outcome of the search.
struct Top {
    /// It may be one of the rows above the data, or a comment.
    header: Option<Header>,
    /// The number of rows above the data.
    length: usize,
}

impl Top {
    /// The header is `rows[position]`, and the data follow it.
    fn ending_with_header(rows: &[Row<'_>], position: usize) -> Self {
        Self {
            header: Some(Header::of(rows[position])),
            length: position + 1,
        }
    }
}

impl<'a> HeaderSearch<'_, 'a> {
    /// Removes all that is above the data from `rows`, and adds those lines but for the header's to
    /// `skipped`.
    pub(super) fn take_header(
        &self,
        rows: &mut Vec<Row<'a>>,
        format: &Format,
        skipped: &mut Vec<usize>,
        notes: &mut Notes,
    ) -> Result<Option<Header>> {
        let Top { header, length } = match format.header {
            Some(line) => self.given(rows, line)?,
            None => self.detect(rows, format.no_header, notes)?,
        };
        let header_line = header.as_ref().map(|header| header.line);
        skipped.extend(
            rows.drain(..length)
                .map(Row::line)
                .filter(|&line| Some(line) != header_line),
        );
        Ok(header)
    }

    /// The header on the `line` that the user named.
    fn given(&self, rows: &[Row<'_>], line: usize) -> Result<Top> {
        let position = rows
            .iter()
            .position(|row| row.line() == line)
            .with_context(|| format!("--header {line}: there is no row of names on that line"))?;
        let row = rows[position];
        let is_comment =
            row.label().starts_with("# ") || (row.label() == "#" && row.len() > self.shape.width);
        let uncommented = if is_comment {
            commented_names(row, self.shape.width)
        } else {
            None
        };

        // Rows of words right below it are units or remarks.
        let below = rows[position + 1..]
            .iter()
            .map(|&row| self.shape.tally(row));
        let remarks = below
            .take_while(|tally| tally.numbers == 0 && tally.words > 0)
            .count();
        Ok(Top {
            header: Some(uncommented.unwrap_or_else(|| Header::of(row))),
            length: position + 1 + remarks,
        })
    }

    fn detect(&self, rows: &[Row<'_>], no_header: bool, notes: &mut Notes) -> Result<Top> {
        let tally = |row: &Row<'_>| self.shape.tally(*row);
        let first_numbers = rows
            .iter()
            .map(tally)
            .position(|tally| tally.is_wide && tally.numbers > 0);
        let above = &rows[..first_numbers.unwrap_or(rows.len())];

        // The usual case: some line above the numbers has a word for most columns.
        let lines_of_words: Vec<usize> = (0..above.len())
            .filter(|&position| tally(&above[position]).is_wide)
            .collect();
        if !no_header && let Some(&last) = lines_of_words.last() {
            let mut candidates = self.commented_candidates(rows[last].line());
            for &position in lines_of_words.iter().rev().take(3) {
                candidates.push(Candidate {
                    header: Header::of(rows[position]),
                    is_comment: false,
                });
            }
            candidates.sort_by_key(|candidate| candidate.header.line);
            let header = words_above::choose(candidates, self.shape.width, self.origin)?;
            return Ok(Top {
                header,
                length: last + 1,
            });
        }

        // Else only titles stand above the first row with numbers.
        let is_title = |row: &&Row<'_>| tally(row).numbers == 0 || tally(row).words > 0;
        let titles = above.iter().take_while(is_title).count();
        if no_header || titles == rows.len() {
            return Ok(Top {
                header: None,
                length: titles,
            });
        }
        self.detect_below_titles(rows, titles, notes)
    }

    /// With no line of words, the header is the first row of numbers, or a comment, or there is
    /// none.
    fn detect_below_titles(
        &self,
        rows: &[Row<'_>],
        titles: usize,
        notes: &mut Notes,
    ) -> Result<Top> {
        let body = &rows[titles..];
        let first = body[0];
        let line = first.line();

        // One word over pairs of whole numbers may be one column with decimal commas. It is taken
        // for the header, so that the frame reports the mismatch.
        let is_whole_pair =
            |row: &Row<'_>| row.len() == 2 && row.cells().all(|cell| cell.integer().is_some());
        if let Some(title) = rows[..titles].last()
            && title.len() == 1
            && title.line() + 1 == line
            && body.iter().all(is_whole_pair)
        {
            return Ok(Top::ending_with_header(rows, titles - 1));
        }

        if self.is_header(first, &body[1..])? {
            if self.shape.tally(first).words == 0 && !first.cell(0).is_empty() {
                notes.note(format!(
                    "line {line} holds numbers, but looks like column names and was read so; \
                     --no-header reads it as data"
                ));
            }
            return Ok(Top::ending_with_header(rows, titles));
        }

        let header = words_above::choose(
            self.commented_candidates(line),
            self.shape.width,
            self.origin,
        )?;
        if self.content == Content::Samples {
            notes.note(match &header {
                Some(Header { line, .. }) => format!(
                    "the names are those in the comment on line {line}; --no-header ignores it"
                ),
                None => format!(
                    "found no header, so line {line} is data and the columns are V1, V2, …; \
                     --header {line} reads it as names"
                ),
            });
        }
        Ok(Top {
            header,
            length: titles,
        })
    }

    /// NumPy writes its header as the last comment before the data, and units may follow it in
    /// another.
    fn commented_candidates(&self, first_line: usize) -> Vec<Candidate> {
        let nearest = self
            .comments
            .iter()
            .rev()
            .filter(|row| row.line() < first_line)
            .take(2);
        let headers = nearest.map_while(|&row| {
            commented_names(row, self.shape.width)
                .filter(|header| !vocabulary::is_prose(&header.names))
        });
        let mut candidates: Vec<_> = headers
            .map(|header| Candidate {
                header,
                is_comment: true,
            })
            .collect();
        candidates.reverse();
        candidates
    }

    /// Whether `first`, which holds numbers, is a header of the `rest`: of years, wavelengths or
    /// positions, say.
    fn is_header(&self, first: Row<'_>, rest: &[Row<'_>]) -> Result<bool> {
        if rest.is_empty() {
            return Ok(false);
        }
        if self.has_form_of_header(first, rest) {
            return Ok(true);
        }
        let numeric: Vec<usize> = (0..self.shape.width)
            .filter(|&column| self.shape.is_numeric[column])
            .collect();
        if self.content == Content::Samples {
            return self.has_values_of_header(
                first,
                &rest[..rest.len().min(ROWS_COMPARED)],
                &numeric,
            );
        }
        // The rest is square without it.
        Ok(rest.len() == numeric.len() && (numeric.len() > 1 || self.shape.tally(first).words > 0))
    }

    /// The signs that do not depend on the size of the numbers.
    fn has_form_of_header(&self, first: Row<'_>, rest: &[Row<'_>]) -> bool {
        let tally = self.shape.tally(first);
        let is_mostly_words = tally.words >= tally.numbers.max(2);
        let has_labels = !self.shape.is_numeric[0] || is_index(rest);
        let is_corner_blank =
            first.cell(0).is_empty() && (has_labels || self.content != Content::Samples);
        let is_one_short =
            first.len() + 1 == self.shape.width && (has_labels || may_be_row_names(rest));
        let is_only_one_quoted = first.is_quoted()
            && rest.iter().all(|row| !row.is_quoted())
            && !first.label().contains(',');
        let is_word_over_index = is_index(rest) && first.cell(0).is_word();
        is_mostly_words
            || is_corner_blank
            || is_one_short
            || is_only_one_quoted
            || is_word_over_index
    }

    /// Compares the numbers of `first` with those `below` it in the `numeric` columns. Two signs
    /// make it a header. With only one, the user must say.
    fn has_values_of_header(
        &self,
        first: Row<'_>,
        below: &[Row<'_>],
        numeric: &[usize],
    ) -> Result<bool> {
        let value = |row: Row<'_>, column: usize| {
            row.cell(column).value(self.decimal).map(|value| value.re)
        };
        let values = |row: Row<'_>| -> Vec<f64> {
            numeric
                .iter()
                .filter_map(|&column| value(row, column))
                .collect()
        };
        let top = values(first);

        // Most of its values are unlike those of their columns.
        let is_unlike_column = |column: usize| {
            let others: Vec<f64> = below.iter().filter_map(|&row| value(row, column)).collect();
            value(first, column).is_some_and(|value| is_unlike(value, &others))
        };
        let stands_out = 2 * numeric
            .iter()
            .filter(|&&column| is_unlike_column(column))
            .count()
            > top.len();
        // Its values rise or fall, as those of at most a tenth of the other rows do.
        let monotone_rows = || {
            below
                .iter()
                .filter(|&&row| is_monotone(&values(row)))
                .count()
        };
        let is_only_one_monotone = is_monotone(&top) && 10 * monotone_rows() <= below.len();
        let is_consecutive = top.len() >= 2 && top.is_sorted_by(|a, b| a + 1.0 == *b);
        let has_word = self.shape.tally(first).words > 0;
        // Numbers may name both the rows and the columns. Only the corner is then blank.
        let is_only_corner_blank = first.cell(0).is_empty()
            && first.filled() + 1 == first.len()
            && names::are_distinct(first.cells().map(Cell::shown))
            && names::are_distinct(below.iter().map(|row| row.cell(0).shown()))
            && below.iter().all(|row| !row.cell(0).is_empty());
        if is_only_corner_blank && (stands_out || first.is_quoted()) {
            return Ok(true);
        }
        if stands_out && (is_only_one_monotone || is_consecutive || has_word) {
            return Ok(true);
        }

        // Positions count from 0 or from 1. By chance, six values are monotone once in 360 times.
        let are_positions =
            is_consecutive && matches!((top[0], top.len()), (0.0, 3..) | (1.0, 4..));
        let is_sequence = is_only_one_monotone && (are_positions || top.len() >= 6);
        if stands_out || has_word || is_sequence || is_only_corner_blank {
            let line = first.line();
            let word = match numeric.iter().find(|&&column| first.cell(column).is_word()) {
                Some(&column) => {
                    format!(
                        " (column {} holds {})",
                        column + 1,
                        quoted(&first.cell(column).shown())
                    )
                }
                None => String::new(),
            };
            bail!(
                "line {line} may be column names or data{word}; say which with --header {line} \
                   or --no-header"
            );
        }
        Ok(false)
    }
}

/// Whether the first column numbers the rows.
fn is_index(rows: &[Row<'_>]) -> bool {
    let numbers = || {
        rows.iter()
            .map(|row| row.cell(0).integer().filter(|&number| number >= 0))
    };
    rows.len() >= 2
        && numbers().all(|number| number.is_some())
        && numbers().is_sorted_by(|a, b| a < b)
}

/// Whether the first column holds distinct whole numbers, in any order.
fn may_be_row_names(rows: &[Row<'_>]) -> bool {
    let numbers = || rows.iter().map(|row| row.cell(0).integer());
    numbers().all(|number| number.is_some()) && names::are_distinct(numbers())
}

fn is_monotone(values: &[f64]) -> bool {
    values.len() >= 2 && (values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b))
}

/// Whether `value` is far outside the range of `others`, or a whole number where under a quarter of
/// them are.
fn is_unlike(value: f64, others: &[f64]) -> bool {
    let (low, high) = range(others.iter().copied());
    // A few rows show little of a column's range, so their margin is wider.
    let margin = (high - low) * (1.0 + 400.0 / (others.len() as f64).powi(2));
    let is_far = high > low && (value < low - margin || value > high + margin);
    let whole = others.iter().filter(|other| other.fract() == 0.0).count();
    let is_only_one_whole = value.fract() == 0.0 && others.len() >= 4 && 4 * whole < others.len();
    is_far || is_only_one_whole
}
