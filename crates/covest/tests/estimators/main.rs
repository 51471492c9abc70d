//! The estimators, checked against optimality conditions, other methods and published figures.

mod advice;
mod covariance;
mod custom;
mod data;
mod errors;
mod graph;
mod nearest;
mod precision;
mod selection;
mod stopping;
#[cfg(feature = "serde")]
mod stored;
mod support;
