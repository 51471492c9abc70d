//! The label of each model. The engine passes it on, and never acts on it.

/// Which matrix a [`Model`](crate::Model) estimates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum ModelKind {
    /// A sparse inverse covariance.
    Precision,
    /// A sparse, low-rank covariance.
    Covariance,
    /// The nearest valid covariance with the same diagonal.
    Nearest,
    /// An inverse covariance on the graph that a [`GraphSearch`](crate::GraphSearch) found.
    Graph,
    /// A sparse inverse covariance, once a few hidden factors are taken out.
    Latent,
    /// One group's sparse inverse covariance, from a [`JointModel`](crate::JointModel).
    Joint,
}
