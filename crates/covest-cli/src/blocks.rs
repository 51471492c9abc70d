//! Reads a tall table in blocks, for the first pass and for any that the library asks for later.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use anyhow::Result;
use covest::Error;
use covest::stream::{Pass, Source, Tally};
use covest_job::blocks::{self, Blocks, Summing};
use covest_table::{Cleaning, Files, Format, Notes, Surveyed, Table, Tall};

use crate::progress::Reading;

/// The table of some `files`, and its blocks after the first pass.
pub(crate) fn survey(
    files: &Files,
    format: &Format,
    cleaning: &Cleaning,
    reading: Reading,
    notes: &mut Notes,
) -> Result<(Table, Blocks)> {
    let first_pass = |table: &Table| Summing(Pass::first(Blocks::layout(table, cleaning)));
    let Surveyed { table, tall, sum } = reading.pass(&|| true, |watch| {
        covest_table::survey(files, format, first_pass, watch, notes)
    })?;
    let first = sum.map_err(|error| match error.downcast() {
        Ok(error) => blocks::named(error, &table, notes),
        Err(other) => other,
    })?;
    let source = Arc::new(InFiles(AssertUnwindSafe((tall, reading))));
    let blocks = Blocks::new(source, Blocks::layout(&table, cleaning), first);
    Ok((table, blocks))
}

/// A pass changes nothing in it but the number that its bar shows.
struct InFiles(AssertUnwindSafe<(Tall, Reading)>);

impl Source for InFiles {
    fn tally(&self, pass: &Pass, go_on: &(dyn Fn() -> bool + Sync)) -> Result<Tally, Error> {
        let (tall, reading) = &*self.0;
        let tally = reading.pass(go_on, |watch| tall.reduce(&Summing(pass.clone()), watch));
        tally.map_err(blocks::unreadable)
    }
}
