//! Whether `covest compare` keeps its levels where groups have the same graph, and what it finds
//! where they do not.

use std::path::PathBuf;

use anyhow::Result;
use covest::faer::Mat;
use covest::{Comparison, Covariate, Data, GraphComparison, Preparation};
use rayon::prelude::*;

use super::further::thinned;
use super::truths::{Fault, Truth};
use crate::generate::Generator;
use crate::table;

/// How the rows of the groups are related.
#[derive(Clone, Copy, PartialEq)]
enum Design {
    Independent,
    /// Each person has a row in every group, and 70% of the variance is the person's own.
    Paired,
    /// Each person has five rows in one group, and a mean for each variable.
    Persons,
    /// An age moves every variable, and the later groups are older.
    Aged,
}

struct Case {
    name: &'static str,
    sizes: &'static [usize],
    /// They are applied to each group apart, so that each has thresholds of its own.
    faults: &'static [Fault],
    /// These are applied to the last group alone.
    last_faults: &'static [Fault],
    design: Design,
}

const fn case(name: &'static str, sizes: &'static [usize], faults: &'static [Fault]) -> Case {
    Case {
        name,
        sizes,
        faults,
        last_faults: &[],
        design: Design::Independent,
    }
}

const fn only_last(name: &'static str, last_faults: &'static [Fault]) -> Case {
    Case {
        last_faults,
        ..case(name, UNEQUAL, &[])
    }
}

const fn designed(name: &'static str, design: Design, faults: &'static [Fault]) -> Case {
    Case {
        design,
        ..case(name, EQUAL, faults)
    }
}

const EQUAL: &[usize] = &[500, 500];
const UNEQUAL: &[usize] = &[850, 150];
const ANSWERS: Fault = Fault::Answers(5, 0.0);

const CASES: [Case; 21] = [
    case("Gaussian", EQUAL, &[]),
    case("Gaussian", UNEQUAL, &[]),
    case("Gaussian", &[30, 30], &[]),
    case("Gaussian", &[500, 300, 120, 80], &[]),
    case("skewed", UNEQUAL, &[Fault::Skew]),
    case("heavy tails", UNEQUAL, &[Fault::Tails(4)]),
    case("floors", UNEQUAL, &[Fault::Floor]),
    case("skewed answers", EQUAL, &[ANSWERS]),
    case("skewed answers", UNEQUAL, &[ANSWERS]),
    case("skewed answers", &[4_000, 1_000], &[ANSWERS]),
    case(
        "skewed answers, 10% gaps",
        UNEQUAL,
        &[Fault::Answers(5, 0.1)],
    ),
    case("yes or no", EQUAL, &[Fault::Answers(2, 0.0)]),
    case("yes or no", UNEQUAL, &[Fault::Answers(2, 0.0)]),
    only_last("heavy tails in one group", &[Fault::Tails(4)]),
    only_last("outliers in one group", &[Fault::Outliers]),
    only_last("20% gaps in one group", &[Fault::Gaps(0.2)]),
    designed("paired", Design::Paired, &[]),
    designed("paired answers", Design::Paired, &[ANSWERS]),
    designed("persons, adjusted", Design::Persons, &[]),
    designed("age, adjusted", Design::Aged, &[]),
    designed("answers and age, adjusted", Design::Aged, &[ANSWERS]),
];

/// Prints a row for each case, from so many `draws` over the `truths`; and for each of the real
/// `tables`, from as many random splits.
pub(super) fn run(truths: &[Truth], tables: &[PathBuf], draws: usize, seed: u64) -> Result<()> {
    println!("\n| Table | Shares | Any difference | Strength | An edge is listed |");
    println!("|{}", "---|".repeat(5));
    for path in tables {
        let x = table::read_with_gaps(path)?;
        for shares in [&[50, 50][..], &[85, 15], &[60, 30, 10]] {
            let found = each_draw(draws, seed, |_, random| compare_split(&x, shares, random))?;
            let name = path.file_stem().unwrap_or_default().display();
            println!("| {name} | {} | {} |", listed(shares), rejections(&found));
        }
    }

    println!(
        "\n| Data | Rows | Any difference | Strength | An edge is listed | A fifth lacking: any \
         difference | F1 | False | Covered |"
    );
    println!("|{}", "---|".repeat(9));
    for case in &CASES {
        let truth = |draw: usize| &truths[draw % truths.len()];
        let null = each_draw(draws, seed, |draw, random| {
            case.compare(truth(draw), truth(draw), random)
        })?;
        let scores = each_draw(draws / 2, seed + 1, |draw, random| {
            let other = thinned(truth(draw), 0.2, random)?;
            let found = case.compare(truth(draw), &other, random)?;
            Ok(Score::new(&found, truth(draw), &other))
        })?;
        let sizes = listed(case.sizes);
        println!(
            "| {} | {sizes} | {} | {} |",
            case.name,
            rejections(&null),
            Score::means(&scores)
        );
    }
    Ok(())
}

fn each_draw<R: Send>(
    draws: usize,
    seed: u64,
    measure: impl Fn(usize, &mut Generator) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let measure = |draw: usize| measure(draw, &mut Generator::new(seed, 1_000 + draw as u64));
    (0..draws).into_par_iter().map(measure).collect()
}

fn summarize(x: &Mat<f64>) -> Result<Data> {
    Ok(Preparation::new().pairwise(true).apply(x.as_ref())?)
}

/// Deals the rows of `x` at random into groups with these `shares`, in per cent.
fn compare_split(x: &Mat<f64>, shares: &[usize], random: &mut Generator) -> Result<Comparison> {
    let mut rows: Vec<(f64, usize)> = (0..x.nrows())
        .map(|row| (random.uniform(0.0, 1.0), row))
        .collect();
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut groups = Vec::new();
    for share in shares {
        let own = rows.split_off(rows.len() - x.nrows() * share / 100);
        groups.push(summarize(&Mat::from_fn(own.len(), x.ncols(), |i, j| {
            x[(own[i].1, j)]
        }))?);
    }
    Ok(GraphComparison::new().fit(&groups)?)
}

impl Case {
    /// The last group has the graph `last`, and all others `truth`.
    fn compare(&self, truth: &Truth, last: &Truth, random: &mut Generator) -> Result<Comparison> {
        let n = truth.precision.nrows();
        let persons = random.normal(self.sizes[0], n);
        let slopes = random.normal(1, n) * 0.3;
        let mut groups = Vec::new();
        for (k, &count) in self.sizes.iter().enumerate() {
            let is_last = k + 1 == self.sizes.len();
            let mut white = random.normal(count, n);
            if self.design == Design::Paired {
                white = white * 0.3_f64.sqrt() + &persons * 0.7_f64.sqrt();
            }
            let mut x = if is_last { last } else { truth }.coloured(&white);

            let mut covariates = Vec::new();
            if self.design == Design::Persons {
                let means = random.normal(count / 5, n);
                x += Mat::from_fn(count, n, |i, j| means[(i / 5, j)]);
                covariates.push(Covariate::categorical(
                    "person",
                    (0..count).map(|i| Some(i / 5)),
                ));
            } else if self.design == Design::Aged {
                let ages = random.normal(count, 1).map(|age| age + k as f64);
                x += &ages * &slopes;
                covariates.push(Covariate::numeric("age", ages.col(0).iter().copied()));
            }

            // Each group has spreads of its own. Its means are moved with the faults' thresholds.
            for mut column in x.col_iter_mut() {
                column *= random.uniform(0.7, 1.4);
            }
            let own_faults = if is_last { self.last_faults } else { &[] };
            for fault in self.faults.iter().chain(own_faults) {
                fault.apply(&mut x, random);
            }
            let data = summarize(&x)?;
            groups.push(if covariates.is_empty() {
                data
            } else {
                data.adjusted_for(covariates)?
            });
        }

        let comparison = GraphComparison::new();
        if self.design != Design::Paired {
            return Ok(comparison.fit(&groups)?);
        }
        let persons = vec![(0..self.sizes[0]).map(Some).collect(); self.sizes.len()];
        Ok(comparison.fit_paired(&groups, &persons)?)
    }
}

fn listed(numbers: &[usize]) -> String {
    let each: Vec<String> = numbers.iter().map(usize::to_string).collect();
    each.join(", ")
}

fn percent(count: usize, all: usize) -> String {
    format!("{:.1}%", 100.0 * count as f64 / all.max(1) as f64)
}

/// How often each test rejects at 5%, and how often a difference is listed.
fn rejections(found: &[Comparison]) -> String {
    let share = |holds: fn(&Comparison) -> bool| {
        percent(found.iter().filter(|one| holds(one)).count(), found.len())
    };
    let cells = [
        share(|one| one.p_value().is_some_and(|p| p <= 0.05)),
        share(|one| one.strength_p_value().is_some_and(|p| p <= 0.05)),
        share(|one| !one.differences().is_empty()),
    ];
    cells.join(" | ")
}

/// Of one comparison of groups that differ.
struct Score {
    is_rejected: bool,
    differing: usize,
    listed: usize,
    right: usize,
    /// How many of those that are right have the true difference within their interval.
    covered: usize,
}

impl Score {
    fn new(found: &Comparison, truth: &Truth, last: &Truth) -> Self {
        let mut score = Self {
            is_rejected: found.p_value().is_some_and(|p| p <= 0.05),
            differing: truth.edge_count() - last.edge_count(),
            listed: found.differences().len(),
            right: 0,
            covered: 0,
        };
        for pair in found.differences() {
            let at = (pair.source, pair.target);
            let difference = last.precision[at] - truth.precision[at];
            if difference != 0.0 {
                let has_last = pair.groups.1 + 1 == found.estimates().len();
                let between = if has_last { difference } else { 0.0 };
                score.right += 1;
                score.covered +=
                    usize::from((pair.interval.0..=pair.interval.1).contains(&between));
            }
        }
        score
    }

    fn means(scores: &[Self]) -> String {
        let mean = |of: fn(&Self) -> f64| scores.iter().map(of).sum::<f64>() / scores.len() as f64;
        let total = |of: fn(&Self) -> usize| scores.iter().map(of).sum::<usize>();
        format!(
            "{:.0}% | {:.2} | {:.0}% | {}",
            100.0 * mean(|one| f64::from(one.is_rejected)),
            mean(|one| 2.0 * one.right as f64 / (one.listed + one.differing).max(1) as f64),
            100.0 * mean(|one| (one.listed - one.right) as f64 / one.listed.max(1) as f64),
            percent(total(|one| one.covered), total(|one| one.right)),
        )
    }
}
