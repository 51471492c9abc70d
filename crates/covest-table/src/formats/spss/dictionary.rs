//! The header and the dictionary, which describe the variables.

use std::ops::RangeInclusive;

use super::extensions::{Extensions, Special};
use super::source::Source;

/// The codes of the print formats that show a date.
const DATE_FORMATS: [i32; 10] = [20, 22, 23, 24, 28, 29, 30, 38, 39, 41];
/// Those that show a number as a time, or as the name of a weekday or of a month.
const TIME_FORMATS: [i32; 5] = [21, 25, 26, 27, 40];

// The types of the dictionary's records.
const VARIABLE: i32 = 2;
const VALUE_LABELS: i32 = 3;
const LABELLED_VARIABLES: i32 = 4;
const DOCUMENT: i32 = 6;
const EXTENSION: i32 = 7;
const END_OF_DICTIONARY: i32 = 999;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Compression {
    None,
    ByteCodes,
    /// Byte codes inside zlib streams.
    Zlib,
}

pub(super) struct Header {
    pub(super) compression: Compression,
    /// From 1, or 0 if the cases are not weighted.
    pub(super) weight_slot: usize,
    pub(super) cases: Option<u64>,
    pub(super) bias: f64,
}

impl Header {
    pub(super) fn read(source: &mut Source<'_>) -> Option<Self> {
        // The signature, the product's name, the layout code and the size of a case.
        source.take(72)?;
        let compression = match source.integer()? {
            0 => Compression::None,
            1 => Compression::ByteCodes,
            2 => Compression::Zlib,
            _ => return None,
        };
        let weight_slot = source.count()?;
        // It is −1 if the number is unknown, or 0 from a writer that never filled it in.
        let cases = source.integer()?.try_into().ok().filter(|&count| count > 0);
        let bias = source.number()?;
        // The date, the time, the file's label and padding.
        source.take(84)?;
        Some(Self {
            compression,
            weight_slot,
            cases,
            bias,
        })
    }
}

/// What a variable holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Holds {
    Numbers,
    /// In seconds since 1582.
    Dates,
    /// Numbers that are shown as a time, a weekday or a month.
    Times,
    Text,
    /// A further part of a text of over 255 bytes. It is no variable to the user.
    MoreText,
}

pub(super) struct Variable<'a> {
    /// In the file's encoding.
    pub(super) name: &'a [u8],
    /// A case is a run of slots of eight bytes. A number takes one, and a text several.
    pub(super) first_slot: usize,
    pub(super) slots: usize,
    pub(super) holds: Holds,
    /// What the user has declared missing: single values as they are stored, and a range.
    missing_values: Vec<[u8; 8]>,
    missing_range: Option<RangeInclusive<f64>>,
}

impl Variable<'_> {
    /// Whether a number, which is stored as `source` stores them, is declared missing.
    pub(super) fn is_missing_number(&self, number: f64, source: Source<'_>) -> bool {
        let mut values = self.missing_values.iter();
        values.any(|&slot| source.number_of(slot) == number)
            || (self.missing_range.as_ref()).is_some_and(|range| range.contains(&number))
    }

    /// Whether a `text` is declared missing. The padding of neither counts.
    pub(super) fn is_missing_text(&self, text: &[u8]) -> bool {
        let mut values = self.missing_values.iter();
        values.any(|value| unpadded(value) == unpadded(text))
    }
}

/// Text is padded with spaces, or by some writers with zeros.
pub(super) fn unpadded(text: &[u8]) -> &[u8] {
    let last = text.iter().rposition(|byte| !b" \0".contains(byte));
    &text[..last.map_or(0, |last| last + 1)]
}

#[derive(Default)]
pub(super) struct Dictionary<'a> {
    pub(super) variables: Vec<Variable<'a>>,
    pub(super) extensions: Extensions<'a>,
}

impl<'a> Dictionary<'a> {
    pub(super) fn read(source: &mut Source<'a>) -> Option<Self> {
        let mut dictionary = Self::default();
        loop {
            match source.integer()? {
                VARIABLE => dictionary.read_variable(source)?,
                VALUE_LABELS => {
                    for _ in 0..source.count()? {
                        // A value of 8 bytes, and a byte of length, which is padded to 8 with its
                        // label.
                        let length = usize::from(source.take(9)?[8]);
                        source.take((length + 1).next_multiple_of(8) - 1)?;
                    }
                }
                LABELLED_VARIABLES => {
                    source.take_items(4)?;
                }
                DOCUMENT => {
                    source.take_items(80)?;
                }
                EXTENSION => {
                    let subtype = source.integer()?;
                    let item_size = source.count()?;
                    let rest = source.take_items(item_size)?;
                    dictionary
                        .extensions
                        .add(subtype, Source { rest, ..*source });
                }
                END_OF_DICTIONARY => {
                    source.take(4)?;
                    dictionary.apply_extensions();
                    return Some(dictionary);
                }
                _ => return None,
            }
        }
    }

    fn read_variable(&mut self, source: &mut Source<'a>) -> Option<()> {
        // The width is 0 for a number, the length of a text, or −1 for a further slot of the last
        // text.
        let width = source.integer()?;
        let has_label = source.integer()? == 1;
        let missing_kind = source.integer()?;
        // The type of the print format is its third byte.
        let format = (source.integer()? >> 16) & 0xff;
        let _write_format = source.integer()?;
        let short_name = source.take(8)?;
        if has_label {
            let length = source.count()?;
            source.take(length.next_multiple_of(4))?;
        }
        let (has_range, single_values) = match missing_kind {
            0..=3 => (false, missing_kind),
            -2 => (true, 0),
            -3 => (true, 1),
            _ => return None,
        };
        let missing_range = if has_range {
            Some(source.number()?..=source.number()?)
        } else {
            None
        };
        let missing_values = (0..single_values)
            .map(|_| source.slot())
            .collect::<Option<_>>()?;

        let last = self.variables.last_mut();
        if width == -1 {
            last.filter(|last| last.holds == Holds::Text)?.slots += 1;
            return Some(());
        }
        let holds = match format {
            _ if width != 0 => Holds::Text,
            _ if DATE_FORMATS.contains(&format) => Holds::Dates,
            _ if TIME_FORMATS.contains(&format) => Holds::Times,
            _ => Holds::Numbers,
        };
        let first_slot = last.map_or(0, |last| last.first_slot + last.slots);
        self.variables.push(Variable {
            name: unpadded(short_name),
            first_slot,
            slots: 1,
            holds,
            missing_values,
            missing_range,
        });
        Some(())
    }

    /// Completes the variables by what the extension records say of them.
    fn apply_extensions(&mut self) {
        let extensions = &self.extensions;
        let mut further_parts = 0;
        for variable in &mut self.variables {
            if further_parts > 0 && variable.holds == Holds::Text {
                further_parts -= 1;
                variable.holds = Holds::MoreText;
                continue;
            }
            // A long text is stored as one variable for each 252 bytes.
            let width = extensions.long_texts.get(variable.name);
            let width = width.and_then(|width| str::from_utf8(width).ok()?.trim().parse().ok());
            further_parts = width.map_or(0, |width: usize| width.div_ceil(252).saturating_sub(1));

            if let Some(long_name) = extensions.long_names.get(variable.name) {
                variable.name = long_name;
            }
            if let Some(values) = extensions.long_text_missing.get(variable.name)
                && variable.holds == Holds::Text
            {
                variable.missing_values.extend(values);
            }
            if let Some(range) = &mut variable.missing_range {
                *range = with_open_ends(range, extensions.special);
            }
        }
    }
}

fn with_open_ends(range: &RangeInclusive<f64>, special: Special) -> RangeInclusive<f64> {
    let unless = |end: f64, mark: f64, infinity: f64| {
        if end.to_bits() == mark.to_bits() {
            infinity
        } else {
            end
        }
    };
    unless(*range.start(), special.lowest, f64::NEG_INFINITY)
        ..=unless(*range.end(), special.highest, f64::INFINITY)
}
