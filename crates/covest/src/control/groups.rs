//! Errors and diagnostics about several groups of samples.

use std::mem::discriminant;

use super::diagnostic::{Cause, Diagnostic};
use super::error::{Error, require};

pub(crate) fn check_group_count(count: usize) -> Result<(), Error> {
    let is_allowed = (2..=100).contains(&count);
    require("groups", count as f64, is_allowed, "from 2 to 100").map(drop)
}

/// Makes an error say which `group` it is about: by its name if it has one, and else by its number.
pub(crate) fn in_group(names: &[String], group: usize) -> impl Fn(Error) -> Error {
    let name = (names.get(group).cloned()).unwrap_or_else(|| (group + 1).to_string());
    move |cause| Error::Group {
        name: name.clone(),
        cause: Box::new(cause),
    }
}

/// What there is to say of several groups. Each kind of diagnostic is taken from the first group
/// that has it, but the rows that were left out are counted over all.
pub(crate) fn merged(groups: impl Iterator<Item = Vec<Diagnostic>>) -> Vec<Diagnostic> {
    let mut all: Vec<Diagnostic> = Vec::new();
    for diagnostics in groups {
        let earlier = all.len();
        for next in diagnostics {
            let is_same_kind =
                |known: &&mut Diagnostic| discriminant(known.cause()) == discriminant(next.cause());
            let Some(known) = all[..earlier].iter_mut().find(is_same_kind) else {
                all.push(next);
                continue;
            };
            let total = match (known.cause(), next.cause()) {
                (Cause::CovariateGaps(a), Cause::CovariateGaps(b)) => Cause::CovariateGaps(a + b),
                (Cause::LoneRows(a), Cause::LoneRows(b)) => Cause::LoneRows(a + b),
                _ => continue,
            };
            *known = Diagnostic::new(total, next.remedies());
        }
    }
    all
}
