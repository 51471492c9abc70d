//! The values of the flags that only the command has.

use std::convert::Infallible;
use std::path::PathBuf;
use std::str::FromStr;

use clap::ValueEnum;
use covest_job::choices::Level;

pub(crate) fn level(text: &str) -> Result<Level, &'static str> {
    if text == "auto" {
        Ok(Level::Auto)
    } else {
        text.parse().map(Level::Value).map_err(|_| "expected a number, or `auto`")
    }
}

#[derive(Clone, PartialEq)]
pub(crate) enum Noise {
    Level(Level),
    File(PathBuf),
}

impl FromStr for Noise {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(level(text).map_or_else(|_| Self::File(text.into()), Self::Level))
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
