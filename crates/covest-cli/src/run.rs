//! One run of a fitting command: read, fit, write, and say what happened.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use covest::{Options, Scalar, Status};
use covest_job::choices::Input;
use covest_job::{Appearance, Inputs, Job, Manifest, Outcome, Results};
use covest_table::{Files, NotStreamed, Notes, Table, describe, printable};

use crate::messages::{print, say};
use crate::output::{self, Folder};
use crate::progress::Reading;
use crate::request::Order;
use crate::{input, progress};

/// Reading gets this long whatever the time limit, so that a small table always gives a result.
const LEAST_READING: Duration = Duration::from_millis(850);

/// Gives whether the work converged.
pub(crate) fn run(mut order: Order) -> Result<bool> {
    let notes = Notes {
        spelling: order.spelling(),
        ..Notes::default()
    };
    order.request = order.request.settled(&notes.spelling)?;
    let run = &order.run;
    let start = Instant::now();
    let mut folder = run
        .out
        .as_deref()
        .map(|path| output::check(path, &order))
        .transpose()?;
    let deadline = run
        .settings
        .time_limit()
        .and_then(|limit| start.checked_add(limit.max(LEAST_READING)));
    let reading = Reading::new(run.quiet, deadline);
    let files = reading.whole(|| Files::open(&order.files))?;
    if let Some(folder) = &mut folder {
        folder.spare(&files);
    }
    let folder = folder.as_ref();
    input::either_way(
        &files,
        &order.format,
        order.request.data.input,
        notes,
        |way, mut notes| {
            let inputs = input::load(&order, &files, way, reading.clone(), &mut notes);
            fit(&order, inputs, notes, folder, start)
        },
    )
}

/// Says what the reader had to, fits its `inputs`, and writes the results.
fn fit(
    order: &Order,
    inputs: Result<Inputs>,
    mut notes: Notes,
    folder: Option<&Folder>,
    start: Instant,
) -> Result<bool> {
    let run = &order.run;
    // The next reader will say it all again.
    if inputs
        .as_ref()
        .is_err_and(|error| error.is::<NotStreamed>())
    {
        return inputs.map(|_| false);
    }
    if order.format.transpose && order.request.data.input == Input::Covariance {
        notes
            .warnings
            .push("--transpose had no effect: the matrix is symmetric".to_owned());
    }
    for (flag, file) in [("--groups", &run.groups), ("--layout", &run.layout)] {
        if file.is_some() && run.out.is_none() {
            let warning = format!("{flag} had no effect: there is no figure without --out");
            notes.warnings.push(warning);
        }
    }
    say(&notes.notes, &notes.warnings, run.quiet);
    let inputs = inputs?;
    if let Some(folder) = folder {
        output::check_inputs(folder, &order.request, inputs.table.group_names.len())?;
    }
    let ending = Ending {
        order,
        folder,
        appearance: appearance(order, &inputs.table)?,
        notes_shown: notes.notes.len(),
        warnings_shown: notes.warnings.len(),
    };

    let options = progress::attach(Options::new(), run.settings.tol(), run.quiet);
    let is_complex = inputs.table.imaginary.is_some();
    let job = Job::new(order.request.clone(), inputs, notes, options, start);
    if is_complex {
        ending.finish(job.fit_complex()?)
    } else {
        ending.finish(job.fit()?)
    }
}

/// Reads the files that shape the figure. That comes before the fit, which a fault in them would
/// waste.
fn appearance(order: &Order, table: &Table) -> Result<Appearance> {
    let mut appearance = Appearance::default();
    if let Some(path) = &order.run.groups {
        let groups = covest_table::read_groups(path, table);
        appearance.groups = Some(groups.with_context(|| format!("--groups {}", describe(path)))?);
    }
    if let Some(path) = &order.run.layout {
        let context = || format!("--layout {}", describe(path));
        appearance.places = Some(covest_table::read_layout(path, table).with_context(context)?);
        appearance.check(&table.names).with_context(context)?;
    }
    Ok(appearance)
}

/// What is left to do once the fit is done, for real or complex data.
struct Ending<'a> {
    order: &'a Order,
    folder: Option<&'a Folder>,
    appearance: Appearance,
    notes_shown: usize,
    warnings_shown: usize,
}

impl Ending<'_> {
    fn finish<T: Scalar>(self, mut outcome: Outcome<T>) -> Result<bool> {
        let run = &self.order.run;
        let plan = self
            .folder
            .map(|folder| output::Plan::new(folder, &outcome));
        outcome
            .messages
            .notes
            .extend(plan.as_ref().and_then(output::Plan::note));
        let messages = &outcome.messages;
        say(
            &messages.notes[self.notes_shown..],
            &messages.warnings[self.warnings_shown..],
            run.quiet,
        );

        let mut results = Results::with_appearance(&outcome, None, &self.appearance)?;
        results.is_in_folder = true;
        let files = match plan {
            Some(plan) => progress::during("writing the results", run.quiet, None, || {
                plan.write(&results)
            })?,
            None => Manifest::new(),
        };
        let text = match &run.out {
            _ if run.json => output::json(&results, &files)?,
            Some(folder) => {
                let report = printable(&folder.join("report.html").display().to_string());
                format!("{}\nWrote the results. Open {report}\n", results.readable())
            }
            None => {
                results.readable()
                    + "\nAdd --out DIR for the matrices, all the edges and a report.\n"
            }
        };
        print(text.as_bytes())?;
        Ok(outcome.status == Status::Converged)
    }
}
