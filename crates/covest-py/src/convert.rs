//! Arrays and diagnostics, between Python and the library.

use covest::faer::{Mat, MatRef};
use covest::{Cause, Diagnostic, Setting, Severity};
use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// A copy, since the array may have any layout, and other threads may change it once the GIL is released.
pub(crate) fn to_matrix(array: &PyReadonlyArray2<'_, f64>) -> Mat<f64> {
    let view = array.as_array();
    Mat::from_fn(view.nrows(), view.ncols(), |i, j| view[(i, j)])
}

/// The matrix is symmetric, so the array's rows can be read from its columns.
pub(crate) fn to_array<'py>(py: Python<'py>, matrix: MatRef<'_, f64>) -> Bound<'py, PyArray2<f64>> {
    Array2::from_shape_fn(matrix.shape(), |(i, j)| matrix[(j, i)]).into_pyarray(py)
}

/// A warning, and whether it says that the work stopped early.
pub(crate) type Warning = (String, bool);

pub(crate) fn value_error(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// The names of the caller's parameters and columns.
#[derive(Default, FromPyObject)]
pub(crate) struct Vocabulary {
    parameters: Vec<String>,
    names: Option<Vec<String>>,
}

impl Vocabulary {
    pub(crate) fn notes(&self, diagnostics: &[Diagnostic]) -> Vec<String> {
        diagnostics
            .iter()
            .filter(|found| found.severity() == Severity::Note)
            .map(|found| self.message(found))
            .collect()
    }

    pub(crate) fn warnings(&self, diagnostics: &[Diagnostic]) -> Vec<Warning> {
        let warnings = diagnostics.iter().filter(|found| found.severity() == Severity::Warning);
        warnings
            .map(|found| {
                (self.message(found), matches!(found.cause(), Cause::Stopped(_) | Cause::SearchStopped(_)))
            })
            .collect()
    }

    fn message(&self, diagnostic: &Diagnostic) -> String {
        diagnostic
            .clone()
            .with_names(self.names.as_deref().unwrap_or(&[]))
            .message(&|setting| self.spell(setting))
    }

    pub(crate) fn error(&self, failure: &Diagnostic) -> PyErr {
        value_error(self.message(failure))
    }

    fn spell(&self, setting: Setting) -> Option<String> {
        let candidates: &[&str] = match setting.name() {
            "nearest" => return Some("`nearest_correlation`".into()),
            "graph" => return Some("`DependencyGraph`".into()),
            "robust" => return Some("`correlation=\"auto\"`".into()),
            "samples" => &["n_samples"],
            "l1" => &["alpha", "alphas"],
            name => &[name],
        };
        let found = self.parameters.iter().find(|parameter| candidates.contains(&parameter.as_str()))?;
        Some(format!("`{found}`"))
    }
}
