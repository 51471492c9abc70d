//! From R's values to a call. `R/call.R` makes the list, and has checked the types of all but the
//! settings.

use std::sync::Arc;

use covest_job::blocks::Sparse;
use covest_job::{Appearance, Call, Streamed, room};
use covest_table::{Array, Beside, Covariate, Labels, Spelling, Values};
use savvy::{
    IntegerSexp, ListSexp, NotAvailableValue, RealSexp, Result, Sexp, StringSexp, TypedSexp,
    savvy_err,
};
use serde_json::{Map, Value};

pub(crate) fn call(list: &ListSexp) -> Result<Call> {
    let entries = |name: &str| {
        ListSexp::try_from(
            list.get(name)
                .ok_or_else(|| savvy_err!("the call has no {name}"))?,
        )
    };
    let settings: Map<_, _> = entries("settings")?
        .iter()
        .filter(|(_, value)| !value.is_null())
        .map(|(name, value)| (name.to_owned(), json(value)))
        .collect();
    let word =
        |(name, word): (&str, Sexp)| Ok((name.to_owned(), <&str>::try_from(word)?.to_owned()));
    let offered = entries("spelling")?
        .iter()
        .map(word)
        .collect::<Result<_>>()?;
    let flag = |name: &str| list.get(name).map_or(Ok(false), bool::try_from);
    let levels = texts(list.get("levels"))?;
    Ok(Call {
        settings,
        spelling: Spelling {
            offered: Some(offered),
            equals: Some(" = "),
        },
        data: array(list.get("data"))?.ok_or_else(|| savvy_err!("the call has no data"))?,
        streamed: sparse(list.get("sparse"))?,
        labels: labels(list.get("labels"))?.map(|labels| Labels::Given {
            labels,
            levels: levels.unwrap_or_default(),
        }),
        beside: Beside {
            covariates: covariates(list.get("covariates"))?,
            persons: covariates(list.get("persons"))?.pop(),
            unused_labels: covariates(list.get("unused_labels"))?,
        },
        weights: array(list.get("weights"))?,
        known: array(list.get("known"))?,
        noise: array(list.get("noise"))?,
        has_ordinal: flag("has_ordinal")?,
        is_estimator: flag("keeps_columns")?,
    })
}

/// From the list that `R/show.R` makes.
pub(crate) fn appearance(list: &ListSexp) -> Result<Appearance> {
    let mut appearance = Appearance {
        groups: labels(list.get("groups"))?,
        labels: texts(list.get("labels"))?,
        places: None,
    };
    let given = |name: &str| list.get(name).filter(|value| !value.is_null());
    if let (Some(xs), Some(ys)) = (given("x"), given("y")) {
        let xs = RealSexp::try_from(xs)?;
        let ys = RealSexp::try_from(ys)?;
        appearance.set_places(xs.as_slice(), ys.as_slice());
    }
    Ok(appearance)
}

/// Text, with `None` for `NA`.
fn labels(value: Option<Sexp>) -> Result<Option<Vec<Option<String>>>> {
    let Some(value) = value.filter(|value| !value.is_null()) else {
        return Ok(None);
    };
    Ok(Some(
        StringSexp::try_from(value)?
            .iter()
            .map(|text| (!text.is_na()).then(|| text.to_owned()))
            .collect(),
    ))
}

/// From a named list of vectors, each of numbers or of text.
fn covariates(value: Option<Sexp>) -> Result<Vec<Covariate>> {
    let Some(value) = value.filter(|value| !value.is_null()) else {
        return Ok(Vec::new());
    };
    let covariate = |(name, column): (&str, Sexp)| {
        if column.is_real() {
            let numbers = RealSexp::try_from(column)?.to_vec();
            return Ok(Covariate::of_numbers(name, numbers, false));
        }
        Ok(Covariate::of_labels(
            name,
            labels(Some(column))?.unwrap_or_default(),
        ))
    };
    ListSexp::try_from(value)?.iter().map(covariate).collect()
}

fn texts(value: Option<Sexp>) -> Result<Option<Vec<String>>> {
    Ok(labels(value)?.map(|labels| labels.into_iter().map(Option::unwrap_or_default).collect()))
}

/// From a list of a matrix, its column names and its row names.
fn array(value: Option<Sexp>) -> Result<Option<Array>> {
    let Some(value) = value.filter(|value| !value.is_null()) else {
        return Ok(None);
    };
    let list = ListSexp::try_from(value)?;
    let matrix = RealSexp::try_from(
        list.get("values")
            .ok_or_else(|| savvy_err!("an array has no values"))?,
    )?;
    let Some(&[rows, columns]) = matrix.get_dim() else {
        return Err(savvy_err!("an array is no matrix"));
    };
    make_room(matrix.len())?;
    let values = Values::new(rows as usize, columns as usize, matrix.to_vec());
    Ok(Some(Array {
        values,
        names: texts(list.get("names"))?,
        row_names: texts(list.get("row_names"))?,
    }))
}

/// Refuses to copy so many `numbers`, if there is no room for that.
fn make_room(numbers: usize) -> Result<()> {
    let remedy = "use fewer rows, or the covest command, which reads a tall file in blocks";
    room::check_copy(numbers, remedy).map_err(|error| savvy_err!("{error}"))
}

/// From a list of a sparse matrix's compressed rows, its width, and the positions of the columns
/// that are used.
fn sparse(value: Option<Sexp>) -> Result<Option<Streamed>> {
    let Some(value) = value.filter(|value| !value.is_null()) else {
        return Ok(None);
    };
    let list = ListSexp::try_from(value)?;
    let entry = |name: &str| {
        list.get(name)
            .ok_or_else(|| savvy_err!("a sparse matrix has no {name}"))
    };
    let positions = |name: &str| -> Result<Vec<usize>> {
        Ok(IntegerSexp::try_from(entry(name)?)?
            .iter()
            .map(|&at| at as usize)
            .collect())
    };
    let values = RealSexp::try_from(entry("values")?)?;
    make_room(2 * values.len())?;
    let indices = IntegerSexp::try_from(entry("indices")?)?.to_vec();
    let width = i32::try_from(entry("width")?)? as usize;
    let matrix = Sparse::new(width, positions("starts")?, indices, values.to_vec())
        .map_err(|error| savvy_err!("{error}"))?;
    Ok(Some(Streamed::Blocks {
        rows: Some(matrix.rows()),
        source: Arc::new(matrix),
        columns: positions("columns")?,
    }))
}

/// R has no scalars, and hardly any whole numbers. What JSON cannot hold becomes text, which no
/// setting takes.
fn json(value: Sexp) -> Value {
    let number = |x: f64| match x {
        _ if !x.is_finite() => x.to_string().into(),
        _ if x.fract() == 0.0 && x.abs() < 9e15 => (x as i64).into(),
        _ => Value::from(x),
    };
    if value.is_scalar_na() {
        return "NA".into();
    }
    let mut each: Vec<Value> = match value.into_typed() {
        TypedSexp::Real(numbers) => numbers.iter().copied().map(number).collect(),
        TypedSexp::Integer(numbers) => numbers.iter().copied().map(Value::from).collect(),
        TypedSexp::Logical(flags) => flags.iter().map(Value::from).collect(),
        TypedSexp::String(texts) => texts.iter().map(Value::from).collect(),
        TypedSexp::List(list) => return list.values_iter().map(json).collect(),
        _ => return "something else".into(),
    };
    if each.len() == 1 {
        each.remove(0)
    } else {
        each.into()
    }
}
