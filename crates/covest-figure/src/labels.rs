//! Where the names go. A short one stands inside its node. Any other may stand in sixteen
//! directions from it, on wide lines or on narrow ones, and takes the free spot that hides the
//! least of the edges.

use std::f64::consts::TAU;

use crate::geometry::{Point, Rectangle};
use crate::sizes::Sizes;
use crate::text::{shortened, text_width, wrapped};

const DIRECTIONS: usize = 16;
/// The widths that a label's lines are filled to, in units of the font's size. The first is
/// preferred.
const LINE_WIDTHS: [f64; 2] = [7.5, 4.5];
/// A longer name is cut.
const MAX_CHARACTERS: usize = 48;
/// The distance between two lines of a label, in units of the font's size.
pub(crate) const LEADING: f64 = 1.15;
/// The gap between a label and its own node.
const OWN_GAP: f64 = 1.0;
/// The gap to any other node or label, in units of the font's size. It leaves no doubt whose the
/// label is.
const OTHER_GAP: f64 = 0.5;
const PASSES: usize = 3;

pub(crate) enum Label {
    Inside {
        font: f64,
    },
    Beside {
        /// The ways to break it into lines.
        forms: Vec<Vec<String>>,
        /// Around the node's centre.
        spots: Vec<Spot>,
    },
}

/// Where a label may stand.
#[derive(Clone, Copy)]
pub(crate) struct Spot {
    pub(crate) area: Rectangle,
    /// Its position among the label's forms.
    pub(crate) form: usize,
    /// Other things equal, a label stands straight above, below or beside its node, on few lines.
    cost: f64,
}

impl Label {
    pub(crate) fn new(name: &str, sizes: &Sizes) -> Self {
        if let Some(font) = sizes.font_inside(name) {
            return Self::Inside { font };
        }
        let name = shortened(name, MAX_CHARACTERS);
        let mut forms = LINE_WIDTHS.map(|width| wrapped(&name, width)).to_vec();
        forms.dedup();

        let mut spots = Vec::new();
        for (form, lines) in forms.iter().enumerate() {
            let widths = lines.iter().map(|line| text_width(line));
            // The slack is for fonts that are a little wider.
            let width = 1.04 * widths.fold(0.0, f64::max) + 0.2;
            let size = Point::new(width, LEADING * lines.len() as f64) * sizes.font;
            for direction in 0..DIRECTIONS {
                let towards = Point::towards(TAU * direction as f64 / DIRECTIONS as f64);
                let is_slanted = direction % (DIRECTIONS / 4) != 0;
                spots.push(Spot {
                    area: touching(size, towards, sizes.reach() + OWN_GAP),
                    form,
                    cost: f64::from(u8::from(is_slanted)) + 4.0 * form as f64,
                });
            }
        }
        Self::Beside { forms, spots }
    }

    /// Those around a node at this `place`.
    pub(crate) fn spots(&self, place: Point) -> impl Iterator<Item = Spot> {
        let spots = match self {
            Self::Inside { .. } => &[][..],
            Self::Beside { spots, .. } => spots,
        };
        spots.iter().map(move |&spot| Spot {
            area: spot.area.moved(place),
            ..spot
        })
    }
}

/// The rectangle of this `size` that lies in this `direction` from the origin, at this `distance`.
/// It is found by bisection.
fn touching(size: Point, direction: Point, distance: f64) -> Rectangle {
    let at = |step: f64| Rectangle::centred(direction * step, size);
    let mut near = 0.0;
    let mut far = distance + size.length();
    while far - near > 0.01 {
        let middle = 0.5 * (near + far);
        if at(middle).distance_to(Point::default()) < distance {
            near = middle;
        } else {
            far = middle;
        }
    }
    at(far)
}

/// A piece of an edge, with how much it matters for each unit of its length.
pub(crate) struct Ink {
    pub(crate) segment: [Point; 2],
    pub(crate) weight: f64,
}

impl Ink {
    /// How much of it an `area` would hide.
    pub(crate) fn within(&self, area: &Rectangle) -> f64 {
        self.weight * area.length_inside(self.segment[0], self.segment[1])
    }
}

/// The spots that the labels have taken. No two of them meet.
pub(crate) struct Placement<'a> {
    labels: &'a [Label],
    places: &'a [Point],
    sizes: &'a Sizes,
    /// For each node. It is `None` for a label inside, and for one that has no room.
    pub(crate) taken: Vec<Option<Spot>>,
}

impl<'a> Placement<'a> {
    /// Gives each label its first free spot. That does not depend on the edges, so a layout has
    /// room for its labels in every graph or in none.
    pub(crate) fn new(labels: &'a [Label], places: &'a [Point], sizes: &'a Sizes) -> Self {
        let mut placement = Self {
            labels,
            places,
            sizes,
            taken: vec![None; labels.len()],
        };
        for node in 0..labels.len() {
            let first = placement.spots(node).find(|at| placement.is_free(node, at));
            placement.taken[node] = first;
        }
        placement
    }

    /// Whether every label has room.
    pub(crate) fn is_complete(&self) -> bool {
        let mut each = self.labels.iter().zip(&self.taken);
        each.all(|(label, spot)| matches!(label, Label::Inside { .. }) || spot.is_some())
    }

    /// Moves each label in turn to the free spot that hides the least `ink`.
    pub(crate) fn avoid(&mut self, ink: &[Ink]) {
        let ranked: Vec<_> = (0..self.labels.len())
            .map(|node| self.ranked_spots(node, ink))
            .collect();
        for _ in 0..PASSES {
            for (node, spots) in ranked.iter().enumerate() {
                self.taken[node] = spots.iter().copied().find(|at| self.is_free(node, at));
            }
        }
    }

    fn spots(&self, node: usize) -> impl Iterator<Item = Spot> {
        self.labels[node].spots(self.places[node])
    }

    /// A node's spots, the best first.
    fn ranked_spots(&self, node: usize, ink: &[Ink]) -> Vec<Spot> {
        let mut spots: Vec<Spot> = self.spots(node).collect();
        if spots.is_empty() {
            return spots;
        }
        let around = Rectangle::around(spots.iter().flat_map(|spot| spot.area.corners()));
        let is_near = |ink: &&Ink| Rectangle::around(ink.segment).overlaps(&around);
        for ink in ink.iter().filter(is_near) {
            for spot in &mut spots {
                spot.cost += ink.within(&spot.area.grown(2.0));
            }
        }
        spots.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        spots
    }

    fn is_free(&self, node: usize, spot: &Spot) -> bool {
        let gap = OTHER_GAP * self.sizes.font;
        let with_gap = spot.area.grown(gap);
        let mut others = (0..self.places.len()).filter(|&other| other != node);
        others.all(|other| {
            let meets_label = self.taken[other].is_some_and(|label| label.area.overlaps(&with_gap));
            !meets_label && spot.area.distance_to(self.places[other]) >= self.sizes.reach() + gap
        })
    }
}
