//! The dictionary's extension records. Old files have none, and one that is malformed is passed over.

use std::collections::HashMap;

use encoding_rs::{Encoding, WINDOWS_1252};

use super::source::Source;

// Their subtypes.
const MACHINE_INTEGERS: i32 = 3;
const MACHINE_NUMBERS: i32 = 4;
const LONG_NAMES: i32 = 13;
const LONG_TEXTS: i32 = 14;
const ENCODING: i32 = 20;
const LONG_TEXT_MISSING: i32 = 22;

/// The numbers with a meaning of their own.
#[derive(Clone, Copy)]
pub(super) struct Special {
    pub(super) system_missing: f64,
    /// These two stand for the open ends of a range of missing values.
    pub(super) highest: f64,
    pub(super) lowest: f64,
}

impl Default for Special {
    fn default() -> Self {
        Self {
            system_missing: f64::MIN,
            highest: f64::MAX,
            lowest: f64::MIN,
        }
    }
}

/// Values by the names of variables, in capitals, since case does not count.
pub(super) struct ByName<T>(HashMap<Vec<u8>, T>);

impl<T> Default for ByName<T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<T> ByName<T> {
    fn insert(&mut self, name: &[u8], value: T) {
        self.0.insert(name.to_ascii_uppercase(), value);
    }

    pub(super) fn get(&self, name: &[u8]) -> Option<&T> {
        self.0.get(&name.to_ascii_uppercase())
    }
}

#[derive(Default)]
pub(super) struct Extensions<'a> {
    pub(super) special: Special,
    /// By short name: the long name, and the width of a text of over 255 bytes.
    pub(super) long_names: ByName<&'a [u8]>,
    pub(super) long_texts: ByName<&'a [u8]>,
    /// By long name: the missing values of a text of over 8 bytes.
    pub(super) long_text_missing: ByName<Vec<[u8; 8]>>,
    /// The encoding is given by its name, or in older files only as a Windows code page.
    named_encoding: Option<&'static Encoding>,
    code_page: Option<&'static Encoding>,
}

impl<'a> Extensions<'a> {
    /// Takes in the `content` of a record. Gives `None` if that is malformed.
    pub(super) fn add(&mut self, subtype: i32, mut content: Source<'a>) -> Option<()> {
        match subtype {
            MACHINE_INTEGERS => {
                // It is the last of eight. Old versions write 2, for ASCII, whatever they use.
                content.take(28)?;
                let page = content.integer()?.try_into().ok()?;
                self.code_page = codepage::to_encoding_no_replacement(page);
            }
            MACHINE_NUMBERS => {
                self.special = Special {
                    system_missing: content.number()?,
                    highest: content.number()?,
                    lowest: content.number()?,
                };
            }
            LONG_NAMES => self.long_names = pairs(content.rest),
            LONG_TEXTS => self.long_texts = pairs(content.rest),
            ENCODING => self.named_encoding = Encoding::for_label_no_replacement(content.rest),
            LONG_TEXT_MISSING => {
                while !content.rest.is_empty() {
                    let name = content.take_items(1)?;
                    let values = missing_texts(&mut content)?;
                    self.long_text_missing.insert(name, values);
                }
            }
            _ => {}
        }
        Some(())
    }

    /// If the file states no encoding, a `text` is UTF-8 if it can be, and else Windows-1252.
    pub(super) fn decode(&self, text: &[u8]) -> String {
        // Some writers name UTF-16, which the format cannot hold.
        let is_possible = |encoding: &&'static Encoding| encoding.is_ascii_compatible();
        let stated = self.named_encoding.or(self.code_page).filter(is_possible);
        if stated.is_none()
            && let Ok(text) = str::from_utf8(text)
        {
            return text.to_owned();
        }
        let encoding = stated.unwrap_or(WINDOWS_1252);
        encoding.decode_without_bom_handling(text).0.into_owned()
    }
}

/// From a list of `SHORT_NAME=value`, with tabs between.
fn pairs(list: &[u8]) -> ByName<&[u8]> {
    let mut pairs = ByName::default();
    for item in list.split(|byte| b"\t\0".contains(byte)) {
        if let Some(at) = item.iter().position(|&byte| byte == b'=') {
            pairs.insert(&item[..at], &item[at + 1..]);
        }
    }
    pairs
}

/// A byte with the number of values, their length of 8, and the values. Old versions of PSPP
/// repeat the length before each.
fn missing_texts(content: &mut Source<'_>) -> Option<Vec<[u8; 8]>> {
    let count = content.take(1)?[0];
    let mut values = Vec::new();
    for _ in 0..count {
        let mut after_length = *content;
        if after_length.integer()? == 8 {
            *content = after_length;
        } else if values.is_empty() {
            return None;
        }
        values.push(content.slot()?);
    }
    Some(values)
}
