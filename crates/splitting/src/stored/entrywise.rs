//! The saved forms of the entrywise penalties. JSON has no infinity, so an infinite weight or bound
//! is an absent one.

use faer::{Mat, c64};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::EntrywisePenalty;
use crate::entrywise::{ElasticNet, EntryBounds, FixedEntries, WeightedL1, Weights};

/// No matrix has more rows, and a file that claims so must not be given the memory.
const MAX_SIZE: usize = 1 << 20;

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum SavedL1 {
    Uniform(f64),
    OffDiagonal(f64),
    /// The rows of the lower triangle.
    Each(Vec<Vec<Option<f64>>>),
}

impl Serialize for WeightedL1 {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Weights::Uniform {
                diagonal: 0.0,
                off_diagonal,
            } => SavedL1::OffDiagonal(*off_diagonal),
            Weights::Uniform { diagonal, .. } => SavedL1::Uniform(*diagonal),
            Weights::Each(each) => SavedL1::Each(
                (0..each.nrows())
                    .map(|i| (0..=i).map(|j| finite(each[(i, j)])).collect())
                    .collect(),
            ),
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for WeightedL1 {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match SavedL1::deserialize(deserializer)? {
            SavedL1::Uniform(weight) => Self::uniform(weight),
            SavedL1::OffDiagonal(weight) => Self::off_diagonal(weight),
            SavedL1::Each(rows)
                if rows
                    .iter()
                    .zip(1..)
                    .all(|(row, length)| row.len() == length) =>
            {
                Self::new(
                    Mat::from_fn(rows.len(), rows.len(), |i, j| {
                        rows[i.max(j)][i.min(j)].unwrap_or(f64::INFINITY)
                    })
                    .as_ref(),
                )
            }
            SavedL1::Each(_) => {
                return Err(D::Error::custom("the weights must form a lower triangle"));
            }
        }
        .map_err(D::Error::custom)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedNet<L> {
    l1: L,
    ridge: f64,
}

impl Serialize for ElasticNet {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        SavedNet {
            l1: &self.l1,
            ridge: self.ridge,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for ElasticNet {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let SavedNet { l1, ridge } = SavedNet::deserialize(deserializer)?;
        Self::new(l1, ridge).map_err(D::Error::custom)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedBounds {
    lower: Option<f64>,
    upper: Option<f64>,
    diagonal: bool,
}

impl Serialize for EntryBounds {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        SavedBounds {
            lower: finite(self.lower),
            upper: finite(self.upper),
            diagonal: self.diagonal,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for EntryBounds {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let SavedBounds {
            lower,
            upper,
            diagonal,
        } = SavedBounds::deserialize(deserializer)?;
        let new = if diagonal {
            Self::uniform
        } else {
            Self::off_diagonal
        };
        new(
            lower.unwrap_or(f64::NEG_INFINITY),
            upper.unwrap_or(f64::INFINITY),
        )
        .map_err(D::Error::custom)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedFixed<G> {
    size: usize,
    /// Row, column, real part and imaginary part.
    entries: Vec<(usize, usize, f64, f64)>,
    others: G,
}

impl<G: Serialize> Serialize for FixedEntries<G> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let entries =
            self.columns.iter().enumerate().flat_map(|(column, rows)| {
                rows.iter().map(move |(&row, z)| (row, column, z.re, z.im))
            });
        SavedFixed {
            size: self.columns.len(),
            entries: entries.collect(),
            others: &self.others,
        }
        .serialize(serializer)
    }
}

impl<'de, G: EntrywisePenalty + Deserialize<'de>> Deserialize<'de> for FixedEntries<G> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let SavedFixed {
            size,
            entries,
            others,
        } = SavedFixed::deserialize(deserializer)?;
        if size > MAX_SIZE {
            return Err(D::Error::custom("`size` must be at most 1048576"));
        }
        let fixed = FixedEntries::new(
            size,
            entries
                .into_iter()
                .map(|(row, column, re, im)| (row, column, c64::new(re, im))),
        );
        fixed
            .and_then(|fixed| fixed.with_penalty(others))
            .map_err(D::Error::custom)
    }
}
