//! `covest inspect`: how a file is understood, as far as it is.

use anyhow::{Context, Result};
use covest_job::choices::Input;
use covest_job::rounded;
use covest_table::{
    Cleaning, Files, Format, Missing, NotStreamed, Notes, Table, counted, printable, shortened,
    tall,
};

use crate::args::InspectArgs;
use crate::blocks;
use crate::input::{self, Way};
use crate::messages::print;
use crate::progress::Reading;

const NAMES_SHOWN: usize = 40;
const ROWS_SHOWN: usize = 5;
const COLUMNS_SHOWN: usize = 8;

/// What is shown of a table that could be read.
struct Seen {
    names: Vec<String>,
    /// A heading, and then a line for each of its first rows.
    first_rows: Vec<String>,
    rows: usize,
    incomplete: usize,
    /// The number in each column.
    gaps: Vec<usize>,
}

impl Seen {
    fn whole(table: Table) -> Self {
        let (rows, columns) = table.values.shape();
        let is_gap = |row: usize, column: usize| table.values[(row, column)].is_nan();
        Self {
            first_rows: first_rows(&table, &table.names),
            rows,
            incomplete: (0..rows)
                .filter(|&row| (0..columns).any(|column| is_gap(row, column)))
                .count(),
            gaps: (0..columns)
                .map(|column| (0..rows).filter(|&row| is_gap(row, column)).count())
                .collect(),
            names: table.names,
        }
    }

    fn in_blocks(files: &Files, format: &Format, notes: &mut Notes) -> Result<Self> {
        let cleaning = Cleaning {
            missing: Some(Missing::Pairwise),
            ..Cleaning::default()
        };
        let (top, mut blocks) =
            blocks::survey(files, format, &cleaning, Reading::new(false, None), notes)?;
        let mut table = tall::without_rows(Some(top.names.clone()), top.names.len(), notes);
        blocks.clean_columns(&mut table, &cleaning, &|| true, notes)?;
        let counts = blocks.counts();
        Ok(Self {
            first_rows: first_rows(&top, &table.names),
            rows: counts.rows,
            incomplete: counts.incomplete,
            gaps: counts.gaps.to_vec(),
            names: table.names,
        })
    }
}

pub(crate) fn run(arguments: &InspectArgs) -> Result<()> {
    let files = Files::open(&arguments.files)?;
    let format = input::format(&arguments.format);
    let input = arguments.input;
    input::either_way(
        &files,
        &arguments.format,
        input,
        Notes::default(),
        |way, mut notes| {
            let table = match (input, way) {
                (Input::Covariance, _) => {
                    covest_table::read_matrix(&files, &format, false, &mut notes).map(Seen::whole)
                }
                (Input::Samples, Way::Whole) => {
                    covest_table::read_with_gaps(&files, &format, &mut notes).map(Seen::whole)
                }
                (Input::Samples, Way::InBlocks) => Seen::in_blocks(&files, &format, &mut notes),
            };
            if !table.as_ref().is_err_and(|error| error.is::<NotStreamed>()) {
                show(&files, input, &table, notes)?;
            }
            table.map(drop).with_context(|| files.name())
        },
    )
}

fn show(files: &Files, input: Input, table: &Result<Seen>, notes: Notes) -> Result<()> {
    let mut facts = vec![("File", files.name())];
    if !notes.format.is_empty() {
        facts.push(("Format", notes.format.join(": ")));
    }
    if table.is_ok() || notes.header.is_some() {
        facts.push(("Header", notes.header.unwrap_or_else(|| "none".to_owned())));
    }
    if let Ok(table) = &table {
        let rows = if input == Input::Samples {
            "sample"
        } else {
            "row"
        };
        facts.push((
            "Size",
            format!(
                "{} of {}",
                counted(table.rows, rows),
                counted(table.names.len(), "variable")
            ),
        ));
        facts.push(("Variables", some_of(table.names.iter().cloned())));
        facts.push(("Gaps", gaps(table)));
    }
    for alike in notes.left_out.chunk_by(|a, b| a.1 == b.1) {
        facts.push((
            "Left out",
            format!(
                "{}: {}",
                some_of(alike.iter().map(|(name, _)| name.clone())),
                alike[0].1
            ),
        ));
    }
    for (label, said) in [("Note", notes.notes), ("Warning", notes.warnings)] {
        facts.extend(
            said.into_iter()
                .filter(|text| !text.starts_with("left out as"))
                .map(|text| (label, text)),
        );
    }
    let mut lines: Vec<String> = facts
        .into_iter()
        .map(|(label, fact)| format!("{label:<12} {}", printable(&fact)))
        .collect();
    if let Ok(table) = &table {
        lines.push(String::new());
        lines.extend_from_slice(&table.first_rows);
    }
    print((lines.join("\n") + "\n").as_bytes())
}

fn some_of(mut items: impl Iterator<Item = String>) -> String {
    let shown = items
        .by_ref()
        .take(NAMES_SHOWN)
        .map(|item| shortened(&item, 60))
        .collect::<Vec<_>>()
        .join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

fn gaps(table: &Seen) -> String {
    let mut counts: Vec<(usize, &String)> = table.gaps.iter().copied().zip(&table.names).collect();
    counts.retain(|&(count, _)| count > 0);
    counts.sort_by_key(|&(count, _)| std::cmp::Reverse(count));
    if counts.is_empty() {
        return "none".to_owned();
    }
    format!(
        "in {} of {} rows: {}",
        table.incomplete,
        table.rows,
        some_of(
            counts
                .iter()
                .map(|(count, name)| format!("{} ({count})", shortened(name, 40)))
        )
    )
}

/// Those of the columns with these `names`.
fn first_rows(table: &Table, names: &[String]) -> Vec<String> {
    let rows = table.values.shape().0;
    let cell = |row: usize, column: usize| match (table.values[(row, column)], &table.imaginary) {
        (real, _) if real.is_nan() => "NA".to_owned(),
        (real, Some(imaginary)) => format!("{real:.3}{:+.3}j", imaginary[(row, column)]),
        (real, None) => rounded(real, 7),
    };
    let mut lines = vec![String::new(); 1 + rows.min(ROWS_SHOWN)];
    let columns = (0..table.names.len()).filter(|&column| names.contains(&table.names[column]));
    for column in columns.take(COLUMNS_SHOWN) {
        let name = shortened(&table.names[column], 16);
        let cells: Vec<String> = [name]
            .into_iter()
            .chain((0..lines.len() - 1).map(|row| cell(row, column)))
            .collect();
        let width = cells
            .iter()
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0);
        for (line, cell) in lines.iter_mut().zip(cells) {
            line.push_str(&format!("  {cell:>width$}"));
        }
    }
    if names.len() > COLUMNS_SHOWN {
        for line in lines.iter_mut() {
            line.push_str("  …");
        }
    }
    lines
}
