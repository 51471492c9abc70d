//! Points, segments and rectangles in the plane. `y` grows downwards, as in SVG.

use std::ops::{Add, Mul, Sub};

/// A point, or a step between two.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[expect(missing_docs, reason = "they are its coordinates")]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Add for Point {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Point {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self::new(factor * self.x, factor * self.y)
    }
}

impl Point {
    /// The point with these coordinates.
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// The step of length 1 at this `angle`, clockwise from straight up.
    pub(crate) fn towards(angle: f64) -> Self {
        Self::new(angle.sin(), -angle.cos())
    }

    pub(crate) fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y
    }

    pub(crate) fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    /// The same direction, with length 1.
    pub(crate) fn unit(self) -> Self {
        self * self.length().recip()
    }

    /// Turned by a right angle.
    pub(crate) fn normal(self) -> Self {
        Self::new(self.y, -self.x)
    }

    pub(crate) fn squared_distance_to_segment(self, start: Self, end: Self) -> f64 {
        let along = end - start;
        let share = (self - start).dot(along) / along.dot(along).max(f64::MIN_POSITIVE);
        let apart = self - (start + along * share.clamp(0.0, 1.0));
        apart.dot(apart)
    }
}

/// Whether two segments cross: each has the ends of the other on its two sides.
pub(crate) fn cross([a, b]: [Point; 2], [c, d]: [Point; 2]) -> bool {
    let separates = |start: Point, end: Point, one: Point, other: Point| {
        let normal = (end - start).normal();
        normal.dot(one - start) * normal.dot(other - start) < 0.0
    };
    separates(a, b, c, d) && separates(c, d, a, b)
}

/// A line with fewer points, which stays within `tolerance` of this one (Douglas and Peucker,
/// 1973).
pub(crate) fn simplified(line: &[Point], tolerance: f64) -> Vec<Point> {
    let first = line[0];
    let last = line[line.len() - 1];
    let error = |at: usize| line[at].squared_distance_to_segment(first, last);
    match (1..line.len() - 1).max_by(|&i, &j| error(i).total_cmp(&error(j))) {
        Some(farthest) if error(farthest) > tolerance * tolerance => {
            let mut points = simplified(&line[..=farthest], tolerance);
            points.pop();
            points.extend(simplified(&line[farthest..], tolerance));
            points
        }
        _ => vec![first, last],
    }
}

/// A rectangle with upright sides.
#[derive(Clone, Copy, Debug)]
pub struct Rectangle {
    /// The top left corner.
    pub low: Point,
    /// The bottom right corner.
    pub high: Point,
}

impl Rectangle {
    pub(crate) fn centred(centre: Point, size: Point) -> Self {
        Self {
            low: centre - size * 0.5,
            high: centre + size * 0.5,
        }
    }

    /// The least that holds all the `points`. Of none, it is the origin.
    pub(crate) fn around(points: impl IntoIterator<Item = Point>) -> Self {
        let mut points = points.into_iter();
        let mut low = points.next().unwrap_or_default();
        let mut high = low;
        for point in points {
            low = Point::new(low.x.min(point.x), low.y.min(point.y));
            high = Point::new(high.x.max(point.x), high.y.max(point.y));
        }
        Self { low, high }
    }

    /// Its width and its height.
    pub fn size(&self) -> Point {
        self.high - self.low
    }

    pub(crate) fn centre(&self) -> Point {
        (self.low + self.high) * 0.5
    }

    /// Clockwise from the top left.
    pub fn corners(&self) -> [Point; 4] {
        let Self { low, high } = *self;
        [
            low,
            Point::new(high.x, low.y),
            high,
            Point::new(low.x, high.y),
        ]
    }

    /// With a `margin` on every side.
    pub(crate) fn grown(&self, margin: f64) -> Self {
        let corner = Point::new(margin, margin);
        Self {
            low: self.low - corner,
            high: self.high + corner,
        }
    }

    pub(crate) fn moved(&self, step: Point) -> Self {
        Self {
            low: self.low + step,
            high: self.high + step,
        }
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        self.low.x <= other.high.x
            && other.low.x <= self.high.x
            && self.low.y <= other.high.y
            && other.low.y <= self.high.y
    }

    /// It is 0 for a point inside.
    pub(crate) fn distance_to(&self, point: Point) -> f64 {
        let nearest = Point::new(
            point.x.clamp(self.low.x, self.high.x),
            point.y.clamp(self.low.y, self.high.y),
        );
        (point - nearest).length()
    }

    /// The length of the part of a segment that lies inside (Liang and Barsky, 1984).
    pub(crate) fn length_inside(&self, start: Point, end: Point) -> f64 {
        let along = end - start;
        let mut enters: f64 = 0.0;
        let mut leaves: f64 = 1.0;
        for (low, high, step) in [
            (self.low.x - start.x, self.high.x - start.x, along.x),
            (self.low.y - start.y, self.high.y - start.y, along.y),
        ] {
            // A step of 0 gives infinities, which say rightly whether it runs between the sides.
            enters = enters.max((low / step).min(high / step));
            leaves = leaves.min((low / step).max(high / step));
        }
        (leaves - enters).max(0.0) * along.length()
    }
}
