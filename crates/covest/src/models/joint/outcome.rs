//! What a joint fit found.

use std::collections::BTreeMap;

use faer::Mat;

use crate::control::{Diagnostic, Error, Status, Stop, same_size};
use crate::data::{Data, unit};
use crate::engine::{Estimate, PathPoint};
use crate::models::graph::beyond_chance;
use crate::numeric::{current_threads, rescaled, sort_by_number};

/// The outcome of a [`JointModel`](crate::JointModel).
#[derive(Clone, Debug)]
pub struct Joint {
    pub(crate) estimates: Vec<Estimate>,
    pub(crate) share: f64,
    pub(crate) path: Vec<PathPoint>,
    pub(crate) is_refit: bool,
    pub(crate) interruption: Option<Stop>,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

/// A pair of variables whose entry is not the same in all groups.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Difference {
    /// The smaller of its two columns.
    pub source: usize,
    /// The larger.
    pub target: usize,
    /// One for each group, and 0 where the pair is no edge.
    pub partial_correlations: Vec<f64>,
}

/// A pair of variables in one group. Both numbers are 0 where it is no edge.
#[derive(Clone, Copy, Default)]
pub(crate) struct Entry {
    /// That of the precision matrix.
    pub(crate) value: f64,
    partial_correlation: f64,
}

impl Difference {
    /// The largest partial correlation less the smallest.
    pub fn range(&self) -> f64 {
        let values = || self.partial_correlations.iter().copied();
        values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
    }
}

impl Joint {
    /// A penalised fit, before any search is recorded.
    pub(super) fn new(estimates: Vec<Estimate>, share: f64) -> Self {
        Self {
            estimates,
            share,
            path: Vec::new(),
            is_refit: false,
            interruption: None,
            diagnostics: Vec::new(),
        }
    }

    /// One for each group. The `ℓ₁` penalty, the objective and the certificate of each are those of
    /// the whole.
    pub fn estimates(&self) -> &[Estimate] {
        &self.estimates
    }

    /// Whether those are [the fits without shrinkage](crate::JointModel::refit).
    pub fn is_refit(&self) -> bool {
        self.is_refit
    }

    /// The penalty that drew the groups together.
    pub fn share(&self) -> f64 {
        self.share
    }

    /// The pairs that differ between groups, the widest [range](Difference::range) first. They
    /// describe the estimates, and are no test: under
    /// [`Coupling::Group`](splitting::Coupling::Group) every edge differs a little. See
    /// [`changes`](Self::changes).
    pub fn differences(&self) -> Vec<Difference> {
        let mut differences = Vec::new();
        for ((source, target), entries) in self.entries() {
            if entries.iter().any(|entry| entry.value != entries[0].value) {
                let partial_correlations = entries
                    .iter()
                    .map(|entry| entry.partial_correlation)
                    .collect();
                differences.push(Difference {
                    source,
                    target,
                    partial_correlations,
                });
            }
        }
        sort_by_number(&mut differences, |pair| -pair.range());
        differences
    }

    /// Those of the [`differences`](Self::differences) that are larger than sampling error would
    /// explain in these `groups`, which must be the ones that were fitted.
    ///
    /// Each pair's partial correlation is compared between the groups' samples, so that neither
    /// shrinkage nor a group's size can make a change. It is a quick screen with no stated rate;
    /// [`GraphComparison`](crate::GraphComparison) is the test.
    ///
    /// # Errors
    /// If the groups lack their samples, or their number or their variables are not those of the
    /// fit.
    pub fn changes(&self, groups: &[Data]) -> Result<Vec<Difference>, Error> {
        same_size(
            "one group for each estimate",
            self.estimates.len(),
            groups.len(),
        )?;
        let n = self.estimates[0].mean().len();
        for group in groups {
            same_size("as many variables as in the fit", n, group.variables())?;
        }
        let differences = self.differences();
        if differences.is_empty() {
            return Ok(differences);
        }

        // The mean of the precision matrices, each on the scale of its group's correlations.
        let total: f64 = groups.iter().map(Data::effective_samples).sum();
        let mut pooled = Mat::zeros(n, n);
        for (estimate, group) in self.estimates.iter().zip(groups) {
            let precision = rescaled(&estimate.dense_precision()?, |i| unit(group.sd[i]));
            pooled += precision * (group.effective_samples() / total);
        }
        let pairs: Vec<_> = differences
            .iter()
            .map(|pair| (pair.source, pair.target))
            .collect();
        let verdicts = beyond_chance(groups, &pooled, &pairs, current_threads())?;
        let screened = differences.into_iter().zip(verdicts);
        Ok(screened
            .filter_map(|(pair, is_change)| is_change.then_some(pair))
            .collect())
    }

    /// Each group's entry, for the pairs that are an edge in any.
    pub(crate) fn entries(&self) -> BTreeMap<(usize, usize), Vec<Entry>> {
        let mut pairs = BTreeMap::new();
        for (group, estimate) in self.estimates.iter().enumerate() {
            for edge in estimate.edges() {
                let entries = pairs
                    .entry((edge.source, edge.target))
                    .or_insert_with(|| vec![Entry::default(); self.estimates.len()]);
                entries[group] = Entry {
                    value: edge.value,
                    partial_correlation: edge.weight,
                };
            }
        }
        pairs
    }

    /// Every setting that was scored, in the order of the search. Its edges are those of any group.
    pub fn path(&self) -> &[PathPoint] {
        &self.path
    }

    /// The chosen setting, unless both penalties were given.
    pub fn chosen(&self) -> Option<&PathPoint> {
        self.path
            .iter()
            .find(|point| (point.l1, point.share) == (self.estimates[0].l1(), Some(self.share)))
    }

    /// The estimates' status, unless the search for the penalties was cut short.
    pub fn status(&self) -> Status {
        self.interruption
            .map_or(self.estimates[0].status(), Status::from)
    }

    /// What the user should know about the data and the result. They are not saved.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}
