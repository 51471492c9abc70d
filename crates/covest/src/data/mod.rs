mod pairwise;
mod preparation;
mod ranks;

use std::sync::Arc;

use faer::{Mat, MatRef, Par};
use spectral_prox::mirror_lower;

pub(crate) use self::preparation::normalize;
pub use self::preparation::{Correlation, Preparation};
use crate::error::{require, same_size};
use crate::linalg::{hermitian_product, lower_triangle, rescaled};
use crate::{Error, Scalar, Variable};

/// How far two mirrored correlations may differ. Single precision, and six printed digits, stay within it.
const ASYMMETRY: f64 = 1e-5;

/// Checked input for any [`Model`](crate::Model): samples, or a covariance matrix. Build it once and fit many times.
///
/// The sample covariance is `S = Σ (x − mean)(x − mean)ᴴ / N` over the `N` samples `x`.
#[derive(Clone, Debug)]
pub struct Data<T: Scalar = f64> {
    pub(crate) correlation: Gram<T>,
    /// The samples as given, and how they were summarised, for resampling.
    pub(crate) source: Option<(Arc<Mat<T>>, Preparation)>,
    /// 0 for a constant variable.
    pub(crate) sd: Vec<f64>,
    pub(crate) mean: Vec<T>,
    samples: Option<usize>,
    /// The mean number of samples behind a correlation, where some are missing.
    pub(crate) mean_overlap: Option<f64>,
    repaired: Option<f64>,
    names: Option<Vec<String>>,
}

/// A Hermitian matrix, held whole or as `ZᴴZ`.
#[derive(Clone, Debug)]
pub(crate) enum Gram<T> {
    Stored(Mat<T>),
    Factored(Mat<T>),
}

impl<T: Scalar> Gram<T> {
    /// The squared Frobenius norm, once row and column `i` are multiplied by `spread(i)`.
    pub(crate) fn squared_norm(&self, spread: impl Fn(usize) -> f64) -> f64 {
        self.isospectral(spread, Par::Seq).squared_norm_l2()
    }

    /// A matrix with the non-zero eigenvalues that this has once row and column `i` are multiplied by `spread(i)`.
    pub(crate) fn isospectral(&self, spread: impl Fn(usize) -> f64, par: Par) -> Mat<T> {
        match self {
            Self::Stored(matrix) => rescaled(matrix, spread),
            // The product in the other order is the smaller.
            Self::Factored(factor) => {
                let factor = Mat::from_fn(factor.nrows(), factor.ncols(), |i, j| factor[(i, j)] * spread(j));
                hermitian_product(factor.as_ref(), factor.adjoint(), par)
            }
        }
    }

    /// The rows and columns of these variables.
    pub(crate) fn select(&self, variables: &[usize], par: Par) -> Mat<T> {
        let n = variables.len();
        match self {
            Self::Stored(matrix) if n == matrix.nrows() => matrix.clone(),
            Self::Stored(matrix) => Mat::from_fn(n, n, |i, j| matrix[(variables[i], variables[j])]),
            Self::Factored(factor) => {
                gram(&Mat::from_fn(factor.nrows(), n, |i, j| factor[(i, variables[j])]), par)
            }
        }
    }
}

/// `ZᴴZ` for columns of norm 1 or 0, with an exact diagonal.
fn gram<T: Scalar>(normalized: &Mat<T>, par: Par) -> Mat<T> {
    let mut gram = hermitian_product(normalized.adjoint(), normalized.as_ref(), par);
    (0..gram.nrows()).for_each(|i| gram[(i, i)] = T::from(gram[(i, i)].re().round()));
    gram
}

impl<T: Scalar> Data<T> {
    /// From one row for each sample and one column for each variable. The mean is estimated and removed;
    /// [`Preparation`] offers other ways.
    ///
    /// # Errors
    /// If there is no entry, an entry is not finite, or a column's scale is beyond 1e±70.
    pub fn from_samples(samples: MatRef<'_, T>) -> Result<Self, Error> {
        Preparation::new().apply(samples)
    }

    /// From a covariance or correlation matrix, which may be singular or even indefinite.
    ///
    /// Mirrored entries are averaged, and may differ by 1e-5 on the correlation scale.
    ///
    /// # Errors
    /// Unless the matrix is square, finite and symmetric (or Hermitian), with no negative variance.
    pub fn from_covariance(covariance: MatRef<'_, T>) -> Result<Self, Error> {
        check_entries(covariance)?;
        let n = covariance.nrows();
        same_size("a covariance matrix must be square, with as many columns as rows", n, covariance.ncols())?;
        let variance = |i| covariance[(i, i)].re();
        (0..n).filter(|&i| variance(i) != 0.0).try_for_each(|i| check_variance(i, variance(i)))?;
        let sd: Vec<f64> = (0..n).map(|i| variance(i).sqrt()).collect();
        let mut correlation = Mat::zeros(n, n);
        for (row, column) in lower_triangle(n) {
            let unit = unit(sd[row]) * unit(sd[column]);
            let (below, above) =
                (covariance[(row, column)] / unit, covariance[(column, row)].conjugate() / unit);
            require("a correlation", below.modulus(), below.modulus() <= 1e6, "near [−1, 1]")?;
            if (below - above).modulus() > ASYMMETRY {
                return Err(Error::NotSymmetric { row, column });
            }
            correlation[(row, column)] =
                if row == column { T::from(below.re().round()) } else { (below + above) * 0.5 };
        }
        mirror_lower(correlation.as_mut());
        let correlation = Gram::Stored(correlation);
        Ok(Self::from_moments(correlation, sd, vec![T::from(0.0); n]))
    }

    fn from_moments(correlation: Gram<T>, sd: Vec<f64>, mean: Vec<T>) -> Self {
        Self {
            correlation,
            source: None,
            sd,
            mean,
            samples: None,
            mean_overlap: None,
            repaired: None,
            names: None,
        }
    }

    /// States how many samples a covariance matrix came from.
    ///
    /// # Errors
    /// If `samples` is 0, or differs from the count that the data already have.
    pub fn with_sample_count(self, samples: usize) -> Result<Self, Error> {
        require("samples", samples as f64, samples > 0, "at least 1")?;
        same_size("samples", self.samples.unwrap_or(samples), samples)?;
        Ok(Self { samples: Some(samples), ..self })
    }

    /// Names the variables, so that errors can too.
    ///
    /// # Errors
    /// Unless there is one name for each variable.
    pub fn with_names(self, names: Vec<String>) -> Result<Self, Error> {
        same_size("one name for each variable", self.variables(), names.len())?;
        Ok(Self { names: Some(names), ..self })
    }

    /// The number of variables, the paper's `n`.
    pub fn variables(&self) -> usize {
        self.sd.len()
    }

    /// The number of samples, the paper's `N`, if known.
    pub fn samples(&self) -> Option<usize> {
        self.samples
    }

    /// If rank or pairwise correlations formed an indefinite matrix, which was then replaced by the nearest valid one:
    /// its smallest eigenvalue before that.
    pub fn repaired(&self) -> Option<f64> {
        self.repaired
    }

    pub(crate) fn variable(&self, index: usize) -> Variable {
        Variable { index, name: self.names.as_ref().map(|names| names[index].clone()) }
    }
}

/// What a variable is divided by to give correlations.
pub(crate) fn unit(sd: f64) -> f64 {
    if sd == 0.0 { 1.0 } else { sd }
}

pub(crate) fn check_entries<T: Scalar>(matrix: MatRef<'_, T>) -> Result<(), Error> {
    let (rows, columns) = matrix.shape();
    if rows == 0 || columns == 0 {
        return Err(Error::Empty { rows, columns });
    }
    if matrix.is_all_finite() {
        return Ok(());
    }
    let mut places = (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column)));
    places
        .find(|&at| !matrix[at].to_complex().is_finite())
        .map_or(Ok(()), |(row, column)| Err(Error::NotFinite { row, column }))
}

fn check_variance(column: usize, variance: f64) -> Result<(), Error> {
    if (1e-140..=1e140).contains(&variance) { Ok(()) } else { Err(Error::Variance { column, variance }) }
}
