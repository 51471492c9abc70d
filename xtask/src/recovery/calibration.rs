//! Whether the rate, the intervals and the learnt noise are what they claim.

use anyhow::Result;
use covest::faer::Mat;
use covest::{Correlation, Data, GraphSearch, Preparation};

use super::truths::{Fault, Study, Truth};

const RATES: [f64; 4] = [0.01, 0.05, 0.1, 0.2];
/// An edge is strong if it is found in over this share of the draws.
const POWER: f64 = 0.9;
const CASES: [(&str, usize, Fault, Correlation); 12] = [
    ("Gaussian", 60, Fault::None, Correlation::Pearson),
    ("Gaussian", 250, Fault::None, Correlation::Pearson),
    ("Gaussian", 1_000, Fault::None, Correlation::Pearson),
    ("t law, 3 degrees", 250, Fault::Tails(3), Correlation::Pearson),
    ("skewed", 250, Fault::Skew, Correlation::Pearson),
    ("outliers", 250, Fault::Outliers, Correlation::Pearson),
    ("Spearman", 250, Fault::None, Correlation::Spearman),
    ("Kendall", 250, Fault::None, Correlation::Kendall),
    ("Spearman, t law", 250, Fault::Tails(3), Correlation::Spearman),
    ("10% missing, pairwise", 500, Fault::Gaps(0.1), Correlation::Pearson),
    ("30% missing, pairwise", 1_000, Fault::Gaps(0.3), Correlation::Pearson),
    ("known noise of 0.5", 1_000, Fault::Noise(0.5), Correlation::Pearson),
];

/// One draw's share of false edges at each rate, and at the default rate each edge with whether its interval holds.
type Draw = ([f64; 4], Vec<((usize, usize), bool)>);

fn measure(truth: &Truth, x: &Mat<f64>, fault: Fault, correlation: Correlation) -> Result<Draw> {
    let data = Preparation::new()
        .correlation(correlation)
        .pairwise(matches!(fault, Fault::Gaps(_)))
        .apply(x.as_ref())?;
    let search = GraphSearch::new().noise_sd(if let Fault::Noise(sd) = fault { sd } else { 0.0 })?;
    let (graph, widest) = (search.fit(&data)?, search.fdr(RATES[3])?.fit(&data)?);
    let shares = RATES.map(|rate| {
        let kept = widest.edges().iter().filter(|edge| edge.q_value <= Some(rate));
        truth.score(&kept.map(|edge| (edge.source, edge.target)).collect::<Vec<_>>()).1
    });
    let holds = graph.edges().iter().map(|edge| {
        let (at, (low, high)) = ((edge.source, edge.target), edge.interval);
        (at, (low..=high).contains(&-truth.precision[at]))
    });
    Ok((shares, holds.collect()))
}

pub(super) fn rates(study: &Study) -> Result<()> {
    println!(
        "\n| Data | Samples | False at {} | Intervals that hold |",
        RATES.map(|rate| rate.to_string()).join(" | at ")
    );
    println!("|{}", "---|".repeat(3 + RATES.len()));
    for (name, count, fault, correlation) in CASES {
        let draws = study.map(count, fault, |truth, x| measure(truth, x, fault, correlation))?;
        let mean = |at: usize| {
            format!("{:.3}", draws.iter().map(|draw| draw.0[at]).sum::<f64>() / draws.len() as f64)
        };
        let mut strong = Vec::new();
        for draws in draws.chunks(study.draws) {
            let mut found: Vec<_> = draws.iter().flat_map(|draw| draw.1.clone()).collect();
            found.sort_unstable();
            let each = found
                .chunk_by(|a, b| a.0 == b.0)
                .filter(|finds| finds.len() as f64 > POWER * study.draws as f64);
            strong.extend(each.flatten().map(|&(_, holds)| f64::from(holds)));
        }
        let held = 100.0 * strong.iter().sum::<f64>() / strong.len() as f64;
        println!("| {name} | {count} | {} | {held:.1}% |", [0, 1, 2, 3].map(mean).join(" | "));
    }
    Ok(())
}

pub(super) fn noise(study: &Study) -> Result<()> {
    println!(
        "\n| True σ | Detected | Learnt σ: median (quartiles) | Within two standard errors |\n|---|---|---|---|"
    );
    for sd in [0.0, 0.3, 0.5, 0.7, 1.0] {
        let mut draws = study.map(2_000, Fault::Noise(sd), |_, x| {
            let graph = GraphSearch::new().auto_noise(true).fit(&Data::from_samples(x.as_ref())?)?;
            let levels = graph.estimate().noise_sd();
            let is_near = graph.noise().is_some_and(|noise| {
                noise
                    .standard_error
                    .is_some_and(|error| (noise.share - sd * sd / (1.0 + sd * sd)).abs() <= 2.0 * error)
            });
            Ok((levels.iter().sum::<f64>() / levels.len() as f64, is_near))
        })?;
        draws.sort_by(|a, b| a.0.total_cmp(&b.0));
        let percent =
            |holds: fn(&&(f64, bool)) -> bool| 100 * draws.iter().filter(holds).count() / draws.len();
        let [low, median, high] = [1, 2, 3].map(|quarter| draws[quarter * draws.len() / 4].0);
        let (detected, near) = (percent(|draw| draw.0 > 0.0), percent(|draw| draw.1));
        println!("| {sd} | {detected}% | {median:.2} ({low:.2} to {high:.2}) | {near}% |");
    }
    Ok(())
}
