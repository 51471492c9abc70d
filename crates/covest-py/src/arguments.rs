//! From Python's call to that of the shared job.

use std::collections::BTreeMap;
use std::sync::Arc;

use covest::stream::Source;
use covest_job::blocks::{Recorded, Sparse};
use covest_job::{Call, Streamed};
use covest_table::{Array, Beside, Covariate, Labels, Spelling};
use numpy::{PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::blocks::Moments;
use crate::convert::{make_room, to_values, value_error};

/// Read from the attributes of `covest._labels.Labelled`.
#[derive(FromPyObject)]
struct Labelled<'py> {
    #[pyo3(attribute("aligned"))]
    values: PyReadonlyArray2<'py, f64>,
    names: Option<Vec<String>>,
    row_names: Option<Vec<String>>,
}

impl Labelled<'_> {
    fn copied(self) -> PyResult<Array> {
        Ok(Array {
            values: to_values(&self.values)?,
            names: self.names,
            row_names: self.row_names,
        })
    }
}

/// Read from the attributes of `covest._covariates.Covariate`.
#[derive(FromPyObject)]
struct GivenCovariate {
    name: String,
    is_categorical: bool,
    numbers: Option<Vec<f64>>,
    labels: Option<Vec<Option<String>>>,
}

impl From<GivenCovariate> for Covariate {
    fn from(given: GivenCovariate) -> Self {
        match given.numbers {
            Some(numbers) => Self::of_numbers(&given.name, numbers, given.is_categorical),
            None => Self::of_labels(&given.name, given.labels.unwrap_or_default()),
        }
    }
}

/// Read from the attributes of `covest._blocks.Compressed`.
#[derive(FromPyObject)]
struct Compressed<'py> {
    width: usize,
    starts: PyReadonlyArray1<'py, usize>,
    indices: PyReadonlyArray1<'py, i32>,
    values: PyReadonlyArray1<'py, f64>,
}

impl Compressed<'_> {
    fn copied(&self) -> PyResult<Sparse> {
        make_room(2 * self.values.len()?)?;
        let starts = self.starts.to_vec()?;
        Sparse::new(
            self.width,
            starts,
            self.indices.to_vec()?,
            self.values.to_vec()?,
        )
        .map_err(value_error)
    }
}

/// Read from the attributes of `covest._blocks.Blocks`.
#[derive(FromPyObject)]
struct GivenBlocks<'py> {
    columns: Vec<usize>,
    rows: Option<usize>,
    sparse: Option<Compressed<'py>>,
    tallies: Vec<PyBackedBytes>,
}

/// Read from the attributes of `covest._call.Call`.
#[derive(FromPyObject)]
pub(crate) struct Arguments<'py> {
    json: String,
    spelling: BTreeMap<String, String>,
    data: Labelled<'py>,
    blocks: Option<GivenBlocks<'py>>,
    moments: Option<PyRef<'py, Moments>>,
    labels: Option<Vec<Option<String>>>,
    covariates: Vec<GivenCovariate>,
    persons: Option<GivenCovariate>,
    weights: Option<Labelled<'py>>,
    known: Option<Labelled<'py>>,
    noise: Option<Labelled<'py>>,
}

impl Arguments<'_> {
    /// The passes that have been made elsewhere, which are none for most tables.
    pub(crate) fn recorded(&self) -> PyResult<Arc<Recorded>> {
        let packed = self.blocks.iter().flat_map(|blocks| &blocks.tallies);
        let tallies = packed.map(|tally| postcard::from_bytes(tally).map_err(value_error));
        Ok(Arc::new(Recorded::new(tallies.collect::<PyResult<_>>()?)))
    }

    /// Blocks that are not those of a sparse matrix are read from what was `recorded`.
    pub(crate) fn into_call(self, recorded: Arc<Recorded>) -> PyResult<Call> {
        let streamed = match (self.blocks, self.moments) {
            (
                Some(GivenBlocks {
                    columns,
                    rows,
                    sparse,
                    ..
                }),
                _,
            ) => {
                let source: Arc<dyn Source> = match sparse {
                    Some(sparse) => Arc::new(sparse.copied()?),
                    None => recorded,
                };
                Some(Streamed::Blocks {
                    source,
                    columns,
                    rows,
                })
            }
            (None, moments) => {
                moments.map(|moments| Streamed::Moments(Box::new(moments.0.clone())))
            }
        };
        Ok(Call {
            streamed,
            settings: serde_json::from_str(&self.json).map_err(value_error)?,
            spelling: Spelling {
                offered: Some(self.spelling),
                equals: Some("="),
            },
            data: self.data.copied()?,
            labels: self.labels.map(|labels| Labels::Given {
                labels,
                levels: Vec::new(),
            }),
            beside: Beside {
                covariates: self.covariates.into_iter().map(Into::into).collect(),
                persons: self.persons.map(Into::into),
                unused_labels: Vec::new(),
            },
            weights: self.weights.map(Labelled::copied).transpose()?,
            known: self.known.map(Labelled::copied).transpose()?,
            noise: self.noise.map(Labelled::copied).transpose()?,
            has_ordinal: false,
            is_estimator: true,
        })
    }
}
