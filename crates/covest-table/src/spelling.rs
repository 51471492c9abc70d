//! What a front end calls the settings that a message advises.

use std::collections::BTreeMap;

/// By default, every setting is a flag of the command.
#[derive(Clone, Debug, Default)]
pub struct Spelling {
    /// The word for each setting that is offered. A key such as `input covariance` is for a setting
    /// with that value.
    pub offered: Option<BTreeMap<String, String>>,
    /// What stands between an argument and its value. A flag has only a space, and no quotes.
    pub equals: Option<&'static str>,
}

impl Spelling {
    /// A setting, with its `value` unless that is empty. `None` if it is not offered.
    pub fn of(&self, setting: &str, value: &str) -> Option<String> {
        let Some(offered) = &self.offered else {
            let flag = format!("--{}", setting.replace('_', "-"));
            return Some(self.joined(&flag, value));
        };
        match offered.get(&format!("{setting} {value}")) {
            Some(phrase) => Some(self.joined(phrase, "")),
            None => Some(self.joined(offered.get(setting)?, value)),
        }
    }

    fn joined(&self, word: &str, value: &str) -> String {
        match (self.equals, value) {
            (None, "") => word.to_owned(),
            (None, _) => format!("{word} {value}"),
            (Some(_), "") => format!("`{word}`"),
            (Some(equals), _) => format!("`{word}{equals}{value:?}`"),
        }
    }

    /// The `words` for one setting, with a further one if that is offered.
    pub fn with(&self, words: String, setting: &str, value: &str) -> String {
        match self.of(setting, value) {
            Some(further) => format!("{words} with {further}"),
            None => words,
        }
    }

    /// The same as [`of`](Self::of), for a setting that has to be named even if it is not offered.
    pub fn name(&self, setting: &str, value: &str) -> String {
        self.of(setting, value)
            .unwrap_or_else(|| format!("{setting} {value}").trim_end().to_owned())
    }
}
