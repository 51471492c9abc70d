//! Why there is no result. [`wording`](super::wording) has the messages.

/// Why there is no estimate. Stopping early is a [`Status`](crate::Status) instead. Rows, columns
/// and variables count from 0. As a [`Diagnostic`](crate::Diagnostic), an error also gives its
/// variables and remedies.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// A number lies outside its range.
    InvalidParameter {
        /// The parameter's name.
        name: &'static str,
        /// The value given.
        value: f64,
        /// The range allowed.
        expected: &'static str,
    },
    /// A matrix or list has the wrong size.
    Size {
        /// What was counted.
        what: &'static str,
        /// The count needed.
        expected: usize,
        /// The count given.
        found: usize,
    },
    /// There are no samples or no variables.
    Empty {
        /// The rows given.
        rows: usize,
        /// The columns given.
        columns: usize,
    },
    /// An entry is NaN or infinite.
    NotFinite {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
    },
    /// A covariance matrix differs from its conjugate transpose by more than rounding.
    NotSymmetric {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
    },
    /// A variance is negative, or too extreme to compute with.
    Variance {
        /// The variable's column.
        column: usize,
        /// Its variance.
        variance: f64,
    },
    /// Two variables are observed together too rarely to have a correlation.
    NoOverlap {
        /// One column.
        first: usize,
        /// The other.
        second: usize,
    },
    /// An entry that should be a count is negative, or not whole.
    #[non_exhaustive]
    NotCount {
        /// The entry's column.
        column: usize,
        /// The entry.
        value: f64,
    },
    /// The covariates, or the earlier rows, explain all of a variable.
    #[non_exhaustive]
    NoResidual {
        /// The variable's column.
        column: usize,
    },
    /// Many columns are ordinal or heavily tied, and the covariates or the earlier rows predict
    /// them too well for the rate of false edges to hold.
    #[non_exhaustive]
    CoarseResiduals {
        /// Those columns.
        columns: Vec<usize>,
    },
    /// The covariates and lags leave too few degrees of freedom.
    #[non_exhaustive]
    NoFreedom {
        /// How many they leave.
        left: usize,
    },
    /// The operation needs to know how many samples a covariance matrix came from.
    NeedsSampleCount(&'static str),
    /// The operation resamples, and was given only a covariance matrix.
    NeedsSamples(&'static str),
    /// The settings do not go together.
    Unsupported(&'static str),
    /// The problem has no solution.
    NoMinimizer(NoMinimizer),
    /// The work would not fit in the [memory limit](crate::Options::memory_limit).
    TooLarge {
        /// The size that a connected part had reached.
        variables: usize,
        /// The memory that size needs.
        bytes: u64,
        /// The limit.
        limit: u64,
    },
    /// A dense matrix was asked of a very large estimate.
    TooLargeForDense {
        /// The number of variables.
        variables: usize,
        /// The memory needed.
        bytes: u64,
    },
    /// A covariance estimate has no inverse.
    SingularEstimate,
    /// A bad spectral or entrywise term, or a failure inside the splitting method.
    Splitting(splitting::Error),
    /// The permutations of a comparison would take more memory than the limit.
    #[non_exhaustive]
    TooManyPermutations {
        /// What they would take.
        bytes: u64,
    },
    /// One of several groups cannot be fitted.
    #[non_exhaustive]
    Group {
        /// Its name, or its number from 1.
        name: String,
        /// Why not.
        cause: Box<Error>,
    },
    /// The operation needs all the rows in memory, and the data have only sums over them.
    NotStreamed(&'static str),
    /// A table that is read in blocks could not be read to its end.
    Unreadable(String),
}

impl From<NoMinimizer> for Error {
    fn from(cause: NoMinimizer) -> Self {
        Self::NoMinimizer(cause)
    }
}

impl From<splitting::Error> for Error {
    fn from(error: splitting::Error) -> Self {
        Self::Splitting(error)
    }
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
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum NoMinimizer {
    /// A variable does not vary.
    Constant(Variable),
    /// Some combination of the variables does not vary, and the penalty does not reach it.
    Singular,
    /// The matrix given is not a covariance matrix, and the penalty is too small to make it one.
    Indefinite {
        /// That of the correlation matrix, or of the connected part at fault.
        smallest_eigenvalue: f64,
    },
    /// The noise accounts for all of a variable, so that its precision grows without bound.
    NoVariance {
        /// The variable.
        variable: Variable,
        /// Its standard deviation.
        sd: f64,
        /// That of its noise.
        noise_sd: f64,
    },
    /// The noise accounts for all of some combination of the variables, and there is no penalty.
    NoJointVariance,
    /// The noise accounts for all of some combination of these variables, and the penalty does not
    /// reach it.
    #[non_exhaustive]
    NoVarianceAmong {
        /// Those whose precision grows without bound.
        variables: Vec<Variable>,
    },
    /// No valid matrix meets the constraints of the nearest model.
    #[non_exhaustive]
    Infeasible {
        /// Those whose entries are at odds.
        variables: Vec<Variable>,
        /// The least eigenvalue that was asked for.
        min_eigenvalue: f64,
        /// Whether fixed entries are at fault, and not the variances alone.
        are_fixed: bool,
    },
    /// With the terms given, the precision grows without bound.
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

/// Passes `value` if it is `valid`. Conditions are stated positively, so that NaN fails them all.
#[inline]
pub(crate) fn require(
    name: &'static str,
    value: f64,
    valid: bool,
    expected: &'static str,
) -> Result<f64, Error> {
    if valid {
        Ok(value)
    } else {
        Err(Error::InvalidParameter {
            name,
            value,
            expected,
        })
    }
}

pub(crate) fn nonnegative(name: &'static str, value: f64) -> Result<f64, Error> {
    require(
        name,
        value,
        (0.0..=1e150).contains(&value),
        "finite and at least 0 (at most 1e150)",
    )
}

pub(crate) fn same_size(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found {
        Ok(())
    } else {
        Err(Error::Size {
            what,
            expected,
            found,
        })
    }
}

/// Refuses a known edge that is not between two of `n` variables.
pub(crate) fn check_pairs(pairs: &[(usize, usize)], n: usize) -> Result<(), Error> {
    for &(i, j) in pairs {
        let is_pair = i.max(j) < n && i != j;
        let expected = "another column of the data";
        require("a known edge's column", i.max(j) as f64, is_pair, expected)?;
    }
    Ok(())
}
