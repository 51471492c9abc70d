//! Finds the items of a questionnaire among columns of words, and writes the flags that read them.

use std::borrow::Cow;
use std::collections::BTreeMap;

use crate::number::is_missing;
use crate::scale::folded;

/// A scale has at most so many answers, as that from 0 to 10 does, and one for no opinion.
const MAX_ANSWERS: usize = 12;

/// Common answers from the lowest to the highest. Any one scale uses some of a list.
const ORDERS: [&str; 8] = [
    "completely disagree|very strongly disagree|strongly disagree|disagree strongly|\
     moderately disagree|disagree|somewhat disagree|slightly disagree|disagree a little|neutral|\
     undecided|neither agree nor disagree|neither disagree nor agree|agree a little|slightly agree|\
     somewhat agree|agree|moderately agree|agree strongly|strongly agree|very strongly agree|\
     completely agree",
    "never|almost never|very rarely|rarely|seldom|occasionally|sometimes|about half the time|\
     fairly often|often|frequently|very often|usually|most of the time|almost always|always",
    "not at all|several days|more than half the days|nearly every day",
    "not at all|a little|a little bit|slightly|somewhat|moderately|quite a bit|a lot|very|\
     very much|extremely",
    "none|absent|very low|minimal|low|mild|medium|moderate|high|severe|very high|very severe|\
     extreme",
    "very poor|very bad|poor|bad|fair|average|good|very good|excellent",
    "very dissatisfied|dissatisfied|somewhat dissatisfied|neutral|\
     neither satisfied nor dissatisfied|somewhat satisfied|satisfied|very satisfied",
    "false|no|maybe|yes|true",
];
/// Answers that have no place on a scale.
const NO_OPINION: &str = "don't know|do not know|i don't know|not sure|no opinion|no answer|\
                          not applicable|prefer not to say|prefer not to answer|refused";

/// Different answers: each [`folded`], and as it was first written.
type Answers = BTreeMap<String, String>;

/// A column with a few answers, of which some recur.
pub(crate) struct Item {
    column: usize,
    answers: Answers,
}

impl Item {
    /// From the `cells` of a `column`, if it is one. `na` are the user's marks for a missing value.
    pub(crate) fn new<'a>(
        column: usize,
        cells: impl Iterator<Item = Cow<'a, str>>,
        na: &[String],
    ) -> Option<Self> {
        let mut answers = Answers::new();
        let mut count = 0;
        for cell in cells {
            count += 1;
            // `None` is Python's gap, but is also the foot of many a scale.
            let may_be_answer =
                cell.eq_ignore_ascii_case("none") && !na.contains(&cell.to_string());
            if may_be_answer || !is_missing(&cell, na) {
                answers.entry(folded(&cell)).or_insert_with(|| cell.into());
            }
            if answers.len() > MAX_ANSWERS {
                return None;
            }
        }
        (2..count)
            .contains(&answers.len())
            .then_some(Self { column, answers })
    }
}

/// The items that share a scale.
pub(crate) struct Battery {
    pub(crate) columns: Vec<usize>,
    answers: Answers,
}

impl Battery {
    /// The batteries of some `items`, the largest first. An item joins the first battery with which
    /// it has most of its answers in common.
    pub(crate) fn all_of(mut items: Vec<Item>) -> Vec<Self> {
        // An item may lack some answers of its scale, so the fullest go first.
        items.sort_by_key(|item| std::cmp::Reverse(item.answers.len()));
        let mut batteries: Vec<Self> = Vec::new();
        for Item { column, answers } in items {
            match batteries.iter_mut().find(|own| own.takes(&answers)) {
                Some(battery) => {
                    battery.columns.push(column);
                    for (answer, written) in answers {
                        battery.answers.entry(answer).or_insert(written);
                    }
                }
                None => batteries.push(Self {
                    columns: vec![column],
                    answers,
                }),
            }
        }
        for battery in &mut batteries {
            battery.columns.sort_unstable();
        }
        batteries.sort_by_key(|own| std::cmp::Reverse((own.columns.len(), own.answers.len())));
        batteries
    }

    fn takes(&self, answers: &Answers) -> bool {
        let shared = (answers.keys())
            .filter(|answer| self.answers.contains_key(*answer))
            .count();
        2 * shared > answers.len() && self.answers.len() + answers.len() - shared <= MAX_ANSWERS
    }

    pub(crate) fn has_two_answers(&self) -> bool {
        self.answers.len() == 2
    }

    /// The flags that read its items, and whether the order of the answers in them is known.
    fn flags(&self) -> (String, bool) {
        let is_opinion = |answer: &&str| !NO_OPINION.split('|').any(|other| other == *answer);
        let all = self.answers.keys().map(String::as_str);
        let (mut opinions, mut others): (Vec<&str>, Vec<&str>) = all.partition(is_opinion);
        if opinions.len() < 2 {
            opinions.append(&mut others);
        }
        let but_none = || opinions.iter().copied().filter(|answer| *answer != "none");
        let ordered = in_order(&opinions).or_else(|| in_order(&but_none().collect::<Vec<_>>()));
        let is_ordered = ordered.is_some();

        let written = |answer: &&str| self.answers[*answer].as_str();
        let levels: Vec<&str> = ordered.unwrap_or(opinions).iter().map(written).collect();
        let has_comma = levels.iter().any(|answer| answer.contains(','));
        let list = levels.join(if has_comma { "|" } else { "," });
        let mut flags = format!("--levels {}", for_shell(&list));
        for answer in others.iter().map(written) {
            flags.push_str(&format!(" --na {}", for_shell(answer)));
        }
        (flags, is_ordered)
    }
}

/// Two or more `answers` in the order of the first of [`ORDERS`] that has them all.
fn in_order<'a>(answers: &[&'a str]) -> Option<Vec<&'a str>> {
    let among = |order: &&str| -> Vec<&'a str> {
        let own = |common: &str| answers.iter().copied().find(|answer| *answer == common);
        order.split('|').filter_map(own).collect()
    };
    let mut orders = ORDERS.iter().map(among);
    orders.find(|ordered| ordered.len() == answers.len().max(2))
}

/// `text` in quotes, within which a POSIX shell runs none of it.
fn for_shell(text: &str) -> String {
    if text.contains(['"', '$', '`', '\\', '!']) {
        format!("'{}'", text.replace('\'', r"'\''"))
    } else {
        format!("\"{text}\"")
    }
}

/// How to read the items of some `batteries`.
pub(crate) fn advice(batteries: &[Battery]) -> String {
    let (flags, are_ordered): (Vec<String>, Vec<bool>) =
        batteries.iter().map(Battery::flags).unzip();
    let order = if are_ordered.contains(&false) {
        "once you have put the answers in order, from the lowest to the highest"
    } else {
        "if that is their order, from the lowest to the highest"
    };
    format!("read them with {}, {order}", flags.join(" "))
}
