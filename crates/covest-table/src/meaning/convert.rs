//! Turns a frame's cells into a table of numbers, without the rows and columns that are no measurements.

use std::borrow::Cow;

use anyhow::{Result, bail, ensure};

use super::identifiers::is_identifier;
use super::other_layouts::Roles;
use super::view::{Census, View, is_per_cent, read_numbers};
use super::{summaries, transposed};
use crate::grid::Origin;
use crate::layout::frame::Frame;
use crate::notes::{Notes, counted, listed, quoted};
use crate::settings::{Content, Format, Grouping};
use crate::table::Table;
use crate::{grouping, names, vocabulary};

/// What a column of an upright table of samples is.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Variable,
    Group,
    Identifier,
    Bookkeeping,
    Text,
    MostlyText,
}

pub(crate) fn convert(
    frame: &Frame<'_>,
    format: &Format,
    content: Content,
    notes: &mut Notes,
) -> Result<Table> {
    let cells_of = |column: usize| frame.rows.iter().map(move |row| row.cell(column).shown());
    let is_samples = content == Content::Samples;
    let mut view =
        View { frame, is_transposed: format.transpose && is_samples, columns: frame.columns.clone() };
    let mut labels = Vec::new();
    let titles: Vec<Cow<'_, str>> = if view.is_transposed {
        let (names, samples) = transposed::split(frame, format, notes)?;
        view.columns = samples;
        names.map_or_else(|| vec!["".into(); frame.rows.len()], |column| cells_of(column).collect())
    } else {
        for column in view.columns.extract_if(.., |column| !is_samples && frame.is_label(*column)) {
            labels.push(cells_of(column).map(|label| names::unprotect(&label).to_owned()).collect());
        }
        view.columns.iter().map(|&column| frame.title(column).into()).collect()
    };
    let all_names = names::distinct(&titles.iter().map(AsRef::as_ref).collect::<Vec<_>>(), notes);
    // A matrix is cut down later, on both its sides.
    let chosen = if is_samples { names::chosen(&all_names, format)? } else { (0..titles.len()).collect() };
    let (values, imaginary, census) = read_numbers(&view, &chosen, &format.na, content);

    // Only in an upright table of samples, and only where the user has not named the columns, is any left out.
    let may_omit =
        is_samples && !view.is_transposed && format.columns.is_empty() && frame.origin != Origin::Array;
    let by = match &format.grouping {
        Some(Grouping::Column(column)) => Some(names::grouping(column, &all_names)?),
        _ => None,
    };
    let (mut roles, mut kept) = (Vec::new(), Vec::new());
    for (at, (&variable, census)) in chosen.iter().zip(&census).enumerate() {
        let role = if by == Some(variable) {
            Role::Group
        } else if may_omit {
            role(&view, variable, values.column(at), census, kept.is_empty())
        } else {
            Role::Variable
        };
        if role == Role::Variable {
            check_cells(&view, variable, &all_names[variable], census, format)?;
            check_per_cents(&view, variable, &all_names[variable], census, values.column(at), notes)?;
            kept.push(at);
        }
        roles.push(role);
    }
    let having = |wanted: Role| -> Vec<usize> {
        chosen
            .iter()
            .zip(&roles)
            .filter(|&(_, &role)| role == wanted)
            .map(|(&variable, _)| variable)
            .collect()
    };
    if may_omit {
        let shown = |role| {
            having(role)
                .into_iter()
                .map(|variable| frame.shown_title(view.columns[variable]))
                .collect::<Vec<_>>()
        };
        notes.note_left_out(&shown(Role::Identifier), "an index, date or identifier (--columns keeps it)");
        notes.note_left_out(&shown(Role::Bookkeeping), "the survey tool's own (--columns keeps it)");
        notes.note_left_out(&shown(Role::Text), "text");
        notes.warn_left_out(
            &shown(Role::MostlyText),
            "more words than numbers (--na marks a word as missing)",
        );
        let (numbers, identifiers) = (having(Role::Variable), having(Role::Identifier));
        let texts = [having(Role::Text), having(Role::MostlyText)].concat();
        let columns = Roles { view: &view, names: &all_names, numbers, texts, identifiers };
        columns.check_answers(&format.na, notes)?;
        columns.refuse_long()?;
        suggest_transposing(frame, &roles, notes);
    }
    ensure!(!kept.is_empty() && view.samples() > 0, "no column of numbers is left");

    let mut table = Table::new(chosen.iter().map(|&variable| all_names[variable].clone()).collect(), values);
    (table.imaginary, table.labels) = (imaginary, labels);
    table.is_named = titles.iter().any(|title| !title.is_empty());
    let omitted: Vec<usize> = chosen
        .iter()
        .zip(&roles)
        .filter(|(_, role)| **role != Role::Variable)
        .map(|(&variable, _)| variable)
        .collect();
    table.numeric_columns = titles.len() - omitted.len();
    table.positions = chosen
        .iter()
        .map(|&variable| variable - omitted.partition_point(|&other| other < variable))
        .collect();
    let has_summaries = is_samples && !format.keep_summaries && frame.origin != Origin::Array;
    let mut samples = if has_summaries {
        without_summaries(&view, &table, &kept, notes)
    } else {
        (0..view.samples()).collect()
    };
    match (by, &format.grouping) {
        (Some(by), _) => {
            let label = |sample| {
                let cell = view.cell(sample, by);
                (!cell.is_missing(&format.na)).then(|| names::unprotect(&cell.shown()).to_owned().into())
            };
            grouping::by_labels(label, &all_names[by], &mut samples, &mut table, notes)?
        }
        (None, Some(Grouping::Window(length))) => grouping::by_window(*length, &samples, &mut table, notes)?,
        _ => {}
    }
    table.keep(&samples, &kept);
    Ok(table)
}

/// `is_leading` if no variable stands to its left.
fn role(view: &View<'_, '_>, variable: usize, values: &[f64], census: &Census, is_leading: bool) -> Role {
    let (frame, column) = (view.frame, view.columns[variable]);
    let is_moved_index = || {
        frame.header.is_some()
            && frame.title(column).is_empty()
            && values.iter().all(|value| value.fract() == 0.0)
            && names::are_distinct((0..view.samples()).map(|sample| view.cell(sample, variable).shown()))
    };
    let is_wordy = census.words > census.numbers && census.first_unusable.is_none();
    // A stray word may be a slip in a column of measurements, but a name that says `id` settles it.
    let is_plain = census.words == 0 || vocabulary::identifies(frame.title(column)).is_some();
    if column < frame.bookkeeping {
        Role::Bookkeeping
    } else if is_leading && frame.is_unnamed_index(column) {
        Role::Identifier
    } else if is_wordy {
        if is_leading || census.numbers == 0 { Role::Text } else { Role::MostlyText }
    } else if is_moved_index() || (is_plain && is_identifier(frame.title(column), values, is_leading)) {
        Role::Identifier
    } else {
        Role::Variable
    }
}

fn check_cells(
    view: &View<'_, '_>,
    variable: usize,
    name: &str,
    census: &Census,
    format: &Format,
) -> Result<()> {
    let Some(sample) = census.first_word.into_iter().chain(census.first_unusable).min() else {
        return Ok(());
    };
    let cell = view.cell(sample, variable);
    let fault = match cell.value(view.frame.decimal) {
        Some(value) if !value.is_finite() => "is infinite",
        None if cell.is_number() && !cell.is_missing(&format.na) => {
            "has another decimal mark than the rest of the file; mend it, or see --decimal"
        }
        None if !cell.is_missing(&format.na) => {
            "is not a number; mend it, mark it as missing with --na, or leave the column out with --drop"
        }
        _ => "is missing, and a matrix must be complete, or be one whole triangle",
    };
    bail!("{}: {} {fault}", view.locate(sample, variable, name), quoted(&cell.shown()))
}

/// `50%` is 0.5, and so a plain `41` beside it may be a hundred times too large.
fn check_per_cents(
    view: &View<'_, '_>,
    variable: usize,
    name: &str,
    census: &Census,
    values: &[f64],
    notes: &mut Notes,
) -> Result<()> {
    let Some(first) = census.first_per_cent else { return Ok(()) };
    let filled = (0..values.len()).filter(|&sample| values[sample].abs() > 0.0);
    let (mut marked, mut plain): (Vec<usize>, Vec<usize>) =
        filled.partition(|&sample| is_per_cent(view.cell(sample, variable)));
    let median = |samples: &mut [usize]| {
        samples.sort_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()));
        samples.get(samples.len() / 2).copied()
    };
    let (Some(typical), marked) = (median(&mut plain), median(&mut marked).unwrap_or(first)) else {
        return Ok(());
    };
    let shown = |sample| quoted(&view.cell(sample, variable).shown());
    let mixture = format!(
        "{} mixes per cents, such as {}, with plain numbers, such as {}",
        quoted(name),
        shown(marked),
        shown(typical)
    );
    ensure!(
        values[typical].abs() < 10.0 * values[marked].abs(),
        "{mixture}, which differ a hundredfold as read; write them all one way, or leave the column out with --drop"
    );
    notes.warn(format!("{mixture}; each per cent was read as a hundredth"));
    Ok(())
}

fn suggest_transposing(frame: &Frame<'_>, roles: &[Role], notes: &mut Notes) {
    let title = frame.title(frame.columns[0]);
    if roles.first().is_some_and(|&role| role != Role::Variable) && vocabulary::is_feature(title) {
        notes.warn(format!(
            "each row, named under {}, was read as a sample; if the rows are the variables, add --transpose",
            quoted(title)
        ));
    }
}

/// The samples that are no summaries of the others.
fn without_summaries(
    view: &View<'_, '_>,
    table: &Table,
    variables: &[usize],
    notes: &mut Notes,
) -> Vec<usize> {
    let frame = view.frame;
    let label = |sample: usize| -> Cow<'_, str> {
        if view.is_transposed {
            return frame.title(view.columns[sample]).into();
        }
        let labels =
            frame.columns.iter().take(3).filter_map(|&column| frame.rows[sample].cell(column).as_text());
        labels
            .take_while(|cell| cell.ends_with('%') || cell.parse::<f64>().is_err())
            .find(|cell| !cell.is_empty())
            .unwrap_or("")
            .into()
    };
    let found = summaries::find(&table.values, variables, label);
    if !found.is_empty() {
        let (noun, places): (_, Vec<String>) = if view.is_transposed {
            ("column", found.iter().map(|&sample| frame.shown_title(view.columns[sample])).collect())
        } else {
            ("row", found.iter().map(|&sample| format!("line {}", frame.rows[sample].line())).collect())
        };
        let places = if view.is_transposed { listed(&places) } else { listed(&places).replace('"', "") };
        notes.note(format!(
            "skipped {} with the sums, means or other statistics of the rest ({places}); --keep-summaries reads them as samples",
            counted(found.len(), noun)
        ));
    }
    (0..view.samples()).filter(|sample| found.binary_search(sample).is_err()).collect()
}
