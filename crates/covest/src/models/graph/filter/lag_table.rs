//! The table on which lagged effects are tested. Its columns are, in four blocks:
//!
//! | Block | Columns | What each holds |
//! |---|---|---|
//! | targets | `n` | a variable, less what its own past predicts |
//! | innovations | `n` | the same, less the lagged effects that have been found |
//! | sources | `n·K` | a variable, from 1 to `K` steps earlier |
//! | predictors | `K` for each factor | a factor's score, which is a combination of the sources |
//!
//! All are residuals on the design. A gap counts as 0, which leaves every test valid, and shrinks
//! a slope by the share of its target that is missing.

use std::collections::VecDeque;

use faer::{Mat, Par};

use super::frame::Frame;
use super::own::Autoregression;
use crate::data::{Gram, Margins, standardize, unit};
use crate::models::graph::constants::{DROWNED, HORIZON};
use crate::models::graph::prepare::{Sample, tails};
use crate::numeric::{hermitian_product, largest, product, rescaled};

/// One effect on a target: the column of its source within that block, and the slope in the
/// data's units.
pub(super) type Effect = (usize, f64);

pub(super) struct LagTable<'a> {
    frame: &'a Frame,
    fits: &'a [Autoregression],
    /// The autocovariances of each variable's known noise, from lag 0.
    noise: &'a [Vec<f64>],
    /// The weights of each factor's score, in the data's units.
    predictors: &'a Mat<f64>,
    /// With columns of variance 1, and NaN for a gap.
    targets: Mat<f64>,
    sources: Mat<f64>,
    /// What those columns were divided by.
    target_sds: Vec<f64>,
    source_sds: Vec<f64>,
    /// The root of each row's weight.
    row_scales: Vec<f64>,
    count: f64,
}

/// The correlations of the table, and the norm that takes each column back to its block's scale.
pub(super) struct Joint {
    pub(super) sample: Sample,
    norms: Vec<f64>,
}

impl<'a> LagTable<'a> {
    /// `targets` and `sources` are in the data's units. If it `is_robust`, the variables whose
    /// targets are not normal are replaced by normal scores, since two outliers one row apart would
    /// make an edge; and the rows are weighted for heavy tails, since they come in spells.
    pub(super) fn new(
        frame: &'a Frame,
        fits: &'a [Autoregression],
        noise: &'a [Vec<f64>],
        predictors: &'a Mat<f64>,
        [mut targets, mut sources]: [Mat<f64>; 2],
        is_robust: bool,
        par: Par,
    ) -> Self {
        let (rows, n) = targets.shape();
        let equal = vec![1.0; rows];
        let standardize_all = |table: &mut Mat<f64>| -> Vec<f64> {
            (0..table.ncols())
                .map(|j| standardize(table.col_as_slice_mut(j), &equal, true))
                .collect()
        };
        let target_sds = standardize_all(&mut targets);
        let source_sds = standardize_all(&mut sources);

        let mut row_scales = equal.clone();
        let mut count = frame.design.freedom() - frame.order() as f64 + 1.0;
        if is_robust {
            let margins = Margins::new(&targets, par);
            let mut wild = margins.not_normal();
            wild.retain(|&j| noise[j][0] == 0.0);
            if !wild.is_empty() {
                margins.score(&wild, &mut targets);
                let is_wild = |column: &usize| wild.binary_search(&(column % n)).is_ok();
                let wild: Vec<usize> = (0..sources.ncols()).filter(is_wild).collect();
                Margins::new(&sources, par).score(&wild, &mut sources);
                standardize_all(&mut targets);
                standardize_all(&mut sources);
            }
            if let Some(tails) = tails::measure(&targets, &(0..n).collect::<Vec<_>>(), par) {
                row_scales = tails.weights.iter().map(|weight| weight.sqrt()).collect();
                count /= tails.weighted_inflation;
            }
        }
        Self {
            frame,
            fits,
            noise,
            predictors,
            targets,
            sources,
            target_sds,
            source_sds,
            row_scales,
            count,
        }
    }

    pub(super) fn variables(&self) -> usize {
        self.targets.ncols()
    }

    pub(super) fn source_count(&self) -> usize {
        self.sources.ncols()
    }

    /// What a slope of `target` on `source` in the `joint` correlations is multiplied by, to be in
    /// the data's units.
    pub(super) fn slope_unit(&self, joint: &Joint, target: usize, source: usize) -> f64 {
        let column = self.targets.col_as_slice(target);
        let known = column.iter().filter(|value| !value.is_nan()).count();
        let of_target = joint.norms[target] * self.target_sds[target];
        let of_source = joint.norms[2 * self.variables() + source] * self.source_sds[source];
        of_target / unit(of_source) * column.len() as f64 / known.max(1) as f64
    }

    /// The sum of the squares that these `effects` leave of a target, as a share of its own.
    pub(super) fn share_left(&self, target: usize, effects: &[Effect]) -> f64 {
        let squares = |column: &[f64]| -> f64 {
            (column.iter().filter(|value| !value.is_nan()))
                .map(|value| value * value)
                .sum()
        };
        let mut column = self.targets.col_as_slice(target).to_vec();
        self.subtract_effects(target, effects, &mut column);
        squares(&column) / unit(squares(self.targets.col_as_slice(target)))
    }

    fn subtract_effects(&self, target: usize, effects: &[Effect], column: &mut [f64]) {
        for &(source, slope) in effects {
            let slope = slope * self.source_sds[source] / unit(self.target_sds[target]);
            subtract(column, slope, self.sources.col_as_slice(source));
        }
    }

    /// The correlations, given the `effects` on each target.
    pub(super) fn joint(&self, effects: &[Vec<Effect>], par: Par) -> Joint {
        let (rows, n) = self.targets.shape();
        let mut values = Mat::zeros(rows, 2 * n + self.source_count());
        values.subcols_mut(0, n).copy_from(&self.targets);
        values.subcols_mut(n, n).copy_from(&self.targets);
        (values.subcols_mut(2 * n, self.source_count())).copy_from(&self.sources);
        for (i, effects) in effects.iter().enumerate() {
            self.subtract_effects(i, effects, values.col_as_slice_mut(n + i));
        }
        for j in 0..values.ncols() {
            for (value, scale) in values.col_as_slice_mut(j).iter_mut().zip(&self.row_scales) {
                *value = if value.is_nan() { 0.0 } else { *value * scale };
            }
        }

        let mut products = hermitian_product(values.transpose(), values.as_ref(), par);
        self.remove_bias(&mut products, effects);
        let mut kept = self.remove_noise(&mut products, effects);
        self.add_predictors(&mut products, par);
        kept.resize(products.ncols(), 1.0);
        values.resize_with(rows, products.ncols(), |_, _| 0.0);
        let norms: Vec<f64> = (0..products.ncols())
            .map(|j| unit(products[(j, j)]).sqrt())
            .collect();
        let mut correlation = rescaled(&products, |j| norms[j].recip());
        correlation.diagonal_mut().fill(1.0);
        Joint {
            sample: Sample::of_values(Gram::Stored(correlation), &values, self.count, kept),
            norms,
        }
    }

    /// Adds the last block. It is made from the corrected `products`, so that it is corrected too.
    fn add_predictors(&self, products: &mut Mat<f64>, par: Par) {
        let (n, factors) = self.predictors.shape();
        let width = products.ncols();
        let count = self.source_count() / n * factors;
        let weights = Mat::from_fn(self.source_count(), count, |source, k| {
            let is_same_lag = source / n == k / factors;
            f64::from(is_same_lag)
                * self.predictors[(source % n, k % factors)]
                * self.source_sds[source]
        });
        let with_all = product(
            products.subcols(2 * n, self.source_count()),
            weights.as_ref(),
            par,
        );
        let among = product(
            weights.transpose(),
            with_all.subrows(2 * n, self.source_count()),
            par,
        );
        products.resize_with(width + count, width + count, |i, j| {
            match (i.min(j), i.max(j)) {
                (first, last) if first < width => with_all[(first, last - width)],
                (first, last) => among[(first - width, last - width)],
            }
        });
    }

    /// A source has a share of the later innovations in it, and so is correlated with whatever
    /// those are. This is the correction of [`own`](super::own), with the impulse responses of the
    /// whole system under these `effects`.
    fn remove_bias(&self, products: &mut Mat<f64>, effects: &[Vec<Effect>]) {
        if self.frame.has_predictors() {
            return;
        }
        let n = self.variables();
        // The products of the present columns with each variable, in the data's units, so many
        // steps later. The latest is first.
        let at_once = Mat::from_fn(2 * n, n, |i, j| products[(i, n + j)] * self.target_sds[j]);
        let size = |responses: &Mat<f64>| {
            let of = |j: usize| responses.col(j).norm_max() / unit(self.target_sds[j]);
            largest((0..n).map(of))
        };
        let first_size = size(&at_once);
        let mut responses = VecDeque::from([at_once]);

        for steps in 0..self.frame.leverages.len() {
            let leverages = &self.frame.leverages[steps..];
            // The series ends where its terms no longer move a z, or where it has run off.
            let growth = size(&responses[0]) / unit(first_size);
            if growth * leverages[0].abs() * self.count.sqrt() < 0.01 || growth > HORIZON as f64 {
                break;
            }
            for (source, sd) in self.source_sds.iter().enumerate() {
                let scale = leverages.get(source / n).unwrap_or(&0.0) / unit(*sd);
                for (present, response) in responses[0].col(source % n).iter().enumerate() {
                    let sum = products[(present, 2 * n + source)] + scale * response;
                    products[(present, 2 * n + source)] = sum;
                    products[(2 * n + source, present)] = sum;
                }
            }
            responses.push_front(self.next_responses(&responses, effects));
            responses.truncate(self.frame.order());
        }
    }

    /// One step of the system, from the `earlier` responses of each variable.
    fn next_responses(&self, earlier: &VecDeque<Mat<f64>>, effects: &[Vec<Effect>]) -> Mat<f64> {
        let n = self.variables();
        let mut next = Mat::zeros(2 * n, n);
        for (i, fit) in self.fits.iter().enumerate() {
            let own = (i..).step_by(n).zip(fit.slopes.iter().copied());
            for (source, slope) in own.chain(effects[i].iter().copied()) {
                if let Some(responses) = earlier.get(source / n) {
                    subtract(
                        next.col_as_slice_mut(i),
                        -slope,
                        responses.col_as_slice(source % n),
                    );
                }
            }
        }
        next
    }

    /// Takes the known noise out of the products of each source with the columns that hold its
    /// variable (Fuller, 1987). Gives the share of its variance that each column keeps.
    fn remove_noise(&self, products: &mut Mat<f64>, effects: &[Vec<Effect>]) -> Vec<f64> {
        let n = self.variables();
        let sources_of = |j: usize| (j..self.source_count()).step_by(n).zip(1_usize..);
        let mut kept = vec![1.0; products.ncols()];
        // What a covariance of each variable's noise is multiplied by, to be a sum over the rows.
        let mut sums = Vec::with_capacity(n);
        for (j, noise) in self.noise.iter().enumerate() {
            let share = noise[0] / unit(self.source_sds[j]).powi(2);
            let allowed = share.min(DROWNED / (1.0 + DROWNED));
            sums.push(products[(2 * n + j, 2 * n + j)] * allowed / unit(share));
            for (source, _) in sources_of(j) {
                kept[2 * n + source] = 1.0 - allowed;
            }
        }

        // The `column` holds `weight` times the variable `j`, so many steps earlier.
        let mut remove = |column: usize, j: usize, lag: usize, weight: f64| {
            for (source, own_lag) in sources_of(j) {
                let covariance = weight * self.noise[j][lag.abs_diff(own_lag)];
                let left = products[(column, 2 * n + source)]
                    - sums[j] * covariance / unit(self.source_sds[source]);
                products[(column, 2 * n + source)] = left;
                if column < 2 * n {
                    products[(2 * n + source, column)] = left;
                }
            }
        };
        for (i, fit) in self.fits.iter().enumerate() {
            let scale = unit(self.target_sds[i]).recip();
            for column in [i, n + i] {
                remove(column, i, 0, scale);
                for (slope, lag) in fit.slopes.iter().zip(1..) {
                    remove(column, i, lag, -slope * scale);
                }
            }
            for &(source, slope) in &effects[i] {
                remove(n + i, source % n, source / n + 1, -slope * scale);
            }
            for (source, lag) in sources_of(i) {
                remove(
                    2 * n + source,
                    i,
                    lag,
                    unit(self.source_sds[source]).recip(),
                );
            }
        }
        kept
    }
}

/// `column −= slope·source`, where the source is known.
pub(super) fn subtract(column: &mut [f64], slope: f64, source: &[f64]) {
    for (value, earlier) in column.iter_mut().zip(source) {
        if !earlier.is_nan() {
            *value -= slope * earlier;
        }
    }
}
