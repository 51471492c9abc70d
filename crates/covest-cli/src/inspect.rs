//! `covest inspect`: how a file is understood, as far as it is.

use anyhow::{Context, Result};
use covest_job::choices::Input;
use covest_job::rounded;
use covest_table::{Notes, Table, counted, describe, printable, shortened};

use crate::args::InspectArgs;
use crate::input;
use crate::messages::print;

const NAMES_SHOWN: usize = 40;
const ROWS_SHOWN: usize = 5;
const COLUMNS_SHOWN: usize = 8;

pub(crate) fn run(
    InspectArgs {
        file,
        input,
        format,
    }: &InspectArgs,
) -> Result<()> {
    let format = input::format(format);
    let mut notes = Notes::default();
    let table = match input {
        Input::Samples => covest_table::read_with_gaps(file, &format, &mut notes),
        Input::Covariance => covest_table::read_matrix(file, &format, false, &mut notes),
    };
    let mut facts = vec![("File", describe(file))];
    if !notes.format.is_empty() {
        facts.push(("Format", notes.format.join(": ")));
    }
    if table.is_ok() || notes.header.is_some() {
        facts.push(("Header", notes.header.unwrap_or_else(|| "none".to_owned())));
    }
    if let Ok(table) = &table {
        let rows = if *input == Input::Samples {
            "sample"
        } else {
            "row"
        };
        facts.push((
            "Size",
            format!(
                "{} of {}",
                counted(table.values.shape().0, rows),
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
        lines.extend(first_rows(table));
    }
    print((lines.join("\n") + "\n").as_bytes())?;
    table.map(drop).with_context(|| describe(file))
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

fn gaps(table: &Table) -> String {
    let (rows, columns) = table.values.shape();
    let mut is_incomplete = vec![false; rows];
    let mut counts = Vec::new();
    for column in 0..columns {
        let missing = (0..rows).filter(|&row| table.values[(row, column)].is_nan());
        counts.push((
            missing.map(|row| is_incomplete[row] = true).count(),
            &table.names[column],
        ));
    }
    counts.retain(|&(count, _)| count > 0);
    counts.sort_by_key(|&(count, _)| std::cmp::Reverse(count));
    if counts.is_empty() {
        return "none".to_owned();
    }
    format!(
        "in {} of {rows} rows: {}",
        is_incomplete
            .iter()
            .filter(|&&is_incomplete| is_incomplete)
            .count(),
        some_of(
            counts
                .iter()
                .map(|(count, name)| format!("{} ({count})", shortened(name, 40)))
        )
    )
}

fn first_rows(table: &Table) -> Vec<String> {
    let (rows, columns) = table.values.shape();
    let cell = |row: usize, column: usize| match (table.values[(row, column)], &table.imaginary) {
        (real, _) if real.is_nan() => "NA".to_owned(),
        (real, Some(imaginary)) => format!("{real:.3}{:+.3}j", imaginary[(row, column)]),
        (real, None) => rounded(real, 7),
    };
    let mut lines = vec![String::new(); 1 + rows.min(ROWS_SHOWN)];
    for column in 0..columns.min(COLUMNS_SHOWN) {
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
    if columns > COLUMNS_SHOWN {
        for line in lines.iter_mut() {
            line.push_str("  …");
        }
    }
    lines
}
