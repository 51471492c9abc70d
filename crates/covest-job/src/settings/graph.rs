//! `graph`: edges by tests, at a stated false discovery rate.

use covest::{Criterion, Error, GraphSearch};
use covest_table::Spelling;
use serde::{Deserialize, Serialize};

use super::data::DataSettings;
use super::idle::Idle;
use super::run::RunSettings;
use super::traits::{Analysis, Profile, Settings};
use crate::choices::{Correlation, Count, Level};
use crate::inputs::Inputs;

/// The settings of `graph`.
#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(
    feature = "clap",
    derive(clap::Args),
    command(next_help_heading = "Graph")
)]
#[serde(default)]
pub struct GraphSettings {
    /// The false discovery rate: the most that the expected share of false edges may be
    #[cfg_attr(feature = "clap", arg(long, value_name = "X"))]
    #[cfg_attr(feature = "clap", arg(default_value_t = Self::default().fdr))]
    pub(crate) fdr: f64,
    /// Keep only the edges whose partial correlation is shown to exceed this in size. With very
    /// many rows, nearly every pair is an edge without it
    #[cfg_attr(feature = "clap", arg(long, value_name = "X"))]
    pub(crate) min_strength: Option<f64>,
    /// The measurement noise. The command has a flag of its own for it, which also takes a file.
    #[cfg_attr(feature = "clap", arg(skip))]
    pub noise_sd: Option<Level>,
    /// With --noise-sd auto, learn one level in the data's units, as from one instrument
    #[cfg_attr(feature = "clap", arg(long, requires = "noise_sd"))]
    pub(crate) equal_noise: bool,
    /// The rows are in time order: find the graph of what is new at each step. With --adjust, each
    /// person or session is a series of its own
    #[cfg_attr(feature = "clap", arg(long))]
    time_series: bool,
    /// Also find directed edges from each variable's last K values. It implies --time-series
    #[cfg_attr(feature = "clap", arg(long, value_name = "K"))]
    pub(crate) lags: Option<usize>,
    /// Take out so many hidden factors first, such as a market or a batch
    #[cfg_attr(feature = "clap", arg(long, value_name = "K|auto"))]
    pub(crate) factors: Option<Count>,
    /// The table holds sequencing counts, each row with a library size of its own
    #[cfg_attr(feature = "clap", arg(long))]
    pub(crate) counts: bool,
    /// Repeat the whole analysis on so many random halves of the rows, to show how sure each edge
    /// and each centrality is
    #[cfg_attr(feature = "clap", arg(long, value_name = "B"))]
    bootstrap: Option<usize>,
}

impl Default for GraphSettings {
    fn default() -> Self {
        Self {
            fdr: GraphSearch::DEFAULT_FDR,
            min_strength: None,
            noise_sd: None,
            equal_noise: false,
            time_series: false,
            lags: None,
            factors: None,
            counts: false,
            bootstrap: None,
        }
    }
}

impl Settings for GraphSettings {
    fn profile(&self) -> Profile {
        Profile {
            name: "graph",
            title: "edges by tests, then maximum likelihood",
            residual: "gradient on the graph",
            is_inverse: true,
            has_penalty: false,
            has_groups: false,
            has_factors: self.factors.is_some(),
            repairs_matrix: false,
            has_auto_correlation: true,
        }
    }

    fn analysis(
        &self,
        data: &DataSettings,
        _: &RunSettings,
        inputs: &Inputs,
    ) -> Result<Analysis, Error> {
        let is_robust = data.correlation(self.profile().has_auto_correlation) == Correlation::Auto;
        let search = GraphSearch::new()
            .fdr(self.fdr)?
            .min_strength(self.min_strength.unwrap_or(0.0))?
            .robust(is_robust)
            .time_series(self.time_series)
            .lags(self.lags.unwrap_or(0))?
            .counts(self.counts)
            .force(inputs.known.present())
            .forbid(inputs.known.absent());
        let search = match self.noise_sd {
            Some(Level::Value(sd)) => search.noise_sd(sd)?,
            Some(Level::Each) => search.noise_sd_each(&inputs.noise)?,
            Some(Level::Auto) => search.auto_noise(true).equal_noise(self.equal_noise),
            None => search,
        };
        Ok(Analysis::Graph(match self.factors {
            Some(Count::Value(count)) => search.factors(count),
            Some(Count::Auto) => search.auto_factors(),
            None => search,
        }))
    }

    fn check(&self, data: &DataSettings, spelling: &Spelling) -> anyhow::Result<()> {
        for (setting, is_given) in [
            ("time_series", self.time_series),
            ("lags", self.lags.is_some_and(|lags| lags > 0)),
            ("counts", self.counts),
        ] {
            if is_given {
                data.require_samples(setting, spelling)?;
            }
        }
        Ok(())
    }

    fn needs_rows(&self, spelling: &Spelling) -> Option<String> {
        let name = |setting| spelling.name(setting, "");
        let has_noise = self
            .noise_sd
            .is_some_and(|level| level != Level::Value(0.0));
        match self.lags() {
            _ if self.counts => Some(name("counts")),
            Some(1..) => Some(name("lags")),
            Some(0) if has_noise => {
                Some(format!("{} with {}", name("time_series"), name("noise_sd")))
            }
            _ => None,
        }
    }

    fn lags(&self) -> Option<usize> {
        let lags = self.lags.unwrap_or(0);
        (self.time_series || lags > 0).then_some(lags)
    }

    fn idle(&self, run: &RunSettings, _: &[Criterion]) -> Vec<Idle> {
        let mut idle = Vec::from_iter(run.idle_solver("`graph` has one solver"));
        if self.equal_noise && self.noise_sd != Some(Level::Auto) {
            idle.push(Idle {
                setting: "equal_noise",
                reason: "the noise was given",
            });
        }
        idle
    }

    fn fdr(&self) -> Option<f64> {
        Some(self.fdr)
    }

    fn bootstrap(&self) -> Option<usize> {
        self.bootstrap
    }
}
