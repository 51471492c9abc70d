//! What the data are, and how they become a covariance matrix.

use anyhow::{Result, bail, ensure};
use covest::faer::MatRef;
use covest::{Data, Error, Options, Preparation, Scalar};
use covest_table::{Cleaning, Spelling};
use serde::{Deserialize, Serialize};

use crate::choices::{Correlation, Input, Missing, word};

/// The settings of the data, which are the same for every model.
#[derive(Clone, Default, Serialize, Deserialize)]
#[cfg_attr(
    feature = "clap",
    derive(clap::Args),
    command(next_help_heading = "Data")
)]
#[serde(default)]
pub struct DataSettings {
    /// What the file holds
    #[cfg_attr(feature = "clap", arg(long, default_value = "samples"))]
    pub input: Input,
    /// With --input covariance, the number of samples behind the matrix
    #[cfg_attr(feature = "clap", arg(long, value_name = "N"))]
    pub(crate) samples: Option<usize>,
    /// Take the mean to be 0
    #[cfg_attr(feature = "clap", arg(long))]
    pub(crate) assume_centered: bool,
    /// How to measure dependence; the rank correlations suit skewed or heavy-tailed data [default:
    /// auto for `graph` and `compare`, and else pearson]
    #[cfg_attr(feature = "clap", arg(long))]
    pub(crate) correlation: Option<Correlation>,
    /// What to do about missing values [default: `graph` and `compare` use every row; the others
    /// take the complete rows, unless that drops over half]
    #[cfg_attr(feature = "clap", arg(long))]
    pub(crate) missing: Option<Missing>,
    /// Take the effects of these columns, such as age, site or person, out of every variable. Text
    /// and identifiers are categories, and other numbers have a linear effect
    #[cfg_attr(feature = "clap", arg(long, value_name = "LIST"))]
    pub adjust: Vec<String>,
    /// Adjust for these columns as categories, though they hold numbers
    #[cfg_attr(feature = "clap", arg(long, value_name = "LIST"))]
    pub categorical: Vec<String>,
}

impl DataSettings {
    /// Refuses the settings that do not suit the kind of input.
    pub(crate) fn check(&self, spelling: &Spelling) -> Result<()> {
        let matrix = spelling.name("input", "covariance");
        match self.input {
            Input::Samples => {
                let samples = spelling.name("samples", "");
                ensure!(
                    self.samples.is_none(),
                    "{samples} goes with {matrix}; a table's rows are counted"
                );
                if self.missing == Some(Missing::Em) && !self.takes_em() {
                    let em = spelling.name("missing", "em");
                    let pairwise = spelling.name("missing", "pairwise");
                    let correlation = spelling.name("correlation", &word(self.correlation(false)));
                    bail!("{em} is for Pearson's correlation, not {correlation}; use {pairwise}");
                }
            }
            Input::Covariance => {
                let correlation = spelling.name("correlation", "");
                let missing = spelling.name("missing", "");
                ensure!(
                    self.estimator() == covest::Correlation::Pearson && self.missing.is_none(),
                    "{correlation} and {missing} need samples, not the matrix of {matrix}"
                );
                if !(self.adjust.is_empty() && self.categorical.is_empty()) {
                    self.require_samples("adjust", spelling)?;
                }
            }
        }
        Ok(())
    }

    /// Refuses a matrix, on behalf of a `setting` or a model that needs the rows.
    pub(crate) fn require_samples(&self, setting: &str, spelling: &Spelling) -> Result<()> {
        let name = spelling.name(setting, "");
        let matrix = spelling.name("input", "covariance");
        ensure!(
            self.input == Input::Samples,
            "{name} needs samples, not the matrix of {matrix}"
        );
        Ok(())
    }

    /// What the reader is to do about gaps and constant columns.
    pub(crate) fn cleaning(&self) -> Cleaning {
        let missing = self.missing.map(|missing| match missing {
            Missing::Complete => covest_table::Missing::Complete,
            Missing::Pairwise => covest_table::Missing::Pairwise,
            Missing::Em => covest_table::Missing::Em,
        });
        Cleaning {
            assume_centered: self.assume_centered,
            missing,
            excludes_em: !self.takes_em(),
            ..Cleaning::default()
        }
    }

    fn takes_em(&self) -> bool {
        self.estimator() == covest::Correlation::Pearson
    }

    /// The correlation in effect. A model that `has_auto` uses that by default, if there are
    /// samples.
    pub(crate) fn correlation(&self, has_auto: bool) -> Correlation {
        match self.correlation {
            Some(given) => given,
            None if has_auto && self.input == Input::Samples => Correlation::Auto,
            None => Correlation::Pearson,
        }
    }

    /// `auto` starts from Pearson's correlation, and leaves the rest to the model.
    fn estimator(&self) -> covest::Correlation {
        match self.correlation {
            None | Some(Correlation::Auto | Correlation::Pearson) => covest::Correlation::Pearson,
            Some(Correlation::Spearman) => covest::Correlation::Spearman,
            Some(Correlation::Kendall) => covest::Correlation::Kendall,
            Some(Correlation::Polychoric) => covest::Correlation::Polychoric,
        }
    }

    pub(crate) fn preparation(&self) -> Preparation {
        Preparation::new()
            .assume_centered(self.assume_centered)
            .correlation(self.estimator())
            .pairwise(self.missing == Some(Missing::Pairwise))
            .em(self.missing == Some(Missing::Em))
    }

    /// The library's summary of these samples, or of this matrix.
    pub(crate) fn summarize<T: Scalar>(
        &self,
        values: MatRef<'_, T>,
        names: Option<&[String]>,
        options: &Options,
    ) -> Result<Data<T>, Error> {
        let mut data = match self.input {
            Input::Covariance => Data::from_covariance(values)?,
            Input::Samples => self.preparation().apply_within(values, options)?,
        };
        if let Some(names) = names {
            data = data.with_names(names.to_vec())?;
        }
        if let Some(samples) = self.samples {
            data = data.with_sample_count(samples)?;
        }
        Ok(data)
    }
}
