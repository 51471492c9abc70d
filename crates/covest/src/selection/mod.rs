//! Choosing penalties and noise from the data, for any model.

mod advice;
mod bootstrap;
mod grid;
mod joint;
mod noise;
mod outcome;
mod pattern_search;
mod resample;
mod resampling;
mod scheme;
mod score;
mod search;
mod settings;
mod stability;
mod stars;

pub use self::bootstrap::Bootstrap;
pub(crate) use self::grid::{GridStart, largest_penalty};
pub(crate) use self::joint::fit_joint;
pub use self::outcome::Selected;
pub use self::resampling::Resampling;
pub(crate) use self::scheme::Scheme;
pub(crate) use self::score::held_out_losses;
pub(crate) use self::search::select;
pub use self::settings::Selection;
#[cfg(feature = "serde")]
pub(crate) use self::stability::Part;
pub use self::stability::{EdgeStability, Stability};
