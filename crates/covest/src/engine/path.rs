//! The record of a setting that was tried, and how it was scored.

/// The `γ` that Foygel and Drton recommend.
pub(crate) const DEFAULT_EBIC_GAMMA: f64 = 0.5;

/// How the `ℓ₁` penalty is chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Criterion {
    /// The least extended Bayesian information criterion,
    /// `N·(tr(SC) − logdet C) + E·ln N + 4γE·ln n` for `E` edges (Foygel and Drton, 2010). For
    /// precision models; with noise, `C` is the inverse of the noisy covariance. Some
    /// [models](crate::Model::latent) have further parameters to count.
    Ebic,
    /// The least held-out loss over K folds: minus the mean log-likelihood for a precision model,
    /// and the squared Frobenius error for a covariance model.
    CrossValidation,
    /// The smallest penalty at which edges are stable across 20 subsamples: the mean of `2θ(1 − θ)`
    /// over all pairs, where `θ` is how often the pair is an edge, has not yet exceeded 0.05 (Liu,
    /// Roeder and Wasserman, 2010). An excess does not count while the last stable graph has too
    /// few edges to link all variables, and the penalty is still above any correlation that a
    /// subsample could show by chance.
    Stars,
}

/// One setting of the parameters that was tried.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct PathPoint {
    /// What `score` measures.
    pub criterion: Criterion,
    /// The `ℓ₁` penalty.
    pub l1: f64,
    /// The low-rank penalty.
    pub low_rank: f64,
    /// Where the noise was chosen: its share of each variable's variance or, without standardising,
    /// of the smallest.
    pub noise_share: Option<f64>,
    /// A joint model's penalty that draws the groups together.
    #[cfg_attr(
        feature = "serde",
        serde(default, skip_serializing_if = "Option::is_none")
    )]
    pub share: Option<f64>,
    /// Where a covariance model's floor on the eigenvalues was chosen: the one tried. The score is
    /// then minus the mean log-likelihood.
    #[cfg_attr(
        feature = "serde",
        serde(default, skip_serializing_if = "Option::is_none")
    )]
    pub min_eigenvalue: Option<f64>,
    /// The number of edges when all the data are fitted.
    pub edges: usize,
    /// The criterion, the held-out loss, or the instability.
    pub score: f64,
    /// The standard error of the score over the folds.
    pub standard_error: Option<f64>,
    /// Whether every fit behind the score converged.
    pub converged: bool,
}
