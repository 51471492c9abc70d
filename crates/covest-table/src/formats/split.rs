//! Splits delimited text into cells.

use anyhow::{Result, ensure};

use crate::grid::{Grid, Origin, check_shape};
use crate::settings::Delimiter;

pub(super) fn split(text: &str, delimiter: Delimiter) -> Result<Grid> {
    let mut grid = Grid::new(Origin::Text(delimiter));
    if delimiter == Delimiter::Space {
        split_on_spaces(text, &mut grid)?;
    } else {
        split_on(delimiter as u8, text, &mut grid)?;
    }
    Ok(grid)
}

fn split_on(delimiter: u8, text: &str, grid: &mut Grid) -> Result<()> {
    // Counting is far quicker than parsing, and the parser takes a whole row before its cells can
    // be counted.
    check_shape(
        text.bytes()
            .filter(|&byte| byte == delimiter || byte == b'\n')
            .count() as u64,
        0,
    )?;
    for line in text.split('\n').filter(|line| line.len() > 1 << 20) {
        check_shape(
            0,
            line.bytes().filter(|&byte| byte == delimiter).count() as u64,
        )?;
    }
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let mut start = 0;
    let mut line = 1;
    let count_lines = |text: &str| text.bytes().filter(|&byte| byte == b'\n').count() as u32;
    while reader.read_record(&mut record)? {
        let end = reader.position().byte() as usize;
        // The parser passes over empty lines before a record.
        let consumed = &text[start..end];
        let raw = consumed.trim_start_matches('\n');
        let first_line = line + (consumed.len() - raw.len()) as u32;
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

fn split_on_spaces(text: &str, grid: &mut Grid) -> Result<()> {
    const BLANKS: [char; 2] = [' ', '\t'];
    for (line, number) in text.split('\n').zip(1..) {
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
