//! Which group or period each sample is in.

use std::borrow::Cow;

use anyhow::{Result, bail, ensure};

use crate::notes::{Notes, counted, quoted};
use crate::table::Table;

const MAX_GROUPS: usize = 100;

/// By each sample's `label`, in the column `name`. Takes the samples that have none out of
/// `samples`. Groups that `table` has named already come first.
pub(crate) fn by_labels<'a>(
    label: impl Fn(usize) -> Option<Cow<'a, str>>,
    name: &str,
    samples: &mut Vec<usize>,
    table: &mut Table,
    notes: &mut Notes,
) -> Result<()> {
    let ungrouped = samples
        .extract_if(.., |&mut sample| label(sample).is_none())
        .count();
    if ungrouped > 0 {
        notes.warn(format!(
            "dropped {} with no {}",
            counted(ungrouped, "row"),
            quoted(name)
        ));
    }
    table.groups = vec![0; table.values.shape().0];
    let by = notes.spelling.name("by", "");
    let window = notes.spelling.name("window", "");
    for &sample in samples.iter() {
        let label = label(sample).unwrap_or_default();
        table.groups[sample] = match table.group_names.iter().position(|known| *known == label) {
            Some(group) => group,
            None => {
                table.group_names.push(label.into_owned());
                table.group_names.len() - 1
            }
        };
        ensure!(
            table.group_names.len() <= MAX_GROUPS,
            "{by}: {} has over {MAX_GROUPS} different values, which is the most groups; name a \
             column of categories, or cut the rows into periods with {window}",
            quoted(name)
        );
    }
    ensure!(
        table.group_names.len() >= 2,
        "{by}: {} has only one value, so there is only one group",
        quoted(name)
    );
    Ok(())
}

/// Periods of `length` samples. What is left at the end joins the last, if it is under half of one.
pub(crate) fn by_window(
    length: usize,
    samples: &[usize],
    table: &mut Table,
    notes: &Notes,
) -> Result<()> {
    let divisor = length.max(1);
    let left_over = samples.len() % divisor;
    let is_own_period = left_over >= 2 && 2 * left_over >= length;
    let periods = samples.len() / divisor + usize::from(is_own_period);
    ensure!(
        (2..=MAX_GROUPS).contains(&periods),
        "{} {length} cuts {} into {}, and 2 to {MAX_GROUPS} are needed",
        notes.spelling.name("window", ""),
        counted(samples.len(), "row"),
        counted(periods.max(1), "period")
    );
    table.groups = vec![0; table.values.shape().0];
    for (position, &sample) in samples.iter().enumerate() {
        table.groups[sample] = (position / divisor).min(periods - 1);
    }
    let end = |period: usize| {
        if period + 1 == periods {
            samples.len()
        } else {
            (period + 1) * length
        }
    };
    table.group_names = (0..periods)
        .map(|period| format!("rows {} to {}", period * length + 1, end(period)))
        .collect();
    Ok(())
}

impl Table {
    /// The number that names each group, or else the first name that is none.
    pub fn group_values(&self) -> Result<Vec<f64>, &str> {
        let value = |name: &str| {
            let number: f64 = name
                .trim()
                .replace(',', ".")
                .replace('−', "-")
                .parse()
                .ok()?;
            (!number.is_nan()).then_some(number)
        };
        self.group_names
            .iter()
            .map(|name| value(name).ok_or(name.as_str()))
            .collect()
    }

    /// Numbers the groups again, in increasing order of their `values`.
    pub fn sort_groups(&mut self, values: &[f64]) {
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let mut places = vec![0; order.len()];
        for (place, &group) in order.iter().enumerate() {
            places[group] = place;
        }
        for group in &mut self.groups {
            *group = places[*group];
        }
        self.group_names = order
            .iter()
            .map(|&group| self.group_names[group].clone())
            .collect();
    }
}

/// Refuses a variable that has no value in some group, which no treatment of gaps can make up for.
pub(crate) fn check_each_has_all_variables(table: &Table, notes: &Notes) -> Result<()> {
    for (column, name) in table.names.iter().enumerate() {
        let values = table.values.column(column);
        let known = (0..table.groups.len()).filter(|&row| !values[row].is_nan());
        if let Some(group) = first_without(known, table) {
            let how = notes.spelling.of("drop", "");
            bail!(
                "{} has no value in group {group}; leave it out{}",
                quoted(name),
                how.map_or(String::new(), |flag| format!(" with {flag}"))
            );
        }
    }
    Ok(())
}

/// Refuses to keep only the `complete` rows, if that leaves a group none.
pub(crate) fn check_each_has_one_of(
    complete: &[usize],
    table: &Table,
    notes: &Notes,
) -> Result<()> {
    if let Some(group) = first_without(complete.iter().copied(), table) {
        let pairwise = notes.spelling.name("missing", "pairwise");
        bail!("every row of group {group} has a missing value; use {pairwise}");
    }
    Ok(())
}

/// The quoted name of the first group that has rows, but none of these.
fn first_without(rows: impl Iterator<Item = usize>, table: &Table) -> Option<String> {
    let mut is_present = vec![false; table.group_names.len()];
    for &group in rows.filter_map(|row| table.groups.get(row)) {
        is_present[group] = true;
    }
    let absent = table.groups.iter().find(|&&group| !is_present[group])?;
    Some(quoted(&table.group_names[*absent]))
}
