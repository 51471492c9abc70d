//! Results on their way to R. Any thread can make them, and only R's own turns them into R's
//! values.

use covest::faer::Mat;
use covest_job::{Column, Frame};
use savvy::{NotAvailableValue, OwnedListSexp, OwnedRealSexp, Result, Sexp};

pub(crate) enum Value {
    Numbers(Vec<f64>),
    Counts(Vec<usize>),
    Texts(Vec<String>),
    Flags(Vec<bool>),
    Matrix(Mat<f64>),
    Json(serde_json::Value),
    Named(Vec<(String, Value)>),
    Unnamed(Vec<Value>),
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Texts(vec![text])
    }
}

impl Value {
    pub(crate) fn list(entries: impl IntoIterator<Item = (&'static str, Self)>) -> Self {
        Self::Named(
            entries
                .into_iter()
                .map(|(name, value)| (name.to_owned(), value))
                .collect(),
        )
    }

    /// A list of columns, with the variables called by their `names`.
    pub(crate) fn frame(frame: Frame, names: &[String]) -> Self {
        let column = |column| match column {
            Column::Variables(variables) => Self::Texts(
                variables
                    .iter()
                    .map(|&at: &usize| names[at].clone())
                    .collect(),
            ),
            Column::Counts(counts) => Self::Counts(counts),
            Column::Numbers(numbers) | Column::Entries(numbers) => Self::Numbers(
                numbers
                    .into_iter()
                    .map(|x: f64| if x.is_nan() { f64::na() } else { x })
                    .collect(),
            ),
            Column::Texts(texts) => Self::Texts(texts),
            Column::Flags(flags) => Self::Flags(flags),
        };
        Self::Named(
            frame
                .into_iter()
                .map(|(title, own)| (title, column(own)))
                .collect(),
        )
    }

    /// The result is not protected, and must be stored before R allocates again.
    pub(crate) fn into_r(self) -> Result<Sexp> {
        use serde_json::Value as Json;
        match self {
            Self::Numbers(numbers) => numbers.try_into(),
            Self::Counts(counts) => counts
                .into_iter()
                .map(|count| count as i32)
                .collect::<Vec<_>>()
                .try_into(),
            Self::Texts(texts) => texts.try_into(),
            Self::Flags(flags) => flags.try_into(),
            Self::Matrix(matrix) => {
                let mut out = OwnedRealSexp::new(matrix.nrows() * matrix.ncols())?;
                let columns = out.as_mut_slice().chunks_mut(matrix.nrows().max(1));
                for (j, column) in columns.enumerate() {
                    column.copy_from_slice(matrix.col_as_slice(j));
                }
                out.set_dim(&[matrix.nrows(), matrix.ncols()])?;
                out.into()
            }
            Self::Named(entries) => {
                let mut list = OwnedListSexp::new(entries.len(), true)?;
                for (at, (name, value)) in entries.into_iter().enumerate() {
                    list.set_name(at, &name)?;
                    list.set_value(at, value.into_r()?)?;
                }
                list.into()
            }
            Self::Unnamed(values) => {
                let mut list = OwnedListSexp::new(values.len(), false)?;
                for (at, value) in values.into_iter().enumerate() {
                    list.set_value(at, value.into_r()?)?;
                }
                list.into()
            }
            Self::Json(Json::Null) => ().try_into(),
            Self::Json(Json::Bool(flag)) => flag.try_into(),
            Self::Json(Json::Number(number)) => number.as_f64().unwrap_or(f64::NAN).try_into(),
            Self::Json(Json::String(text)) => text.try_into(),
            Self::Json(Json::Array(each)) => match each.iter().map(Json::as_f64).collect() {
                Some(numbers) if !each.is_empty() => Self::Numbers(numbers),
                _ => Self::Texts(
                    each.iter()
                        .filter_map(Json::as_str)
                        .map(str::to_owned)
                        .collect(),
                ),
            }
            .into_r(),
            Self::Json(Json::Object(entries)) => Self::Named(
                entries
                    .into_iter()
                    .map(|(name, value)| (name, Self::Json(value)))
                    .collect(),
            )
            .into_r(),
        }
    }
}
