//! Places the nodes by Fruchterman and Reingold's forces. The start is fixed, so the same graph gives the same picture.

use std::f64::consts::TAU;

const STEPS: usize = 160;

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
    // Squared, many weak edges cannot pull the groups that the strong ones make into one ball.
    let total: f64 = edges.iter().map(|edge| edge.2 * edge.2).sum();
    for step in 0..STEPS {
        // A pull to the centre keeps unlinked parts in the picture.
        let mut forces: Vec<[f64; 2]> = points.iter().map(|point| [-0.7 * point[0], -point[1]]).collect();
        for (force, repulsion) in forces.iter_mut().zip(repulsions(&points)) {
            *force = [force[0] + repulsion[0], force[1] + repulsion[1]];
        }
        for &(a, b, strength) in edges {
            let apart = [points[a][0] - points[b][0], points[a][1] - points[b][1]];
            let pull = n as f64 * strength * strength / total * apart[0].hypot(apart[1]).sqrt();
            for axis in 0..2 {
                forces[a][axis] -= pull * apart[axis];
                forces[b][axis] += pull * apart[axis];
            }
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

/// How all the others push each point. Single precision, and one list for each axis, let it vectorise.
fn repulsions(points: &[[f64; 2]]) -> impl Iterator<Item = [f64; 2]> {
    let [xs, ys] = [0, 1].map(|axis| points.iter().map(|point| point[axis] as f32).collect::<Vec<f32>>());
    let (mut across, mut up) = (vec![0.0_f32; xs.len()], vec![0.0_f32; xs.len()]);
    for (other_x, other_y) in xs.iter().zip(&ys) {
        for ((across, up), (x, y)) in across.iter_mut().zip(&mut up).zip(xs.iter().zip(&ys)) {
            let (x, y) = (x - other_x, y - other_y);
            let nearness = (x * x + y * y + 1e-6).recip();
            let push = nearness + 0.5 * nearness * nearness;
            (*across, *up) = (*across + push * x, *up + push * y);
        }
    }
    across.into_iter().zip(up).map(|(across, up)| [across.into(), up.into()])
}
