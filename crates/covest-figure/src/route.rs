//! The course of an edge that must keep clear of the nodes.
//!
//! Take `x` along the straight line between its ends, and `y` across it. The edge passes each node
//! on the side where it would have run, so the nodes leave it a corridor
//! `lower(x) ≤ y(x) ≤ upper(x)`. For a straight start that is never closed: if two discs do not
//! meet, the one whose centre is higher is higher at every `x` that they share.
//!
//! Within the corridor the edge lies as an elastic beam would, with the least `∫y″²`. That is a
//! quadratic programme, which Hildreth's method (1957) solves by setting one contact force at a
//! time. One wide bow bends less than a slalom, so a few bowed starts are tried too.

use std::f64::consts::PI;

use crate::geometry::{Point, simplified};

/// The distance between two points of a course. Between them, it can cut no deeper into a disc.
pub(crate) const STEP: f64 = 3.5;
/// The bows that are tried, as shares of the edge's length.
const BOWS: [f64; 7] = [0.0, 0.04, -0.04, 0.08, -0.08, 0.13, -0.13];
const MAX_ITERATIONS: usize = 200;
/// An error below this cannot be seen.
const TOLERANCE: f64 = 0.06;

/// A line from `start` to `end` that stays `radius` from each of the `obstacles`. Those discs must
/// not meet each other, or hold an end. It bows to its left by the share `bow`, if it can.
pub(crate) fn route(
    [start, end]: [Point; 2],
    bow: f64,
    obstacles: &[Point],
    radius: f64,
) -> Vec<Point> {
    let is_in_the_way =
        |obstacle: &Point| obstacle.squared_distance_to_segment(start, end) < radius * radius;
    if bow == 0.0 && !obstacles.iter().any(is_in_the_way) {
        return vec![start, end];
    }

    let along = (end - start).unit();
    let across = along.normal();
    let local =
        |&point: &Point| Point::new((point - start).dot(along), (point - start).dot(across));
    let length = (end - start).length();
    let span = Span {
        length,
        steps: (length / STEP).ceil() as usize,
        obstacles: obstacles.iter().map(local).collect(),
        radius,
    };

    // Two opposite arrows each keep to their own side, so no other bow is tried for them.
    let bows: &[f64] = if bow == 0.0 { &BOWS } else { &[bow] };
    let courses = bows.iter().filter_map(|&bow| span.course(bow));
    let best = courses.min_by(|a, b| bending(a).total_cmp(&bending(b)));
    let Some(offsets) = best.or_else(|| span.course(0.0)) else {
        return vec![start, end];
    };
    let point = |(at, offset): (usize, f64)| start + along * span.x(at) + across * offset;
    let points: Vec<Point> = offsets.into_iter().enumerate().map(point).collect();
    simplified(&points, TOLERANCE)
}

/// An edge's surroundings, in its own coordinates.
struct Span {
    length: f64,
    steps: usize,
    obstacles: Vec<Point>,
    radius: f64,
}

impl Span {
    fn x(&self, at: usize) -> f64 {
        self.length * at as f64 / self.steps as f64
    }

    /// The `y` at `x` of a plain bow.
    fn bowed(&self, bow: f64, x: f64) -> f64 {
        bow * self.length * (PI * (x / self.length).clamp(0.0, 1.0)).sin()
    }

    /// The least and the greatest `y` at each step, unless the corridor is closed somewhere.
    fn corridor(&self, bow: f64) -> Option<Vec<[f64; 2]>> {
        let mut limits = vec![[f64::NEG_INFINITY, f64::INFINITY]; self.steps + 1];
        limits[0] = [0.0; 2];
        limits[self.steps] = [0.0; 2];
        let step_at = |x: f64| x / self.length * self.steps as f64;
        for centre in &self.obstacles {
            let is_below = centre.y < self.bowed(bow, centre.x);
            let first = step_at(centre.x - self.radius).max(0.0) as usize;
            let last = step_at(centre.x + self.radius).max(0.0) as usize;
            let beside = limits.iter_mut().enumerate().take(last + 1).skip(first);
            for (at, [lower, upper]) in beside {
                let squared_half_chord = self.radius.powi(2) - (self.x(at) - centre.x).powi(2);
                if squared_half_chord < 0.0 {
                    continue;
                }
                if is_below {
                    *lower = lower.max(centre.y + squared_half_chord.sqrt());
                } else {
                    *upper = upper.min(centre.y - squared_half_chord.sqrt());
                }
            }
        }
        let is_open = limits.iter().all(|[lower, upper]| lower <= upper);
        is_open.then_some(limits)
    }

    /// The `y` at each step of the course that bends least away from this `bow`.
    fn course(&self, bow: f64) -> Option<Vec<f64>> {
        let limits = self.corridor(bow)?;
        let start = |at: usize| self.bowed(bow, self.x(at));
        let mut offsets: Vec<f64> = (0..=self.steps).map(start).collect();
        let mut forces = vec![0.0; self.steps + 1];
        let share = |at: usize| at as f64 / self.steps as f64;
        for _ in 0..MAX_ITERATIONS {
            // Without its own force a point would lie at `free`. It needs the force that brings it
            // from there into the corridor.
            let change = |at: usize| {
                let free = offsets[at] - forces[at] * deflection(share(at), share(at));
                let [lower, upper] = limits[at];
                (at, free.clamp(lower, upper) - offsets[at])
            };
            let largest = (1..self.steps)
                .map(change)
                .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
            let Some((contact, shift)) = largest.filter(|(_, shift)| shift.abs() > TOLERANCE)
            else {
                break;
            };
            let force = shift / deflection(share(contact), share(contact));
            forces[contact] += force;
            for (at, offset) in offsets.iter_mut().enumerate() {
                *offset += force * deflection(share(at), share(contact));
            }
        }
        // The course is clear even if the iterations ran out.
        for (offset, [lower, upper]) in offsets.iter_mut().zip(limits) {
            *offset = offset.clamp(lower, upper);
        }
        Some(offsets)
    }
}

/// How far a beam of length 1 that rests on its ends gives at `s`, under a force at `t`.
fn deflection(s: f64, t: f64) -> f64 {
    let left = s.min(t);
    let right = 1.0 - s.max(t);
    left * right * (1.0 - left * left - right * right)
}

/// `∫y″²`, up to a factor.
fn bending(offsets: &[f64]) -> f64 {
    let squared_curvature = |y: &[f64]| (y[0] - 2.0 * y[1] + y[2]).powi(2);
    offsets.windows(3).map(squared_curvature).sum()
}
