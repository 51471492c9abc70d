//! Turns a frame's cells into a table of numbers, without the rows and columns that are no
//! measurements.

use std::borrow::Cow;

use anyhow::{Result, ensure};

use super::cells::{Variable, refuse_lone_complex};
use super::numbers::{Census, Numbers};
use super::roles::{self, Role};
use super::view::View;
use super::{covariates, summaries, transposed};
use crate::grid::Origin;
use crate::layout::frame::Frame;
use crate::notes::{Notes, listed};
use crate::settings::{Content, Format, Grouping};
use crate::table::Table;
use crate::{grouping, names};

/// If the `frame` has only some of the table's rows, `totals` counts the numbers and the words in
/// all of each column.
pub(crate) fn convert(
    frame: &Frame<'_>,
    format: &Format,
    content: Content,
    totals: Option<&[Census]>,
    notes: &mut Notes,
) -> Result<Table> {
    let is_samples = content == Content::Samples;
    let is_bare_array = frame.origin == Origin::Array;

    // Name the variables, and read those that were asked for. A matrix is cut down later, on both
    // its sides.
    let Oriented {
        view,
        titles,
        labels,
    } = orient(frame, format, content, notes)?;
    let all_names = names::distinct(&titles.iter().map(AsRef::as_ref).collect::<Vec<_>>(), notes);
    let chosen = if is_samples {
        names::chosen(&all_names, format)?
    } else {
        (0..titles.len()).collect()
    };
    let mut numbers = Numbers::read(&view, &chosen, &format.na, &format.levels, content);
    if let Some(totals) = totals {
        for (census, &position) in numbers.census.iter_mut().zip(&chosen) {
            census.numbers = totals[position].numbers;
            census.words = totals[position].words;
        }
    }

    // Decide what each is. Columns are left out only of samples in rows, and only if the user has
    // not listed them.
    let detects_roles =
        is_samples && !view.is_transposed && format.columns.is_empty() && !is_bare_array;
    let by = match &format.grouping {
        Some(Grouping::Column(column)) => Some(names::single(column, &all_names, "--by")?),
        Some(Grouping::Window(_)) | None => None,
    };
    let paired = format
        .paired
        .as_ref()
        .map(|column| names::single(column, &all_names, "--paired"))
        .transpose()?;
    ensure!(
        paired.is_none() || paired != by,
        "--paired names the persons and --by their groups, so they cannot be one column"
    );
    let adjusted = covariates::named(format, &all_names)?;
    let mut roles = Vec::new();
    let mut kept = Vec::new();
    for (column, &position) in chosen.iter().enumerate() {
        let variable = Variable {
            view: &view,
            position,
            name: &all_names[position],
            values: numbers.real.column(column),
            census: &numbers.census[column],
        };
        let role = if by == Some(position) {
            Role::Group
        } else if paired == Some(position) || adjusted.iter().any(|&(other, _)| other == position) {
            Role::Covariate
        } else if detects_roles {
            Role::detect(&variable, kept.is_empty())
        } else {
            Role::Variable
        };
        if role == Role::Variable {
            variable.check_cells(&format.na)?;
            variable.check_per_cents(notes)?;
            kept.push(column);
        }
        roles.push((position, role));
    }
    if let Some(parts) = numbers.imaginary.as_ref().filter(|_| is_samples) {
        let variable = |&column: &usize| {
            let position = chosen[column];
            (position, all_names[position].as_str(), parts.column(column))
        };
        refuse_lone_complex(&view, kept.iter().map(variable))?;
    }
    let has_answers = |&column: &usize| numbers.census[column].first_answer.is_some();
    if !format.levels.is_empty() && !kept.iter().any(has_answers) {
        notes.warn("--levels had no effect: no variable holds its answers".to_owned());
    }
    if detects_roles {
        roles::explain(&view, &all_names, &roles, &format.na, notes)?;
    }
    ensure!(
        !kept.is_empty() && view.samples() > 0,
        "no column of numbers is left"
    );

    let chosen_names = chosen
        .iter()
        .map(|&position| all_names[position].clone())
        .collect();
    let mut table = Table::new(chosen_names, numbers.real);
    table.imaginary = numbers.imaginary;
    table.labels = labels;
    table.is_named = titles.iter().any(|title| !title.is_empty());
    set_positions(&mut table, &roles, titles.len());
    for (position, is_declared) in adjusted {
        let name = &all_names[position];
        let covariate = covariates::read(&view, position, name, is_declared, &format.na, notes)?;
        table.covariates.push(covariate);
    }
    if let Some(position) = paired {
        table.persons = Some(covariates::read(
            &view,
            position,
            &all_names[position],
            true,
            &format.na,
            notes,
        )?);
    }
    for &(position, role) in &roles {
        if format.keeps_labels && matches!(role, Role::Text | Role::MostlyText | Role::Identifier) {
            let labels = covariates::labels(&view, position, &all_names[position], &format.na);
            table
                .unused_labels
                .extend(labels.has_groups().then_some(labels));
        }
    }

    // Decide which rows are samples, and in which groups.
    let mut samples: Vec<usize> = if is_samples && !format.keep_summaries && !is_bare_array {
        without_summaries(&view, &table, &kept, notes)
    } else {
        (0..view.samples()).collect()
    };
    if let Some(by) = by {
        let label = |sample| {
            let cell = view.cell(sample, by);
            (!cell.is_missing(&format.na))
                .then(|| names::unprotect(&cell.shown()).to_owned().into())
        };
        grouping::by_labels(label, &all_names[by], &mut samples, &mut table, notes)?;
    } else if let Some(Grouping::Window(length)) = format.grouping {
        grouping::by_window(length, &samples, &mut table, notes)?;
    }
    table.keep(&samples, &kept);
    Ok(table)
}

/// A frame by samples and variables, with the words at its edges.
struct Oriented<'f, 'a> {
    view: View<'f, 'a>,
    /// Each variable's name as the file has it, which may be empty or repeated.
    titles: Vec<Cow<'f, str>>,
    /// The columns of words beside a matrix or a list of parameters.
    labels: Vec<Vec<String>>,
}

fn orient<'f, 'a>(
    frame: &'f Frame<'a>,
    format: &Format,
    content: Content,
    notes: &mut Notes,
) -> Result<Oriented<'f, 'a>> {
    let cells_of = |column: usize| frame.rows.iter().map(move |row| row.cell(column).shown());
    if format.transpose && content == Content::Samples {
        let (name_column, columns) = transposed::split(frame, format, notes)?;
        let titles = match name_column {
            Some(column) => cells_of(column).collect(),
            None => vec!["".into(); frame.rows.len()],
        };
        let view = View {
            frame,
            is_transposed: true,
            columns,
        };
        return Ok(Oriented {
            view,
            titles,
            labels: Vec::new(),
        });
    }
    let mut columns = Vec::new();
    let mut labels = Vec::new();
    for &column in &frame.columns {
        if content != Content::Samples && frame.is_label(column) {
            labels.push(
                cells_of(column)
                    .map(|label| names::unprotect(&label).to_owned())
                    .collect(),
            );
        } else {
            columns.push(column);
        }
    }
    let titles = columns
        .iter()
        .map(|&column| frame.title(column).into())
        .collect();
    Ok(Oriented {
        view: View {
            frame,
            is_transposed: false,
            columns,
        },
        titles,
        labels,
    })
}

/// Records where each column is among the file's columns of numbers, by which a file of weights
/// without names is matched. The view has so many `variables`.
fn set_positions(table: &mut Table, roles: &[(usize, Role)], variables: usize) {
    let left_out: Vec<usize> = roles
        .iter()
        .filter(|&&(_, role)| role != Role::Variable)
        .map(|&(position, _)| position)
        .collect();
    let left_out_before = |position: usize| left_out.partition_point(|&other| other < position);
    table.numeric_columns = variables - left_out.len();
    table.positions = roles
        .iter()
        .map(|&(position, _)| position - left_out_before(position))
        .collect();
}

/// The samples that are no summaries of the others.
fn without_summaries(
    view: &View<'_, '_>,
    table: &Table,
    variables: &[usize],
    notes: &mut Notes,
) -> Vec<usize> {
    let frame = view.frame;
    // Each file has summaries of its own.
    let mut bounds: Vec<usize> = frame
        .provenance
        .files
        .iter()
        .map(|&(first, _)| first)
        .collect();
    bounds.retain(|&first| first > 0 && !view.is_transposed);
    let mut found = Vec::new();
    for (&first, &end) in [0]
        .iter()
        .chain(&bounds)
        .zip(bounds.iter().chain([&view.samples()]))
    {
        let own = summaries::find(&table.values, variables, first..end, |sample| {
            view.label(sample)
        });
        found.extend(own);
    }

    if view.is_transposed {
        let title = |&sample: &usize| frame.shown_title(view.columns[sample]);
        let titles: Vec<String> = found.iter().map(title).collect();
        summaries::note(titles.len(), "column", &listed(&titles), notes);
    } else {
        let place = |&row: &usize| summaries::place(frame.rows[row].line(), frame.file(row));
        summaries::note_rows(&found.iter().map(place).collect::<Vec<_>>(), notes);
    }
    (0..view.samples())
        .filter(|sample| found.binary_search(sample).is_err())
        .collect()
}
