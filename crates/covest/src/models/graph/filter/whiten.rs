//! From the columns to their innovations: what neither the covariates nor the past predict.

use std::cell::OnceCell;

use faer::{Mat, Par};

use super::effects::Effects;
use super::frame::{Frame, Terms};
use super::lag_table::LagTable;
use super::order::TermSearch;
use super::own::{self, Autoregression};
use super::scale::Scales;
use super::series::Series;
use super::{fading, lagged, spikes};
use crate::control::{Cause, Diagnostic, Error, Remedy, Run, Setting};
use crate::data::latent_scale::Expansion;
use crate::data::{Covariate, Data, Residuals, known_variance, normalize, unit};
use crate::models::graph::constants::{
    DENSE_SIZE, FADING_COLUMNS, FADING_RIDGE, SHORT_SERIES, SPIKE_ROUNDS, VARIABLES_PER_FACTOR,
};
use crate::models::graph::factors::score_weights;
use crate::models::graph::order::Order;
use crate::models::graph::outcome::LaggedEdge;
use crate::models::graph::settings::GraphSearch;
use crate::numeric::product;

pub(super) struct Whitener<'a> {
    pub(super) data: &'a Data,
    pub(super) series: &'a Series,
    pub(super) settings: &'a GraphSearch,
    /// For counts.
    pub(super) library_slopes: Option<&'a [f64]>,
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
    /// The combinations of the variables whose past is in the design, one in each column.
    predictors: Mat<f64>,
}

impl Whitener<'_> {
    /// What the covariates and their own past leave of some columns. The `terms` are those that the
    /// first such columns need, so that later ones are compared on the same rows.
    pub(super) fn own_residuals(
        &self,
        values: &Mat<f64>,
        terms: &OnceCell<Terms>,
    ) -> Result<Mat<f64>, Error> {
        let filter = self.filter(values, *terms.get_or_init(|| self.needed_terms(values)))?;
        Ok(self.residuals(&filter.frame, values, &filter.fits))
    }

    /// The rows that have residuals under these `terms`.
    pub(super) fn regressed_rows(&self, terms: Terms) -> Result<Vec<usize>, Error> {
        Ok(Frame::new(self.series, self.covariates(), &[], terms)?
            .rows()
            .to_vec())
    }

    /// Whether the correlations of some columns [fade](fading), once these `terms` are fitted.
    pub(super) fn is_fading(&self, values: &Mat<f64>, terms: Terms) -> Result<bool, Error> {
        Ok(self
            .partial_whitening(values, &self.filter(values, terms)?)?
            .is_some())
    }

    /// `noise_sd` is each variable's known noise. Any spikes are taken off the values of `scales`.
    pub(super) fn whiten(&self, scales: &mut Scales, noise_sd: &[f64]) -> Result<Whitened, Error> {
        let settings = self.settings;
        if !settings.is_serial() {
            return self.without_past(scales, None);
        }
        let mut needed = self.needed_terms(&scales.values);
        if needed.order > 0
            && settings.uses_ranks_on(self.data)
            && self.remove_spikes(scales, needed)?
        {
            needed = self.needed_terms(&scales.values);
        }
        let values = &scales.values;
        let terms = Terms {
            order: needed.order.max(settings.lags).max(1),
            ..needed
        };
        let mut filter = match self.filter_with(values, terms, self.factor_weights(values, needed)?)
        {
            // Series of two rows have no past to spare, once each has its own mean.
            Err(_) if settings.lags == 0 => {
                return self.without_past(scales, Some(self.short_series()));
            }
            filter => filter?,
        };

        // Noise that is known is allowed for later, and need not be avoided.
        let noisy = scales.coarse.len() + noise_sd.iter().filter(|&&sd| sd > 0.0).count();
        let mut under_ridge = None;
        if needed.order > 0 && 2 * noisy <= values.ncols() {
            under_ridge = self.partial_whitening(values, &filter)?;
        }
        let n = values.ncols();
        let is_untestable = n > DENSE_SIZE || (settings.counts && n < VARIABLES_PER_FACTOR[0]);
        let mut effects = None;
        if settings.lags > 0 || (under_ridge.is_none() && !is_untestable) {
            effects = Some(self.effects(scales, &filter, noise_sd)?);
        }
        let is_dependent =
            needed != Terms::default() || effects.as_ref().is_some_and(Effects::is_any_certain);
        if !is_dependent && settings.lags == 0 {
            return self.without_past(scales, Some(Diagnostic::new(Cause::IndependentRows, &[])));
        }

        let mut lagged = Vec::new();
        let mut diagnostics = Vec::new();
        if let Some(effects) = effects.as_ref().filter(|_| settings.lags > 0) {
            lagged = effects.edges(&filter.frame, &filter.fits, settings.fdr);
        }
        if let Some(fits) = under_ridge {
            // The lagged effects were then mostly those of the noise.
            filter.fits = fits;
            effects = None;
            diagnostics = self.about_smoothing();
        } else if is_untestable && settings.lags == 0 {
            diagnostics.push(Diagnostic::new(Cause::OwnLagsOnly, &[]));
        }
        Ok(Whitened {
            lagged,
            diagnostics: [self.about_filter(&filter, effects.as_ref()), diagnostics].concat(),
            ..self.finish(scales, &filter, effects.as_ref())
        })
    }

    /// The residuals on the covariates alone, with the `reason` for that.
    fn without_past(&self, scales: &Scales, reason: Option<Diagnostic>) -> Result<Whitened, Error> {
        let filter = self.filter(&scales.values, Terms::default())?;
        Ok(Whitened {
            diagnostics: reason.into_iter().collect(),
            ..self.finish(scales, &filter, None)
        })
    }

    /// Says whether the continuous columns had any spikes. Large ones hide smaller ones, so it
    /// looks more than once.
    fn remove_spikes(&self, scales: &mut Scales, terms: Terms) -> Result<bool, Error> {
        let mut columns: Vec<usize> = (0..scales.values.ncols()).collect();
        columns.retain(|j| scales.coarse.binary_search(j).is_err());
        for _ in 0..SPIKE_ROUNDS {
            let Filter { frame, fits, .. } = self.filter(&scales.values, terms)?;
            let innovations = self.residuals(&frame, &scales.values, &fits);
            columns = spikes::remove(&mut scales.values, &columns, &frame, &fits, &innovations);
            if columns.is_empty() {
                break;
            }
            if scales.clipped.is_empty() {
                scales.clipped.clone_from(&columns);
            }
        }
        Ok(!scales.clipped.is_empty())
    }

    fn covariates(&self) -> &[Covariate] {
        &self.data.context.covariates
    }

    fn needed_terms(&self, values: &Mat<f64>) -> Terms {
        if !self.settings.is_serial() {
            return Terms::default();
        }
        let search = TermSearch {
            series: self.series,
            covariates: self.covariates(),
            values,
            run: self.run,
        };
        search.choose()
    }

    fn filter(&self, values: &Mat<f64>, terms: Terms) -> Result<Filter, Error> {
        self.filter_with(values, terms, Mat::zeros(values.ncols(), 0))
    }

    fn filter_with(
        &self,
        values: &Mat<f64>,
        terms: Terms,
        predictors: Mat<f64>,
    ) -> Result<Filter, Error> {
        let scores = scores(values, &predictors, self.run.par)?;
        let frame = Frame::new(self.series, self.covariates(), &scores, terms)?;
        let mut fits = Autoregression::of_all(&frame, values, self.run.par);
        own::shrink(&mut fits);
        Ok(Filter {
            terms,
            frame,
            fits,
            predictors,
        })
    }

    fn residuals(&self, frame: &Frame, values: &Mat<f64>, fits: &[Autoregression]) -> Mat<f64> {
        let left = own::subtract_past(frame, values, fits);
        frame.design.residuals(&left, self.run.par).0
    }

    /// A hidden factor that persists lets any variable's past predict all the others. So the past
    /// of the factors' scores joins the design. For counts, the mean log abundance is such a
    /// factor, since it was taken out with the library's size.
    fn factor_weights(&self, values: &Mat<f64>, needed: Terms) -> Result<Mat<f64>, Error> {
        if !(self.settings.has_factors() || self.settings.counts) || needed.order == 0 {
            return Ok(Mat::zeros(values.ncols(), 0));
        }
        let Filter { frame, fits, .. } = self.filter(values, needed)?;
        let innovations = self.residuals(&frame, values, &fits);
        let count = frame.design.freedom();
        let wanted = self.settings.factors;
        score_weights(&innovations, count, wanted, self.library_slopes, self.run)
    }

    /// The autoregressions under a ridge, if the correlations [fade](fading) without one.
    fn partial_whitening(
        &self,
        values: &Mat<f64>,
        filter: &Filter,
    ) -> Result<Option<Vec<Autoregression>>, Error> {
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
        let sources = frame.exogenous().residuals(&sources, par).0;
        let targets = self.residuals(frame, values, fits);

        // Coarse values are their latent ones with a known error.
        let mut noise = vec![vec![0.0; frame.order() + 1]; n];
        for &j in &scales.coarse {
            let scores = values.col_as_slice(j);
            let total = known_variance(scores);
            let shares = Expansion::coarse(scores).errors(&autocovariances(frame, &fits[j], total));
            noise[j] = shares.iter().map(|share| total * share).collect();
        }
        for (noise, sd) in noise.iter_mut().zip(noise_sd) {
            noise[0] += sd * sd;
        }

        let is_robust = self.settings.uses_ranks_on(self.data);
        let table = LagTable::new(
            frame,
            fits,
            &noise,
            &filter.predictors,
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
        if let Some(effects) = effects {
            effects.subtract_from(&mut left, &mut fits);
            spent += effects.q_values.len() as f64 / n as f64;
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
            let total = unit(known_variance(scores));
            let left = known_variance(values.col_as_slice(j)) / total;
            let before = autocovariances(frame, &fits[j], total);
            let expansion = Expansion::coarse(scores).filtered(&before, &fits[j].slopes, left);
            residuals.expansions[j] = Some(expansion);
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
            cycle: filter.terms.cycle,
            cross_lags: effects.map_or(0, |effects| effects.q_values.len()),
        };
        found.push(Diagnostic::new(whitened, &[]));
        let least = SHORT_SERIES[usize::from(filter.frame.has_predictors())];
        if self.series.mean_stretch() < least {
            found.push(self.short_series());
        }
        found
    }

    fn about_smoothing(&self) -> Vec<Diagnostic> {
        let mut found = vec![Diagnostic::new(Cause::Smoothed, &[])];
        if self.settings.lags > 0 {
            let remedies = [Remedy::Give(Setting::NOISE_SD)];
            found.push(Diagnostic::new(Cause::NoisyLags, &remedies));
        } else if !self.settings.auto_noise {
            let remedies = [Remedy::Use(Setting::AUTO_NOISE)];
            found.push(Diagnostic::new(Cause::NoiseIgnored, &remedies));
        }
        found
    }
}

/// The combinations of the `values` that have these `weights`. A gap counts as its column's mean.
fn scores(values: &Mat<f64>, weights: &Mat<f64>, par: Par) -> Result<Vec<Covariate>, Error> {
    if weights.ncols() == 0 {
        return Ok(Vec::new());
    }
    let (normalized, _, sd) = normalize(values.as_ref(), true)?;
    let weights = Mat::from_fn(sd.len(), weights.ncols(), |j, k| sd[j] * weights[(j, k)]);
    let scores = product(normalized.as_ref(), weights.as_ref(), par);
    let covariate = |k: usize| Covariate::numeric("", scores.col_as_slice(k).iter().copied());
    Ok((0..scores.ncols()).map(covariate).collect())
}

/// Those that the design leaves of a column, from lag 0, as shares of its `total` variance.
fn autocovariances(frame: &Frame, fit: &Autoregression, total: f64) -> Vec<f64> {
    let products = fit.products.col_as_slice(0);
    let leverages = std::iter::once(&0.0).chain(&frame.leverages);
    let unbiased = |(product, leverage): (&f64, &f64)| product + leverage * products[0];
    (products.iter().zip(leverages).map(unbiased))
        .map(|sum| sum / (fit.freedom + 1.0) / unit(total))
        .collect()
}
