//! Whether the rate, the intervals and the learnt noise are what they claim.

use anyhow::Result;
use covest::Correlation::{self, Kendall, Pearson, Polychoric, Spearman};
use covest::faer::Mat;
use covest::{Data, GraphSearch, Preparation};

use super::truths::{Fault, Study, Truth};

const RATES: [f64; 4] = [0.01, 0.05, 0.1, 0.2];
/// An edge is strong if it is found in over this share of the draws.
const POWER: f64 = 0.9;
/// Each is a name, the samples, how they are spoilt, the correlation, and whether gaps go by EM.
const CASES: [(&str, usize, Fault, Correlation, bool); 21] = [
    ("Gaussian", 60, Fault::None, Pearson, false),
    ("Gaussian", 250, Fault::None, Pearson, false),
    ("Gaussian", 1_000, Fault::None, Pearson, false),
    ("t law, 3 degrees", 250, Fault::Tails(3), Pearson, false),
    ("skewed", 250, Fault::Skew, Pearson, false),
    ("outliers", 250, Fault::Outliers, Pearson, false),
    ("Spearman", 250, Fault::None, Spearman, false),
    ("Kendall", 250, Fault::None, Kendall, false),
    ("Spearman, t law", 250, Fault::Tails(3), Spearman, false),
    (
        "10% missing, pairwise",
        500,
        Fault::Gaps(0.1),
        Pearson,
        false,
    ),
    (
        "30% missing, pairwise",
        1_000,
        Fault::Gaps(0.3),
        Pearson,
        false,
    ),
    ("10% missing, EM", 80, Fault::Gaps(0.1), Pearson, true),
    ("10% missing, EM", 250, Fault::Gaps(0.1), Pearson, true),
    ("10% missing, EM", 500, Fault::Gaps(0.1), Pearson, true),
    ("30% missing, EM", 1_000, Fault::Gaps(0.3), Pearson, true),
    (
        "5 answers, polychoric",
        250,
        Fault::Answers(5, 0.0),
        Polychoric,
        false,
    ),
    (
        "5 answers, polychoric",
        1_000,
        Fault::Answers(5, 0.0),
        Polychoric,
        false,
    ),
    (
        "5 answers, 10% missing, polychoric",
        1_000,
        Fault::Answers(5, 0.1),
        Polychoric,
        false,
    ),
    (
        "2 answers, polychoric",
        250,
        Fault::Answers(2, 0.0),
        Polychoric,
        false,
    ),
    (
        "2 answers, polychoric",
        1_000,
        Fault::Answers(2, 0.0),
        Polychoric,
        false,
    ),
    (
        "known noise of 0.5",
        1_000,
        Fault::Noise(0.5),
        Pearson,
        false,
    ),
];

/// One draw's share of false edges at each rate, and at the default rate each edge with whether its
/// interval holds, and the F1.
type Draw = ([f64; 4], Vec<((usize, usize), bool)>, f64);

fn measure(
    truth: &Truth,
    x: &Mat<f64>,
    fault: Fault,
    correlation: Correlation,
    em: bool,
) -> Result<Draw> {
    let data = Preparation::new()
        .correlation(correlation)
        .pairwise(!x.is_all_finite())
        .em(em)
        .apply(x.as_ref())?;
    let search = GraphSearch::new().noise_sd(if let Fault::Noise(sd) = fault {
        sd
    } else {
        0.0
    })?;
    let graph = search.fit(&data)?;
    let widest = search.fdr(RATES[3])?.fit(&data)?;
    let shares = RATES.map(|rate| {
        let kept = widest
            .edges()
            .iter()
            .filter(|edge| edge.q_value <= Some(rate));
        truth
            .score(
                &kept
                    .map(|edge| (edge.source, edge.target))
                    .collect::<Vec<_>>(),
            )
            .1
    });
    let holds = graph.edges().iter().map(|edge| {
        let at = (edge.source, edge.target);
        let (low, high) = edge.interval;
        (at, (low..=high).contains(&-truth.precision[at]))
    });
    Ok((
        shares,
        holds.collect(),
        truth
            .score(
                &graph
                    .edges()
                    .iter()
                    .map(|edge| (edge.source, edge.target))
                    .collect::<Vec<_>>(),
            )
            .0,
    ))
}

pub(super) fn rates(study: &Study) -> Result<()> {
    println!(
        "\n| Data | Samples | False at {} | Intervals that hold | F1 |",
        RATES.map(|rate| rate.to_string()).join(" | at ")
    );
    println!("|{}", "---|".repeat(4 + RATES.len()));
    for (name, count, fault, correlation, em) in CASES {
        let draws = study.map(count, fault, |truth, x| {
            measure(truth, x, fault, correlation, em)
        })?;
        let mean = |at: usize| {
            format!(
                "{:.3}",
                draws.iter().map(|draw| draw.0[at]).sum::<f64>() / draws.len() as f64
            )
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
        let held = if strong.is_empty() {
            "".to_owned()
        } else {
            format!("{held:.1}%")
        };
        let f1 = draws.iter().map(|draw| draw.2).sum::<f64>() / draws.len() as f64;
        println!(
            "| {name} | {count} | {} | {held} | {f1:.2} |",
            [0, 1, 2, 3].map(mean).join(" | ")
        );
    }
    Ok(())
}

pub(super) fn noise(study: &Study) -> Result<()> {
    println!(
        "\n| True σ | Detected | Learnt σ: median (quartiles) | Within two standard errors \
              |\n|---|---|---|---|"
    );
    for sd in [0.0, 0.3, 0.5, 0.7, 1.0] {
        let mut draws = study.map(2_000, Fault::Noise(sd), |_, x| {
            let graph = GraphSearch::new()
                .auto_noise(true)
                .fit(&Data::from_samples(x.as_ref())?)?;
            let levels = graph.estimate().noise_sd();
            let is_near = graph.noise().is_some_and(|noise| {
                noise.standard_error.is_some_and(|error| {
                    (noise.share - sd * sd / (1.0 + sd * sd)).abs() <= 2.0 * error
                })
            });
            Ok((levels.iter().sum::<f64>() / levels.len() as f64, is_near))
        })?;
        draws.sort_by(|a, b| a.0.total_cmp(&b.0));
        let percent = |holds: fn(&&(f64, bool)) -> bool| {
            100 * draws.iter().filter(holds).count() / draws.len()
        };
        let [low, median, high] = [1, 2, 3].map(|quarter| draws[quarter * draws.len() / 4].0);
        let detected = percent(|draw| draw.0 > 0.0);
        let near = percent(|draw| draw.1);
        println!("| {sd} | {detected}% | {median:.2} ({low:.2} to {high:.2}) | {near}% |");
    }
    Ok(())
}
