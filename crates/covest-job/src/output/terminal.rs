//! The readable summary, which fits one screen.

use covest::Scalar;
use covest_table::{printable, shortened};

use super::facts::Fact;
use super::results::{Results, strength};
use crate::messages::rounded;

const EDGES_SHOWN: usize = 10;
const DIFFERENCES_SHOWN: usize = 8;
const LAGGED_SHOWN: usize = 5;
const GROUPS_SHOWN: usize = 6;
const NAME_WIDTH: usize = 30;

impl<T: Scalar> Results<'_, T> {
    /// The findings, what was warned of and the strongest edges, and then how the fit was made.
    pub fn readable(&self) -> String {
        let line = |(label, fact): Fact| format!("{label:<12} {}", printable(&fact));
        let mut lines: Vec<String> = self.findings().into_iter().map(line).collect();
        // Each was given in full when it arose. Here its cause is enough.
        for warning in &self.messages.warnings {
            let cause = warning.split("; ").next().unwrap_or_default();
            lines.push(line(("Warning", cause.to_owned())));
        }
        // A comparison is about the differences.
        if self.comparison.is_none() {
            lines.extend(self.strongest_edges());
        }
        lines.extend(self.surest_lagged_edges());
        lines.extend(self.differences());

        lines.push(String::new());
        lines.extend(self.details().into_iter().map(line));
        // Kept out of the report, so that the same run writes the same bytes.
        lines.push(line(("Solved in", format!("{:.3} s", self.solve_seconds))));
        lines.join("\n") + "\n"
    }

    fn short_name(&self, variable: usize) -> String {
        shortened(&self.names[variable], NAME_WIDTH)
    }

    fn strongest_edges(&self) -> Vec<String> {
        let shown = &self.edges()[..self.edges().len().min(EDGES_SHOWN)];
        if shown.is_empty() {
            return Vec::new();
        }
        let width = |variable: usize| self.short_name(variable).chars().count();
        let source_width = shown
            .iter()
            .map(|edge| width(edge.source))
            .max()
            .unwrap_or(0);
        let target_width = shown
            .iter()
            .map(|edge| width(edge.target))
            .max()
            .unwrap_or(0);

        let modulus = if T::IS_REAL {
            ""
        } else {
            "the modulus of the "
        };
        let mut lines = vec![format!(
            "\nStrongest edges, by {modulus}{}:",
            self.weight_name()
        )];
        for edge in shown {
            let weight = strength(edge);
            let source = self.short_name(edge.source);
            let target = self.short_name(edge.target);
            let mut line =
                format!("  {weight:+.3}  {source:<source_width$}  {target:<target_width$}");
            if let Some(test) = self.test(edge) {
                let (lower, upper) = test.interval;
                line += &format!("  95%: {lower:+.2} to {upper:+.2}");
            }
            if let Some(stability) = self.stability() {
                let selected = stability.edge(edge.source, edge.target).selected;
                line += &format!("  in {:.0}% of draws", 100.0 * selected);
            }
            lines.push(line.trim_end().to_owned());
        }
        lines
    }

    fn surest_lagged_edges(&self) -> Vec<String> {
        let mut lines = Vec::new();
        let between = self
            .lagged_edges()
            .into_iter()
            .filter(|edge| edge.source != edge.target);
        for edge in between.take(LAGGED_SHOWN) {
            let source = self.short_name(edge.source);
            let target = self.short_name(edge.target);
            let coefficient = rounded(edge.coefficient, 3);
            lines.push(format!(
                "  {source} → {target}, at lag {}: {coefficient}",
                edge.lag
            ));
        }
        if !lines.is_empty() {
            lines.insert(
                0,
                "\nSurest lagged edges, with their coefficients:".to_owned(),
            );
        }
        lines
    }

    fn differences(&self) -> Vec<String> {
        let Some(groups) = self.whole().filter(|groups| !groups.differences.is_empty()) else {
            return Vec::new();
        };
        let which = match &self.comparison {
            Some(_) => "Surest differences",
            None if groups.are_beyond_chance => "Widest differences that are beyond chance",
            None => "Widest differences",
        };
        let mut lines = vec![format!(
            "\n{which}, with the partial correlation in each group:"
        )];
        for (at, pair) in groups
            .differences
            .iter()
            .enumerate()
            .take(DIFFERENCES_SHOWN)
        {
            let mut line = String::new();
            for value in pair.partial_correlations.iter().take(GROUPS_SHOWN) {
                line += &format!("  {value:+.3}");
            }
            if pair.partial_correlations.len() > GROUPS_SHOWN {
                line += " …";
            }
            let source = self.short_name(pair.source);
            let target = self.short_name(pair.target);
            if let Some(test) = self.tested_difference(at) {
                line += &format!("  q = {:<6}", rounded(test.q_value, 1));
            }
            lines.push(format!("{line}  {source}  {target}"));
        }
        lines
    }
}
