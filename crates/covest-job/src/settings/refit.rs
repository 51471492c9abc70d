//! Whether the shrinkage of chosen penalties is taken out again.

use serde::{Deserialize, Serialize};

/// The setting that `latent` and `joint` share.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[cfg_attr(
    feature = "clap",
    derive(clap::Args),
    command(next_help_heading = "Model")
)]
#[serde(default)]
pub(super) struct Refit {
    /// The flag says the opposite.
    #[cfg_attr(feature = "clap", arg(long = "no-refit", action = clap::ArgAction::SetFalse))]
    #[cfg_attr(feature = "clap", arg(help = HELP))]
    pub(super) refit: bool,
}

#[cfg(feature = "clap")]
const HELP: &str = "Where a penalty is chosen from the data, give the penalised minimiser, and not \
                    the maximum-likelihood fit on the structure that it chose";

impl Default for Refit {
    fn default() -> Self {
        Self { refit: true }
    }
}
