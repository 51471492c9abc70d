//! From sums over the rows to [`Data`].

use std::sync::Arc;

use faer::Par;

use super::compiled::compiled;
use crate::control::{Budget, Error, Options, Run};
use crate::data::stream::{Gaps, Layout, Role, Source, Stream, Tall, Tally};
use crate::data::{Data, Moments, Preparation};
use crate::numeric::current_threads;
use crate::numeric::sparse::Monitor;

impl Data {
    /// From the sums of a table that was given block by block. The mean is estimated and removed.
    /// With gaps, the correlations may have to be [repaired](Self::repaired).
    ///
    /// Every model can be fitted to these data, but what needs the rows themselves cannot be had:
    /// folds, a bootstrap, covariates, or the transformations of a robust
    /// [`GraphSearch`](crate::GraphSearch), which warns instead if the rows are not Gaussian.
    ///
    /// # Errors
    /// If there is no row, a column's scale is beyond 1e±70, or two variables are known together in
    /// fewer than 3 rows.
    pub fn from_moments(moments: &Moments) -> Result<Self, Error> {
        Preparation::new().apply_to_moments(moments, &Options::new())
    }
}

impl Preparation {
    /// As [`Data::from_moments`], but the mean may be [known](Self::assume_centered), and a repair
    /// keeps to the limits of `options`.
    ///
    /// # Errors
    /// As there, and if this asks for EM or for other than Pearson's correlation.
    pub fn apply_to_moments(&self, moments: &Moments, options: &Options) -> Result<Data, Error> {
        let data = Data::of_tall(Tall::Summed(Arc::new(moments.clone())), *self)?;
        repaired(data, &Budget::start(options))
    }
}

/// The data of a table that is read in blocks, given the covariates of its `layout`. `first` is the
/// tally of its [first pass](crate::stream::Pass::first). The models read the `source` again
/// whenever they need to.
///
/// # Errors
/// As for [`Preparation::apply_to_moments`] and [`Data::adjusted_for`], and if a pass fails.
pub fn stream_data(
    source: Arc<dyn Source>,
    layout: Layout,
    first: Tally,
    preparation: Preparation,
    options: &Options,
) -> Result<Data, Error> {
    let preparation = preparation.pairwise(layout.gaps == Gaps::Pairwise);
    let stream = Stream::new(source, layout, first);
    if stream.is_all_sampled() {
        return held_whole(&stream, preparation, options);
    }
    let budget = Budget::start(options);
    let data = Data::of_tall(Tall::Streamed(stream.clone()), preparation)?;
    if !stream.layout().has_covariates() {
        return repaired(data, &budget);
    }
    if data.mean_overlap.is_some() {
        return Err(Error::NotStreamed("a covariate beside incomplete rows"));
    }
    data.adjust_stream(
        &stream,
        &Run::new(&budget, 0.0, data.variables(), current_threads()),
    )
}

/// Whether work under these `options` may go on, as far as their observer is concerned.
pub fn may_go_on(options: &Options) -> bool {
    Run::new(&Budget::start(options), 0.0, 0, Par::Seq).should_continue(None)
}

/// The data of a table that is so short that its sample is all of it.
fn held_whole(stream: &Stream, preparation: Preparation, options: &Options) -> Result<Data, Error> {
    let preparation = preparation.pairwise(stream.census().incomplete > 0);
    let mut data = preparation.apply_within(stream.sampled_values().as_ref(), options)?;
    if stream.layout().has_covariates() {
        data = data.adjusted_for(stream.sampled_beside(&[Role::Number, Role::Category]))?;
    }
    data.with_labels(stream.sampled_beside(&[Role::Label]))
}

fn repaired(data: Data, budget: &Budget) -> Result<Data, Error> {
    let preparation = data.preparation().unwrap_or_default();
    (compiled().repair)(data, preparation, budget, current_threads())
}
