//! Finds what separates the cells of a text.

use std::collections::HashMap;

use super::split::split;
use crate::cell::Cell;
use crate::number;
use crate::scale::Scale;
use crate::settings::Delimiter;

/// Detection reads about this much from the middle of a file, and as much from its top.
const SAMPLE_BYTES: usize = 1 << 16;
const SAMPLE_LINES: usize = 200;

/// In the order of preference, where several fit a file equally well.
pub(super) const DELIMITERS: [Delimiter; 5] = [
    Delimiter::Tab,
    Delimiter::Semicolon,
    Delimiter::Comma,
    Delimiter::Pipe,
    Delimiter::Space,
];

/// For a file that has too few numbers to [`detect`] it by.
pub(crate) fn delimiter_on_every_line(bytes: &[u8]) -> Option<Delimiter> {
    let is_row = |line: &&[u8]| line.iter().any(u8::is_ascii_graphic) && !line.starts_with(b"#");
    let lines = || bytes.split(|byte| b"\r\n".contains(byte)).filter(is_row);
    DELIMITERS
        .into_iter()
        .find(|&delimiter| lines().all(|line| line.contains(&(delimiter as u8))))
}

/// The delimiter under which the most text reads as numbers: a wrong one cuts numbers up or glues
/// them together. But spaces and commas also stand beside the numbers in a label, such as `Plot 7`,
/// so they yield to one that cuts evenly. The answers of any `scales` count as numbers.
pub(super) fn detect(text: &str, scales: &[Scale]) -> Delimiter {
    let part = |from: usize| &text[from..text.floor_char_boundary(from + SAMPLE_BYTES)];
    let middle = text.floor_char_boundary(text.len() / 2);
    let parts = [part(0), part(text[..middle].rfind('\n').unwrap_or(0))];
    let trials = DELIMITERS.map(|delimiter| Trial::new(delimiter, parts, scales));
    let is_plausible =
        |trial: &&Trial| trial.digits > 0 && !trials.iter().any(|other| other.overrules(trial));
    // Of equal maxima the last is taken, so the order is reversed.
    match trials
        .iter()
        .rev()
        .filter(is_plausible)
        .max_by_key(|trial| trial.digits)
    {
        Some(best) => best.delimiter,
        // It is one column of numbers, or a table of words.
        None if parts[0].lines().map(str::trim).any(number::is_number) => Delimiter::Comma,
        None => {
            let whole_lines = parts[0]
                .rsplit_once('\n')
                .map_or(parts[0], |(lines, _)| lines);
            delimiter_on_every_line(whole_lines.as_bytes()).unwrap_or(Delimiter::Comma)
        }
    }
}

/// How a sample of lines falls apart under one delimiter.
struct Trial {
    delimiter: Delimiter,
    /// The length of all the cells that are numbers.
    digits: usize,
    /// Whether three in four lines with a digit have one number of cells.
    is_even: bool,
    /// Whether some cell holds several numbers with spaces between them.
    is_glued: bool,
}

impl Trial {
    fn new(delimiter: Delimiter, parts: [&str; 2], scales: &[Scale]) -> Self {
        let mut digits = 0;
        let mut is_glued = false;
        let mut lengths = HashMap::new();
        let may_be_value =
            |c: char| c.is_ascii_digit() || (!scales.is_empty() && c.is_alphabetic());
        let is_data = |line: &&str| line.contains(may_be_value) && !line.starts_with("# ");
        let lines = || {
            parts
                .iter()
                .flat_map(|part| part.lines().filter(is_data).take(SAMPLE_LINES))
        };
        // Line by line, so that one stray quote spoils little.
        let cut = lines().filter(|line| line.as_bytes().contains(&(delimiter as u8)));
        for grid in cut.flat_map(|line| split(line.to_owned(), delimiter, 1)) {
            for row in grid.rows().filter(|row| row.len() > 1) {
                *lengths.entry(row.len()).or_insert(0) += 1;
                for cell in row.texts().filter(|cell| !cell.is_empty()) {
                    if Cell::Text(cell).is_value(scales) {
                        digits += cell.len();
                    } else {
                        is_glued |= cell.split_whitespace().all(number::is_number);
                    }
                }
            }
        }
        let is_even = lengths
            .values()
            .any(|&count: &usize| 4 * count >= 3 * lines().count());
        Self {
            delimiter,
            digits,
            is_even,
            is_glued,
        }
    }

    /// Whether this delimiter is to be preferred to the `other`, even if that finds more digits.
    fn overrules(&self, other: &Self) -> bool {
        let is_sound = self.digits > 0 && self.is_even;
        match (self.delimiter, other.delimiter) {
            (Delimiter::Space, _) => false,
            // With spaces between them, commas may be decimal marks.
            (Delimiter::Comma, Delimiter::Space) => is_sound && !self.is_glued && !other.is_even,
            (_, Delimiter::Space) => is_sound && !(self.is_glued && other.is_even),
            (Delimiter::Tab, Delimiter::Comma | Delimiter::Semicolon | Delimiter::Pipe) => {
                is_sound && !other.is_even
            }
            _ => false,
        }
    }
}
