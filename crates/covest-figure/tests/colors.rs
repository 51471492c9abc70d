//! The colours, as they look in grey and without one kind of cone.

use covest_figure::palette::{Color, NEGATIVE, POSITIVE, of_group};

type Matrix = [[f64; 3]; 3];

/// Normal vision, and then protanopia, deuteranopia and tritanopia, on linear RGB (Machado,
/// Oliveira and Fernandes, 2009).
const VISIONS: [Matrix; 4] = [
    [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
    [
        [0.152, 1.053, -0.205],
        [0.115, 0.786, 0.099],
        [-0.004, -0.048, 1.052],
    ],
    [
        [0.367, 0.861, -0.228],
        [0.280, 0.673, 0.047],
        [-0.012, 0.043, 0.969],
    ],
    [
        [1.256, -0.077, -0.179],
        [-0.078, 0.931, 0.148],
        [0.005, 0.691, 0.304],
    ],
];

/// From linear sRGB to XYZ, each relative to white.
const TO_XYZ: Matrix = [
    [0.4339, 0.3762, 0.1899],
    [0.2126, 0.7152, 0.0722],
    [0.0177, 0.1095, 0.8728],
];

fn times(matrix: Matrix, vector: [f64; 3]) -> [f64; 3] {
    matrix.map(|row| row.iter().zip(vector).map(|(a, b)| a * b).sum())
}

/// CIELAB.
fn lab(color: Color, vision: Matrix) -> [f64; 3] {
    let linear = color
        .0
        .map(|channel| (f64::from(channel) / 255.0).powf(2.2));
    let seen = times(vision, linear).map(|channel| channel.clamp(0.0, 1.0));
    let [x, y, z] = times(TO_XYZ, seen).map(f64::cbrt);
    [116.0 * y - 16.0, 500.0 * (x - y), 200.0 * (y - z)]
}

/// ΔE of 1976, of which about 2.3 is just noticeable.
fn difference(one: Color, other: Color, vision: Matrix) -> f64 {
    let pairs = lab(one, vision).into_iter().zip(lab(other, vision));
    pairs.map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

#[test]
fn groups_of_one_outline_differ_in_grey_and_for_every_eye() {
    for first in [0, 6] {
        for one in first..first + 6 {
            for other in first..one {
                let [a, b] = [one, other].map(|group| of_group(Some(group)));
                let in_grey = (lab(a, VISIONS[0])[0] - lab(b, VISIONS[0])[0]).abs();
                assert!(in_grey > 8.0, "{a} and {b}: {in_grey}");
                for vision in VISIONS {
                    let seen = difference(a, b, vision);
                    assert!(seen > 15.0, "{a} and {b}: {seen}");
                }
            }
        }
    }
}

#[test]
fn the_signs_differ_for_every_eye_and_no_node_has_the_colour_of_an_edge() {
    for vision in VISIONS {
        assert!(difference(POSITIVE, NEGATIVE, vision) > 50.0);
    }
    for group in (0..12).map(|group| of_group(Some(group))) {
        for edge in [POSITIVE, NEGATIVE] {
            assert!(difference(group, edge, VISIONS[0]) > 25.0, "{group}");
        }
    }
}
