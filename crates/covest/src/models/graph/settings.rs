//! What a search for the graph is asked to do.

use crate::control::{Error, Options, nonnegative, require};
use crate::engine::Noise;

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
/// | [`robust`](Self::robust) | yes |
/// | [`noise_sd`](Self::noise_sd), [`auto_noise`](Self::auto_noise) | no noise |
/// | [`force`](Self::force), [`forbid`](Self::forbid) | every pair is tested |
///
/// The rate is measured in simulations, not proved, and assumes that the rows are independent.
#[derive(Clone, Debug)]
pub struct GraphSearch {
    pub(crate) fdr: f64,
    pub(crate) robust: bool,
    pub(crate) noise: Noise,
    pub(crate) auto_noise: bool,
    pub(crate) equal_noise: bool,
    pub(crate) forced: Vec<(usize, usize)>,
    pub(crate) forbidden: Vec<(usize, usize)>,
    pub(crate) options: Options,
}

impl Default for GraphSearch {
    fn default() -> Self {
        Self {
            fdr: Self::DEFAULT_FDR,
            robust: true,
            noise: Noise::Equal(0.0),
            auto_noise: false,
            equal_noise: false,
            forced: Vec::new(),
            forbidden: Vec::new(),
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

    /// Whether there is noise whose level is in the data's units.
    pub(super) fn has_noise_in_units(&self) -> bool {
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
        let within = |pairs: &[(usize, usize)]| {
            pairs
                .iter()
                .filter_map(|(i, j)| kept.binary_search(i).ok().zip(kept.binary_search(j).ok()))
                .collect()
        };
        Self {
            noise: self.noise.restricted(kept),
            forced: within(&self.forced),
            forbidden: within(&self.forbidden),
            ..self.clone()
        }
    }

    /// Sets the fit's tolerance and the limits. There is only one solver.
    #[must_use]
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }
}
