//! Algebra and vector kernels. Nothing here knows any statistics.

mod dense;
pub(crate) mod simd;
mod special;

pub(crate) use spectral_prox::Scalar;

pub(crate) use self::dense::*;

pub(crate) use self::special::{trigamma, upper_quantile};
