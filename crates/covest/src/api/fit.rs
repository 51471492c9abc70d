//! The calls that fit.

use super::compiled::compiled;
use super::model::Model;
use crate::control::{Budget, Error, check_group_count, same_size};
use crate::data::Data;
use crate::engine::{Estimate, Family, NoiseSearch};
use crate::models::{
    Comparison, Graph, GraphComparison, GraphSearch, Joint, JointModel, Variant, compare_groups,
    find_graph,
};
use crate::numeric::{Scalar, current_threads};
use crate::selection::{Bootstrap, Resampling, Scheme, Selected, Selection, Stability, fit_joint};

impl Model {
    /// Solves the problem for these data. Check the estimate's [`status`](Estimate::status).
    ///
    /// # Errors
    /// If the noise or the weights do not match the data's size, the problem has no minimiser, or
    /// it is too large.
    pub fn fit<T: Scalar>(&self, data: &Data<T>) -> Result<Estimate<T>, Error> {
        self.fit_from(data, None, &Budget::start(&self.options))
    }

    /// Fits one `ℓ₁` penalty after another, each starting from the last estimate. Going from large
    /// to small is fastest.
    ///
    /// The iterator is lazy, so the dense end of a list costs nothing unless it is reached. Each
    /// item is what [`fit`](Self::fit) would give, within the tolerance.
    pub fn path<T: Scalar>(
        &self,
        data: &Data<T>,
        l1: impl IntoIterator<Item = f64>,
    ) -> impl Iterator<Item = Result<Estimate<T>, Error>> {
        let budget = Budget::start(&self.options);
        let mut last = None;
        l1.into_iter().map(move |l1| {
            self.check_l1_can_vary()?;
            let estimate = self
                .clone()
                .l1(l1)?
                .fit_from(data, last.as_ref(), &budget)?;
            last = Some(estimate.clone());
            Ok(estimate)
        })
    }

    /// The least `ℓ₁` penalty that leaves no penalised edge, where a [`Selection`]'s grid starts.
    ///
    /// # Errors
    /// As for [`fit`](Self::fit).
    pub fn largest_l1<T: Scalar>(&self, data: &Data<T>) -> Result<f64, Error> {
        let budget = Budget::start(&self.options);
        let start = (compiled().largest_penalty)(&*self.family(), &self.terms, data, &budget)?;
        start
            .map(|start| start.largest)
            .ok_or(Error::Unsupported("stopped before all the data were read"))
    }

    /// For each split of `resampling`, the loss on its held-out rows at each penalty: that of
    /// [cross-validation](crate::Criterion::CrossValidation), or infinity where there is no
    /// minimiser. A variable that is constant in a split's rows to fit is left out of that split.
    ///
    /// # Errors
    /// As for [`fit`](Self::fit); also if `data` lack the samples, or a split has no rows to fit or
    /// to test on.
    pub fn held_out_losses<T: Scalar>(
        &self,
        data: &Data<T>,
        resampling: &Resampling,
        l1: &[f64],
    ) -> Result<Vec<Vec<f64>>, Error> {
        self.check_l1_can_vary()?;
        (compiled().losses)(
            resampling,
            l1,
            &*self.family(),
            &self.terms,
            data,
            &Budget::start(&self.options),
        )
    }

    fn check_l1_can_vary(&self) -> Result<(), Error> {
        match self.custom.entrywise {
            Some(_) => Err(Error::Unsupported(
                "an entrywise penalty stands in for l1, so there is no l1 to vary",
            )),
            None => Ok(()),
        }
    }

    fn family<T: Scalar>(&self) -> Box<dyn Family<T>> {
        (compiled().family)(&self.variant, &self.custom)
    }

    fn fit_from<T: Scalar>(
        &self,
        data: &Data<T>,
        warm: Option<&Estimate<T>>,
        budget: &Budget,
    ) -> Result<Estimate<T>, Error> {
        (compiled().fit)(
            &*self.family(),
            &self.terms,
            data,
            warm,
            budget,
            current_threads(),
        )
    }
}

impl Selection {
    /// Chooses the parameters, which replace those of `model`, and fits all the data with them.
    ///
    /// # Errors
    /// As for [`Model::fit`]; also if the criterion does not suit the model, or needs samples that
    /// `data` lacks, or if a penalty of your own stands in for one that is to be chosen. A grid of
    /// 0 alone keeps an entrywise penalty.
    pub fn fit<T: Scalar>(&self, model: &Model, data: &Data<T>) -> Result<Selected<T>, Error> {
        self.check(model)?;
        (compiled().select)(
            self,
            &*model.family(),
            &model.terms,
            data,
            &Budget::start(&model.options),
        )
    }

    /// Refuses to choose a parameter that the model does not have.
    fn check(&self, model: &Model) -> Result<(), Error> {
        if self.grid.as_deref() != Some(&[0.0]) {
            model.check_l1_can_vary()?;
        }
        if self.auto_low_rank && model.custom.spectral.is_some() {
            return Err(Error::Unsupported(
                "a spectral penalty stands in for low_rank, so that cannot be chosen",
            ));
        }
        if self.auto_min_eigenvalue && !matches!(model.variant, Variant::Covariance) {
            return Err(Error::Unsupported(
                "only the covariance model can choose its least eigenvalue",
            ));
        }
        if self.auto_noise
            && let NoiseSearch::Unsupported(reason) = model.family::<f64>().tuning().noise
        {
            return Err(Error::Unsupported(reason));
        }
        Ok(())
    }
}

impl GraphSearch {
    /// Finds the graph of these data, and fits it. Check the result's [`status`](Graph::status).
    ///
    /// # Errors
    /// If the number of samples is unknown or below 4, a variable is constant or all noise, a known
    /// edge is out of range or both forced and forbidden, or the problem is too large; if counts
    /// or a time series lack the samples, or counts are not counts; or if lags meet learnt noise.
    pub fn fit(&self, data: &Data) -> Result<Graph, Error> {
        find_graph(self, data, Budget::start(&self.options), current_threads())
    }
}

impl JointModel {
    /// Fits the groups together, and chooses any penalty that was not given. Check the result's
    /// [`status`](Joint::status).
    ///
    /// # Errors
    /// Unless there are 2 to 100 groups of the same variables, each with at least 2 samples and a
    /// valid covariance; if a variable is constant in a group and the diagonal is not penalised; if
    /// there is no minimiser; or if it is too large.
    pub fn fit(&self, groups: &[Data]) -> Result<Joint, Error> {
        fit_joint(self, groups, &Budget::start(&self.options))
    }
}

impl GraphComparison {
    /// Compares groups of independent rows. Check the result's [`status`](Comparison::status).
    ///
    /// # Errors
    /// Unless there are 2 to 100 groups of the same variables, each with at least 4 samples that
    /// were prepared alike; if a variable is constant in a group; or if it is too large.
    pub fn fit(&self, groups: &[Data]) -> Result<Comparison, Error> {
        compare_groups(self, groups, None, current_threads())
    }

    /// Compares groups that have rows of the same persons, as before and after a treatment.
    /// `persons` has a list for each group, with the person of each of its samples.
    ///
    /// A person may be in only some groups, or have many rows in one. A row whose person is `None`
    /// is matched with no other.
    ///
    /// # Errors
    /// As for [`fit`](Self::fit), and unless `persons` has one entry for each sample.
    pub fn fit_paired(
        &self,
        groups: &[Data],
        persons: &[Vec<Option<usize>>],
    ) -> Result<Comparison, Error> {
        compare_groups(self, groups, Some(persons), current_threads())
    }
}

impl Bootstrap {
    /// Repeats [`GraphSearch::fit`], each time on a random half of the rows. Rows drawn with
    /// replacement would be tested as independent, and give false edges. Of
    /// [time series](GraphSearch::time_series), it takes half the series if they are many, and else
    /// half of twenty stretches of time. Lagged edges are not resampled.
    ///
    /// # Errors
    /// If `data` lack the samples, or every draw fails.
    pub fn graph(self, search: &GraphSearch, data: &Data) -> Result<Stability, Error> {
        let groups = [(data, Scheme::halves(search, data)?)];
        let mut each = self.run(&groups, &search.options, &|drawn, variables, budget| {
            let search = search.restricted(variables);
            let graph = find_graph(&search, &drawn[0], budget.clone(), current_threads())?;
            Ok((vec![graph.estimate().clone()], graph.status()))
        })?;
        Ok(each.remove(0))
    }

    /// Repeats [`Selection::fit`], on rows drawn with replacement. A grid of one penalty keeps that
    /// penalty.
    ///
    /// # Errors
    /// As for [`graph`](Self::graph).
    pub fn selection(
        self,
        selection: &Selection,
        model: &Model,
        data: &Data,
    ) -> Result<Stability, Error> {
        selection.check(model)?;
        let groups = [(data, Scheme::with_replacement(data)?)];
        let mut each = self.run(&groups, &model.options, &|drawn, variables, budget| {
            let terms = model.terms.restricted(variables);
            let selected =
                (compiled().select)(selection, &*model.family(), &terms, &drawn[0], budget)?;
            Ok((vec![selected.estimate().clone()], selected.status()))
        })?;
        Ok(each.remove(0))
    }

    /// Repeats [`JointModel::fit`], on rows drawn with replacement within each group. Gives a result
    /// for each group.
    ///
    /// # Errors
    /// As for [`graph`](Self::graph), and unless there are 2 to 100 groups of the same variables.
    pub fn joint(self, model: &JointModel, groups: &[Data]) -> Result<Vec<Stability>, Error> {
        check_group_count(groups.len())?;
        let mut schemes = Vec::new();
        for group in groups {
            let what = "as many variables as in the first group";
            same_size(what, groups[0].variables(), group.variables())?;
            schemes.push((group, Scheme::with_replacement(group)?));
        }
        self.run(&schemes, &model.options, &|drawn, variables, budget| {
            let joint = fit_joint(&model.restricted(variables), drawn, budget)?;
            Ok((joint.estimates().to_vec(), joint.status()))
        })
    }
}
