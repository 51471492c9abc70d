//! The values that settings take. The command's help shows their descriptions.

#![expect(
    missing_docs,
    reason = "a value that needs no description has none in the help"
)]

use serde::{Deserialize, Serialize};

/// A penalty or a noise level that can be left to the data.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", expecting = "expected a number, or \"auto\"")]
pub enum Level {
    #[default]
    Auto,
    /// One for each variable, among the inputs.
    Each,
    #[serde(untagged)]
    Value(f64),
}

impl std::str::FromStr for Level {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text == "auto" {
            return Ok(Self::Auto);
        }
        text.parse()
            .map(Self::Value)
            .map_err(|_| "expected a number, or `auto`")
    }
}

/// A number of things that can be left to the data.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(
    rename_all = "lowercase",
    expecting = "expected a whole number, or \"auto\""
)]
pub enum Count {
    Auto,
    #[serde(untagged)]
    Value(usize),
}

impl std::str::FromStr for Count {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text == "auto" {
            return Ok(Self::Auto);
        }
        text.parse()
            .map(Self::Value)
            .map_err(|_| "expected a whole number, or `auto`")
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Select {
    /// The extended Bayesian information criterion
    Ebic,
    /// K-fold cross-validation
    Cv,
    /// Stability of the edges across subsamples
    Stars,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Input {
    #[default]
    Samples,
    #[cfg_attr(feature = "clap", value(alias = "correlation"))]
    Covariance,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Correlation {
    /// For `graph`: Pearson's where the samples are Gaussian; else normal scores, polychoric
    /// correlations and weights, as each is needed
    Auto,
    Pearson,
    Spearman,
    Kendall,
    /// For ordinal answers, and tables that mix them with measurements
    Polychoric,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Missing {
    /// Use the rows with nothing missing
    Complete,
    /// For each pair of variables, use the rows that have both
    Pairwise,
    /// Use every known value, by the Gaussian likelihood
    Em,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Solver {
    /// The fastest for the problem
    #[default]
    Auto,
    /// The paper's Algorithm 1 or 2
    Paper,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Penalty {
    /// The graphical lasso's
    L1,
    /// The adaptive lasso, iterated: a logarithm
    Adaptive,
    /// Smoothly clipped: no shrinkage beyond 3.7 times --l1
    Scad,
    /// Minimax concave: no shrinkage beyond 3 times --l1
    Mcp,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Coupling {
    /// The groups tend to have the same edges
    #[default]
    Group,
    /// Their edges tend to be equal
    Fused,
    /// Each group's edges tend to equal the next one's
    Sequence,
}

/// The word by which a user selects `value`.
pub(crate) fn word(value: impl Serialize) -> String {
    match serde_json::to_value(value) {
        Ok(serde_json::Value::String(word)) => word,
        _ => String::new(),
    }
}
