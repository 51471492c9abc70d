//! Algebra and vector kernels. Nothing here knows any statistics.

mod dense;
pub(crate) mod simd;

pub(crate) use spectral_prox::Scalar;

pub(crate) use self::dense::*;
