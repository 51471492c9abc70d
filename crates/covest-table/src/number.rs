//! Numbers as people write them, and which decimal mark a file uses.

use anyhow::{Result, bail};
use num_complex::Complex64;

use crate::notes::quoted;
use crate::settings::Decimal;

const MISSING: [&str; 9] = ["", ".", "NA", "N/A", "NaN", "-NaN", "null", "<NA>", "None"];
/// A spreadsheet's `#N/A`, and `#NULL!`, which SPSS writes for a gap, in several languages.
const MISSING_IN_SHEETS: [&str; 10] = [
    "#N/A", "#NV", "#N/D", "#N/B", "#NULL!", "#NUL!", "#NULO!", "#¡NULO!", "#NULLO!", "#LEEG!",
];
/// What may separate thousands, besides whichever of the point and the comma is not the decimal
/// mark.
const THOUSANDS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
const CURRENCIES: [char; 5] = ['$', '€', '£', '¥', '₹'];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Missing,
    Number,
    Word,
}

#[inline]
pub(crate) fn is_missing(cell: &str, extra: &[String]) -> bool {
    let is_among = |marks: &[&str]| marks.iter().any(|mark| mark.eq_ignore_ascii_case(cell));
    let is_usual_mark = match cell.as_bytes() {
        [b'#', ..] => is_among(&MISSING_IN_SHEETS),
        // Stata and SAS tell kinds of gap apart as `.a` to `.z`.
        [b'.', kind] => kind.is_ascii_alphabetic(),
        _ => cell.len() <= 4 && is_among(&MISSING),
    };
    is_usual_mark || extra.iter().any(|mark| mark == cell)
}

pub(crate) fn is_number(cell: &str) -> bool {
    parse(cell, Decimal::Point)
        .or_else(|| parse(cell, Decimal::Comma))
        .is_some()
}

/// A finite number with nothing but digits, signs, an exponent and the decimal mark.
#[inline]
pub(crate) fn plain(text: &[u8], decimal: Decimal) -> Option<f64> {
    let mut copy = [0; 32];
    let text = match decimal {
        Decimal::Point => text,
        Decimal::Comma if text.contains(&b'.') || text.ends_with(b",") => return None,
        Decimal::Comma => {
            let copy = copy.get_mut(..text.len())?;
            for (own, &byte) in copy.iter_mut().zip(text) {
                *own = if byte == b',' { b'.' } else { byte };
            }
            copy
        }
    };
    fast_float2::parse(text)
        .ok()
        .filter(|value: &f64| value.is_finite())
}

/// Whether a cell has a character that no number has. Most words are told so at once.
fn is_plainly_word(cell: &str) -> bool {
    let is_foreign = |byte: u8| {
        byte == b':'
            || byte == b'/'
            || (byte.is_ascii_alphabetic() && !b"einfj".contains(&byte.to_ascii_lowercase()))
    };
    cell.bytes().any(is_foreign)
}

/// A real number, or a complex one as NumPy or R writes it. Infinity is a number, and NaN is not.
#[inline]
pub(crate) fn parse(cell: &str, decimal: Decimal) -> Option<Complex64> {
    let plain = if decimal == Decimal::Point {
        cell.parse::<f64>().ok()
    } else {
        None
    };
    if plain.is_none() && is_plainly_word(cell) {
        return None;
    }
    plain
        .or_else(|| decorated(cell, decimal))
        .map(Complex64::from)
        .or_else(|| complex(cell, decimal))
        .filter(|value| !value.is_nan())
}

/// `(1+2j)`, `1-2i` or `2j`.
fn complex(cell: &str, decimal: Decimal) -> Option<Complex64> {
    let inside = in_brackets(cell).unwrap_or(cell).strip_suffix(['j', 'i'])?;
    // The sign between the two parts is neither the first character nor that of an exponent.
    let is_between_parts = |&(at, _): &(usize, &str)| at > 0 && !inside[..at].ends_with(['e', 'E']);
    let (real, imaginary) = match inside.rmatch_indices(['+', '-']).find(is_between_parts) {
        Some((at, _)) => inside.split_at(at),
        None if cell.ends_with('j') => ("0", inside),
        None => return None,
    };
    Some(Complex64::new(
        decorated(real, decimal)?,
        decorated(imaginary, decimal)?,
    ))
}

fn in_brackets(text: &str) -> Option<&str> {
    text.strip_prefix('(')?.strip_suffix(')')
}

/// A number with a sign in any of its forms, a currency, a per cent sign, or thousands separators.
fn decorated(cell: &str, decimal: Decimal) -> Option<f64> {
    const MINUS: [char; 3] = ['-', '−', '–'];
    fn without_currency(text: &str) -> &str {
        text.strip_prefix(CURRENCIES)
            .or_else(|| text.strip_suffix(CURRENCIES))
            .unwrap_or(text)
            .trim()
    }
    let text = without_currency(cell);
    // Accountants write a negative number in brackets, or with its minus behind it.
    let negative = in_brackets(text)
        .or_else(|| text.strip_prefix(MINUS))
        .or_else(|| text.strip_suffix('-'));
    let text = without_currency(negative.unwrap_or_else(|| text.strip_prefix('+').unwrap_or(text)));
    let magnitude = match text.strip_suffix('%') {
        Some(per_cent) => unsigned(per_cent.trim_end(), decimal)? / 100.0,
        None => unsigned(text, decimal)?,
    };
    Some(if negative.is_some() {
        -magnitude
    } else {
        magnitude
    })
}

fn unsigned(text: &str, decimal: Decimal) -> Option<f64> {
    let (mark, other) = if decimal == Decimal::Point {
        ('.', ',')
    } else {
        (',', '.')
    };
    if !text.starts_with(|c: char| c.is_ascii_digit() || c == mark) {
        return text.eq_ignore_ascii_case("inf").then_some(f64::INFINITY);
    }
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
    // `2,` is a number followed by a delimiter.
    if text.ends_with(',') {
        return None;
    }
    let is_separator = |c: char| c == other || THOUSANDS.contains(&c);
    if whole.contains(is_separator) {
        let groups: Vec<&str> = whole.split(is_separator).collect();
        if !are_thousands(&groups, decimal) {
            return None;
        }
    }
    let point = if whole.len() < text.len() { "." } else { "" };
    [&whole.replace(is_separator, ""), point, fraction]
        .concat()
        .parse()
        .ok()
}

/// The mark under which more of `cells` are numbers. Where that cannot tell, and it matters, the
/// user must say.
pub(crate) fn detect_decimal<'a>(
    cells: impl Iterator<Item = &'a str>,
    has_semicolons: bool,
) -> Result<Decimal> {
    const ENOUGH: usize = 1_000;
    let mut points = 0;
    let mut commas = 0;
    let mut ambiguous = None;
    for cell in cells.filter(|cell| cell.contains(['.', ','])) {
        match (parse(cell, Decimal::Point), parse(cell, Decimal::Comma)) {
            (Some(_), None) => points += 1,
            (None, Some(_)) => commas += 1,
            // `1.234` is taken at its word, except in the semicolon files of the countries that
            // write 1.234,5.
            (Some(_), Some(_)) if cell.contains(',') || has_semicolons => {
                ambiguous.get_or_insert(cell);
            }
            _ => {}
        }
        if points + commas == ENOUGH {
            break;
        }
    }
    if points + commas == 0
        && let Some(cell) = ambiguous
    {
        bail!(
            "{} may have a decimal mark or a thousands separator, and no other cell tells which; \
             say so with --decimal point or --decimal comma",
            quoted(cell)
        );
    }
    Ok(if commas > points {
        Decimal::Comma
    } else {
        Decimal::Point
    })
}

/// Whether two or more groups of digits are those of one number: groups of three, or, as in India,
/// of two before the last.
fn are_thousands(groups: &[&str], decimal: Decimal) -> bool {
    let [first, middle @ .., last] = groups else {
        return false;
    };
    let all_have = |length: usize| middle.iter().all(|group| group.len() == length);
    let is_regular = all_have(3) || (decimal == Decimal::Point && all_have(2));
    let are_digits = groups
        .iter()
        .all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
    are_digits && is_regular && first.len() <= 3 && !first.starts_with('0') && last.len() == 3
}
