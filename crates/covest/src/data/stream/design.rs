//! The regressors of each row: its covariates and, in a time series, a trend, a cycle and the rows
//! before it.
//!
//! The category with the most levels is *absorbed*: each of its levels has a mean of its own, and
//! needs no column. The levels of any other are indicators.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use faer::Mat;

use super::block::{Block, Layout, Role, are_known, level};
use super::census::Levels;
use crate::control::Error;
use crate::numeric::sort_by_number;

/// The most indicators. The work on each row grows as their square.
const MAX_INDICATORS: usize = 1_000;

/// What a time series is regressed on.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Time {
    /// The number of earlier rows.
    pub(crate) order: usize,
    /// A straight line and then cosines, this many in all.
    pub(crate) trend: usize,
    /// The length of a cycle, each of whose steps has its own mean, or else 0.
    pub(crate) cycle: usize,
}

#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Category {
    /// The intercept's one level.
    All,
    Column(usize),
    /// The step of the cycle.
    Phase,
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Design {
    pub(super) variables: usize,
    /// The places of the variables and then of the numeric covariates, each with a value near its
    /// mean, which is taken off.
    numbers: Vec<(usize, f64)>,
    absorbed: Category,
    /// The other categories, each with its levels in increasing order.
    indicated: Vec<(Category, Vec<u64>)>,
    /// The place of each categorical covariate and, in a time series, where each level begins.
    starts: Vec<(usize, BTreeMap<u64, usize>)>,
    time: Time,
    /// The length of the longest series.
    span: usize,
}

/// The rows of a block that have all their regressors.
pub(super) struct Expanded {
    /// Their places in the block.
    pub(super) rows: Vec<usize>,
    /// The regressors, with those of the longest lag last, and then the variables.
    pub(super) values: Mat<f64>,
    /// The level of each in the absorbed category.
    pub(super) labels: Vec<f64>,
}

impl Design {
    /// For a table of so many `rows`. `origins` has a value near the mean of each column of a block,
    /// and `levels` has those of each categorical covariate. In a time series they must be sorted.
    pub(super) fn new(
        layout: &Layout,
        origins: &[f64],
        levels: &[Levels],
        time: Time,
        rows: usize,
    ) -> Result<Self, Error> {
        let variables = layout.variables.len();
        let numbers = (0..variables).chain(layout.having(Role::Number));

        let mut categories = vec![(Category::All, vec![level(0.0)])];
        let mut starts = Vec::new();
        let mut span = rows;
        for (place, Levels(levels)) in layout.having(Role::Category).into_iter().zip(levels) {
            categories.push((Category::Column(place), levels.keys().copied().collect()));
            let timed = levels.iter().filter(|_| time.order > 0);
            starts.push((place, timed.map(|(&key, own)| (key, own.span[0])).collect()));
            let lengths = levels.values().map(|own| own.span[1] + 1 - own.span[0]);
            span = span.min(lengths.max().unwrap_or(1));
        }
        if time.cycle > 0 {
            let phases = (0..time.cycle).map(|phase| level(phase as f64));
            categories.push((Category::Phase, phases.collect()));
        }
        sort_by_number(&mut categories, |(_, levels)| -(levels.len() as f64));
        let (absorbed, _) = categories.remove(0);
        categories.retain(|(_, levels)| levels.len() > 1);
        if categories
            .iter()
            .map(|(_, levels)| levels.len())
            .sum::<usize>()
            > MAX_INDICATORS
        {
            return Err(Error::NotStreamed(
                "a second covariate with over 1,000 levels",
            ));
        }
        Ok(Self {
            variables,
            numbers: numbers.map(|place| (place, origins[place])).collect(),
            absorbed,
            indicated: categories,
            starts,
            time,
            span,
        })
    }

    pub(crate) fn order(&self) -> usize {
        self.time.order
    }

    /// The number of regressors that each lag brings.
    pub(crate) fn per_lag(&self) -> usize {
        self.numbers.len()
    }

    /// The number of all regressors.
    pub(crate) fn regressors(&self) -> usize {
        let covariates = self.numbers.len() - self.variables;
        let indicators: usize = self.indicated.iter().map(|(_, levels)| levels.len()).sum();
        covariates + indicators + self.time.trend + self.time.order * self.per_lag()
    }

    /// The number of steps from the first row of its series to the row at this `position`. `label`
    /// gives its value in a column.
    pub(crate) fn time_of(&self, position: usize, label: impl Fn(usize) -> f64) -> usize {
        let starts = self.starts.iter();
        let starts = starts.filter_map(|(place, starts)| starts.get(&level(label(*place))));
        position.saturating_sub(starts.copied().max().unwrap_or(0))
    }

    /// The rows of `block` must be consecutive, if there are lags.
    pub(super) fn expand(&self, block: &Block) -> Expanded {
        let values = &block.values;
        let order = self.time.order;
        let has_numbers = are_known(values, self.numbers.iter().map(|&(place, _)| place));
        let has_labels = are_known(values, self.starts.iter().map(|&(place, _)| place));
        let mut rows = Vec::new();
        let mut times = Vec::new();
        for row in order..values.nrows() {
            let time = self.time_of(block.positions[row], |place| values[(row, place)]);
            let has_past = block.positions[row] == block.positions[row - order] + order;
            let is_known = has_labels[row] && has_numbers[row - order..=row].iter().all(|&is| is);
            if has_past && is_known && time >= order {
                rows.push(row);
                times.push(time);
            }
        }

        let labels = |category: Category| -> Vec<f64> {
            match category {
                Category::All => vec![0.0; rows.len()],
                Category::Column(place) => rows.iter().map(|&row| values[(row, place)]).collect(),
                Category::Phase => times
                    .iter()
                    .map(|time| (time % self.time.cycle) as f64)
                    .collect(),
            }
        };
        let mut expanded = Mat::zeros(rows.len(), self.regressors() + self.variables);
        let mut next = 0;
        for (category, levels) in &self.indicated {
            for (at, label) in labels(*category).into_iter().enumerate() {
                if let Ok(found) = levels.binary_search(&level(label)) {
                    expanded[(at, next + found)] = 1.0;
                }
            }
            next += levels.len();
        }
        self.write_trend(&times, &mut expanded, next);
        next += self.time.trend;

        let (variables, covariates) = self.numbers.split_at(self.variables);
        let past = (1..=order).map(|lag| (&self.numbers[..], lag));
        for (columns, lag) in [(covariates, 0)]
            .into_iter()
            .chain(past)
            .chain([(variables, 0)])
        {
            for &(place, origin) in columns {
                let column = values.col_as_slice(place);
                for (cell, &row) in expanded.col_as_slice_mut(next).iter_mut().zip(&rows) {
                    *cell = column[row - lag] - origin;
                }
                next += 1;
            }
        }
        Expanded {
            labels: labels(self.absorbed),
            values: expanded,
            rows,
        }
    }

    /// Writes the trend at these `times`, from the column `first`: a straight line, and the slowest
    /// cosines that are not like it. Those follow from `cos(k + 1)θ = 2·cos θ·cos kθ − cos(k − 1)θ`.
    fn write_trend(&self, times: &[usize], expanded: &mut Mat<f64>, first: usize) {
        if self.time.trend == 0 {
            return;
        }
        for (at, &time) in times.iter().enumerate() {
            let phase = (time as f64 + 0.5) / self.span as f64;
            expanded[(at, first)] = phase - 0.5;
            let slowest = (PI * phase).cos();
            let mut previous = 1.0;
            let mut current = slowest;
            for term in 1..self.time.trend {
                (previous, current) = (current, 2.0 * slowest * current - previous);
                expanded[(at, first + term)] = current;
            }
        }
    }
}
