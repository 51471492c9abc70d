//! Prepares rows that are read in blocks.
//!
//! A random sample decides what they need, and gives the rows' weights and the cells' limits. What
//! must be as accurate as the correlations is found in passes over all the rows: first the ranks,
//! and then the sums of the treated values. Gaussian rows need neither.

use faer::Mat;

use super::columns::{Columns, Decisions};
use super::notice::Suspects;
use super::sample::Prepared;
use super::treatment::{Treated, Treatment};
use super::{outliers, tails};
use crate::control::{Budget, Diagnostic, Error, Run};
use crate::data::fence::confine;
use crate::data::latent_scale::Expansion;
use crate::data::stream::{Bend, Draw, Role, Step, Stream, Tall};
use crate::data::{
    Correlation, Data, Moments, Preparation, Residuals, skewed_or_heavy, unit, weighted_mean,
};
use crate::models::graph::settings::GraphSearch;
use crate::numeric::gathered;

/// The sample of `data`, whose rows are these, with its columns in this `order`.
pub(super) fn prepare(
    data: &Data,
    (tall, preparation): &(Tall, Preparation),
    order: &[usize],
    settings: &GraphSearch,
    run: &Run<'_>,
) -> Result<Prepared, Error> {
    let mut treatment = Treatment {
        data,
        order,
        preparation: *preparation,
        decisions: Decisions::default(),
        is_robust: false,
        expansions: None,
        tails: None,
        sd: data.sd.clone(),
        par: run.par,
    };
    let summed = |moments| Summed {
        moments,
        order,
        preparation: *preparation,
    };
    let Tall::Streamed(stream) = tall else {
        treatment.decisions.not_normal = skewed_or_heavy(tall.moments());
        return treatment.into_prepared(&summed(tall.moments()), run.budget());
    };

    treatment.is_robust = settings.robust;
    let stream = stream.fairly_sampled(run)?;
    let mut plan = Plan {
        sample: stream.sampled_values(),
        steps: Vec::new(),
        stream: &stream,
        treatment: &mut treatment,
    };
    plan.transform(settings, run)?;
    plan.standardize();
    plan.weight();
    plan.winsorize()?;
    let Plan { steps, sample, .. } = plan;

    let treated = match treatment.changes_correlations() {
        true => stream.surveyed(&steps, Draw::Nothing, run)?,
        false => stream.clone(),
    };
    let suspects = Suspects {
        data,
        values: &sample,
        order: &(0..order.len()).collect::<Vec<_>>(),
        par: run.par,
    };
    let labels = stream.sampled_beside(&[Role::Label]).into_iter();
    let mut warnings: Vec<Diagnostic> = suspects
        .confounders(labels)
        .map(|(found, _)| found)
        .collect();
    if !settings.is_serial() {
        warnings.extend(suspects.dependence(&treated.autocorrelations(), data.effective_samples()));
    }
    // A repair of the correlations may need their room.
    drop((sample, steps, stream));
    let mut prepared = treatment.into_prepared(&summed(treated.moments()), run.budget())?;
    prepared.diagnostics.extend(warnings);
    Ok(prepared)
}

/// The steps of the last pass, as they are learnt. All is in the data's order.
struct Plan<'p, 'a> {
    stream: &'p Stream,
    treatment: &'p mut Treatment<'a>,
    steps: Vec<Step>,
    /// The stream's sample, after those steps.
    sample: Mat<f64>,
}

impl Plan<'_, '_> {
    fn add(&mut self, step: Step) {
        step.change(&mut self.sample);
        self.steps.push(step);
    }

    /// Decides what each column needs, and scores or clips it.
    fn transform(&mut self, settings: &GraphSearch, run: &Run<'_>) -> Result<(), Error> {
        let Treatment { data, order, .. } = *self.treatment;
        let residuals = data.context.residuals.as_deref();
        let columns = Columns::of_sample(&self.sample, self.stream.moments(), run.par);
        let mut decisions = columns.decide(
            Correlation::Pearson,
            settings,
            residuals.map(Residuals::coarse),
        );
        let with_limits = |&j: &usize| Some((j, columns.margins.limits(j)?));
        let limits: Vec<_> = decisions
            .clipped
            .drain(..)
            .filter_map(|j| with_limits(&j))
            .collect();
        drop(columns);

        // Coarse columns were scored before their residuals were taken.
        let mut scored = decisions.scored.clone();
        scored.extend(decisions.coarse.iter().filter(|_| residuals.is_none()));
        let mut expansions = vec![Expansion::continuous(); order.len()];
        for (&j, ladder) in scored.iter().zip(self.stream.ladders(&scored, run)?) {
            if decisions.is_coarse(j) {
                expansions[j] = Expansion::of_levels(&ladder.levels());
            }
            self.add(Step::Bend(j, Bend::Scores(ladder)));
        }
        self.treatment.expansions = (!decisions.coarse.is_empty()).then(|| match residuals {
            Some(residuals) => residuals.expansions_of(order),
            None => order.iter().map(|&j| expansions[j].clone()).collect(),
        });

        // The noise is relative to a clipped column's spread, so that must be exact.
        for &(j, limits) in &limits {
            self.add(Step::Bend(j, Bend::Clip(limits)));
        }
        if !limits.is_empty() {
            let clipped = self.stream.surveyed(&self.steps, Draw::Nothing, run)?;
            let sd = Data::of_moments(clipped.moments(), self.treatment.preparation)?.sd;
            for (j, _) in limits
                .into_iter()
                .filter(|&(j, _)| sd[j] < data.sd[j] * (1.0 - 1e-12))
            {
                self.treatment.sd[j] = sd[j];
                decisions.clipped.push(j);
            }
        }
        self.treatment.decisions = decisions;
        Ok(())
    }

    /// The mean of a column of the sample under these `weights`, or 0 if the mean is known.
    fn centre(&self, column: usize, weights: &[f64]) -> f64 {
        match self.treatment.preparation.assume_centered {
            true => 0.0,
            false => weighted_mean(self.sample.col_as_slice(column), weights),
        }
    }

    fn standardize(&mut self) {
        let equal = vec![1.0; self.sample.nrows()];
        for j in 0..self.sample.ncols() {
            let origin = self.centre(j, &equal);
            let column = self.sample.col_as_slice(j).iter();
            let squares: Vec<f64> = column.map(|value| (value - origin).powi(2)).collect();
            let scale = unit(weighted_mean(&squares, &equal).sqrt()).recip();
            self.add(Step::Bend(j, Bend::Affine { origin, scale }));
        }
    }

    /// Measures the tails of the rows, and weights them if the search is robust.
    fn weight(&mut self) {
        let n = self.sample.ncols();
        let columns: Vec<usize> = (0..n)
            .filter(|&j| !self.treatment.decisions.is_coarse(j))
            .collect();
        self.treatment.tails = tails::measure(&self.sample, &columns, self.treatment.par);
        if let Some(tails) = self.treatment.weighting() {
            let centres = (0..n).map(|j| self.centre(j, &tails.weights)).collect();
            self.add(Step::Weight {
                law: tails.law,
                columns,
                centres,
            });
        }
    }

    /// The result names the columns in which the sample had an outlier.
    fn winsorize(&mut self) -> Result<(), Error> {
        let par = self.treatment.par;
        let n = self.sample.ncols();
        let columns: Vec<usize> = (0..n)
            .filter(|&j| self.treatment.may_have_outliers(j))
            .collect();
        if !columns.is_empty() {
            let fences =
                outliers::fences(&self.sample, &columns, self.stream.moments().samples(), par)?;
            let changed = confine(&mut self.sample, &fences, par);
            self.treatment.decisions.add_clipped(changed.into_iter());
            self.steps.push(Step::Confine(fences));
        }
        Ok(())
    }
}

/// The treated rows, by their sums in the data's order.
struct Summed<'a> {
    moments: &'a Moments,
    order: &'a [usize],
    preparation: Preparation,
}

impl Treated for Summed<'_> {
    fn count(&self) -> usize {
        self.moments.samples()
    }

    fn skewnesses(&self) -> Vec<f64> {
        let skewness = |&j: &usize| {
            let (_, [second, third, _]) = self.moments.central(j);
            third / unit(second).powf(1.5)
        };
        self.order.iter().map(skewness).collect()
    }

    fn overlaps(&self) -> Mat<f64> {
        let n = self.order.len();
        match self.moments.overlaps() {
            Some(overlaps) => gathered(overlaps, self.order),
            None => Mat::full(n, n, self.count() as f64),
        }
    }

    fn summary(&self, _: &Budget) -> Result<Data, Error> {
        Ok(Data::of_moments(self.moments, self.preparation)?.restricted(self.order))
    }
}
