//! Whether the further models find a known graph better than `precision` does, each with its
//! penalties chosen by EBIC.

use anyhow::{Result, ensure};
use covest::faer::Mat;
use covest::splitting::Coupling;
use covest::{Criterion, Data, Estimate, JointModel, Model, Penalty, Selection};

use super::truths::{Fault, Study, Truth};
use crate::generate::Generator;

const GROUPS: usize = 4;

/// F1, and the share of false edges.
type Score = (f64, f64);

fn score(truth: &Truth, estimate: &Estimate) -> Result<Score> {
    ensure!(
        estimate.converged(),
        "a {:?} fit ended at {:?}",
        estimate.kind(),
        estimate.status()
    );
    Ok(truth.score(
        &estimate
            .edges()
            .iter()
            .map(|edge| (edge.source, edge.target))
            .collect::<Vec<_>>(),
    ))
}

fn by_ebic(model: &Model, x: &Mat<f64>, auto_low_rank: bool) -> Result<Estimate> {
    let selection = Selection::new(Criterion::Ebic).auto_low_rank(auto_low_rank);
    Ok(selection
        .fit(model, &Data::from_samples(x.as_ref())?)?
        .estimate()
        .clone())
}

fn mean(scores: impl ExactSizeIterator<Item = Score>) -> Score {
    let count = scores.len() as f64;
    scores.fold((0.0, 0.0), |sum, score| {
        (sum.0 + score.0 / count, sum.1 + score.1 / count)
    })
}

/// One cell for each method, from each draw's scores.
fn cells(draws: &[Vec<Score>]) -> String {
    let cell = |method: usize| {
        let (f1, share) = mean(draws.iter().map(|draw| draw[method]));
        format!("{f1:.2}, {:.0}%", 100.0 * share)
    };
    (0..draws[0].len())
        .map(cell)
        .collect::<Vec<_>>()
        .join(" | ")
}

/// Random numbers that belong to one draw of the study.
fn generator_for(x: &Mat<f64>) -> Generator {
    Generator::new(x[(0, 0)].to_bits(), 0)
}

pub(super) fn penalties(study: &Study) -> Result<()> {
    println!("\n| Samples | l1 | adaptive | scad | mcp |\n|---|---|---|---|---|");
    for count in [250, 1_000] {
        let draws = study.map(count, Fault::None, |truth, x| {
            let each = [Penalty::L1, Penalty::Adaptive, Penalty::Scad, Penalty::Mcp].into_iter();
            each.map(|penalty| {
                score(
                    truth,
                    &by_ebic(&Model::precision(0.0)?.penalty(penalty)?, x, false)?,
                )
            })
            .collect()
        })?;
        println!("| {count} | {} |", cells(&draws));
    }
    Ok(())
}

/// Together the factors are as strong as the variables' own variance.
pub(super) fn latent(study: &Study) -> Result<()> {
    println!(
        "\n| Hidden factors | Samples | precision | latent | Factors found \
              |\n|---|---|---|---|---|"
    );
    for (rank, count) in [(0, 1_000), (1, 250), (3, 250), (3, 1_000), (8, 1_000)] {
        let draws = study.map(count, Fault::None, |truth, x| {
            let mut random = generator_for(x);
            let x = x + random.normal(count, rank) * random.normal(rank, x.ncols())
                / (rank.max(1) as f64).sqrt();
            let latent = by_ebic(&Model::latent(0.0, 0.0)?, &x, true)?;
            Ok((
                vec![
                    score(truth, &by_ebic(&Model::precision(0.0)?, &x, false)?)?,
                    score(truth, &latent)?,
                ],
                latent.rank(),
            ))
        })?;
        let (draws, mut ranks): (Vec<_>, Vec<_>) = draws.into_iter().unzip();
        ranks.sort_unstable();
        println!(
            "| {rank} | {count} | {} | {} to {} |",
            cells(&draws),
            ranks[0],
            ranks[ranks.len() - 1]
        );
    }
    Ok(())
}

/// Each group lacks its own share of the truth's edges. A score is the mean over the groups.
pub(super) fn joint(study: &Study) -> Result<()> {
    println!(
        "\n| Edges a group lacks | Samples in each | precision, apart | precision, pooled | \
              group | fused | sequence |"
    );
    println!("|{}", "---|".repeat(7));
    for (lacking, count) in [(0.1, 100), (0.1, 400), (0.5, 100), (0.5, 400)] {
        let draws = study.map(1, Fault::None, |truth, x| {
            let mut random = generator_for(x);
            let truths: Vec<Truth> = (0..GROUPS)
                .map(|_| thinned(truth, lacking, &mut random))
                .collect::<Result<_>>()?;
            let samples: Vec<Mat<f64>> = truths
                .iter()
                .map(|truth| truth.draw(count, &[], &mut random))
                .collect();
            let over_groups = |estimates: &[Estimate]| {
                let scores = truths
                    .iter()
                    .zip(estimates.iter().cycle())
                    .map(|(truth, estimate)| score(truth, estimate));
                Ok(mean(scores.collect::<Result<Vec<_>>>()?.into_iter()))
            };
            let plain = |x: &Mat<f64>| by_ebic(&Model::precision(0.0)?, x, false);
            let pooled = Mat::from_fn(GROUPS * count, x.ncols(), |i, j| {
                samples[i / count][(i % count, j)]
            });
            let mut scores = vec![
                over_groups(&samples.iter().map(plain).collect::<Result<Vec<_>>>()?),
                over_groups(&[plain(&pooled)?]),
            ];
            let groups: Vec<Data> = samples
                .iter()
                .map(|x| Data::from_samples(x.as_ref()))
                .collect::<Result<_, _>>()?;
            for coupling in [Coupling::Group, Coupling::Fused, Coupling::Sequence] {
                scores.push(over_groups(
                    JointModel::new()
                        .coupling(coupling)
                        .fit(&groups)?
                        .estimates(),
                ));
            }
            scores.into_iter().collect()
        })?;
        println!("| {:.0}% | {count} | {} |", 100.0 * lacking, cells(&draws));
    }
    Ok(())
}

/// Without about this share of its edges. Taking edges away can cost definiteness, and then others
/// are drawn.
pub(super) fn thinned(truth: &Truth, lacking: f64, random: &mut Generator) -> Result<Truth> {
    let n = truth.precision.nrows();
    let mut draw = || {
        let chances = Mat::from_fn(n, n, |_, _| random.uniform(0.0, 1.0));
        Truth::new(Mat::from_fn(n, n, |i, j| {
            if i != j && chances[(i.min(j), i.max(j))] < lacking {
                0.0
            } else {
                truth.precision[(i, j)]
            }
        }))
    };
    (0..100).find_map(|_| draw().ok()).map_or_else(draw, Ok)
}
