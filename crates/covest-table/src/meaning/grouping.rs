//! Which group or period each sample is in.

use anyhow::{Result, ensure};

use super::view::View;
use crate::names;
use crate::notes::{Notes, counted, quoted};
use crate::table::Table;

const MOST_GROUPS: usize = 100;

/// By the cells of `variable`. Takes the samples that have none out of `samples`.
pub(super) fn by_column(
    view: &View<'_, '_>,
    (variable, name): (usize, &str),
    na: &[String],
    samples: &mut Vec<usize>,
    table: &mut Table,
    notes: &mut Notes,
) -> Result<()> {
    let ungrouped = samples.extract_if(.., |&mut sample| view.cell(sample, variable).is_missing(na)).count();
    if ungrouped > 0 {
        notes.warn(format!("dropped {} with no {}", counted(ungrouped, "row"), quoted(name)));
    }
    table.groups = vec![0; view.samples()];
    for &sample in samples.iter() {
        let label = view.cell(sample, variable).shown();
        let label = names::unprotect(&label);
        table.groups[sample] =
            table.group_names.iter().position(|known| known == label).unwrap_or_else(|| {
                table.group_names.push(label.to_owned());
                table.group_names.len() - 1
            });
        ensure!(
            table.group_names.len() <= MOST_GROUPS,
            "--by: {} has over {MOST_GROUPS} different values, which is the most groups; \
             name a column of categories, or cut the rows into periods with --window",
            quoted(name)
        );
    }
    ensure!(
        table.group_names.len() >= 2,
        "--by: {} has only one value, so there is only one group",
        quoted(name)
    );
    Ok(())
}

/// Periods of `length` samples. What is left at the end joins the last, if it is under half of one.
pub(super) fn by_window(length: usize, samples: &[usize], table: &mut Table) -> Result<()> {
    let periods =
        samples.len() / length.max(1) + usize::from(2 * (samples.len() % length.max(1)) >= length.max(3));
    ensure!(
        (2..=MOST_GROUPS).contains(&periods),
        "--window {length} cuts {} into {}, and 2 to {MOST_GROUPS} are needed",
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
