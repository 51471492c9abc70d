//! Tests of whether, and where, the graphs of some groups differ. `docs/groups.md` has the equations
//! and their sources.
//!
//! One graph is found from the groups' pooled correlations. That ignores which row is in which
//! group, so it need not be found again for each permutation. Around its fit, each partial
//! correlation is a mean over the rows, and the groups' means are compared.
//!
//! | File | Job |
//! |---|---|
//! | [`products`], [`influence`] | what each row adds to the correlations, and so to each partial one |
//! | [`units`] | which rows are permuted together, and with which others |
//! | [`welch`] | the statistic for a difference in means |
//! | [`permutation`] | its distribution under permutations, and the p-values |
//! | [`contrast`] | a difference between the groups' own fits, with its interval |
//! | [`confirm`] | selects the pairs that differ by both |
//! | [`run`] | runs those in order, with the [`refusals`] and the [`advice`] |
//! | [`screen`] | the same statistic without permutations, for the joint model |

mod advice;
mod confirm;
mod contrast;
mod influence;
mod outcome;
mod permutation;
mod products;
mod refusals;
mod run;
mod screen;
mod settings;
mod units;
mod welch;

pub use self::outcome::{Comparison, TestedDifference};
pub(crate) use self::run::compare;
pub(crate) use self::screen::beyond_chance;
pub use self::settings::GraphComparison;
