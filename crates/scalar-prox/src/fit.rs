use crate::error::{Error, require};

/// The smooth, convex part of a function: the paper's `φ`, for one eigenvalue `d`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Fit {
    /// `0`, which leaves the penalty alone.
    Zero,
    /// `d²/2`, from half the squared Frobenius norm.
    Frobenius,
    /// `−ln d` on `d > 0`, from minus the log-determinant.
    LogDet,
    /// `d ln d` on `d ≥ 0`, from the negative von Neumann entropy.
    Entropy,
    /// `ln(1/d + σ²)` on `d > 0`, from the likelihood of a precision matrix seen through noise.
    NoisyLogDet {
        /// The noise's standard deviation `σ`, from 0 to 1e150.
        #[cfg_attr(feature = "serde", serde(deserialize_with = "crate::stored::noise_sd"))]
        noise_sd: f64,
    },
}

impl Fit {
    /// The value at `d`, which is `+∞` outside the domain.
    pub fn value(self, d: f64) -> f64 {
        match self {
            Self::Zero => 0.0,
            Self::Frobenius => 0.5 * d * d,
            Self::Entropy if d == 0.0 => 0.0,
            _ if d <= 0.0 => f64::INFINITY,
            Self::LogDet => -d.ln(),
            Self::Entropy => d * d.ln(),
            Self::NoisyLogDet { noise_sd } => (d.recip() + noise_sd * noise_sd).ln(),
        }
    }

    /// The derivative at `d`, which is `−∞` at the left end of the domain and beyond it.
    #[inline]
    pub fn slope(self, d: f64) -> f64 {
        match self {
            Self::Zero => 0.0,
            Self::Frobenius => d,
            _ if d <= 0.0 => f64::NEG_INFINITY,
            Self::LogDet => -d.recip(),
            Self::Entropy => d.ln() + 1.0,
            Self::NoisyLogDet { noise_sd } => -(d * (1.0 + noise_sd * noise_sd * d)).recip(),
        }
    }

    /// `d²φ″(d)` and `d` times its derivative, leaving out the quadratic fits.
    #[inline]
    pub(crate) fn bend(self, d: f64) -> (f64, f64) {
        match self {
            Self::Zero | Self::Frobenius => (0.0, 0.0),
            Self::LogDet => (1.0, 0.0),
            Self::Entropy => (d, d),
            Self::NoisyLogDet { noise_sd } => {
                let signal = (1.0 + noise_sd * noise_sd * d).recip();
                (
                    signal * (2.0 - signal),
                    -2.0 * signal * (1.0 - signal).powi(2),
                )
            }
        }
    }

    #[inline]
    pub(crate) fn is_quadratic(self) -> bool {
        matches!(self, Self::Zero | Self::Frobenius)
    }

    pub(crate) fn validated(self) -> Result<Self, Error> {
        match self {
            Self::NoisyLogDet { noise_sd } => {
                require(
                    "noise_sd",
                    noise_sd,
                    (0.0..=1e150).contains(&noise_sd),
                    "from 0 to 1e150",
                )?;
                Ok(if noise_sd * noise_sd == 0.0 {
                    Self::LogDet
                } else {
                    self
                })
            }
            _ => Ok(self),
        }
    }
}
