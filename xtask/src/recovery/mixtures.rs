//! The rate on tables whose graph, size and faults are all drawn at random.

use std::collections::BTreeMap;

use anyhow::Result;
use covest::faer::Mat;
use covest::{Cause, Error, Graph, GraphSearch, NoMinimizer, Preparation};
use rayon::prelude::*;

use super::families::Family;
use super::faults::Fault;
use super::structures::{Dynamics, Structure};
use super::truths::Truth;
use crate::generate::Generator;

const VARIABLES: [usize; 3] = [25, 50, 100];
const SAMPLES: [usize; 4] = [100, 300, 1_000, 3_000];
/// The worst pairs of traits are listed: so many, among those that have so many tables.
const WORST_LISTED: usize = 5;
const LEAST_TABLES: usize = 15;

/// One table's traits, in the order of the report, and its F1 and share of false edges.
pub(super) struct Outcome {
    traits: Vec<(usize, String)>,
    score: (f64, f64),
    /// The same for its lagged edges, if it has any.
    lagged: Option<(f64, f64)>,
    /// Whether the search warned that the rate may fail.
    is_warned: bool,
}

/// Draws a table and scores its graph. Gives `None` if the search refuses the mixture.
type Trial = fn(&mut Generator) -> Result<Option<Outcome>>;

/// Prints the mean over `tables`, that for each trait, and the worst pairs of traits.
pub(super) fn run(tables: usize, seed: u64, trial: Trial) -> Result<()> {
    let outcomes: Vec<Option<Outcome>> = (0..tables)
        .into_par_iter()
        .with_max_len(1)
        .map(|index| trial(&mut Generator::new(seed, 1_000_000 + index as u64)))
        .collect::<Result<_>>()?;
    let outcomes: Vec<Outcome> = outcomes.into_iter().flatten().collect();

    let mut by_trait: BTreeMap<&(usize, String), Scores> = BTreeMap::new();
    let mut by_pair: BTreeMap<String, Scores> = BTreeMap::new();
    for Outcome {
        traits,
        score,
        lagged,
        ..
    } in outcomes.iter().filter(|outcome| !outcome.is_warned)
    {
        for (_, name) in traits {
            by_pair
                .entry(format!("lagged edges, with {name}"))
                .or_default()
                .0
                .extend(*lagged);
        }
        for (at, first) in traits.iter().enumerate() {
            by_trait.entry(first).or_default().0.push(*score);
            for second in &traits[at + 1..] {
                let name = format!("{}, with {}", first.1, second.1);
                by_pair.entry(name).or_default().0.push(*score);
            }
        }
    }

    println!("\n| Random tables | How many | F1 | False edges |\n|---|---|---|---|");
    let (warned, others): (Vec<&Outcome>, Vec<_>) = outcomes.iter().partition(|one| one.is_warned);
    Scores(others.iter().map(|outcome| outcome.score).collect()).print("all");
    Scores(others.iter().filter_map(|outcome| outcome.lagged).collect())
        .print("their lagged edges");
    for ((_, name), scores) in &by_trait {
        scores.print(name);
    }
    let mut worst: Vec<(String, Scores)> = by_pair.into_iter().collect();
    worst.retain(|(_, scores)| scores.0.len() >= LEAST_TABLES);
    worst.sort_by(|a, b| b.1.false_share().total_cmp(&a.1.false_share()));
    for (name, scores) in worst.iter().take(WORST_LISTED) {
        scores.print(&format!("worst pairs: {name}"));
    }
    Scores(warned.iter().map(|outcome| outcome.score).collect()).print("apart: warned of");
    if outcomes.len() < tables {
        println!("| apart: refused | {} | | |", tables - outcomes.len());
    }
    Ok(())
}

/// Draws a table, and finds its graph as a user would who knows only whether there is noise.
pub(super) fn independent(random: &mut Generator) -> Result<Option<Outcome>> {
    let family = pick(&Family::ALL, random);
    let n = pick(&VARIABLES, random);
    let count = pick(&SAMPLES, random);
    let faults = draw_faults(random);
    let truth = family.draw(n, random)?;
    let x = truth.draw(count, &faults, random);

    let has_noise = faults.iter().any(|fault| matches!(fault, Fault::Noise(_)));
    let data = Preparation::new().pairwise(true).apply(x.as_ref())?;
    let graph = GraphSearch::new().auto_noise(has_noise).fit(&data)?;
    Ok(Some(Outcome::new(family, count, &faults, &truth, &graph)))
}

/// The same for rows that are not independent draws. The user knows the covariates, the kind of
/// table, and the level of any noise.
pub(super) fn dependent(random: &mut Generator) -> Result<Option<Outcome>> {
    let family = pick(&Family::ALL, random);
    let n = pick(&VARIABLES, random);
    let count = pick(&SAMPLES[1..], random);
    let structure = draw_structure(random);
    let mut faults = draw_faults(random);
    let has_noise = faults.iter().any(|fault| matches!(fault, Fault::Noise(_)));
    faults.retain(|fault| match fault {
        Fault::None | Fault::Noise(_) | Fault::Gaps(_) => true,
        // The level of the noise would no longer be known in the data's units.
        Fault::Floor | Fault::Skew | Fault::Answers(..) if has_noise => false,
        _ => structure.reads.is_none(),
    });
    let truth = family.draw(n, random)?;
    let mut tails = faults.clone();
    tails.retain(|fault| matches!(fault, Fault::Tails(_)));
    let table = structure.draw(&truth, count, &tails, random);

    let mut search = structure.search()?;
    let mut x = table.x.clone();
    let mut gaps = Fault::None;
    for &fault in &faults {
        match fault {
            Fault::Noise(sd) => search = search.noise_sd(sd)?,
            Fault::Floor | Fault::Skew | Fault::Answers(..) => standardize(&mut x),
            _ => {}
        }
        match fault {
            Fault::Gaps(_) => gaps = fault,
            Fault::Tails(_) => {}
            _ => fault.apply(&mut x, random),
        }
    }
    let mut x = structure.counted(x, random)?;
    gaps.apply(&mut x, random);

    let mut data = Preparation::new().pairwise(true).apply(x.as_ref())?;
    if !table.covariates.is_empty() {
        data = data.adjusted_for(table.covariates.clone())?;
    }
    let graph = match search.fit(&data) {
        Err(Error::Unsupported(_) | Error::CoarseResiduals { .. }) => return Ok(None),
        // A rare variable can be left without a single read.
        Err(Error::NoMinimizer(NoMinimizer::Constant(_))) => return Ok(None),
        graph => graph?,
    };
    let mut outcome = Outcome::new(family, count, &faults, &truth, &graph);
    let names = structure.names().into_iter();
    outcome
        .traits
        .extend(names.map(|name| (2, name.to_owned())));
    outcome.lagged = (structure.dynamics == Dynamics::Lagged).then(|| table.lagged_score(&graph));
    outcome.is_warned = graph.diagnostics().iter().any(|found| {
        matches!(
            found.cause(),
            Cause::TooFewVariables(_)
                | Cause::ShortSeries(_)
                | Cause::RareCounts
                | Cause::StrongFactor(_)
                | Cause::CoarseResiduals
        )
    });
    Ok(Some(outcome))
}

impl Outcome {
    fn new(family: Family, count: usize, faults: &[Fault], truth: &Truth, graph: &Graph) -> Self {
        let edges: Vec<_> = (graph.edges().iter())
            .map(|edge| (edge.source, edge.target))
            .collect();
        let mut traits = vec![
            (0, family.name().to_owned()),
            (count, format!("{count} samples")),
        ];
        traits.extend(faults.iter().map(|fault| (1, fault.name().to_owned())));
        Self {
            traits,
            score: truth.score(&edges),
            lagged: None,
            is_warned: false,
        }
    }
}

/// Each part has a chance of about one in four, and there is at least one.
fn draw_structure(random: &mut Generator) -> Structure {
    use Dynamics::{Autoregressive, Lagged, RandomWalks};
    loop {
        let dynamics = pick(&[Autoregressive, RandomWalks, Lagged, Lagged], random);
        let factors = pick(&[1, 2, 3], random);
        let reads = pick(&[10.0, 100.0, 1_000.0], random);
        let rows = pick(&[2, 5, 10, 20, 50], random);
        let mut chance = |share: f64| random.uniform(0.0, 1.0) < share;
        let mut structure = Structure {
            has_covariates: chance(0.25),
            rows_per_person: chance(0.25).then_some(rows),
            dynamics: if chance(0.4) {
                dynamics
            } else {
                Dynamics::None
            },
            has_trend: chance(0.1),
            factors: if chance(0.25) { factors } else { 0 },
            reads: chance(0.15).then_some(reads),
        };
        // Two rows are no series, and log abundances that walk at random soon have no reads.
        if structure.dynamics != Dynamics::None || structure.has_trend {
            structure.rows_per_person = structure.rows_per_person.map(|rows| rows.max(5));
        }
        if structure.dynamics == RandomWalks {
            structure.reads = None;
        }
        if !structure.names().is_empty() {
            return structure;
        }
    }
}

/// Gives each column a mean of 0 and a variance of 1, so that it can be cut where the faults cut.
fn standardize(x: &mut Mat<f64>) {
    for mut column in x.col_iter_mut() {
        let count = column.nrows() as f64;
        let mean = column.as_ref().sum() / count;
        for value in column.as_mut().iter_mut() {
            *value -= mean;
        }
        let sd = column.as_ref().norm_l2() / count.sqrt();
        column /= sd;
    }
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
        if count == 0 {
            return;
        }
        let f1 = self.0.iter().map(|score| score.0).sum::<f64>() / count as f64;
        println!(
            "| {name} | {count} | {f1:.2} | {:.1}% |",
            100.0 * self.false_share()
        );
    }
}
