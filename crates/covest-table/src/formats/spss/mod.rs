//! Reads SPSS's `.sav` and `.zsav`, as the GNU PSPP manual describes them. A labelled value is read
//! as its number, and a value that the file declares missing as missing.
//!
//! The crates that read them bring Arrow or a C library, and either would break the limits on the
//! build.

mod dictionary;
mod extensions;
mod slots;
mod source;

use anyhow::{Context, Result};

use self::dictionary::{Compression, Dictionary, Header, Holds, unpadded};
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
    let mut grid = empty_grid(&header, &dictionary, notes)?;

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
        declared += push_case(&dictionary, &mut slots, &mut grid)?;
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

/// A grid with the names of the variables.
fn empty_grid(header: &Header, dictionary: &Dictionary<'_>, notes: &mut Notes) -> Result<Grid> {
    let mut names = Vec::new();
    let mut times = Vec::new();
    for variable in &dictionary.variables {
        match variable.holds {
            Holds::MoreText => continue,
            Holds::Times => times.push(names.len()),
            Holds::Numbers | Holds::Dates | Holds::Text => {}
        }
        let name = dictionary.extensions.decode(variable.name);
        if variable.first_slot + 1 == header.weight_slot {
            notes.warn(format!(
                "the file weights its cases by {}, but here they count equally; leave it out with \
                 --drop",
                quoted(&name)
            ));
        }
        names.push(name);
    }
    let columns = names.len() as u64;
    check_shape(header.cases.unwrap_or(0) * columns, columns)?;
    let mut grid = Grid::of_records(names.iter().map(String::as_str))?;
    grid.label_columns = times;
    Ok(grid)
}

/// Adds the cells of the next case. Gives how many of them are declared missing.
fn push_case(dictionary: &Dictionary<'_>, slots: &mut Slots<'_>, grid: &mut Grid) -> Result<usize> {
    let extensions = &dictionary.extensions;
    let mut declared = 0;
    for variable in &dictionary.variables {
        if matches!(variable.holds, Holds::Text | Holds::MoreText) {
            let text: Option<Vec<[u8; 8]>> = (0..variable.slots).map(|_| slots.next()).collect();
            let text = text.context(DAMAGED)?;
            let text = unpadded(text.as_flattened());
            if variable.holds == Holds::MoreText {
                continue;
            }
            if variable.is_missing_text(text) {
                declared += 1;
                grid.push("NaN")?;
            } else {
                grid.push(&extensions.decode(text))?;
            }
            continue;
        }

        let number = slots.next().context(DAMAGED)?;
        let number = slots.source.number_of(number);
        if number == SYSTEM_MISSING || number == extensions.special.system_missing {
            grid.push("NaN")?;
        } else if variable.is_missing_number(number, slots.source) {
            declared += 1;
            grid.push("NaN")?;
        } else if variable.holds == Holds::Dates {
            grid.push_time(number + EPOCH)?;
        } else {
            grid.push_number(number.into())?;
        }
    }
    Ok(declared)
}
