//! The lines of words above the numbers: which of them holds the names, and which hold units,
//! questions or prose.

use anyhow::{Result, bail};

use crate::grid::{Origin, Row};
use crate::settings::Delimiter;
use crate::{number, programs, vocabulary};

/// A line that may hold the names of the columns.
pub(super) struct Header {
    pub(super) line: usize,
    pub(super) names: Vec<String>,
}

impl Header {
    pub(super) fn of(row: Row<'_>) -> Self {
        Self {
            line: row.line(),
            names: names(row),
        }
    }

    /// The number of names that are not empty.
    fn filled(&self) -> usize {
        self.names.iter().filter(|name| !name.is_empty()).count()
    }

    /// Whether it has no name beyond a table of this `width`.
    fn fits(&self, width: usize) -> bool {
        self.names.iter().skip(width).all(String::is_empty)
    }
}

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
    if names.len() != width || names.iter().all(|name| number::is_number(name)) {
        return None;
    }
    Some(Header {
        line: comment.line(),
        names,
    })
}

/// Whether at least two in three of these cells are units.
fn are_units(cells: &[String]) -> bool {
    let filled = || cells.iter().filter(|cell| !cell.is_empty());
    3 * filled().filter(|cell| vocabulary::is_unit(cell)).count() >= 2 * filled().count().max(1)
}

/// Qualtrics writes the names, then the questions, and then each column's origin as JSON.
fn are_origins(cells: &[String]) -> bool {
    cells
        .iter()
        .all(|cell| cell.starts_with('{') && cell.contains("ImportId"))
}

/// How many columns Qualtrics has put before the first question.
pub(super) fn bookkeeping(rows: &[Row<'_>]) -> usize {
    for &row in rows
        .iter()
        .take(3)
        .filter(|row| row.label().starts_with('{'))
    {
        let cells = names(row);
        if are_origins(&cells) {
            return cells
                .iter()
                .position(|cell| cell.contains("QID"))
                .unwrap_or(0);
        }
    }
    0
}

/// A line with a word for most columns.
pub(super) struct Candidate {
    pub(super) header: Header,
    pub(super) is_comment: bool,
}

impl Candidate {
    /// Whether it could as well be the header as `lower`, the next candidate.
    fn rivals(&self, lower: &Self, width: usize, origin: Origin) -> bool {
        let names = &self.header.names;
        // A header may leave the corner above the row names blank.
        let filled = self.header.filled() + usize::from(names[0].is_empty());
        if filled < lower.header.filled() || !self.header.fits(width) {
            return false;
        }
        // A title or a comment may have as many words as there are columns by chance, if these are
        // few or are split at spaces.
        let is_width_telling =
            width >= 3 && origin != Origin::Text(Delimiter::Space) && *names != lower.header.names;
        let is_adjacent = self.header.line + 1 == lower.header.line;
        if self.is_comment || lower.is_comment {
            is_adjacent && is_width_telling && !names.iter().any(|name| name.contains(' '))
        } else {
            is_adjacent || is_width_telling
        }
    }

    /// Whether it lies right below a survey tool's names, and so holds the questions.
    fn has_questions_of(&self, above: &Self) -> bool {
        above.header.line + 1 == self.header.line
            && above.header.filled() >= self.header.filled()
            && !programs::of_survey_tool(&above.header.names).is_empty()
    }

    /// Whether it holds the units of the names `above` it.
    fn has_units_of(&self, above: &Self, width: usize, origin: Origin) -> bool {
        let cells = &self.header.names;
        let are_names_above = !are_units(&above.header.names)
            && !vocabulary::is_prose(&above.header.names)
            && above.header.filled() >= self.header.filled()
            && above.header.fits(width);
        // `m` and `V1` could be names too, but `mg` could not.
        let is_surely_unit = |cell: &String| {
            cell.chars().count() > 1
                && vocabulary::is_unit(cell)
                && !cell.ends_with(char::is_numeric)
        };
        are_units(cells)
            && are_names_above
            && (above.rivals(self, width, origin) || cells.iter().any(is_surely_unit))
    }
}

/// The header among `candidates`, which are in the file's order: the last, but for units and
/// questions below the names.
pub(super) fn choose(
    mut candidates: Vec<Candidate>,
    width: usize,
    origin: Origin,
) -> Result<Option<Header>> {
    if let [.., _names, _questions, last] = &candidates[..]
        && are_origins(&last.header.names)
    {
        return Ok(Some(candidates.remove(candidates.len() - 3).header));
    }
    if let [.., above, last] = &candidates[..]
        && (last.has_units_of(above, width, origin) || last.has_questions_of(above))
    {
        candidates.pop();
    }
    if let [.., above, last] = &candidates[..]
        && above.rivals(last, width, origin)
    {
        bail!(
            "lines {} and {} both look like a header; name the right one with --header LINE",
            above.header.line,
            last.header.line
        );
    }
    Ok(candidates.pop().map(|candidate| candidate.header))
}
