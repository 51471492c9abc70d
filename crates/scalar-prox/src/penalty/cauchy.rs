use crate::error::{Error, nonnegative, positive};
use crate::newton::{self, Balance};
use crate::root::midpoint;
use crate::{Base, Penalty};

/// `μ ln(d² + ε)`: the Cauchy penalty, a smooth stand-in for the rank. It is not convex, and a tie
/// goes to the minimiser nearer to 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cauchy {
    pub(crate) weight: f64,
    pub(crate) epsilon: f64,
}

impl Cauchy {
    /// The penalty with the given weight `μ` and offset `ε`.
    ///
    /// # Errors
    /// Unless both are finite, `weight` is at least 0 and `epsilon` above 0.
    pub fn new(weight: f64, epsilon: f64) -> Result<Self, Error> {
        Ok(Self {
            weight: nonnegative("weight", weight)?,
            epsilon: positive("epsilon", epsilon)?,
        })
    }
}

impl Penalty for Cauchy {
    fn value(&self, d: f64) -> f64 {
        2.0 * self.weight * d.hypot(self.epsilon.sqrt()).ln()
    }

    fn is_convex(&self) -> bool {
        self.weight == 0.0
    }

    fn prox(&self, x: f64, step: f64) -> f64 {
        self.minimize(Base::bare(step), x)
    }

    fn minimize(&self, base: Base, x: f64) -> f64 {
        let scale = 2.0 * base.weigh(self.weight);
        if scale == 0.0 {
            return base.minimize(x);
        }
        base.by_symmetry(x, |x| {
            HalfLine {
                base,
                x,
                scale,
                epsilon: self.epsilon,
            }
            .minimize()
        })
    }
}

/// `h(d) = base(d) − x·d + (scale/2)·ln(d² + ε)` on `d > 0`.
///
/// With every fit, `h` is concave on at most one interval. So it has at most two local minimisers,
/// one on each side of that interval, and each has a bracket of its own.
struct HalfLine {
    base: Base,
    x: f64,
    scale: f64,
    epsilon: f64,
}

impl HalfLine {
    fn minimize(&self) -> f64 {
        let guess = self.base.guess(self.x);
        if guess == f64::INFINITY && self.x > 0.0 && self.base.minimize(self.x) == guess {
            // A logarithm cannot outgrow a linear term.
            return guess;
        }
        let root = |low, high, start| {
            newton::solve(low, high, start, |d| self.slope(d)).max(*self.base.domain().start())
        };
        // Near 0 the penalty acts as a quadratic.
        let small = || {
            self.base
                .with_curvature(self.scale / self.epsilon)
                .guess(self.x)
        };
        let Some((from, inside, to)) = self.concave_interval() else {
            return root(
                0.0,
                f64::INFINITY,
                if self.slope(self.epsilon.sqrt()).is_positive() {
                    small()
                } else {
                    guess
                },
            );
        };
        // The slope's sign at `inside` proves one minimiser. The other exists if the sign changes
        // by the far turning point.
        let is_left = self.slope(inside).is_positive();
        let (proved, turn) = if is_left {
            (
                root(0.0, inside, small()),
                self.turning_point(inside, to, 1.0),
            )
        } else {
            (
                root(inside, f64::INFINITY, guess),
                self.turning_point(from, inside, -1.0),
            )
        };
        let Some(turn) = turn.filter(|&turn| self.slope(turn).is_positive() != is_left) else {
            return proved;
        };
        let (left, right) = if is_left {
            (proved, root(turn, f64::INFINITY, guess))
        } else {
            (root(0.0, turn, small()), proved)
        };
        if self.value(left) <= self.value(right) {
            left
        } else {
            right
        }
    }

    fn value(&self, d: f64) -> f64 {
        self.base.value(d) - self.x * d + self.scale * d.hypot(self.epsilon.sqrt()).ln()
    }

    /// `d²/(d² + ε)` and `ε/(d² + ε)`.
    #[inline]
    fn shares(&self, d: f64) -> (f64, f64) {
        let ratio = (d / self.epsilon * d).min(1e300);
        let far = (1.0 + ratio).recip();
        (ratio * far, far)
    }

    /// The terms of `h′(d)`.
    #[inline]
    fn slope(&self, d: f64) -> Balance {
        let (near, far) = self.shares(d);
        let term = self.scale / (d + self.epsilon / d);
        self.base.balance(self.x, d).plus(term, term * (far - near))
    }

    /// The convex and the concave part of `d²h″(d)` for `d² > ε`, each with its rate.
    #[inline]
    fn bend(&self, d: f64) -> [(f64, f64); 2] {
        let (near, far) = self.shares(d);
        let quadratic = self.base.curvature() * d * d;
        let step = self.base.step();
        let (fit, fit_rate) = self.base.fit().bend(d);
        let concave = (
            self.scale * near * (near - far),
            2.0 * self.scale * near * far * (3.0 * near - far),
        );
        [
            (quadratic + step * fit, 2.0 * quadratic + step * fit_rate),
            concave,
        ]
    }

    /// `sign·d²h″(d)`.
    #[inline]
    fn curvature(&self, d: f64, sign: f64) -> Balance {
        let [convex, concave] = self.bend(d);
        Balance::default()
            .plus(sign * convex.0, sign * convex.1)
            .plus(-sign * concave.0, -sign * concave.1)
    }

    /// A point where `h` is concave, between bounds on all such points; or `None` if `h′` changes
    /// sign only once.
    fn concave_interval(&self) -> Option<(f64, f64, f64)> {
        // Under the base's quadratic part alone, the ends are the roots of a quadratic in `d² + ε`.
        let a = self.base.curvature();
        let epsilon = self.epsilon;
        let discriminant = 1.0 - 8.0 * a * (epsilon / self.scale);
        if discriminant <= 0.0 {
            return None;
        }
        let half = 0.5 * (1.0 + discriminant.sqrt());
        let from = epsilon.sqrt() * (2.0 / half - 1.0).sqrt();
        let to = (self.scale * half / a - epsilon)
            .sqrt()
            .min(1e150)
            .max(from);
        if self.base.as_quadratic().is_some() {
            return Some((from, midpoint(from, to), to));
        }
        // Any other fit only shrinks the interval.
        if self.keeps_sign(from, to) {
            None
        } else {
            Some((from, self.concave_point(from, to)?, to))
        }
    }

    /// Whether `h′` surely has one sign between two points beyond `√ε`. There the base's slope
    /// rises and the penalty's falls, which bounds their sum.
    fn keeps_sign(&self, low: f64, high: f64) -> bool {
        let mixed = |at: f64, other: f64| {
            self.base
                .balance(self.x, at)
                .plus(self.scale / (other + self.epsilon / other), 0.0)
        };
        mixed(low, high).is_positive() || !mixed(high, low).is_positive()
    }

    /// Where `sign·h″` turns positive, unless `h′` is known to keep its sign on the way.
    fn turning_point(&self, low: f64, high: f64, sign: f64) -> Option<f64> {
        if self.base.as_quadratic().is_some() {
            return Some(if sign > 0.0 { high } else { low });
        }
        (!self.keeps_sign(low, high))
            .then(|| newton::solve(low, high, midpoint(low, high), |d| self.curvature(d, sign)))
    }

    /// A point where `h″ < 0`, by bisection towards the least ratio of its convex to its concave
    /// part.
    fn concave_point(&self, mut low: f64, mut high: f64) -> Option<f64> {
        let least_convex = |low: f64, high: f64| {
            let fit = self.base.fit();
            self.base.curvature() * low * low
                + self.base.step() * fit.bend(low).0.min(fit.bend(high).0)
        };
        for _ in 0..64 {
            if least_convex(low, high) >= self.bend(high)[1].0 {
                break;
            }
            let middle = midpoint(low, high);
            let curvature = self.curvature(middle, 1.0);
            if !curvature.is_positive() {
                return Some(middle);
            }
            *(if curvature.rate() > 0.0 {
                &mut high
            } else {
                &mut low
            }) = middle;
        }
        None
    }
}
