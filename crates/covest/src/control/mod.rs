//! How a fit is limited and watched, and all that it can report: statuses, errors and diagnostics.

mod diagnostic;
mod equilibration;
mod error;
mod groups;
mod line_search;
mod options;
mod run;
mod schedule;
mod splitting_driver;
mod status;
mod wording;

pub use self::diagnostic::{Cause, Diagnostic, Remedy, Setting, Severity};
pub(crate) use self::equilibration::{Scalable, Scales, Start, split_equilibrated};
pub use self::error::{Error, NoMinimizer, Variable};
pub(crate) use self::error::{check_pairs, nonnegative, require, same_size};
pub(crate) use self::groups::{check_group_count, in_group, merged};
pub(crate) use self::line_search::{Decrease, LineSearch};
pub use self::options::{Options, Progress, Solver};
pub(crate) use self::run::{Budget, Run};
pub(crate) use self::schedule::{Schedule, Stagnation};
pub(crate) use self::splitting_driver::{Next, split_until_certified, splitting_method};
pub use self::status::Status;
pub(crate) use self::status::{Stop, Verdict};
