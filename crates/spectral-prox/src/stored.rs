//! The saved forms. Loading goes through the constructors, and so through their checks.

use std::any::Any;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::penalty::{self, FrobeniusBall, FrobeniusNorm, SpectralNorm};
use crate::{Error, Fit, SpectralFunction};

/// Saves a penalty as its one parameter.
macro_rules! stored {
    ($($type:ident { $field:ident }),*) => {$(
        const _: () = {
            #[derive(Serialize, Deserialize)]
            #[serde(deny_unknown_fields)]
            struct Saved { $field: f64 }

            impl Serialize for $type {
                fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                    Saved { $field: self.$field }.serialize(serializer)
                }
            }

            impl<'de> Deserialize<'de> for $type {
                fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                    Self::new(Saved::deserialize(deserializer)?.$field).map_err(de::Error::custom)
                }
            }
        };
    )*};
}

stored!(
    FrobeniusNorm { weight },
    FrobeniusBall { radius },
    SpectralNorm { weight }
);

/// The penalties that can be saved inside a function. Add new ones at the end, since some formats
/// store the position.
macro_rules! catalogue {
    ($($type:ident),*) => {
        #[derive(Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        enum Named { $($type(penalty::$type)),* }

        impl Named {
            fn of(penalty: &dyn Any) -> Option<Self> {
                None$(.or(penalty.downcast_ref().copied().map(Self::$type)))*
            }

            fn with_fit(self, fit: Fit) -> Result<SpectralFunction, Error> {
                match self { $(Self::$type(penalty) => SpectralFunction::new(fit, penalty)),* }
            }
        }
    };
}

catalogue!(
    Zero,
    Nuclear,
    SquaredFrobenius,
    Schatten,
    InverseSchatten,
    Bounds,
    Rank,
    Cauchy,
    FrobeniusNorm,
    FrobeniusBall,
    SpectralNorm
);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedFunction {
    fit: Fit,
    penalty: Named,
    semidefinite: bool,
}

/// Fails for a penalty that is not from the catalogue.
impl Serialize for SpectralFunction {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let penalty = Named::of(&*self.penalty)
            .ok_or_else(|| ser::Error::custom("only a penalty from the catalogue can be saved"))?;
        SavedFunction {
            fit: self.base.fit(),
            penalty,
            semidefinite: self.semidefinite,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for SpectralFunction {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let SavedFunction {
            fit,
            penalty,
            semidefinite,
        } = SavedFunction::deserialize(deserializer)?;
        let function = penalty.with_fit(fit);
        if semidefinite {
            function.and_then(Self::semidefinite)
        } else {
            function
        }
        .map_err(de::Error::custom)
    }
}
