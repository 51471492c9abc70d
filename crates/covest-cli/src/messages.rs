//! Notes and warnings, and how numbers are shown in them.

use std::io::Write;

use covest::Severity;
use covest_table::{Notes, printable};

/// What the user should know about a run. Each message goes to standard error at once, and into the results later.
#[derive(Clone, Default)]
pub(crate) struct Messages {
    pub(crate) is_quiet: bool,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

impl Messages {
    pub(crate) fn add(&mut self, severity: Severity, text: String) {
        if severity == Severity::Note { self.note(text) } else { self.warn(text) }
    }

    /// Passes on what the reader had to say.
    pub(crate) fn relay(&mut self, notes: Notes) {
        notes.notes.into_iter().for_each(|text| self.note(text));
        notes.warnings.into_iter().for_each(|text| self.warn(text));
    }

    /// Something that was decided for the user.
    pub(crate) fn note(&mut self, text: String) {
        if !self.is_quiet {
            to_stderr("note", &text);
        }
        self.notes.push(text);
    }

    /// Something that may make the result other than what the user expects.
    pub(crate) fn warn(&mut self, text: String) {
        if !self.is_quiet {
            to_stderr("warning", &text);
        }
        self.warnings.push(text);
    }
}

/// Writes to standard output. A reader that has left, such as `head`, is no failure.
pub(crate) fn print(bytes: &[u8]) -> anyhow::Result<()> {
    match std::io::stdout().write_all(bytes) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

pub(crate) fn to_stderr(level: &str, text: &str) {
    // There is nowhere left to report a failure of standard error.
    let _ = writeln!(std::io::stderr(), "{level}: {}", printable(text));
}

/// A number to about `digits` significant digits.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
