//! The saved forms. Loading goes through the constructors, and so through their checks.

#[cfg(feature = "matrix")]
mod entrywise;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{DouglasRachford, StoppingRule};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved {
    step: f64,
    relaxation: f64,
    adaptive_step: bool,
    anderson_memory: usize,
    stopping_rule: StoppingRule,
    max_iter: usize,
}

impl Serialize for DouglasRachford {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self {
            step,
            relaxation,
            adaptive_step,
            anderson_memory,
            stopping_rule,
            max_iter,
        } = *self;
        Saved {
            step,
            relaxation,
            adaptive_step,
            anderson_memory,
            stopping_rule,
            max_iter,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for DouglasRachford {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let saved = Saved::deserialize(deserializer)?;
        let solver = Self::new()
            .adaptive_step(saved.adaptive_step)
            .max_iter(saved.max_iter);
        let load = || {
            solver
                .step(saved.step)?
                .relaxation(saved.relaxation)?
                .anderson_memory(saved.anderson_memory)?
                .stopping_rule(saved.stopping_rule)
        };
        load().map_err(D::Error::custom)
    }
}
