//! Noise as a share of variance, and its estimate from the spectrum.

use std::f64::consts::PI;

use faer::Par;
use spectral_prox::Workspace;
use spectral_prox::scalar_prox::increasing_root;

use crate::control::Error;
use crate::data::Data;
use crate::engine::Noise;
use crate::numeric::Scalar;

/// Noise that is `share` of each variable's variance or, without standardising, of the smallest.
pub(super) fn from_share<T: Scalar>(share: f64, standardize: bool, data: &Data<T>) -> Noise {
    if standardize {
        Noise::Each(data.sd.iter().map(|sd| share.sqrt() * sd).collect())
    } else {
        Noise::Equal(share.sqrt() * smallest_sd(data))
    }
}

fn smallest_sd<T: Scalar>(data: &Data<T>) -> f64 {
    data.sd
        .iter()
        .copied()
        .filter(|&sd| sd > 0.0)
        .reduce(f64::min)
        .unwrap_or(1.0)
}

/// The share for which pure noise would have the median eigenvalue that the data have (Gavish and
/// Donoho, 2014).
///
/// With `r` the smaller and `m` the larger of the variables and the degrees of freedom, the
/// non-zero eigenvalues of `N·S/m` follow the Marchenko-Pastur law of ratio `r/m`, times the
/// noise's variance.
pub(super) fn share_from_spectrum<T: Scalar>(
    standardize: bool,
    data: &Data<T>,
    par: Par,
) -> Result<f64, Error> {
    let count = data
        .samples()
        .ok_or(Error::NeedsSampleCount("choosing the noise"))?;
    let is_centered = data.preparation().is_some_and(|how| how.assume_centered);
    let freedom = (count - usize::from(!is_centered)).max(1);
    let smallest = smallest_sd(data);
    let spread = |i: usize| {
        if standardize {
            1.0
        } else {
            data.sd[i] / smallest
        }
    };
    let matrix = data.correlation.isospectral(spread, par);
    let mut workspace = Workspace::new(matrix.nrows(), par);
    let eigenvalues = workspace.eigenvalues(matrix.as_ref())?;
    let rank = freedom.min(data.variables());
    let longer_side = freedom.max(data.variables());
    let nonzero = &eigenvalues[eigenvalues.len() - rank..];
    let median = 0.5 * (nonzero[(rank - 1) / 2] + nonzero[rank / 2]);
    let median_of_noise = marchenko_pastur_median(rank as f64 / longer_side as f64);
    Ok((median * count as f64 / (longer_side as f64 * median_of_noise)).max(0.0))
}

/// The median of the Marchenko-Pastur law with variance 1 and a `ratio` of at most 1, by the
/// midpoint rule.
fn marchenko_pastur_median(ratio: f64) -> f64 {
    const NODES: u32 = 400;
    // In the angle θ, with x = 1 + ratio − 2√ratio·cos θ, the density is smooth.
    let point = |angle: f64| 1.0 + ratio - 2.0 * ratio.sqrt() * angle.cos();
    let mass = |end: f64| {
        let width = end / f64::from(NODES);
        let density = |angle: f64| 2.0 / PI * angle.sin().powi(2) / point(angle);
        (0..NODES)
            .map(|node| density((f64::from(node) + 0.5) * width))
            .sum::<f64>()
            * width
    };
    point(increasing_root(0.5..=2.0, |angle| mass(angle) - 0.5))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_median_matches_published_values() {
        // Gavish and Donoho's threshold for a square matrix is 2.858 = (4/√3)/√median.
        assert!((4.0 / (3.0 * super::marchenko_pastur_median(1.0)).sqrt() - 2.858).abs() < 1e-3);
        assert!((super::marchenko_pastur_median(1e-3) - (1.0 - 1e-3 / 3.0)).abs() < 1e-5);
    }
}
