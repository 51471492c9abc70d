//! The values of the flags that only the command has.

use std::convert::Infallible;
use std::path::PathBuf;
use std::str::FromStr;

use clap::ValueEnum;
use covest_job::choices::Level;

#[derive(Clone, PartialEq)]
pub(crate) enum Noise {
    Level(Level),
    File(PathBuf),
}

impl Noise {
    pub(crate) fn level(&self) -> Level {
        match self {
            Self::Level(level) => *level,
            Self::File(_) => Level::Each,
        }
    }

    pub(crate) fn into_file(self) -> Option<PathBuf> {
        match self {
            Self::Level(_) => None,
            Self::File(path) => Some(path),
        }
    }
}

impl FromStr for Noise {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(text
            .parse()
            .map_or_else(|_| Self::File(text.into()), Self::Level))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(crate) enum Delimiter {
    Tab,
    #[value(alias = ";")]
    Semicolon,
    #[value(alias = ",")]
    Comma,
    #[value(alias = "|")]
    Pipe,
    Space,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(crate) enum Decimal {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

/// When a table is read in blocks.
#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub(crate) enum Stream {
    /// From 10 million cells, if the table is tall, and its format and the settings allow it
    #[default]
    Auto,
    /// Or else it is an error
    Always,
    /// Hold the table in memory
    Never,
}
