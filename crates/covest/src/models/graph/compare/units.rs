//! The units that are permuted, and the blocks within which they are.
//!
//! A *unit* is a row or, where rows belong to persons or other clusters, all of one cluster's rows
//! in one group. A *block* is a set of units that could as well have had each other's groups: those
//! of one person, or all those that are matched with no other.

use std::collections::HashMap;
use std::ops::Range;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::products::Products;
use crate::data::{Data, unit};

/// Units are numbered through one group after another.
pub(super) struct Units {
    groups: Vec<Group>,
    /// Each person who is in several groups, as a list of units.
    pub(super) persons: Vec<Vec<usize>>,
    /// All the other units.
    unmatched: Vec<usize>,
}

struct Group {
    units: Range<usize>,
    /// The unit of each row.
    of_rows: Vec<usize>,
    /// What a row's deviation from the group's mean is multiplied by.
    scale: f64,
}

/// What makes some rows of a group one unit.
#[derive(PartialEq, Eq, Hash)]
enum Owner {
    Person(usize),
    Cluster(usize),
    Row(usize),
}

impl Units {
    /// For the rows of these `groups`, which may be residuals. `persons` are for the samples as
    /// they were given.
    pub(super) fn new(groups: &[&Data], persons: Option<&[Vec<Option<usize>>]>) -> Self {
        let mut numbered = Vec::new();
        // Each unit's person.
        let mut owners: Vec<Option<usize>> = Vec::new();
        for (k, data) in groups.iter().enumerate() {
            let residuals = data.context.residuals.as_deref();
            let clusters = residuals.and_then(|residuals| residuals.clusters.as_ref());
            let count = data.samples().unwrap_or(0);
            let first = owners.len();
            let mut units = HashMap::new();
            let mut of_rows = Vec::new();
            for row in 0..count {
                let sample = residuals.map_or(row, |residuals| residuals.rows[row]);
                let person = persons.and_then(|persons| persons[k][sample]);
                let owner = match (person, clusters) {
                    (Some(person), _) => Owner::Person(person),
                    (None, Some(clusters)) => Owner::Cluster(clusters[row]),
                    (None, None) => Owner::Row(row),
                };
                of_rows.push(*units.entry(owner).or_insert_with(|| {
                    owners.push(person);
                    owners.len() - 1
                }));
            }
            // Residuals are worth fewer rows than they have. Whole clusters show that by
            // themselves, since a cluster's residuals depend only on each other.
            let efficiency = if clusters.is_some() {
                1.0
            } else {
                data.efficiency()
            };
            numbered.push(Group {
                units: first..owners.len(),
                of_rows,
                scale: units.len() as f64 / count as f64 / efficiency.sqrt(),
            });
        }

        let mut blocks: Vec<Vec<usize>> = Vec::new();
        let mut block_of = HashMap::new();
        for (unit, person) in owners.into_iter().enumerate() {
            let next = blocks.len();
            let block = person.map_or(next, |person| *block_of.entry(person).or_insert(next));
            blocks.resize(next.max(block + 1), Vec::new());
            blocks[block].push(unit);
        }
        let (persons, alone): (Vec<_>, Vec<_>) = blocks.into_iter().partition(|own| own.len() > 1);
        Self {
            groups: numbered,
            persons,
            unmatched: alone.concat(),
        }
    }

    pub(super) fn count(&self) -> usize {
        self.groups.last().map_or(0, |group| group.units.end)
    }

    /// The number of units in each group.
    pub(super) fn sizes(&self) -> Vec<usize> {
        self.groups.iter().map(|group| group.units.len()).collect()
    }

    pub(super) fn of_group(&self, group: usize) -> Range<usize> {
        self.groups[group].units.clone()
    }

    pub(super) fn group_of(&self, unit: usize) -> usize {
        self.groups.partition_point(|group| group.units.end <= unit)
    }

    /// A value for each unit, from those that `of_rows` gives for each group. A group's units have
    /// the mean of its rows, and their spread gives the standard error of that mean.
    pub(super) fn values(&self, of_rows: impl Fn(usize) -> Vec<f64>) -> Vec<f64> {
        let mut values = vec![0.0; self.count()];
        for (k, group) in self.groups.iter().enumerate() {
            let rows = of_rows(k);
            let mean = rows.iter().sum::<f64>() / rows.len() as f64;
            values[group.units.clone()].fill(mean);
            for (&unit, value) in group.of_rows.iter().zip(rows) {
                values[unit] += group.scale * (value - mean);
            }
        }
        values
    }

    /// The units in a new order, in which the first are those of the first group, and so on. Each
    /// draw has its own stream, and draw 0 is the order of the data.
    pub(super) fn permuted(&self, seed: u64, draw: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.count()).collect();
        if draw == 0 {
            return order;
        }
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(draw as u64);
        let mut shuffled = Vec::new();
        for block in self.persons.iter().chain([&self.unmatched]) {
            shuffled.clone_from(block);
            shuffled.shuffle(&mut random);
            for (&place, &unit) in block.iter().zip(&shuffled) {
                order[place] = unit;
            }
        }
        order
    }

    /// The share of all the units that count as independent, for a pooled correlation.
    ///
    /// If a person's values have the correlation `r` between groups, their products have `r²`
    /// (Bartlett, 1935). That gives the design effect `1 + r²·(ordered pairs of units)/(units)`.
    pub(super) fn independent_share(&self, groups: &[Products]) -> f64 {
        if self.persons.is_empty() {
            return 1.0;
        }
        let n = groups[0].values.ncols();
        let pairs: usize = self
            .persons
            .iter()
            .map(|own| own.len() * (own.len() - 1))
            .sum();
        let mut mean_square = 0.0;
        for j in 0..n {
            let values = self.values(|k| groups[k].values.col_as_slice(j).to_vec());
            let variance =
                values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64;
            let mut products = 0.0;
            for own in &self.persons {
                let sum: f64 = own.iter().map(|&at| values[at]).sum();
                let squares: f64 = own.iter().map(|&at| values[at].powi(2)).sum();
                products += sum * sum - squares;
            }
            mean_square += (products / pairs as f64 / unit(variance)).powi(2) / n as f64;
        }
        (1.0 + mean_square.min(1.0) * pairs as f64 / self.count() as f64).recip()
    }
}
