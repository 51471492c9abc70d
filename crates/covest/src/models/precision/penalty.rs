//! The shapes that the penalty on an edge can have.

/// The values that Fan and Li (2001) and Zhang (2010) recommend.
const SCAD_A: f64 = 3.7;

const MCP_GAMMA: f64 = 3.0;

/// The penalty `p(t)` on an entry of modulus `t` off the diagonal of a precision matrix, where `λ`
/// is `l1` times the entry's weight. All but the first are concave, so the result is a critical
/// point, reached from the `ℓ₁` solution.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Penalty {
    /// `λt`.
    #[default]
    L1,
    /// `λ²·ln(1 + t/λ)`: the adaptive lasso, with its weights `λ/(λ + t)` iterated until they
    /// settle.
    Adaptive,
    /// Fan and Li's, whose slope is `λ` up to `t = λ`, and falls to 0 at `3.7λ`.
    Scad,
    /// Zhang's minimax concave penalty, whose slope falls from `λ` to 0 at `3λ`.
    Mcp,
}

impl Penalty {
    /// `p/λ²` and `p′/λ`, at `t = ratio·λ`.
    pub(super) fn value_and_slope(self, ratio: f64) -> (f64, f64) {
        match self {
            Self::L1 => (ratio, 1.0),
            Self::Adaptive => (ratio.ln_1p(), (1.0 + ratio).recip()),
            Self::Scad => {
                let beyond_lambda = (ratio - 1.0).clamp(0.0, SCAD_A - 1.0);
                (
                    ratio.min(SCAD_A) - beyond_lambda * beyond_lambda / (2.0 * (SCAD_A - 1.0)),
                    1.0 - beyond_lambda / (SCAD_A - 1.0),
                )
            }
            Self::Mcp => {
                let capped = ratio.min(MCP_GAMMA);
                (
                    capped - capped * capped / (2.0 * MCP_GAMMA),
                    1.0 - capped / MCP_GAMMA,
                )
            }
        }
    }
}
