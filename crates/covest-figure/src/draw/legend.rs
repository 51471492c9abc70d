//! The legend: a row for the strengths, one for the groups, and one for all else. A row that is too
//! wide goes on in the next line.

use super::edges::{Pen, arrow};
use super::nodes::symbol;
use crate::geometry::{Point, Rectangle};
use crate::network::{Marks, Network};
use crate::palette::INK;
use crate::scene::{Part, Role, Shape};
use crate::text::{shortened, text_width};

const FONT: f64 = 13.0;
/// Further groups are only counted.
const MAX_GROUPS: usize = 36;
const MAX_NAME: usize = 30;

/// A sample, with its text after it.
struct Entry {
    role: Role,
    /// Around the origin.
    sample: Vec<Shape>,
    sample_width: f64,
    text: String,
}

/// The parts of the legend below the `panels`, and the `y` at which it ends.
pub(super) fn draw(
    network: &Network,
    pen: &Pen<'_>,
    panels: &Rectangle,
    magnification: f64,
) -> (Vec<Part>, f64) {
    let legend = Legend {
        network,
        pen,
        font: FONT * magnification,
    };
    let mut rows = vec![legend.strengths(), legend.groups(), legend.marks()];
    rows.extend(network.notes.iter().map(|note| vec![Entry::words(note)]));

    let line_height = 1.9 * legend.font;
    let mut parts = Vec::new();
    let mut top = panels.high.y;
    for row in rows {
        for line in legend.lines(row, panels.size().x) {
            let width: f64 = line.iter().map(|entry| legend.width(entry)).sum();
            let mut left = panels.centre().x - 0.5 * width;
            for entry in line {
                let next = left + legend.width(&entry);
                parts.push(legend.part(entry, Point::new(left, top + 0.5 * line_height)));
                left = next;
            }
            top += line_height;
        }
    }
    (parts, top)
}

impl Entry {
    fn words(text: &str) -> Self {
        Self::new(Vec::new(), 0.0, text)
    }

    fn new(sample: Vec<Shape>, sample_width: f64, text: &str) -> Self {
        Self {
            role: Role::Caption,
            sample,
            sample_width,
            text: text.to_owned(),
        }
    }
}

struct Legend<'a> {
    network: &'a Network,
    pen: &'a Pen<'a>,
    font: f64,
}

impl Legend<'_> {
    /// The strengths of the edges that are drawn with any of these `marks`.
    fn drawn(&self, marks: &[Marks]) -> Vec<f64> {
        let panels = self.network.panels.iter();
        let chosen = panels.filter(|panel| marks.contains(&panel.marks));
        let edges = chosen.flat_map(|panel| &panel.edges);
        edges.map(|edge| edge.link.strength).collect()
    }

    fn line(&self, strength: f64, marks: Marks, text: &str) -> Entry {
        let width = 2.4 * self.font;
        let points = vec![Point::new(-0.5 * width, 0.0), Point::new(0.5 * width, 0.0)];
        let stroke = self.pen.stroke(strength, marks);
        let sample = match marks {
            Marks::Arrows => arrow(points, stroke, 0.0),
            Marks::Lines | Marks::Differences => vec![Shape::Line { points, stroke }],
        };
        Entry::new(sample, width, text)
    }

    /// Samples of a few round strengths, with each sign that occurs.
    fn strengths(&self) -> Vec<Entry> {
        let drawn = self.drawn(&[Marks::Lines, Marks::Arrows]);
        if drawn.is_empty() {
            return vec![Entry::words("No edges")];
        }
        let sizes = [0.25, 0.55, 1.0].map(|share| round_down(share * self.network.strongest));
        let mut samples = Vec::new();
        if drawn.iter().any(|&strength| strength < 0.0) {
            samples.extend([-sizes[1], -sizes[0]]);
        }
        samples.extend(sizes);
        samples.dedup();

        let mut row = vec![Entry::words(&self.network.strength_name)];
        for strength in samples {
            let text = if strength.abs() < 1e-3 {
                format!("{strength:e}")
            } else {
                strength.to_string()
            };
            row.push(self.line(strength, Marks::Lines, &text.replace('-', "−")));
        }
        row
    }

    fn groups(&self) -> Vec<Entry> {
        let names = &self.network.group_names;
        let radius = 0.6 * self.font;
        let key = |(group, name): (usize, &String)| Entry {
            role: Role::Key { group },
            sample: symbol(radius, Some(group), None),
            sample_width: 2.2 * radius,
            text: shortened(name, MAX_NAME),
        };
        let mut row: Vec<Entry> = names.iter().enumerate().take(MAX_GROUPS).map(key).collect();
        if names.len() > MAX_GROUPS {
            row.push(Entry::words(&format!(
                "and {} more",
                names.len() - MAX_GROUPS
            )));
        }
        row
    }

    fn marks(&self) -> Vec<Entry> {
        let network = self.network;
        let radius = 0.6 * self.font;
        let middling = 0.5 * network.strongest;
        let mut row = Vec::new();
        if network.group_names.is_empty() && network.groups.iter().any(Option::is_some) {
            let sample = symbol(radius, Some(0), None);
            row.push(Entry::new(sample, 2.2 * radius, "Colour: community"));
        }
        let mut rings = network.panels.iter().flat_map(|panel| &panel.rings);
        if rings.any(Option::is_some) {
            let sample = symbol(1.25 * radius, None, Some(0.6));
            row.push(Entry::new(sample, 2.5 * radius, "Ring: explained variance"));
        }
        if !self.drawn(&[Marks::Arrows]).is_empty() {
            row.push(self.line(middling, Marks::Arrows, "Predicts a later value"));
        }
        if !self.drawn(&[Marks::Differences]).is_empty() {
            row.push(self.line(middling, Marks::Differences, "Size of a difference"));
        }
        row
    }

    /// With the gaps on both sides.
    fn width(&self, entry: &Entry) -> f64 {
        entry.sample_width + self.font * (text_width(&entry.text) + 1.3)
    }

    /// Cuts a row into lines of at most this `width`.
    fn lines(&self, row: Vec<Entry>, width: f64) -> Vec<Vec<Entry>> {
        let mut lines: Vec<Vec<Entry>> = Vec::new();
        let mut room = 0.0;
        for entry in row {
            if self.width(&entry) > room {
                lines.push(Vec::new());
                room = width;
            }
            room -= self.width(&entry);
            lines.last_mut().expect("one was begun").push(entry);
        }
        lines
    }

    /// The entry whose room starts at `left`.
    fn part(&self, entry: Entry, left: Point) -> Part {
        let half_sample = 0.5 * entry.sample_width;
        let to_text = half_sample + self.font * (0.4 + 0.5 * text_width(&entry.text));
        let mut shapes = entry.sample;
        shapes.push(Shape::text(
            &entry.text,
            Point::new(to_text, 0.0),
            self.font,
            INK,
        ));
        Part {
            role: entry.role,
            origin: left + Point::new(0.45 * self.font + half_sample, 0.0),
            shapes,
        }
    }
}

/// To one significant digit, or to 1.5 times a power of ten.
fn round_down(value: f64) -> f64 {
    let exponent = value.log10().floor();
    let mantissa = value / 10_f64.powf(exponent);
    let round = if (1.5..2.0).contains(&mantissa) {
        1.5
    } else {
        mantissa.floor().max(1.0)
    };
    // Parsing gives the number that prints with those digits.
    format!("{round}e{exponent}").parse().unwrap_or(value)
}
