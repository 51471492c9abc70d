//! Linear shrinkage of the sample covariance towards a multiple of the identity, for comparison
//! with the models.
//!
//! Both estimators give `(1 − δ)·S + δ·(tr S/n)·I`, in the data's units, and choose the intensity
//! `δ` by a formula.

use faer::{Mat, MatRef};

use crate::control::Error;
use crate::data::{check_entries, normalize, unit};
use crate::engine::check_dense;
use crate::numeric::{current_threads, hermitian_product, plus_diagonal};

/// A shrunk covariance matrix.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shrunk {
    /// The estimate.
    pub covariance: Mat<f64>,
    /// The weight `δ` of the identity, from 0 to 1.
    pub intensity: f64,
}

/// The estimator of Ledoit and Wolf (2004), from one sample in each row.
///
/// # Errors
/// If the samples are empty or not finite, or the matrix would take over 4 GiB.
pub fn ledoit_wolf(samples: MatRef<'_, f64>) -> Result<Shrunk, Error> {
    shrink(samples, |moments| {
        (moments.fourth - moments.squares) / moments.count
    })
}

/// Oracle approximating shrinkage (Chen, Wiesel, Eldar and Hero, 2010), which assumes Gaussian
/// samples. As in scikit-learn, the terms of order `2/n` are left out.
///
/// # Errors
/// As for [`ledoit_wolf`].
pub fn oas(samples: MatRef<'_, f64>) -> Result<Shrunk, Error> {
    shrink(samples, |moments| {
        (moments.squares + moments.trace.powi(2)) / (moments.count + 1.0)
    })
}

/// Of the samples, rescaled to a mean variance of 1.
struct Moments {
    count: f64,
    trace: f64,
    /// `‖S‖²`.
    squares: f64,
    /// The mean of `‖x‖⁴`.
    fourth: f64,
}

/// The intensity is the expected squared `error` of `S`, over its squared distance from the target.
fn shrink(samples: MatRef<'_, f64>, error: impl Fn(Moments) -> f64) -> Result<Shrunk, Error> {
    check_entries(samples)?;
    let (count, n) = samples.shape();
    check_dense::<f64>(n)?;
    let (_, mean, sd) = normalize(samples, true)?;
    let mean_variance = sd.iter().map(|sd| sd * sd).sum::<f64>() / n as f64;
    let unit = unit(mean_variance.sqrt());
    let centered = Mat::from_fn(count, n, |i, j| (samples[(i, j)] - mean[j]) / unit);
    let covariance = hermitian_product(centered.transpose(), centered.as_ref(), current_threads())
        / count as f64;
    let fourth = centered
        .row_iter()
        .map(|row| row.squared_norm_l2().powi(2))
        .sum::<f64>()
        / count as f64;
    let moments = Moments {
        count: count as f64,
        trace: n as f64,
        squares: covariance.squared_norm_l2(),
        fourth,
    };
    let distance = moments.squares - n as f64;
    let intensity = if distance > 0.0 {
        (error(moments) / distance).clamp(0.0, 1.0)
    } else {
        1.0
    };
    Ok(Shrunk {
        covariance: plus_diagonal(covariance * ((1.0 - intensity) * mean_variance), |_| {
            intensity * mean_variance
        }),
        intensity,
    })
}
