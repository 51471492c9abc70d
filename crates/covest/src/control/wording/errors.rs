//! The words of each error.

use super::writer::Writer;
use crate::control::diagnostic::Setting;
use crate::control::error::{Error, NoMinimizer};

pub(super) const NO_MINIMIZER: &str = "there is no minimiser: ";

impl Writer<'_> {
    pub(super) fn error(&self, error: &Error) -> String {
        let columns = self.columns();
        let gibibytes = |bytes: &u64| *bytes as f64 / f64::from(1 << 30);
        match error {
            Error::InvalidParameter {
                name: name @ ("samples" | "variables" | "groups" | "persons" | "lags" | "factors"),
                value,
                expected,
            } => {
                format!("the number of {name} must be {expected}, but is {value}")
            }
            Error::InvalidParameter {
                name,
                value,
                expected,
            } => {
                format!("{} must be {expected}, but is {value:?}", self.name(name))
            }
            Error::Size {
                what,
                expected,
                found,
            } => format!("{what}: expected {expected}, found {found}"),
            Error::Empty { rows, columns } => {
                format!("the data are empty: {rows} rows and {columns} columns")
            }
            Error::NotFinite { row, .. } => {
                format!("the entry at row {row}, {columns} is NaN or infinite")
            }
            Error::NotSymmetric { .. } => {
                format!(
                    "the matrix is not symmetric (or Hermitian): {} differs from its mirror image",
                    self.entry()
                )
            }
            Error::Variance { variance, .. } => {
                format!(
                    "{columns} has the variance {variance:e}, which must be 0, or from 1e-140 \
                         to 1e140"
                )
            }
            Error::NoOverlap { .. } => {
                format!("{columns} are observed together in fewer than 3 samples")
            }
            Error::NotCount { value, .. } => {
                format!("counts are whole numbers from 0 up, but {columns} has the value {value}")
            }
            Error::NoResidual { .. } => {
                format!("the covariates or the earlier rows explain all of {columns}")
            }
            Error::CoarseResiduals { .. } => format!(
                "ordinal or heavily tied values cannot be combined with covariates or a past that \
                 predict them as well as in {columns}: what is left is mostly rounding, and the \
                 rate of false edges would not hold{}",
                (self.spell)(Setting::PEARSON).map_or(String::new(), |pearson| {
                    format!(" ({pearson} goes on without that promise)")
                })
            ),
            Error::NoFreedom { left } => format!(
                "the covariates and lags leave {left} degrees of freedom, and at least 3 are \
                 needed; a row counts only if its covariates are known, and another row has its \
                 level"
            ),
            Error::NeedsSampleCount(what) => {
                format!("{what} needs the number of samples behind the covariance matrix")
            }
            Error::NeedsSamples(what) => {
                format!("{what} needs the samples themselves, not a covariance matrix")
            }
            Error::NotStreamed(what) => {
                format!(
                    "{what} needs all the rows in memory, and cannot be had from sums over them"
                )
            }
            Error::Unreadable(cause) => cause.clone(),
            Error::Unsupported(what) => (*what).into(),
            Error::NoMinimizer(cause) => format!("{NO_MINIMIZER}{}", self.no_minimizer(cause)),
            Error::TooLarge {
                variables,
                bytes,
                limit,
            } => format!(
                "at least {variables} variables must be solved together, which needs {:.3} GiB or \
                 more, and the memory limit is {:.3} GiB",
                gibibytes(bytes),
                gibibytes(limit)
            ),
            Error::TooLargeForDense { variables, bytes } => format!(
                "a dense matrix of {variables} variables needs {:.1} GiB; use the edges and the \
                 diagonal",
                gibibytes(bytes)
            ),
            Error::SingularEstimate => {
                "the estimated covariance is singular, so it has no inverse and no likelihood"
                    .into()
            }
            Error::Splitting(splitting::Error::InvalidEntry { name, expected, .. }) => {
                format!("{} at {} must be {expected}", self.name(name), self.entry())
            }
            Error::TooManyPermutations { bytes } => format!(
                "so many permutations of so many rows would take {:.1} GiB, which is over the limit",
                *bytes as f64 / f64::from(1 << 30)
            ),
            Error::Splitting(error) => error.to_string(),
            Error::Group { name, cause } => format!("in group {name:?}, {}", self.error(cause)),
        }
    }

    fn no_minimizer(&self, cause: &NoMinimizer) -> String {
        let columns = self.columns();
        match cause {
            NoMinimizer::Constant(_) => format!("{columns} is constant"),
            NoMinimizer::Singular if !self.variables.is_empty() => {
                format!(
                    "{columns} are copies or combinations of each other, and the penalty is \
                         too small for that"
                )
            }
            NoMinimizer::Singular => {
                "the covariance matrix is singular (too few samples, or a variable that is a \
                 combination of others), and the penalty is zero or too small to make up for it"
                    .into()
            }
            NoMinimizer::Indefinite {
                smallest_eigenvalue,
            } => format!(
                "the matrix is indefinite (on the correlation scale, its smallest \
                          eigenvalue is {smallest_eigenvalue:.3e}) and the penalty is too small \
                          to make up for it"
            ),
            NoMinimizer::NoVariance { sd, noise_sd, .. } => {
                format!(
                    "the noise (standard deviation {noise_sd:.4e}) leaves {columns} (standard \
                         deviation {sd:.4e}) no variance"
                )
            }
            NoMinimizer::NoJointVariance => {
                "the noise leaves a combination of the variables no variance".into()
            }
            NoMinimizer::NoVarianceAmong { .. } => {
                format!(
                    "the noise leaves a combination of {columns} no variance, and no penalty \
                         keeps its precision finite"
                )
            }
            NoMinimizer::Infeasible {
                are_fixed: false,
                min_eigenvalue,
                ..
            } => format!(
                "the eigenvalues cannot all reach {min_eigenvalue}, as the variance of \
                          {columns} is lower"
            ),
            NoMinimizer::Infeasible { min_eigenvalue, .. } => {
                format!(
                    "the constraints cannot be met: no matrix with eigenvalues of at least \
                         {min_eigenvalue} has the entries that are fixed among {columns}"
                )
            }
            NoMinimizer::Unbounded => {
                "the precision matrix grows without bound; use a penalty that limits it".into()
            }
        }
    }
}
