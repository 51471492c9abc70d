//! Each way of saving a table gives the clean result, or an error that names the cause.

mod added;
mod answers;
mod binary;
mod cleaning;
mod containers;
mod damaged;
mod dialects;
mod layout;
mod meaning;
mod spss;
mod streamed;
mod text;

use std::io::Write;

use crate::clean;
use crate::notes::Notes;
use crate::read::parse;
use crate::settings::{Cleaning, Content, Format};
use crate::table::Table;

const ROWS: [[f64; 3]; 6] = [
    [1.5, -0.25, 1200.5],
    [2.25, 0.5, 980.25],
    [0.75, 1.75, 15000.75],
    [3.5, -2.5, 1100.5],
    [2.75, 0.125, 640.25],
    [1.25, 3.25, 2048.5],
];

fn lines(line: impl Fn(usize, [String; 3]) -> String) -> String {
    ROWS.iter()
        .enumerate()
        .map(|(at, row)| line(at, row.map(|value| value.to_string())) + "\n")
        .collect()
}

fn body(delimiter: &str) -> String {
    lines(|_, cells| cells.join(delimiter))
}

fn plain() -> String {
    format!("a,b,c\n{}", body(","))
}

fn labelled(header: &str, label: impl Fn(usize) -> String) -> String {
    format!(
        "{header}\n{}",
        lines(|at, cells| format!("{},{}", label(at), cells.join(",")))
    )
}

/// The table, and all that was said while reading it.
fn read_with(
    bytes: impl Into<Vec<u8>>,
    format: &Format,
    data: &Cleaning,
) -> Result<(Table, String), String> {
    let mut notes = Notes::default();
    let bytes = bytes.into();
    streamed::check_if_it_streams(&bytes, format);
    let table = parse(bytes, format, Content::Samples, &mut notes)
        .and_then(|table| clean::samples(table, data, &mut notes));
    table
        .map(|table| (table, [notes.notes, notes.warnings].concat().join("\n")))
        .map_err(|error| format!("{error:#}"))
}

fn read(bytes: impl Into<Vec<u8>>) -> Result<(Table, String), String> {
    read_with(bytes, &Format::default(), &Cleaning::default())
}

/// Checks for the values of `ROWS` under these names, and gives what was said.
#[track_caller]
fn assert_reads_with(bytes: impl Into<Vec<u8>>, format: Format, names: [&str; 3]) -> String {
    let bytes = bytes.into();
    let shown = String::from_utf8_lossy(&bytes).into_owned();
    let (table, said) = read_with(bytes, &format, &Cleaning::default())
        .unwrap_or_else(|error| panic!("{error}\n{shown}"));
    assert_eq!(
        (table.names, table.values.as_slice().to_vec()),
        (
            names.map(String::from).to_vec(),
            (0..18).map(|at| ROWS[at % 6][at / 6]).collect()
        ),
        "{shown}"
    );
    said
}

#[track_caller]
fn assert_clean(bytes: impl Into<Vec<u8>>) -> String {
    assert_reads_with(bytes, Format::default(), ["a", "b", "c"])
}

#[track_caller]
fn assert_refused(bytes: impl Into<Vec<u8>>, words: &[&str]) {
    let error = read(bytes).map(|(table, _)| table.names).unwrap_err();
    assert!(words.iter().all(|word| error.contains(word)), "{error}");
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
