//! A symmetric matrix as papers print it: one triangle, or no diagonal, perhaps with stars beside
//! its numbers.

use crate::cell::Cell;
use crate::grid::{Grid, Origin, Row, check_shape};
use crate::notes::Notes;
use crate::settings::{Decimal, Delimiter, Format};
use crate::table::{Table, Values};
use crate::{names, number};

/// At most so many lines stand above the matrix.
const MAX_TITLES: usize = 8;

/// The whole matrix, if the grid holds one in such a form.
pub(crate) fn read(grid: &Grid, format: &Format, notes: &mut Notes) -> Option<Table> {
    let rows: Vec<Row<'_>> = grid
        .rows()
        .filter(|row| !row.label().starts_with('#'))
        .collect();
    check_shape((rows.len() as u64).pow(2), 0).ok()?;
    let texts = rows.iter().flat_map(|row| row.texts()).map(unstarred);
    let has_semicolons = grid.origin == Origin::Text(Delimiter::Semicolon);
    let decimal = format
        .decimal
        .unwrap_or_else(|| number::detect_decimal(texts, has_semicolons).unwrap_or(Decimal::Comma));

    // The first column may number the rows, and the first line of numbers may number the columns.
    // Each reading is tried.
    for is_numbered in [false, true] {
        let lines: Vec<Line> = rows
            .iter()
            .map(|&row| Line::new(row, is_numbered, decimal, format))
            .collect();
        let Some(last) = lines.iter().rposition(Line::has_values) else {
            continue;
        };
        for start in possible_starts(&lines[..=last]) {
            let table =
                Printed::find(&lines, start..last + 1).and_then(|printed| printed.table(notes));
            if table.is_some() {
                return table;
            }
        }
    }
    None
}

/// Where the matrix may start: at the first line of numbers, or below a line that numbers the
/// columns.
fn possible_starts(lines: &[Line]) -> Vec<usize> {
    let next_values = |from: usize| (from..lines.len()).find(|&line| lines[line].has_values());
    let Some(first) = next_values(0).filter(|&first| first <= MAX_TITLES) else {
        return Vec::new();
    };
    let numbering = lines[..MAX_TITLES.min(lines.len())]
        .iter()
        .rposition(Line::numbers_columns);
    let mut starts = vec![first];
    starts.extend(numbering.and_then(|line| next_values(line + 1)));
    starts
}

/// Without the marks of significance.
fn unstarred(cell: &str) -> &str {
    cell.trim_end_matches(['*', '†', '‡', ' '])
}

/// A row without its gaps.
struct Line {
    /// Its line in the file.
    number: usize,
    cells: Vec<String>,
    /// The word before its numbers.
    label: Option<String>,
    /// Its numbers. A word among them is NaN.
    values: Vec<f64>,
}

impl Line {
    /// If the row `is_numbered`, a number in its first cell counts as a word.
    fn new(row: Row<'_>, is_numbered: bool, decimal: Decimal, format: &Format) -> Self {
        let is_gap = |cell: Cell<'_>| {
            cell.is_missing(&format.na) || cell.shown().chars().all(|c| "-–—−.*".contains(c))
        };
        let mut cells = Vec::new();
        let mut words = Vec::new();
        let mut values = Vec::new();
        for (column, cell) in row.cells().enumerate().filter(|&(_, cell)| !is_gap(cell)) {
            let shown = cell.shown().into_owned();
            let is_row_number = is_numbered && column == 0;
            let plain = cell
                .as_text()
                .map_or(cell, |text| Cell::Text(unstarred(text)));
            match plain.value(decimal) {
                Some(value) if value.im == 0.0 && value.is_finite() && !is_row_number => {
                    values.push(value.re)
                }
                _ if values.is_empty() => words.push(shown.clone()),
                _ => values.push(f64::NAN),
            }
            cells.push(shown);
        }
        // A remark, such as "* p < 0.05", may hold numbers too.
        let is_footnote = words
            .first()
            .is_some_and(|word| word.starts_with(['*', '†']) || word.starts_with("Note"));
        if words.len() > 2 || is_footnote {
            values.clear();
        }
        // A label may follow the row's number.
        let label = if words.len() <= 2 { words.pop() } else { None };
        Self {
            number: row.line(),
            cells,
            label,
            values,
        }
    }

    fn has_values(&self) -> bool {
        !self.values.is_empty()
    }

    /// Whether it reads 1, 2, 3, …, where the first may be left out.
    fn numbers_columns(&self) -> bool {
        self.values.len() >= 2
            && self.values[0] <= 2.0
            && self.values.is_sorted_by(|a, b| a + 1.0 == *b)
    }
}

/// Which triangles are printed.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Lower,
    Upper,
    Both,
}

impl Part {
    /// By how many numbers each line has.
    fn of(body: &[Line]) -> Option<Self> {
        let rows = body.len();
        let lengths = || body.iter().map(|line| line.values.len());
        if lengths().eq(1..=rows) {
            Some(Self::Lower)
        } else if lengths().eq((1..=rows).rev()) {
            Some(Self::Upper)
        } else if lengths().all(|length| length == rows - 1)
            || lengths().all(|length| length == rows)
        {
            Some(Self::Both)
        } else {
            None
        }
    }
}

/// The lines of a printed matrix.
struct Printed<'a> {
    part: Part,
    header: Option<&'a Line>,
    /// The lines with numbers.
    body: &'a [Line],
    /// Without a diagonal, one variable's row has only its label: the first of a lower triangle, or
    /// the last of an upper one.
    label_only: Option<&'a Line>,
}

impl<'a> Printed<'a> {
    /// The matrix whose numbers are on the lines of `span`, if they have the shape of one.
    fn find(lines: &'a [Line], span: std::ops::Range<usize>) -> Option<Self> {
        let mut above = &lines[..span.start];
        let below = &lines[span.end..];
        let body = &lines[span];
        if body.len() < 2
            || body
                .iter()
                .flat_map(|line| &line.values)
                .any(|value| value.is_nan())
        {
            return None;
        }
        let part = Part::of(body)?;

        let is_label_only = |line: &&Line| {
            line.cells.len() <= 2
                && !line.has_values()
                && line.label.is_some()
                && body[0].label.is_some()
        };
        let label_only = match part {
            // Two words at the very top are a header.
            Part::Lower => above
                .last()
                .filter(is_label_only)
                .filter(|line| line.cells.len() == 1 || above.len() > 1),
            Part::Upper => below.first().filter(is_label_only),
            Part::Both => None,
        };
        if part == Part::Lower && label_only.is_some() {
            above = &above[..above.len() - 1];
        }
        let header = above.last().filter(|line| line.cells.len() >= body.len());
        Some(Self {
            part,
            header,
            body,
            label_only,
        })
    }

    fn table(&self, notes: &mut Notes) -> Option<Table> {
        let has_diagonal = self.has_diagonal()?;
        let values = self.values(has_diagonal)?;
        let n = values.shape().0;
        let names = self.names(n, has_diagonal)?;

        notes.header = self.header.map(|line| format!("line {}", line.number));
        let source = match self.part {
            Part::Lower => "its lower triangle",
            Part::Upper => "its upper triangle",
            Part::Both => "both triangles",
        };
        let diagonal = if has_diagonal {
            ""
        } else {
            ", and took the missing diagonal to be 1"
        };
        notes.note(format!(
            "read a symmetric matrix of {n} variables from {source}{diagonal}"
        ));
        Some(Table::new(names::distinct(&names, notes), values))
    }

    /// Whether the diagonal is printed. `None` if that cannot be told, or if it is missing and
    /// cannot be taken as 1.
    fn has_diagonal(&self) -> Option<bool> {
        let Self { part, body, .. } = *self;
        let are_correlations = body
            .iter()
            .flat_map(|line| &line.values)
            .all(|value| value.abs() <= 1.0);
        if part == Part::Both {
            let has_diagonal = body[0].values.len() == body.len();
            return (has_diagonal || are_correlations).then_some(has_diagonal);
        }
        // The entries that would be the diagonal.
        let end = |line: &Line| {
            if part == Part::Lower {
                line.values[line.values.len() - 1]
            } else {
                line.values[0]
            }
        };
        if !are_correlations || body.iter().all(|line| end(line) == 1.0) {
            return Some(true);
        }
        if self.label_only.is_some() || body.iter().any(|line| end(line) <= 0.0) {
            return Some(false);
        }

        // Small covariances and correlations look alike, so only the names can tell: with a
        // diagonal, the columns are those of the rows.
        let header = self.header?;
        let columns = &header.cells;
        let labels: Option<Vec<String>> = body.iter().map(|line| line.label.clone()).collect();
        Some(match labels {
            Some(labels) if !header.numbers_columns() => {
                let may_have_corner = part == Part::Upper;
                columns.ends_with(&labels)
                    && columns.len() <= body.len() + usize::from(may_have_corner)
            }
            _ => columns.len() == body.len(),
        })
    }

    /// The whole matrix, with 1 on a diagonal that is not printed. `None` if two triangles
    /// disagree.
    fn values(&self, has_diagonal: bool) -> Option<Values> {
        let shift = usize::from(!has_diagonal);
        let n = if self.part == Part::Both {
            self.body.len()
        } else {
            self.body.len() + shift
        };
        let mut values = Values::full(n, n, 1.0);
        for (row, line) in self.body.iter().enumerate() {
            for (position, &value) in line.values.iter().enumerate() {
                let (i, j) = match self.part {
                    Part::Lower => (row + shift, position),
                    Part::Upper => (row, row + shift + position),
                    Part::Both if position < row => (row, position),
                    Part::Both => (row, position + shift),
                };
                let is_repeated = self.part == Part::Both && j < i;
                if is_repeated && (values[(j, i)] - value).abs() > 1e-5 * value.abs().max(1.0) {
                    return None;
                }
                values[(i, j)] = value;
                values[(j, i)] = value;
            }
        }
        Some(values)
    }

    /// The `n` variables' names, from the labels and the header. `None` if those contradict each
    /// other.
    fn names(&self, n: usize, has_diagonal: bool) -> Option<Vec<&'a str>> {
        let mut rows: Vec<&Line> = self.body.iter().collect();
        if !has_diagonal && let Some(line) = self.label_only {
            rows.insert(
                if self.part == Part::Lower {
                    0
                } else {
                    rows.len()
                },
                line,
            );
        }
        let mut labels: Vec<&str> = rows
            .iter()
            .filter_map(|line| line.label.as_deref())
            .collect();
        let columns: Vec<&str> = match self.header {
            Some(header) if !header.numbers_columns() => {
                header.cells.iter().map(String::as_str).collect()
            }
            _ => Vec::new(),
        };

        if labels.len() == n && !labels.iter().all(|label| number::is_number(label)) {
            let is_reordered = columns.len() >= n
                && !columns.ends_with(&labels)
                && labels.iter().all(|label| columns.contains(label));
            return if is_reordered { None } else { Some(labels) };
        }
        // The labels lack one variable, which the header has: the first of a lower triangle, or the
        // last of an upper one.
        if labels.len() + 1 == n
            && let Some(&last_column) = columns.last()
        {
            match self.part {
                Part::Lower => {
                    let second = columns.iter().position(|name| *name == labels[0])?;
                    labels.insert(0, columns[second.checked_sub(1)?]);
                    return Some(labels);
                }
                Part::Upper => {
                    labels.push(last_column);
                    return Some(labels);
                }
                Part::Both => {}
            }
        }
        Some(if columns.len() >= n {
            columns[columns.len() - n..].to_vec()
        } else {
            vec![""; n]
        })
    }
}
