//! Notes and warnings, and how text from the user's file is shown in them.

use std::io::Write;

/// What the user should know about a run. Each message goes to standard error at once, and into the results later.
#[derive(Default)]
pub(crate) struct Messages {
    pub(crate) is_quiet: bool,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

impl Messages {
    pub(crate) fn quiet() -> Self {
        Self { is_quiet: true, ..Self::default() }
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

pub(crate) fn to_stderr(level: &str, text: &str) {
    // There is nowhere left to report a failure of standard error.
    let _ = writeln!(std::io::stderr(), "{level}: {}", printable(text));
}

/// `text`, with the characters that could steer a terminal, reorder a line or break XML spelt out.
pub(crate) fn printable(text: &str) -> String {
    let is_unsafe = |c: char| {
        c.is_control()
            || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    text.chars().fold(String::new(), |mut shown, c| {
        if is_unsafe(c) {
            shown.extend(c.escape_default())
        } else {
            shown.push(c)
        }
        shown
    })
}

/// At most `width` printable characters of `text`.
pub(crate) fn shortened(text: &str, width: usize) -> String {
    let text = printable(text);
    if text.chars().count() <= width { text } else { text.chars().take(width - 1).chain(['…']).collect() }
}

pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", shortened(text, 60))
}

/// The first twenty names, quoted.
pub(crate) fn listed<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let mut names = names.into_iter();
    let shown = names.by_ref().take(20).map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// "1 row", "2 rows".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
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
