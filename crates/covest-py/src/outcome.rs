//! All that a fit found, as a Python object that pickles.

use std::sync::Arc;

use covest_job::{Appearance, Manifest, Results};
use numpy::PyArray2;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};

use crate::convert::{to_array, to_columns, value_error};
use crate::estimate::Estimate;
use crate::interrupt;

/// Each variable's group.
type Groups = Option<Vec<Option<String>>>;
/// Each variable's `x`, and each one's `y`.
type Places = Option<(Vec<f64>, Vec<f64>)>;

fn appearance(groups: Groups, places: Places) -> Appearance {
    let mut appearance = Appearance {
        groups,
        ..Appearance::default()
    };
    if let Some((xs, ys)) = places {
        appearance.set_places(&xs, &ys);
    }
    appearance
}

#[pyclass(frozen, module = "covest._native")]
pub(crate) struct Outcome {
    found: Arc<covest_job::Outcome>,
    /// The correlations, if they had to be sent apart.
    correlation: Option<Py<PyArray2<f64>>>,
}

impl From<covest_job::Outcome> for Outcome {
    fn from(found: covest_job::Outcome) -> Self {
        Self {
            found: Arc::new(found),
            correlation: None,
        }
    }
}

#[pymethods]
impl Outcome {
    #[new]
    fn load(py: Python<'_>, saved: &str) -> PyResult<Self> {
        interrupt::run(py, 1, |_| Ok(covest_job::Outcome::load(saved)?.into()))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, (String,))> {
        Ok((
            py.get_type::<Self>(),
            (self.found.save().map_err(value_error)?,),
        ))
    }

    /// One for each group, or only one.
    fn estimates(&self) -> Vec<Estimate> {
        (0..self.found.estimates.len())
            .map(|group| Estimate::of(&self.found, group))
            .collect()
    }

    /// A table of the whole or of a group, if there is such a table.
    fn columns<'py>(
        &self,
        py: Python<'py>,
        sheet: &str,
        group: Option<usize>,
        threads: usize,
    ) -> PyResult<Option<Bound<'py, PyDict>>> {
        let frame = interrupt::run(py, threads, |_| {
            Results::new(&self.found, group).frame(sheet.parse()?)
        })?;
        frame.map(|frame| to_columns(py, frame)).transpose()
    }

    /// The correlations that were fitted. They are not pickled.
    fn correlation<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyArray2<f64>>> {
        match &self.correlation {
            Some(sent) => Some(sent.bind(py).clone()),
            None => Some(to_array(py, self.found.correlation(0)?.as_ref())),
        }
    }

    /// The same outcome, with the `correlation` that it had before it was pickled.
    fn with_correlation(&self, correlation: Py<PyArray2<f64>>) -> Self {
        Self {
            found: Arc::clone(&self.found),
            correlation: Some(correlation),
        }
    }

    /// The command's `summary.json`.
    fn summary(&self) -> PyResult<String> {
        serde_json::to_string(&Results::new(&self.found, None).summary(&Manifest::new()))
            .map_err(value_error)
    }

    /// The report, as HTML.
    fn report(&self, py: Python<'_>, groups: Groups, places: Places) -> PyResult<String> {
        let appearance = appearance(groups, places);
        interrupt::run(py, 1, |_| {
            Ok(Results::with_appearance(&self.found, None, &appearance)?.report())
        })
    }

    /// The figure of the whole or of a group: as SVG, and as the tables that paint it.
    fn figure<'py>(
        &self,
        py: Python<'py>,
        group: Option<usize>,
        groups: Groups,
        places: Places,
    ) -> PyResult<(String, Bound<'py, PyDict>)> {
        let appearance = appearance(groups, places);
        let (svg, frames) = interrupt::run(py, 1, |_| {
            let results = Results::with_appearance(&self.found, group, &appearance)?;
            Ok((results.picture(), results.drawing()))
        })?;
        let tables = PyDict::new(py);
        for (name, frame) in frames {
            tables.set_item(name, to_columns(py, frame)?)?;
        }
        Ok((svg, tables))
    }

    #[getter]
    fn notes(&self) -> Vec<String> {
        self.found.messages.notes.clone()
    }

    /// Each with whether it says that the work stopped early.
    #[getter]
    fn warnings(&self) -> Vec<(String, bool)> {
        let said = &self.found.messages;
        said.warnings
            .iter()
            .enumerate()
            .map(|(at, text)| (text.clone(), said.stops.contains(&at)))
            .collect()
    }
}
