//! Filters rows that are read in blocks.
//!
//! A sample chooses each column's [scale](super::scale), and passes over all the rows then fit the
//! regressions and take their residuals. A tall time series has rows to spare, so each variable is
//! regressed on the whole trend, and on the last values of every variable: a vector autoregression.
//! Its order is doubled for as long as its last lag is needed.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::sync::Arc;

use faer::Mat;

use super::cycle;
use super::filtered::Filtered;
use super::frame::Terms;
use super::order::is_needed;
use super::scale::{Scales, check_coarse};
use super::series::Series;
use super::whiten::Whitener;
use crate::control::{Cause, Diagnostic, Error, Remedy, Run, Setting};
use crate::data::latent_scale::Expansion;
use crate::data::stream::{Bend, Draw, Regression, Role, Step, Stream, Time};
use crate::data::{Correlation, Covariate, Data, Preparation, known_variance, unit};
use crate::models::graph::constants::{
    MAX_OWN_LAGS, MAX_REGRESSORS, ROWS_PER_TERM, TALL_SERIES, TREND_SIZES,
};
use crate::models::graph::prepare::columns::Columns;
use crate::models::graph::settings::GraphSearch;

/// The first order that is tried. One lag more than is needed shows that it is enough.
const FIRST_ORDER: usize = 2;

/// `filtered` has the data as they were given, whose rows are those of `stream`.
pub(super) fn filter<'a>(
    mut filtered: Filtered<'a>,
    stream: &Stream,
    settings: &GraphSearch,
    run: &Run<'_>,
) -> Result<Filtered<'a>, Error> {
    refuse(stream, settings)?;
    let is_serial = settings.is_serial();
    let has_scales = stream.layout().has_covariates() && settings.robust;
    if !is_serial && !has_scales {
        return Ok(filtered);
    }
    let data = &*filtered.data;
    let stream = match is_serial {
        true => stream.original().surveyed(&[], Draw::Stretches, run)?,
        false => stream.original().fairly_sampled(run)?,
    };

    let (mut scales, innovations) = choose_scales(&stream, settings, run)?;
    let Scaled { steps, expansions } = Scaled::new(&stream, &mut scales, run)?;
    if steps.is_empty() && !is_serial {
        return Ok(filtered);
    }
    let mut diagnostics = Vec::from_iter(scales.diagnostic(data));
    let regression = match innovations {
        Some(innovations) => {
            let (regression, time) = autoregression(&stream, &steps, &innovations, run)?;
            diagnostics.extend(about_series(&stream, time));
            if innovations.is_fading {
                let remedies = [
                    Remedy::Use(Setting::STREAM_NO),
                    Remedy::Give(Setting::MIN_STRENGTH),
                ];
                diagnostics.push(Diagnostic::new(Cause::NoiseIgnored, &remedies));
            }
            regression
        }
        None => stream.regress(&steps, stream.design(&steps, Time::default())?, run)?,
    };

    // The scores of a coarse column have the variance of its values.
    let left: Vec<f64> = (regression.squares.iter().enumerate())
        .map(|(j, squares)| squares / regression.freedom / unit(stream.moments().central(j).1[0]))
        .collect();
    let mut found = data.of_regression(&stream, steps, regression, run)?;
    if is_serial && !scales.coarse.is_empty() {
        let variables = scales.coarse.iter().map(|&j| data.variable(j));
        let remedies = [Remedy::Use(Setting::STREAM_NO)];
        diagnostics.push(Diagnostic::new(Cause::TiesIgnored, &remedies).about(variables));
    } else if let Some(residuals) = found.context.residuals.as_mut().map(Arc::make_mut) {
        for (j, expansion) in &expansions {
            residuals.expansions[*j] = Some(expansion.filtered(&[left[*j]], &[], left[*j]));
        }
        diagnostics.extend(check_coarse(data, &scales, residuals)?);
    }
    filtered.transformations.normal_scores = scales.scored;
    filtered.transformations.logarithms = scales.logarithms;
    filtered.diagnostics.extend(diagnostics);
    filtered.data = Cow::Owned(found);
    Ok(filtered)
}

fn refuse(stream: &Stream, settings: &GraphSearch) -> Result<(), Error> {
    let is_serial = settings.is_serial();
    let what = if settings.counts {
        "a model of counts"
    } else if settings.lags > 0 {
        "finding lagged edges"
    } else if is_serial && (settings.auto_noise || settings.has_noise_in_units()) {
        "a time series with noise"
    } else if is_serial && stream.moments().overlaps().is_some() {
        "a time series with incomplete rows"
    } else if is_serial && !stream.levels().iter().all(|levels| levels.are_sorted()) {
        "a time series that is not sorted by its covariates"
    } else {
        return Ok(());
    };
    Err(Error::NotStreamed(what))
}

/// What the past leaves of the sample of a time series.
struct Innovations {
    /// The place of each row in the sample.
    rows: Vec<usize>,
    values: Mat<f64>,
    /// Whether the series seem smooth, and to be measured with noise.
    is_fading: bool,
}

/// The scale of each column, from the sample. Each stretch of a time series is a series there.
fn choose_scales(
    stream: &Stream,
    settings: &GraphSearch,
    run: &Run<'_>,
) -> Result<(Scales, Option<Innovations>), Error> {
    let is_serial = settings.is_serial();
    let samples = stream.sampled_values();
    let mut covariates = stream.sampled_beside(&[Role::Number, Role::Category]);
    if is_serial {
        covariates.push(Covariate::categorical(
            "",
            stream.sample().stretches().map(Some),
        ));
    }
    let mut sampled = Data::prepare(samples.as_ref(), Preparation::new(), run.budget(), run.par)?;
    sampled.context.covariates = covariates.into();
    let whitener = Whitener {
        data: &sampled,
        series: &Series::new(&sampled, &samples, is_serial, run.par),
        settings,
        library_slopes: None,
        run,
    };
    let terms = Terms {
        order: if is_serial { FIRST_ORDER } else { 0 },
        ..Terms::default()
    };
    let residuals_of = |values: &Mat<f64>| whitener.own_residuals(values, &OnceCell::from(terms));

    let columns = Columns::of_sample(&samples, stream.moments(), run.par);
    let decisions = columns.decide(Correlation::Pearson, settings, None);
    let mut scores = samples.clone();
    columns.margins.score(
        &[&decisions.coarse[..], &decisions.scored].concat(),
        &mut scores,
    );
    let scales = Scales::choose(&samples, (scores, decisions), &residuals_of, run)?;
    let innovations = match is_serial {
        true => Some(Innovations {
            rows: whitener.regressed_rows(terms)?,
            values: residuals_of(&scales.values)?,
            is_fading: whitener.is_fading(&scales.values, terms)?,
        }),
        false => None,
    };
    Ok((scales, innovations))
}

/// How the columns are put on their scales.
struct Scaled {
    /// They leave each column its standard deviation.
    steps: Vec<Step>,
    /// Each coarse column, with the expansion of its scores.
    expansions: Vec<(usize, Expansion)>,
}

impl Scaled {
    /// A column that is positive only in the sample is scored, and `scales` then say so.
    fn new(stream: &Stream, scales: &mut Scales, run: &Run<'_>) -> Result<Self, Error> {
        let is_positive = |j: &mut usize| stream.census().ranges[*j][0] > 0.0;
        scales
            .scored
            .extend(scales.logarithms.extract_if(.., |j| !is_positive(j)));
        scales.scored.sort_unstable();

        let rescaled = |j: usize, sd: f64| {
            let scale = stream.moments().central(j).1[0].sqrt() / unit(sd);
            Step::Bend(j, Bend::Affine { origin: 0.0, scale })
        };
        let mut steps = Vec::new();
        let mut expansions = Vec::new();
        let scored = [&scales.coarse[..], &scales.scored].concat();
        for (&j, ladder) in scored.iter().zip(stream.ladders(&scored, run)?) {
            if scales.coarse.contains(&j) {
                expansions.push((j, Expansion::of_levels(&ladder.levels())));
            }
            steps.extend([Step::Bend(j, Bend::Scores(ladder)), rescaled(j, 1.0)]);
        }
        for &j in &scales.logarithms {
            let logarithms: Vec<f64> = stream.sample().column(j).iter().map(|x| x.ln()).collect();
            let sd = known_variance(&logarithms).sqrt();
            steps.extend([Step::Bend(j, Bend::Logarithm), rescaled(j, sd)]);
        }
        Ok(Self { steps, expansions })
    }
}

/// The regression of the `stream` on its past, after some `steps`, and the terms that it has.
fn autoregression(
    stream: &Stream,
    steps: &[Step],
    innovations: &Innovations,
    run: &Run<'_>,
) -> Result<(Regression, Time), Error> {
    let mut time = Time {
        order: FIRST_ORDER,
        trend: TREND_SIZES[TREND_SIZES.len() - 1],
        cycle: 0,
    };
    let mut design = stream.design(steps, time)?;
    let sample = stream.sample();
    let time_of =
        |&row: &usize| design.time_of(sample.positions[row], |place| sample.column(place)[row]);
    let times: Vec<usize> = innovations.rows.iter().map(time_of).collect();
    time.cycle = cycle::length(&times, &innovations.values, run.par).unwrap_or(0);

    let most = MAX_REGRESSORS.min(stream.moments().samples() / ROWS_PER_TERM);
    design = stream.design(steps, time)?;
    if design.regressors() > most {
        return Err(Error::NotStreamed(
            "a time series with so many variables for its length",
        ));
    }
    let per_lag = design.per_lag();
    loop {
        let regression = stream.regress(steps, design, run)?;
        // The likelihood ratio of each variable's last lag.
        let ratio = |(gain, squares): (&f64, &f64)| regression.freedom * (gain / squares).ln_1p();
        let ratios = regression.gains.iter().zip(&regression.squares).map(ratio);
        let longer = Time {
            order: 2 * time.order,
            ..time
        };
        design = stream.design(steps, longer)?;
        let is_affordable = longer.order <= MAX_OWN_LAGS && design.regressors() <= most;
        if !is_affordable || !is_needed(ratios, per_lag) {
            return Ok((regression, time));
        }
        time = longer;
    }
}

/// Says what the series were, and what was taken out of them.
fn about_series(stream: &Stream, time: Time) -> Vec<Diagnostic> {
    let layout = stream.layout();
    let n = layout.variables.len();
    let mut found = Vec::new();
    let count = stream
        .levels()
        .iter()
        .map(|levels| levels.0.len())
        .max()
        .unwrap_or(1);
    if count > 1 {
        let categories = layout
            .beside
            .iter()
            .filter(|column| column.role == Role::Category);
        let by = categories.map(|column| column.name.clone()).collect();
        found.push(Diagnostic::new(Cause::Series { count, by }, &[]));
    }
    let whitened = Cause::Whitened {
        own_lags: time.order,
        trend_terms: time.trend,
        cycle: time.cycle,
        cross_lags: n * (n - 1) * time.order,
    };
    found.push(Diagnostic::new(whitened, &[]));

    // A mean for each series of `T` rows biases the slopes by about 1/T (Nickell, 1981), and so
    // the correlations by 1/T². That must be small beside their standard error.
    let rows = stream.moments().samples() as f64;
    let length = rows / count as f64;
    if length * length < TALL_SERIES * rows.sqrt() {
        let remedies = [Remedy::Use(Setting::STREAM_NO)];
        found.push(Diagnostic::new(Cause::ShortSeries(length), &remedies));
    }
    found
}
