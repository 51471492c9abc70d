//! What each column of a table of samples is: a variable, or something to leave out.

use anyhow::Result;

use super::cells::Variable;
use super::other_layouts::Columns;
use super::view::View;
use crate::identifiers::{ENOUGH, is_identifier};
use crate::notes::{Notes, quoted};
use crate::programs::{self, Placeholder};
use crate::{names, vocabulary};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Variable,
    /// The column of `--by`.
    Group,
    /// One of `--adjust`, or that of `--paired`.
    Covariate,
    Identifier,
    /// What a survey tool records about each response.
    Bookkeeping,
    /// What a statistics package has added for its own use.
    Trace,
    Text,
    MostlyText,
}

impl Role {
    /// For a table with its variables in columns. A column `is_leading` if no variable stands to
    /// its left.
    pub(super) fn detect(variable: &Variable<'_, '_, '_>, is_leading: bool) -> Self {
        let Variable {
            view,
            position,
            values,
            census,
            ..
        } = *variable;
        let frame = view.frame;
        let column = view.columns[position];
        let title = frame.title(column);
        if frame.added.bookkeeping.contains(&column) {
            return Self::Bookkeeping;
        }
        if programs::is_trace(title) {
            return Self::Trace;
        }
        if frame.added.labels.contains(&column) || (is_leading && frame.is_unnamed_index(column)) {
            return Self::Identifier;
        }
        if census.words > census.numbers {
            return if is_leading || census.numbers == 0 {
                Self::Text
            } else {
                Self::MostlyText
            };
        }
        if census.first_answer.is_some() {
            return Self::Variable;
        }

        // An old index has whole numbers, and no name but what a program has made up.
        let are_whole = || values.iter().all(|value| value.fract() == 0.0);
        let cells = (0..view.samples()).map(|sample| view.cell(sample, position).shown());
        let are_row_names = || are_whole() && names::are_distinct(cells);
        let is_old_index = match frame.added.placeholder(column) {
            Some(Placeholder::Level) => are_whole(),
            Some(Placeholder::Sure) => are_row_names(),
            Some(Placeholder::Possible) => is_leading && values.len() >= ENOUGH && are_row_names(),
            None => frame.header.is_some() && title.is_empty() && are_row_names(),
        };
        // A word among the numbers may be a slip in a column of measurements, which must be
        // reported. A name that says `id` settles it.
        let may_be_identifier = census.words == 0 || vocabulary::identifies(title).is_some();
        if is_old_index
            || (may_be_identifier
                && is_identifier(title, values, is_leading, &frame.provenance.ordinals))
        {
            Self::Identifier
        } else {
            Self::Variable
        }
    }
}

/// Says which columns are left out, and checks that the rest is really a table of samples. `roles`
/// has the position and the role of each variable of `view` that was read.
pub(super) fn explain(
    view: &View<'_, '_>,
    names: &[String],
    roles: &[(usize, Role)],
    na: &[String],
    notes: &mut Notes,
) -> Result<()> {
    let frame = view.frame;
    let having = |wanted: Role| -> Vec<usize> {
        roles
            .iter()
            .filter(|&&(_, role)| role == wanted)
            .map(|&(position, _)| position)
            .collect()
    };
    let titles = |role: Role| -> Vec<String> {
        having(role)
            .into_iter()
            .map(|position| frame.shown_title(view.columns[position]))
            .collect()
    };
    notes.note_left_out(
        &titles(Role::Identifier),
        "an index, date or identifier (--columns keeps it)",
    );
    notes.note_left_out(
        &titles(Role::Bookkeeping),
        "the survey tool's own (--columns keeps it)",
    );
    notes.note_left_out(
        &titles(Role::Trace),
        "a statistics package's own (--columns keeps it)",
    );
    for position in having(Role::Trace) {
        let is_unselected = |sample: usize| view.cell(sample, position).integer() != Some(1);
        if programs::is_filter(&names[position]) && (0..view.samples()).any(is_unselected) {
            notes.warn(format!(
                "{} shows that only some cases were selected in SPSS, but all were read; to use \
                 only those, delete the others there",
                quoted(&names[position])
            ));
        }
    }
    notes.note_left_out(&titles(Role::Text), "text");
    notes.warn_left_out(
        &titles(Role::MostlyText),
        "more words than numbers (--na marks a word as missing)",
    );

    let columns = Columns {
        view,
        names,
        numbers: having(Role::Variable),
        texts: [having(Role::Text), having(Role::MostlyText)].concat(),
        identifiers: having(Role::Identifier),
    };
    columns.check_answers(na, notes)?;
    columns.refuse_long()?;

    // Rows that are named as genes or taxa are likely to be the variables.
    let first_title = frame.title(frame.columns[0]);
    let is_first_left_out = roles
        .first()
        .is_some_and(|&(_, role)| role != Role::Variable);
    if is_first_left_out && vocabulary::is_feature(first_title) {
        notes.warn(format!(
            "each row, named under {}, was read as a sample; if the rows are the variables, add \
             --transpose",
            quoted(first_title)
        ));
    }
    Ok(())
}
