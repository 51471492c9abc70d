//! What a run is asked to do, whichever front end asks.

use anyhow::{Context, Result, bail};
use covest::{Criterion, Error, Selection};
use covest_table::{Cleaning, NotStreamed, Spelling};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::choices::{Correlation, Input, Missing, Penalty, word};
use crate::gaps;
use crate::inputs::Inputs;
use crate::settings::{
    Analysis, Conventions, DataSettings, Idle, ModelSettings, Profile, RunSettings,
};

/// A model with all its settings. As a map it is flat: each key is a flag of the command.
#[derive(Clone, Serialize, Deserialize)]
pub struct Request {
    /// What the data are called.
    #[serde(default = "unnamed")]
    pub source: String,
    /// The model.
    #[serde(flatten)]
    pub model: ModelSettings,
    /// What the data are.
    #[serde(flatten)]
    pub data: DataSettings,
    /// The solver and its limits.
    #[serde(flatten)]
    pub run: RunSettings,
}

fn unnamed() -> String {
    "data".to_owned()
}

impl Request {
    /// From a binding's arguments, among which is `model`. An error names the argument at fault.
    pub fn parse(arguments: Map<String, Value>, spelling: &Spelling) -> Result<Self> {
        let model = arguments.get("model").context("no model was named")?;
        let whole = Self::deserialize(&arguments);
        if let Ok(request) = &whole {
            let offered = request.to_map()?;
            if arguments
                .keys()
                .all(|setting| offered.contains_key(setting))
            {
                return Ok(whole?);
            }
        }

        // serde does not say which key it failed on, so each is tried alone.
        let bare = Map::from_iter([("model".to_owned(), model.clone())]);
        let offered = Self::from_map(bare.clone())?.to_map()?;
        for (setting, value) in &arguments {
            let name = spelling.name(setting, "");
            if !offered.contains_key(setting) {
                bail!("the model {model} has no setting {name}");
            }
            let mut alone = bare.clone();
            alone.insert(setting.clone(), value.clone());
            if let Err(error) = Self::from_map(alone) {
                bail!("{name} must be {}, but is {value}", expectation(&error));
            }
        }
        Ok(whole?)
    }

    /// From the settings by name. Those that the model does not have are ignored.
    pub(crate) fn from_map(settings: Map<String, Value>) -> serde_json::Result<Self> {
        serde_json::from_value(settings.into())
    }

    /// Every setting of the model by name, with `null` for those that were not given.
    pub(crate) fn to_map(&self) -> serde_json::Result<Map<String, Value>> {
        match serde_json::to_value(self)? {
            Value::Object(settings) => Ok(settings),
            other => serde_json::from_value(other),
        }
    }

    /// Fills in what the model implies, and refuses settings that exclude each other.
    pub fn settled(mut self, spelling: &Spelling) -> Result<Self> {
        let profile = self.profile();
        if profile.repairs_matrix {
            self.data.input = Input::Covariance;
        }
        self.run.check(spelling)?;
        if self.correlation() == Correlation::Auto && !profile.has_auto_correlation {
            let auto = spelling.name("correlation", "auto");
            let graph = spelling.name("graph", "");
            bail!("{auto} is for {graph}; use spearman here");
        }
        self.model.settings().check(&self.data, spelling)?;
        self.data.check(spelling)?;
        Ok(self)
    }

    /// What kind of result the model gives.
    pub fn profile(&self) -> Profile {
        self.model.settings().profile()
    }

    /// The number of draws of the bootstrap, if there is to be one.
    pub fn bootstrap(&self) -> Option<usize> {
        self.model.settings().bootstrap()
    }

    /// The length of the periods that the rows are cut into, if they are.
    pub fn window(&self) -> Option<usize> {
        self.model.settings().window()
    }

    /// Whether there are to be lagged edges.
    pub fn has_lags(&self) -> bool {
        self.model.settings().lags().is_some_and(|lags| lags > 0)
    }

    /// Whether the rows are steps in time.
    pub(crate) fn is_serial(&self) -> bool {
        self.model.settings().lags().is_some()
    }

    /// Refuses to read the table in blocks, if some setting needs all its rows in memory. The
    /// library would too, but only after a pass over them.
    pub fn check_streams(&self, spelling: &Spelling) -> Result<(), NotStreamed> {
        let correlation = self.correlation();
        let is_pearson = matches!(correlation, Correlation::Auto | Correlation::Pearson);
        let common = [
            (
                self.data.input == Input::Covariance,
                "input",
                "covariance".to_owned(),
            ),
            (
                self.profile().has_groups,
                self.profile().name,
                String::new(),
            ),
            (self.bootstrap().is_some(), "bootstrap", String::new()),
            (!is_pearson, "correlation", word(correlation)),
            (
                self.data.missing == Some(Missing::Em),
                "missing",
                word(Missing::Em),
            ),
        ];
        let found = common.into_iter().find(|(is_given, ..)| *is_given);
        let setting = found.map(|(_, setting, value)| spelling.name(setting, &value));
        match setting.or_else(|| self.model.settings().needs_rows(spelling)) {
            Some(setting) => Err(NotStreamed(format!(
                "{setting} needs all the rows in memory"
            ))),
            None => Ok(()),
        }
    }

    /// Whether the estimate is of something other than the rows: their innovations, or their log
    /// abundances.
    pub(crate) fn transforms_rows(&self) -> bool {
        self.is_serial() || matches!(&self.model, ModelSettings::Graph(settings) if settings.counts)
    }

    /// Whether the model warns of a label that explains its edges.
    pub fn notices_labels(&self) -> bool {
        self.fdr().is_some() && self.data.input == Input::Samples
    }

    /// What the reader is to do about gaps and constant columns.
    pub fn cleaning(&self) -> Cleaning {
        Cleaning {
            keeps_gaps: self.chooses_missing().then_some(gaps::are_kept),
            keeps_steps: self.is_serial(),
            ..self.data.cleaning()
        }
    }

    /// Whether the use of any gaps is ours to choose. Whoever asks for Pearson's correlation gets
    /// that of the complete rows.
    pub(crate) fn chooses_missing(&self) -> bool {
        self.profile().has_auto_correlation
            && self.data.missing.is_none()
            && self.correlation() != Correlation::Pearson
    }

    /// Whether the correlations that are fitted may be other than Pearson's on the complete rows.
    pub fn prepares_correlations(&self) -> bool {
        self.profile().has_auto_correlation
            || self.correlation() != Correlation::Pearson
            || matches!(self.data.missing, Some(Missing::Pairwise | Missing::Em))
    }

    pub(crate) fn correlation(&self) -> Correlation {
        self.data.correlation(self.profile().has_auto_correlation)
    }

    pub(crate) fn conventions(&self) -> Conventions {
        self.model.settings().conventions()
    }

    pub(crate) fn penalty(&self) -> Option<Penalty> {
        self.model.settings().penalty()
    }

    pub(crate) fn ebic_gamma(&self) -> f64 {
        let given = self.model.settings().ebic_gamma();
        given.unwrap_or(Selection::DEFAULT_EBIC_GAMMA)
    }

    pub(crate) fn folds(&self) -> usize {
        let given = self.model.settings().folds();
        given.unwrap_or(Selection::DEFAULT_FOLDS)
    }

    pub(crate) fn fdr(&self) -> Option<f64> {
        self.model.settings().fdr()
    }

    pub(crate) fn min_strength(&self) -> Option<f64> {
        match &self.model {
            ModelSettings::Graph(settings) => settings.min_strength,
            _ => None,
        }
    }

    pub(crate) fn analysis(&self, inputs: &Inputs) -> Result<Analysis, Error> {
        self.model
            .settings()
            .analysis(&self.data, &self.run, inputs)
    }

    /// The settings that were given and had no effect. `used` are the criteria that scored some
    /// fit.
    pub(crate) fn idle(&self, used: &[Criterion]) -> Vec<Idle> {
        let mut idle = self.model.settings().idle(&self.run, used);
        let is_resampled = self.bootstrap().is_some()
            || self.model.settings().is_random()
            || used.iter().any(|&criterion| criterion != Criterion::Ebic);
        if self.run.seed.is_some() && !is_resampled {
            idle.push(Idle {
                setting: "seed",
                reason: "nothing was drawn at random",
            });
        }
        if self.data.assume_centered && self.data.input == Input::Covariance {
            idle.push(Idle {
                setting: "assume_centered",
                reason: "a matrix has no mean",
            });
        }
        idle
    }
}

/// What serde expected, in a user's words. Its messages end with "expected …".
fn expectation(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let expected = match message.rsplit("expected ").next().unwrap_or_default() {
        "f64" => "a number",
        "usize" | "u64" => "a whole number, at least 0",
        "a boolean" => "true or false",
        "a sequence" => "a list of numbers",
        "string or map" => "a word",
        other => other,
    };
    expected.replace('`', "\"")
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn parse(arguments: Value) -> Result<Request> {
        Request::parse(
            serde_json::from_value(arguments).unwrap(),
            &Spelling::default(),
        )
    }

    #[test]
    fn a_model_refuses_the_settings_of_another() {
        let error = parse(json!({"model": "graph", "l1": 0.1})).err().unwrap();
        assert_eq!(error.to_string(), "the model \"graph\" has no setting --l1");
        assert!(parse(json!({"model": "precision", "l1": 0.1})).is_ok());
        assert!(parse(json!({"model": "forgotten"})).is_err());
    }

    #[test]
    fn an_error_names_the_setting_and_what_it_takes() {
        for (setting, value, expected) in [
            ("folds", json!(-1), "a whole number, at least 0"),
            ("tol", json!("small"), "a number"),
            ("standardize", json!(1), "true or false"),
            ("grid", json!(0.1), "a list of numbers"),
            ("low_rank", json!("much"), "a number, or \"auto\""),
            ("select", json!(3), "a word"),
        ] {
            let error = parse(json!({"model": "precision", setting: value}))
                .err()
                .unwrap();
            let flag = setting.replace('_', "-");
            assert_eq!(
                error.to_string(),
                format!("--{flag} must be {expected}, but is {value}")
            );
        }
    }

    #[test]
    fn each_model_is_saved_under_the_name_of_its_subcommand() {
        for model in [
            "graph",
            "precision",
            "covariance",
            "latent",
            "joint",
            "compare",
            "nearest",
        ] {
            let request = parse(json!({"model": model})).unwrap();
            assert_eq!(request.profile().name, model);
            assert_eq!(request.to_map().unwrap()["model"], model);
        }
    }
}
