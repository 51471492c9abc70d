//! The public fronts, and their saved forms.

mod compiled;
mod estimate;
mod fit;
mod model;
mod moments;
mod preparation;
pub mod shrinkage;
#[cfg(feature = "serde")]
mod stored;

pub use self::model::Model;
pub use self::moments::{may_go_on, stream_data};
