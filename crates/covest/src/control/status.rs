//! How a fit ended.

/// How a fit ended. Whatever the status, the estimate is a valid matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Status {
    /// The [optimality](crate::Estimate::optimality) is at most the tolerance.
    Converged,
    /// The iterations ran out first.
    IterationLimit,
    /// The time ran out first.
    TimeLimit,
    /// The observer cancelled.
    Cancelled,
    /// No method could get closer: the tolerance is below what rounding allows for this problem, or
    /// a non-convex penalty keeps the iteration from settling.
    #[default]
    Stalled,
}

/// Why work ended short of its goal. A solver can report only this, and never that it converged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    IterationLimit,
    TimeLimit,
    Cancelled,
    Stalled,
}

impl Stop {
    /// The stop that a status reports, if it reports one.
    pub(crate) fn of(status: Status) -> Option<Self> {
        match status {
            Status::Converged => None,
            Status::IterationLimit => Some(Self::IterationLimit),
            Status::TimeLimit => Some(Self::TimeLimit),
            Status::Cancelled => Some(Self::Cancelled),
            Status::Stalled => Some(Self::Stalled),
        }
    }
}

impl From<Stop> for Status {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::IterationLimit => Self::IterationLimit,
            Stop::TimeLimit => Self::TimeLimit,
            Stop::Cancelled => Self::Cancelled,
            Stop::Stalled => Self::Stalled,
        }
    }
}

/// A status, with the optimality that it was decided from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Verdict {
    status: Status,
    optimality: f64,
}

impl Verdict {
    /// The one place that makes [`Status::Converged`]. A measure that is NaN counts as infinite.
    pub(crate) fn new(optimality: f64, tol: f64, stop: Option<Stop>) -> Self {
        let optimality = if optimality.is_nan() {
            f64::INFINITY
        } else {
            optimality
        };
        let is_met = optimality.is_finite() && optimality <= tol;
        Self {
            status: if is_met {
                Status::Converged
            } else {
                stop.unwrap_or(Stop::Stalled).into()
            },
            optimality,
        }
    }

    /// The verdict that was saved, unless it claims convergence with no measure.
    #[cfg(feature = "serde")]
    pub(crate) fn restore(status: Status, optimality: f64) -> Option<Self> {
        (status != Status::Converged || optimality.is_finite())
            .then_some(Self { status, optimality })
    }

    pub(crate) fn status(self) -> Status {
        self.status
    }

    pub(crate) fn stop(self) -> Option<Stop> {
        Stop::of(self.status)
    }

    pub(crate) fn optimality(self) -> f64 {
        self.optimality
    }
}

#[cfg(test)]
mod tests {
    use super::{Status, Stop, Verdict};

    #[test]
    fn only_a_finite_measure_within_the_tolerance_converges() {
        let status =
            |optimality, tol| Verdict::new(optimality, tol, Some(Stop::TimeLimit)).status();
        assert_eq!(status(1e-6, 1e-6), Status::Converged);
        for (optimality, tol) in [
            (2e-6, 1e-6),
            (f64::NAN, 1.0),
            (f64::INFINITY, f64::INFINITY),
            (0.0, f64::NAN),
        ] {
            assert_eq!(status(optimality, tol), Status::TimeLimit);
        }
        assert_ne!(Status::default(), Status::Converged);
    }
}
