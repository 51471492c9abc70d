//! The statistic for groups having the same mean, whatever their variances (Welch, 1951):
//!
//! ```text
//! Σₖ wₖ(mₖ − m)²,        wₖ = Nₖ/vₖ,        m = Σ wₖmₖ / Σ wₖ
//! ```
//!
//! for the groups' means `mₖ` and variances `vₖ`. It is about `χ²`, with one degree of freedom less
//! than there are groups. Since it is studentised, its permutation test stays valid where the groups
//! differ in more than their means (Chung and Romano, 2013).

use pulp::Simd;

use crate::models::graph::constants::PRIOR_ROWS;

/// This many quantities are tested side by side, which fills the vector registers.
pub(super) const LANES: usize = 16;

/// One number for each of those quantities.
pub(super) type Lanes = [f64; LANES];

/// The sums over one group's units.
#[derive(Clone, Copy, Default)]
struct Sums {
    values: Lanes,
    squares: Lanes,
}

/// The values of up to [`LANES`] quantities, for units that can be dealt into groups in many ways.
pub(super) struct Welch<'a> {
    /// For each unit. Each quantity is centred, and has the variance 1 unless it is constant.
    values: Vec<Lanes>,
    sizes: &'a [usize],
    largest: usize,
    total: Sums,
    groups: Vec<Sums>,
}

impl<'a> Welch<'a> {
    /// Each of the `quantities` has a value for each unit, and the groups have these `sizes`.
    pub(super) fn new(quantities: &[Vec<f64>], sizes: &'a [usize]) -> Self {
        let count: usize = sizes.iter().sum();
        let mut values = vec![[0.0; LANES]; count];
        let mut total = Sums::default();
        for (lane, quantity) in quantities.iter().enumerate() {
            let mean = quantity.iter().sum::<f64>() / count as f64;
            let squares: f64 = quantity.iter().map(|value| (value - mean).powi(2)).sum();
            if squares > 0.0 {
                let scale = (count as f64 / squares).sqrt();
                for (unit, value) in values.iter_mut().zip(quantity) {
                    unit[lane] = (value - mean) * scale;
                }
                total.squares[lane] = count as f64;
            }
        }
        Self {
            values,
            sizes,
            largest: largest_group(sizes),
            total,
            groups: vec![Sums::default(); sizes.len()],
        }
    }

    /// The statistic of each quantity, if the groups are as `dealt`.
    pub(super) fn statistics(&mut self, dealt: &Deal) -> Lanes {
        statistics(self, dealt)
    }
}

fn largest_group(sizes: &[usize]) -> usize {
    (0..sizes.len()).max_by_key(|&k| sizes[k]).unwrap_or(0)
}

/// The units of each group in turn, but for the largest, whose sums are what the others leave.
pub(super) struct Deal(Vec<u32>);

impl Deal {
    /// The first units of `order` are those of the first group, and so on.
    pub(super) fn new(order: &[usize], sizes: &[usize]) -> Self {
        let largest = largest_group(sizes);
        let mut units = Vec::with_capacity(order.len() - sizes[largest]);
        let mut first = 0;
        for (k, &size) in sizes.iter().enumerate() {
            if k != largest {
                let start = units.len();
                units.extend(order[first..][..size].iter().map(|&unit| unit as u32));
                // Memory is then read in order, and equal groups give exactly equal sums.
                units[start..].sort_unstable();
            }
            first += size;
        }
        Self(units)
    }

    /// The memory that one takes.
    pub(super) fn bytes(sizes: &[usize]) -> u64 {
        let listed = sizes.iter().sum::<usize>() - sizes[largest_group(sizes)];
        (listed * size_of::<u32>() + size_of::<Self>()) as u64
    }
}

/// The loops over the lanes are compiled once for each set of vector instructions.
#[pulp::with_simd(statistics = pulp::Arch::new())]
#[inline(always)]
fn statistics_with_simd<'a, 'b, S: Simd>(
    _simd: S,
    welch: &'a mut Welch<'b>,
    dealt: &'a Deal,
) -> Lanes {
    let mut rest = welch.total;
    let mut units = &dealt.0[..];
    for k in (0..welch.sizes.len()).filter(|&k| k != welch.largest) {
        let own;
        (own, units) = units.split_at(welch.sizes[k]);
        let mut sums = Sums::default();
        for &unit in own {
            let values = &welch.values[unit as usize];
            for (lane, value) in values.iter().enumerate() {
                sums.values[lane] += value;
                sums.squares[lane] += value * value;
            }
        }
        for lane in 0..LANES {
            rest.values[lane] -= sums.values[lane];
            rest.squares[lane] -= sums.squares[lane];
        }
        welch.groups[k] = sums;
    }
    welch.groups[welch.largest] = rest;

    // Σw(mₖ − m)² = Σwmₖ² − (Σwmₖ)²/Σw.
    let mut weights = [0.0; LANES];
    let mut means = [0.0; LANES];
    let mut squares = [0.0; LANES];
    for (sums, &size) in welch.groups.iter().zip(welch.sizes) {
        let size = size as f64;
        for lane in 0..LANES {
            let mean = sums.values[lane] / size;
            let deviations = sums.squares[lane] - size * mean * mean;
            let weight = size * (size - 1.0 + PRIOR_ROWS) / (deviations + PRIOR_ROWS);
            weights[lane] += weight;
            means[lane] += weight * mean;
            squares[lane] += weight * mean * mean;
        }
    }
    std::array::from_fn(|lane| (squares[lane] - means[lane].powi(2) / weights[lane]).max(0.0))
}
