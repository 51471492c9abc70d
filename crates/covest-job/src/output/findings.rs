//! What was read and what was found, in words. The readable summary and the report both open with
//! it.

use covest::Scalar;
use covest_table::{counted, shortened};

use super::facts::Fact;
use super::results::Results;
use crate::choices::Input;
use crate::outcome::Adjusted;

impl<T: Scalar> Results<'_, T> {
    pub(super) fn findings(&self) -> Vec<Fact> {
        let mut facts = vec![("Data", format!("{}: {}", self.request.source, self.size()))];
        if !self.adjusted.is_empty() {
            facts.push(("Adjusted for", self.adjusted_fact()));
        }
        if let Some(groups) = &self.groups {
            facts.extend(self.group_facts(groups));
        }
        facts.push(("Graph", self.edges_fact()));
        if self.request.has_lags() {
            facts.push(("Lagged", self.lagged_fact()));
        }
        facts
    }

    /// So many samples of so many variables.
    pub(super) fn size(&self) -> String {
        let noun = if T::IS_REAL {
            "variable"
        } else {
            "complex variable"
        };
        let variables = counted(self.names.len(), noun);
        let samples = self.sample_count().map(|count| counted(count, "sample"));
        match (self.request.data.input, samples) {
            (Input::Samples, Some(samples)) => format!("{samples} of {variables}"),
            (Input::Covariance, Some(samples)) => {
                format!("a matrix of {variables}, from {samples}")
            }
            (_, None) => format!("a matrix of {variables}"),
        }
    }

    fn adjusted_fact(&self) -> String {
        let describe = |covariate: &Adjusted| {
            let kind = covariate
                .levels
                .map_or("a number".to_owned(), |n| counted(n, "level"));
            format!("{} ({kind})", shortened(&covariate.name, 30))
        };
        let each: Vec<String> = self.adjusted.iter().map(describe).collect();
        each.join(", ")
    }

    fn lagged_fact(&self) -> String {
        let edges = self.lagged_edges();
        let own = edges
            .iter()
            .filter(|edge| edge.source == edge.target)
            .count();
        format!(
            "{} between variables, and {own} from a variable to itself",
            counted(edges.len() - own, "directed edge")
        )
    }

    fn edges_fact(&self) -> String {
        let n = self.names.len();
        let mut fact = format!(
            "{} of {} possible",
            counted(self.edge_count(), "edge"),
            n * (n - 1) / 2
        );
        if self.comparison.is_some() {
            fact += ", the same in every group";
        } else if let Some(fdr) = self.request.fdr() {
            if let Some(least) = self.request.min_strength() {
                fact += &format!(", each shown to be stronger than {least}");
            }
            fact += &format!(", at a false discovery rate of {fdr}");
        } else if self.is_whole() {
            fact += ", in any group";
        }
        fact
    }
}
