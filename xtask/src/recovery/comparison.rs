//! The graphs that four methods find with their defaults.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use covest::faer::Mat;
use covest::{Criterion, Data, GraphSearch, Model, Selection};

use super::truths::{Fault, Study};
use crate::plot::{self, Panel, Series};

const METHODS: [&str; 4] = ["covest graph", "covest precision", "huge", "qgraph"];
const SAMPLES: [usize; 5] = [60, 125, 250, 500, 1_000];
const SPOILT: [(&str, usize, Fault); 4] = [
    ("heavy tails", 1_000, Fault::Tails(4)),
    ("skewed", 1_000, Fault::Skew),
    ("outliers", 1_000, Fault::Outliers),
    ("learnt noise", 2_000, Fault::Noise(0.5)),
];

pub(super) fn run(study: &Study, with_peers: bool, figure: &Path) -> Result<()> {
    let methods = &METHODS[..if with_peers { 4 } else { 2 }];
    println!(
        "| Data | {} |\n|---|{}",
        methods.join(" | "),
        "---|".repeat(methods.len())
    );
    let gaussian = SAMPLES.map(|count| ("Gaussian", count, Fault::None));
    let mut means: Vec<Vec<[f64; 2]>> = Vec::new();
    for (name, count, fault) in gaussian.into_iter().chain(SPOILT) {
        let mean = |method: &&str| -> Result<[f64; 2]> {
            let scores = study.map(count, fault, |truth, x| {
                Ok(truth.score(&edges(method, x, fault)?))
            })?;
            let mean = |part: fn(&(f64, f64)) -> f64| {
                scores.iter().map(part).sum::<f64>() / scores.len() as f64
            };
            Ok([mean(|score| score.0), mean(|score| score.1)])
        };
        let row = methods
            .iter()
            .map(mean)
            .collect::<Result<Vec<[f64; 2]>>>()?;
        let cells: Vec<String> = row
            .iter()
            .map(|[f1, share]| format!("{f1:.2}, {:.0}%", 100.0 * share))
            .collect();
        println!("| {name}, {count} samples | {} |", cells.join(" | "));
        means.push(row);
    }
    let panel = |part: usize, title: &str, y| {
        let line = |(at, &name): (usize, _)| {
            Series::line(
                name,
                SAMPLES
                    .iter()
                    .zip(&means)
                    .map(|(&count, row)| (count as f64, row[at][part])),
            )
        };
        Panel {
            title: title.into(),
            x: "samples",
            y,
            is_log: [false; 2],
            series: (0_usize..).zip(methods).map(line).collect(),
        }
    };
    plot::panels(
        figure,
        &[
            panel(0, "The graph found", "F1 of the edges"),
            panel(1, "False edges", "share of the edges found"),
        ],
    )
}

fn edges(method: &str, x: &Mat<f64>, fault: Fault) -> Result<Vec<(usize, usize)>> {
    let data = Data::from_samples(x.as_ref())?;
    let has_noise = matches!(fault, Fault::Noise(_));
    let edges = match method {
        "covest graph" => GraphSearch::new()
            .auto_noise(has_noise)
            .fit(&data)?
            .estimate()
            .edges(),
        "covest precision" => Selection::new(Criterion::Ebic)
            .fit(&Model::precision(0.0)?, &data)?
            .estimate()
            .edges(),
        peer => return peer_edges(peer, x),
    };
    Ok(edges
        .iter()
        .map(|edge| (edge.source, edge.target))
        .collect())
}

fn peer_edges(peer: &str, x: &Mat<f64>) -> Result<Vec<(usize, usize)>> {
    let file = tempfile::NamedTempFile::new()?;
    let mut writer = csv::Writer::from_path(file.path())?;
    writer.write_record((1..=x.ncols()).map(|j| format!("v{j}")))?;
    for row in x.row_iter() {
        writer.serialize(row.iter().collect::<Vec<_>>())?;
    }
    writer.flush()?;
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("../benches/peers/graph.R");
    let advice =
        || format!("{peer} did not run: install R with huge and qgraph, or add --no-peers");
    let output = Command::new("Rscript")
        .arg(script)
        .arg(peer)
        .arg(file.path())
        .output()
        .with_context(advice)?;
    ensure!(
        output.status.success(),
        "{}\n{}",
        advice(),
        String::from_utf8_lossy(&output.stderr)
    );
    let ends = String::from_utf8(output.stdout)?
        .split_whitespace()
        .map(str::parse)
        .collect::<Result<Vec<usize>, _>>()?;
    Ok(ends
        .as_chunks::<2>()
        .0
        .iter()
        .map(|&[i, j]| (i, j))
        .collect())
}
