//! Choosing penalties and noise from the data, for any model.

mod advice;
mod grid;
mod noise;
mod outcome;
mod resample;
mod resampling;
mod score;
mod search;
mod settings;

pub(crate) use self::grid::{Top, largest_penalty};
pub use self::outcome::{PathPoint, Selected};
pub use self::resampling::Resampling;
pub(crate) use self::score::held_out_losses;
pub(crate) use self::search::select;
pub use self::settings::{Criterion, Selection};
