//! A symmetric matrix as papers print it: one triangle, or no diagonal, perhaps with stars beside its numbers.

use crate::grid::{Cell, Grid, Origin, Row, check_shape};
use crate::notes::Notes;
use crate::settings::{Decimal, Delimiter, Format};
use crate::table::{Table, Values};
use crate::{names, number};

const MOST_TITLES: usize = 8;

/// A row's words, and its numbers without the gaps between them.
struct Line {
    number: u32,
    cells: Vec<String>,
    label: Option<String>,
    values: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Lower,
    Upper,
    Both,
}

/// The whole matrix, if the grid holds one in such a form.
pub(crate) fn read(grid: &Grid, format: &Format, notes: &mut Notes) -> Option<Table> {
    let rows: Vec<Row<'_>> = grid.rows().filter(|row| !row.label().starts_with('#')).collect();
    check_shape((rows.len() as u64).pow(2), 0).ok()?;
    let texts = rows.iter().flat_map(|row| row.texts()).map(unstarred);
    let has_semicolons = grid.origin == Origin::Text(Delimiter::Semicolon);
    let decimal = format
        .decimal
        .unwrap_or_else(|| number::detect_decimal(texts, has_semicolons).unwrap_or(Decimal::Comma));
    // The first column may number the rows.
    [false, true].into_iter().find_map(|is_numbered| {
        let lines: Vec<Line> = rows.iter().map(|&row| Line::new(row, is_numbered, decimal, format)).collect();
        let end = lines.iter().rposition(|line| !line.values.is_empty())? + 1;
        // Above the numbers there are titles, and at most one header that holds numbers itself.
        let first =
            lines.iter().position(|line| !line.values.is_empty()).filter(|&first| first <= MOST_TITLES)?;
        let header =
            lines[..MOST_TITLES.min(end)].iter().rposition(Line::is_counting).filter(|&at| at >= first);
        [
            Some(first),
            header.and_then(|at| {
                Some(at + 1 + lines[at + 1..].iter().position(|line| !line.values.is_empty())?)
            }),
        ]
        .into_iter()
        .flatten()
        .find_map(|start| assemble(&lines, start..end, notes))
    })
}

fn unstarred(cell: &str) -> &str {
    cell.trim_end_matches(['*', '†', '‡', ' '])
}

impl Line {
    fn new(row: Row<'_>, is_numbered: bool, decimal: Decimal, format: &Format) -> Self {
        let is_gap = |cell: Cell<'_>| {
            cell.is_missing(&format.na) || cell.shown().chars().all(|c| "-–—−.*".contains(c))
        };
        let (mut words, mut values, mut cells) = (Vec::new(), Vec::new(), Vec::new());
        for (column, cell) in row.cells().enumerate().filter(|&(_, cell)| !is_gap(cell)) {
            let shown = cell.shown().into_owned();
            let value = cell.as_text().map_or(cell, |text| Cell::Text(unstarred(text))).value(decimal);
            match value.filter(|value| value.im == 0.0 && value.is_finite() && !(is_numbered && column == 0))
            {
                Some(value) => values.push(value.re),
                None if values.is_empty() => words.push(shown.clone()),
                // A word among the numbers spoils the line.
                None => values.push(f64::NAN),
            }
            cells.push(shown);
        }
        // A remark may hold numbers too.
        if words.len() > 2
            || words.first().is_some_and(|word| word.starts_with(['*', '†']) || word.starts_with("Note"))
        {
            values.clear();
        }
        Self { number: row.line(), cells, label: words.pop().filter(|_| words.len() < 2), values }
    }

    /// Whether it numbers the columns.
    fn is_counting(&self) -> bool {
        self.values.len() >= 2 && self.values[0] <= 2.0 && self.values.is_sorted_by(|a, b| a + 1.0 == *b)
    }
}

fn assemble(lines: &[Line], span: std::ops::Range<usize>, notes: &mut Notes) -> Option<Table> {
    let (above, body, below) = (&lines[..span.start], lines.get(span.clone())?, &lines[span.end..]);
    let count = body.len();
    let has_lengths = |length: &dyn Fn(usize) -> usize| {
        body.iter().enumerate().all(|(at, line)| line.values.len() == length(at))
    };
    let part = match () {
        () if count < 2 || body.iter().any(|line| line.values.iter().any(|value| value.is_nan())) => {
            return None;
        }
        () if has_lengths(&|at| at + 1) => Part::Lower,
        () if has_lengths(&|at| count - at) => Part::Upper,
        () if has_lengths(&|_| count - 1) || has_lengths(&|_| count) => Part::Both,
        () => return None,
    };
    // Without a diagonal, one variable's row has only its label.
    let is_bare = |line: &&Line| {
        line.cells.len() <= 2 && line.values.is_empty() && line.label.is_some() && body[0].label.is_some()
    };
    let bare = match part {
        Part::Lower => above.last().filter(is_bare).filter(|line| line.cells.len() == 1 || above.len() > 1),
        Part::Upper => below.first().filter(is_bare),
        Part::Both => None,
    };
    let header = above[..above.len() - usize::from(part == Part::Lower && bare.is_some())]
        .last()
        .filter(|line| line.cells.len() >= count);
    let ends: Vec<f64> = body
        .iter()
        .map(|line| line.values[if part == Part::Lower { line.values.len() - 1 } else { 0 }])
        .collect();
    let are_correlations = body.iter().flat_map(|line| &line.values).all(|value| value.abs() <= 1.0);
    let has_diagonal = match part {
        Part::Both => body[0].values.len() == count,
        _ if !are_correlations || ends.iter().all(|&end| end == 1.0) => true,
        _ if ends.iter().any(|&end| end <= 0.0) || bare.is_some() => false,
        // Small covariances and correlations look alike, so only the names can tell.
        _ => {
            let columns = &header?.cells;
            let labels: Option<Vec<String>> = body.iter().map(|line| line.label.clone()).collect();
            match labels {
                Some(labels) if !header?.is_counting() => {
                    columns.ends_with(&labels)
                        && columns.len() <= count + 1
                        && (part == Part::Upper || columns.len() == count)
                }
                _ => columns.len() == count,
            }
        }
    };
    if !has_diagonal && !are_correlations {
        return None;
    }

    let n = if has_diagonal || part == Part::Both { count } else { count + 1 };
    let (mut values, gap) = (Values::full(n, n, 1.0), usize::from(!has_diagonal));
    for (at, line) in body.iter().enumerate() {
        for (position, &value) in line.values.iter().enumerate() {
            let (i, j) = match part {
                Part::Lower => (at + gap, position),
                Part::Upper => (at, at + gap + position),
                Part::Both => (at, position + if position >= at { gap } else { 0 }),
            };
            if part == Part::Both && j < i && (values[(j, i)] - value).abs() > 1e-5 * value.abs().max(1.0) {
                return None;
            }
            (values[(i, j)], values[(j, i)]) = (value, value);
        }
    }

    let bare = bare.filter(|_| !has_diagonal);
    let rows = bare
        .filter(|_| part == Part::Lower)
        .into_iter()
        .chain(body)
        .chain(bare.filter(|_| part == Part::Upper));
    let labels: Vec<&str> = rows.filter_map(|line| line.label.as_deref()).collect();
    let columns: Vec<&str> = header
        .iter()
        .filter(|line| !line.is_counting())
        .flat_map(|line| &line.cells)
        .map(String::as_str)
        .collect();
    let titles: Vec<&str> = match (labels.len(), columns.len(), part) {
        (rows, ..) if rows == n && !labels.iter().all(|label| number::is_number(label)) => {
            let is_reordered = columns.len() >= n
                && !columns.ends_with(&labels)
                && labels.iter().all(|label| columns.contains(label));
            (!is_reordered).then_some(labels)?
        }
        // The rows lack the first variable, and the columns the last; or the other way round.
        (rows, 1.., Part::Lower) if rows + 1 == n => {
            let second = columns.iter().position(|name| *name == labels[0])?;
            [&[columns[second.checked_sub(1)?]], &labels[..]].concat()
        }
        (rows, 1.., Part::Upper) if rows + 1 == n => [&labels[..], &columns[columns.len() - 1..]].concat(),
        (_, named, _) if named >= n => columns[named - n..].to_vec(),
        _ => vec![""; n],
    };
    notes.header = header.map(|line| format!("line {}", line.number));
    notes.note(format!(
        "read a symmetric matrix of {n} variables from {}{}",
        match part {
            Part::Lower => "its lower triangle",
            Part::Upper => "its upper triangle",
            Part::Both => "both triangles",
        },
        if has_diagonal { "" } else { ", and took the missing diagonal to be 1" }
    ));
    Some(Table::new(names::distinct(&titles, notes), values))
}
