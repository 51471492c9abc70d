//! Draws a network on a layout: its panels in rows, and the legend below them.

mod edges;
mod legend;
mod nodes;

use self::edges::Pen;
use crate::geometry::{Point, Rectangle};
use crate::labels::{Ink, Placement};
use crate::layout::Layout;
use crate::network::{Network, Panel};
use crate::palette::INK;
use crate::scene::{Part, Role, Scene, Shape};
use crate::text::{shortened, text_width};

/// Around each panel, and around the whole.
const MARGIN: f64 = 10.0;
/// A narrower figure would have too many rows of legend.
const LEAST_WIDTH: f64 = 460.0;
const MAX_TITLE: usize = 60;

impl Layout {
    /// The figure of a `network` on these nodes.
    pub fn draw(&self, network: &Network) -> Scene {
        let pen = Pen::new(self, network.strongest);
        let mut edges: Vec<Vec<Part>> = network.panels.iter().map(|one| pen.edges(one)).collect();

        // A label stands at the same spot in every panel.
        let mut placement = Placement::new(&self.labels, &self.places, &self.sizes);
        let all_ink: Vec<Ink> = edges.iter().flat_map(|parts| edges::ink(parts)).collect();
        placement.avoid(&all_ink);
        for (parts, panel) in edges.iter_mut().zip(&network.panels) {
            let loops = pen.loops(panel, &edges::ink(parts), &placement.taken);
            parts.extend(loops);
        }

        let mut frame = self.frame(&edges);
        let columns = columns(network.panels.len());
        // A wide figure is printed smaller, so its captions are drawn larger.
        let magnification = (columns as f64 * frame.size().x / 800.0).powf(0.7).max(1.0);
        let title_size = 17.0 * magnification;
        if network.panels.iter().any(|panel| !panel.title.is_empty()) {
            frame.low.y -= 2.0 * title_size;
        }

        let mut parts = Vec::new();
        let mut grid = frame;
        for (position, (panel, mut own)) in network.panels.iter().zip(edges).enumerate() {
            let shift = Point::new(
                frame.size().x * (position % columns) as f64,
                frame.size().y * (position / columns) as f64,
            );
            let ink = edges::ink(&own);
            own.extend(nodes::draw(self, network, panel, &placement.taken, &ink));
            own.extend(title(panel, &frame, title_size));
            for part in &mut own {
                part.origin = part.origin + shift;
            }
            parts.extend(own);
            grid = Rectangle::around([grid.low, grid.high, frame.high + shift]);
        }

        let lacking = (LEAST_WIDTH - grid.size().x).max(0.0);
        grid.low.x -= 0.5 * lacking;
        grid.high.x += 0.5 * lacking;
        let (legend, bottom) = legend::draw(network, &pen, &grid, magnification);
        parts.extend(legend);
        grid.high.y = bottom;
        Scene {
            bounds: grid.grown(0.5 * MARGIN),
            parts,
        }
    }

    /// The area of a panel. It has room for any spot of a label, and for a loop, so that it is the
    /// same for two graphs on one layout, unless an edge bends far out.
    fn frame(&self, edges: &[Vec<Part>]) -> Rectangle {
        let mut points = Vec::new();
        let with_loop = Point::new(1.0, 1.0) * self.sizes.spacing * 1.2;
        for (&place, label) in self.places.iter().zip(&self.labels) {
            points.extend(Rectangle::centred(place, with_loop).corners());
            for spot in label.spots(place) {
                points.extend(spot.area.corners());
            }
        }
        for parts in edges {
            points.extend(edges::ink(parts).iter().flat_map(|ink| ink.segment));
        }
        Rectangle::around(points).grown(0.5 * MARGIN)
    }
}

/// Up to three panels stand in a row, and more in a grid that is about square.
fn columns(panels: usize) -> usize {
    if panels <= 3 {
        panels.max(1)
    } else {
        (panels as f64).sqrt().ceil() as usize
    }
}

/// It stands at the top of the `frame`, and shrinks if it would be wider.
fn title(panel: &Panel, frame: &Rectangle, size: f64) -> Option<Part> {
    let text = shortened(&panel.title, MAX_TITLE);
    let centre = Point::new(frame.centre().x, frame.low.y + 1.1 * size);
    let size = size.min(0.9 * frame.size().x / text_width(&text));
    (!text.is_empty()).then(|| Part {
        role: Role::Caption,
        origin: Point::default(),
        shapes: vec![Shape::text(&text, centre, size, INK)],
    })
}
