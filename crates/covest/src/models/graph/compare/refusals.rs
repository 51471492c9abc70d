//! What a comparison refuses before it begins.

use super::settings::GraphComparison;
use super::units::Units;
use super::welch::Deal;
use crate::control::{Error, NoMinimizer, check_group_count, in_group, require, same_size};
use crate::data::Data;
use crate::models::graph::check::check;
use crate::models::graph::settings::GraphSearch;

/// The matrices of all the variables that are held: for the search, and for each group.
const SHARED_MATRICES: u64 = 12;
const GROUP_MATRICES: u64 = 10;

pub(super) fn check_groups(
    settings: &GraphComparison,
    data: &[Data],
    persons: Option<&[Vec<Option<usize>>]>,
) -> Result<(), Error> {
    check_group_count(data.len())?;
    if let Some(persons) = persons {
        same_size(
            "a list of persons for each group",
            data.len(),
            persons.len(),
        )?;
    }
    let n = data[0].variables();
    let mut sizes = Vec::new();
    for (k, group) in data.iter().enumerate() {
        let size = check_group(
            settings,
            group,
            &data[0],
            persons.map(|persons| persons[k].len()),
        );
        sizes.push(size.map_err(in_group(&settings.names, k))?);
    }
    let matrices = SHARED_MATRICES + GROUP_MATRICES * data.len() as u64;
    let bytes = (n as u64).pow(2).saturating_mul(8 * matrices);
    let options = &settings.search.options;
    options.check_memory(n, bytes)?;
    let bytes = Deal::bytes(&sizes).saturating_mul(settings.permutations as u64);
    if bytes > options.memory_limit {
        return Err(Error::TooManyPermutations { bytes });
    }
    Ok(())
}

/// Gives the number of samples of `group`, which must be like the `first`, and have so many
/// `persons`.
fn check_group(
    settings: &GraphComparison,
    group: &Data,
    first: &Data,
    persons: Option<usize>,
) -> Result<usize, Error> {
    let what = "as many variables as in the first group";
    same_size(what, first.variables(), group.variables())?;
    let (samples, preparation) = (group.unadjusted()).ok_or(Error::Unsupported(
        "comparing groups needs their samples, and not only a matrix",
    ))?;
    if (first.unadjusted()).is_some_and(|(_, other)| other.correlation != preparation.correlation) {
        return Err(Error::Unsupported(
            "the correlations must be of the same kind as in the first group",
        ));
    }
    let count = samples.nrows();
    same_size(
        "one person for each sample",
        count,
        persons.unwrap_or(count),
    )?;
    check(&settings.search, group)?;
    // Around a mean of 0 a constant has a variance, but still no ranks and no thresholds.
    if let Some(column) = (0..group.variables()).find(|&j| is_constant(samples.col_as_slice(j))) {
        return Err(NoMinimizer::Constant(group.variable(column)).into());
    }
    Ok(count)
}

fn is_constant(column: &[f64]) -> bool {
    let mut known = column.iter().filter(|value| !value.is_nan());
    let first = known.next();
    known.all(|value| Some(value) == first)
}

/// Refuses a group whose rows belong to too few persons.
pub(super) fn check_units(settings: &GraphComparison, units: &Units) -> Result<(), Error> {
    for (k, size) in units.sizes().into_iter().enumerate() {
        let is_enough = size >= GraphSearch::MIN_SAMPLES;
        require("persons", size as f64, is_enough, "at least 4")
            .map_err(in_group(&settings.names, k))?;
    }
    Ok(())
}
