//! What a comparison of groups is asked to do.

use crate::control::{Error, Options, require};
use crate::models::graph::settings::GraphSearch;

/// Tests whether the graphs of two or more groups differ, and finds the edges that do, with a stated
/// share of false ones.
///
/// The groups may differ in their sizes, means, spreads and skews: only their partial correlations
/// are compared. The samples are prepared as by a [`GraphSearch`], with the same decisions for all
/// groups. The result does not depend on the threads.
///
/// ```
/// use covest::{Data, GraphComparison, faer::Mat};
///
/// // The first two variables are linked in the second group alone.
/// let wave = |i: usize, j: usize| ((i * i * (j + 3)) as f64).sin();
/// let entry = |i, j| wave(i, j) + if j == 1 && i >= 200 { wave(i, 0) } else { 0.0 };
/// let group = |first| Data::from_samples(Mat::from_fn(200, 4, |i, j| entry(first + i, j)).as_ref());
/// let comparison = GraphComparison::new().fit(&[group(0)?, group(200)?])?;
/// assert!(comparison.p_value() < Some(0.01));
/// assert_eq!((comparison.differences()[0].source, comparison.differences()[0].target), (0, 1));
/// # Ok::<(), covest::Error>(())
/// ```
///
/// | Setting | Default |
/// |---|---|
/// | [`fdr`](Self::fdr) | 0.1 |
/// | [`permutations`](Self::permutations) | 1,000 |
/// | [`seed`](Self::seed) | 0 |
/// | [`robust`](Self::robust) | yes |
/// | [`time_series`](Self::time_series) | the rows are independent |
#[derive(Clone, Debug)]
pub struct GraphComparison {
    /// Its rate is that of the differences.
    pub(super) search: GraphSearch,
    pub(super) permutations: usize,
    pub(super) seed: u64,
    pub(super) names: Vec<String>,
}

impl Default for GraphComparison {
    fn default() -> Self {
        Self {
            search: GraphSearch::new(),
            permutations: Self::DEFAULT_PERMUTATIONS,
            seed: 0,
            names: Vec::new(),
        }
    }
}

impl GraphComparison {
    /// The default of [`permutations`](Self::permutations).
    pub const DEFAULT_PERMUTATIONS: usize = 1_000;

    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the false discovery rate: the most that the expected share of false differences may be.
    ///
    /// # Errors
    /// Unless it is between 0 and 1.
    pub fn fdr(mut self, fdr: f64) -> Result<Self, Error> {
        self.search = self.search.fdr(fdr)?;
        Ok(self)
    }

    /// Sets the number of permutations. No p-value is below `1/(permutations + 1)`.
    ///
    /// # Errors
    /// Unless it is from 19 to 1,000,000.
    pub fn permutations(self, permutations: usize) -> Result<Self, Error> {
        let is_allowed = (19..=1_000_000).contains(&permutations);
        let range = "from 19 to 1000000";
        require("permutations", permutations as f64, is_allowed, range)?;
        Ok(Self {
            permutations,
            ..self
        })
    }

    /// Seeds the permutations.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// As [`GraphSearch::robust`].
    #[must_use]
    pub fn robust(mut self, robust: bool) -> Self {
        self.search = self.search.robust(robust);
        self
    }

    /// Whether each group's rows are in time order. See [`GraphSearch::time_series`].
    #[must_use]
    pub fn time_series(mut self, time_series: bool) -> Self {
        self.search = self.search.time_series(time_series);
        self
    }

    /// Names the groups, so that errors can too.
    #[must_use]
    pub fn names(self, names: Vec<String>) -> Self {
        Self { names, ..self }
    }

    /// Sets the tolerance of the groups' fits, and the limits.
    #[must_use]
    pub fn options(mut self, options: Options) -> Self {
        self.search = self.search.options(options);
        self
    }
}
