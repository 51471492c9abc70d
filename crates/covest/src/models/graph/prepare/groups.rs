//! The rows of groups that are to be compared.
//!
//! Each group has its own means, spreads and thresholds, since a difference in those is none
//! in the graph. But every decision is made once, for all groups. A skew or a heavy tail is more
//! easily seen in a large group, and two estimators can differ even on samples of one population.

use faer::Par;

use super::outliers;
use super::pooled_ranks::pool_ranks;
use super::rows::{Rows, Transformed};
use super::tails::{self, Tails};
use crate::control::Error;
use crate::data::{Data, Margins};
use crate::models::graph::settings::GraphSearch;
use crate::numeric::stacked;

pub(in crate::models::graph) struct Groups<'a> {
    pub(in crate::models::graph) rows: Vec<Rows<'a>>,
    /// Whether any ranks had to be taken within each group.
    pub(in crate::models::graph) are_ranked_apart: bool,
}

/// The rows of each group, with their columns in this `order`.
pub(in crate::models::graph) fn rows_of_groups<'a>(
    groups: &[&'a Data],
    order: &'a [usize],
    settings: &GraphSearch,
    par: Par,
) -> Result<Groups<'a>, Error> {
    let transformed = groups
        .iter()
        .map(|data| Transformed::new(data, settings, par));
    let mut transformed: Vec<Transformed<'_>> =
        (transformed.collect::<Option<_>>()).ok_or(Error::NeedsSamples("comparing groups"))?;
    share_decisions(&mut transformed, par);
    let are_ranked_apart = !pool_ranks(&mut transformed, par);
    let standardized = transformed
        .into_iter()
        .map(|own| Rows::new(own, order, par));
    let mut groups: Vec<Rows<'_>> = standardized.collect();

    // One t law weights the rows of all groups.
    let values = |groups: &[Rows<'_>]| stacked(groups.iter().map(|rows| &rows.values));
    let tails = tails::measure(&values(&groups), &groups[0].continuous(), par);
    let mut first_row = 0;
    for rows in &mut groups {
        let count = rows.values.nrows();
        rows.weight(tails.as_ref().map(|tails| Tails {
            weights: tails.weights[first_row..][..count].to_vec(),
            ..*tails
        }));
        first_row += count;
    }

    // One set of regressions finds their outlying cells.
    let mut all = values(&groups);
    let changed = outliers::winsorize(&mut all, &groups[0].to_winsorize(), par)?;
    let mut first_row = 0;
    for rows in &mut groups {
        let count = rows.values.nrows();
        rows.values.copy_from(all.subrows(first_row, count));
        rows.add_clipped(&changed);
        first_row += count;
    }
    Ok(Groups {
        rows: groups,
        are_ranked_apart,
    })
}

/// Has every group treat a column as not normal, or as coarse, if any group does.
fn share_decisions(groups: &mut [Transformed<'_>], par: Par) {
    let not_normal = union(groups.iter().map(|own| &own.decisions.not_normal));
    let coarse = union(groups.iter().map(|own| &own.decisions.coarse));
    let scored = union(groups.iter().map(|own| &own.decisions.scored));

    for group in groups {
        let own = &mut group.decisions;
        let mut unscored = union([&coarse, &scored].into_iter());
        unscored.retain(|j| !own.coarse.contains(j) && !own.scored.contains(j));
        if !unscored.is_empty() {
            Margins::new(group.samples, par).score(&unscored, &mut group.values);
        }
        own.scored = union([&own.scored, &unscored].into_iter());
        // Residuals no longer show their ties, so whether they are coarse was settled before.
        if group.data.context.residuals.is_none() {
            own.coarse.clone_from(&coarse);
        }
        own.scored.retain(|j| !own.coarse.contains(j));
        own.not_normal.clone_from(&not_normal);
    }
}

/// In increasing order.
fn union<'a>(lists: impl Iterator<Item = &'a Vec<usize>>) -> Vec<usize> {
    let mut all: Vec<usize> = lists.flatten().copied().collect();
    all.sort_unstable();
    all.dedup();
    all
}
