//! The saved forms. Loading goes through the constructors, and so through their checks.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::penalty::{
    Bounds, Cauchy, InverseSchatten, Nuclear, Rank, Schatten, SquaredFrobenius, Zero,
};
use crate::{Fit, Penalty, ScalarFunction};

pub(crate) fn noise_sd<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    let noise_sd = f64::deserialize(deserializer)?;
    Fit::NoisyLogDet { noise_sd }
        .validated()
        .map(|_| noise_sd)
        .map_err(D::Error::custom)
}

/// Saves a penalty as named fields, each computed from it, and loads it by an expression in those
/// fields.
macro_rules! stored {
    ($penalty:ident: $type:ty { $($field:ident: $form:ty = $saved:expr),* } => $loaded:expr) => {
        const _: () = {
            #[derive(Serialize, Deserialize)]
            #[serde(deny_unknown_fields)]
            struct Saved { $($field: $form),* }

            impl Serialize for $type {
                fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                    let $penalty = self;
                    Saved { $($field: $saved),* }.serialize(serializer)
                }
            }

            impl<'de> Deserialize<'de> for $type {
                fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                    let Saved { $($field),* } = Saved::deserialize(deserializer)?;
                    $loaded.map_err(D::Error::custom)
                }
            }
        };
    };
}

stored!(_it: Zero {} => Ok::<_, crate::Error>(Zero));
stored!(it: Nuclear { weight: f64 = it.weight } => Nuclear::new(weight));
stored!(it: SquaredFrobenius { weight: f64 = it.weight } => SquaredFrobenius::new(weight));
stored!(it: Rank { weight: f64 = it.weight } => Rank::new(weight));
stored!(it: Schatten { weight: f64 = it.weight, power: f64 = it.power } => Schatten::new(weight, power));
stored!(it: InverseSchatten { weight: f64 = it.weight, power: f64 = it.power } => InverseSchatten::new(weight, power));
stored!(it: Cauchy { weight: f64 = it.weight, epsilon: f64 = it.epsilon } => Cauchy::new(weight, epsilon));
// JSON has no infinity, so an open end is an absent bound.
stored!(it: Bounds {
    lower: Option<f64> = it.lower.is_finite().then_some(it.lower),
    upper: Option<f64> = it.upper.is_finite().then_some(it.upper)
} => Bounds::new(lower.unwrap_or(f64::NEG_INFINITY), upper.unwrap_or(f64::INFINITY)));

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedFunction<P> {
    fit: Fit,
    penalty: P,
    nonnegative: bool,
}

impl<P: Serialize> Serialize for ScalarFunction<P> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let nonnegative = *self.base.domain().start() >= 0.0;
        SavedFunction {
            fit: self.base.fit(),
            penalty: &self.penalty,
            nonnegative,
        }
        .serialize(serializer)
    }
}

impl<'de, P: Penalty + Deserialize<'de>> Deserialize<'de> for ScalarFunction<P> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let SavedFunction {
            fit,
            penalty,
            nonnegative,
        } = SavedFunction::deserialize(deserializer)?;
        let function = Self::new(fit, penalty);
        if nonnegative {
            function.and_then(Self::nonnegative)
        } else {
            function
        }
        .map_err(D::Error::custom)
    }
}
