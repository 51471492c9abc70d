//! Which row comes before each in time.
//!
//! A categorical covariate whose levels each fill one run of rows, as in a table sorted by person,
//! cuts the rows into series. One whose levels take turns may be the persons of a table that is
//! sorted by time, or may be the day of the week. The data decide between those: it makes series
//! if a row is clearly more like the last one of its own level than like the row above.

use std::collections::{HashMap, HashSet};
use std::f64::consts::PI;

use faer::{Mat, Par};

use crate::data::{Covariate, Data, Design, unit, usable_rows};
use crate::models::graph::constants::{DETECTION_Z, ROWS_PER_TERM, TREND_SIZES};

pub(super) struct Series {
    /// The series of each row, unless the row cannot be used.
    numbers: Vec<Option<usize>>,
    /// The row one step earlier.
    previous: Vec<Option<usize>>,
    /// How many steps can be taken back from each row.
    depths: Vec<usize>,
    /// Each row's number of steps from the first of its series.
    pub(super) times: Vec<f64>,
    /// The names of the covariates that make the series.
    pub(super) by: Vec<String>,
}

impl Series {
    /// Unless the rows are `in_time_order`, none has a row before it.
    pub(super) fn new(data: &Data, samples: &Mat<f64>, in_time_order: bool, par: Par) -> Self {
        let covariates = &*data.context.covariates;
        let count = samples.nrows();
        let has_value = |&row: &usize| samples.row(row).iter().any(|value| !value.is_nan());
        let rows = usable_rows((0..count).filter(has_value).collect(), covariates);
        if !in_time_order {
            return Self::from_keys(data, &rows, Vec::new(), Some);
        }

        let categorical = covariates.iter().filter(|one| one.levels().is_some());
        let (in_runs, in_turns): (Vec<&Covariate>, _) = categorical.partition(|one| is_sorted(one));
        let runs = runs(&in_runs, count);
        let names = in_runs.iter().map(|one| one.name.clone()).collect();
        let mut best = Self::from_keys(data, &rows, names, |row| Some(runs[row]));
        if in_turns.is_empty() || rows.is_empty() {
            return best;
        }

        // Under a trend, any nearby row is like a row.
        let mut on_rows = Covariate::each_at(covariates, &rows);
        let positions: Vec<f64> = rows.iter().map(|&row| row as f64).collect();
        on_rows.extend(trend(
            &positions,
            TREND_SIZES[2].min(rows.len() / ROWS_PER_TERM),
        ));
        let design = Design::new(rows.len(), &on_rows);
        let values = Mat::from_fn(rows.len(), samples.ncols(), |at, j| samples[(rows[at], j)]);
        let (residuals, _) = design.residuals(&values, par);
        let dependence = |series: &Self| series.dependence(&rows, &design, &residuals);
        let mut strongest = (2.0 * dependence(&best)).max(DETECTION_Z);
        for covariate in in_turns {
            let key = |row: usize| covariate.levels()?[row];
            let rival = Self::from_keys(data, &rows, vec![covariate.name.clone()], key);
            let strength = dependence(&rival);
            if strength > strongest {
                strongest = strength;
                best = rival;
            }
        }
        best
    }

    /// The series of the rows that have the same `key`. One that is not among the `usable` rows is
    /// a gap in time, which no lag crosses.
    fn from_keys(
        data: &Data,
        usable: &[usize],
        by: Vec<String>,
        key: impl Fn(usize) -> Option<usize>,
    ) -> Self {
        let count = data.unadjusted().map_or(0, |(samples, _)| samples.nrows());
        let origin = |row: usize| data.origins.as_ref().map_or(row, |origins| origins[row]);
        let mut series = Self {
            numbers: vec![None; count],
            previous: vec![None; count],
            depths: vec![0; count],
            times: vec![0.0; count],
            by,
        };
        let mut latest_rows = HashMap::new();
        for row in 0..count {
            let Some(key) = key(row) else { continue };
            let latest = latest_rows.insert(key, row).unwrap_or(row);
            let is_cut = data.context.is_cut_in_time && origin(row) - origin(latest) > row - latest;
            if latest < row {
                let steps = if is_cut {
                    (origin(row) - origin(latest)) / (row - latest)
                } else {
                    1
                };
                series.times[row] = series.times[latest] + steps as f64;
            }
            if usable.binary_search(&row).is_err() {
                continue;
            }
            series.numbers[row] = Some(key);
            if latest < row && series.numbers[latest].is_some() && !is_cut {
                series.previous[row] = Some(latest);
                series.depths[row] = series.depths[latest] + 1;
            }
        }
        series
    }

    /// The mean square of the columns' `z` for a lag-one autocorrelation. `residuals` are those of
    /// these `rows`, and would have the autocovariance `−H` by chance, for the hat matrix `H`.
    fn dependence(&self, rows: &[usize], design: &Design, residuals: &Mat<f64>) -> f64 {
        let pairs = self.pairs(rows, 1).remove(0);
        let expected = -design.leverage(&pairs);
        let mut total = 0.0;
        for j in 0..residuals.ncols() {
            let column = residuals.col_as_slice(j);
            let known = |value: f64| if value.is_nan() { 0.0 } else { value };
            let squares: f64 = column.iter().map(|value| known(value * value)).sum();
            let products: f64 = pairs
                .iter()
                .map(|&(a, b)| known(column[a] * column[b]))
                .sum();
            let in_variances = products / unit(squares) * design.freedom();
            total += (in_variances - expected).powi(2) / pairs.len().max(1) as f64;
        }
        total / residuals.ncols() as f64
    }

    /// The rows from which so many `steps` can be taken back.
    pub(super) fn rows_with_past(&self, steps: usize) -> Vec<usize> {
        (0..self.depths.len())
            .filter(|&row| self.numbers[row].is_some() && self.depths[row] >= steps)
            .collect()
    }

    /// The row before each of these, which must all have one.
    pub(super) fn step_back(&self, rows: &[usize]) -> Vec<usize> {
        rows.iter().filter_map(|&row| self.previous[row]).collect()
    }

    /// For each lag from 1 to `horizon`, the positions among `rows` of each two that are so many
    /// steps apart. The later one comes first.
    pub(super) fn pairs(&self, rows: &[usize], horizon: usize) -> Vec<Vec<(usize, usize)>> {
        let mut positions = vec![None; self.previous.len()];
        for (at, &row) in rows.iter().enumerate() {
            positions[row] = Some(at);
        }
        let mut earlier: Vec<Option<usize>> = rows.iter().copied().map(Some).collect();
        let mut all = Vec::with_capacity(horizon);
        for _ in 0..horizon {
            let mut pairs = Vec::with_capacity(rows.len());
            for (at, row) in earlier.iter_mut().enumerate() {
                *row = row.and_then(|row| self.previous[row]);
                pairs.extend(row.and_then(|row| Some((at, positions[row]?))));
            }
            all.push(pairs);
        }
        all
    }

    pub(super) fn count(&self) -> usize {
        let distinct: HashSet<_> = self.numbers.iter().flatten().collect();
        distinct.len()
    }

    /// The mean number of rows in an unbroken stretch.
    pub(super) fn mean_stretch(&self) -> f64 {
        let rows = self.rows_with_past(0).len();
        rows as f64 / (rows - self.rows_with_past(1).len()).max(1) as f64
    }

    pub(super) fn into_numbers(self) -> Vec<Option<usize>> {
        self.numbers
    }
}

/// So many `terms` of a trend at these `times`, which count from 0: a straight line, and the
/// slowest cosines that are not like it.
pub(super) fn trend(times: &[f64], terms: usize) -> impl Iterator<Item = Covariate> {
    let span = 1.0 + times.iter().copied().fold(0.0, f64::max);
    (1..=terms).map(move |term| {
        let at = |time: &f64| {
            let phase = (time + 0.5) / span;
            match term {
                1 => phase,
                _ => (PI * term as f64 * phase).cos(),
            }
        };
        Covariate::numeric("", times.iter().map(at))
    })
}

/// Whether each level fills one run of rows.
fn is_sorted(covariate: &Covariate) -> bool {
    let mut known: Vec<usize> = (covariate.levels().into_iter().flatten().flatten())
        .copied()
        .collect();
    known.dedup();
    Some(known.len()) == covariate.level_count()
}

/// A number for each row, which rises wherever one of the `covariates` takes a new level.
fn runs(covariates: &[&Covariate], count: usize) -> Vec<usize> {
    let mut latest = vec![None; covariates.len()];
    let mut run = 0;
    let mut numbers = Vec::with_capacity(count);
    for row in 0..count {
        for (latest, covariate) in latest.iter_mut().zip(covariates) {
            let level = covariate.levels().and_then(|levels| levels[row]);
            if level.is_some() && level != *latest {
                *latest = level;
                run += 1;
            }
        }
        numbers.push(run);
    }
    numbers
}
