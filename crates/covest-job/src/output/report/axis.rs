//! An axis of a figure.

/// A range of values, with a little room at each end.
pub(super) struct Axis {
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Axis {
    pub(super) fn over(values: impl Iterator<Item = f64>) -> Self {
        let mut low = f64::MAX;
        let mut high = f64::MIN;
        for value in values {
            low = low.min(value);
            high = high.max(value);
        }
        if high < low {
            // There were no values.
            return Self {
                low: 0.0,
                high: 1.0,
            };
        }
        let room = if high > low { 0.05 * (high - low) } else { 0.5 };
        Self {
            low: low - room,
            high: high + room,
        }
    }

    /// How far along the axis `value` lies, from 0 to 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    /// Three to eight round values: the multiples of 1, 2 or 5 times a power of ten.
    pub(super) fn ticks(&self) -> impl Iterator<Item = f64> {
        let least_step = (self.high - self.low) / 8.0;
        let decade = 10f64.powf(least_step.log10().floor());
        let steps = [decade, 2.0 * decade, 5.0 * decade];
        let step = steps
            .into_iter()
            .find(|&step| step >= least_step)
            .unwrap_or(10.0 * decade);
        let first = (self.low / step).ceil();
        (0..9)
            .map(move |k| (first + f64::from(k)) * step)
            .filter(|&tick| tick <= self.high)
    }
}
