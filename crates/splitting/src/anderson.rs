//! Safeguarded Anderson acceleration (type II) of a fixed-point iteration. It knows nothing of the
//! problem.
//!
//! | Name | Meaning |
//! |---|---|
//! | image | where the plain iteration goes next, `g(z)` |
//! | gap | a fixed multiple of `g(z) − z` |
//! | residual | the gap's norm |
//!
//! The next point is the image minus a combination of past changes of the image. Its weights are
//! those for which the same changes of the gap come nearest to the present gap. As in COSMO
//! (Garstka, Cannon and Goulart, 2022), a point is kept only if its residual is at most twice the
//! last. As in Zhang, O'Donoghue and Boyd (2020), it must also stay under a summable envelope, so
//! that extrapolation cannot prevent convergence.

use crate::Vector;

const REGULARISATION: f64 = 1e-10;
const ALLOWED_GROWTH: f64 = 2.0;
const ENVELOPE: f64 = 1e4;

pub(crate) struct Anderson<V> {
    image_changes: Vec<V>,
    gap_changes: Vec<V>,
    last_image: V,
    last_gap: V,
    /// Inner products of the gap's changes, with a ridge on the diagonal; row-major.
    gram: Vec<f64>,
    /// Inner products of the gap's changes with the latest gap.
    targets: Vec<f64>,
    factor: Vec<f64>,
    weights: Vec<f64>,
    /// Iterations recorded since the memory was cleared.
    recorded: usize,
    /// The residual that the point now on trial may not exceed.
    on_trial: Option<f64>,
    first_residual: Option<f64>,
    accepted: usize,
}

impl<V: Vector> Anderson<V> {
    pub(crate) fn new(memory: usize, shape: &V) -> Self {
        Self {
            image_changes: vec![shape.clone(); memory],
            gap_changes: vec![shape.clone(); memory],
            last_image: shape.clone(),
            last_gap: shape.clone(),
            gram: vec![0.0; memory * memory],
            targets: vec![0.0; memory],
            factor: vec![0.0; memory * memory],
            weights: vec![0.0; memory],
            recorded: 0,
            on_trial: None,
            first_residual: None,
            accepted: 0,
        }
    }

    /// Forgets everything, because the iteration itself has changed.
    pub(crate) fn restart(&mut self) {
        self.recorded = 0;
        self.on_trial = None;
        self.first_residual = None;
    }

    /// If `point` was extrapolated and its residual is too large, replaces it by the plain step it
    /// stood in for.
    pub(crate) fn undo_if_worse(&mut self, point: &mut V, residual: f64) -> bool {
        let Some(limit) = self.on_trial.take() else {
            return false;
        };
        if residual <= limit {
            self.accepted += 1;
            return false;
        }
        point.assign(&self.last_image);
        self.recorded = 0;
        true
    }

    /// Records one plain step, and replaces its `image` by a better guess at the fixed point.
    pub(crate) fn extrapolate(&mut self, image: &mut V, gap: &V, residual: f64) {
        let count = self.recorded.min(self.weights.len());
        if count > 0 {
            self.record_changes(image, gap, count);
        }
        self.recorded += 1;
        self.last_image.assign(image);
        self.last_gap.assign(gap);
        let envelope = ENVELOPE * *self.first_residual.get_or_insert(residual)
            / (1.0 + self.accepted as f64).powf(1.1);
        if count > 0 && residual <= envelope && self.solve_weights(count) {
            for (change, weight) in self.image_changes.iter().zip(&self.weights[..count]) {
                image.combine(1.0, -weight, change);
            }
            self.on_trial = Some(ALLOWED_GROWTH * residual);
        }
    }

    /// Overwrites the oldest changes by the newest.
    fn record_changes(&mut self, image: &V, gap: &V, count: usize) {
        let memory = self.weights.len();
        let slot = (self.recorded - 1) % memory;
        for (change, last, now) in [
            (&mut self.image_changes[slot], &mut self.last_image, image),
            (&mut self.gap_changes[slot], &mut self.last_gap, gap),
        ] {
            std::mem::swap(change, last);
            change.combine(-1.0, 1.0, now);
        }
        let newest = &self.gap_changes[slot];
        for other in 0..count {
            let product = newest.dot(&self.gap_changes[other]);
            self.gram[slot * memory + other] = product;
            self.gram[other * memory + slot] = product;
            // The gap moved by `newest`, which saves a second inner product.
            self.targets[other] += product;
        }
        self.targets[slot] = newest.dot(gap);
        // Where the point drifts and the gap hardly changes, this ridge falls back on the plain
        // step.
        let moved = self.image_changes[slot].dot(&self.image_changes[slot]);
        self.gram[slot * memory + slot] +=
            REGULARISATION * (self.gram[slot * memory + slot] + moved);
    }

    /// Solves the normal equations by Cholesky's method, and says whether that worked.
    fn solve_weights(&mut self, count: usize) -> bool {
        let memory = self.weights.len();
        let factor = &mut self.factor;
        let weights = &mut self.weights;
        for i in 0..count {
            for j in 0..=i {
                let known: f64 = (0..j)
                    .map(|k| factor[i * memory + k] * factor[j * memory + k])
                    .sum();
                let rest = self.gram[i * memory + j] - known;
                factor[i * memory + j] = if i == j {
                    rest.sqrt()
                } else {
                    rest / factor[j * memory + j]
                };
            }
            let known: f64 = (0..i).map(|k| factor[i * memory + k] * weights[k]).sum();
            weights[i] = (self.targets[i] - known) / factor[i * memory + i];
        }
        for i in (0..count).rev() {
            let known: f64 = (i + 1..count)
                .map(|k| factor[k * memory + i] * weights[k])
                .sum();
            weights[i] = (weights[i] - known) / factor[i * memory + i];
        }
        weights[..count].iter().all(|weight| weight.is_finite())
    }
}
