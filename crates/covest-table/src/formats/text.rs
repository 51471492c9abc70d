//! Delimited text, and the lines by which a file says where its table is and how to split it.

use anyhow::{Result, ensure};

use super::delimiter::{self, DELIMITERS};
use super::split::split;
use super::unread;
use crate::grid::Grid;
use crate::notes::Notes;
use crate::settings::{Delimiter, Format};

pub(super) fn read(text: String, format: &Format, notes: &mut Notes) -> Result<Grid> {
    unread::refuse_text(&text)?;
    let text = marked_table(&text, notes)?.unwrap_or(text);
    let delimiter = find_delimiter(&text, format, notes);
    split_piece(text, 1, delimiter)
}

/// The delimiter of a file that begins with this `text`.
fn find_delimiter(text: &str, format: &Format, notes: &mut Notes) -> Delimiter {
    let (declared, body) = declared_delimiter(text);
    let delimiter = format
        .delimiter
        .or(declared)
        .unwrap_or_else(|| delimiter::detect(body, &format.levels));
    notes.format.push(format!(
        "text, split at each {}",
        format!("{delimiter:?}").to_lowercase()
    ));
    delimiter
}

/// The delimiter of a file with this `top`, and about how many columns it has, if it can be read in
/// pieces.
pub(super) fn dialect(top: &str, format: &Format, notes: &mut Notes) -> Option<(Delimiter, usize)> {
    if unread::refuse_text(top).is_err() || may_mark_table(top) {
        return None;
    }
    let delimiter = find_delimiter(top, format, notes);
    let last_lines = top.lines().rev().take(5);
    let grids = last_lines.flat_map(|line| split(line.to_owned(), delimiter, 1));
    let columns = grids
        .filter_map(|grid| grid.rows().map(|row| row.len()).max())
        .max();
    Some((delimiter, columns.unwrap_or(1)))
}

/// The cells of the whole records of a file from the line `first_line`.
pub(super) fn split_piece(
    mut text: String,
    first_line: usize,
    delimiter: Delimiter,
) -> Result<Grid> {
    if first_line == 1 {
        text.drain(..text.len() - declared_delimiter(&text).1.len());
    }
    split(text, delimiter, first_line)
}

fn may_mark_table(text: &str) -> bool {
    text.trim_start_matches('"').starts_with(['!', '^'])
}

/// The Gene Expression Omnibus puts a table between the lines `!…_table_begin` and `!…_table_end`.
/// Gives the text with all before the table left blank, so that its lines keep their numbers.
fn marked_table(text: &str, notes: &mut Notes) -> Result<Option<String>> {
    if !may_mark_table(text) {
        return Ok(None);
    }
    let is_mark = |line: &str, mark: &str| {
        line.trim_start_matches('"').starts_with('!') && line.contains(mark)
    };
    let mut lines = text.split_inclusive('\n');
    let Some(before) = lines.position(|line| is_mark(line, "_table_begin")) else {
        return Ok(None);
    };
    let mut table = "\n".repeat(before + 1);
    let mut is_closed = false;
    for line in lines.by_ref() {
        is_closed = is_mark(line, "_table_end");
        if is_closed {
            break;
        }
        table.push_str(line);
    }
    ensure!(
        is_closed,
        "the GEO table that begins on line {} never ends, so the file is cut short",
        before + 1
    );
    ensure!(
        !lines.any(|line| is_mark(line, "_table_begin")),
        "it holds several GEO tables; download the series matrix, which has one"
    );
    notes.format.push("a GEO table".to_owned());
    Ok(Some(table))
}

/// Excel's first line `sep=;`, and the text with that line left blank.
fn declared_delimiter(text: &str) -> (Option<Delimiter>, &str) {
    let (first, rest) = text.split_at(text.find('\n').unwrap_or(text.len()));
    if let Some((key, [mark, ..])) = first.trim_matches('"').as_bytes().split_at_checked(4)
        && key.eq_ignore_ascii_case(b"sep=")
        && let Some(delimiter) = DELIMITERS
            .into_iter()
            .find(|&delimiter| delimiter as u8 == *mark)
    {
        return (Some(delimiter), rest);
    }
    (None, text)
}
