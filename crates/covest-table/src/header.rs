//! Decides which line, if any, holds the names of the columns.

use anyhow::{Context, Result, bail};

use crate::grid::Row;
use crate::notes::{Notes, quoted};
use crate::number::{self, Kind};
use crate::settings::{Content, Decimal, Format};
use crate::shape::Shape;

/// A header's line, and its cells.
pub(crate) type Header = (u32, Vec<String>);

pub(crate) struct Top<'s, 'a> {
    pub(crate) shape: &'s Shape<'s>,
    pub(crate) comments: &'s [Row<'a>],
    pub(crate) decimal: Decimal,
    pub(crate) content: Content,
}

impl<'a> Top<'_, 'a> {
    /// Removes the header and all above it from `rows`, and adds the lines that were neither header nor data to `skipped`.
    pub(crate) fn take_header(
        &self,
        rows: &mut Vec<Row<'a>>,
        format: &Format,
        skipped: &mut Vec<u32>,
        notes: &mut Notes,
    ) -> Result<Option<Header>> {
        let tally = |row: &Row<'_>| self.shape.tally(*row);
        let mut take = |rows: &mut Vec<Row<'a>>, header: Option<usize>, body: usize| {
            let found = header.map(|at| (rows[at].line(), names(rows[at])));
            skipped.extend(
                rows.drain(..body)
                    .enumerate()
                    .filter(|&(at, _)| Some(at) != header)
                    .map(|(_, row)| row.line()),
            );
            found
        };
        if let Some(line) = format.header {
            let at = rows
                .iter()
                .position(|row| row.line() == line)
                .with_context(|| format!("--header {line}: there is no row of names on that line"))?;
            // Rows of words right below it are units or remarks.
            let below = rows[at + 1..]
                .iter()
                .map(tally)
                .take_while(|tally| tally.numbers == 0 && tally.words > 0)
                .count();
            return Ok(take(rows, Some(at), at + 1 + below));
        }

        let start =
            rows.iter().map(tally).position(|tally| tally.is_wide && tally.numbers > 0).unwrap_or(rows.len());
        let is_names = |row: &Row<'_>| tally(row).is_wide && tally(row).numbers == 0;
        let candidates: Vec<usize> = (0..start).filter(|&at| is_names(&rows[at])).collect();
        if let (Some(&at), false) = (candidates.last(), format.no_header) {
            let (above, last) = (rows[at.saturating_sub(1)], rows[at]);
            let are_rivals = at > 0 && candidates.contains(&(at - 1)) && above.line() + 1 == last.line();
            if are_rivals
                && above.filled() + usize::from(above.cell(0).is_empty()) >= last.filled()
                && above.used_len() <= self.shape.width
            {
                bail!(
                    "lines {} and {} both look like a header; name the right one with --header LINE",
                    above.line(),
                    last.line()
                );
            }
            return Ok(take(rows, Some(at), at + 1));
        }

        let is_title = |row: &&Row<'_>| tally(row).numbers == 0 || tally(row).words > 0;
        let body = rows[..start].iter().take_while(is_title).count();
        if format.no_header || body == rows.len() {
            return Ok(take(rows, None, body));
        }
        // One word over pairs of whole numbers may be one column with decimal commas, which lining it up will report.
        let are_whole = |row: &Row<'_>| row.len() == 2 && row.cells().all(|cell| cell.integer().is_some());
        if body > 0
            && rows[body - 1].len() == 1
            && rows[body - 1].line() + 1 == rows[body].line()
            && rows[body..].iter().all(are_whole)
        {
            return Ok(take(rows, Some(body - 1), body));
        }
        if self.is_header(&rows[body..])? {
            if tally(&rows[body]).words == 0 && !rows[body].cell(0).is_empty() {
                notes.note(format!(
                    "line {} holds numbers, but looks like column names and was read so; \
                     --no-header reads it as data",
                    rows[body].line()
                ));
            }
            return Ok(take(rows, Some(body), body + 1));
        }
        let commented = self.commented_header(rows[body].line());
        if commented.is_none() && self.content == Content::Samples {
            notes.note(format!(
                "found no header, so line {0} is data and the columns are V1, V2, …; \
                 --header {0} reads it as names",
                rows[body].line()
            ));
        }
        take(rows, None, body);
        Ok(commented)
    }

    /// NumPy writes its header as the last comment before the data.
    fn commented_header(&self, first_line: u32) -> Option<Header> {
        let comment = self.comments.iter().rfind(|row| row.line() < first_line)?;
        let mut names = names(*comment);
        if names[0] == "#" && names.len() == self.shape.width + 1 {
            names.remove(0);
        } else if names[0] != "#" {
            names[0] = names[0].trim_start_matches('#').trim_start().to_owned();
        }
        (names.len() == self.shape.width && !names.iter().all(|name| number::is_number(name)))
            .then_some((comment.line(), names))
    }

    /// Whether the first of `rows`, which holds numbers, is a header: of years, wavelengths or positions, say.
    fn is_header(&self, rows: &[Row<'_>]) -> Result<bool> {
        let (first, rest) = (rows[0], &rows[1..]);
        let tally = self.shape.tally(first);
        if rest.is_empty() {
            return Ok(false);
        }
        let has_labels = !self.shape.is_numeric[0] || is_index(rest);
        let is_corner_blank = first.cell(0).is_empty() && (has_labels || self.content != Content::Samples);
        let is_one_short = first.len() + 1 == self.shape.width && has_labels;
        let is_alone_quoted =
            first.is_quoted() && rest.iter().all(|row| !row.is_quoted()) && !first.label().contains(',');
        let is_word_over_index = is_index(rest) && first.cell(0).kind(&[]) == Kind::Word;
        if tally.words >= tally.numbers.max(2)
            || is_corner_blank
            || is_one_short
            || is_alone_quoted
            || is_word_over_index
        {
            return Ok(true);
        }
        let numeric: Vec<usize> =
            (0..self.shape.width).filter(|&column| self.shape.is_numeric[column]).collect();
        if self.content != Content::Samples {
            return Ok(rest.len() == numeric.len() && (numeric.len() > 1 || tally.words > 0));
        }

        let value = |row: Row<'_>, column: usize| row.cell(column).value(self.decimal).map(|value| value.re);
        let values =
            |row: Row<'_>| numeric.iter().filter_map(|&column| value(row, column)).collect::<Vec<f64>>();
        let is_ordered = |values: &[f64]| {
            values.len() >= 2 && (values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b))
        };
        let (own, sample) = (values(first), &rest[..rest.len().min(200)]);
        let stands_out_in = |&column: &usize| {
            let below: Vec<f64> = sample.iter().filter_map(|&row| value(row, column)).collect();
            value(first, column).is_some_and(|own| stands_out(own, &below))
        };
        let stands_out = 2 * numeric.iter().filter(|column| stands_out_in(column)).count() > own.len();
        let is_alone_ordered = is_ordered(&own)
            && 10 * sample.iter().filter(|&&row| is_ordered(&values(row))).count() <= sample.len();
        let is_counting = own.len() >= 2 && own.is_sorted_by(|a, b| a + 1.0 == *b);
        if stands_out && (is_alone_ordered || is_counting || tally.words > 0) {
            return Ok(true);
        }
        let are_positions =
            is_counting && is_alone_ordered && matches!((own[0], own.len()), (0.0, 3..) | (1.0, 4..));
        // By chance, six values are in order once in 360 times.
        if stands_out || tally.words > 0 || (is_alone_ordered && own.len() >= 6) || are_positions {
            let word = numeric.iter().find(|&&column| first.cell(column).kind(&[]) == Kind::Word);
            let stray = word.map_or_else(String::new, |&column| {
                format!(" (column {} holds {})", column + 1, quoted(&first.cell(column).shown()))
            });
            bail!(
                "line {0} may be column names or data{stray}; say which with --header {0} or --no-header",
                first.line()
            );
        }
        Ok(false)
    }
}

fn names(row: Row<'_>) -> Vec<String> {
    row.cells().map(|cell| cell.shown().into_owned()).collect()
}

/// Whether the first column counts the rows.
fn is_index(rows: &[Row<'_>]) -> bool {
    let numbers = || rows.iter().map(|row| row.cell(0).integer().filter(|&number| number >= 0));
    rows.len() >= 2 && numbers().all(|number| number.is_some()) && numbers().is_sorted_by(|a, b| a < b)
}

/// Whether `own` is far outside the range of `others`, or a whole number where nearly none of them is.
fn stands_out(own: f64, others: &[f64]) -> bool {
    let (low, high) =
        others.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &x| (low.min(x), high.max(x)));
    // A few rows show little of a column's range.
    let reach = (high - low) * (1.0 + 400.0 / (others.len() as f64).powi(2));
    let is_far = high > low && (own < low - reach || own > high + reach);
    let is_alone_whole = own.fract() == 0.0
        && others.len() >= 4
        && 4 * others.iter().filter(|x| x.fract() == 0.0).count() < others.len();
    is_far || is_alone_whole
}
