//! Rows that are in memory: transformed, standardised and weighted.

use faer::{Mat, Par};

use super::columns::{self, Decisions};
use super::notice::Suspects;
use super::sample::Prepared;
use super::sampling::skewnesses;
use super::tails::Tails;
use super::treatment::{Treated, Treatment};
use crate::control::{Budget, Error};
use crate::data::latent_scale::Expansion;
use crate::data::{
    Correlation, Data, Preparation, Residuals, is_ordinal, normalize, overlaps, standardize,
};
use crate::models::graph::settings::GraphSearch;
use crate::numeric::map_jobs;

/// The samples, with their columns in the order of the search.
pub(in crate::models::graph) struct Rows<'a> {
    samples: &'a Mat<f64>,
    /// Transformed, standardised and weighted. NaN marks a gap.
    pub(in crate::models::graph) values: Mat<f64>,
    treatment: Treatment<'a>,
}

/// The samples of some data in their own order, once each column has what it needs.
pub(super) struct Transformed<'a> {
    pub(super) data: &'a Data,
    pub(super) samples: &'a Mat<f64>,
    pub(super) values: Mat<f64>,
    pub(super) decisions: Decisions,
    preparation: Preparation,
    is_robust: bool,
}

impl<'a> Transformed<'a> {
    /// Gives `None` if the data are only a matrix.
    pub(super) fn new(data: &'a Data, settings: &GraphSearch, par: Par) -> Option<Self> {
        let (samples, preparation) = data.source.as_ref()?;
        let residuals = data.context.residuals.as_deref();
        let settings = &settings.clone().robust(match residuals {
            Some(_) => settings.is_robust_on(data),
            None => settings.robust,
        });
        let coarse = residuals.map(Residuals::coarse);
        let (values, decisions) =
            columns::transform(samples, preparation.correlation, settings, coarse, par);
        Some(Self {
            data,
            samples,
            values,
            decisions,
            preparation: *preparation,
            is_robust: settings.robust,
        })
    }
}

impl<'a> Rows<'a> {
    /// Standardises the columns, and puts them in this `order`.
    pub(super) fn new(transformed: Transformed<'a>, order: &'a [usize], par: Par) -> Self {
        let Transformed {
            data,
            samples,
            values: unordered,
            decisions,
            preparation,
            is_robust,
        } = transformed;
        let (count, n) = samples.shape();
        let mut values = Mat::from_fn(count, n, |row, at| unordered[(row, order[at])]);
        drop(unordered);

        let expansion = |at: usize| match decisions.coarse.binary_search(&order[at]) {
            Ok(_) => Expansion::coarse(values.col_as_slice(at)),
            Err(_) => Expansion::continuous(),
        };
        let expansions = (!decisions.coarse.is_empty()).then(|| match &data.context.residuals {
            Some(residuals) => residuals.expansions_of(order),
            None => map_jobs(n, par, &expansion),
        });

        let center = !preparation.assume_centered;
        let equal_weights = vec![1.0; count];
        let mut sd = data.sd.clone();
        for (at, &column) in order.iter().enumerate() {
            let spread = standardize(values.col_as_slice_mut(at), &equal_weights, center);
            if decisions.clipped.binary_search(&column).is_ok() {
                sd[column] = spread;
            }
        }

        // Polychoric correlations suit ordinal and normal columns, and stand if there is no other.
        let is_robust = match preparation.correlation {
            Correlation::Pearson => is_robust,
            Correlation::Spearman | Correlation::Kendall => false,
            Correlation::Polychoric => (decisions.not_normal.iter().chain(&decisions.coarse))
                .any(|&j| !is_ordinal(samples.col_as_slice(j))),
        };
        let treatment = Treatment {
            data,
            order,
            preparation,
            decisions,
            is_robust,
            expansions,
            tails: None,
            sd,
            par,
        };
        Self {
            samples,
            values,
            treatment,
        }
    }

    /// The column at this place, before it was transformed.
    pub(in crate::models::graph) fn samples_at(&self, place: usize) -> &[f64] {
        self.samples.col_as_slice(self.treatment.order[place])
    }

    /// For each place, if any column is coarse.
    pub(in crate::models::graph) fn expansions(&self) -> Option<&[Expansion]> {
        self.treatment.expansions.as_deref()
    }

    /// The places of the columns that are not coarse. Only those can show the rows' tails: a floor
    /// would pass for some.
    pub(super) fn continuous(&self) -> Vec<usize> {
        self.places(|column| !self.treatment.decisions.is_coarse(column))
    }

    fn places(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<usize> {
        let order = self.treatment.order;
        (0..order.len())
            .filter(|&at| is_wanted(order[at]))
            .collect()
    }

    /// Records that the rows have these `tails`, and weights them if the search is robust.
    pub(super) fn weight(&mut self, tails: Option<Tails>) {
        self.treatment.tails = tails;
        let Some(tails) = self.treatment.weighting() else {
            return;
        };
        for at in 0..self.values.ncols() {
            let column = self.values.col_as_slice_mut(at);
            standardize(
                column,
                &tails.weights,
                !self.treatment.preparation.assume_centered,
            );
            for (value, weight) in column.iter_mut().zip(&tails.weights) {
                *value *= weight.sqrt();
            }
        }
    }

    /// The places of the columns whose outlying cells are to be winsorised. That needs the whole
    /// matrix of correlations.
    pub(super) fn to_winsorize(&self) -> Vec<usize> {
        let is_stored = self.treatment.data.correlation.stored().is_some();
        self.places(|column| is_stored && self.treatment.may_have_outliers(column))
    }

    /// Records that a cell was winsorised at each of these `places`.
    pub(super) fn add_clipped(&mut self, places: &[usize]) {
        let columns = places.iter().map(|&at| self.treatment.order[at]);
        self.treatment.decisions.add_clipped(columns);
    }

    pub(in crate::models::graph) fn into_prepared(
        self,
        settings: &GraphSearch,
        budget: &Budget,
    ) -> Result<Prepared, Error> {
        let Treatment {
            data,
            order,
            preparation,
            par,
            ..
        } = self.treatment;
        let values = &self.values;
        // Where gaps depend on the values, the mean of those that are known is not yet the mean.
        let needs_mean =
            preparation.em && data.mean_overlap.is_some() && !preparation.assume_centered;
        let held = Held {
            values,
            pearson: preparation
                .correlation(Correlation::Pearson)
                .assume_centered(!needs_mean),
            par,
        };
        let mut prepared = self.treatment.into_prepared(&held, budget)?;
        if !data.is_draw() {
            let suspects = Suspects {
                data,
                values,
                order,
                par,
            };
            prepared
                .diagnostics
                .extend(suspects.diagnostics(settings.is_serial()));
        }

        // Without an excess, the correlations are the plain products of the values.
        let sample = &mut prepared.sample;
        let is_wide = values.nrows() < values.ncols();
        if is_wide && sample.sampling.excess.is_none() && sample.correlation.stored().is_some() {
            sample.factor = Some(normalize(values.as_ref(), false)?.0);
        }
        Ok(prepared)
    }
}

/// The treated values, and how to correlate them.
struct Held<'a> {
    values: &'a Mat<f64>,
    pearson: Preparation,
    par: Par,
}

impl Treated for Held<'_> {
    fn count(&self) -> usize {
        self.values.nrows()
    }

    fn skewnesses(&self) -> Vec<f64> {
        skewnesses(self.values)
    }

    fn overlaps(&self) -> Mat<f64> {
        overlaps(self.values)
    }

    fn summary(&self, budget: &Budget) -> Result<Data, Error> {
        Data::summarize(self.values.as_ref(), self.pearson, budget, self.par)
    }
}
