//! What a front end calls the settings that a message advises.

use std::collections::BTreeMap;

/// By default, every setting is a flag of the command.
#[derive(Clone, Debug, Default)]
pub struct Spelling {
    /// The word for each setting that is offered. A key such as `input covariance` is for a setting with that value.
    pub offered: Option<BTreeMap<String, String>>,
    /// What stands between an argument and its value. A flag has only a space, and no quotes.
    pub equals: Option<&'static str>,
}

impl Spelling {
    /// A setting, with its `value` unless that is empty. `None` if it is not offered.
    pub fn of(&self, setting: &str, value: &str) -> Option<String> {
        let (word, value) = match &self.offered {
            None => (format!("--{}", setting.replace('_', "-")), value),
            Some(offered) => match offered.get(&format!("{setting} {value}")) {
                Some(whole) => (whole.clone(), ""),
                None => (offered.get(setting)?.clone(), value),
            },
        };
        Some(match (self.equals, value) {
            (None, "") => word,
            (None, _) => format!("{word} {value}"),
            (Some(_), "") => format!("`{word}`"),
            (Some(equals), _) => format!("`{word}{equals}{value:?}`"),
        })
    }

    /// The same, for a setting that has to be named even if it is not offered.
    pub fn name(&self, setting: &str, value: &str) -> String {
        self.of(setting, value).unwrap_or_else(|| format!("{setting} {value}").trim_end().to_owned())
    }
}
