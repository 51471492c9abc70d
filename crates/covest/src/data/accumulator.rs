//! Sums over the rows of a table, to which rows can be added in any grouping.
//!
//! Each variable has an *origin* near its mean, and the sums are of the deviations `d` from it. So
//! no digit is lost to a large mean. Before two sets of sums are added, both are moved to a common
//! origin by the binomial theorem (Chan, Golub and LeVeque, 1983; Pébay, 2008):
//!
//! ```text
//! Σ(d + δ)ᵏ = Σᵣ C(k, r)·δᵏ⁻ʳ·Σdʳ        Σ(dᵢ + δᵢ)(dⱼ + δⱼ) = Σdᵢdⱼ + δᵢΣdⱼ + δⱼΣdᵢ + δᵢδⱼN
//! ```
//!
//! With gaps, each pair of variables has its own sums, over the rows in which both are known.

use faer::{Mat, MatRef, Par};

use super::gram::Gram;
use super::moments::{Statistics, check_variance};
use super::pairwise::PairSums;
use crate::control::{Error, same_size};
use crate::numeric::simd::inner_product;
use crate::numeric::{current_threads, hermitian_product, product};

/// So many rows are summed at a time, which keeps those of a narrow table in the cache.
const TILE_ROWS: usize = 2_048;

/// The means and covariances of a table that is given block by block. Its size depends on the
/// number of variables alone.
///
/// Blocks may have any size and come in any order, and two of these can be [merged](Self::merge),
/// so threads or machines can each take a part of the table. The result is that of
/// [`Data::from_samples`](crate::Data::from_samples) up to rounding, even where a mean is 1e9 times
/// its spread. NaN marks a missing value, and each correlation then uses the rows that have both
/// its variables. With the feature `serde` it can be saved.
///
/// ```
/// use covest::{Data, Model, Moments, faer::Mat};
///
/// let mut moments = Moments::new(3);
/// for block in 0..100 {
///     let wave = |i: usize, j: usize| (((50 * block + i).pow(2) * (j + 3)) as f64).sin();
///     let rows = Mat::from_fn(50, 3, |i, j| wave(i, j) + if j == 1 { wave(i, 0) } else { 0.0 });
///     moments.add(rows.as_ref())?;
/// }
/// assert_eq!(moments.samples(), 5_000);
/// let estimate = Model::precision(0.1)?.fit(&Data::from_moments(&moments)?)?;
/// assert_eq!(estimate.edge_count(), 1);
/// # Ok::<(), covest::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Moments {
    pub(crate) rows: usize,
    pub(crate) origins: Vec<f64>,
    /// For each variable, `Σdᵏ` over its known values, from `k = 0`.
    pub(crate) powers: Vec<[f64; 5]>,
    /// `Σdᵢdⱼ`.
    pub(crate) products: Mat<f64>,
    /// If there are gaps: `Σdᵢᵏ` over the rows in which `j` is known too, from `k = 0`.
    pub(crate) shared: Option<[Mat<f64>; 3]>,
}

impl Moments {
    /// No rows yet, of so many variables.
    pub fn new(variables: usize) -> Self {
        Self {
            rows: 0,
            origins: vec![0.0; variables],
            powers: vec![[0.0; 5]; variables],
            products: Mat::zeros(variables, variables),
            shared: None,
        }
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.origins.len()
    }

    /// The number of rows that have been added.
    pub fn samples(&self) -> usize {
        self.rows
    }

    /// Adds a block with one row for each sample.
    ///
    /// # Errors
    /// If the block has another number of columns, or an entry that is infinite or lies 1e70 or
    /// more from the others. Nothing is added then.
    pub fn add(&mut self, block: MatRef<'_, f64>) -> Result<(), Error> {
        same_size("a block's columns", self.variables(), block.ncols())?;
        self.merge(&Self::of(block, current_threads())?)
    }

    /// Adds all the rows of `other`.
    ///
    /// # Errors
    /// If it has another number of variables, or values that lie 1e70 or more from these. Nothing
    /// is added then.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        same_size(
            "the variables to merge",
            self.variables(),
            other.variables(),
        )?;
        let n = self.variables();
        let origins: Vec<f64> = (0..n).map(|j| self.pooled_mean(other, j)).collect();
        let shifts = [&*self, other].map(|own| own.shifts_to(&origins));
        let pooled = |j: usize| {
            sum(
                moved(self.powers[j], shifts[0][j]),
                moved(other.powers[j], shifts[1][j]),
            )
        };
        let powers: Vec<[f64; 5]> = (0..n).map(pooled).collect();
        check_range(&powers)?;

        // The sums of the pairs are moved by those of lower powers, which must not have changed yet.
        for j in 0..n {
            for i in 0..n {
                self.products[(i, j)] =
                    self.moved_product(i, j, &shifts[0]) + other.moved_product(i, j, &shifts[1]);
            }
        }
        if self.shared.is_some() || other.shared.is_some() {
            let mut shared: [Mat<f64>; 3] = std::array::from_fn(|_| Mat::zeros(n, n));
            for j in 0..n {
                for (i, (&own, &theirs)) in shifts[0].iter().zip(&shifts[1]).enumerate() {
                    let pooled = sum(
                        moved(self.shared_powers(i, j), own),
                        moved(other.shared_powers(i, j), theirs),
                    );
                    for (sums, value) in shared.iter_mut().zip(pooled) {
                        sums[(i, j)] = value;
                    }
                }
            }
            self.shared = Some(shared);
        }
        self.rows += other.rows;
        self.origins = origins;
        self.powers = powers;
        Ok(())
    }

    /// Those of one `block`.
    pub(crate) fn of(block: MatRef<'_, f64>, par: Par) -> Result<Self, Error> {
        let count = block.nrows();
        let tile = |first: usize| {
            let rows = block.subrows(first, TILE_ROWS.min(count - first));
            let moments = Self::of_tile(rows, par);
            check_range(&moments.powers).map_err(|too_large| {
                let is_infinite =
                    |column: usize| rows.col(column).iter().position(|x| x.is_infinite());
                let found =
                    (0..rows.ncols()).find_map(|column| Some((is_infinite(column)?, column)));
                found.map_or(too_large, |(row, column)| Error::NotFinite {
                    row: first + row,
                    column,
                })
            })?;
            Ok::<_, Error>(moments)
        };
        let mut moments = tile(0)?;
        for first in (TILE_ROWS..count).step_by(TILE_ROWS) {
            moments.merge(&tile(first)?)?;
        }
        Ok(moments)
    }

    fn of_tile(rows: MatRef<'_, f64>, par: Par) -> Self {
        let (count, n) = rows.shape();
        let ones = vec![1.0; count];
        let mut squares = vec![0.0; count];
        let mut deviations = rows.to_owned();
        let mut origins = Vec::with_capacity(n);
        let mut powers = Vec::with_capacity(n);
        for j in 0..n {
            let column = deviations.col_as_slice_mut(j);
            let (origin, known) = center(column, &ones);
            for (square, deviation) in squares.iter_mut().zip(&*column) {
                *square = deviation * deviation;
            }
            origins.push(origin);
            powers.push([
                known as f64,
                inner_product(column, &ones),
                inner_product(&squares, &ones),
                inner_product(&squares, column),
                inner_product(&squares, &squares),
            ]);
        }

        let has_gaps = powers.iter().any(|sums| sums[0] < count as f64);
        let shared = has_gaps.then(|| {
            let known = Mat::from_fn(count, n, |i, j| f64::from(!rows[(i, j)].is_nan()));
            let squared = deviations.map(|deviation| deviation * deviation);
            [&known, &deviations, &squared]
                .map(|terms| product(terms.transpose(), known.as_ref(), par))
        });
        Self {
            rows: count,
            origins,
            powers,
            products: hermitian_product(deviations.transpose(), deviations.as_ref(), par),
            shared,
        }
    }

    /// The mean of variable `j` over both tables. That of a constant is exact.
    fn pooled_mean(&self, other: &Self, j: usize) -> f64 {
        let [count, sum, ..] = self.powers[j];
        let [other_count, other_sum, ..] = other.powers[j];
        if count == 0.0 {
            return other.origins[j];
        }
        let distance = other.origins[j] - self.origins[j];
        self.origins[j] + (sum + other_sum + other_count * distance) / (count + other_count)
    }

    /// What each deviation gains if it is taken from other `origins`.
    fn shifts_to(&self, origins: &[f64]) -> Vec<f64> {
        self.origins
            .iter()
            .zip(origins)
            .map(|(own, other)| own - other)
            .collect()
    }

    /// `Σdᵢdⱼ`, once the deviations have gained these `shifts`.
    #[inline]
    fn moved_product(&self, i: usize, j: usize, shifts: &[f64]) -> f64 {
        let [count, first, _] = self.shared_powers(i, j);
        let [_, second, _] = self.shared_powers(j, i);
        let mixed = shifts[i] * second + shifts[j] * first;
        self.products[(i, j)] + mixed + shifts[i] * shifts[j] * count
    }

    /// `Σdᵢᵏ` over the rows in which `j` is known too.
    #[inline]
    fn shared_powers(&self, i: usize, j: usize) -> [f64; 3] {
        match &self.shared {
            Some(shared) => shared.each_ref().map(|sums| sums[(i, j)]),
            None => std::array::from_fn(|k| self.powers[i][k]),
        }
    }

    /// `Σxᵢxⱼ`, of the values themselves.
    pub(crate) fn products_about_zero(&self) -> Mat<f64> {
        let n = self.variables();
        Mat::from_fn(n, n, |i, j| self.moved_product(i, j, &self.origins))
    }

    /// Those of the rows once some `offsets` are taken off each.
    pub(crate) fn less(&self, offsets: &[f64]) -> Self {
        let mut moved = self.clone();
        for (origin, offset) in moved.origins.iter_mut().zip(offsets) {
            *origin -= offset;
        }
        moved
    }

    /// How many rows each pair of variables shares, if there are gaps.
    pub(crate) fn overlaps(&self) -> Option<&Mat<f64>> {
        self.shared.as_ref().map(|[counts, ..]| counts)
    }

    pub(crate) fn mean(&self, j: usize) -> f64 {
        let [count, sum, ..] = self.powers[j];
        self.origins[j] + sum / count.max(1.0)
    }

    /// The number of known values of variable `j`, and their second, third and fourth moments about
    /// their mean.
    pub(crate) fn central(&self, j: usize) -> (f64, [f64; 3]) {
        let [count, sum, ..] = self.powers[j];
        let [_, _, higher @ ..] = moved(self.powers[j], -sum / count.max(1.0));
        (count, higher.map(|sum| sum / count.max(1.0)))
    }

    /// The means, the spreads and Pearson's correlations. The means are 0 unless it is to `center`.
    pub(super) fn statistics(&self, center: bool) -> Result<Statistics<f64>, Error> {
        let n = self.variables();
        if self.rows == 0 || n == 0 {
            return Err(Error::Empty {
                rows: self.rows,
                columns: n,
            });
        }
        // Without centring, the sums are taken about 0.
        let shifts = if center {
            vec![0.0; n]
        } else {
            self.origins.clone()
        };

        let mut sd = Vec::with_capacity(n);
        for (j, &shift) in shifts.iter().enumerate() {
            let [count, _, squares, ..] = moved(self.powers[j], shift);
            let variance = match center {
                true => self.central(j).1[0].max(0.0),
                false => squares / count.max(1.0),
            };
            if variance != 0.0 {
                check_variance(j, variance)?;
            }
            sd.push(variance.sqrt());
        }
        let correlation = Mat::from_fn(n, n, |i, j| {
            if i == j {
                return f64::from(sd[i] > 0.0);
            }
            let (i, j) = (i.max(j), i.min(j));
            let pair = PairSums {
                powers: [(i, j), (j, i)].map(|(a, b)| moved(self.shared_powers(a, b), shifts[a])),
                product: self.moved_product(i, j, &shifts),
            };
            pair.correlation(center)
        });
        Ok(Statistics {
            correlation: Gram::Stored(correlation),
            sd,
            mean: (0..n)
                .map(|j| if center { self.mean(j) } else { 0.0 })
                .collect(),
        })
    }
}

/// Takes an origin near the mean off a `column`, and sets its gaps to 0. Gives that origin, and the
/// number of known values. `ones` is as long as the column.
fn center(column: &mut [f64], ones: &[f64]) -> (f64, usize) {
    let known = || column.iter().filter(|value| !value.is_nan());
    let first = known().next().copied().unwrap_or(0.0);
    let count = known().count();
    // A constant is its own origin, which its rounded mean need not be.
    let origin = if known().all(|&value| value == first) {
        first
    } else if count == column.len() {
        inner_product(column, ones) / count as f64
    } else {
        known().sum::<f64>() / count as f64
    };
    for value in column {
        *value = if value.is_nan() { 0.0 } else { *value - origin };
    }
    (origin, count)
}

/// Refuses sums of `powers` that have overflowed.
fn check_range(powers: &[[f64; 5]]) -> Result<(), Error> {
    match powers.iter().position(|sums| !sums[4].is_finite()) {
        Some(column) => Err(Error::Variance {
            column,
            variance: f64::INFINITY,
        }),
        None => Ok(()),
    }
}

fn sum<const N: usize>(a: [f64; N], b: [f64; N]) -> [f64; N] {
    std::array::from_fn(|k| a[k] + b[k])
}

/// `Σ(d + shift)ᵏ` for each `k`, from `Σdᵏ`. The rounds build Pascal's triangle.
#[inline]
fn moved<const N: usize>(mut powers: [f64; N], shift: f64) -> [f64; N] {
    for round in 1..N {
        for k in (round..N).rev() {
            powers[k] += shift * powers[k - 1];
        }
    }
    powers
}
