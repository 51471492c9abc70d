/// Why a function could not be built or evaluated.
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
    /// No point satisfies the fit, the penalty and the sign constraint at once.
    #[error(
        "the domain is empty: the penalty excludes every point that the fit and the sign \
             constraint allow"
    )]
    EmptyDomain,
    /// The function keeps decreasing towards infinity.
    #[error(
        "there is no minimiser: with the linear coefficient {tilt}, the function decreases \
             without end"
    )]
    Unbounded {
        /// The coefficient of the linear term.
        tilt: f64,
    },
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

#[inline]
pub(crate) fn finite(name: &'static str, value: f64) -> Result<f64, Error> {
    require(name, value, value.is_finite(), "finite")
}

pub(crate) fn nonnegative(name: &'static str, value: f64) -> Result<f64, Error> {
    require(
        name,
        value,
        value >= 0.0 && value.is_finite(),
        "finite and at least 0",
    )
}

#[inline]
pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64, Error> {
    require(
        name,
        value,
        value > 0.0 && value.is_finite(),
        "finite and above 0",
    )
}
