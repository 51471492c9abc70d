//! What all the saved forms share.

use serde::{Deserialize, Serialize};

/// The `format_version` of every saved form. A file from a later release is refused, not misread.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
pub(super) struct Version;

impl From<Version> for u32 {
    fn from(_: Version) -> Self {
        1
    }
}

impl TryFrom<u32> for Version {
    type Error = String;

    fn try_from(found: u32) -> Result<Self, String> {
        if found == u32::from(Self) {
            Ok(Self)
        } else {
            Err(format!("format_version {found} is unknown; a later release of covest may read it"))
        }
    }
}

pub(super) fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}
