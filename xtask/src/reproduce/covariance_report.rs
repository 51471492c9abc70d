//! Runs the first experiment, and writes its tables and figures.

use anyhow::Result;

use super::covariance::{METHODS, Outcome, Settings, Stop};
use super::metrics::mean;
use super::{Folder, in_parallel, markdown};
use crate::plot::{self, Panel, Series};

/// The paper's Table 4: seconds and iterations of DR, ADMM and IPD, for each size and each
/// tolerance from 1e-6 to 1e-10.
const PRINTED: [[[(f64, u32); 3]; 5]; 2] = [
    [
        [(0.03, 23), (0.02, 17), (0.18, 167)],
        [(0.03, 27), (0.02, 21), (0.58, 533)],
        [(0.03, 30), (0.04, 34), (1.83, 685)],
        [(0.06, 56), (0.06, 54), (2.16, 2000)],
        [(0.07, 59), (0.07, 58), (2.16, 2000)],
    ],
    [
        [(0.14, 17), (0.11, 14), (1.34, 170)],
        [(0.32, 38), (0.34, 42), (4.35, 548)],
        [(0.81, 95), (0.91, 115), (13.72, 1748)],
        [(1.79, 211), (2.06, 258), (15.70, 2000)],
        [(5.23, 620), (5.45, 686), (15.68, 2000)],
    ],
];
/// Suboptimality below the reference's own accuracy is drawn here.
const FLOOR: f64 = 1e-12;

pub(super) fn write(folder: &Folder<'_>, settings: &Settings) -> Result<()> {
    let mut tables = String::new();
    let mut outcomes = Vec::new();
    let mut varied = Vec::new();
    let mut panels = Vec::new();
    for (scenario, printed) in settings.scenarios.iter().zip(PRINTED) {
        let n = scenario.size();
        let draws: Vec<u64> = (0..settings.draws).collect();
        let runs = in_parallel(&format!("covariance, n = {n}"), &draws, |&draw| {
            settings.compare(&settings.draw(scenario, draw)?)
        })?;
        let tasks: Vec<_> = settings
            .other_steps
            .iter()
            .flat_map(|&step| (0..settings.other_step_draws).map(move |draw| (step, draw)))
            .collect();
        let steps = in_parallel(&format!("other steps, n = {n}"), &tasks, |&(step, draw)| {
            settings.vary_step(&settings.draw(scenario, draw)?, step)
        })?;
        let steps: Vec<Stop> = steps.into_iter().flatten().collect();

        let truth = settings.draw(scenario, 0)?.truth;
        let caption = |outcome: &Outcome| {
            format!(
                "tpr {:.3}  fpr {:.4}  rmse {:.3}",
                outcome.recovery.tpr, outcome.recovery.fpr, outcome.recovery.rmse
            )
        };
        let maps = runs[0]
            .iter()
            .map(|outcome| (outcome.recovery.method, caption(outcome), &outcome.matrix));
        plot::heat_maps(
            &folder.file(&format!("-matrices-{n}.svg")),
            &[("Truth", format!("n = {n}"), &truth)]
                .into_iter()
                .chain(maps)
                .collect::<Vec<_>>(),
        )?;
        let curve = |outcome: &Outcome| {
            Series::line(
                outcome.recovery.method,
                outcome
                    .curve
                    .iter()
                    .map(|&(seconds, gap)| (seconds, gap.max(FLOOR))),
            )
        };
        panels.push(Panel {
            title: format!("n = {n}"),
            x: "seconds",
            y: "relative suboptimality",
            is_log: [true, true],
            series: runs[0].iter().map(curve).collect(),
        });

        let runs: Vec<Outcome> = runs.into_iter().flatten().collect();
        tables += &format!(
            "## n = {n}\n\n{}{}{}",
            speed_table(settings, &runs, &printed),
            recovery_table(&runs),
            step_table(settings, &steps)
        );
        outcomes.extend(runs);
        varied.extend(steps);
    }
    plot::panels(&folder.file("-convergence.svg"), &panels)?;
    folder.write_csv(
        "-stops.csv",
        outcomes.iter().flat_map(|outcome| &outcome.stops),
    )?;
    folder.write_csv(
        "-recovery.csv",
        outcomes.iter().map(|outcome| &outcome.recovery),
    )?;
    folder.write_csv("-steps.csv", varied)?;
    folder.finish(settings, &tables)
}

/// The mean seconds, iterations and suboptimality.
fn means<'a>(stops: impl Iterator<Item = &'a Stop> + Clone) -> (f64, f64, f64) {
    let of = |measure: fn(&Stop) -> f64| mean(stops.clone().map(measure));
    (
        of(|stop| stop.seconds),
        of(|stop| stop.iterations as f64),
        of(|stop| stop.suboptimality.max(0.0)),
    )
}

fn speed_table(settings: &Settings, runs: &[Outcome], printed: &[[(f64, u32); 3]; 5]) -> String {
    let rows = settings
        .tolerances
        .iter()
        .zip(printed)
        .map(|(&tolerance, printed)| {
            let cell = |method: &str| {
                let (seconds, iterations, gap) = means(
                    runs.iter()
                        .flat_map(|run| &run.stops)
                        .filter(|stop| stop.method == method && stop.tolerance == tolerance),
                );
                format!("{seconds:.3} ({iterations:.0}), {gap:.0e}")
            };
            let printed = printed
                .iter()
                .map(|(seconds, iterations)| format!("{seconds:.2} ({iterations})"));
            [format!("{tolerance:e}")]
                .into_iter()
                .chain(METHODS.map(cell))
                .chain(printed)
                .collect()
        });
    markdown(
        &[
            "ε",
            "DR",
            "ADMM",
            "IPD",
            "auto",
            "DR, printed",
            "ADMM, printed",
            "IPD, printed",
        ],
        rows,
    )
}

fn recovery_table(runs: &[Outcome]) -> String {
    let row = |method: &str| {
        let of = |measure: fn(&Outcome) -> f64| {
            format!(
                "{:.4}",
                mean(
                    runs.iter()
                        .filter(|run| run.recovery.method == method)
                        .map(measure)
                )
            )
        };
        vec![
            method.to_owned(),
            of(|run| run.recovery.tpr),
            of(|run| run.recovery.fpr),
            of(|run| run.recovery.rmse),
        ]
    };
    markdown(&["Method", "tpr", "fpr", "rmse"], METHODS.map(row))
}

fn step_table(settings: &Settings, stops: &[Stop]) -> String {
    let headings: Vec<String> = ["ε".to_owned()]
        .into_iter()
        .chain(
            settings
                .other_steps
                .iter()
                .map(|step| format!("γ = {step}")),
        )
        .collect();
    let rows = settings.tolerances.iter().map(|&tolerance| {
        let cell = |&step: &f64| {
            let (_, iterations, gap) = means(
                stops
                    .iter()
                    .filter(|stop| stop.step == Some(step) && stop.tolerance == tolerance),
            );
            format!("{iterations:.0}, {gap:.0e}")
        };
        [format!("{tolerance:e}")]
            .into_iter()
            .chain(settings.other_steps.iter().map(cell))
            .collect()
    });
    markdown(&headings, rows)
}
