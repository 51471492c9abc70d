//! What `graph` and `compare` do about missing values when they are told nothing.

use covest_table::{MAX_COLUMNS_WITH_GAPS, Notes};

use crate::blocks::Blocks;
use crate::choices::{Correlation, Missing, word};
use crate::inputs::Inputs;

/// Whether a table with this share of `incomplete` rows keeps them. The correlations of a wide
/// table with gaps need a slow repair, which a few rows do not repay.
pub(crate) fn are_kept(columns: usize, incomplete: f64) -> bool {
    columns <= 1_000 || (columns <= MAX_COLUMNS_WITH_GAPS && incomplete > 0.1)
}

/// Chooses how any gaps that were kept are used, and says so.
///
/// EM stays right where the chance of a gap depends on the other values. It takes seconds up to 50
/// columns with ten rows for each, and soon minutes beyond, and it needs the rows in memory. A comparison of groups tests the pairs as
/// they were observed, so EM would promise more than it gives there.
pub(crate) fn choose(
    correlation: Correlation,
    inputs: &Inputs,
    notes: &mut Notes,
) -> Option<Missing> {
    let table = &inputs.table;
    let (rows, columns) = table.values.shape();
    if !inputs
        .blocks
        .as_ref()
        .map_or_else(|| table.has_gaps(), Blocks::has_gaps)
    {
        return None;
    }
    let is_quick = inputs.blocks.is_none() && columns <= 50 && rows >= 10 * columns;
    let (missing, assumption) =
        if is_quick && table.group_names.is_empty() && correlation == Correlation::Auto {
            (
                Missing::Em,
                "whether a value is missing does not depend on that value",
            )
        } else {
            (Missing::Pairwise, "values are missing completely at random")
        };
    let setting = notes.spelling.name("missing", &word(missing));
    notes.notes.push(format!(
        "{setting} was used, which assumes that {assumption}"
    ));
    Some(missing)
}
