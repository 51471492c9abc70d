//! Notices rows that are not independent draws: a label that moves their means, or consecutive
//! rows that are correlated. Nothing is changed.

use faer::{Mat, Par};

use crate::control::{Cause, Diagnostic, Remedy, Setting};
use crate::data::{Covariate, Data, Design, known_variance, unit, usable_rows};
use crate::models::graph::constants::{
    HARMLESS_EDGES, MAX_LABELS, NOTICE_LEVEL, SERIAL_CORRELATION,
};
use crate::numeric::{f_ratio_z, normal_tail, sort_by_number, upper_quantile};

/// The rows of `data`, once they are transformed.
pub(super) struct Suspects<'a> {
    pub(super) data: &'a Data,
    /// Centred, with NaN for a gap. They may be a sample of the rows.
    pub(super) values: &'a Mat<f64>,
    /// The data's column for each of those.
    pub(super) order: &'a [usize],
    pub(super) par: Par,
}

impl Suspects<'_> {
    /// A table that is sorted by a label has correlated rows, so those are judged given the labels
    /// that are named. `is_whitened` says that they need no check.
    pub(super) fn diagnostics(&self, is_whitened: bool) -> Vec<Diagnostic> {
        let context = &self.data.context;
        let aligned = |covariate: &Covariate| match &context.residuals {
            Some(residuals) => residuals.align(covariate),
            None => covariate.clone(),
        };
        let labels = context.labels.iter().map(aligned);
        let (mut found, confounders): (Vec<_>, Vec<_>) = self.confounders(labels).unzip();
        if !is_whitened {
            let mut allowed_for: Vec<Covariate> = context.covariates.iter().map(aligned).collect();
            allowed_for.extend(confounders);
            let (autocorrelations, count) = self.autocorrelations(&allowed_for);
            found.extend(self.dependence(&autocorrelations, count));
        }
        found
    }

    /// Those of the `labels` that would explain some edges, each after its warning.
    pub(super) fn confounders(
        &self,
        labels: impl Iterator<Item = Covariate>,
    ) -> impl Iterator<Item = (Diagnostic, Covariate)> {
        labels.take(MAX_LABELS).filter_map(|label| {
            let moved = self.moved_by(&label)?;
            let cause = Cause::Confounder(label.name.clone());
            Some((
                self.about(cause, &[Remedy::Use(Setting::ADJUST)], moved),
                label,
            ))
        })
    }

    fn about(&self, cause: Cause, remedies: &[Remedy], places: Vec<usize>) -> Diagnostic {
        let mut columns: Vec<usize> = places.into_iter().map(|at| self.order[at]).collect();
        columns.sort_unstable();
        Diagnostic::new(cause, remedies).about(columns.into_iter().map(|j| self.data.variable(j)))
    }

    /// The rows that these `covariates` can use, their design, and their values.
    fn given(&self, covariates: &[Covariate]) -> (Vec<usize>, Design, Mat<f64>) {
        let (count, n) = self.values.shape();
        let rows = usable_rows((0..count).collect(), covariates);
        let on_rows = Covariate::each_at(covariates, &rows);
        let design = Design::new(rows.len(), &on_rows);
        let values = Mat::from_fn(rows.len(), n, |at, j| self.values[(rows[at], j)]);
        (rows, design, values)
    }

    /// The columns whose means differ with `label`, by the analysis of variance, if that is enough
    /// to make an edge. Two columns, of whose variances it explains the shares `a` and `b`, can get
    /// a squared `z` of `N·a·b` from it.
    fn moved_by(&self, label: &Covariate) -> Option<Vec<usize>> {
        let (rows, design, values) = self.given(std::slice::from_ref(label));
        let count = rows.len() as f64 * self.data.efficiency();
        let spent = rows.len() as f64 - 1.0 - design.freedom();
        if spent < 1.0 || count - spent < 4.0 {
            return None;
        }
        let n = values.ncols();
        let threshold = upper_quantile(NOTICE_LEVEL / n as f64);
        let mut moved = Vec::new();
        for j in 0..n {
            let mut column = [values.col_as_slice(j).to_vec()];
            let freedom = design.residualize(&mut column);
            let known = column[0].iter().filter(|value| !value.is_nan()).count() as f64;
            let left = known_variance(&column[0]) / unit(known_variance(values.col_as_slice(j)));
            let spent = known - 1.0 - freedom;
            let freedom = known * self.data.efficiency() - 1.0 - spent;
            let ratio = (left.recip() - 1.0) * freedom / spent;
            if spent >= 1.0 && freedom >= 1.0 && f_ratio_z(ratio, spent, freedom) > threshold {
                moved.push((1.0 - left * (freedom + spent) / freedom, j));
            }
        }
        sort_by_number(&mut moved, |column| -column.0);
        let [first, second, ..] = moved[..] else {
            return None;
        };
        let times_more = self.data.samples().unwrap_or(0) as f64 / self.values.nrows() as f64;
        (times_more * count * first.0 * second.0 > 2.0)
            .then(|| moved.iter().map(|&(_, j)| j).collect())
    }

    /// The lag-one autocorrelation of each column given the `covariates`, and the degrees of
    /// freedom behind them.
    fn autocorrelations(&self, covariates: &[Covariate]) -> (Vec<f64>, f64) {
        let mut count = self.values.nrows() as f64;
        let mut by_chance = 0.0;
        let mut residuals = None;
        if !covariates.is_empty() {
            let (rows, design, values) = self.given(covariates);
            count = design.freedom().max(1.0);
            let consecutive: Vec<_> = (1..rows.len()).map(|at| (at, at - 1)).collect();
            by_chance = -design.leverage(&consecutive) / count;
            residuals = Some(design.residuals(&values, self.par).0);
        }
        let values = residuals.as_ref().unwrap_or(self.values);
        let of = |j: usize| autocorrelation(values.col_as_slice(j)) - by_chance;
        ((0..values.ncols()).map(of).collect(), count)
    }

    /// Names the columns whose `autocorrelations`, from `count` rows, are large and beyond chance,
    /// if they are likely to make a false edge. Two of them multiply the variance of their
    /// correlation by `(1 + ρᵢρⱼ)/(1 − ρᵢρⱼ)` (Bartlett, 1935).
    pub(super) fn dependence(&self, autocorrelations: &[f64], count: f64) -> Option<Diagnostic> {
        let n = autocorrelations.len();
        let least = SERIAL_CORRELATION.max(upper_quantile(NOTICE_LEVEL / n as f64) / count.sqrt());
        let size = |j: usize| autocorrelations[j].abs();
        let dependent: Vec<usize> = (0..n).filter(|&j| size(j) > least).collect();
        let named = dependent.len() as f64;
        let mean_square = dependent.iter().map(|&j| size(j).powi(2)).sum::<f64>() / named.max(1.0);

        // An edge needs a z of about this size.
        let threshold = (2.0 * (n as f64).ln()).sqrt().max(2.0);
        let inflation = (1.0 + mean_square) / (1.0 - mean_square).max(1e-6);
        let further_chance =
            2.0 * (normal_tail(threshold / inflation.sqrt()) - normal_tail(threshold));
        if 0.5 * named * (named - 1.0) * further_chance < HARMLESS_EDGES {
            return None;
        }
        let cause = Cause::DependentRows(mean_square.sqrt());
        let remedies = [
            Remedy::Use(Setting::TIME_SERIES),
            Remedy::Use(Setting::ADJUST),
        ];
        Some(self.about(cause, &remedies, dependent))
    }
}

fn autocorrelation(column: &[f64]) -> f64 {
    let mut products = 0.0;
    let mut squares = 0.0;
    for (earlier, later) in column.iter().zip(column.iter().skip(1)) {
        if !(earlier * later).is_nan() {
            products += earlier * later;
            squares += 0.5 * (earlier * earlier + later * later);
        }
    }
    products / unit(squares)
}
