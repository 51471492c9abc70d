//! One cell of a file, and a column of cells of one type.

use std::borrow::Cow;

use num_complex::Complex64;

use crate::number::{self, Kind};
use crate::scale::Scale;
use crate::settings::{Decimal, Format};

#[derive(Clone, Copy)]
pub(crate) enum Cell<'a> {
    /// Trimmed, and empty for a blank cell.
    Text(&'a str),
    /// From a format that has types. It is never NaN.
    Number(Complex64),
    /// A moment, in seconds since 1970. It is a word, since as a number it would pass for a
    /// measurement.
    Time(f64),
}

impl<'a> Cell<'a> {
    /// Its text, if the file has it as text.
    pub(crate) fn as_text(self) -> Option<&'a str> {
        if let Self::Text(text) = self {
            Some(text)
        } else {
            None
        }
    }

    /// How it reads as a name, or in a message.
    pub(crate) fn shown(self) -> Cow<'a, str> {
        match self {
            Self::Text(text) => text.into(),
            Self::Number(number) if number.im == 0.0 => number.re.to_string().into(),
            Self::Number(number) => number.to_string().into(),
            Self::Time(seconds) => match chrono::DateTime::from_timestamp(seconds as i64, 0) {
                Some(moment) => moment
                    .naive_utc()
                    .to_string()
                    .trim_end_matches(" 00:00:00")
                    .to_owned()
                    .into(),
                None => "NaN".into(),
            },
        }
    }

    pub(crate) fn is_empty(self) -> bool {
        matches!(self, Self::Text(""))
    }

    pub(crate) fn is_number(self) -> bool {
        match self {
            Self::Text(text) => number::is_number(text),
            Self::Number(_) => true,
            Self::Time(_) => false,
        }
    }

    /// `na` lists the user's own marks for a missing value.
    #[inline]
    pub(crate) fn is_missing(self, na: &[String]) -> bool {
        match self {
            Self::Text(text) => number::is_missing(text, na),
            Self::Number(number) => na
                .iter()
                .any(|mark| number::parse(mark, Decimal::Point) == Some(number)),
            Self::Time(_) => false,
        }
    }

    /// Whether it is neither a number nor one of the usual marks for a missing value.
    pub(crate) fn is_word(self) -> bool {
        !self.is_missing(&[]) && !self.is_number()
    }

    /// Whether it is a word of this `scale`. Its numbers and marks such as `None` do not count,
    /// since any column may have those.
    pub(crate) fn is_word_of(self, scale: &Scale) -> bool {
        self.is_word() && scale.number_of(&self.shown()).is_some()
    }

    /// Whether it is a number, or a word that one of the `scales` makes one.
    pub(crate) fn is_value(self, scales: &[Scale]) -> bool {
        self.is_number() || scales.iter().any(|scale| self.is_word_of(scale))
    }

    /// What it is, under either decimal mark.
    pub(crate) fn kind(self, format: &Format) -> Kind {
        if self.is_missing(&format.na) {
            Kind::Missing
        } else if self.is_value(&format.levels) {
            Kind::Number
        } else {
            Kind::Word
        }
    }

    #[inline]
    pub(crate) fn value(self, decimal: Decimal) -> Option<Complex64> {
        match self {
            Self::Text(text) => number::parse(text, decimal),
            Self::Number(number) => Some(number),
            Self::Time(_) => None,
        }
    }

    /// Its value, if it is a whole number and written as one.
    pub(crate) fn integer(self) -> Option<i64> {
        match self {
            Self::Text(text) => text.parse().ok(),
            Self::Number(number) => {
                (number == Complex64::from(number.re.trunc())).then_some(number.re as i64)
            }
            Self::Time(_) => None,
        }
    }
}

/// The cells of a column that has a type. Numbers and times are NaN where they are missing.
pub(crate) enum Column {
    Numbers(Vec<f64>),
    Seconds(Vec<f64>),
    /// Cell `k` is `text[bounds[k]..bounds[k + 1]]`.
    Texts {
        text: String,
        bounds: Vec<usize>,
    },
}

impl Column {
    /// `None` is a missing text.
    pub(crate) fn of_texts<'a>(cells: impl Iterator<Item = Option<Cow<'a, str>>>) -> Self {
        let mut text = String::new();
        let mut bounds = vec![0];
        for cell in cells {
            text.push_str(cell.as_deref().map_or("NaN", trimmed));
            bounds.push(text.len());
        }
        Self::Texts { text, bounds }
    }

    #[inline]
    pub(crate) fn cell(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Numbers(all) | Self::Seconds(all) if all[row].is_nan() => Cell::Text("NaN"),
            Self::Numbers(numbers) => Cell::Number(numbers[row].into()),
            Self::Seconds(seconds) => Cell::Time(seconds[row]),
            Self::Texts { text, bounds } => Cell::Text(&text[bounds[row]..bounds[row + 1]]),
        }
    }
}

/// A byte-order mark and a zero-width space are as invisible as a blank.
pub(crate) fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
}
