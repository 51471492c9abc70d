//! The answers that an item of a questionnaire can take, in their order.

use std::str::FromStr;

use crate::notes::quoted;

/// Answers from the lowest to the highest, which are read as 1, 2, 3 and so on.
#[derive(Clone, Debug)]
pub struct Scale {
    /// Each is [`folded`].
    answers: Vec<String>,
}

/// From answers with `|` between them or, if there is none, commas.
impl FromStr for Scale {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        let separator = if list.contains('|') { '|' } else { ',' };
        let mut answers = Vec::new();
        for answer in list.split(separator).map(folded) {
            if answer.is_empty() {
                return Err("one of its answers is empty".to_owned());
            }
            if answers.contains(&answer) {
                return Err(format!(
                    "it has {} twice; if an answer holds a comma, put | between the answers",
                    quoted(&answer)
                ));
            }
            answers.push(answer);
        }
        if answers.len() < 2 {
            return Err("a scale needs two answers or more, with commas between them".to_owned());
        }
        Ok(Self { answers })
    }
}

impl Scale {
    pub(crate) fn answers(&self) -> &[String] {
        &self.answers
    }

    /// The number that an `answer` is read as, if it is one of these.
    pub(crate) fn number_of(&self, answer: &str) -> Option<f64> {
        let find = |answer: &str| {
            let mut own = self.answers.iter();
            own.position(|own| own.eq_ignore_ascii_case(answer))
        };
        // Most answers need no folding, which is slow.
        let position = find(answer).or_else(|| find(&folded(answer)))?;
        Some(position as f64 + 1.0)
    }
}

/// An answer without what typing and word processors vary: case, spaces, and the shapes of
/// apostrophes and dashes.
pub(crate) fn folded(answer: &str) -> String {
    let words: Vec<&str> = answer.split_whitespace().collect();
    (words.join(" ").to_lowercase())
        .replace(['’', '‘', '´'], "'")
        .replace(['–', '—', '−'], "-")
}
