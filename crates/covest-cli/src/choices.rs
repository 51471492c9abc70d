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
