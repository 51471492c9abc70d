//! What a joint fit is asked to do.

use splitting::Coupling;

use crate::control::{Error, Options, nonnegative};
use crate::engine::{DEFAULT_EBIC_GAMMA, Terms, pairs_within};

/// One graph for each of several groups or periods, which borrow strength from each other.
///
/// It minimises `Σₖ wₖ(−logdet Cₖ + tr(SₖCₖ)) + μ₁Σₖ‖Cₖ‖₁ + share·P`, with `wₖ = K·Nₖ/N` for `K`
/// groups. `P` sums the [`Coupling`] over the entries off the diagonal, in both triangles. Each
/// group is centred on its own mean, and all are scaled by the pooled standard deviations within
/// groups. The estimates have exact zeros and exact ties.
///
/// ```
/// use covest::{Data, JointModel, faer::Mat, splitting::Coupling};
///
/// let wave = |i: usize, j: usize| ((i * i * (j + 3)) as f64).sin();
/// let entry = |i, j| wave(i, j) + if j == 1 { wave(i, 0) } else { 0.0 };
/// let group = |first| Mat::from_fn(100, 4, |i, j| entry(first + i, j));
/// let groups = [Data::from_samples(group(0).as_ref())?, Data::from_samples(group(100).as_ref())?];
/// let joint = JointModel::new().coupling(Coupling::Fused).l1(0.3)?.share(0.3)?.fit(&groups)?;
/// assert!(joint.estimates()[0].edge_count() == 1 && joint.differences().is_empty());
/// # Ok::<(), covest::Error>(())
/// ```
///
/// | Setting | Default |
/// |---|---|
/// | [`l1`](Self::l1), [`share`](Self::share) | chosen by EBIC |
/// | [`coupling`](Self::coupling) | [`Coupling::Group`] |
/// | [`ebic_gamma`](Self::ebic_gamma) | 0.5 |
/// | [`refit`](Self::refit) | yes |
/// | weights, the diagonal, standardising | as for a [`Model`](crate::Model) |
#[derive(Clone, Debug)]
pub struct JointModel {
    pub(crate) l1: Option<f64>,
    pub(crate) share: Option<f64>,
    pub(crate) coupling: Coupling,
    pub(crate) ebic_gamma: f64,
    pub(crate) refit: bool,
    pub(crate) forced: Vec<(usize, usize)>,
    pub(crate) names: Vec<String>,
    /// Their `l1` is not used.
    pub(crate) terms: Terms,
    pub(crate) options: Options,
}

impl Default for JointModel {
    fn default() -> Self {
        Self {
            l1: None,
            share: None,
            coupling: Coupling::Group,
            ebic_gamma: DEFAULT_EBIC_GAMMA,
            refit: true,
            forced: Vec::new(),
            names: Vec::new(),
            terms: Terms::default(),
            options: Options::new(),
        }
    }
}

impl JointModel {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the `ℓ₁` penalty, `μ₁`.
    ///
    /// # Errors
    /// Unless it is finite and at least 0.
    pub fn l1(self, l1: f64) -> Result<Self, Error> {
        Ok(Self {
            l1: Some(nonnegative("l1", l1)?),
            ..self
        })
    }

    /// Sets the penalty that draws the groups together. At 0 they are fitted apart.
    ///
    /// # Errors
    /// Unless it is finite and at least 0.
    pub fn share(self, share: f64) -> Result<Self, Error> {
        Ok(Self {
            share: Some(nonnegative("share", share)?),
            ..self
        })
    }

    /// Sets how the groups are drawn together.
    #[must_use]
    pub fn coupling(self, coupling: Coupling) -> Self {
        Self { coupling, ..self }
    }

    /// Sets the `γ` of the EBIC that chooses a penalty. A larger one gives fewer edges.
    ///
    /// # Errors
    /// Unless it is finite and at least 0.
    pub fn ebic_gamma(self, ebic_gamma: f64) -> Result<Self, Error> {
        Ok(Self {
            ebic_gamma: nonnegative("ebic_gamma", ebic_gamma)?,
            ..self
        })
    }

    /// Whether, if a penalty was chosen from the data, the result is the maximum-likelihood fit
    /// with the zeros and the ties that the penalties chose. EBIC scores that fit, and the penalised
    /// minimiser is shrunk, the more so in a smaller group.
    #[must_use]
    pub fn refit(self, refit: bool) -> Self {
        Self { refit, ..self }
    }

    /// Makes these pairs of columns edges in every group: no penalty draws them towards 0. An
    /// infinite [weight](Self::weights) forbids an edge.
    #[must_use]
    pub fn force(mut self, pairs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        self.forced.extend(pairs);
        self
    }

    /// The model of the `kept` variables alone, which are in increasing order.
    pub(crate) fn restricted(&self, kept: &[usize]) -> Self {
        Self {
            terms: self.terms.restricted(kept),
            forced: pairs_within(&self.forced, kept),
            ..self.clone()
        }
    }

    /// Multiplies each entry's `ℓ₁` penalty, in all groups, as
    /// [`Model::weights`](crate::Model::weights) does.
    ///
    /// # Errors
    /// Unless the matrix is square and symmetric, and each weight is at least 0.
    pub fn weights(mut self, weights: faer::MatRef<'_, f64>) -> Result<Self, Error> {
        self.terms.weights = Some(crate::engine::checked_weights(weights)?);
        Ok(self)
    }

    /// Whether the `ℓ₁` penalty covers the diagonal too.
    #[must_use]
    pub fn penalize_diagonal(mut self, penalize_diagonal: bool) -> Self {
        self.terms.penalize_diagonal = penalize_diagonal;
        self
    }

    /// Whether to solve for the variables divided by their pooled standard deviations.
    #[must_use]
    pub fn standardize(mut self, standardize: bool) -> Self {
        self.terms.standardize = standardize;
        self
    }

    /// Names the groups, so that errors can too.
    #[must_use]
    pub fn names(self, names: Vec<String>) -> Self {
        Self { names, ..self }
    }

    /// Sets the tolerance and the limits. [`Solver::Paper`](crate::Solver::Paper) is Algorithm 1 on
    /// the whole problem.
    #[must_use]
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }
}
