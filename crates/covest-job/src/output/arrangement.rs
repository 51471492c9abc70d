//! The variables that the figures show, and where. One arrangement serves the whole and every
//! group.

use covest_figure::{Layout, Link, Partition, Point, Shown, edge_limit};
use covest_table::printable;

use super::appearance::Appearance;

pub(super) struct Arrangement {
    pub(super) shown: Shown,
    pub(super) layout: Layout,
    /// The strength that is drawn thickest.
    pub(super) strongest: f64,
    /// Each node's group, or else its community. The largest is 0.
    pub(super) groups: Vec<Option<usize>>,
    /// The names of the user's groups.
    pub(super) group_names: Vec<String>,
}

impl Arrangement {
    /// For variables of these `names`. The `edges` between them come strongest first.
    pub(super) fn new(names: &[String], edges: &[Link], appearance: &Appearance) -> Self {
        let variables = names.len();
        let shown = match appearance.placed_variables() {
            Some(placed) => Shown::these(placed, variables, edges),
            None => Shown::choose(variables, edges),
        };
        let nodes = shown.variables.iter().copied();
        let labels = appearance.labels.as_deref().unwrap_or(names);
        let names = nodes.clone().map(|at| printable(&labels[at])).collect();
        let links = edges.iter().filter_map(|&edge| shown.link(edge));
        let links: Vec<Link> = links.take(edge_limit(nodes.len())).collect();
        let layout = match &appearance.places {
            Some(places) => {
                let given = nodes.clone().filter_map(|at| places[at]);
                Layout::given(names, given.map(|[x, y]| Point::new(x, -y)).collect())
            }
            None => Layout::find(names, &links, &shown.communities),
        };

        let (groups, group_names) = match &appearance.groups {
            Some(given) => {
                let groups = Partition::by_size(nodes.map(|at| given[at].as_deref()));
                let names = groups.parts.iter().map(|(name, _)| printable(name));
                (groups.part_of, names.collect())
            }
            None => (shown.communities.clone(), Vec::new()),
        };
        Self {
            shown,
            layout,
            strongest: links.first().map_or(1.0, |link| link.strength.abs()),
            groups,
            group_names,
        }
    }
}
