//! Splits delimited text into cells, and finds the delimiter.

use anyhow::{Result, ensure};

use crate::grid::{Grid, Origin, check_shape};
use crate::number;
use crate::settings::{Delimiter, Format};

/// Detection reads about this much from the middle of a file, and as much from its top.
const SAMPLE_BYTES: usize = 1 << 16;

/// In the order of preference, where several fit a file equally well.
const DELIMITERS: [Delimiter; 5] =
    [Delimiter::Tab, Delimiter::Semicolon, Delimiter::Comma, Delimiter::Pipe, Delimiter::Space];

pub(crate) fn read(text: String, format: &Format) -> Result<Grid> {
    let (declared, body) = declared_delimiter(&text);
    let delimiter = format.delimiter.or(declared).unwrap_or_else(|| detect(body));
    split(body, delimiter)
}

/// Excel's first line `sep=;`, and the text with that line left blank.
fn declared_delimiter(text: &str) -> (Option<Delimiter>, &str) {
    let (first, rest) = text.split_at(text.find('\n').unwrap_or(text.len()));
    let declared = first
        .trim_matches('"')
        .as_bytes()
        .split_at_checked(4)
        .filter(|(key, _)| key.eq_ignore_ascii_case(b"sep="));
    match declared.and_then(|(_, value)| {
        DELIMITERS.iter().find(|&&delimiter| value.first() == Some(&(delimiter as u8)))
    }) {
        Some(&delimiter) => (Some(delimiter), rest),
        None => (None, text),
    }
}

/// For a file that has too few numbers to [`detect`] it by.
pub(crate) fn delimiter_on_every_line(bytes: &[u8]) -> Option<Delimiter> {
    let is_row = |line: &&[u8]| line.iter().any(u8::is_ascii_graphic) && !line.starts_with(b"#");
    let lines = || bytes.split(|byte| b"\r\n".contains(byte)).filter(is_row);
    DELIMITERS.into_iter().find(|&delimiter| lines().all(|line| line.contains(&(delimiter as u8))))
}

/// The delimiter under which the most text reads as numbers. A wrong one cuts numbers up or glues them together.
fn detect(text: &str) -> Delimiter {
    let part = |from: usize| &text[from..text.floor_char_boundary(from + SAMPLE_BYTES)];
    let middle = text.floor_char_boundary(text.len() / 2);
    let parts = [part(0), part(text[..middle].rfind('\n').unwrap_or(0))];
    let score = |delimiter: Delimiter| -> usize {
        let mut score = 0;
        // Line by line, so that one stray quote spoils little.
        for grid in parts
            .iter()
            .flat_map(|part| {
                part.lines().filter(|line| line.as_bytes().contains(&(delimiter as u8))).take(200)
            })
            .flat_map(|line| split(line, delimiter))
        {
            let cells = grid.rows().filter(|row| row.len() > 1).flat_map(|row| row.texts());
            score += cells.filter(|cell| number::is_number(cell)).map(str::len).sum::<usize>();
        }
        score
    };
    let scored = DELIMITERS.iter().rev().map(|&delimiter| (score(delimiter), delimiter));
    scored
        .max_by_key(|&(score, _)| score)
        .filter(|&(score, _)| score > 0)
        .map_or(Delimiter::Comma, |(_, delimiter)| delimiter)
}

fn split(text: &str, delimiter: Delimiter) -> Result<Grid> {
    let mut grid = Grid::new(Origin::Text(delimiter));
    if delimiter == Delimiter::Space {
        split_on_spaces(text, &mut grid)
    } else {
        split_on(delimiter as u8, text, &mut grid)
    }?;
    Ok(grid)
}

fn split_on(delimiter: u8, text: &str, grid: &mut Grid) -> Result<()> {
    // Counting is far quicker than parsing, and the parser takes a whole row before its cells can be counted.
    check_shape(text.bytes().filter(|&byte| byte == delimiter || byte == b'\n').count() as u64, 0)?;
    for line in text.split('\n').filter(|line| line.len() > 1 << 20) {
        check_shape(0, line.bytes().filter(|&byte| byte == delimiter).count() as u64)?;
    }
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let (mut start, mut line) = (0, 1);
    let count_lines = |text: &str| text.bytes().filter(|&byte| byte == b'\n').count() as u32;
    while reader.read_record(&mut record)? {
        let end = reader.position().byte() as usize;
        let (whole, raw) = (&text[start..end], text[start..end].trim_start_matches('\n'));
        let first_line = line + (whole.len() - raw.len()) as u32;
        let runs_to_end =
            end == text.len() && record.iter().next_back().is_some_and(|cell| cell.trim_end().contains('\n'));
        ensure!(
            !runs_to_end || raw.trim_end().ends_with('"'),
            "a quote that opens on line {first_line} is never closed"
        );
        for cell in &record {
            // After a space, a quote is no longer the parser's business.
            grid.push(
                cell.strip_prefix(' ')
                    .and_then(|cell| cell.trim().strip_prefix('"')?.strip_suffix('"'))
                    .unwrap_or(cell),
            )?;
        }
        grid.end_row(first_line, raw.starts_with('"'));
        (start, line) = (end, line + count_lines(whole));
    }
    Ok(())
}

fn split_on_spaces(text: &str, grid: &mut Grid) -> Result<()> {
    const BLANKS: [char; 2] = [' ', '\t'];
    for (line, number) in text.split('\n').zip(1..) {
        let mut rest = line.trim_start_matches(BLANKS);
        let is_quoted = rest.starts_with('"');
        while !rest.is_empty() {
            let quoted = rest.strip_prefix('"').and_then(|inside| inside.split_once('"'));
            let (cell, after) = quoted.or_else(|| rest.split_once(BLANKS)).unwrap_or((rest, ""));
            grid.push(cell)?;
            rest = after.trim_start_matches(BLANKS);
        }
        grid.end_row(number, is_quoted);
    }
    Ok(())
}
