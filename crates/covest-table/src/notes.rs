//! What the reader has to say, and how text from the user's file is shown in it.

use crate::spelling::Spelling;

/// What was found, and what was decided for the user, while reading.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// What was decided, where nothing is wrong.
    pub notes: Vec<String>,
    /// What may make the result other than what the user expects.
    pub warnings: Vec<String>,
    /// What the file turned out to be, from its outermost wrapping inwards.
    pub format: Vec<String>,
    /// Where the names were found.
    pub header: Option<String>,
    /// Each column that is no variable, and why.
    pub left_out: Vec<(String, &'static str)>,
    /// How the notes name a setting.
    pub spelling: Spelling,
}

impl Notes {
    /// No notes yet, with the same spelling.
    pub fn fresh(&self) -> Self {
        Self {
            spelling: self.spelling.clone(),
            ..Self::default()
        }
    }

    pub(crate) fn note(&mut self, text: String) {
        self.notes.push(text);
    }

    pub(crate) fn warn(&mut self, text: String) {
        self.warnings.push(text);
    }

    /// Records that these columns are no variables. Gives the sentence that says so, if there are
    /// any.
    pub(crate) fn leave_out(&mut self, names: &[String], reason: &'static str) -> Option<String> {
        self.left_out
            .extend(names.iter().map(|name| (name.clone(), reason)));
        (!names.is_empty()).then(|| format!("left out as {reason}: {}", listed(names)))
    }

    pub(crate) fn note_left_out(&mut self, names: &[String], reason: &'static str) {
        let sentence = self.leave_out(names, reason);
        self.notes.extend(sentence);
    }

    pub(crate) fn warn_left_out(&mut self, names: &[String], reason: &'static str) {
        let sentence = self.leave_out(names, reason);
        self.warnings.extend(sentence);
    }
}

/// `text`, with the characters that could steer a terminal, reorder a line or break XML spelt out.
pub fn printable(text: &str) -> String {
    let is_unsafe = |c: char| {
        let is_bidirectional = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        let is_line_break = matches!(c, '\u{2028}' | '\u{2029}');
        c.is_control() || is_bidirectional || is_line_break || matches!(c, '\u{fffe}' | '\u{ffff}')
    };
    let mut shown = String::new();
    for c in text.chars() {
        if is_unsafe(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// At most `width` printable characters of `text`.
pub fn shortened(text: &str, width: usize) -> String {
    let text = printable(text);
    if text.chars().count() <= width {
        text
    } else {
        text.chars().take(width - 1).chain(['…']).collect()
    }
}

pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", shortened(text, 60))
}

/// The first twenty names, quoted.
pub(crate) fn listed<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let mut names = names.into_iter();
    let shown = names
        .by_ref()
        .take(20)
        .map(|name| quoted(name))
        .collect::<Vec<_>>()
        .join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// "1 row", "2 rows".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
