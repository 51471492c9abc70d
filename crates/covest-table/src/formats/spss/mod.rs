//! Reads SPSS's `.sav` and `.zsav`, as the GNU PSPP manual describes them. A labelled value is read
//! as its number, and a value that the file declares missing as missing.
//!
//! The crates that read them bring Arrow or a C library, and either would break the limits on the
//! build.

mod dictionary;
mod slots;
mod source;

use anyhow::{Context, Result};

use self::dictionary::{Compression, Dictionary, Header};
use self::slots::{SYSTEM_MISSING, Slots, inflate};
use self::source::{DAMAGED, Source};
use crate::grid::{Grid, check_shape};
use crate::notes::{Notes, counted, quoted};

/// 14 October 1582, from which SPSS counts, in seconds since 1970.
const EPOCH: f64 = -12_219_379_200.0;

pub(super) fn is_one(bytes: &[u8]) -> bool {
    matches!(bytes, [b'$', b'F', b'L', b'2' | b'3', ..])
}

pub(super) fn read(bytes: &[u8], notes: &mut Notes) -> Result<Grid> {
    // The layout code in bytes 64 to 67 is 2 or 3, and so shows the byte order.
    let is_big_endian = matches!(bytes.get(67), Some(2 | 3));
    let mut source = Source {
        rest: bytes,
        is_big_endian,
    };
    let header = Header::read(&mut source).context(DAMAGED)?;
    let dictionary = Dictionary::read(&mut source).context(DAMAGED)?;
    let names = dictionary.names();
    check_shape(
        header.cases.unwrap_or(0) * names.len() as u64,
        names.len() as u64,
    )?;
    let mut grid = Grid::of_records(names.iter().flatten().map(String::as_str))?;
    if let Some(at) = dictionary
        .variables
        .iter()
        .position(|variable| variable.first_slot + 1 == header.weight_slot)
    {
        let name = quoted(names[at].as_deref().unwrap_or(""));
        notes.warn(format!(
            "the file weights its cases by {name}, but here they count equally; leave it out with \
             --drop"
        ));
    }

    let inflated;
    if header.compression == Compression::Zlib {
        inflated = inflate(source, bytes)?;
        source.rest = &inflated;
    }
    let bias = (header.compression != Compression::None).then_some(header.bias);
    let mut slots = Slots {
        source,
        codes: &[],
        bias,
    };
    let mut cases = 0;
    let mut declared = 0;
    while header
        .cases
        .map_or_else(|| !slots.is_at_end(), |count| cases < count)
    {
        for (variable, name) in dictionary.variables.iter().zip(&names) {
            if variable.is_text {
                let text: Option<Vec<[u8; 8]>> =
                    (0..variable.slots).map(|_| slots.next()).collect();
                let text = text.context(DAMAGED)?;
                if name.is_some() {
                    grid.push(
                        dictionary
                            .decode(text.as_flattened())
                            .trim_end_matches('\0'),
                    )?;
                }
                continue;
            }
            let value = source.number_of(slots.next().context(DAMAGED)?);
            let is_declared = value != SYSTEM_MISSING
                && variable.missing.iter().any(|range| range.contains(&value));
            declared += usize::from(is_declared);
            let value = if is_declared || value == SYSTEM_MISSING {
                f64::NAN
            } else {
                value
            };
            if variable.is_date {
                grid.push_time(value + EPOCH)?;
            } else {
                grid.push_number(value.into())?;
            }
        }
        cases += 1;
        grid.end_row(cases as usize, false);
    }
    if declared > 0 {
        notes.note(format!(
            "the file declares {} missing",
            counted(declared, "value")
        ));
    }
    Ok(grid)
}
