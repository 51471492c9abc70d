//! From the columns to their innovations: what neither the covariates nor the past predict.

use faer::Mat;

use super::frame::{Frame, Terms};
use super::lag_table::{LagTable, subtract};
use super::lagged::{self, Regression, Term};
use super::own::{self, Autoregression};
use super::scale::Scales;
use super::series::Series;
use super::{fading, order};
use crate::control::{Cause, Diagnostic, Error, Remedy, Run, Setting};
use crate::data::latent_scale::Expansion;
use crate::data::{Covariate, Data, Residuals, known_variance, normalize, unit};
use crate::models::graph::constants::{
    DENSE_SIZE, FADING_COLUMNS, FADING_RIDGE, ROWS_PER_TERM, SHORT_SERIES, TERM_LEVEL,
};
use crate::models::graph::factors::leading_scores;
use crate::models::graph::fdr::benjamini_hochberg;
use crate::models::graph::order::Order;
use crate::models::graph::outcome::LaggedEdge;
use crate::models::graph::settings::GraphSearch;
use crate::numeric::{normal_tail, upper_quantile};

pub(super) struct Whitener<'a> {
    pub(super) data: &'a Data,
    pub(super) series: &'a Series,
    pub(super) settings: &'a GraphSearch,
    pub(super) run: &'a Run<'a>,
}

pub(super) struct Whitened {
    pub(super) values: Mat<f64>,
    pub(super) residuals: Residuals,
    /// For each column, by how many times the variance of its noise was multiplied.
    pub(super) noise_gains: Vec<f64>,
    /// Whether nothing but the covariates was taken out.
    pub(super) is_unchanged: bool,
    pub(super) lagged: Vec<LaggedEdge>,
    pub(super) diagnostics: Vec<Diagnostic>,
}

/// The autoregressions of all columns.
struct Filter {
    terms: Terms,
    frame: Frame,
    fits: Vec<Autoregression>,
}

/// The lagged effects between the variables.
struct Effects {
    regressions: Vec<Regression>,
    /// Those of the parents, in order.
    q_values: Vec<f64>,
    /// The sources' residuals on the design.
    sources: Mat<f64>,
}

impl Whitener<'_> {
    /// What the covariates and their own past leave of some columns.
    pub(super) fn own_residuals(&self, values: &Mat<f64>) -> Result<Mat<f64>, Error> {
        let filter = self.filter(values, self.needed_terms(values), &[])?;
        Ok(self.residuals(&filter.frame, values, &filter.fits))
    }

    /// `noise_sd` is each variable's known noise.
    pub(super) fn whiten(&self, scales: &Scales, noise_sd: &[f64]) -> Result<Whitened, Error> {
        let values = &scales.values;
        let settings = self.settings;
        let needed = self.needed_terms(values);
        let unchanged = || self.filter(values, Terms::default(), &[]);
        if !settings.is_serial() {
            return Ok(self.finish(scales, &unchanged()?, None));
        }

        let terms = Terms {
            order: needed.order.max(settings.lags).max(1),
            ..needed
        };
        let predictors = self.factor_scores(values, needed)?;
        let mut filter = match self.filter(values, terms, &predictors) {
            // Series of two rows have no past to spare, once each has its own mean.
            Err(_) if settings.lags == 0 => {
                let mut whitened = self.finish(scales, &unchanged()?, None);
                whitened.diagnostics.push(self.short_series());
                return Ok(whitened);
            }
            filter => filter?,
        };

        let smoothing = self.partial_whitening(values, &filter, needed)?;
        let is_too_wide = values.ncols() > DENSE_SIZE && settings.lags == 0;
        let mut effects = None;
        if settings.lags > 0 || (smoothing.is_none() && !is_too_wide) {
            effects = Some(self.effects(scales, &filter, noise_sd)?);
        }
        let is_certain = |effects: &Effects| effects.q_values.iter().any(|&q| q <= TERM_LEVEL);
        if needed == Terms::default()
            && settings.lags == 0
            && !effects.as_ref().is_some_and(is_certain)
        {
            let mut whitened = self.finish(scales, &unchanged()?, None);
            let independent = Diagnostic::new(Cause::IndependentRows, &[]);
            whitened.diagnostics.push(independent);
            return Ok(whitened);
        }

        let mut lagged = Vec::new();
        if let Some(effects) = effects.as_ref().filter(|_| settings.lags > 0) {
            lagged = lagged_edges(&filter, effects, settings.fdr);
        }
        let is_smoothed = smoothing.is_some();
        if let Some(fits) = smoothing {
            filter.fits = fits;
            effects = None;
        }
        let mut whitened = self.finish(scales, &filter, effects.as_ref());
        whitened.lagged = lagged;
        whitened.diagnostics = self.about_filter(&filter, effects.as_ref());
        if is_too_wide {
            (whitened.diagnostics).push(Diagnostic::new(Cause::OwnLagsOnly, &[]));
        }
        if is_smoothed {
            let has_known_noise = !scales.coarse.is_empty() || noise_sd.iter().any(|&sd| sd > 0.0);
            whitened
                .diagnostics
                .extend(self.about_smoothing(has_known_noise));
        }
        Ok(whitened)
    }

    fn covariates(&self) -> &[Covariate] {
        &self.data.context.covariates
    }

    fn needed_terms(&self, values: &Mat<f64>) -> Terms {
        match self.settings.is_serial() {
            true => order::choose(self.series, self.covariates(), values, self.run.par),
            false => Terms::default(),
        }
    }

    fn filter(
        &self,
        values: &Mat<f64>,
        terms: Terms,
        predictors: &[Covariate],
    ) -> Result<Filter, Error> {
        let frame = Frame::new(self.series, self.covariates(), predictors, terms)?;
        let mut fits = Autoregression::of_all(&frame, values, self.run.par);
        own::shrink(&mut fits);
        Ok(Filter { terms, frame, fits })
    }

    fn residuals(&self, frame: &Frame, values: &Mat<f64>, fits: &[Autoregression]) -> Mat<f64> {
        let left = own::subtract_past(frame, values, fits);
        frame.design.residuals(&left, self.run.par).0
    }

    /// A hidden factor that persists lets any variable's past predict all the others. So where
    /// factors are asked for, the past of the leading principal components joins the design.
    fn factor_scores(&self, values: &Mat<f64>, needed: Terms) -> Result<Vec<Covariate>, Error> {
        if !self.settings.has_factors() || needed.order == 0 {
            return Ok(Vec::new());
        }
        let terms = Terms { order: 0, ..needed };
        let filter = self.filter(values, terms, &[])?;
        let residuals = self.residuals(&filter.frame, values, &filter.fits);
        let rows = filter.frame.rows();
        let most = rows.len() / (ROWS_PER_TERM * needed.order.max(self.settings.lags));
        let scores = leading_scores(&residuals, self.settings, most, self.run.par)?;
        let covariate = |k: usize| {
            let mut all = vec![0.0; values.nrows()];
            for (&row, &score) in rows.iter().zip(scores.col_as_slice(k)) {
                all[row] = score;
            }
            Covariate::numeric("", all)
        };
        Ok((0..scores.ncols()).map(covariate).collect())
    }

    /// The autoregressions under a ridge, if the correlations [fade](fading) without one.
    fn partial_whitening(
        &self,
        values: &Mat<f64>,
        filter: &Filter,
        needed: Terms,
    ) -> Result<Option<Vec<Autoregression>>, Error> {
        if needed.order == 0 {
            return Ok(None);
        }
        let mut under_ridge = filter.fits.clone();
        for fit in &mut under_ridge {
            fit.solve(&filter.frame, FADING_RIDGE);
        }
        own::shrink(&mut under_ridge);

        let mut columns = Order::canonical(&self.data.correlation, self.run.par).columns;
        columns.truncate(FADING_COLUMNS);
        let some = Mat::from_fn(values.nrows(), columns.len(), |row, at| {
            values[(row, columns[at])]
        });
        let normalized = |fits: &[Autoregression]| {
            let fits: Vec<Autoregression> = columns.iter().map(|&j| fits[j].clone()).collect();
            let residuals = self.residuals(&filter.frame, &some, &fits);
            Ok::<_, Error>(normalize(residuals.as_ref(), false)?.0)
        };
        let whitened = normalized(&filter.fits)?;
        let in_part = normalized(&under_ridge)?;
        let is_detected = fading::is_detected(&filter.frame, &whitened, &in_part, self.run.par);
        Ok(is_detected.then_some(under_ridge))
    }

    fn effects(
        &self,
        scales: &Scales,
        filter: &Filter,
        noise_sd: &[f64],
    ) -> Result<Effects, Error> {
        let Filter { frame, fits, .. } = filter;
        let values = &scales.values;
        let par = self.run.par;
        let n = values.ncols();
        let reach = self.settings.lags.max(1);
        let width = n * (reach + 2);
        (self.run.options()).check_memory(width, 3 * 8 * (width as u64).pow(2))?;

        let mut sources = Mat::zeros(frame.rows().len(), n * reach);
        for source in 0..n * reach {
            let column = frame.column(values, source % n, source / n + 1);
            sources.col_as_slice_mut(source).copy_from_slice(&column);
        }
        let sources = frame.design.residuals(&sources, par).0;
        let targets = self.residuals(frame, values, fits);

        // Coarse values are their latent ones with a known noise.
        let mut noise: Vec<f64> = noise_sd.iter().map(|sd| sd * sd).collect();
        for &j in &scales.coarse {
            let scores = values.col_as_slice(j);
            noise[j] += known_variance(scores) * (1.0 - Expansion::coarse(scores).reliability());
        }

        let is_robust = self.settings.uses_ranks_on(self.data);
        let table = LagTable::new(
            frame,
            fits,
            &noise,
            [targets, sources.clone()],
            is_robust,
            par,
        );
        // Below the default rate the innovations stay the same, so that the graph only loses edges.
        let rate = self.settings.fdr.max(GraphSearch::DEFAULT_FDR);
        let regressions = lagged::search(&table, rate, self.run)?;
        Ok(Effects {
            q_values: lagged::q_values(&table, &regressions),
            regressions,
            sources,
        })
    }

    /// The innovations under this `filter` and these `effects`.
    fn finish(&self, scales: &Scales, filter: &Filter, effects: Option<&Effects>) -> Whitened {
        let Filter { terms, frame, .. } = filter;
        let n = scales.values.ncols();
        let mut fits = filter.fits.clone();
        let mut left = own::subtract_past(frame, &scales.values, &fits);
        let mut spent = terms.order as f64;
        for (i, regression) in effects.iter().flat_map(|all| &all.regressions).enumerate() {
            spent += regression.parents.len() as f64 / n as f64;
            for (source, slope) in regression.effects() {
                let sources = effects.map(|effects| effects.sources.col_as_slice(source));
                subtract(left.col_as_slice_mut(i), slope, sources.unwrap_or_default());
                if source % n == i {
                    fits[i].slopes[source / n] += slope;
                }
            }
        }

        let (values, mut efficiency) = frame.design.residuals(&left, self.run.par);
        efficiency *= (1.0 - spent / frame.design.freedom()).max(0.1);
        if let Ok((normalized, ..)) = normalize(values.as_ref(), false) {
            efficiency /= frame.serial_inflation(&normalized);
        }
        let mut residuals =
            Residuals::new(&values, frame.rows().to_vec(), &frame.design, efficiency);
        for &j in &scales.coarse {
            let scores = scales.values.col_as_slice(j);
            let left = known_variance(values.col_as_slice(j));
            residuals.expansions[j] = Some(filtered_expansion(scores, &fits[j], left));
        }
        Whitened {
            values,
            residuals,
            noise_gains: fits.iter().map(Autoregression::noise_gain).collect(),
            is_unchanged: *terms == Terms::default(),
            lagged: Vec::new(),
            diagnostics: Vec::new(),
        }
    }

    fn short_series(&self) -> Diagnostic {
        Diagnostic::new(Cause::ShortSeries(self.series.mean_stretch()), &[])
    }

    fn about_filter(&self, filter: &Filter, effects: Option<&Effects>) -> Vec<Diagnostic> {
        let mut found = Vec::new();
        let count = self.series.count();
        if count > 1 {
            let by = self.series.by.clone();
            found.push(Diagnostic::new(Cause::Series { count, by }, &[]));
        }
        let whitened = Cause::Whitened {
            own_lags: filter.terms.order,
            trend_terms: filter.terms.trend,
            cross_lags: effects.map_or(0, |effects| effects.q_values.len()),
        };
        found.push(Diagnostic::new(whitened, &[]));
        if self.series.mean_stretch() < SHORT_SERIES {
            found.push(self.short_series());
        }
        found
    }

    fn about_smoothing(&self, has_known_noise: bool) -> Vec<Diagnostic> {
        let mut found = vec![Diagnostic::new(Cause::Smoothed, &[])];
        if self.settings.lags > 0 && !has_known_noise {
            let remedies = [Remedy::Give(Setting::NOISE_SD)];
            found.push(Diagnostic::new(Cause::NoisyLags, &remedies));
        }
        found
    }
}

/// The expansion of what the autoregression `fit` leaves of coarse `scores`, which has the variance
/// `left`.
fn filtered_expansion(scores: &[f64], fit: &Autoregression, left: f64) -> Expansion {
    let total = unit(known_variance(scores));
    let autocovariances: Vec<f64> = (fit.products.col_as_slice(0).iter())
        .map(|product| product / (fit.freedom + 1.0) / total)
        .collect();
    Expansion::coarse(scores).filtered(&autocovariances, &fit.slopes, left / total)
}

/// The lagged edges at the false discovery `rate`. Each variable's effects on itself are a family
/// of their own, since they are nearly always there, and would hide false edges among the others.
fn lagged_edges(filter: &Filter, effects: &Effects, rate: f64) -> Vec<LaggedEdge> {
    let n = filter.fits.len();
    let mut own = Vec::new();
    let mut parents = Vec::new();
    for (target, regression) in effects.regressions.iter().enumerate() {
        for (change, slope) in regression.own.iter().zip(&filter.fits[target].slopes) {
            let slope = slope + change.slope;
            let standard_error = change.standard_error * filter.frame.correction_inflation().sqrt();
            let term = Term {
                slope,
                standard_error,
                z: slope / unit(standard_error),
                ..*change
            };
            own.push((target, term));
        }
        parents.extend(regression.parents.iter().map(|&term| (target, term)));
    }
    let p_value = |(_, term): &(usize, Term)| 2.0 * normal_tail(term.z.abs());
    let p_values: Vec<f64> = own.iter().map(p_value).collect();
    let own_q_values = benjamini_hochberg(&p_values, own.len() as f64);

    let critical = upper_quantile(0.025);
    let q_values = own_q_values.iter().chain(&effects.q_values);
    let mut edges = Vec::new();
    for ((target, term), &q_value) in own.into_iter().chain(parents).zip(q_values) {
        if q_value <= rate {
            let reach = critical * term.standard_error;
            edges.push(LaggedEdge {
                source: term.source % n,
                target,
                lag: term.source / n + 1,
                coefficient: term.slope,
                standard_error: term.standard_error,
                interval: (term.slope - reach, term.slope + reach),
                q_value,
            });
        }
    }
    edges.sort_by_key(|edge| (edge.source, edge.target, edge.lag));
    edges
}
