//! The selection curve: the score of each penalty that was tried.

use covest::{Criterion, PathPoint};

use super::palette::{NEGATIVE, POSITIVE};
use crate::messages::rounded;
use covest_table::counted;

const LEFT: f64 = 84.0;
const RIGHT: f64 = 585.0;
const TOP: f64 = 16.0;
const BOTTOM: f64 = 340.0;

/// The figure and its caption.
pub(super) fn draw(path: &[PathPoint], chosen: &PathPoint) -> (String, String) {
    let points: Vec<&PathPoint> =
        path.iter().filter(|point| point.criterion == chosen.criterion && point.score.is_finite()).collect();
    // A penalty of 0 is drawn a step left of the smallest other.
    let floor =
        0.5 * points.iter().map(|point| point.l1).filter(|&l1| l1 > 0.0).reduce(f64::min).unwrap_or(2.0);
    let (xs, ys) = (
        Axis::over(points.iter().map(|point| point.l1.max(floor).log10())),
        Axis::over(points.iter().map(|point| point.score)),
    );
    let x = |l1: f64| LEFT + (RIGHT - LEFT) * xs.share(l1.max(floor).log10());
    let y = |score: f64| BOTTOM - (BOTTOM - TOP) * ys.share(score);
    let name = match chosen.criterion {
        Criterion::Ebic => "EBIC",
        Criterion::Stars => "instability of the edges",
        _ => "held-out loss",
    };

    let mut svg = r#"<svg viewBox="0 0 600 390" role="img" aria-label="The selection curve" font-size="12">"#
        .to_owned();
    let decades = xs.low.floor() as i32..=xs.high.ceil() as i32;
    let multiples: &[f64] = if xs.high - xs.low > 3.0 {
        &[1.0]
    } else if xs.high - xs.low > 1.0 {
        &[1.0, 2.0, 5.0]
    } else {
        &[1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 7.0]
    };
    for l1 in decades
        .flat_map(|decade| multiples.iter().map(move |multiple| multiple * 10f64.powi(decade)))
        .filter(|l1| (xs.low..=xs.high).contains(&l1.log10()) && *l1 >= floor)
    {
        svg += &format!(
            r#"<path class="grid" d="M{0:.1} {TOP}V{BOTTOM}"/><text x="{0:.1}" y="{1}">{2}</text>"#,
            x(l1),
            BOTTOM + 13.0,
            rounded(l1, 2)
        );
    }
    for score in ys.ticks() {
        svg += &format!(
            r#"<path class="grid" d="M{LEFT} {0:.1}H{RIGHT}"/><text class="end" x="{1}" y="{0:.1}">{2}</text>"#,
            y(score),
            LEFT - 5.0,
            rounded(score, 7)
        );
    }
    svg += &format!(
        r#"<rect class="frame" x="{LEFT}" y="{TOP}" width="{}" height="{}"/>"#,
        RIGHT - LEFT,
        BOTTOM - TOP
    );
    svg += &format!(
        "<text x='335' y='377'>penalty l1 (denser graphs to the left)</text>\
         <text transform='translate(10 178) rotate(-90)'>{name}</text>"
    );

    let others = |point: &PathPoint| (point.low_rank, point.noise_share, point.share);
    for run in points.chunk_by(|a, b| others(a) == others(b)) {
        let mut run = run.to_vec();
        run.sort_by(|a, b| a.l1.total_cmp(&b.l1));
        let color = if others(run[0]) == others(chosen) { POSITIVE } else { "#999" };
        let line: Vec<String> =
            run.iter().map(|point| format!("{:.1},{:.1}", x(point.l1), y(point.score))).collect();
        svg += &format!(
            r#"<polyline points="{}" fill="none" stroke="{color}" stroke-width="1.5"/>"#,
            line.join(" ")
        );
        for point in run {
            let title = format!(
                "l1 {}: {}, {name} {}",
                rounded(point.l1, 4),
                counted(point.edges, "edge"),
                rounded(point.score, 7)
            );
            svg += &format!(
                r#"<circle cx="{:.1}" cy="{:.1}" r="2.5" fill="{color}"><title>{title}</title></circle>"#,
                x(point.l1),
                y(point.score)
            );
        }
    }
    svg += &format!(
        r#"<circle cx="{:.1}" cy="{:.1}" r="7" fill="none" stroke="{NEGATIVE}" stroke-width="2.5"/></svg>"#,
        x(chosen.l1),
        y(chosen.score)
    );
    let grey = if points.iter().any(|point| others(point) != others(chosen)) {
        " Grey points have another noise level, or another second penalty."
    } else {
        ""
    };
    (
        svg,
        format!(
            "The ring marks the choice, l1 = {}, with {}.{grey}",
            rounded(chosen.l1, 4),
            counted(chosen.edges, "edge")
        ),
    )
}

/// A range with a little room at each end.
pub(super) struct Axis {
    low: f64,
    high: f64,
}

impl Axis {
    pub(super) fn over(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) =
            values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let room = if high > low { 0.05 * (high - low) } else { 0.5 };
        if high >= low { Self { low: low - room, high: high + room } } else { Self { low: 0.0, high: 1.0 } }
    }

    pub(super) fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    /// Round values, three to eight of them.
    pub(super) fn ticks(&self) -> impl Iterator<Item = f64> {
        let least = (self.high - self.low) / 8.0;
        let decade = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|multiple| multiple * decade)
            .find(|&step| step >= least)
            .unwrap_or(10.0 * decade);
        let (first, high) = ((self.low / step).ceil(), self.high);
        (0..9).map(move |k| (first + f64::from(k)) * step).filter(move |&tick| tick <= high)
    }
}
