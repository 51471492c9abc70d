//! What a run is asked to do, whichever front end asks.

use anyhow::{Result, anyhow, bail, ensure};
use covest::{Criterion, ModelKind};
use covest_table::{Cleaning, Spelling};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::choices::{Correlation, Coupling, Input, Level, Missing, Penalty, Select, Solver, word};

/// Each field is the command's flag of the same name. It is saved with an [`Outcome`](crate::Outcome), so none may be
/// renamed or removed.
#[derive(Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[expect(missing_docs, reason = "the command's help describes them")]
pub struct Request {
    pub model: ModelKind,
    /// What the data are called.
    pub source: String,
    pub l1: Option<f64>,
    pub low_rank: Option<Level>,
    pub noise_sd: Option<Level>,
    pub penalty: Option<Penalty>,
    pub standardize: bool,
    pub penalize_diagonal: bool,
    pub min_eigenvalue: f64,
    pub select: Option<Select>,
    pub grid: Vec<f64>,
    pub grid_size: Option<usize>,
    pub grid_ratio: Option<f64>,
    pub whole_grid: bool,
    pub ebic_gamma: Option<f64>,
    pub folds: Option<usize>,
    pub fdr: f64,
    pub equal_noise: bool,
    pub window: Option<usize>,
    pub share: Option<f64>,
    pub coupling: Coupling,
    pub bootstrap: Option<usize>,
    pub input: Input,
    pub samples: Option<usize>,
    pub assume_centered: bool,
    pub correlation: Option<Correlation>,
    pub missing: Option<Missing>,
    pub solver: Solver,
    pub tol: Option<f64>,
    pub max_iter: Option<usize>,
    pub time_limit: Option<f64>,
    pub memory_limit: Option<f64>,
    pub seed: Option<u64>,
}

impl Default for Request {
    fn default() -> Self {
        Self {
            model: ModelKind::Graph,
            source: "data".to_owned(),
            l1: None,
            low_rank: None,
            noise_sd: None,
            penalty: None,
            select: None,
            grid_size: None,
            grid_ratio: None,
            ebic_gamma: None,
            folds: None,
            window: None,
            share: None,
            bootstrap: None,
            samples: None,
            correlation: None,
            missing: None,
            tol: None,
            max_iter: None,
            time_limit: None,
            memory_limit: None,
            seed: None,
            standardize: true,
            penalize_diagonal: false,
            min_eigenvalue: 0.0,
            grid: Vec::new(),
            whole_grid: false,
            fdr: 0.1,
            equal_noise: false,
            coupling: Coupling::Group,
            input: Input::Samples,
            assume_centered: false,
            solver: Solver::Auto,
        }
    }
}

impl Request {
    /// From a binding's arguments. An error names the one at fault.
    pub fn parse(settings: Map<String, Value>, spelling: &Spelling) -> Result<Self> {
        for (name, value) in &settings {
            serde_json::from_value::<Self>(Map::from_iter([(name.clone(), value.clone())]).into()).map_err(
                |error| {
                    let error = error.to_string();
                    let expected = match error.rsplit("expected ").next().unwrap_or_default() {
                        "f64" => "a number",
                        "usize" | "u64" => "a whole number, at least 0",
                        "a boolean" => "true or false",
                        "a sequence" => "a list of numbers",
                        "string or map" => "a word",
                        other => other,
                    };
                    anyhow!(
                        "{} must be {}, but is {value}",
                        spelling.name(name, ""),
                        expected.replace('`', "\"")
                    )
                },
            )?;
        }
        Ok(serde_json::from_value(settings.into())?)
    }

    /// Fills in what the model implies, and refuses settings that exclude each other.
    pub fn settled(mut self, spelling: &Spelling) -> Result<Self> {
        match self.model {
            ModelKind::Nearest => (self.l1, self.input) = (Some(0.0), Input::Covariance),
            ModelKind::Latent => self.low_rank = self.low_rank.or(Some(Level::Auto)),
            _ => {}
        }
        let (name, matrix) = (|setting| spelling.name(setting, ""), spelling.name("input", "covariance"));
        if self.model != ModelKind::Graph && self.correlation() == Correlation::Auto {
            bail!("{} is for {}; use spearman here", spelling.name("correlation", "auto"), name("graph"));
        }
        ensure!(self.low_rank != Some(Level::Each), "{} must be a number, or \"auto\"", name("low_rank"));
        ensure!(
            self.l1.is_none() || self.grid.is_empty(),
            "give {} or {}, not both",
            name("l1"),
            name("grid")
        );
        if self.input == Input::Samples {
            ensure!(
                self.samples.is_none(),
                "{} goes with {matrix}; a table's rows are counted",
                name("samples")
            );
            return Ok(self);
        }
        ensure!(
            self.model != ModelKind::Joint,
            "{} needs samples, not the matrix of {matrix}",
            name("joint")
        );
        ensure!(
            matches!(self.correlation(), Correlation::Pearson | Correlation::Auto) && self.missing.is_none(),
            "{} and {} need samples, not the matrix of {matrix}",
            name("correlation"),
            name("missing")
        );
        Ok(self)
    }

    /// The model, as its subcommand is called.
    pub fn name(&self) -> String {
        word(self.model)
    }

    /// Whether the edges are those of a precision matrix.
    pub fn is_inverse(&self) -> bool {
        !matches!(self.model, ModelKind::Covariance | ModelKind::Nearest)
    }

    /// Whether the correlations that are fitted are other than those of the complete samples.
    pub fn prepares_correlations(&self) -> bool {
        self.model == ModelKind::Graph
            || self.correlation() != Correlation::Pearson
            || matches!(self.missing, Some(Missing::Pairwise | Missing::Em))
    }

    /// What is to be done about gaps and constant columns.
    pub fn cleaning(&self) -> Cleaning {
        let missing = self.missing.map(|missing| match missing {
            Missing::Complete => covest_table::Missing::Complete,
            Missing::Pairwise => covest_table::Missing::Pairwise,
            Missing::Em => covest_table::Missing::Em,
        });
        Cleaning { assume_centered: self.assume_centered, missing }
    }

    /// That of the final fit.
    pub fn tol(&self) -> f64 {
        self.tol.unwrap_or(1e-6)
    }

    pub(crate) fn chooses_low_rank(&self) -> bool {
        self.low_rank == Some(Level::Auto)
    }

    pub(crate) fn correlation(&self) -> Correlation {
        let is_robust = self.model == ModelKind::Graph && self.input == Input::Samples;
        self.correlation.unwrap_or(if is_robust { Correlation::Auto } else { Correlation::Pearson })
    }

    /// The settings that were given and had no effect, each with the reason. `used` are the criteria that scored anything.
    pub(crate) fn idle(&self, used: &[Criterion]) -> impl Iterator<Item = (&'static str, &'static str)> {
        let is_resampled =
            used.iter().any(|&criterion| criterion != Criterion::Ebic) || self.bootstrap.is_some();
        let (has_grid, has_one) =
            (self.l1.is_some() || !self.grid.is_empty(), self.l1.is_some() || self.grid.len() == 1);
        let settings = [
            (
                self.folds.is_some() && !used.contains(&Criterion::CrossValidation),
                "folds",
                "nothing was cross-validated",
            ),
            (
                self.ebic_gamma.is_some() && !used.contains(&Criterion::Ebic),
                "ebic_gamma",
                "EBIC chose nothing",
            ),
            (
                self.select.is_some() && has_one && used.is_empty(),
                "select",
                "there is only one penalty to try",
            ),
            (self.grid_size.is_some() && has_grid, "grid_size", "the penalties were given"),
            (self.grid_ratio.is_some() && has_grid, "grid_ratio", "the penalties were given"),
            (self.seed.is_some() && !is_resampled, "seed", "nothing was drawn at random"),
            (self.penalize_diagonal && self.l1 == Some(0.0), "penalize_diagonal", "the penalty is 0"),
            (
                self.assume_centered && self.input == Input::Covariance,
                "assume_centered",
                "a matrix has no mean",
            ),
            (
                self.solver == Solver::Paper && self.model == ModelKind::Graph,
                "solver",
                "`graph` has one solver",
            ),
            (self.equal_noise && self.noise_sd != Some(Level::Auto), "equal_noise", "the noise was given"),
        ];
        settings.into_iter().filter(|&(is_idle, ..)| is_idle).map(|(_, setting, reason)| (setting, reason))
    }
}
