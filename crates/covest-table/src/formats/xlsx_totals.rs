//! The rows that a workbook declares to be the totals of its tables (ECMA-376, part 1, 18.5.1.2).
//!
//! Their values cannot be relied on to give them away: a program that does not compute formulas
//! saves them as zeros.

use std::ops::RangeInclusive;

use anyhow::Result;
use quick_xml::events::Event;

use super::archive;

pub(super) struct TotalsRow {
    /// The name of its table.
    pub(super) table: String,
    /// Rows and columns count from 0.
    pub(super) row: u32,
    columns: RangeInclusive<u32>,
}

impl TotalsRow {
    /// Those of all the sheets of a `workbook`.
    pub(super) fn all_of(workbook: &[u8]) -> Result<Vec<Self>> {
        let is_table = |name: &str| name.contains("tables/") && name.ends_with(".xml");
        let tables = archive::extract_all(workbook, is_table)?;
        let of_table = |xml: &Vec<u8>| Self::of_table(&String::from_utf8_lossy(xml));
        Ok(tables.iter().filter_map(of_table).collect())
    }

    /// From a part such as `<table displayName="Plots" ref="A1:E38" totalsRowCount="1">`.
    fn of_table(xml: &str) -> Option<Self> {
        let mut reader = quick_xml::Reader::from_str(xml);
        let table = loop {
            match reader.read_event().ok()? {
                Event::Start(element) => break element,
                Event::Eof => return None,
                _ => {}
            }
        };
        let attribute = |name: &str| Some(table.try_get_attribute(name).ok()??.value);
        if attribute("totalsRowCount")? == "0" {
            return None;
        }
        let range = attribute("ref")?;
        let (first, last) = range.split_once(':')?;
        let (_, first_column) = position(first)?;
        let (row, last_column) = position(last)?;
        Some(Self {
            table: attribute("displayName")?.into_owned(),
            row,
            columns: first_column..=last_column,
        })
    }

    pub(super) fn contains(&self, (row, column): (u32, u32)) -> bool {
        row == self.row && self.columns.contains(&column)
    }
}

/// The row and the column of a cell such as `AB12`.
fn position(cell: &str) -> Option<(u32, u32)> {
    let (letters, digits) = cell.split_at(cell.find(|c: char| !c.is_ascii_uppercase())?);
    let mut column = 0_u32;
    for letter in letters.bytes() {
        column = column
            .checked_mul(26)?
            .checked_add(u32::from(letter - b'A') + 1)?;
    }
    let row: u32 = digits.parse().ok()?;
    Some((row.checked_sub(1)?, column.checked_sub(1)?))
}
