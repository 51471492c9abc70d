//! The readable summary, which fits one screen.

use covest::Scalar;
use covest_table::{printable, shortened};

use super::results::{Results, strength};

const EDGES_SHOWN: usize = 10;
const GROUPS_SHOWN: usize = 6;
const NAME_WIDTH: usize = 30;

impl<T: Scalar> Results<'_, T> {
    /// The facts, and the strongest edges.
    pub fn readable(&self) -> String {
        let mut lines: Vec<String> = self
            .facts()
            .into_iter()
            .map(|(label, fact)| format!("{label:<12} {}", printable(&fact)))
            .collect();
        // Kept out of the report, so that the same run writes the same bytes.
        lines.push(format!("{:<12} {:.3} s", "Solved in", self.solve_seconds));
        let shown = &self.edges[..self.edges.len().min(EDGES_SHOWN)];
        if !shown.is_empty() {
            let name = |variable: usize| shortened(&self.names[variable], NAME_WIDTH);
            let width = shown.iter().map(|edge| name(edge.source).chars().count()).max().unwrap_or(0);
            lines.push(format!(
                "\nStrongest edges, by {}{}:",
                if T::IS_REAL { "" } else { "the modulus of the " },
                self.edge_terms().0
            ));
            let other_width = shown.iter().map(|edge| name(edge.target).chars().count()).max().unwrap_or(0);
            for edge in shown {
                let interval = self.test(edge).map_or_else(String::new, |test| {
                    format!("  95%: {:+.2} to {:+.2}", test.interval.0, test.interval.1)
                });
                let interval = interval
                    + &self.stability.as_ref().map_or_else(String::new, |stability| {
                        format!(
                            "  in {:.0}% of draws",
                            100.0 * stability.edge(edge.source, edge.target).selected
                        )
                    });
                let (source, target) = (name(edge.source), name(edge.target));
                lines.push(
                    format!("  {:+.3}  {source:<width$}  {target:<other_width$}{interval}", strength(edge))
                        .trim_end()
                        .to_owned(),
                );
            }
        }
        let differences = self.whole().map_or(&[][..], |whole| &whole.differences);
        lines.extend(
            (!differences.is_empty())
                .then(|| "\nWidest differences, with the partial correlation in each group:".to_owned()),
        );
        for pair in differences.iter().take(EDGES_SHOWN / 2) {
            let each: String = pair
                .partial_correlations
                .iter()
                .take(GROUPS_SHOWN)
                .map(|value| format!("  {value:+.3}"))
                .collect();
            let [source, target] =
                [pair.source, pair.target].map(|variable| shortened(&self.names[variable], NAME_WIDTH));
            lines.push(format!(
                "{each}{}  {source}  {target}",
                if pair.partial_correlations.len() > GROUPS_SHOWN { " …" } else { "" }
            ));
        }
        lines.join("\n") + "\n"
    }
}
