//! The graphs that four methods find with their defaults.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use covest::faer::Mat;
use covest::{Criterion, Data, GraphSearch, Model, Selection};

use super::families::Family;
use super::truths::{Fault, Study, Truth};
use crate::generate::Generator;
use crate::plot::{self, Panel, Series};

const METHODS: [&str; 4] = ["covest graph", "covest precision", "huge", "qgraph"];
const SAMPLES: [usize; 5] = [60, 125, 250, 500, 1_000];
const SPOILT: [(&str, usize, Fault); 5] = [
    ("heavy tails", 1_000, Fault::Tails(4)),
    ("skewed", 1_000, Fault::Skew),
    ("outliers", 1_000, Fault::Outliers),
    ("five answers", 1_000, Fault::Answers(5, 0.0)),
    ("learnt noise", 2_000, Fault::Noise(0.5)),
];

pub(super) fn run(
    study: &Study,
    published: &[PathBuf],
    with_peers: bool,
    figure: &Path,
) -> Result<()> {
    let methods = &METHODS[..if with_peers { 4 } else { 2 }];
    println!(
        "| Data | {} |\n|---|{}",
        methods.join(" | "),
        "---|".repeat(methods.len())
    );
    let mut means = Vec::new();
    for count in SAMPLES {
        means.push(compare(study, methods, "Gaussian", count, Fault::None)?);
    }
    for (name, count, fault) in SPOILT {
        compare(study, methods, name, count, fault)?;
    }

    // These have as many tables as the rows above.
    let tables = study.truths.len() * study.draws;
    let mut random = Generator::new(study.seed, 100);
    let hubs = Study {
        truths: (0..tables)
            .map(|_| Family::LargeHubs.draw(100, &mut random))
            .collect::<Result<_>>()?,
        draws: 1,
        seed: study.seed,
    };
    compare(&hubs, methods, "large hubs", 150, Fault::None)?;
    for path in published {
        let one = Study {
            truths: vec![Truth::read(path)?],
            draws: tables,
            seed: study.seed,
        };
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        compare(&one, methods, &name, 300, Fault::None)?;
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

/// Prints one row of the table. Gives each method's mean F1 and mean share of false edges.
fn compare(
    study: &Study,
    methods: &[&str],
    name: &str,
    count: usize,
    fault: Fault,
) -> Result<Vec<[f64; 2]>> {
    let mut means = Vec::new();
    let mut cells = Vec::new();
    for method in methods {
        let scores = study.map(count, fault, |truth, x| {
            Ok(truth.score(&edges(method, x, fault)?))
        })?;
        let f1 = scores.iter().map(|score| score.0).sum::<f64>() / scores.len() as f64;
        let share = scores.iter().map(|score| score.1).sum::<f64>() / scores.len() as f64;
        means.push([f1, share]);
        cells.push(format!("{f1:.2}, {:.0}%", 100.0 * share));
    }
    println!("| {name}, {count} samples | {} |", cells.join(" | "));
    Ok(means)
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

pub(super) fn peer_edges(peer: &str, x: &Mat<f64>) -> Result<Vec<(usize, usize)>> {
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
