//! The ways in which rows fail to be independent draws, and the settings that allow for each.

use anyhow::Result;
use covest::faer::Mat;
use covest::{Covariate, GraphSearch};
use rand_distr::Poisson;

use super::truths::{Fault, Truth};
use crate::generate::Generator;

/// Steps that are drawn before a series begins.
const BURN_IN: usize = 30;

/// How each row depends on the last.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Dynamics {
    #[default]
    None,
    /// Each variable has its own slope on its last value, from 0.3 to 0.8.
    Autoregressive,
    RandomWalks,
    /// Slopes from 0.2 to 0.6, and on average 1.5 effects of other variables, of size 0.15 to 0.35.
    Lagged,
}

/// What a table has beside its graph.
#[derive(Clone, Copy, Default)]
pub(super) struct Structure {
    /// An age and one of five sites, which together have half the variables' own variance.
    pub(super) has_covariates: bool,
    /// The rows of each person, whose means vary as much as their rows do.
    pub(super) rows_per_person: Option<usize>,
    pub(super) dynamics: Dynamics,
    /// A slope in time and a cycle of 7 steps, each about as large as the variables.
    pub(super) has_trend: bool,
    /// Together they have the variables' own variance. In a time series they persist.
    pub(super) factors: usize,
    /// The mean number of reads for each variable, in a library of the median size.
    pub(super) reads: Option<f64>,
}

/// Samples, with what is known of their rows and the truth of their lags.
pub(super) struct Table {
    pub(super) x: Mat<f64>,
    pub(super) covariates: Vec<Covariate>,
    /// The slope of each variable (a row) on the last value of each.
    pub(super) slopes: Mat<f64>,
}

impl Structure {
    /// The search of a user who knows what kind of table it is, but not how many factors it has.
    pub(super) fn search(&self) -> Result<GraphSearch> {
        let search = GraphSearch::new()
            .time_series(self.is_serial())
            .lags(usize::from(self.dynamics == Dynamics::Lagged))?
            .counts(self.reads.is_some());
        Ok(if self.factors > 0 {
            search.auto_factors()
        } else {
            search
        })
    }

    fn is_serial(&self) -> bool {
        self.dynamics != Dynamics::None || self.has_trend
    }

    /// The names of its parts, for a table.
    pub(super) fn names(&self) -> Vec<&'static str> {
        let parts = [
            (self.has_covariates, "age and site"),
            (self.rows_per_person.is_some(), "persons"),
            (self.dynamics == Dynamics::Autoregressive, "autoregression"),
            (self.dynamics == Dynamics::RandomWalks, "random walks"),
            (self.dynamics == Dynamics::Lagged, "lagged effects"),
            (self.has_trend, "trend and cycle"),
            (self.factors > 0, "factors"),
            (self.reads.is_some(), "counts"),
        ];
        parts
            .iter()
            .filter(|part| part.0)
            .map(|part| part.1)
            .collect()
    }

    /// `count` rows, or as many whole persons as fit. They are not yet [counted](Self::counted).
    /// The `faults` act on the innovations.
    pub(super) fn draw(
        &self,
        truth: &Truth,
        count: usize,
        faults: &[Fault],
        random: &mut Generator,
    ) -> Table {
        let n = truth.precision.nrows();
        let length = self.rows_per_person.unwrap_or(count);
        let persons = count / length;
        let count = persons * length;
        let slopes = self.dynamics.slopes(n, random);
        let mut x = series(&slopes, persons, length, |rows| {
            truth.draw(rows, faults, random)
        });

        let persistence = if self.is_serial() { 0.5 } else { 0.0 };
        let of_factors = Mat::<f64>::identity(self.factors, self.factors) * persistence;
        let factors = series(&of_factors, persons, length, |rows| {
            random.normal(rows, self.factors)
        });
        let scale = ((1.0 - persistence * persistence) / self.factors.max(1) as f64).sqrt();
        x += factors * random.normal(self.factors, n) * scale;

        if self.has_trend {
            let slope = random.normal(1, n);
            let cycle = random.normal(7, n);
            x += Mat::from_fn(count, n, |row, j| {
                let step = row % length;
                3.0 * slope[(0, j)] * step as f64 / length as f64 + 0.7 * cycle[(step % 7, j)]
            });
        }
        let mut covariates = Vec::new();
        if self.rows_per_person.is_some() {
            // The persons' means have the graph too, but among other variables.
            let means = truth.draw(persons, &[], random);
            x += Mat::from_fn(count, n, |row, j| means[(row / length, (7 * j + 3) % n)]);
            let of_rows = (0..count).map(|row| Some(row / length));
            covariates.push(Covariate::categorical("person", of_rows));
        }
        if self.has_covariates {
            let ages: Vec<f64> = (0..count).map(|_| random.uniform(20.0, 80.0)).collect();
            let sites: Vec<usize> = (0..count)
                .map(|_| random.uniform(0.0, 5.0) as usize)
                .collect();
            let effects = random.normal(6, n) * 0.5;
            x += Mat::from_fn(count, n, |row, j| {
                effects[(5, j)] * (ages[row] - 50.0) / 17.3 + effects[(sites[row], j)]
            });
            covariates.push(Covariate::numeric("age", ages));
            covariates.push(Covariate::categorical("site", sites.into_iter().map(Some)));
        }
        Table {
            x,
            covariates,
            slopes,
        }
    }

    /// If it has reads: Poisson counts whose log abundances are `x`, in log-normal libraries.
    pub(super) fn counted(&self, x: Mat<f64>, random: &mut Generator) -> Result<Mat<f64>> {
        let Some(reads) = self.reads else {
            return Ok(x);
        };
        let (count, n) = x.shape();
        let means = random.normal(1, n);
        let mut counts = Mat::from_fn(count, n, |row, j| (x[(row, j)] + means[(0, j)]).exp());
        for mut row in counts.row_iter_mut() {
            let library = reads * n as f64 * (0.7 * random.normal(1, 1)[(0, 0)]).exp();
            let total = row.as_ref().sum();
            for cell in row.as_mut().iter_mut() {
                *cell = random.draw(Poisson::new((library * *cell / total).max(1e-12))?);
            }
        }
        Ok(counts)
    }
}

impl Dynamics {
    /// Lagged effects are drawn again until the series is stable.
    fn slopes(self, n: usize, random: &mut Generator) -> Mat<f64> {
        loop {
            let slopes = Mat::from_fn(n, n, |i, j| match (self, i == j) {
                (Self::Autoregressive, true) => random.uniform(0.3, 0.8),
                (Self::RandomWalks, true) => 1.0,
                (Self::Lagged, true) => random.uniform(0.2, 0.6),
                (Self::Lagged, false) if random.uniform(0.0, n as f64) < 1.5 => random
                    .uniform(0.15, 0.35)
                    .copysign(random.uniform(-1.0, 1.0)),
                _ => 0.0,
            });
            // The norm of the 64th power bounds the spectral radius.
            let is_stable = || {
                (0..6)
                    .fold(slopes.clone(), |power, _| &power * &power)
                    .norm_l2()
                    < 0.1
            };
            if self != Self::Lagged || is_stable() {
                return slopes;
            }
        }
    }
}

/// So many series of one `length`, one after another, with these `slopes`. `innovations` gives so
/// many rows of those.
fn series(
    slopes: &Mat<f64>,
    count: usize,
    length: usize,
    mut innovations: impl FnMut(usize) -> Mat<f64>,
) -> Mat<f64> {
    let n = slopes.nrows();
    if slopes.norm_max() == 0.0 {
        return innovations(count * length);
    }
    let mut x = Mat::zeros(count * length, n);
    let mut state = Mat::<f64>::zeros(count, n);
    for step in 0..BURN_IN + length {
        state = state * slopes.transpose() + innovations(count);
        for (series, values) in state.row_iter().enumerate().filter(|_| step >= BURN_IN) {
            x.row_mut(series * length + step - BURN_IN)
                .copy_from(values);
        }
    }
    x
}

impl Table {
    /// The F1 score of the lagged edges between variables that `graph` has, and the share of them
    /// that are false.
    pub(super) fn lagged_score(&self, graph: &covest::Graph) -> (f64, f64) {
        let between = || (graph.lagged_edges().iter()).filter(|edge| edge.source != edge.target);
        let found = between().count();
        let right = between()
            .filter(|edge| self.slopes[(edge.target, edge.source)] != 0.0)
            .count();
        let n = self.slopes.nrows();
        let entries = self.slopes.col_iter().flat_map(|column| column.iter());
        let effects = entries.filter(|&&slope| slope != 0.0).count() - n;
        (
            2.0 * right as f64 / (found + effects).max(1) as f64,
            (found - right) as f64 / found.max(1) as f64,
        )
    }
}
