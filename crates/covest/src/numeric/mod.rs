//! Algebra and vector kernels. Nothing here knows any statistics.

mod bivariate;
mod dense;
pub(crate) mod simd;
pub(crate) mod sparse;
mod special;

pub(crate) use spectral_prox::Scalar;

pub(crate) use self::dense::*;

pub(crate) use self::bivariate::Bivariate;
pub(crate) use self::special::{normal_density, normal_tail, trigamma, upper_quantile};
