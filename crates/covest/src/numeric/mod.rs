//! Algebra and vector kernels. Nothing here knows any statistics.

mod bivariate;
pub(crate) mod conjugate_gradient;
mod dense;
pub(crate) mod lbfgs;
pub(crate) mod simd;
mod sorting;
pub(crate) mod sparse;
mod special;
mod threads;

pub(crate) use spectral_prox::Scalar;

pub(crate) use self::dense::*;

pub(crate) use self::bivariate::BivariateNormal;
pub(crate) use self::sorting::sort_by_number;
pub(crate) use self::special::{
    chi_square_z, f_ratio_z, normal_density, normal_tail, trigamma, upper_quantile,
};
pub(crate) use self::threads::{both, current_threads, map_jobs, threads_for};
