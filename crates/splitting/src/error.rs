/// Why a problem could not be built or solved. Running out of iterations is a
/// [`Status`](crate::Status) instead.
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
    /// An entry of a matrix of parameters is not allowed. Rows and columns count from 0.
    #[error("`{name}` at row {row}, column {column} must be {expected}")]
    InvalidEntry {
        /// The parameter's name.
        name: &'static str,
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
        /// What is allowed there.
        expected: &'static str,
    },
    /// The iterate became NaN or infinite.
    #[error("the iterate is not finite at iteration {iteration}: check the start and both proxes")]
    NotFinite {
        /// The iteration, counted from 1.
        iteration: usize,
    },
    /// The stopping rule reads the objective, and the problem gives none.
    #[error("this stopping rule needs `Problem::objective`")]
    NoObjective,
    /// A bad matrix, or a failure of the spectral prox.
    #[cfg(feature = "matrix")]
    #[error(transparent)]
    Spectral(#[from] spectral_prox::Error),
}

/// Passes `value` if it is `valid`. Conditions are stated positively, so that NaN fails them all.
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
        value >= 0.0 && value.is_finite(),
        "finite and at least 0",
    )
}
