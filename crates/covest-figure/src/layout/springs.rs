//! Places the nodes by a force-directed layout (Fruchterman and Reingold, 1991). The start is
//! fixed, so the same graph gives the same picture.
//!
//! Lengths are in units of the ideal distance between neighbours. At the distance `d`, any two
//! nodes repel each other by `1/d + 1/(2d³)`, and an edge pulls its ends together by `d^1.5` times
//! its weight.

use std::f64::consts::TAU;

use crate::geometry::Point;
use crate::network::Link;

const STEPS: usize = 160;
/// The share of its pull that an edge between two communities keeps.
const BETWEEN_COMMUNITIES: f64 = 0.4;

/// An edge, as the layout feels it.
pub(super) struct Spring {
    pub(super) ends: [usize; 2],
    /// How hard it pulls.
    pub(super) weight: f64,
    /// Its share of the greatest strength.
    pub(super) visibility: f64,
}

/// An edge pulls by its squared strength, so that many weak edges cannot draw the clusters of the
/// strong ones into one ball. The weights add up to the number of nodes, or of links if those are
/// fewer, so a dense graph is pulled no tighter.
pub(super) fn of(links: &[Link], communities: &[Option<usize>]) -> Vec<Spring> {
    let strongest = links.first().map_or(1.0, |link| link.strength.abs());
    let mut springs = Vec::new();
    for &Link { a, b, strength } in links {
        let visibility = strength.abs() / strongest;
        let kept = if communities[a] == communities[b] {
            1.0
        } else {
            BETWEEN_COMMUNITIES
        };
        springs.push(Spring {
            ends: [a, b],
            weight: kept * visibility * visibility,
            visibility,
        });
    }
    let total: f64 = springs.iter().map(|spring| spring.weight).sum();
    for spring in &mut springs {
        spring.weight *= communities.len().min(links.len()) as f64 / total;
    }
    springs
}

/// A position for each of `n` nodes, which are numbered so that linked ones are near each other.
pub(super) fn place(n: usize, springs: &[Spring]) -> Vec<Point> {
    let radius = (n as f64).sqrt();
    // The nodes start on a ring. The golden ratio varies their distances, to break its symmetry.
    let on_ring = |node: usize| {
        let angle = TAU * node as f64 / n as f64;
        let distance = radius * (0.7 + 0.3 * (node as f64 * 0.618).fract());
        [distance * angle.cos(), distance * angle.sin()]
    };
    let mut points: Vec<[f64; 2]> = (0..n).map(on_ring).collect();
    for step in 0..STEPS {
        // The "temperature" is the longest move allowed, and falls to zero.
        let temperature = 0.15 * radius * (1.0 - step as f64 / STEPS as f64).powi(2);
        let forces = forces(&points, springs);
        for (point, force) in points.iter_mut().zip(forces) {
            let scale = (temperature / force[0].hypot(force[1])).min(0.2);
            *point = [point[0] + scale * force[0], point[1] + scale * force[1]];
        }
    }
    points.into_iter().map(|[x, y]| Point::new(x, y)).collect()
}

fn forces(points: &[[f64; 2]], springs: &[Spring]) -> Vec<[f64; 2]> {
    // A pull to the centre keeps unlinked parts in the picture. It is weaker along x, as the figure
    // is wider than high.
    let with_gravity = |(point, repulsion): (&[f64; 2], [f64; 2])| {
        [repulsion[0] - 0.7 * point[0], repulsion[1] - point[1]]
    };
    let mut forces: Vec<[f64; 2]> = points
        .iter()
        .zip(repulsions(points))
        .map(with_gravity)
        .collect();

    for spring in springs {
        let [a, b] = spring.ends;
        let apart = [points[a][0] - points[b][0], points[a][1] - points[b][1]];
        let pull = spring.weight * apart[0].hypot(apart[1]).sqrt();
        for axis in 0..2 {
            forces[a][axis] -= pull * apart[axis];
            forces[b][axis] += pull * apart[axis];
        }
    }
    forces
}

/// How all the others push each point. Single precision, and one list for each axis, let it
/// vectorise.
fn repulsions(points: &[[f64; 2]]) -> impl Iterator<Item = [f64; 2]> {
    let xs: Vec<f32> = points.iter().map(|point| point[0] as f32).collect();
    let ys: Vec<f32> = points.iter().map(|point| point[1] as f32).collect();
    let mut forces_x = vec![0.0_f32; points.len()];
    let mut forces_y = vec![0.0_f32; points.len()];
    for (other_x, other_y) in xs.iter().zip(&ys) {
        let forces = forces_x.iter_mut().zip(&mut forces_y);
        for ((force_x, force_y), (x, y)) in forces.zip(xs.iter().zip(&ys)) {
            let dx = x - other_x;
            let dy = y - other_y;
            let inverse_square = (dx * dx + dy * dy + 1e-6).recip();
            let push = inverse_square + 0.5 * inverse_square * inverse_square;
            *force_x += push * dx;
            *force_y += push * dy;
        }
    }
    forces_x
        .into_iter()
        .zip(forces_y)
        .map(|(x, y)| [x.into(), y.into()])
}
