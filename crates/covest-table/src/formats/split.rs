//! Splits delimited text into cells.

use anyhow::{Result, ensure};
use memchr::memchr_iter;

use crate::grid::{Grid, Origin, check_shape};
use crate::settings::Delimiter;

/// The `text` begins on the line `first_line` of its file.
pub(super) fn split(mut text: String, delimiter: Delimiter, first_line: usize) -> Result<Grid> {
    let mut grid = Grid::new(Origin::Text(delimiter));
    if delimiter == Delimiter::Space {
        split_on_spaces(&text, first_line, &mut grid)?;
        return Ok(grid);
    }
    // Counting is far quicker than parsing, and a whole row is taken before its cells are counted.
    let lines = memchr_iter(b'\n', text.as_bytes()).count();
    let cells = lines + memchr_iter(delimiter as u8, text.as_bytes()).count();
    check_shape(cells as u64, 0)?;
    if text.len() > 1 << 20 {
        for line in text.split('\n').filter(|line| line.len() > 1 << 20) {
            check_shape(
                0,
                memchr_iter(delimiter as u8, line.as_bytes()).count() as u64,
            )?;
        }
    }
    if !has_simple_quotes(&text, delimiter as u8) {
        split_with_quotes(delimiter as u8, &text, first_line, &mut grid)?;
        return Ok(grid);
    }
    if !text.ends_with('\n') {
        text.push('\n');
    }
    let (bounds, line_ends) = find_cells(text.as_bytes(), delimiter as u8, cells + 1);
    Ok(Grid::of_raw_text(
        text, delimiter, bounds, &line_ends, first_line,
    ))
}

/// Whether each quote is one of a pair around a whole cell, which has no delimiter or line break.
fn has_simple_quotes(text: &str, delimiter: u8) -> bool {
    let bytes = text.as_bytes();
    let is_break = |byte: &u8| *byte == delimiter || *byte == b'\n';
    let mut quotes = memchr_iter(b'"', bytes);
    while let Some(opening) = quotes.next() {
        let is_around_cell = |closing: usize| {
            bytes[..opening].last().is_none_or(is_break)
                && bytes.get(closing + 1).is_none_or(is_break)
                && !bytes[opening..closing].iter().any(is_break)
        };
        if !quotes.next().is_some_and(is_around_cell) {
            return false;
        }
    }
    true
}

/// Where each cell starts, and then where the next would; and the number of cells up to the end of
/// each line. There are at most so many `cells`.
fn find_cells(bytes: &[u8], delimiter: u8, cells: usize) -> (Vec<u32>, Vec<u32>) {
    let mut bounds = vec![0; cells + 2];
    let mut line_ends = Vec::new();
    let mut found = 1;
    let mut start = 0;
    for end in memchr_iter(b'\n', bytes) {
        // Each byte is written down as if it ended a cell, and is kept if it does. That has no
        // branch to mispredict.
        for (&byte, next) in bytes[start..end].iter().zip(start as u32 + 1..) {
            bounds[found] = next;
            found += usize::from(byte == delimiter);
        }
        start = end + 1;
        bounds[found] = start as u32;
        line_ends.push(found as u32);
        found += 1;
    }
    bounds.truncate(found);
    (bounds, line_ends)
}

fn split_with_quotes(delimiter: u8, text: &str, mut line: usize, grid: &mut Grid) -> Result<()> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let mut start = 0;
    let count_lines = |text: &str| text.bytes().filter(|&byte| byte == b'\n').count();
    while reader.read_record(&mut record)? {
        let end = reader.position().byte() as usize;
        // The parser passes over empty lines before a record.
        let consumed = &text[start..end];
        let raw = consumed.trim_start_matches('\n');
        let first_line = line + consumed.len() - raw.len();
        // An open quote takes the rest of the file into one cell.
        let runs_to_end = end == text.len()
            && record
                .iter()
                .next_back()
                .is_some_and(|cell| cell.trim_end().contains('\n'));
        ensure!(
            !runs_to_end || raw.trim_end().ends_with('"'),
            "a quote that opens on line {first_line} is never closed"
        );
        for cell in &record {
            // The parser sees no quote after a space, as in `a, "b"`.
            let unquoted = cell
                .strip_prefix(' ')
                .and_then(|cell| cell.trim().strip_prefix('"')?.strip_suffix('"'));
            grid.push(unquoted.unwrap_or(cell))?;
        }
        grid.end_row(first_line, raw.starts_with('"'));
        start = end;
        line += count_lines(consumed);
    }
    Ok(())
}

fn split_on_spaces(text: &str, first_line: usize, grid: &mut Grid) -> Result<()> {
    const BLANKS: [char; 2] = [' ', '\t'];
    for (line, number) in text.split('\n').zip(first_line..) {
        let mut rest = line.trim_start_matches(BLANKS);
        let is_quoted = rest.starts_with('"');
        while !rest.is_empty() {
            let quoted = rest
                .strip_prefix('"')
                .and_then(|inside| inside.split_once('"'));
            let (cell, after) = quoted
                .or_else(|| rest.split_once(BLANKS))
                .unwrap_or((rest, ""));
            grid.push(cell)?;
            rest = after.trim_start_matches(BLANKS);
        }
        grid.end_row(number, is_quoted);
    }
    Ok(())
}
