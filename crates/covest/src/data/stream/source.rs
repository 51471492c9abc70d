//! A table that is read in blocks, with the steps that its rows go through.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use faer::Mat;

use super::block::{Layout, Role};
use super::census::{Census, Levels};
use super::design::{Design, Time};
use super::ladder::Ladder;
use super::least_squares::Regression;
use super::pass::{Pass, Wanted};
use super::sample::{Draw, Sample};
use super::steps::Step;
use super::tally::Tally;
use crate::control::{Error, Run};
use crate::data::accumulator::Moments;
use crate::data::covariate::Covariate;
use crate::data::residuals::are_clusters;
use crate::numeric::map_jobs;
use crate::numeric::sparse::Monitor;

/// A table whose rows can be read again and again.
pub trait Source: Send + Sync + RefUnwindSafe {
    /// The [tallies](Pass::tally) of all its blocks, [merged](Pass::merge) in order. It should end
    /// with any error once it is no longer to `go_on`.
    ///
    /// # Errors
    /// Those of the pass, or [`Error::Unreadable`].
    fn tally(&self, pass: &Pass, go_on: &(dyn Fn() -> bool + Sync)) -> Result<Tally, Error>;
}

/// What data know of rows that they do not hold.
#[derive(Clone, Debug)]
pub(crate) enum Tall {
    /// Only their sums.
    Summed(Arc<Moments>),
    Streamed(Stream),
}

impl Tall {
    pub(crate) fn moments(&self) -> &Moments {
        match self {
            Self::Summed(moments) => moments,
            Self::Streamed(stream) => stream.moments(),
        }
    }
}

/// The rows of a source after some steps, and a survey of them.
#[derive(Clone)]
pub(crate) struct Stream {
    source: Arc<dyn Source>,
    /// The pass that made the survey.
    pass: Arc<Pass>,
    survey: Arc<Tally>,
    /// The survey before any step.
    original: Arc<Tally>,
}

impl fmt::Debug for Stream {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Stream({} rows)", self.survey.rows)
    }
}

impl Stream {
    /// `first` is the tally of the [first pass](Pass::first) with this `layout`.
    pub(crate) fn new(source: Arc<dyn Source>, layout: Layout, mut first: Tally) -> Self {
        first.sample.shrink();
        let survey = Arc::new(first);
        Self {
            source,
            pass: Arc::new(Pass::first(layout)),
            original: Arc::clone(&survey),
            survey,
        }
    }

    /// The rows before any step.
    pub(crate) fn original(&self) -> Self {
        Self {
            pass: Arc::new(Pass::first(self.layout().clone())),
            survey: Arc::clone(&self.original),
            ..self.clone()
        }
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.pass.layout
    }

    pub(crate) fn moments(&self) -> &Moments {
        &self.survey.moments[0]
    }

    /// Of the rows before any step.
    pub(crate) fn census(&self) -> &Census {
        &self.original.census
    }

    /// Those of each categorical covariate, before any step.
    pub(crate) fn levels(&self) -> &[Levels] {
        &self.original.levels
    }

    pub(crate) fn sample(&self) -> &Sample {
        &self.survey.sample
    }

    /// The variables in the sample.
    pub(crate) fn sampled_values(&self) -> Mat<f64> {
        self.sample().values(self.layout().variables.len())
    }

    /// The columns beside them that have one of these `roles`.
    pub(crate) fn sampled_beside(&self, roles: &[Role]) -> Vec<Covariate> {
        let layout = self.layout();
        let mut found = Vec::new();
        for (column, place) in layout.beside.iter().zip(layout.variables.len()..) {
            let values = self.sample().column(place).iter().copied();
            let label = |value: f64| (!value.is_nan()).then(|| super::block::level(value));
            match column.role {
                role if !roles.contains(&role) => {}
                Role::Number => found.push(Covariate::numeric(&column.name, values)),
                _ => found.push(Covariate::categorical(&column.name, values.map(label))),
            }
        }
        found
    }

    /// Whether the sample has every row that was read.
    pub(crate) fn is_all_sampled(&self) -> bool {
        self.sample().positions.len() == self.survey.rows
    }

    /// Each variable's correlation between consecutive rows.
    pub(crate) fn autocorrelations(&self) -> Vec<f64> {
        let differences = self.survey.differences.iter().enumerate();
        let variance = |j: usize| self.moments().central(j).1[0];
        differences
            .map(|(j, own)| own.autocorrelation(variance(j)))
            .collect()
    }

    /// Reads the rows, and adds up what is `wanted` of them after some further `steps`.
    fn read(
        &self,
        steps: &[Step],
        draw: Draw,
        wanted: Wanted,
        run: &Run<'_>,
    ) -> Result<(Pass, Tally), Error> {
        let pass = Pass {
            layout: self.layout().clone(),
            steps: [&self.pass.steps, steps].concat(),
            draw,
            wanted,
        };
        let tally = self.source.tally(&pass, &|| run.should_continue(None))?;
        if tally.rows != self.original.rows {
            return Err(Error::Unreadable(
                "the table changed while it was being read".into(),
            ));
        }
        Ok((pass, tally))
    }

    /// The rows after some further `steps`, with a sample that is drawn in this way.
    pub(crate) fn surveyed(
        &self,
        steps: &[Step],
        draw: Draw,
        run: &Run<'_>,
    ) -> Result<Self, Error> {
        let (pass, mut survey) = self.read(steps, draw, Wanted::Survey, run)?;
        survey.sample.shrink();
        Ok(Self {
            pass: Arc::new(pass),
            survey: Arc::new(survey),
            ..self.clone()
        })
    }

    /// The rows after some further `steps`, with a sample of single rows.
    pub(crate) fn then(&self, steps: &[Step], run: &Run<'_>) -> Result<Self, Error> {
        let draw = if self.has_copies() {
            Draw::Rows
        } else {
            Draw::Values
        };
        self.surveyed(steps, draw, run)
    }

    /// The same rows, with a sample that is like them even if many are copies.
    pub(crate) fn fairly_sampled(&self, run: &Run<'_>) -> Result<Self, Error> {
        if self.pass.draw == Draw::Values && self.has_copies() {
            self.then(&[], run)
        } else {
            Ok(self.clone())
        }
    }

    fn has_copies(&self) -> bool {
        self.original.sample.has_copies(self.original.rows)
    }

    /// The normal scores of these `variables`.
    pub(crate) fn ladders(&self, variables: &[usize], run: &Run<'_>) -> Result<Vec<Ladder>, Error> {
        if variables.is_empty() {
            return Ok(Vec::new());
        }
        let rows = self.moments().samples();
        let columns = map_jobs(variables.len(), run.par, &|at| {
            (
                variables[at],
                Ladder::cuts(self.sample().column(variables[at]), rows),
            )
        });
        let (_, tally) = self.read(&[], self.pass.draw, Wanted::Counts(columns.clone()), run)?;
        let counted = columns.into_iter().zip(tally.counts);
        Ok(counted
            .map(|((_, cuts), counts)| Ladder::new(cuts, counts))
            .collect())
    }

    /// The moments of each of so many folds. Where a covariate's levels are many, as persons are,
    /// each lies in one fold.
    pub(crate) fn folds(
        &self,
        count: usize,
        seed: u64,
        run: &Run<'_>,
    ) -> Result<Vec<Moments>, Error> {
        let categories = self
            .layout()
            .having(Role::Category)
            .into_iter()
            .zip(self.levels());
        let finest = categories.max_by_key(|(_, levels)| levels.0.len());
        let by = finest.filter(|(_, levels)| {
            let levels = levels.0.len();
            // With fewer, a fold could be left empty.
            are_clusters(levels, self.survey.rows) && levels >= 20 * count
        });
        let wanted = Wanted::Folds {
            count,
            seed,
            by: by.map(|(place, _)| place),
        };
        Ok(self.read(&[], self.pass.draw, wanted, run)?.1.moments)
    }

    /// The design of the covariates and of these terms in `time`, for the rows after some further
    /// `steps`, none of which takes residuals.
    pub(crate) fn design(&self, steps: &[Step], time: Time) -> Result<Design, Error> {
        let layout = self.layout();
        let mut sample = self
            .sample()
            .values(layout.variables.len() + layout.beside.len());
        for step in steps {
            step.change(&mut sample);
        }
        // The median is exact for a constant, which must have no variance at all.
        let median = |j: usize| {
            let mut known = sample.col_as_slice(j).to_vec();
            known.retain(|value| !value.is_nan());
            let middle = known.len() / 2;
            match known.is_empty() {
                true => 0.0,
                false => *known.select_nth_unstable_by(middle, f64::total_cmp).1,
            }
        };
        let origins: Vec<f64> = (0..sample.ncols()).map(median).collect();
        Design::new(layout, &origins, self.levels(), time, self.survey.rows)
    }

    /// The regression on a `design` of the rows after some further `steps`.
    pub(crate) fn regress(
        &self,
        steps: &[Step],
        design: Design,
        run: &Run<'_>,
    ) -> Result<Regression, Error> {
        let wanted = Wanted::Regression(Box::new(design.clone()));
        let (_, tally) = self.read(steps, self.pass.draw, wanted, run)?;
        Regression::new(design, &tally.moments[0], &tally.levels[0])
    }
}
