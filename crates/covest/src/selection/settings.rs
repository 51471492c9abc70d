//! What a selection is asked to do.

use crate::control::{Error, nonnegative, require};
use crate::engine::{Criterion, DEFAULT_EBIC_GAMMA};
use crate::numeric::sort_by_number;

/// A way to choose a [`Model`](crate::Model)'s parameters.
///
/// ```
/// use covest::{Criterion, Data, Model, Selection, faer::Mat};
///
/// let samples = Mat::from_fn(60, 4, |i, j| ((i * i + i * j * j) % 7) as f64);
/// let data = Data::from_samples(samples.as_ref())?;
/// let selected = Selection::new(Criterion::Ebic).fit(&Model::precision(0.0)?, &data)?;
/// assert!(selected.estimate().converged() && selected.path().len() == 100);
/// # Ok::<(), covest::Error>(())
/// ```
///
/// | Setting | Default |
/// |---|---|
/// | [`grid_size`](Self::grid_size) | 100; but 25 for over 50 variables with resampling or a concave penalty |
/// | [`grid_ratio`](Self::grid_ratio) | 0.01 |
/// | [`whole_grid`](Self::whole_grid) | no |
/// | [`ebic_gamma`](Self::ebic_gamma) | 0.5 |
/// | [`folds`](Self::folds) | 5 |
/// | [`seed`](Self::seed) | 0 |
/// | [`auto_noise`](Self::auto_noise), [`auto_low_rank`](Self::auto_low_rank), [`auto_min_eigenvalue`](Self::auto_min_eigenvalue) | no |
/// | [`refit`](Self::refit) | yes |
#[derive(Clone, Debug, PartialEq)]
pub struct Selection {
    pub(crate) criterion: Criterion,
    pub(crate) grid: Option<Vec<f64>>,
    pub(crate) grid_size: Option<usize>,
    pub(crate) grid_ratio: f64,
    pub(crate) whole_grid: bool,
    pub(crate) ebic_gamma: f64,
    pub(crate) folds: usize,
    pub(crate) seed: u64,
    pub(crate) auto_noise: bool,
    pub(crate) auto_low_rank: bool,
    pub(crate) auto_min_eigenvalue: bool,
    pub(crate) refit: bool,
}

impl Selection {
    /// The default of [`grid_ratio`](Self::grid_ratio).
    pub const DEFAULT_GRID_RATIO: f64 = 0.01;
    /// The default of [`ebic_gamma`](Self::ebic_gamma), and of a joint model's.
    pub const DEFAULT_EBIC_GAMMA: f64 = DEFAULT_EBIC_GAMMA;
    /// The default of [`folds`](Self::folds).
    pub const DEFAULT_FOLDS: usize = 5;
    /// Chooses the `ℓ₁` penalty by `criterion`, from a log-spaced grid that starts where the graph
    /// becomes empty.
    pub fn new(criterion: Criterion) -> Self {
        Self {
            criterion,
            grid: None,
            grid_size: None,
            grid_ratio: Self::DEFAULT_GRID_RATIO,
            whole_grid: false,
            ebic_gamma: Self::DEFAULT_EBIC_GAMMA,
            folds: Self::DEFAULT_FOLDS,
            seed: 0,
            auto_noise: false,
            auto_low_rank: false,
            auto_min_eigenvalue: false,
            refit: true,
        }
    }

    /// Tries these penalties in place of the log-spaced ones. A single one fixes the penalty.
    ///
    /// # Errors
    /// Unless there is one at least, and each is finite and at least 0.
    pub fn grid(self, l1: &[f64]) -> Result<Self, Error> {
        require(
            "the grid's length",
            l1.len() as f64,
            !l1.is_empty(),
            "at least 1",
        )?;
        let mut grid = l1
            .iter()
            .map(|&l1| nonnegative("l1", l1))
            .collect::<Result<Vec<_>, _>>()?;
        sort_by_number(&mut grid, |&l1| -l1);
        grid.dedup();
        Ok(Self {
            grid: Some(grid),
            ..self
        })
    }

    /// Sets the number of penalties.
    ///
    /// # Errors
    /// Unless it is from 2 to 10,000.
    pub fn grid_size(self, grid_size: usize) -> Result<Self, Error> {
        require(
            "grid_size",
            grid_size as f64,
            (2..=10_000).contains(&grid_size),
            "from 2 to 10000",
        )?;
        Ok(Self {
            grid_size: Some(grid_size),
            ..self
        })
    }

    /// Sets the smallest penalty, as a share of the largest.
    ///
    /// # Errors
    /// Unless it is between 0 and 1.
    pub fn grid_ratio(self, grid_ratio: f64) -> Result<Self, Error> {
        require(
            "grid_ratio",
            grid_ratio,
            grid_ratio > 0.0 && grid_ratio < 1.0,
            "between 0 and 1",
        )?;
        Ok(Self { grid_ratio, ..self })
    }

    /// Whether to fit every penalty.
    ///
    /// The dense end costs the most and is rarely chosen, so by default the walk from the sparse
    /// end stops once the score has clearly passed its minimum: the penalty is under half the best
    /// so far, and the score has risen at every step while the penalty fell by a quarter. Up to 50
    /// variables, EBIC and cross-validation always fit the whole grid. Above 500 variables, EBIC
    /// also gives up once there are more edges than half the variables, and the last ones added
    /// lowered the deviance by less than half of EBIC's penalty for them, and by less than those
    /// before. StARS stops at the first unstable penalty.
    ///
    /// Above 50 variables, a covariance model that is cross-validated starts where plain
    /// thresholding scores best, and moves along the grid for as long as its own score improves.
    #[must_use]
    pub fn whole_grid(self, whole_grid: bool) -> Self {
        Self { whole_grid, ..self }
    }

    /// Sets EBIC's `γ`. At 0 it is the ordinary BIC, and a larger one gives fewer edges.
    ///
    /// # Errors
    /// Unless it is finite and at least 0.
    pub fn ebic_gamma(self, ebic_gamma: f64) -> Result<Self, Error> {
        Ok(Self {
            ebic_gamma: nonnegative("ebic_gamma", ebic_gamma)?,
            ..self
        })
    }

    /// Sets the number of folds. Centring and scaling are learnt inside each.
    ///
    /// # Errors
    /// Unless it is from 2 to 1,000.
    pub fn folds(self, folds: usize) -> Result<Self, Error> {
        require(
            "folds",
            folds as f64,
            (2..=1_000).contains(&folds),
            "from 2 to 1000",
        )?;
        Ok(Self { folds, ..self })
    }

    /// Seeds the folds and the subsamples.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Whether to choose the noise too.
    ///
    /// The noise is one share of every variable's variance or, without standardising, one level for
    /// all. A precision model chooses it by cross-validation, together with the penalty, and keeps
    /// none on a tie, which on a nearly empty graph means any gain under three standard errors; any
    /// other criterion then chooses the penalty again. A covariance model compares the median
    /// eigenvalue with that of the Marchenko-Pastur law, which suits a signal of low rank.
    #[must_use]
    pub fn auto_noise(self, auto_noise: bool) -> Self {
        Self { auto_noise, ..self }
    }

    /// Whether to choose the low-rank penalty too, by cross-validation. It stays 0 on a tie.
    ///
    /// A latent model chooses it together with the `ℓ₁` penalty, by the criterion (or by EBIC, for
    /// StARS). Its fits are costly, so unless it is given a grid it tries none: it moves either
    /// penalty, or both, for as long as the score falls.
    #[must_use]
    pub fn auto_low_rank(self, auto_low_rank: bool) -> Self {
        Self {
            auto_low_rank,
            ..self
        }
    }

    /// Whether to choose a covariance model's [floor on the eigenvalues](crate::Model::min_eigenvalue)
    /// too, by the likelihood of held-out rows. It is chosen last, and is always above 0.
    #[must_use]
    pub fn auto_min_eigenvalue(self, auto_min_eigenvalue: bool) -> Self {
        Self {
            auto_min_eigenvalue,
            ..self
        }
    }

    /// Whether a latent model whose penalties were chosen gives the maximum-likelihood fit on the
    /// chosen graph, and not the penalised minimiser. If its low-rank penalty was chosen, the factors
    /// that BIC rejects in that fit are dropped. No other model is refitted.
    #[must_use]
    pub fn refit(self, refit: bool) -> Self {
        Self { refit, ..self }
    }
}
