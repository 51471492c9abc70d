//! Reads the columns that are to be adjusted for, and the labels that might be.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};

use super::cells::Variable;
use super::numbers::Numbers;
use super::view::View;
use crate::covariates::Covariate;
use crate::names;
use crate::notes::{Notes, quoted};
use crate::settings::{Content, Format};

/// Beyond this, neighbouring whole numbers are one in double precision.
const EXACT: f64 = 9e15;

/// The positions of the columns that `--adjust` or `--categorical` names, each with whether the
/// second does.
pub(super) fn named(format: &Format, names: &[String]) -> Result<Vec<(usize, bool)>> {
    let declared = names::resolve(&format.categorical, names, "--categorical")?;
    let mut all: Vec<(usize, bool)> = Vec::new();
    for position in [
        names::resolve(&format.adjust, names, "--adjust")?,
        declared.clone(),
    ]
    .concat()
    {
        if all.iter().all(|&(other, _)| other != position) {
            all.push((position, declared.contains(&position)));
        }
    }
    Ok(all)
}

/// The column at `position`, as a covariate. One that is mostly words is categorical.
pub(super) fn read(
    view: &View<'_, '_>,
    position: usize,
    name: &str,
    is_declared: bool,
    na: &[String],
    notes: &mut Notes,
) -> Result<Covariate> {
    let numbers = Numbers::read(view, &[position], na, &[], Content::Samples);
    let values = numbers.real.column(0);
    let census = &numbers.census[0];
    let is_inexact = is_declared && values.iter().any(|value| value.abs() > EXACT);
    let has_words =
        census.words > 0 || census.first_unusable.is_some() || numbers.imaginary.is_some();
    if census.words > census.numbers || (is_declared && has_words) || is_inexact {
        warn_of_lookalikes(view, position, name, notes);
        return Ok(labels(view, position, name, na));
    }
    let variable = Variable {
        view,
        position,
        name,
        values,
        census,
    };
    let advice = || {
        format!(
            "{} was taken as a number (--categorical takes it as labels)",
            quoted(name)
        )
    };
    variable.check_cells(na).with_context(advice)?;
    ensure!(
        numbers.imaginary.is_none(),
        "the covariate {} is complex",
        quoted(name)
    );
    ensure!(
        census.numbers > 0,
        "the covariate {} is empty",
        quoted(name)
    );
    Ok(Covariate::of_numbers(name, values.to_vec(), is_declared))
}

/// The column at `position`, with each distinct text as a level.
pub(super) fn labels(view: &View<'_, '_>, position: usize, name: &str, na: &[String]) -> Covariate {
    let label = |sample: usize| {
        let cell = view.cell(sample, position);
        (!cell.is_missing(na)).then(|| cell.shown())
    };
    Covariate::of_labels(name, (0..view.samples()).map(label))
}

/// Warns of the first two labels that differ only in case, in spaces or by a final stop, since one
/// is likely a slip.
fn warn_of_lookalikes(view: &View<'_, '_>, position: usize, name: &str, notes: &mut Notes) {
    let mut first_spellings = HashMap::new();
    for sample in 0..view.samples() {
        let label = view.cell(sample, position).shown();
        let plain: String = label
            .trim_end_matches('.')
            .to_lowercase()
            .split_whitespace()
            .collect();
        let first = first_spellings
            .entry(plain)
            .or_insert_with(|| label.clone());
        if *first != label && !first.is_empty() && !label.is_empty() {
            return notes.warn(format!(
                "{} has the labels {} and {}, which were taken as two levels",
                quoted(name),
                quoted(first),
                quoted(&label)
            ));
        }
    }
}
