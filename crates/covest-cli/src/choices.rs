//! The values that flags take.

use std::convert::Infallible;
use std::path::PathBuf;
use std::str::FromStr;

use clap::ValueEnum;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum LowRank {
    Value(f64),
    Auto,
}

impl FromStr for LowRank {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text == "auto" {
            Ok(Self::Auto)
        } else {
            text.parse().map(Self::Value).map_err(|_| "expected a number, or `auto`")
        }
    }
}

#[derive(Clone, PartialEq)]
pub(crate) enum Noise {
    Value(f64),
    File(PathBuf),
    Auto,
}

impl FromStr for Noise {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(if text == "auto" {
            Self::Auto
        } else {
            text.parse().map_or_else(|_| Self::File(text.into()), Self::Value)
        })
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Select {
    /// The extended Bayesian information criterion
    Ebic,
    /// K-fold cross-validation
    Cv,
    /// Stability of the edges across subsamples
    Stars,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub(crate) enum Input {
    #[default]
    Samples,
    #[value(alias = "correlation")]
    Covariance,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Correlation {
    /// For `graph`: Pearson's, with normal scores and weights where the samples are not Gaussian
    Auto,
    Pearson,
    Spearman,
    Kendall,
    /// For ordinal answers, and tables that mix them with measurements
    Polychoric,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Missing {
    /// Use the rows with nothing missing
    Complete,
    /// For each pair of variables, use the rows that have both
    Pairwise,
    /// Use every known value, by the Gaussian likelihood
    Em,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Solver {
    /// The fastest for the problem
    Auto,
    /// The paper's Algorithm 1 or 2
    Paper,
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

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Penalty {
    /// The graphical lasso's
    L1,
    /// The adaptive lasso, iterated: a logarithm
    Adaptive,
    /// Smoothly clipped: no shrinkage beyond 3.7 times --l1
    Scad,
    /// Minimax concave: no shrinkage beyond 3 times --l1
    Mcp,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub(crate) enum Coupling {
    /// The groups tend to have the same edges
    #[default]
    Group,
    /// Their edges tend to be equal
    Fused,
    /// Each group's edges tend to equal the next one's
    Sequence,
}

/// The word that selects `value` on the command line.
pub(crate) fn word(value: impl ValueEnum) -> String {
    value.to_possible_value().map_or_else(String::new, |value| value.get_name().to_owned())
}
