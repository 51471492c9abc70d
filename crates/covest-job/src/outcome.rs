//! All that a run found.

use covest::faer::Mat;
use covest::{Comparison, Estimate, Graph, Joint, PathPoint, Scalar, Stability, Status};
use serde::{Deserialize, Serialize};

use crate::messages::Messages;
use crate::request::Request;

/// Above this many variables, a front end gives no dense matrix unless it is asked to.
const MAX_DENSE: usize = 5_000;

/// What a [`Job`](crate::Job) found.
pub struct Outcome<T: Scalar = f64> {
    /// What was asked.
    pub request: Request,
    /// The names of the variables.
    pub names: Vec<String>,
    pub(crate) is_weighted: bool,
    /// Whether any edges were forced or forbidden.
    pub(crate) has_known: bool,
    /// The covariates.
    pub(crate) adjusted: Vec<Adjusted>,
    /// One estimate for each group, or only one.
    pub estimates: Vec<Estimate<T>>,
    /// The number of samples behind each estimate.
    pub(crate) samples: Vec<Option<usize>>,
    /// The correlations that each estimate was fitted to, where they were prepared and are stored.
    pub(crate) correlations: Vec<Option<Mat<T>>>,
    /// The tests of the edges, if they were chosen by tests.
    pub(crate) graph: Option<Graph>,
    pub(crate) groups: Option<Groups>,
    /// The tests of the groups' differences, if they were compared.
    pub(crate) comparison: Option<Comparison>,
    /// The column whose persons were matched between the groups.
    pub(crate) paired: Option<String>,
    /// Whether the shrinkage of the chosen penalties was taken out again.
    pub(crate) is_refit: bool,
    /// The settings that were tried.
    pub(crate) path: Vec<PathPoint>,
    /// The position in `path` of the setting that was chosen.
    pub(crate) chosen: Option<usize>,
    /// Whether that setting is at an end of the grid.
    pub(crate) is_on_edge: bool,
    /// If there was a bootstrap, its result for each estimate.
    pub(crate) stabilities: Vec<Stability>,
    /// The log-likelihood of all the samples, if it was wanted and there is one.
    pub log_likelihood: Option<f64>,
    /// How the whole run ended, with its search and its bootstrap.
    pub status: Status,
    pub(crate) solve_seconds: f64,
    /// What the user should know.
    pub messages: Messages,
}

/// How a covariate was taken. It is saved as it stands.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Adjusted {
    pub(crate) name: String,
    /// `None` for a number.
    pub(crate) levels: Option<usize>,
}

impl Adjusted {
    pub(crate) fn of(covariate: &covest_table::Covariate) -> Self {
        Self {
            name: covariate.name.clone(),
            levels: covariate.level_count(),
        }
    }
}

/// What a model of groups adds. It is saved as it stands.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Groups {
    pub(crate) names: Vec<String>,
    /// 0 in a comparison.
    pub(crate) share: f64,
    /// The pairs whose partial correlations differ: in a joint fit the widest range first, and in a
    /// comparison the surest.
    pub(crate) differences: Vec<Difference>,
    /// Whether those are only the ones beyond chance. The second release kept all.
    #[serde(default)]
    pub(crate) are_beyond_chance: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Difference {
    pub(crate) source: usize,
    pub(crate) target: usize,
    pub(crate) range: f64,
    pub(crate) partial_correlations: Vec<f64>,
}

impl Groups {
    /// What to call a group. A number alone would not be taken for a name.
    pub(crate) fn title(&self, group: usize) -> String {
        let name = &self.names[group];
        if name.parse::<f64>().is_ok_and(f64::is_finite) {
            format!("Group {name}")
        } else {
            name.clone()
        }
    }

    /// For a `joint` fit with these `changes`.
    pub(crate) fn of_joint(
        joint: &Joint,
        changes: Vec<covest::Difference>,
        names: Vec<String>,
    ) -> Self {
        let differences = changes.into_iter().map(|pair| Difference {
            source: pair.source,
            target: pair.target,
            range: pair.range(),
            partial_correlations: pair.partial_correlations,
        });
        Self {
            names,
            share: joint.share(),
            differences: differences.collect(),
            are_beyond_chance: true,
        }
    }

    pub(crate) fn of_comparison(comparison: &Comparison, names: Vec<String>) -> Self {
        let differences = comparison.differences().iter().map(|pair| Difference {
            source: pair.source,
            target: pair.target,
            range: pair.difference.abs(),
            partial_correlations: pair.partial_correlations.clone(),
        });
        Self {
            names,
            share: 0.0,
            differences: differences.collect(),
            are_beyond_chance: true,
        }
    }
}

impl<T: Scalar> Outcome<T> {
    pub(crate) fn new(
        request: Request,
        names: Vec<String>,
        estimates: Vec<Estimate<T>>,
        status: Status,
    ) -> Self {
        Self {
            request,
            names,
            is_weighted: false,
            has_known: false,
            adjusted: Vec::new(),
            estimates,
            samples: Vec::new(),
            correlations: Vec::new(),
            graph: None,
            groups: None,
            comparison: None,
            paired: None,
            is_refit: false,
            path: Vec::new(),
            chosen: None,
            is_on_edge: false,
            stabilities: Vec::new(),
            log_likelihood: None,
            status,
            solve_seconds: 0.0,
            messages: Messages::default(),
        }
    }

    /// `chosen` must refer to one of the points of `path`.
    pub(crate) fn set_path(&mut self, path: &[PathPoint], chosen: Option<&PathPoint>) {
        self.path = path.to_vec();
        self.chosen =
            chosen.and_then(|chosen| path.iter().position(|point| std::ptr::eq(point, chosen)));
    }

    /// Whether any setting was tried.
    pub fn has_path(&self) -> bool {
        !self.path.is_empty()
    }

    /// Whether the variables are few enough for dense matrices.
    pub fn is_dense(&self) -> bool {
        self.names.len() <= MAX_DENSE
    }

    /// Whether every group has its [`correlation`](Self::correlation).
    pub fn has_correlations(&self) -> bool {
        match &self.graph {
            Some(graph) => graph.correlation().is_some(),
            None => !self.correlations.is_empty() && self.correlations.iter().all(Option::is_some),
        }
    }

    /// The correlations that a group's estimate was fitted to, where they were prepared and are
    /// stored. They are not saved.
    pub fn correlation(&self, group: usize) -> Option<Mat<T>> {
        let Some(graph) = &self.graph else {
            return self.correlations.get(group)?.clone();
        };
        let real = graph.correlation()?;
        Some(Mat::from_fn(real.nrows(), real.ncols(), |i, j| {
            T::from(real[(i, j)])
        }))
    }
}
