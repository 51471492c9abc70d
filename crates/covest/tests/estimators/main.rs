//! The estimators, checked against optimality conditions, other methods and published figures.

mod adjusted;
mod advice;
mod bootstrap;
mod compare;
mod concave;
mod covariance;
mod custom;
mod data;
mod errors;
mod explained;
mod factors;
mod gaps;
mod graph;
mod graph_hard;
mod joint;
mod large;
mod latent;
mod nearest;
mod ordinal;
mod precision;
mod selection;
mod series;
mod stopping;
#[cfg(feature = "serde")]
mod stored;
mod support;
mod tall;
