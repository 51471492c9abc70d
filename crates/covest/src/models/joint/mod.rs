//! The joint graphical lasso (Danaher, Wang and Witten, 2014): one precision matrix `Cₖ` for each
//! group, which minimise
//!
//! ```text
//! Σₖ wₖ(−logdet Cₖ + tr(SₖCₖ)) + μ₁Σₖ‖Cₖ‖₁ + share·P(C₁, …, Cₖ).
//! ```
//!
//! | Step | File |
//! |---|---|
//! | put the groups on one scale, and split the variables into blocks | [`groups`] |
//! | solve a block column by column, as the graphical lasso is | [`descent`], [`column`](mod@column) |
//! | where that is slow, use Douglas-Rachford splitting | [`proxes`] |
//! | certify a block | [`problem`] |
//!
//! The fit without shrinkage is the same problem, with another [`penalty`].

mod column;
mod descent;
mod groups;
mod outcome;
mod penalty;
mod problem;
mod proxes;
mod settings;
mod start;

pub(crate) use self::groups::Groups;
pub use self::outcome::{Difference, Joint};
pub(crate) use self::penalty::tied_sets;
pub use self::settings::JointModel;
