//! The rate on tables whose graph, size and faults are all drawn at random.

use std::collections::BTreeMap;

use anyhow::Result;
use covest::{GraphSearch, Preparation};
use rayon::prelude::*;

use super::families::Family;
use super::faults::Fault;
use crate::generate::Generator;

const VARIABLES: [usize; 3] = [25, 50, 100];
const SAMPLES: [usize; 4] = [100, 300, 1_000, 3_000];
/// The worst pairs of traits are listed: so many, among those that have so many tables.
const WORST_LISTED: usize = 5;
const LEAST_TABLES: usize = 15;

/// One table's traits, in the order of the report, and its F1 and share of false edges.
struct Outcome {
    traits: Vec<(usize, String)>,
    score: (f64, f64),
}

/// Prints the mean over `tables`, that for each trait, and the worst pairs of traits.
pub(super) fn run(tables: usize, seed: u64) -> Result<()> {
    let outcomes: Vec<Outcome> = (0..tables)
        .into_par_iter()
        .with_max_len(1)
        .map(|index| try_one(&mut Generator::new(seed, 1_000_000 + index as u64)))
        .collect::<Result<_>>()?;

    let mut by_trait: BTreeMap<&(usize, String), Scores> = BTreeMap::new();
    let mut by_pair: BTreeMap<String, Scores> = BTreeMap::new();
    for Outcome { traits, score } in &outcomes {
        for (at, first) in traits.iter().enumerate() {
            by_trait.entry(first).or_default().0.push(*score);
            for second in &traits[at + 1..] {
                let name = format!("{}, with {}", first.1, second.1);
                by_pair.entry(name).or_default().0.push(*score);
            }
        }
    }

    println!("\n| Random tables | How many | F1 | False edges |\n|---|---|---|---|");
    Scores(outcomes.iter().map(|outcome| outcome.score).collect()).print("all");
    for ((_, name), scores) in &by_trait {
        scores.print(name);
    }
    let mut worst: Vec<(String, Scores)> = by_pair.into_iter().collect();
    worst.retain(|(_, scores)| scores.0.len() >= LEAST_TABLES);
    worst.sort_by(|a, b| b.1.false_share().total_cmp(&a.1.false_share()));
    for (name, scores) in worst.iter().take(WORST_LISTED) {
        scores.print(&format!("worst pairs: {name}"));
    }
    Ok(())
}

/// Draws a table, and finds its graph as a user would who knows only whether there is noise.
fn try_one(random: &mut Generator) -> Result<Outcome> {
    let family = pick(&Family::ALL, random);
    let n = pick(&VARIABLES, random);
    let count = pick(&SAMPLES, random);
    let faults = draw_faults(random);
    let truth = family.draw(n, random)?;
    let x = truth.draw(count, &faults, random);

    let has_noise = faults.iter().any(|fault| matches!(fault, Fault::Noise(_)));
    let data = Preparation::new().pairwise(true).apply(x.as_ref())?;
    let graph = GraphSearch::new().auto_noise(has_noise).fit(&data)?;
    let edges: Vec<_> = (graph.edges().iter())
        .map(|edge| (edge.source, edge.target))
        .collect();

    let mut traits = vec![
        (0, family.name().to_owned()),
        (count, format!("{count} samples")),
    ];
    traits.extend(faults.iter().map(|fault| (1, fault.name().to_owned())));
    Ok(Outcome {
        traits,
        score: truth.score(&edges),
    })
}

/// Each kind of fault has a chance of one in four. They are in the order in which they act.
fn draw_faults(random: &mut Generator) -> Vec<Fault> {
    let candidates = [
        Fault::Noise(random.uniform(0.2, 0.7)),
        Fault::Tails(pick(&[3, 5, 8], random)),
        Fault::Floor,
        Fault::Skew,
        Fault::Outliers,
        Fault::Answers(pick(&[2, 2, 3, 5, 7], random), 0.0),
        Fault::Gaps(random.uniform(0.02, 0.3)),
    ];
    let mut faults = candidates.to_vec();
    faults.retain(|_| random.uniform(0.0, 1.0) < 0.25);
    // Answers are cut from the symmetric scale, or some columns would be constant.
    if faults
        .iter()
        .any(|fault| matches!(fault, Fault::Answers(..)))
    {
        faults.retain(|fault| !matches!(fault, Fault::Floor | Fault::Skew));
    }
    if faults.is_empty() {
        faults.push(Fault::None);
    }
    faults
}

fn pick<T: Copy>(choices: &[T], random: &mut Generator) -> T {
    choices[random.uniform(0.0, choices.len() as f64) as usize]
}

/// Each table's F1 and share of false edges.
#[derive(Default)]
struct Scores(Vec<(f64, f64)>);

impl Scores {
    fn false_share(&self) -> f64 {
        self.0.iter().map(|score| score.1).sum::<f64>() / self.0.len() as f64
    }

    fn print(&self, name: &str) {
        let count = self.0.len();
        let f1 = self.0.iter().map(|score| score.0).sum::<f64>() / count as f64;
        println!(
            "| {name} | {count} | {f1:.2} | {:.1}% |",
            100.0 * self.false_share()
        );
    }
}
