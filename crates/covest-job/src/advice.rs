//! Fits the library's remedies to a request. The library knows what would help, but not what the
//! user has asked for already, nor what that rules out.

use covest::{Cause, Diagnostic, Remedy, Setting};
use covest_table::Spelling;
use serde_json::{Map, Value};

use crate::choices::Input;
use crate::messages::setting_and_value;
use crate::request::Request;

/// The terms of a model. One that it lacks cannot be raised or lowered.
const TERMS: [&str; 3] = ["low_rank", "noise_sd", "min_eigenvalue"];
/// The command takes none of these beside a given `l1`.
const OF_THE_SEARCH: [&str; 6] = [
    "grid",
    "select",
    "ebic_gamma",
    "whole_grid",
    "grid_size",
    "grid_ratio",
];

/// What decides whether a remedy can be followed.
#[derive(Clone, Copy)]
pub(crate) struct Adviser<'a> {
    pub(crate) request: &'a Request,
    pub(crate) spelling: &'a Spelling,
    pub(crate) has_weights: bool,
    /// Whether the table is read in blocks.
    pub(crate) is_streamed: bool,
}

impl Adviser<'_> {
    /// The library's message, with those of its remedies that can be followed, in the front end's
    /// words.
    pub(crate) fn message(self, diagnostic: &Diagnostic) -> String {
        diagnostic.message(&|setting| {
            let mut remedies = diagnostic.remedies().iter();
            match remedies.find(|&&remedy| setting_of(remedy) == Some(setting)) {
                Some(&remedy) => self.words_for(remedy, diagnostic.cause()),
                None => {
                    let (name, value) = setting_and_value(setting);
                    self.spelling.of(name, value)
                }
            }
        })
    }

    /// What follows the verb of a `remedy`, or `None` if it is to be left out.
    fn words_for(self, remedy: Remedy, cause: &Cause) -> Option<String> {
        let (name, value) = setting_and_value(setting_of(remedy)?);
        let words = self.spelling.of(name, value)?;
        let given = Given(self.request.to_map().ok()?);
        match (remedy, name) {
            (Remedy::Give(_), "l1") if matches!(cause, Cause::Failed(_)) => {
                self.all_that_is_chosen(&given)
            }
            (Remedy::Give(_), _) if given.is(name, "auto") => Some(format!("a number for {words}")),
            (Remedy::Give(_), _) if given.has(name) => None,
            (Remedy::Raise(_) | Remedy::Lower(_), "l1") if given.has("grid") => {
                self.spelling.of("grid", "")
            }
            // A given penalty is the library's grid of one.
            (Remedy::Raise(_) | Remedy::Lower(_), "grid") if given.has("l1") => {
                self.spelling.of("l1", "")
            }
            (_, "l1") if given.0.get("l1") == Some(&Value::Null) => {
                Some(self.in_place_of_search(words, &given))
            }
            (Remedy::Raise(_) | Remedy::Lower(_), "weights") => self.has_weights.then_some(words),
            (Remedy::Raise(_) | Remedy::Lower(_), _) if TERMS.contains(&name) => {
                given.has(name).then_some(words)
            }
            (Remedy::Use(_), _) => self.option(name, value, words, given),
            _ => Some(words),
        }
    }

    /// A search that cannot be made is avoided only if all that it would choose is given.
    fn all_that_is_chosen(self, given: &Given) -> Option<String> {
        if self.is_of_matrix() && self.request.bootstrap().is_some() {
            return None;
        }
        let mut chosen = Vec::new();
        if given.0.get("l1") == Some(&Value::Null) {
            chosen.push("l1");
        }
        chosen.extend(TERMS.into_iter().filter(|term| given.is(term, "auto")));
        let names: Vec<String> = (chosen.iter())
            .map(|name| self.spelling.name(name, ""))
            .collect();
        let words = match (&chosen[..], &names[..]) {
            ([], _) => return None,
            (["l1"], [only]) => only.clone(),
            (_, [only]) => format!("a number for {only}"),
            _ => format!("numbers for {}", names.join(" and ")),
        };
        Some(self.in_place_of_search(words, given))
    }

    fn in_place_of_search(self, words: String, given: &Given) -> String {
        // A binding passes on its defaults as if they were given, and refuses only a grid.
        let is_command = self.spelling.equals.is_none();
        let refused = &OF_THE_SEARCH[..if is_command { OF_THE_SEARCH.len() } else { 1 }];
        let in_the_way: Vec<String> = (refused.iter())
            .filter(|name| given.is_set(name))
            .filter_map(|name| self.spelling.of(name, ""))
            .collect();
        if in_the_way.is_empty() {
            words
        } else {
            format!("{words} in place of {}", in_the_way.join(" and "))
        }
    }

    /// The `words` for another model, or for the setting `name` with this `value`, unless that is in
    /// effect or would be refused.
    fn option(self, name: &str, value: &str, words: String, given: Given) -> Option<String> {
        let lacks_count = self.is_of_matrix() && !given.has("samples");
        let value: Value = match name {
            // These two are chosen by cross-validation, which takes the rows.
            "precision_by_cv" if self.is_of_matrix() => return None,
            "min_eigenvalue" if self.is_of_matrix() => {
                return Some(format!("{} with a number", self.spelling.of(name, "")?));
            }
            "graph" | "graph_factors" if lacks_count => {
                return Some(self.spelling.with(words, "samples", ""));
            }
            "penalize_diagonal" if given.0.get("l1").and_then(Value::as_f64) == Some(0.0) => {
                return None;
            }
            _ if !given.0.contains_key(name) => return Some(words),
            // These take the names of columns.
            "adjust" | "categorical" => return (!self.is_of_matrix()).then_some(words),
            _ if value.is_empty() => true.into(),
            _ => value.into(),
        };

        let Given(mut settings) = given;
        if settings.insert(name.to_owned(), value.clone()) == Some(value) {
            return None;
        }
        let changed = Request::from_map(settings).ok()?;
        let changed = changed.settled(self.spelling).ok()?;
        if self.is_streamed && changed.check_streams(self.spelling).is_err() {
            return Some(self.spelling.with(words, "stream", "never"));
        }
        Some(words)
    }

    fn is_of_matrix(self) -> bool {
        self.request.data.input == Input::Covariance
    }
}

fn setting_of(remedy: Remedy) -> Option<Setting> {
    match remedy {
        Remedy::Raise(setting)
        | Remedy::Lower(setting)
        | Remedy::Give(setting)
        | Remedy::Use(setting) => Some(setting),
        _ => None,
    }
}

/// A request's settings by name.
struct Given(Map<String, Value>);

impl Given {
    fn is(&self, name: &str, word: &str) -> bool {
        self.0.get(name).is_some_and(|value| value == word)
    }

    /// Whether a setting has any value, and is not merely off.
    fn is_set(&self, name: &str) -> bool {
        match self.0.get(name) {
            None | Some(Value::Null | Value::Bool(false)) => false,
            Some(Value::Array(values)) => !values.is_empty(),
            Some(_) => true,
        }
    }

    /// The same, but that a term of size 0 does not count.
    fn has(&self, name: &str) -> bool {
        self.is_set(name) && !(TERMS.contains(&name) && self.0[name].as_f64() == Some(0.0))
    }
}
