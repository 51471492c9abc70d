//! Runs the second experiment or a variant of it, and writes its table and figure.

use anyhow::{Result, anyhow};
use covest::faer::Side;

use super::metrics::mean;
use super::noisy::{Row, Settings};
use super::{Folder, markdown};
use crate::plot::{self, Panel, Series};

type Measure = fn(&Row) -> f64;
/// Gives a measure's mean over the draws of one method and noise level.
type Mean<'a> = dyn Fn(Measure) -> f64 + 'a;

pub(super) fn write(folder: &Folder<'_>, settings: &Settings) -> Result<()> {
    let rows = settings.run()?;
    let values = |noise_sd: f64, method: &str, measure: Measure| -> Vec<f64> {
        rows.iter()
            .filter(|row| row.noise_sd == noise_sd && row.method == method)
            .map(measure)
            .collect()
    };
    let panel = |y: &'static str, is_log: bool, measure: Measure| {
        let series = |name| {
            Series::spread(
                name,
                settings
                    .noise_sds
                    .iter()
                    .map(|&noise_sd| (noise_sd, values(noise_sd, name, measure))),
            )
        };
        let series = settings
            .methods
            .iter()
            .map(|method| series(method.name))
            .collect();
        Panel {
            title: format!("{y}: mean and range over {} draws", settings.draws),
            x: "noise level σ",
            y,
            is_log: [false, is_log],
            series,
        }
    };
    plot::panels(
        &folder.file(".svg"),
        &[
            panel("rmse", true, |row| row.rmse),
            panel("fpr", false, |row| row.fpr),
            panel("tpr", false, |row| row.tpr),
        ],
    )?;

    let table = |title: &str, cell: &dyn Fn(&Mean<'_>) -> String| {
        let headings: Vec<String> = ["σ".to_owned()]
            .into_iter()
            .chain(
                settings
                    .methods
                    .iter()
                    .map(|method| format!("{}: {title}", method.name)),
            )
            .collect();
        let row = |&noise_sd: &f64| {
            let cells = settings
                .methods
                .iter()
                .map(|method| cell(&|measure| mean(values(noise_sd, method.name, measure))));
            [noise_sd.to_string()].into_iter().chain(cells).collect()
        };
        markdown(&headings, settings.noise_sds.iter().map(row))
    };
    let quality = table("rmse, fpr, tpr", &|of| {
        format!(
            "{:.4}, {:.3}, {:.2}",
            of(|row| row.rmse),
            of(|row| row.fpr),
            of(|row| row.tpr)
        )
    });
    let penalties = table("μ₀, μ₁", &|of| {
        format!("{:.3}, {:.3}", of(|row| row.low_rank), of(|row| row.l1))
    });

    let precision = settings.truth()?.precision;
    let eigenvalues = precision
        .self_adjoint_eigenvalues(Side::Lower)
        .map_err(|error| anyhow!("{error:?}"))?;
    let entries = precision
        .col_iter()
        .flat_map(|column| column.iter())
        .filter(|&&entry| entry != 0.0)
        .count()
        - settings.n;
    let ratio = eigenvalues[0] / eigenvalues[settings.n - 1];
    folder.write_csv(".csv", &rows)?;
    folder.finish(
        settings,
        &format!(
            "The truth has {entries} entries off its diagonal, and its eigenvalues span a \
                  ratio of {ratio:.3}.\n\n{quality}{penalties}"
        ),
    )
}
