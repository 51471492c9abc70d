//! Tables that are read in blocks.

mod clean;
mod first_pass;
mod recorded;
mod sparse;
mod summing;

pub use self::clean::{cleaning, named};
pub use self::first_pass::Blocks;
pub use self::recorded::Recorded;
pub use self::sparse::Sparse;
pub use self::summing::{GoOn, Summing, unreadable};
