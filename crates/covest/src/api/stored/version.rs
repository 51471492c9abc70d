//! What all the saved forms share.

use serde::{Deserialize, Serialize};

/// The `format_version` of a saved form, of which this release writes the `LATEST`. A file from a
/// later release is refused, not misread.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
pub(super) struct Version<const LATEST: u32>;

impl<const LATEST: u32> From<Version<LATEST>> for u32 {
    fn from(_: Version<LATEST>) -> Self {
        LATEST
    }
}

impl<const LATEST: u32> TryFrom<u32> for Version<LATEST> {
    type Error = String;

    fn try_from(found: u32) -> Result<Self, String> {
        if (1..=LATEST).contains(&found) {
            Ok(Self)
        } else {
            Err(format!(
                "format_version {found} is unknown; a later release of covest may read it"
            ))
        }
    }
}

pub(super) fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}
