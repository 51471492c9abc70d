//! What a figure promises, measured on its finished shapes with geometry of the test's own.

use covest_figure::{
    Edge, Layout, Link, MAX_TIDY, Marks, Network, Panel, Part, Point, Role, Scene, Shape, Text,
    edge_limit,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Short names, names of several words, and any mixture with very long ones in wide scripts.
fn names(count: usize, rng: &mut ChaCha8Rng) -> Vec<String> {
    let kinds = rng.random_range(0..3);
    let name = |node: usize| match if kinds < 2 {
        kinds
    } else {
        rng.random_range(0..5)
    } {
        0 => format!("Q{node}"),
        1 => format!("mean_concave points.{node}"),
        2 => format!("{node}{}", "W".repeat(rng.random_range(0..70))),
        3 => format!("{node}{}", "睡眠".repeat(rng.random_range(0..9))),
        _ => format!("How often did you feel that nothing could cheer you up? ({node})"),
    };
    (0..count).map(name).collect()
}

/// From a nearly empty graph to a complete one, strongest first. Directed ones have loops too.
fn links(count: usize, is_directed: bool, rng: &mut ChaCha8Rng) -> Vec<Link> {
    let density = [0.03, 0.1, 0.3, 1.0][rng.random_range(0..4)];
    let mut links = Vec::new();
    for a in 0..count {
        for b in (0..count).filter(|&b| is_directed || a < b) {
            if rng.random_bool(density) {
                let strength = rng.random_range(-0.7..0.9);
                links.push(Link { a, b, strength });
            }
        }
    }
    links.sort_by(|a, b| b.strength.abs().total_cmp(&a.strength.abs()));
    links.truncate(edge_limit(count));
    links
}

fn network(count: usize, lines: &[Link], arrows: &[Link]) -> Network {
    let panel = |title: &str, marks, links: &[Link]| Panel {
        title: title.to_owned(),
        marks,
        edges: (links.iter().map(|&link| Edge {
            link,
            q_value: None,
        }))
        .collect(),
        rings: (0..count)
            .map(|node| Some(node as f64 / count as f64))
            .collect(),
    };
    Network {
        groups: (0..count).map(|node| Some(node % 20)).collect(),
        group_names: (0..count.min(20)).map(|k| "group ".repeat(k + 1)).collect(),
        panels: vec![
            panel("Lines", Marks::Lines, lines),
            panel(&"Arrows ".repeat(20), Marks::Arrows, arrows),
        ],
        strongest: 0.9,
        strength_name: "Partial correlation".to_owned(),
        notes: Vec::new(),
    }
}

fn distance(a: Point, b: Point) -> f64 {
    (a.x - b.x).hypot(a.y - b.y)
}

/// Points at most a unit apart, along a line.
fn along(points: &[Point]) -> Vec<Point> {
    let mut dense = Vec::new();
    for ends in points.windows(2) {
        let steps = distance(ends[0], ends[1]).ceil().max(1.0);
        let share = (0..=steps as usize).map(|step| step as f64 / steps);
        dense.extend(share.map(|share| ends[0] + (ends[1] - ends[0]) * share));
    }
    dense
}

/// The radius of a circle that holds a node's outermost shape.
fn radius(node: &Part) -> f64 {
    match &node.shapes[0] {
        Shape::Disc { radius, .. } => *radius,
        Shape::Area { points, .. } => {
            let distances = points.iter().map(|&at| distance(at, Point::default()));
            distances.fold(0.0, f64::max)
        }
        _ => panic!("a node starts with its outline"),
    }
}

/// The least and the greatest corner.
fn corners(part: &Part, text: &Text) -> [Point; 2] {
    let half = Point::new(0.5 * text.width(), 0.5 * text.size);
    [-1.0, 1.0].map(|side| part.origin + text.centre + half * side)
}

#[track_caller]
fn assert_tidy(scene: &Scene, case: &str) {
    let mut nodes = Vec::new();
    let mut texts = Vec::new();
    for part in &scene.parts {
        if let Role::Node { node, .. } = part.role {
            nodes.push((node, part, radius(part)));
        }
        for shape in &part.shapes {
            if let Shape::Text(text) = shape {
                assert!(!text.is_hidden, "{case}: {} is hidden", text.text);
                texts.push((part, &text.text, corners(part, text)));
            }
        }
    }
    let is_inside = |at: Point| {
        let bounds = scene.bounds;
        (bounds.low.x..bounds.high.x).contains(&at.x)
            && (bounds.low.y..bounds.high.y).contains(&at.y)
    };

    for part in &scene.parts {
        let Role::Edge { ends, .. } = part.role else {
            continue;
        };
        for shape in &part.shapes {
            let (points, width) = match shape {
                Shape::Line { points, stroke } => (points, stroke.width),
                Shape::Area { points, .. } => (points, 0.0),
                _ => panic!("an edge is a line, and perhaps a head"),
            };
            for point in along(points).into_iter().map(|at| part.origin + at) {
                assert!(is_inside(point), "{case}: edge {ends:?} is cut off");
                for (node, other, radius) in &nodes {
                    let is_clear = distance(point, other.origin) > radius + 0.5 * width;
                    assert!(
                        is_clear || ends.contains(node),
                        "{case}: {ends:?} meets {node}"
                    );
                }
            }
        }
    }

    for (position, &(owner, text, [low, high])) in texts.iter().enumerate() {
        assert!(
            is_inside(low) && is_inside(high),
            "{case}: {text} is cut off"
        );
        for (_, other, [other_low, other_high]) in &texts[..position] {
            let are_apart = high.x < other_low.x
                || other_high.x < low.x
                || high.y < other_low.y
                || other_high.y < low.y;
            assert!(are_apart, "{case}: {text} meets {other}");
        }
        for &(node, part, radius) in nodes.iter().filter(|it| !std::ptr::eq(it.1, owner)) {
            let centre = part.origin;
            let nearest = Point::new(centre.x.clamp(low.x, high.x), centre.y.clamp(low.y, high.y));
            assert!(
                distance(nearest, centre) > radius,
                "{case}: {text} meets {node}"
            );
        }
    }
}

#[test]
fn no_edge_or_label_meets_a_node_or_label_that_is_not_its_own() {
    for seed in 0..24 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let count = [1, 2, 3, MAX_TIDY].get(seed as usize).copied();
        let count = count.unwrap_or_else(|| rng.random_range(4..=MAX_TIDY));
        let lines = links(count, false, &mut rng);
        let arrows = links(count, true, &mut rng);
        let layout = Layout::find(names(count, &mut rng), &lines, &vec![None; count]);
        assert_tidy(
            &layout.draw(&network(count, &lines, &arrows)),
            &format!("seed {seed}"),
        );
    }
}

#[test]
fn that_holds_for_the_worst_layouts_that_a_user_could_give() {
    type Place = fn(f64) -> Point;
    let layouts: [(&str, Place); 6] = [
        ("a line", |k| Point::new(k, 0.0)),
        ("a grid", |k| Point::new(k % 5.0, (k / 5.0).floor())),
        ("one point", |_| Point::new(3.0, 3.0)),
        ("an outlier", |k| {
            Point::new(1e-9 * k, if k == 0.0 { 1.0 } else { 0.0 })
        }),
        ("huge units", |k| Point::new(k.sin(), k.cos()) * 1.7e308),
        ("tiny units", |k| Point::new(k.sin(), k.cos()) * 1e-310),
    ];
    for (seed, (case, place)) in (0..).zip(layouts) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let places = (0..25).map(|node| place(f64::from(node))).collect();
        let layout = Layout::given(names(25, &mut rng), places);
        let lines = links(25, false, &mut rng);
        let arrows = links(25, true, &mut rng);
        assert_tidy(&layout.draw(&network(25, &lines, &arrows)), case);
    }
}

#[test]
fn a_layout_that_is_given_back_keeps_every_place() {
    for (seed, count) in (0..).zip([1, 2, 3, 4, 5, 8, 13, 30, 60, 61, 200]) {
        for draw in 0..3 {
            let mut rng = ChaCha8Rng::seed_from_u64(100 * seed + draw);
            let names = names(count, &mut rng);
            let lines = links(count, false, &mut rng);
            let found = Layout::find(names.clone(), &lines, &vec![None; count]);
            let given = Layout::given(names, found.places().to_vec());
            assert_eq!(given.places(), found.places(), "{count} nodes");
        }
    }
}

#[test]
fn a_short_name_stands_inside_its_node_and_a_weak_edge_fades() {
    let lines = [(1, 0.9), (2, -0.4), (3, 0.05)].map(|(b, strength)| Link { a: 0, b, strength });
    let names = ["A1", "A2", "mood", "hours_of_sleep"].map(String::from);
    let scene = Layout::find(names.to_vec(), &lines, &[None; 4]).draw(&network(4, &lines, &[]));
    let mut strokes = Vec::new();
    for part in &scene.parts {
        for shape in &part.shapes {
            match (&part.role, shape) {
                (Role::Edge { .. }, Shape::Line { stroke, .. }) => strokes.push(*stroke),
                (Role::Node { node, .. }, Shape::Text(text)) => {
                    let farthest = corners(part, text).map(|at| distance(at, part.origin));
                    assert_eq!(farthest[0].max(farthest[1]) < radius(part), *node < 3);
                }
                _ => {}
            }
        }
    }
    // The weakest is painted first, and only the negative one is dashed.
    let [weak, negative, strong] = strokes[..] else {
        panic!("there are three edges");
    };
    assert!(weak.width < negative.width && negative.width < strong.width);
    assert!(weak.color.0.iter().all(|&channel| channel > 200));
    assert_eq!(
        [weak, negative, strong].map(|it| it.dashes.is_some()),
        [false, true, false]
    );
}

#[test]
fn dashes_are_cut_to_their_lengths_around_a_corner() {
    let stroke = covest_figure::Stroke {
        color: covest_figure::palette::NEGATIVE,
        width: 1.0,
        dashes: Some([3.0, 1.0]),
    };
    let line = |points: &[(f64, f64)]| -> Vec<Point> {
        points.iter().map(|&(x, y)| Point::new(x, y)).collect()
    };
    assert_eq!(
        stroke.pieces(&line(&[(0.0, 0.0), (6.0, 0.0), (6.0, 4.0)])),
        [
            line(&[(0.0, 0.0), (3.0, 0.0)]),
            line(&[(4.0, 0.0), (6.0, 0.0), (6.0, 1.0)]),
            line(&[(6.0, 2.0), (6.0, 4.0)]),
        ]
    );
}
