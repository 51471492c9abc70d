//! How well cross-validation finds the noise of a chain graph, and what that gains on fresh
//! samples.

use anyhow::Result;
use covest::faer::Mat;
use covest::{Criterion, Data, Model, Selection};
use serde::Serialize;

use super::metrics::mean;
use super::{Folder, in_parallel, markdown};
use crate::generate::Generator;

#[derive(Serialize)]
pub(super) struct Settings {
    seed: u64,
    n: usize,
    samples: usize,
    fresh_samples: usize,
    /// That of neighbours, whose variance is 1.
    correlation: f64,
    noise_sds: Vec<f64>,
    draws: u64,
}

impl Settings {
    pub(super) fn new(quick: bool, seed: u64) -> Self {
        let noise_sds = if quick {
            vec![1.0]
        } else {
            vec![0.0, 0.3, 0.5, 0.7, 1.0, 1.4]
        };
        Self {
            seed,
            n: 20,
            samples: 2_000,
            fresh_samples: 50_000,
            correlation: 0.6,
            noise_sds,
            draws: if quick { 2 } else { 20 },
        }
    }

    fn row(&self, noise_sd: f64, draw: u64) -> Result<Row> {
        let mut generator = Generator::new(self.seed, draw);
        let count = self.samples + self.fresh_samples;
        let all: Mat<f64> = generator.chain(count, self.n, self.correlation)
            + generator.normal(count, self.n) * noise_sd;
        let (samples, fresh) = all.split_at_row(self.samples);
        let data = Data::from_samples(samples)?;
        let model = Model::precision(0.0)?;
        let selected = Selection::new(Criterion::CrossValidation)
            .auto_noise(true)
            .fit(&model, &data)?;
        // The rival has its penalty chosen on the fresh samples themselves.
        let mut best_noise_free = f64::NEG_INFINITY;
        for estimate in model.path(&data, (0..60).map(|k| 0.1 * 0.95_f64.powi(k))) {
            best_noise_free = best_noise_free.max(estimate?.log_likelihood(fresh)?);
        }
        let found = mean(selected.estimate().noise_sd().iter().copied());
        Ok(Row {
            noise_sd,
            draw,
            found,
            gain: selected.estimate().log_likelihood(fresh)? - best_noise_free,
        })
    }
}

#[derive(Serialize)]
struct Row {
    noise_sd: f64,
    draw: u64,
    found: f64,
    /// In log-likelihood for each sample.
    gain: f64,
}

pub(super) fn write(folder: &Folder<'_>, settings: &Settings) -> Result<()> {
    let tasks: Vec<_> = settings
        .noise_sds
        .iter()
        .flat_map(|&noise_sd| (0..settings.draws).map(move |draw| (noise_sd, draw)))
        .collect();
    let rows = in_parallel("choosing the noise", &tasks, |&(noise_sd, draw)| {
        settings.row(noise_sd, draw)
    })?;
    let summary = |rows: &[Row]| {
        let mut found: Vec<f64> = rows.iter().map(|row| row.found).collect();
        found.sort_by(f64::total_cmp);
        vec![
            rows[0].noise_sd.to_string(),
            format!(
                "{:.2} ({:.2} to {:.2})",
                found[found.len() / 2],
                found[0],
                found[found.len() - 1]
            ),
            format!(
                "{} of {}",
                rows.iter().filter(|row| row.gain > 0.0).count(),
                rows.len()
            ),
            format!("{:+.4}", mean(rows.iter().map(|row| row.gain))),
        ]
    };
    let table = markdown(
        &[
            "True σ",
            "Chosen σ: median (range)",
            "Draws won",
            "Mean gain",
        ],
        rows.chunks(settings.draws as usize).map(summary),
    );
    folder.write_csv(".csv", &rows)?;
    folder.finish(settings, &table)
}
