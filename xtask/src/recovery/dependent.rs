//! Rows that are not independent draws: the search that allows for each kind, beside the plain
//! search, huge and the latent model.

use anyhow::Result;
use covest::{Criterion, Data, Estimate, GraphSearch, Model, Selection};
use rayon::prelude::*;

use super::comparison::peer_edges;
use super::structures::{Dynamics, Structure};
use super::truths::{Study, Truth};
use crate::generate::Generator;

/// Each row's name, its flags, its number of samples and its structure.
fn cases() -> Vec<(&'static str, &'static str, usize, Structure)> {
    let with = |change: &dyn Fn(&mut Structure)| {
        let mut structure = Structure::default();
        change(&mut structure);
        structure
    };
    let moving = |dynamics: Dynamics| with(&|all| all.dynamics = dynamics);
    let diaries = with(&|all| {
        all.dynamics = Dynamics::Lagged;
        all.rows_per_person = Some(20);
    });
    vec![
        (
            "age and site",
            "--adjust",
            500,
            with(&|all| all.has_covariates = true),
        ),
        (
            "two rows a person",
            "--adjust",
            1_000,
            with(&|all| all.rows_per_person = Some(2)),
        ),
        (
            "autoregression",
            "--time-series",
            500,
            moving(Dynamics::Autoregressive),
        ),
        (
            "random walks",
            "--time-series",
            500,
            moving(Dynamics::RandomWalks),
        ),
        (
            "trend and cycle",
            "--time-series",
            500,
            with(&|all| all.has_trend = true),
        ),
        ("lagged effects", "--lags 1", 500, moving(Dynamics::Lagged)),
        ("diaries of 20 rows", "--lags 1 --adjust", 1_000, diaries),
        (
            "1 factor",
            "--factors auto",
            500,
            with(&|all| all.factors = 1),
        ),
        (
            "3 factors",
            "--factors auto",
            500,
            with(&|all| all.factors = 3),
        ),
        (
            "8 factors",
            "--factors auto",
            500,
            with(&|all| all.factors = 8),
        ),
        (
            "1,000 reads a variable",
            "--counts",
            500,
            with(&|all| all.reads = Some(1e3)),
        ),
        (
            "10 reads a variable",
            "--counts",
            1_000,
            with(&|all| all.reads = Some(10.0)),
        ),
    ]
}

pub(super) fn run(study: &Study, with_peers: bool) -> Result<()> {
    println!(
        "\n| Data | Samples | Flags | With them | Its lagged edges | Plain | `latent` | huge |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    for (name, flags, count, structure) in cases() {
        let measure = |index: usize| {
            let truth = &study.truths[index / study.draws];
            let mut random = Generator::new(study.seed, 2_000 + index as u64);
            scores(truth, structure, count, with_peers, &mut random)
        };
        let tables = (0..study.truths.len() * study.draws).into_par_iter();
        let all: Vec<_> = tables.with_max_len(1).map(measure).collect::<Result<_>>()?;
        let cell = |method: usize| {
            let scores: Option<Vec<(f64, f64)>> = all.iter().map(|one| one[method]).collect();
            let Some(scores) = scores else {
                return String::new();
            };
            let f1 = scores.iter().map(|score| score.0).sum::<f64>() / scores.len() as f64;
            let share = scores.iter().map(|score| score.1).sum::<f64>() / scores.len() as f64;
            let worst = scores.iter().map(|score| score.1).fold(0.0, f64::max);
            match method {
                0 | 1 => format!("{f1:.2}, {:.0}% ({:.0}%)", 100.0 * share, 100.0 * worst),
                _ => format!("{f1:.2}, {:.0}%", 100.0 * share),
            }
        };
        let cells: Vec<String> = (0..5).map(cell).collect();
        println!("| {name} | {count} | `{flags}` | {} |", cells.join(" | "));
    }
    Ok(())
}

/// The score of each column, on one table. The other methods get the logarithms of counts.
fn scores(
    truth: &Truth,
    structure: Structure,
    count: usize,
    with_peers: bool,
    random: &mut Generator,
) -> Result<[Option<(f64, f64)>; 5]> {
    let table = structure.draw(truth, count, &[], random);
    let mut x = structure.counted(table.x.clone(), random)?;
    let mut data = Data::from_samples(x.as_ref())?;
    if !table.covariates.is_empty() {
        data = data.adjusted_for(table.covariates.clone())?;
    }
    let graph = structure.search()?.fit(&data)?;

    if structure.reads.is_some() {
        x = x.map(|count| (count + 0.5).ln());
    }
    let data = Data::from_samples(x.as_ref())?;
    let plain = GraphSearch::new().fit(&data)?;
    let by_ebic = Selection::new(Criterion::Ebic).auto_low_rank(true);
    let latent = by_ebic.fit(&Model::latent(0.0, 0.0)?, &data)?;
    let huge = with_peers.then(|| peer_edges("huge", &x)).transpose()?;

    let score = |estimate: &Estimate| {
        let edges = estimate.edges().into_iter();
        Some(
            truth.score(
                &edges
                    .map(|edge| (edge.source, edge.target))
                    .collect::<Vec<_>>(),
            ),
        )
    };
    Ok([
        score(graph.estimate()),
        (structure.dynamics == Dynamics::Lagged).then(|| table.lagged_score(&graph)),
        score(plain.estimate()),
        score(latent.estimate()),
        huge.map(|edges| truth.score(&edges)),
    ])
}
