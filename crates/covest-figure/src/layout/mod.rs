//! Where the nodes stand. The same names and edges always give the same places.

mod annealing;
mod springs;

use std::ops::RangeInclusive;

use crate::geometry::{Point, Rectangle};
use crate::labels::{Label, Placement};
use crate::network::Link;
use crate::sizes::Sizes;

/// A given layout that spans so many times the usual area keeps its scale. Ours do, so one that is
/// given back makes the same figure.
const KEPT_SCALES: RangeInclusive<f64> = 0.7..=5.0;
/// A layout that has no room for all its nodes or labels grows by this factor at a time.
const GROWTH: f64 = 1.06;
/// The rounds in which nodes are pushed apart, before the layout grows.
const PUSHES: usize = 60;
/// The angle by which successive directions stay farthest apart.
const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;

/// The nodes of a figure, with their places.
pub struct Layout {
    pub(crate) names: Vec<String>,
    pub(crate) labels: Vec<Label>,
    pub(crate) sizes: Sizes,
    pub(crate) places: Vec<Point>,
}

impl Layout {
    /// Places nodes of these printable `names`, which are numbered so that linked ones are near
    /// each other. The `links` come strongest first, and pull hardest within the `communities`.
    pub fn find(names: Vec<String>, links: &[Link], communities: &[Option<usize>]) -> Self {
        let sizes = Sizes::of(&names);
        let springs = springs::of(links, communities);
        let mut places = springs::place(names.len(), &springs);
        stretch(&mut places, sizes.area);
        if sizes.is_tidy {
            annealing::improve(&mut places, &springs, &sizes);
        }
        Self::given(names, places)
    }

    /// Takes finite `places` in any units. Nodes that are too close are moved apart.
    pub fn given(names: Vec<String>, mut places: Vec<Point>) -> Self {
        let sizes = Sizes::of(&names);
        let labels: Vec<Label> = names.iter().map(|name| Label::new(name, &sizes)).collect();
        fit(&mut places, sizes.area);
        loop {
            // Labels may be left out of a figure that is not tidy.
            let has_room = separate(&mut places, sizes.spacing)
                && (!sizes.is_tidy || Placement::new(&labels, &places, &sizes).is_complete());
            if has_room {
                break;
            }
            for place in &mut places {
                *place = *place * GROWTH;
            }
        }
        Self {
            names,
            labels,
            sizes,
            places,
        }
    }

    /// Each node's centre.
    pub fn places(&self) -> &[Point] {
        &self.places
    }
}

/// Stretches each axis to fill the `area` around the origin. Points that hardly spread along an
/// axis go to its middle.
fn stretch(places: &mut [Point], area: Point) {
    let bounds = Rectangle::around(places.iter().copied());
    let factor = |wanted: f64, spread: f64| if spread > 0.1 { wanted / spread } else { 0.0 };
    for place in places {
        let from_centre = *place - bounds.centre();
        place.x = from_centre.x * factor(area.x, bounds.size().x);
        place.y = from_centre.y * factor(area.y, bounds.size().y);
    }
}

/// Scales both axes alike, to fit the `area` around the origin, unless the places lie about so.
fn fit(places: &mut [Point], area: Point) {
    // Halves cannot overflow, whatever the units.
    let halves = Rectangle::around(places.iter().map(|&place| place * 0.5));
    let centre = halves.low + halves.high;
    let scale = 2.0 * (halves.size().x / area.x).max(halves.size().y / area.y);
    if KEPT_SCALES.contains(&scale) && centre.length() < area.length() {
        return;
    }
    for place in places {
        let from_centre = *place - centre;
        *place = if scale > 0.0 {
            Point::new(from_centre.x / scale, from_centre.y / scale)
        } else {
            Point::default()
        };
    }
}

/// Pushes apart any two places that are closer than `spacing`, and gives whether none is left. The
/// places end on a grid of tenths, so that they are short to write.
fn separate(places: &mut [Point], spacing: f64) -> bool {
    for _ in 0..PUSHES {
        for place in places.iter_mut() {
            place.x = (10.0 * place.x).round() / 10.0;
            place.y = (10.0 * place.y).round() / 10.0;
        }
        let mut is_clear = true;
        for i in 0..places.len() {
            for j in 0..i {
                let apart = places[i] - places[j];
                if apart.dot(apart) >= spacing * spacing {
                    continue;
                }
                is_clear = false;
                let direction = if apart.length() > 0.0 {
                    apart.unit()
                } else {
                    Point::towards(GOLDEN_ANGLE * i as f64)
                };
                // A little more than is needed, or a crowd would settle only slowly.
                let push = direction * (0.5 * (1.05 * spacing - apart.length()));
                places[i] = places[i] + push;
                places[j] = places[j] - push;
            }
        }
        if is_clear {
            return true;
        }
    }
    false
}
