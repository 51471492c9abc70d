//! The joint graphical lasso: one precision matrix for each group, drawn together (Danaher, Wang and Witten, 2014).
//!
//! | Step | File |
//! |---|---|
//! | put the groups on one scale, and split the variables into parts | [`groups`] |
//! | solve a part column by column, as the graphical lasso is | [`descent`] |
//! | where that crawls, split the objective | [`proxes`] |
//! | certify a part | [`problem`] |

mod descent;
mod groups;
mod outcome;
mod problem;
mod proxes;
mod settings;

pub(crate) use self::groups::Groups;
pub use self::outcome::{Difference, Joint};
pub use self::settings::JointModel;
