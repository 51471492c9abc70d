//! `compare`: tests of whether, and where, the graphs of some groups differ.

use anyhow::Result;
use covest::{Criterion, Error, GraphComparison, GraphSearch};
use covest_table::Spelling;
use serde::{Deserialize, Serialize};

use super::data::DataSettings;
use super::idle::Idle;
use super::run::RunSettings;
use super::traits::{Analysis, Profile, Settings};
use crate::choices::Correlation;
use crate::inputs::Inputs;

/// The settings of `compare`.
#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(
    feature = "clap",
    derive(clap::Args),
    command(next_help_heading = "Comparison")
)]
#[serde(default)]
pub struct CompareSettings {
    /// The false discovery rate: the most that the expected share of false differences may be
    #[cfg_attr(feature = "clap", arg(long, value_name = "X"))]
    #[cfg_attr(feature = "clap", arg(default_value_t = Self::default().fdr))]
    pub(crate) fdr: f64,
    /// How many times to deal the rows into groups at random
    #[cfg_attr(feature = "clap", arg(long, value_name = "B"))]
    #[cfg_attr(feature = "clap", arg(default_value_t = Self::default().permutations))]
    pub(crate) permutations: usize,
    /// Each group's rows are in time order: compare the graphs of what is new at each step. With
    /// --adjust, each person or session is a series of its own
    #[cfg_attr(feature = "clap", arg(long))]
    pub(crate) time_series: bool,
}

impl Default for CompareSettings {
    fn default() -> Self {
        Self {
            fdr: GraphSearch::DEFAULT_FDR,
            permutations: GraphComparison::DEFAULT_PERMUTATIONS,
            time_series: false,
        }
    }
}

impl Settings for CompareSettings {
    fn profile(&self) -> Profile {
        Profile {
            name: "compare",
            title: "groups compared by permutations, each fitted by maximum likelihood",
            residual: "gradient on the graph",
            is_inverse: true,
            has_penalty: false,
            has_groups: true,
            has_factors: false,
            repairs_matrix: false,
            has_auto_correlation: true,
        }
    }

    fn analysis(
        &self,
        data: &DataSettings,
        run: &RunSettings,
        inputs: &Inputs,
    ) -> Result<Analysis, Error> {
        if !inputs.known.is_empty() {
            return Err(Error::Unsupported(
                "a comparison tests every pair, and takes no known edges",
            ));
        }
        let is_robust = data.correlation(self.profile().has_auto_correlation) == Correlation::Auto;
        let comparison = GraphComparison::new()
            .fdr(self.fdr)?
            .permutations(self.permutations)?
            .seed(run.seed())
            .robust(is_robust)
            .time_series(self.time_series)
            .names(inputs.table.group_names.clone());
        Ok(Analysis::Comparison(comparison))
    }

    fn check(&self, data: &DataSettings, spelling: &Spelling) -> Result<()> {
        data.require_samples("compare", spelling)
    }

    fn idle(&self, run: &RunSettings, _: &[Criterion]) -> Vec<Idle> {
        Vec::from_iter(run.idle_solver("`compare` has one solver"))
    }

    fn lags(&self) -> Option<usize> {
        self.time_series.then_some(0)
    }

    fn fdr(&self) -> Option<f64> {
        Some(self.fdr)
    }

    fn is_random(&self) -> bool {
        true
    }
}
