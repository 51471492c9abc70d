//! The facts about groups: those of a joint fit, and those of a comparison.

use covest::{Comparison, Scalar};
use covest_table::{counted, shortened};

use super::facts::Fact;
use super::results::Results;
use crate::messages::rounded;
use crate::outcome::Groups;
use crate::settings::{CompareSettings, ModelSettings};

/// So many groups are named before the last one.
const GROUPS_NAMED: usize = 6;

impl<T: Scalar> Results<'_, T> {
    pub(super) fn group_facts(&self, groups: &Groups) -> Vec<Fact> {
        let mut facts = vec![("Groups", self.groups_fact(groups))];
        match (&self.request.model, &self.comparison) {
            (ModelSettings::Compare(settings), Some(comparison)) => {
                facts.extend(self.test_facts(comparison, settings));
            }
            _ if groups.are_beyond_chance => {
                let edges = counted(groups.differences.len(), "edge");
                facts.push(("Differing", format!("{edges}, by more than chance")));
            }
            _ => {}
        }
        facts
    }

    fn groups_fact(&self, groups: &Groups) -> String {
        let count = groups.names.len();
        // The number is that of the group's folder. It is left out where it is the name too.
        let is_numbered = |(name, number): (&String, usize)| *name == number.to_string();
        let are_numbered = groups.names.iter().zip(1..).all(is_numbered);
        let describe = |group: usize| {
            let name = shortened(&groups.names[group], 30);
            let samples = counted(self.samples[group].unwrap_or(0), "sample");
            if are_numbered {
                format!("{name} ({samples})")
            } else {
                format!("{}: {name} ({samples})", group + 1)
            }
        };
        match self.group {
            Some(group) => format!("{}, of {count}", describe(group)),
            None => some_of(count, describe),
        }
    }

    /// The tests of a comparison, each with its label.
    fn test_facts(&self, comparison: &Comparison, settings: &CompareSettings) -> Vec<Fact> {
        let (Some(p_value), Some(strength_p_value)) =
            (comparison.p_value(), comparison.strength_p_value())
        else {
            return vec![(
                "Difference",
                "not tested, as the run was stopped first".to_owned(),
            )];
        };
        let mut permutations = counted(settings.permutations, "permutation");
        if let Some(person) = &self.paired {
            permutations += &format!(" within each {:?}", shortened(person, 30));
        }
        let strengths = comparison.strengths();
        let strengths = some_of(strengths.len(), |group| format!("{:.2}", strengths[group]));
        let differences = counted(comparison.differences().len(), "edge");
        vec![
            (
                "Difference",
                format!(
                    "p = {} for any difference between the graphs, from {permutations}",
                    rounded(p_value, 2)
                ),
            ),
            (
                "Strength",
                format!(
                    "p = {} for a difference in total strength: {strengths}",
                    rounded(strength_p_value, 2)
                ),
            ),
            (
                "Differing",
                format!(
                    "{differences}, at a false discovery rate of {}",
                    settings.fdr
                ),
            ),
        ]
    }
}

/// A list of the first few of `count` groups, and the last.
fn some_of(count: usize, describe: impl Fn(usize) -> String) -> String {
    let mut named: Vec<String> = (0..count.min(GROUPS_NAMED)).map(&describe).collect();
    if count > GROUPS_NAMED {
        named.push(format!("… {}", describe(count - 1)));
    }
    named.join(", ")
}
