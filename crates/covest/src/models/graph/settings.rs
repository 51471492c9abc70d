//! What a search for the graph is asked to do.

use crate::control::{Error, Options, nonnegative, require};
use crate::data::{Correlation, Data, Preparation};
use crate::engine::{Noise, pairs_within};

/// Finds which variables depend on each other directly, with a stated share of false edges.
///
/// It selects the edges by tests, and then fits the likelihood on that graph with no shrinkage. The
/// result does not depend on the variables' units or order, or on the threads.
///
/// ```
/// use covest::{Data, GraphSearch, faer::Mat};
///
/// let wave = |i: usize, j: usize| ((i * i * (j + 3)) as f64).sin();
/// let samples = Mat::from_fn(200, 4, |i, j| wave(i, j) + if j == 1 { wave(i, 0) } else { 0.0 });
/// let graph = GraphSearch::new().fdr(0.05)?.fit(&Data::from_samples(samples.as_ref())?)?;
/// assert_eq!((graph.edges()[0].source, graph.edges()[0].target), (0, 1));
/// # Ok::<(), covest::Error>(())
/// ```
///
/// | Setting | Default |
/// |---|---|
/// | [`fdr`](Self::fdr) | 0.1 |
/// | [`min_strength`](Self::min_strength) | 0 |
/// | [`robust`](Self::robust) | yes |
/// | [`noise_sd`](Self::noise_sd), [`auto_noise`](Self::auto_noise) | no noise |
/// | [`force`](Self::force), [`forbid`](Self::forbid) | every pair is tested |
/// | [`time_series`](Self::time_series), [`lags`](Self::lags) | the rows are independent |
/// | [`factors`](Self::factors), [`auto_factors`](Self::auto_factors) | no hidden factor |
/// | [`counts`](Self::counts) | the samples are measurements |
///
/// The rate is measured in simulations, not proved. It assumes that the rows are independent, and
/// have no common cause but for those settings and the [covariates](crate::Data::adjusted_for). A
/// search [warns](crate::Graph::diagnostics) where the data say otherwise.
#[derive(Clone, Debug)]
pub struct GraphSearch {
    pub(crate) fdr: f64,
    pub(super) min_strength: f64,
    pub(crate) robust: bool,
    pub(crate) noise: Noise,
    pub(crate) auto_noise: bool,
    pub(crate) equal_noise: bool,
    pub(crate) forced: Vec<(usize, usize)>,
    pub(crate) forbidden: Vec<(usize, usize)>,
    pub(super) time_series: bool,
    pub(super) lags: usize,
    pub(super) factors: Factors,
    pub(super) counts: bool,
    pub(crate) options: Options,
}

/// How many hidden factors to take out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Factors {
    Given(usize),
    Auto,
}

impl Default for GraphSearch {
    fn default() -> Self {
        Self {
            fdr: Self::DEFAULT_FDR,
            min_strength: 0.0,
            robust: true,
            noise: Noise::Equal(0.0),
            auto_noise: false,
            equal_noise: false,
            forced: Vec::new(),
            forbidden: Vec::new(),
            time_series: false,
            lags: 0,
            factors: Factors::Given(0),
            counts: false,
            options: Options::new(),
        }
    }
}

impl GraphSearch {
    /// The default of [`fdr`](Self::fdr).
    pub const DEFAULT_FDR: f64 = 0.1;
    /// Fewer samples cannot test an edge.
    pub(crate) const MIN_SAMPLES: usize = 4;

    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the false discovery rate: the most that the expected share of false edges may be.
    ///
    /// # Errors
    /// Unless it is between 0 and 1.
    pub fn fdr(self, fdr: f64) -> Result<Self, Error> {
        Ok(Self {
            fdr: require("fdr", fdr, fdr > 0.0 && fdr < 1.0, "between 0 and 1")?,
            ..self
        })
    }

    /// Keeps only the edges whose partial correlation is shown to exceed `min_strength` in size.
    /// The rate is then that of edges which are no stronger. With millions of rows nearly every
    /// pair is significant, and this says which ones matter.
    ///
    /// The [edges](crate::Graph::edges) have the partial correlations that were tested, which allow
    /// for the weaker links too. The estimate is fitted on the kept edges alone.
    ///
    /// # Errors
    /// Unless it is at least 0 and below 1.
    pub fn min_strength(self, min_strength: f64) -> Result<Self, Error> {
        let is_valid = (0.0..1.0).contains(&min_strength);
        Ok(Self {
            min_strength: require(
                "min_strength",
                min_strength,
                is_valid,
                "at least 0 and below 1",
            )?,
            ..self
        })
    }

    /// Whether to cope with skew, outliers, heavy tails and coarse values, where the samples show
    /// them.
    ///
    /// Ordinal and floored columns get polychoric correlations. Another column that is not normal
    /// is replaced by the normal scores of its ranks or, under a noise in the data's units, has its
    /// outliers clipped. A cell of such a column that the rest of its row contradicts is
    /// winsorised. Rows are weighted as under a multivariate t law. Gaussian samples are left as
    /// they are, and so are a covariance matrix and rank correlations. The result [says what was
    /// done](crate::Graph::transformations).
    #[must_use]
    pub fn robust(self, robust: bool) -> Self {
        Self { robust, ..self }
    }

    /// Sets one standard deviation of noise for all variables, in the data's units.
    ///
    /// # Errors
    /// Unless it is finite and at least 0.
    pub fn noise_sd(self, noise_sd: f64) -> Result<Self, Error> {
        Ok(Self {
            noise: Noise::Equal(nonnegative("noise_sd", noise_sd)?),
            ..self
        })
    }

    /// Sets a standard deviation of noise for each variable, in the data's units.
    ///
    /// # Errors
    /// Unless each is finite and at least 0.
    pub fn noise_sd_each(self, noise_sd: &[f64]) -> Result<Self, Error> {
        Ok(Self {
            noise: Noise::each(noise_sd)?,
            ..self
        })
    }

    /// Whether to [learn the noise](crate::Graph::noise) with the graph, in place of any that was
    /// set. It is one share of every variable's variance.
    #[must_use]
    pub fn auto_noise(self, auto_noise: bool) -> Self {
        Self { auto_noise, ..self }
    }

    /// Whether learnt noise is one level in the data's units, as from one instrument, and not one
    /// share.
    #[must_use]
    pub fn equal_noise(self, equal_noise: bool) -> Self {
        Self {
            equal_noise,
            ..self
        }
    }

    /// Makes these pairs of columns edges, without a test.
    #[must_use]
    pub fn force(mut self, pairs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        self.forced.extend(pairs);
        self
    }

    /// Keeps these pairs of columns from being edges.
    #[must_use]
    pub fn forbid(mut self, pairs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        self.forbidden.extend(pairs);
        self
    }

    /// Whether the rows are in time order, at equal steps. The graph is then that of the
    /// *innovations*: what neither a trend nor the earlier rows predict. That copes with random
    /// walks and with smoothing, and changes nothing if the rows are independent.
    ///
    /// A categorical [covariate](crate::Data::adjusted_for) whose levels are persons or sessions
    /// cuts the rows into series, between which no lag crosses. A row of gaps is a missed step.
    #[must_use]
    pub fn time_series(self, time_series: bool) -> Self {
        Self {
            time_series,
            ..self
        }
    }

    /// Also finds the [directed edges](crate::Graph::lagged_edges) from each variable's last `lags`
    /// values, at the same rate. From 1, it implies a [time series](Self::time_series).
    ///
    /// # Errors
    /// If `lags` is over 24.
    pub fn lags(self, lags: usize) -> Result<Self, Error> {
        require("lags", lags as f64, lags <= 24, "at most 24")?;
        Ok(Self { lags, ..self })
    }

    /// Finds the graph that is left once so many hidden factors are taken out. The estimate's
    /// precision matrix is then the sparse part, and it has [loadings](crate::Estimate::loadings).
    /// Too many factors cost a little power, and too few leave many false edges.
    #[must_use]
    pub fn factors(self, count: usize) -> Self {
        Self {
            factors: Factors::Given(count),
            ..self
        }
    }

    /// The same, with the [number](crate::Estimate::rank) chosen from the data. It may be 0.
    #[must_use]
    pub fn auto_factors(self) -> Self {
        Self {
            factors: Factors::Auto,
            ..self
        }
    }

    /// Whether the samples are sequencing counts, each row with a library size of its own. The
    /// graph and the estimate are then those of the log abundances, with the counts' Poisson error
    /// as known noise. Any other noise is on that scale too.
    #[must_use]
    pub fn counts(self, counts: bool) -> Self {
        Self { counts, ..self }
    }

    pub(crate) fn is_serial(&self) -> bool {
        self.time_series || self.lags > 0
    }

    pub(super) fn has_factors(&self) -> bool {
        self.factors != Factors::Given(0)
    }

    /// Whether the correlations of residuals of `data` may be formed anew, as each column needs.
    pub(super) fn is_robust_on(&self, data: &Data) -> bool {
        let unadjusted = data.unadjusted().map(|&(_, how)| how);
        match unadjusted.or(data.preparation()).map(|how| how.correlation) {
            Some(Correlation::Pearson) => self.robust,
            Some(Correlation::Polychoric) => true,
            Some(Correlation::Spearman | Correlation::Kendall) | None => false,
        }
    }

    /// Whether anything but Pearson's correlation may be used on `data`.
    pub(super) fn uses_ranks_on(&self, data: &Data) -> bool {
        let is_pearson = |(_, how): &(_, Preparation)| how.correlation == Correlation::Pearson;
        self.robust || !data.unadjusted().is_some_and(is_pearson)
    }

    /// Whether there is noise whose level is in the data's units.
    pub(super) fn has_noise_in_units(&self) -> bool {
        if self.counts {
            return true;
        }
        if self.auto_noise {
            return self.equal_noise;
        }
        match &self.noise {
            Noise::Equal(sd) => *sd > 0.0,
            Noise::Each(sd) => sd.iter().any(|&sd| sd > 0.0),
        }
    }

    /// The search among the `kept` variables alone, which are in increasing order.
    pub(crate) fn restricted(&self, kept: &[usize]) -> Self {
        Self {
            noise: self.noise.restricted(kept),
            forced: pairs_within(&self.forced, kept),
            forbidden: pairs_within(&self.forbidden, kept),
            ..self.clone()
        }
    }

    /// Sets the fit's tolerance and the limits. There is only one solver.
    #[must_use]
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }
}
