//! The saved forms. Loading checks all that the constructors and the solvers guarantee. JSON has no
//! infinity, so an infinite number is saved as an absent one.

mod comparison;
mod estimate;
mod graph;
mod model;
mod moments;
mod outcomes;
mod settings;
mod version;
mod weights;
