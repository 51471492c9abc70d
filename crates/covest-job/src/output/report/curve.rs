//! The selection curve: the score of each penalty that was tried.

use covest::{Criterion, PathPoint};
use covest_figure::palette::{Color, NEGATIVE, POSITIVE};
use covest_table::counted;

use super::axis::Axis;
use crate::messages::rounded;

const GREY: Color = Color([0x99; 3]);

// The sides of the plot within the figure.
const LEFT: f64 = 84.0;
const RIGHT: f64 = 585.0;
const TOP: f64 = 16.0;
const BOTTOM: f64 = 340.0;

/// The report's section, with the figure and its caption.
pub(super) fn section(path: &[PathPoint], chosen: &PathPoint) -> String {
    let is_shown =
        |point: &&PathPoint| point.criterion == chosen.criterion && point.score.is_finite();
    let points: Vec<&PathPoint> = path.iter().filter(is_shown).collect();
    let plot = Plot::over(&points, chosen.criterion);

    let mut svg = plot.background();
    for line in points.chunk_by(|a, b| other_settings(a) == other_settings(b)) {
        let is_chosen = other_settings(line[0]) == other_settings(chosen);
        svg += &plot.line(line, if is_chosen { POSITIVE } else { GREY });
    }
    let centre = plot.centre(chosen);
    svg += &format!(
        r#"<circle {centre} r="7" fill="none" stroke="{NEGATIVE}" stroke-width="2.5"/></svg>"#
    );

    let mut caption = format!(
        "The ring marks the choice, l1 = {}, with {}.",
        rounded(chosen.l1, 4),
        counted(chosen.edges, "edge")
    );
    if points
        .iter()
        .any(|point| other_settings(point) != other_settings(chosen))
    {
        caption += " Grey points have another noise level, or another second penalty.";
    }
    format!("<section><h2>Choice of the penalty</h2>{svg}<p>{caption}</p></section>")
}

/// The points of one line differ only in `l1`.
fn other_settings(point: &PathPoint) -> (f64, Option<f64>, Option<f64>) {
    (point.low_rank, point.noise_share, point.share)
}

/// The score against the logarithm of the penalty.
struct Plot {
    /// Where a penalty of 0 is drawn: a step left of the smallest other.
    floor: f64,
    log_l1: Axis,
    score: Axis,
    score_name: &'static str,
}

impl Plot {
    fn over(points: &[&PathPoint], criterion: Criterion) -> Self {
        let positive = points.iter().map(|point| point.l1).filter(|&l1| l1 > 0.0);
        let floor = positive
            .reduce(f64::min)
            .map_or(1.0, |smallest| 0.5 * smallest);
        Self {
            floor,
            log_l1: Axis::over(points.iter().map(|point| point.l1.max(floor).log10())),
            score: Axis::over(points.iter().map(|point| point.score)),
            score_name: match criterion {
                Criterion::Ebic => "EBIC",
                Criterion::Stars => "instability of the edges",
                _ => "held-out loss",
            },
        }
    }

    fn x(&self, l1: f64) -> f64 {
        LEFT + (RIGHT - LEFT) * self.log_l1.share(l1.max(self.floor).log10())
    }

    fn y(&self, score: f64) -> f64 {
        BOTTOM - (BOTTOM - TOP) * self.score.share(score)
    }

    /// The attributes that centre a circle on a point.
    fn centre(&self, point: &PathPoint) -> String {
        format!(
            r#"cx="{:.1}" cy="{:.1}""#,
            self.x(point.l1),
            self.y(point.score)
        )
    }

    /// Round penalties. The fewer decades the axis spans, the more there are in each.
    fn l1_ticks(&self) -> Vec<f64> {
        let Axis { low, high } = self.log_l1;
        let multiples: &[f64] = if high - low > 3.0 {
            &[1.0]
        } else if high - low > 1.0 {
            &[1.0, 2.0, 5.0]
        } else {
            &[1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 7.0]
        };
        let mut ticks = Vec::new();
        for decade in low.floor() as i32..=high.ceil() as i32 {
            ticks.extend(
                multiples
                    .iter()
                    .map(|multiple| multiple * 10f64.powi(decade)),
            );
        }
        ticks.retain(|&l1| (low..=high).contains(&l1.log10()) && l1 >= self.floor);
        ticks
    }

    /// The opening tag, the grid, the frame and the axes' titles.
    fn background(&self) -> String {
        let mut svg = r#"<svg viewBox="0 0 600 390" role="img" "#.to_owned();
        svg += r#"aria-label="The selection curve" font-size="12">"#;
        for l1 in self.l1_ticks() {
            let x = self.x(l1);
            svg += &format!(r#"<path class="grid" d="M{x:.1} {TOP}V{BOTTOM}"/>"#);
            svg += &format!(
                r#"<text x="{x:.1}" y="{}">{}</text>"#,
                BOTTOM + 13.0,
                rounded(l1, 2)
            );
        }
        for score in self.score.ticks() {
            let y = self.y(score);
            let label = rounded(score, 7);
            svg += &format!(r#"<path class="grid" d="M{LEFT} {y:.1}H{RIGHT}"/>"#);
            svg += &format!(
                r#"<text class="end" x="{}" y="{y:.1}">{label}</text>"#,
                LEFT - 5.0
            );
        }
        let size = format!(r#"width="{}" height="{}""#, RIGHT - LEFT, BOTTOM - TOP);
        svg += &format!(r#"<rect class="frame" x="{LEFT}" y="{TOP}" {size}/>"#);
        svg += "<text x='335' y='377'>penalty l1 (denser graphs to the left)</text>";
        svg + &format!(
            "<text transform='translate(10 178) rotate(-90)'>{}</text>",
            self.score_name
        )
    }

    /// A line through the points, with a dot on each.
    fn line(&self, points: &[&PathPoint], color: Color) -> String {
        let mut points = points.to_vec();
        points.sort_by(|a, b| a.l1.total_cmp(&b.l1));
        let corner =
            |point: &&PathPoint| format!("{:.1},{:.1}", self.x(point.l1), self.y(point.score));
        let corners = points.iter().map(corner).collect::<Vec<_>>().join(" ");
        let mut svg = format!(r#"<polyline points="{corners}" fill="none" stroke="{color}" "#);
        svg += r#"stroke-width="1.5"/>"#;
        for point in points {
            let l1 = rounded(point.l1, 4);
            let edges = counted(point.edges, "edge");
            let score = rounded(point.score, 7);
            svg += &format!(r#"<circle {} r="2.5" fill="{color}">"#, self.centre(point));
            svg += &format!(
                "<title>l1 {l1}: {edges}, {} {score}</title>",
                self.score_name
            );
            svg += "</circle>";
        }
        svg
    }
}
