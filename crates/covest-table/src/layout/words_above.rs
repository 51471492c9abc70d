//! The lines of words above the numbers: which of them holds the names, and which hold units, questions or prose.

use anyhow::{Result, bail};

use crate::grid::{Origin, Row};
use crate::number;
use crate::settings::Delimiter;
use crate::vocabulary;

/// A header's line, and its cells.
pub(super) type Header = (u32, Vec<String>);

pub(super) fn names(row: Row<'_>) -> Vec<String> {
    row.cells().map(|cell| cell.shown().into_owned()).collect()
}

/// The cells of a comment without its `#`, if they are words and there is one for each column.
pub(super) fn commented_names(comment: Row<'_>, width: usize) -> Option<Header> {
    let mut names = names(comment);
    if names[0] == "#" && names.len() == width + 1 {
        names.remove(0);
    } else if names[0] != "#" {
        names[0] = names[0].trim_start_matches('#').trim_start().to_owned();
    }
    (names.len() == width && !names.iter().all(|name| number::is_number(name)))
        .then_some((comment.line(), names))
}

/// Whether at least two in three of these cells are units.
fn are_units(cells: &[String]) -> bool {
    let filled = || cells.iter().filter(|cell| !cell.is_empty());
    3 * filled().filter(|cell| vocabulary::is_unit(cell)).count() >= 2 * filled().count().max(1)
}

/// Qualtrics writes the names, then the questions, and then each column's origin as JSON.
fn are_origins(cells: &[String]) -> bool {
    cells.iter().all(|cell| cell.starts_with('{') && cell.contains("ImportId"))
}

/// How many columns Qualtrics has put before the first question.
pub(super) fn bookkeeping(rows: &[Row<'_>]) -> usize {
    let origins = rows
        .iter()
        .take(3)
        .filter(|row| row.label().starts_with('{'))
        .map(|&row| names(row))
        .find(|cells| are_origins(cells));
    origins.and_then(|cells| cells.iter().position(|cell| cell.contains("QID"))).unwrap_or(0)
}

/// A line with a word for most columns.
pub(super) struct Candidate {
    pub(super) header: Header,
    pub(super) is_comment: bool,
}

impl Candidate {
    fn filled(&self) -> usize {
        self.header.1.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// Whether it could as well be the header as `lower`, the next candidate.
    fn rivals(&self, lower: &Self, width: usize, origin: Origin) -> bool {
        let (line, cells) = &self.header;
        let is_as_full = self.filled() + usize::from(cells[0].is_empty()) >= lower.filled()
            && cells.iter().skip(width).all(String::is_empty);
        // A title or a comment may have as many words as there are columns, by chance.
        let is_cut_alike = width >= 3 && origin != Origin::Text(Delimiter::Space) && *cells != lower.header.1;
        let is_adjacent = line + 1 == lower.header.0;
        is_as_full
            && match (self.is_comment, lower.is_comment) {
                (false, false) => is_adjacent || is_cut_alike,
                _ => is_adjacent && is_cut_alike && !cells.iter().any(|cell| cell.contains(' ')),
            }
    }
}

/// The header among `candidates`, which are in the file's order: the last, but for units and questions below the names.
pub(super) fn choose(mut candidates: Vec<Candidate>, width: usize, origin: Origin) -> Result<Option<Header>> {
    if let [.., _, _, last] = &candidates[..]
        && are_origins(&last.header.1)
    {
        candidates.truncate(candidates.len() - 2);
        return Ok(candidates.pop().map(|names| names.header));
    }
    if let [.., above, last] = &candidates[..]
        && are_units(&last.header.1)
        && !are_units(&above.header.1)
        && !vocabulary::is_prose(&above.header.1)
        && above.filled() >= last.filled()
        && above.header.1.iter().skip(width).all(String::is_empty)
        && (above.rivals(last, width, origin)
            || last.header.1.iter().any(|cell| {
                cell.chars().count() > 1 && vocabulary::is_unit(cell) && !cell.ends_with(char::is_numeric)
            }))
    {
        candidates.pop();
    }
    if let [.., above, last] = &candidates[..]
        && above.rivals(last, width, origin)
    {
        bail!(
            "lines {} and {} both look like a header; name the right one with --header LINE",
            above.header.0,
            last.header.0
        );
    }
    Ok(candidates.pop().map(|names| names.header))
}
