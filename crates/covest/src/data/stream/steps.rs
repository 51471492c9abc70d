//! What a pass does to each row before it is added up.

use faer::{Mat, Par};

use super::block::Block;
use super::ladder::Ladder;
use super::least_squares::Fit;
use crate::data::fence::{Fence, confine};
use crate::data::t_law::{RowSquares, TLaw};

/// An increasing function of one variable.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Bend {
    Scores(Ladder),
    Logarithm,
    /// To these limits.
    Clip([f64; 2]),
    /// `(x − origin)·scale`.
    Affine {
        origin: f64,
        scale: f64,
    },
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Step {
    /// Changes one variable.
    Bend(usize, Bend),
    /// Multiplies each row's deviations from the `centres` by the root of its weight, which the
    /// `law` gives from these `columns`.
    Weight {
        law: TLaw,
        columns: Vec<usize>,
        centres: Vec<f64>,
    },
    /// Winsorises the cells that the rest of their row contradicts.
    Confine(Vec<Fence>),
    /// Takes the residuals of a regression. Only this step leaves rows out.
    Residuals(Box<Fit>),
}

impl Step {
    /// Changes the variables of a table that is in memory. Residuals are not taken there.
    pub(crate) fn change(&self, values: &mut Mat<f64>) {
        match self {
            Self::Bend(variable, bend) => bend.apply(values.col_as_slice_mut(*variable)),
            Self::Weight {
                law,
                columns,
                centres,
            } => {
                let rows = RowSquares::of(values, columns).into_iter();
                let roots: Vec<f64> = rows.map(|row| law.weight(row).sqrt()).collect();
                for (j, centre) in centres.iter().enumerate() {
                    for (value, root) in values.col_as_slice_mut(j).iter_mut().zip(&roots) {
                        *value = (*value - centre) * root;
                    }
                }
            }
            Self::Confine(fences) => drop(confine(values, fences, Par::Seq)),
            Self::Residuals(_) => {}
        }
    }

    pub(super) fn apply(&self, block: &mut Block) {
        match self {
            Self::Residuals(fit) => fit.subtract_from(block),
            other => other.change(&mut block.values),
        }
    }

    /// How many earlier rows it needs for each.
    pub(super) fn memory(&self) -> usize {
        match self {
            Self::Residuals(fit) => fit.design.order(),
            _ => 0,
        }
    }
}

impl Bend {
    fn apply(&self, column: &mut [f64]) {
        fn map(column: &mut [f64], function: impl Fn(f64) -> f64) {
            for value in column {
                *value = function(*value);
            }
        }
        match self {
            Self::Scores(ladder) => map(column, |value| ladder.score(value)),
            Self::Logarithm => map(column, f64::ln),
            Self::Clip([low, high]) => map(column, |value| value.clamp(*low, *high)),
            Self::Affine { origin, scale } => map(column, |value| (value - origin) * scale),
        }
    }
}
