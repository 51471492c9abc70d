//! What the figure shows: a panel for the graph or for each group, and any for lags and
//! differences.

use std::collections::BTreeMap;

use covest::{LaggedEdge, Scalar};
use covest_figure::{Edge, Link, Marks, Network, Panel, edge_limit};
use covest_table::{counted, shortened};

use crate::outcome::Groups;
use crate::output::results::{Results, link};

/// So many groups get a panel.
const MAX_GROUPS: usize = 24;

/// A panel, with all its edges between variables, strongest first.
struct Wanted {
    title: String,
    marks: Marks,
    edges: Vec<Edge>,
    /// Each variable's explained variance, or nothing.
    rings: Vec<Option<f64>>,
}

impl<T: Scalar> Results<'_, T> {
    pub(super) fn network(&self) -> Network {
        let arrangement = self.arrangement();
        let shown = &arrangement.shown;
        let mut notes = Vec::new();
        if shown.variables.len() < self.names.len() {
            let count = shown.variables.len();
            notes.push(format!(
                "{count} of the {} variables are shown",
                self.names.len()
            ));
        }
        let wanted = match self.whole() {
            Some(groups) => self.group_panels(groups, &mut notes),
            None => self.own_panels(),
        };

        let limit = edge_limit(shown.variables.len());
        let mut is_cut = false;
        let mut panels = Vec::new();
        for panel in wanted {
            let between_nodes = |edge: &Edge| {
                let link = shown.link(edge.link)?;
                Some(Edge { link, ..*edge })
            };
            let mut edges = panel.edges.iter().filter_map(between_nodes);
            let rings = shown.variables.iter().filter_map(|&at| panel.rings.get(at));
            panels.push(Panel {
                title: panel.title,
                marks: panel.marks,
                edges: edges.by_ref().take(limit).collect(),
                rings: rings.copied().collect(),
            });
            is_cut |= edges.next().is_some();
        }
        if is_cut {
            notes.push(format!(
                "Only the {limit} strongest edges of a graph are drawn"
            ));
        }

        let strength_name = match (T::IS_REAL, self.request.profile().is_inverse) {
            (true, true) => "Partial correlation",
            (true, false) => "Correlation",
            (false, true) => "Modulus of the partial correlation",
            (false, false) => "Modulus of the correlation",
        };
        Network {
            groups: arrangement.groups.clone(),
            group_names: arrangement.group_names.clone(),
            panels,
            strongest: arrangement.strongest,
            strength_name: strength_name.to_owned(),
            notes,
        }
    }

    /// The graph, and a panel for each lag that has an edge.
    fn own_panels(&self) -> Vec<Wanted> {
        let mut by_lag: BTreeMap<usize, Vec<Edge>> = BTreeMap::new();
        for edge in self.lagged_edges() {
            by_lag.entry(edge.lag).or_default().push(Edge {
                link: self.arrow(edge),
                q_value: Some(edge.q_value),
            });
        }
        let title = if by_lag.is_empty() {
            ""
        } else {
            "At the same time"
        };
        let mut panels = vec![self.graph_panel(title.to_owned())];
        for (lag, edges) in by_lag {
            panels.push(Wanted {
                title: format!("{} later", counted(lag, "step")),
                marks: Marks::Arrows,
                edges,
                rings: Vec::new(),
            });
        }
        panels
    }

    /// Each group's graph, and then what differs between them, if anything does.
    fn group_panels(&self, groups: &Groups, notes: &mut Vec<String>) -> Vec<Wanted> {
        let mut panels = Vec::new();
        for group in 0..groups.names.len().min(MAX_GROUPS) {
            let name = shortened(&groups.title(group), 40);
            let title = format!("{name} (n = {})", self.samples[group].unwrap_or(0));
            panels.push(self.of_group(group).graph_panel(title));
        }
        if groups.names.len() > MAX_GROUPS {
            let count = groups.names.len();
            notes.push(format!(
                "The first {MAX_GROUPS} of {count} groups are shown"
            ));
        }

        let mut edges = Vec::new();
        for pair in &groups.differences {
            let link = Link {
                a: pair.source,
                b: pair.target,
                strength: pair.range,
            };
            edges.push(Edge {
                link,
                q_value: None,
            });
        }
        edges.sort_by(|a, b| b.link.strength.total_cmp(&a.link.strength));
        if !edges.is_empty() {
            panels.push(Wanted {
                title: "What differs".to_owned(),
                marks: Marks::Differences,
                edges,
                rings: Vec::new(),
            });
        }
        panels
    }

    fn graph_panel(&self, title: String) -> Wanted {
        let tested = |edge| Edge {
            link: link(edge),
            q_value: self.test(edge).and_then(|test| test.q_value),
        };
        Wanted {
            title,
            marks: Marks::Lines,
            edges: self.edges().iter().map(tested).collect(),
            rings: self.explained_variance().to_vec(),
        }
    }

    /// A lagged edge. Its coefficient is in the data's units, so its strength is the partial
    /// correlation that its test implies, `z/√(z² + N)`.
    pub(super) fn arrow(&self, edge: &LaggedEdge) -> Link {
        let samples = self.sample_count().unwrap_or(1) as f64;
        let z = edge.coefficient / edge.standard_error;
        Link {
            a: edge.source,
            b: edge.target,
            strength: z / (z * z + samples).sqrt(),
        }
    }
}
