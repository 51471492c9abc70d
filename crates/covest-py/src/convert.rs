//! Arrays and diagnostics, between Python and the library.

use covest::faer::Mat;
use covest::{Diagnostic, Error, Setting};
use numpy::PyReadonlyArray2;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// A copy, since the array may have any layout, and other threads may change it once the GIL is released.
pub(crate) fn to_matrix(array: &PyReadonlyArray2<'_, f64>) -> Mat<f64> {
    let view = array.as_array();
    Mat::from_fn(view.nrows(), view.ncols(), |i, j| view[(i, j)])
}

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
    pub(crate) fn message(&self, diagnostic: &Diagnostic) -> String {
        diagnostic
            .clone()
            .with_names(self.names.as_deref().unwrap_or(&[]))
            .message(&|setting| self.spell(setting))
    }

    pub(crate) fn error(&self, error: Error) -> PyErr {
        value_error(self.message(&error.into()))
    }

    fn spell(&self, setting: Setting) -> Option<String> {
        let candidates: &[&str] = match setting.name() {
            "nearest" => return Some("`nearest_correlation`".into()),
            "l1" => &["alpha", "alphas"],
            name => &[name],
        };
        let found = self.parameters.iter().find(|parameter| candidates.contains(&parameter.as_str()))?;
        Some(format!("`{found}`"))
    }
}
