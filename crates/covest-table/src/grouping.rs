//! Which group or period each sample is in.

use std::borrow::Cow;

use anyhow::{Result, ensure};

use crate::notes::{Notes, counted, quoted};
use crate::table::Table;

const MOST_GROUPS: usize = 100;

/// By each sample's `label`, in the column `name`. Takes the samples that have none out of `samples`. Groups that `table`
/// has named already come first.
pub(crate) fn by_labels<'a>(
    label: impl Fn(usize) -> Option<Cow<'a, str>>,
    name: &str,
    samples: &mut Vec<usize>,
    table: &mut Table,
    notes: &mut Notes,
) -> Result<()> {
    let ungrouped = samples.extract_if(.., |&mut sample| label(sample).is_none()).count();
    if ungrouped > 0 {
        notes.warn(format!("dropped {} with no {}", counted(ungrouped, "row"), quoted(name)));
    }
    table.groups = vec![0; table.values.shape().0];
    let [by, window] = ["by", "window"].map(|setting| notes.spelling.name(setting, ""));
    for &sample in samples.iter() {
        let label = &*label(sample).unwrap_or_default();
        table.groups[sample] =
            table.group_names.iter().position(|known| known == label).unwrap_or_else(|| {
                table.group_names.push(label.to_owned());
                table.group_names.len() - 1
            });
        ensure!(
            table.group_names.len() <= MOST_GROUPS,
            "{by}: {} has over {MOST_GROUPS} different values, which is the most groups; \
             name a column of categories, or cut the rows into periods with {window}",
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
pub(crate) fn by_window(length: usize, samples: &[usize], table: &mut Table, notes: &Notes) -> Result<()> {
    let periods =
        samples.len() / length.max(1) + usize::from(2 * (samples.len() % length.max(1)) >= length.max(3));
    ensure!(
        (2..=MOST_GROUPS).contains(&periods),
        "{} {length} cuts {} into {}, and 2 to {MOST_GROUPS} are needed",
        notes.spelling.name("window", ""),
        counted(samples.len(), "row"),
        counted(periods.max(1), "period")
    );
    table.groups = vec![0; table.values.shape().0];
    samples
        .iter()
        .enumerate()
        .for_each(|(at, &sample)| table.groups[sample] = (at / length.max(1)).min(periods - 1));
    let end = |period: usize| if period + 1 == periods { samples.len() } else { (period + 1) * length };
    table.group_names =
        (0..periods).map(|period| format!("rows {} to {}", period * length + 1, end(period))).collect();
    Ok(())
}
