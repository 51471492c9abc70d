//! The figure of a result, and its layout.

mod drawing;
mod panels;

use covest::Scalar;
use covest_figure::{Link, Point, Scene};

use super::arrangement::Arrangement;
use super::frames::{Column, Frame};
use super::results::{Results, link};

impl<T: Scalar> Results<'_, T> {
    pub(super) fn arrangement(&self) -> &Arrangement {
        self.shared.arrangement.get_or_init(|| match self.group {
            Some(_) => self.view(None).arrange(),
            None => self.arrange(),
        })
    }

    fn arrange(&self) -> Arrangement {
        let mut edges: Vec<Link> = self.edges().iter().map(link).collect();
        // A lagged edge draws its ends together too.
        let arrows = self.lagged_edges().into_iter().map(|edge| self.arrow(edge));
        edges.extend(arrows.filter(|arrow| arrow.a != arrow.b));
        edges.sort_by(|a, b| b.strength.abs().total_cmp(&a.strength.abs()));
        Arrangement::new(&self.names, &edges, self.appearance)
    }

    pub(super) fn scene(&self) -> &Scene {
        self.scene
            .get_or_init(|| self.arrangement().layout.draw(&self.network()))
    }

    /// The figure, as a file of SVG.
    pub fn picture(&self) -> String {
        self.scene().svg_file()
    }

    /// The variables that are shown, in the data's order, with the numbers of their nodes.
    fn nodes(&self) -> Vec<(usize, usize)> {
        let variables = self.arrangement().shown.variables.iter().copied();
        let mut nodes: Vec<_> = variables.zip(0..).collect();
        nodes.sort_unstable();
        nodes
    }

    /// Where the variables stand. `y` grows upwards, as in a plot.
    pub(super) fn layout_frame(&self) -> Frame<T> {
        let places = self.arrangement().layout.places();
        let nodes = self.nodes();
        let coordinate = |of: fn(Point) -> f64| {
            Column::Numbers(nodes.iter().map(|&(_, node)| of(places[node])).collect())
        };
        let variables = nodes.iter().map(|&(variable, _)| variable).collect();
        vec![
            ("variable".to_owned(), Column::Variables(variables)),
            ("x".to_owned(), coordinate(|place| place.x)),
            ("y".to_owned(), coordinate(|place| -place.y)),
        ]
    }
}
