//! Decides which line, if any, holds the names of the columns.

use anyhow::{Context, Result, bail};

use super::shape::Shape;
use super::words_above::{self, Candidate, Header, commented_names, names};
use crate::grid::{Origin, Row};
use crate::notes::{Notes, quoted};
use crate::number::Kind;
use crate::settings::{Content, Decimal, Format};
use crate::vocabulary;

pub(crate) struct Top<'s, 'a> {
    pub(crate) shape: &'s Shape<'s>,
    pub(crate) comments: &'s [Row<'a>],
    pub(crate) origin: Origin,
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
            let is_comment = rows[at].label().starts_with("# ")
                || (rows[at].label() == "#" && rows[at].len() > self.shape.width);
            let uncommented = commented_names(rows[at], self.shape.width).filter(|_| is_comment);
            let found = take(rows, Some(at), at + 1 + below);
            return Ok(uncommented.or(found));
        }

        let start =
            rows.iter().map(tally).position(|tally| tally.is_wide && tally.numbers > 0).unwrap_or(rows.len());
        let is_names = |row: &Row<'_>| tally(row).is_wide && tally(row).numbers == 0;
        let candidates: Vec<usize> = (0..start).filter(|&at| is_names(&rows[at])).collect();
        if let (Some(&last), false) = (candidates.last(), format.no_header) {
            let mut lines = self.commented_candidates(rows[last].line());
            let nearest = candidates.iter().rev().take(3);
            lines.extend(
                nearest
                    .map(|&at| Candidate { header: (rows[at].line(), names(rows[at])), is_comment: false }),
            );
            lines.sort_by_key(|candidate| candidate.header.0);
            let found = words_above::choose(lines, self.shape.width, self.origin)?;
            let at = rows[..=last]
                .iter()
                .position(|row| found.as_ref().is_some_and(|found| found.0 == row.line()));
            take(rows, at, last + 1);
            return Ok(found);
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
        let commented =
            words_above::choose(self.commented_candidates(rows[body].line()), self.shape.width, self.origin)?;
        if let (Some((line, _)), Content::Samples) = (&commented, self.content) {
            notes.note(format!("the names are those in the comment on line {line}; --no-header ignores it"));
        }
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

    /// NumPy writes its header as the last comment before the data, and units may follow it in another.
    fn commented_candidates(&self, first_line: u32) -> Vec<Candidate> {
        let nearest = self.comments.iter().rev().filter(|row| row.line() < first_line).take(2);
        let headers = nearest.map_while(|&row| {
            commented_names(row, self.shape.width).filter(|(_, names)| !vocabulary::is_prose(names))
        });
        let mut candidates: Vec<_> = headers.map(|header| Candidate { header, is_comment: true }).collect();
        candidates.reverse();
        candidates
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
