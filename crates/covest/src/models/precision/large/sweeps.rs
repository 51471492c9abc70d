//! The sweeps of [`descent`](crate::models::precision::descent), for a large graph whose Cholesky
//! factor fills in.
//!
//! Newton's method would pay for that fill in every product. A sweep costs `n` operations for each
//! edge, and its speed is that of reading `W` from memory. Three things therefore differ from the
//! dense sweeps.
//!
//! - `W` is the only dense matrix, and is held in single precision.
//! - Only the strong pairs can become edges.
//! - Linked variables are visited together, while their columns are in cache.
//!
//! The certificate is still taken in double precision, and Newton's method finishes what single
//! precision cannot.

use faer::reborrow::Reborrow;
use faer::{Mat, MatMut, Par};
use pulp::Simd;
use rayon::prelude::*;

use super::pairs::Pairs;
use crate::control::{Run, Stagnation};
use crate::data::SinglePrecision;
use crate::models::precision::lasso::Lasso;
use crate::numeric::sparse::Symmetric;
use crate::numeric::{Scalar, sort_by_number};

/// The first factor of over-relaxation.
const RELAXATION: f64 = 1.4;
/// Each lasso is solved to this share of the last sweep's largest change.
const INNER_SHARE: f64 = 0.01;
/// What stands for that change before the first sweep.
const FIRST_CHANGE: f64 = 0.3;
/// A certificate costs several sweeps, so they go on until the change is this share of the
/// tolerance.
const GOAL_SHARE: f64 = 0.3;
/// A smaller change is the rounding of `W`.
const LEAST_CHANGE: f64 = 1e-7;
/// Rows are brought up to date this many at a time, since each such write touches a page of every
/// column.
const BATCH: usize = 128;
/// The most rounds in which a lasso's working set takes in candidates that violate the KKT
/// conditions.
const MAX_WIDENINGS: usize = 60;

/// A pair that may be an edge, in the regression of one of its ends.
#[derive(Clone, Copy)]
struct Candidate {
    other: usize,
    correlation: f64,
    penalty: f64,
    coefficient: f64,
}

/// The lasso regression of one variable on the others.
struct Regression {
    links: Vec<Candidate>,
    residual_variance: f64,
}

/// The state of the sweeps. Its variables are numbered in the order of the visits.
pub(super) struct Sweeps {
    /// The block's variable for each, and the reverse.
    order: Vec<usize>,
    places: Vec<usize>,
    /// `W`, the estimate of the covariance.
    dual: Mat<f32>,
    /// Its diagonal, which is fixed.
    variances: Vec<f64>,
    regressions: Vec<Regression>,
    relaxation: f64,
    /// The largest change in the last sweep.
    change: f64,
    /// The sweeps so far.
    count: usize,
    scratch: Scratch,
}

#[derive(Default)]
struct Scratch {
    lasso: Lasso,
    /// The links in the lasso, and `Wβ`.
    working: Vec<usize>,
    fitted: Vec<f64>,
}

impl Sweeps {
    /// Starts from `(1 − t)S + tI`, with the largest `t` that stays in the box, and from the
    /// regressions of `warm`. Gives `None` if the run was interrupted.
    pub(super) fn new<T: Scalar>(
        pairs: &Pairs<'_, T>,
        warm: &Symmetric,
        run: &Run<'_>,
    ) -> Option<Self> {
        let order = depth_first_order(warm);
        let n = order.len();
        let mut places = vec![0; order.len()];
        for (place, &i) in order.iter().enumerate() {
            places[i] = place;
        }
        let regression = |&j: &usize| {
            let link = |(i, correlation)| Candidate {
                other: places[i],
                correlation,
                penalty: pairs.penalty(i, j),
                coefficient: -warm.at(i, j) / warm.at(j, j),
            };
            let others = pairs.strong.column(j).filter(|&(i, _)| i != j);
            Regression {
                links: others.map(link).collect(),
                residual_variance: warm.at(j, j).recip(),
            }
        };
        let regressions: Vec<Regression> = order.iter().map(regression).collect();

        // Shrinking Sᵢⱼ by t·Sᵢⱼ stays in the box while t ≤ penaltyᵢⱼ / |Sᵢⱼ|.
        let links = regressions.iter().flat_map(|regression| &regression.links);
        let t = links
            .map(|link| link.penalty / link.correlation.abs())
            .fold(1.0, f64::min);
        let variables: Vec<usize> = order.iter().map(|&i| pairs.variables[i]).collect();
        let mut dual = SinglePrecision::new(pairs.correlation, variables).whole(run)?;
        let variances: Vec<f64> = order.iter().map(|&i| 1.0 + pairs.penalty(i, i)).collect();
        for j in 0..n {
            for entry in dual.col_as_slice_mut(j).iter_mut() {
                *entry *= (1.0 - t) as f32;
            }
            dual[(j, j)] = variances[j] as f32;
        }
        let scratch = Scratch {
            fitted: vec![0.0; n],
            ..Scratch::default()
        };
        Some(Self {
            order,
            places,
            dual,
            variances,
            regressions,
            relaxation: RELAXATION,
            change: FIRST_CHANGE,
            count: 0,
            scratch,
        })
    }

    /// Lets these pairs be edges too.
    pub(super) fn admit<T: Scalar>(&mut self, pairs: &Pairs<'_, T>, joining: &[[usize; 2]]) {
        for &[i, j] in joining {
            let (correlation, penalty) = pairs.terms(i, j);
            let ends = [self.places[i], self.places[j]];
            for (variable, other) in [(ends[0], ends[1]), (ends[1], ends[0])] {
                let links = &mut self.regressions[variable].links;
                if links.iter().all(|link| link.other != other) {
                    links.push(Candidate {
                        other,
                        correlation,
                        penalty,
                        coefficient: 0.0,
                    });
                }
            }
        }
    }

    /// Sweeps until no entry changes by more than the tolerance, the run ends, or nothing more is
    /// gained. Gives the precision matrix that is implied, unless `W` stopped being definite or the
    /// run was interrupted.
    pub(super) fn resume(&mut self, run: &mut Run<'_>) -> Option<Symmetric> {
        let n = self.order.len();
        let mut stagnation = Stagnation::new(6);
        for sweep in 0.. {
            let previous_change = self.change;
            let tolerance = INNER_SHARE * previous_change;
            let relaxation = if self.count == 0 {
                1.0
            } else {
                self.relaxation
            };
            self.change = 0.0;
            for first in (0..n).step_by(BATCH) {
                if run.interruption().is_some() {
                    return None;
                }
                self.change = self
                    .change
                    .max(update_batch(self, first, tolerance, relaxation)?);
                self.mirror_batch(first, run.par);
            }
            self.count += 1;
            // Over-relaxation can oscillate where entries are at their bounds.
            if self.count > 3 && self.change > previous_change {
                self.relaxation = 1.0 + 0.9 * (self.relaxation - 1.0);
            }
            run.measured(self.change);
            let is_over = run.end_iteration(None).is_some();
            if is_over
                || self.change <= (GOAL_SHARE * run.tol).max(LEAST_CHANGE)
                || stagnation.is_stuck(sweep, self.change)
            {
                break;
            }
        }
        Some(self.precision())
    }

    /// The precision matrix that the regressions imply: `Cⱼⱼ = 1/σⱼ²` and `Cᵢⱼ = −βᵢⱼ/σⱼ²`,
    /// averaged over the two ends. A pair is an edge only if it is in both its variables'
    /// regressions.
    fn precision(&self) -> Symmetric {
        let mut entries = Vec::new();
        for (j, own) in self.regressions.iter().enumerate() {
            entries.push((self.order[j], self.order[j], own.residual_variance.recip()));
            for link in &own.links {
                if link.other >= j || link.coefficient == 0.0 {
                    continue;
                }
                let other = &self.regressions[link.other];
                let is_back = |back: &&Candidate| back.other == j && back.coefficient != 0.0;
                if let Some(back) = other.links.iter().find(is_back) {
                    let sum = link.coefficient / own.residual_variance
                        + back.coefficient / other.residual_variance;
                    entries.push((self.order[link.other], self.order[j], -0.5 * sum));
                }
            }
        }
        Symmetric::from_entries(self.order.len(), &entries)
    }

    /// Copies the columns from `first` on into their rows.
    fn mirror_batch(&mut self, first: usize, par: Par) {
        const STRIP: usize = 512;
        let size = BATCH.min(self.order.len() - first);
        let (before, rest) = self.dual.as_mut().split_at_col_mut(first);
        let (batch, after) = rest.split_at_col_mut(size);
        let columns: Vec<&[f32]> = batch
            .rb()
            .col_iter()
            .filter_map(|column| Some(column.try_as_col_major()?.as_slice()))
            .collect();
        let copy = |(start, strip): (usize, MatMut<'_, f32>)| {
            for (to, j) in strip.subrows_mut(first, size).col_iter_mut().zip(start..) {
                let to = to
                    .try_as_col_major_mut()
                    .map_or(&mut [][..], |to| to.as_slice_mut());
                for (to, from) in to.iter_mut().zip(&columns) {
                    *to = from[j];
                }
            }
        };
        let mut strips = Vec::new();
        for (mut start, mut side) in [(0, before), (first + size, after)] {
            while side.ncols() > 0 {
                let width = STRIP.min(side.ncols());
                let (strip, rest) = side.split_at_col_mut(width);
                strips.push((start, strip));
                start += width;
                side = rest;
            }
        }
        if par == Par::Seq {
            for strip in strips {
                copy(strip);
            }
        } else {
            strips.into_par_iter().for_each(copy);
        }
    }

    /// Copies the entries of row `k` in the columns `first..j`, which this batch has already
    /// updated, into column `k`. Where `k` is itself one of those, it is up to date with the ones
    /// before it.
    #[inline(always)]
    fn refresh(dual: &mut Mat<f32>, k: usize, first: usize, j: usize) {
        for done in (first..j).filter(|&done| done > k || k < first || k >= j) {
            dual[(done, k)] = dual[(k, done)];
        }
    }

    /// Solves column `j`'s lasso over its links, by widening a working set, and leaves `Wβ` in
    /// `fitted`.
    #[inline(always)]
    fn regress<S: Simd>(&mut self, simd: S, first: usize, j: usize, tolerance: f64) -> Option<()> {
        let Scratch {
            lasso,
            working,
            fitted,
        } = &mut self.scratch;
        let links = &mut self.regressions[j].links;
        let dual = &mut self.dual;
        working.clear();
        working.extend((0..links.len()).filter(|&at| links[at].coefficient != 0.0));
        for _ in 0..MAX_WIDENINGS {
            for &at in working.iter() {
                Self::refresh(dual, links[at].other, first, j);
            }
            let of_working = |part: fn(&Candidate) -> f64| {
                working
                    .iter()
                    .map(|&at| part(&links[at]))
                    .collect::<Vec<f64>>()
            };
            let correlations = of_working(|link| link.correlation);
            let penalties = of_working(|link| link.penalty);
            let mut terms: Vec<(usize, f64)> = of_working(|link| link.coefficient)
                .into_iter()
                .enumerate()
                .collect();
            let gram = Mat::from_fn(working.len(), working.len(), |a, b| {
                f64::from(dual[(links[working[a]].other, links[working[b]].other)])
            });
            lasso.solve(
                simd,
                &gram,
                &correlations,
                &penalties,
                &mut terms,
                tolerance,
                false,
            )?;
            for (&at, (_, coefficient)) in working.iter().zip(terms) {
                links[at].coefficient = coefficient;
            }
            working.retain(|&at| links[at].coefficient != 0.0);
            combine(fitted, working.len(), |at| {
                let link = &links[working[at]];
                (link.coefficient, dual.col_as_slice(link.other))
            });

            // Admit the candidates that violate the KKT conditions most.
            let excess =
                |link: &Candidate| (fitted[link.other] - link.correlation).abs() - link.penalty;
            let is_violator =
                |link: &Candidate| link.coefficient == 0.0 && excess(link) > 2.0 * tolerance;
            let mut violators: Vec<usize> = (0..links.len())
                .filter(|&at| is_violator(&links[at]))
                .collect();
            if violators.is_empty() {
                break;
            }
            violators.sort_unstable_by(|&a, &b| excess(&links[b]).total_cmp(&excess(&links[a])));
            violators.truncate(16 + working.len() / 2);
            working.extend(violators);
        }
        Some(())
    }
}

/// The variables in depth-first order, along the strongest edges first. Those that follow each
/// other then share many neighbours, whose columns are still in cache.
fn depth_first_order(graph: &Symmetric) -> Vec<usize> {
    let mut is_seen = vec![false; graph.size()];
    let mut order = Vec::new();
    let mut waiting: Vec<usize> = (0..graph.size()).rev().collect();
    while let Some(j) = waiting.pop() {
        if is_seen[j] {
            continue;
        }
        is_seen[j] = true;
        order.push(j);
        // The strongest edge goes on top of the stack.
        let mut edges: Vec<(usize, f64)> = graph.column(j).filter(|&(i, _)| !is_seen[i]).collect();
        sort_by_number(&mut edges, |(_, value)| value.abs());
        waiting.extend(edges.into_iter().map(|(i, _)| i));
    }
    order
}

/// `out ← Σ weight·column` over `count` terms, in double precision. Four columns share each pass
/// over `out`.
#[inline(always)]
fn combine<'a>(out: &mut [f64], count: usize, term: impl Fn(usize) -> (f64, &'a [f32])) {
    out.fill(0.0);
    for first in (0..count).step_by(4) {
        // The last group is filled up with terms of weight 0.
        let [(wa, a), (wb, b), (wc, c), (wd, d)] = std::array::from_fn(|k| {
            if first + k < count {
                term(first + k)
            } else {
                (0.0, term(first).1)
            }
        });
        for ((((out, &a), &b), &c), &d) in out.iter_mut().zip(a).zip(b).zip(c).zip(d) {
            *out +=
                (wa * f64::from(a) + wb * f64::from(b)) + (wc * f64::from(c) + wd * f64::from(d));
        }
    }
}

/// Replaces a batch of columns of `W`, and gives the largest change of a link.
#[pulp::with_simd(update_batch = pulp::Arch::new())]
#[inline(always)]
fn update_batch_with_simd<S: Simd>(
    simd: S,
    state: &mut Sweeps,
    first: usize,
    tolerance: f64,
    relaxation: f64,
) -> Option<f64> {
    let n = state.order.len();
    let mut change = 0.0_f64;
    let end = n.min(first + BATCH);
    for j in first..end {
        let tolerance = tolerance.min(1e-2 * state.regressions[j].residual_variance);
        state.regress(simd, first, j, tolerance)?;
        Sweeps::refresh(&mut state.dual, j, first, j);
        let Regression {
            links,
            residual_variance,
        } = &mut state.regressions[j];
        let fitted = &mut state.scratch.fitted;
        let explained: f64 = links
            .iter()
            .map(|link| link.coefficient * fitted[link.other])
            .sum();
        *residual_variance = state.variances[j] - explained;
        // `W` stays definite exactly when this Schur complement is positive.
        let is_definite = *residual_variance > 0.0;
        if !is_definite {
            return None;
        }
        fitted[j] = state.variances[j];
        let column = state.dual.col_as_slice_mut(j);
        // Over-relaxation must stop at the box. So each candidate's new value is moved back to
        // where the relaxed step below ends on its bound.
        for link in links.iter() {
            let new = fitted[link.other];
            let old = f64::from(column[link.other]);
            change = change.max((new - old).abs());
            let low = (link.correlation - link.penalty).min(new);
            let high = (link.correlation + link.penalty).max(new);
            let bounded = (old + relaxation * (new - old)).max(low).min(high);
            fitted[link.other] = old + (bounded - old) / relaxation;
        }
        for (entry, &new) in column.iter_mut().zip(&*fitted) {
            let relaxed = relaxation * new + (1.0 - relaxation) * f64::from(*entry);
            // Numbers near underflow are slow.
            *entry = if relaxed.abs() < 1e-20 {
                0.0
            } else {
                relaxed as f32
            };
        }
    }
    for k in first..end {
        Sweeps::refresh(&mut state.dual, k, first, end);
    }
    change.is_finite().then_some(change)
}
