//! Places the nodes by Fruchterman and Reingold's forces. The start is fixed, so the same graph gives the same picture.

use std::f64::consts::TAU;

const STEPS: usize = 250;

/// A position in the unit square for each of `n` nodes, which are numbered so that linked ones are near each other.
pub(super) fn place(n: usize, edges: &[(usize, usize, f64)]) -> Vec<[f64; 2]> {
    // Lengths are in units of the ideal distance between neighbours.
    let radius = (n as f64).sqrt();
    let on_ring = |node: usize| {
        let (angle, distance) =
            (TAU * node as f64 / n as f64, radius * (0.7 + 0.3 * (node as f64 * 0.618).fract()));
        [distance * angle.cos(), distance * angle.sin()]
    };
    let mut points: Vec<[f64; 2]> = (0..n).map(on_ring).collect();
    let total: f64 = edges.iter().map(|edge| edge.2.abs()).sum();
    for step in 0..STEPS {
        // A pull to the centre keeps unlinked parts in the picture.
        let mut forces: Vec<[f64; 2]> = points.iter().map(|point| [-0.7 * point[0], -point[1]]).collect();
        let mut push = |a: usize, b: usize, factor: &dyn Fn(f64) -> f64| {
            let apart = [points[a][0] - points[b][0], points[a][1] - points[b][1]];
            let factor = factor((apart[0] * apart[0] + apart[1] * apart[1]).max(1e-6));
            for axis in 0..2 {
                forces[a][axis] += factor * apart[axis];
                forces[b][axis] -= factor * apart[axis];
            }
        };
        (0..n).for_each(|a| {
            (0..a).for_each(|b| push(a, b, &|square| square.recip() + 0.5 / (square * square)))
        });
        for &(a, b, strength) in edges {
            push(a, b, &|square| -0.6 * n as f64 * strength.abs() / total * square.powf(0.25));
        }
        let reach = 0.15 * radius * (1.0 - step as f64 / STEPS as f64).powi(2);
        for (point, force) in points.iter_mut().zip(forces) {
            let scale = (reach / force[0].hypot(force[1])).min(0.2);
            *point = [point[0] + scale * force[0], point[1] + scale * force[1]];
        }
    }
    for axis in 0..2 {
        let (low, high) = points.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), point| {
            (low.min(point[axis]), high.max(point[axis]))
        });
        points.iter_mut().for_each(|point| {
            point[axis] = if high - low > 0.1 { (point[axis] - low) / (high - low) } else { 0.5 }
        });
    }
    points
}
