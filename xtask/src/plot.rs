//! Figures in SVG. Series differ in both colour and marker. The colours are Okabe and Ito's, for
//! colour-blind readers.

use std::path::Path;

use anyhow::Result;
use covest::faer::Mat;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const COLORS: [RGBColor; 4] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(0, 0, 0),
];
const FONT: &str = "sans-serif";
/// The most markers on one line.
const MARKERS: usize = 12;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

pub(crate) struct Series {
    name: &'static str,
    /// `x`, `y`, and the least and the greatest value behind `y`.
    points: Vec<[f64; 4]>,
}

impl Series {
    pub(crate) fn line(name: &'static str, points: impl Iterator<Item = (f64, f64)>) -> Self {
        Self {
            name,
            points: points.map(|(x, y)| [x, y, y, y]).collect(),
        }
    }

    /// The mean of each group of values, within a band from its least to its greatest.
    pub(crate) fn spread(
        name: &'static str,
        groups: impl Iterator<Item = (f64, Vec<f64>)>,
    ) -> Self {
        let point = |(x, values): (f64, Vec<f64>)| {
            let (low, high) = extent(values.iter().copied());
            [
                x,
                values.iter().sum::<f64>() / values.len() as f64,
                low,
                high,
            ]
        };
        Self {
            name,
            points: groups.map(point).collect(),
        }
    }
}

pub(crate) struct Panel {
    pub(crate) title: String,
    pub(crate) x: &'static str,
    pub(crate) y: &'static str,
    pub(crate) is_log: [bool; 2],
    pub(crate) series: Vec<Series>,
}

fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
        (low.min(value), high.max(value))
    })
}

/// Draws panels side by side, over one legend.
pub(crate) fn panels(path: &Path, panels: &[Panel]) -> Result<()> {
    let root = SVGBackend::new(path, (430 * panels.len() as u32, 400)).into_drawing_area();
    root.fill(&WHITE)?;
    let (top, legend) = root.split_vertically(365);
    for (area, panel) in top.split_evenly((1, panels.len())).iter().zip(panels) {
        draw_panel(area, panel)?;
    }
    for (index, series) in panels[0].series.iter().enumerate() {
        let x = 90 + 175 * index as i32;
        legend.draw(&PathElement::new(
            [(x - 18, 16), (x + 18, 16)],
            COLORS[index].stroke_width(2),
        ))?;
        legend.draw(&Polygon::new(
            marker(index)
                .into_iter()
                .map(|(a, b)| (x + a, 16 + b))
                .collect::<Vec<_>>(),
            COLORS[index],
        ))?;
        legend.draw(&Text::new(
            series.name,
            (x + 26, 16),
            TextStyle::from((FONT, 17)).pos(Pos::new(HPos::Left, VPos::Center)),
        ))?;
    }
    Ok(root.present()?)
}

/// The corners of a series' marker, in pixels.
fn marker(index: usize) -> Vec<(i32, i32)> {
    match index {
        0 => vec![(-4, -4), (4, -4), (4, 4), (-4, 4)],
        1 => vec![(0, -6), (5, 4), (-5, 4)],
        2 => vec![(0, -6), (5, 0), (0, 6), (-5, 0)],
        _ => vec![(0, 6), (5, -4), (-5, -4)],
    }
}

/// A logarithmic axis is drawn as a linear one of exponents, so that one chart type serves all.
fn draw_panel(area: &Area<'_>, panel: &Panel) -> Result<()> {
    let scale = |axis: usize, value: f64| {
        if panel.is_log[axis] {
            value.log10()
        } else {
            value
        }
    };
    let points = || panel.series.iter().flat_map(|series| &series.points);
    let range = |axis: usize, (low, high): (f64, f64)| {
        let low = scale(axis, low);
        let high = scale(axis, high);
        // Rates are shown from 0.
        let low = if axis == 1 && !panel.is_log[axis] {
            0.0
        } else {
            low
        };
        let room = 0.04 * (high - low).max(0.01);
        if panel.is_log[axis] {
            low.floor() - 0.01..high.ceil() + 0.01
        } else {
            low - room..high + room
        }
    };
    let ranges = [
        range(0, extent(points().map(|point| point[0]))),
        range(1, extent(points().flat_map(|point| [point[2], point[3]]))),
    ];
    let labels = |axis: usize| {
        if panel.is_log[axis] {
            ((ranges[axis].end - ranges[axis].start) as usize + 1).min(8)
        } else {
            9
        }
    };
    let label = |axis: usize, value: f64| {
        if panel.is_log[axis] {
            format!("1e{value:.0}")
        } else {
            format!("{}", (value * 1e4).round() / 1e4 + 0.0)
        }
    };

    let mut builder = ChartBuilder::on(area);
    builder
        .caption(&panel.title, (FONT, 18))
        .margin(12)
        .x_label_area_size(44)
        .y_label_area_size(62);
    let mut chart = builder.build_cartesian_2d(ranges[0].clone(), ranges[1].clone())?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(RGBColor(225, 225, 225))
        .x_labels(labels(0))
        .y_labels(labels(1))
        .x_label_formatter(&|value| label(0, *value))
        .y_label_formatter(&|value| label(1, *value))
        .x_desc(panel.x)
        .y_desc(panel.y)
        .label_style((FONT, 15))
        .axis_desc_style((FONT, 17))
        .draw()?;
    for (index, Series { points, .. }) in panel.series.iter().enumerate() {
        let part = |column: usize| {
            points
                .iter()
                .map(move |point| (scale(0, point[0]), scale(1, point[column])))
        };
        if points.iter().any(|point| point[2] < point[3]) {
            chart.draw_series([Polygon::new(
                part(2).chain(part(3).rev()).collect::<Vec<_>>(),
                COLORS[index].mix(0.15),
            )])?;
        }
        chart.draw_series(LineSeries::new(part(1), COLORS[index].stroke_width(2)))?;
        let marked = part(1)
            .enumerate()
            .filter(|(at, _)| points.len() <= MARKERS || (at + 1).is_power_of_two());
        chart.draw_series(
            marked.map(|(_, at)| EmptyElement::at(at) + Polygon::new(marker(index), COLORS[index])),
        )?;
    }
    Ok(())
}

/// Draws matrices side by side, each with a title and a caption, over one colour scale from −1
/// to 1.
pub(crate) fn heat_maps(path: &Path, maps: &[(&str, String, &Mat<f64>)]) -> Result<()> {
    const SIDE: i32 = 300;
    const PITCH: i32 = SIDE + 44;
    let root =
        SVGBackend::new(path, ((PITCH * maps.len() as i32 + 20) as u32, 450)).into_drawing_area();
    root.fill(&WHITE)?;
    let centered = TextStyle::from((FONT, 18)).pos(Pos::new(HPos::Center, VPos::Center));
    let write = |text: &str, at| root.draw(&Text::new(text, at, &centered));
    // The square root keeps small entries visible.
    let shade = |value: f64| {
        COLORS[usize::from(value < 0.0)]
            .mix(value.abs().min(1.0).sqrt())
            .filled()
    };
    for (index, (title, caption, matrix)) in maps.iter().enumerate() {
        let left = 44 + PITCH * index as i32;
        let top = 56;
        let n = matrix.nrows();
        let edge = |at: usize| at as i32 * SIDE / n as i32;
        for (i, j) in (0..n)
            .flat_map(|j| (0..n).map(move |i| (i, j)))
            .filter(|&at| matrix[at].abs() > 1e-3)
        {
            root.draw(&Rectangle::new(
                [
                    (left + edge(j), top + edge(i)),
                    (left + edge(j + 1), top + edge(i + 1)),
                ],
                shade(matrix[(i, j)]),
            ))?;
        }
        root.draw(&Rectangle::new(
            [(left, top), (left + SIDE, top + SIDE)],
            BLACK,
        ))?;
        let middle = left + SIDE / 2;
        let below = top + SIDE + 14;
        for (text, at) in [
            (*title, (middle, 16)),
            (caption, (middle, 40)),
            ("1", (left + 4, below)),
            ("variable", (middle, below)),
            (&n.to_string(), (left + SIDE - 12, below)),
        ] {
            write(text, at)?;
        }
    }
    root.draw(&Text::new(
        "variable",
        (26, 206),
        centered.clone().transform(FontTransform::Rotate270),
    ))?;
    write("covariance", (100, 405))?;
    for step in -4_i32..=4 {
        let value = f64::from(step * step.abs()) / 16.0;
        let left = 400 + 60 * step;
        root.draw(&Rectangle::new(
            [(left, 396), (left + 60, 414)],
            shade(value),
        ))?;
        write(&format!("{value:.2}"), (left + 30, 430))?;
    }
    Ok(root.present()?)
}
