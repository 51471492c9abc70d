//! [`Comparison`]. Its diagnostics are not saved.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::version::Version;
use crate::control::{Status, Stop};
use crate::engine::{Estimate, ModelKind};
use crate::models::{Comparison, TestedDifference, Transformations};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedComparison {
    format_version: Version<1>,
    estimates: Vec<Estimate>,
    p_value: Option<f64>,
    strength_p_value: Option<f64>,
    strengths: Vec<f64>,
    differences: Vec<TestedDifference>,
    transformations: Transformations,
    status: Status,
}

impl Serialize for Comparison {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let saved = SavedComparison {
            format_version: Version,
            estimates: self.estimates.clone(),
            p_value: self.p_value,
            strength_p_value: self.strength_p_value,
            strengths: self.strengths.clone(),
            differences: self.differences.clone(),
            transformations: self.transformations.clone(),
            status: self.status(),
        };
        saved.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Comparison {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let saved = SavedComparison::deserialize(deserializer)?;
        saved
            .load()
            .map_err(|fault| de::Error::custom(format!("not a valid comparison: {fault}")))
    }
}

impl SavedComparison {
    fn load(self) -> Result<Comparison, &'static str> {
        let groups = self.estimates.len();
        if groups < 2 || self.strengths.len() != groups {
            return Err("it needs two or more groups, each with its strength");
        }
        let variables = self.estimates[0].mean().len();
        let is_group =
            |own: &Estimate| own.kind() == ModelKind::Graph && own.mean().len() == variables;
        if !self.estimates.iter().all(is_group) {
            return Err("an estimate is of another model, or of other variables");
        }
        let mut p_values = self.p_value.iter().chain(&self.strength_p_value);
        if !p_values.all(|p_value| (0.0..=1.0).contains(p_value)) {
            return Err("a p-value is out of range");
        }
        let is_sound = |pair: &TestedDifference| {
            let (first, second) = pair.groups;
            pair.source < pair.target
                && pair.target < variables
                && first < second
                && second < groups
                && pair.partial_correlations.len() == groups
        };
        if !self.differences.iter().all(is_sound) {
            return Err("a difference is out of range");
        }
        self.transformations.check(variables)?;
        Ok(Comparison {
            estimates: self.estimates,
            p_value: self.p_value,
            strength_p_value: self.strength_p_value,
            strengths: self.strengths,
            differences: self.differences,
            transformations: self.transformations,
            interruption: Stop::of(self.status),
            diagnostics: Vec::new(),
        })
    }
}
