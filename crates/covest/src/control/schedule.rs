//! When to compute a certificate, and when to give up.

/// Decides after which iterations to compute the certificate, which costs about as much as an
/// iteration.
///
/// Each method has a cheap *signal*, such as its last change, that shrinks in proportion to the
/// optimality. A certificate is due when `signal × ratio ≤ goal`. It is also due now and then, to
/// keep the ratio up to date.
pub(crate) struct Schedule {
    /// The optimality to be reached.
    pub(super) goal: f64,
    /// The optimality divided by the signal, as last measured.
    ratio: f64,
    iterations: usize,
    /// The iteration at which a certificate is due whatever the signal.
    next_check: usize,
}

impl Schedule {
    /// `ratio` is a first guess.
    pub(crate) fn new(goal: f64, ratio: f64, first_check: usize) -> Self {
        Self {
            goal,
            ratio,
            iterations: 0,
            next_check: first_check,
        }
    }

    /// Counts an iteration, and says whether to certify it.
    pub(crate) fn is_due(&mut self, signal: f64) -> bool {
        self.iterations += 1;
        signal * self.ratio <= self.goal || self.iterations >= self.next_check
    }

    /// Takes note of a certificate. After an infinite one, the next is due when the signal has
    /// halved.
    pub(crate) fn record(&mut self, signal: f64, optimality: f64) {
        self.ratio = if optimality.is_finite() {
            optimality / signal
        } else {
            2.0 * self.goal / signal
        };
        self.next_check = self.iterations + 8 + self.iterations / 3;
    }
}

/// Notices that a measure has stopped falling. Progress is a fall by a tenth from its best value.
pub(crate) struct Stagnation {
    best: f64,
    best_at: usize,
    patience: usize,
}

impl Stagnation {
    /// Allows `patience` iterations without progress, or as many as came before, if that is more.
    pub(crate) fn new(patience: usize) -> Self {
        Self {
            best: f64::INFINITY,
            best_at: 0,
            patience,
        }
    }

    pub(crate) fn is_stuck(&mut self, iteration: usize, measure: f64) -> bool {
        if measure < 0.9 * self.best {
            self.best = measure;
            self.best_at = iteration;
        }
        iteration - self.best_at > self.patience.max(self.best_at)
    }
}
