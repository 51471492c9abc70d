//! The parts that messages share: variables, settings and remedies.

use crate::control::diagnostic::{Remedy, Setting};
use crate::control::error::Variable;

/// A longer list of variables ends in a count.
const MAX_NAMED: usize = 8;

/// Writes the message of one diagnostic.
pub(super) struct Writer<'a> {
    pub(super) variables: &'a [Variable],
    pub(super) spell: &'a dyn Fn(Setting) -> Option<String>,
}

impl Writer<'_> {
    pub(super) fn remedy(&self, remedy: Remedy) -> Option<String> {
        Some(match remedy {
            Remedy::Raise(setting) => format!("raise {}", (self.spell)(setting)?),
            Remedy::Lower(setting) => format!("lower {}", (self.spell)(setting)?),
            Remedy::Give(setting) => format!("give {}", (self.spell)(setting)?),
            Remedy::Use(setting) => format!("use {}", (self.spell)(setting)?),
            Remedy::LeaveOut => match self.variables.len() {
                0 => "leave out some variables".into(),
                1 => "leave it out".into(),
                _ => "leave one of them out".into(),
            },
            Remedy::LeaveOutAll if self.variables.len() == 1 => "leave it out".into(),
            Remedy::LeaveOutAll => "leave them out".into(),
            Remedy::Rescale => "rescale it".into(),
        })
    }

    /// The caller's name for a parameter, or else the library's.
    pub(super) fn name(&self, parameter: &'static str) -> String {
        (self.spell)(Setting(parameter)).unwrap_or_else(|| parameter.into())
    }

    /// `column "a"`, or `columns "a", "b" and "c"`.
    pub(super) fn columns(&self) -> String {
        let mut labels: Vec<String> = self.variables.iter().take(MAX_NAMED).map(label).collect();
        if self.variables.len() > MAX_NAMED {
            labels.push(format!("{} more", self.variables.len() - MAX_NAMED));
        }
        match &labels[..] {
            [] => "some columns".into(),
            [only] => format!("column {only}"),
            [others @ .., last] => format!("columns {} and {last}", others.join(", ")),
        }
    }

    /// The verb that agrees with [`columns`](Self::columns).
    pub(super) fn is_or_are(&self) -> &'static str {
        if self.variables.len() == 1 {
            "is"
        } else {
            "are"
        }
    }

    pub(super) fn entry(&self) -> String {
        match self.variables {
            [row, column] => format!("row {}, column {}", label(row), label(column)),
            _ => "an entry".into(),
        }
    }
}

pub(super) fn label(variable: &Variable) -> String {
    variable
        .name
        .as_ref()
        .map_or_else(|| variable.index.to_string(), |name| format!("{name:?}"))
}
