use std::fmt;

/// Why there is no estimate. Stopping early is a [`Status`](crate::Status) instead. Rows, columns and variables
/// count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number lies outside its range.
    #[error("`{name}` must be {expected}, but is {value}")]
    InvalidParameter {
        /// The parameter's name.
        name: &'static str,
        /// The value given.
        value: f64,
        /// The range allowed.
        expected: &'static str,
    },
    /// A matrix or list has the wrong size.
    #[error("{what}: expected {expected}, found {found}")]
    Size {
        /// What was counted.
        what: &'static str,
        /// The count needed.
        expected: usize,
        /// The count given.
        found: usize,
    },
    /// There are no samples or no variables.
    #[error("the data are empty: {rows} rows and {columns} columns")]
    Empty {
        /// The rows given.
        rows: usize,
        /// The columns given.
        columns: usize,
    },
    /// An entry is NaN or infinite.
    #[error("the entry at row {row}, column {column} is NaN or infinite")]
    NotFinite {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
    },
    /// A covariance matrix differs from its conjugate transpose by more than rounding.
    #[error(
        "the matrix is not symmetric (or Hermitian): row {row}, column {column} differs from its mirror image"
    )]
    NotSymmetric {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
    },
    /// A variance is negative, or too extreme to compute with.
    #[error("column {column} has the variance {variance:e}; it must be 0, or from 1e-140 to 1e140")]
    Variance {
        /// The variable's column.
        column: usize,
        /// Its variance.
        variance: f64,
    },
    /// Two variables are observed together too rarely to have a correlation.
    #[error(
        "columns {first} and {second} are observed together in fewer than 3 samples; leave one of them out"
    )]
    NoOverlap {
        /// One column.
        first: usize,
        /// The other.
        second: usize,
    },
    /// The operation needs to know how many samples a covariance matrix came from.
    #[error("{0} needs the number of samples behind the covariance matrix")]
    NeedsSampleCount(&'static str),
    /// The operation resamples, and was given only a covariance matrix.
    #[error("{0} needs the samples themselves, not a covariance matrix")]
    NeedsSamples(&'static str),
    /// The settings do not go together.
    #[error("{0}")]
    Unsupported(&'static str),
    /// The problem has no solution.
    #[error("there is no minimiser: {0}")]
    NoMinimizer(#[from] NoMinimizer),
    /// The work would not fit in the [memory limit](crate::Options::memory_limit).
    #[error(
        "at least {variables} variables must be solved together, which needs {:.3} GiB or more, and the memory limit \
         is {:.3} GiB; raise l1 so that the graph falls into smaller parts, use fewer variables, or raise the limit",
        gibibytes(*.bytes),
        gibibytes(*.limit)
    )]
    TooLarge {
        /// The size that a connected part had reached.
        variables: usize,
        /// The memory that size needs.
        bytes: u64,
        /// The limit.
        limit: u64,
    },
    /// A dense matrix was asked of a very large estimate.
    #[error("a dense matrix of {variables} variables needs {:.1} GiB; use the edges and the diagonal", gibibytes(*.bytes))]
    TooLargeForDense {
        /// The number of variables.
        variables: usize,
        /// The memory needed.
        bytes: u64,
    },
    /// A covariance estimate has no inverse.
    #[error("the estimated covariance is singular, so it has no inverse and no likelihood")]
    SingularEstimate,
    /// A bad spectral or entrywise term, or a failure inside the splitting method.
    #[error(transparent)]
    Splitting(#[from] splitting::Error),
}

fn gibibytes(bytes: u64) -> f64 {
    bytes as f64 / f64::from(1 << 30)
}

impl From<spectral_prox::Error> for Error {
    fn from(error: spectral_prox::Error) -> Self {
        Self::Splitting(error.into())
    }
}

impl From<spectral_prox::scalar_prox::Error> for Error {
    fn from(error: spectral_prox::scalar_prox::Error) -> Self {
        spectral_prox::Error::from(error).into()
    }
}

/// Why a problem has no solution, and the remedy.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum NoMinimizer {
    /// A variable does not vary.
    #[error("{0} is constant; leave it out")]
    Constant(Variable),
    /// Some combination of the variables does not vary, and the penalty does not reach it.
    #[error(
        "the covariance matrix is singular (too few samples, or a variable that is a combination of others), and \
         the penalty is zero or too small to make up for it; raise l1, or leave out the redundant variables"
    )]
    Singular,
    /// The matrix given is not a covariance matrix, and the penalty is too small to make it one.
    #[error(
        "the matrix is indefinite (on the correlation scale, its smallest eigenvalue is {smallest_eigenvalue:.3e}) \
         and the penalty is too small to make up for it; raise l1, penalize the diagonal, or first take the nearest \
         valid matrix"
    )]
    Indefinite {
        /// That of the correlation matrix, or of the connected part at fault.
        smallest_eigenvalue: f64,
    },
    /// The noise accounts for all of a variable, so that its precision grows without bound.
    #[error(
        "the noise (standard deviation {noise_sd:.4e}) leaves {variable} (standard deviation {sd:.4e}) no variance; \
         lower the noise or the low-rank penalty, or penalize the diagonal"
    )]
    NoVariance {
        /// The variable.
        variable: Variable,
        /// Its standard deviation.
        sd: f64,
        /// That of its noise.
        noise_sd: f64,
    },
    /// The noise accounts for all of some combination of the variables, and there is no penalty.
    #[error(
        "the noise leaves a combination of the variables no variance; lower the noise, or raise l1 above 0"
    )]
    NoJointVariance,
    /// With the terms given, the precision grows without bound.
    #[error("the precision matrix grows without bound; use a penalty that limits it")]
    Unbounded,
}

/// A column of the data, for messages.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Variable {
    /// Its position, from 0.
    pub index: usize,
    /// Its name, if the data [have names](crate::Data::with_names).
    pub name: Option<String>,
}

impl fmt::Display for Variable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(formatter, "column {name:?}"),
            None => write!(formatter, "column {}", self.index),
        }
    }
}

/// Passes `value` if it is `valid`. Conditions are stated positively, so that NaN fails them all.
pub(crate) fn require(
    name: &'static str,
    value: f64,
    valid: bool,
    expected: &'static str,
) -> Result<f64, Error> {
    if valid { Ok(value) } else { Err(Error::InvalidParameter { name, value, expected }) }
}

pub(crate) fn nonnegative(name: &'static str, value: f64) -> Result<f64, Error> {
    require(name, value, (0.0..=1e150).contains(&value), "finite and at least 0 (at most 1e150)")
}

pub(crate) fn same_size(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Size { what, expected, found }) }
}
