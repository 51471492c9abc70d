//! Notes and warnings, in a front end's own words for the settings, and how numbers are shown in
//! them.

use covest::{Cause, Diagnostic, Error, Setting, Severity};
use covest_table::{NotStreamed, Spelling};
use serde::{Deserialize, Serialize};

/// What the user should know about a run.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Messages {
    /// What was decided for the user.
    pub notes: Vec<String>,
    /// What may make the result other than what the user expects.
    pub warnings: Vec<String>,
    /// The positions in `warnings` of those that say that work stopped early.
    pub stops: Vec<usize>,
}

impl Messages {
    pub(crate) fn add(&mut self, diagnostic: &Diagnostic, message: String) {
        let is_stop = matches!(
            diagnostic.cause(),
            Cause::Stopped(_) | Cause::SearchStopped(_) | Cause::BootstrapStopped(_)
        );
        if is_stop {
            self.stops.push(self.warnings.len());
        }
        if diagnostic.severity() == Severity::Note {
            self.notes.push(message);
        } else {
            self.warnings.push(message);
        }
    }
}

/// The setting that the library's name stands for, and its value if the name implies one.
pub(crate) fn setting_and_value(setting: Setting) -> (&'static str, &'static str) {
    match setting.name() {
        "robust" => ("correlation", "auto"),
        "polychoric" => ("correlation", "polychoric"),
        "pearson" => ("correlation", "pearson"),
        "auto_noise" => ("noise_sd", "auto"),
        "auto_factors" => ("factors", "auto"),
        "auto_min_eigenvalue" => ("min_eigenvalue", "auto"),
        "no_stream" => ("stream", "never"),
        name => (name, ""),
    }
}

/// The library's message, with the front end's names for the settings that it advises.
pub(crate) fn spelt(diagnostic: &Diagnostic, spelling: &Spelling) -> String {
    diagnostic.message(&|setting| {
        let (name, value) = setting_and_value(setting);
        spelling.of(name, value)
    })
}

/// The error with this `message` for a `diagnostic`. One that reading the table whole would mend is
/// marked.
pub(crate) fn explained(diagnostic: &Diagnostic, message: String) -> anyhow::Error {
    match diagnostic.cause() {
        Cause::Failed(Error::NotStreamed(_)) => NotStreamed(message).into(),
        _ => anyhow::Error::msg(message),
    }
}

/// A number to about `digits` significant digits.
pub fn rounded(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
