//! The graphical lasso with all entries outside a sparse pattern held at zero, on the unit scale,
//! and Newton's method for it.
//!
//! The gradient `S − W` and the Hessian's products `WΔW` are needed only on the pattern, and there
//! they cost a few sparse factorisations. So time and memory follow the factor's fill.

use std::sync::Arc;

use splitting::Vector;

use crate::control::{Error, Run, Stagnation};
use crate::data::Spread;
use crate::engine::{Measure, Partition, Solution};
use crate::models::precision::orthant::{Curvature, Entry, FORCING, Orthant, backtrack};
use crate::numeric::sparse::{Elimination, Factor, Monitor, Pattern, SelectedInverse, Symmetric};
use crate::numeric::{largest, weighted_modulus};

/// The numbers that are held at the peak, for each entry of the factor and for each of the pattern.
const FACTORS_HELD: u64 = 5;
const VECTORS_HELD: u64 = 24;
/// The ratio of a sweep's reads of `W` to a factorisation's multiplications, at which the two
/// methods take equally long.
const NEWTON_COST: f64 = 10.0;
/// The forcing term of a fit that only guides a search: the share of its gradient that a Newton
/// step may leave.
const ROUGH_FORCING: f64 = 0.8;
/// A start stays this far from singular.
const MAX_CORRELATION: f64 = 1.0 - 1e-9;

/// The correlation and the penalty of any entry.
pub(in crate::models) type Terms<'a> = &'a dyn Fn(usize, usize) -> (f64, f64);

pub(in crate::models) struct Restricted {
    correlation: Symmetric,
    penalty: Vec<f64>,
    elimination: Arc<Elimination>,
    forcing: f64,
}

/// A definite matrix on the pattern, with its objective.
struct Trial {
    values: Vec<f64>,
    factor: Factor,
    objective: f64,
}

/// A definite matrix, with its objective and its KKT residual on the pattern.
pub(in crate::models) struct Point {
    pub(in crate::models) matrix: Symmetric,
    pub(in crate::models) factor: Arc<Factor>,
    inverse: SelectedInverse,
    entries: Vec<Entry>,
    pub(super) objective: f64,
    pub(in crate::models) optimality: f64,
}

impl Restricted {
    /// Fails if the factor's fill is beyond the memory limit.
    pub(in crate::models) fn new(
        pattern: Arc<Pattern>,
        terms: Terms<'_>,
        run: &Run<'_>,
    ) -> Result<Self, Error> {
        let variables = pattern.size();
        let limit = run.options().memory_limit;
        let vector_bytes = 8 * VECTORS_HELD * pattern.entries() as u64;
        let elimination = Elimination::new(
            &pattern,
            limit.saturating_sub(vector_bytes) / (8 * FACTORS_HELD),
        )
        .map_err(|entries| Error::TooLarge {
            variables,
            bytes: entries
                .saturating_mul(8 * FACTORS_HELD)
                .saturating_add(vector_bytes),
            limit,
        })?;
        let (values, penalty) = pattern
            .places()
            .map(|(i, j)| terms(i.max(j), i.min(j)))
            .unzip();
        Ok(Self {
            correlation: Symmetric { pattern, values },
            penalty,
            elimination: Arc::new(elimination),
            forcing: FORCING,
        })
    }

    /// For a fit that only guides a search. Where the fill makes Hessian products costly, each step
    /// takes very few.
    pub(in crate::models) fn roughly(self) -> Self {
        if self.beats_sweeps() {
            self
        } else {
            Self {
                forcing: ROUGH_FORCING,
                ..self
            }
        }
    }

    /// Whether Newton's method should be faster than sweeps over a dense `W`, each of which reads a
    /// column for each entry.
    pub(in crate::models) fn beats_sweeps(&self) -> bool {
        let n = self.correlation.size() as f64;
        let entries = self.penalty.len() as f64;
        NEWTON_COST * self.elimination.cost() < n * (entries + 8.0 * n)
    }

    /// Evaluates `matrix` for the problem on its own pattern. Gives `None` if it is not definite,
    /// or `monitor` stopped the work.
    pub(in crate::models) fn at(
        matrix: &Symmetric,
        terms: Terms<'_>,
        run: &Run<'_>,
        monitor: &dyn Monitor,
    ) -> Result<Option<Point>, Error> {
        Ok(Self::new(Arc::clone(&matrix.pattern), terms, run)?.evaluate(matrix, monitor))
    }

    /// The solution on the maximum spanning forest of `pairs` (Chow and Liu, 1968). It is the first
    /// start, and is found whatever the time limit.
    ///
    /// On a forest, `W` is the soft-thresholded correlation `r` along each edge (Fattahi and
    /// Sojoudi, 2019). The edge then adds `−r/(1 − r²)` to its entry of `C`, and `r²/(1 − r²)` to
    /// both its diagonal entries.
    pub(in crate::models) fn forest(
        n: usize,
        pairs: impl Iterator<Item = (usize, usize)>,
        terms: Terms<'_>,
        run: &Run<'_>,
    ) -> Result<Point, Error> {
        let sd: Vec<f64> = (0..n)
            .map(|i| terms(i, i))
            .map(|(variance, penalty)| (variance + penalty).sqrt())
            .collect();
        let shrunk = |(i, j): (usize, usize)| {
            let (correlation, penalty) = terms(i, j);
            let modulus = (correlation.abs() - penalty) / (sd[i] * sd[j]);
            (
                i,
                j,
                modulus.clamp(0.0, MAX_CORRELATION).copysign(correlation),
            )
        };
        let mut edges: Vec<_> = pairs.map(shrunk).filter(|edge| edge.2 != 0.0).collect();
        edges.sort_by(|a, b| b.2.abs().total_cmp(&a.2.abs()));

        // Kruskal's algorithm.
        let mut trees = Partition::singletons(n);
        let mut entries = (0..n).map(|i| (i, i, 1.0)).collect::<Vec<_>>();
        for (i, j, correlation) in edges.into_iter().filter(|&(i, j, _)| trees.join(i, j)) {
            let coupling = correlation / (1.0 - correlation * correlation);
            entries.extend([
                (i, j, -coupling),
                (i, i, correlation * coupling),
                (j, j, correlation * coupling),
            ]);
        }
        for (i, j, value) in entries.iter_mut() {
            *value /= sd[*i] * sd[*j];
        }
        Self::at(&Symmetric::from_entries(n, &entries), terms, run, &run.par)?
            .ok_or(Error::SingularEstimate)
    }

    /// Takes the entries of `matrix` that are on the pattern. Gives `None` if they are not
    /// definite, or the work was stopped.
    pub(in crate::models) fn evaluate(
        &self,
        matrix: &Symmetric,
        monitor: &dyn Monitor,
    ) -> Option<Point> {
        let values = self
            .correlation
            .pattern
            .places()
            .map(|(i, j)| matrix.at(i, j))
            .collect();
        self.differentiate(self.try_values(values, monitor)?, monitor)
    }

    /// The objective at these entries, unless they are not definite or the work was stopped.
    fn try_values(&self, values: Vec<f64>, monitor: &dyn Monitor) -> Option<Trial> {
        let factor = Factor::new(&self.elimination, &values, monitor)?;
        let penalties: f64 = self
            .penalty
            .iter()
            .zip(&values)
            .map(|(&penalty, &value)| weighted_modulus(penalty, value))
            .sum();
        let objective = values.dot(&self.correlation.values) + penalties - factor.log_det();
        objective.is_finite().then_some(Trial {
            values,
            factor,
            objective,
        })
    }

    /// Adds the gradient and the KKT residual, unless the work is stopped.
    fn differentiate(&self, trial: Trial, monitor: &dyn Monitor) -> Option<Point> {
        let Trial {
            values,
            factor,
            objective,
        } = trial;
        let pattern = &self.correlation.pattern;
        let inverse = factor.selected_inverse(monitor)?;
        let entry = |(at, ((i, j), covariance)): (usize, ((usize, usize), f64))| Entry {
            value: values[at],
            gradient: self.correlation.values[at] - covariance,
            penalty: self.penalty[at],
            is_diagonal: i == j,
        };
        let entries: Vec<Entry> = pattern
            .places()
            .zip(factor.on_pattern(&inverse))
            .enumerate()
            .map(entry)
            .collect();
        let optimality = largest(entries.iter().map(|entry| entry.residual().abs()));
        let matrix = Symmetric {
            pattern: Arc::clone(pattern),
            values,
        };
        Some(Point {
            matrix,
            factor: Arc::new(factor),
            inverse,
            entries,
            objective,
            optimality,
        })
    }

    /// Takes steps from a definite matrix within the pattern, until the tolerance is met, the run
    /// ends, or the method is stuck.
    pub(in crate::models) fn improve(&self, start: Point, run: &mut Run<'_>) -> Point {
        let mut point = start;
        if !Arc::ptr_eq(&point.matrix.pattern, &self.correlation.pattern) {
            match self.evaluate(&point.matrix, run) {
                Some(on_this_pattern) => point = on_this_pattern,
                None => {
                    return Point {
                        optimality: f64::INFINITY,
                        ..point
                    };
                }
            }
        }
        let mut stagnation = Stagnation::new(20);
        for iteration in 0.. {
            if run.is_finished(point.optimality) || stagnation.is_stuck(iteration, point.optimality)
            {
                break;
            }
            let Some(next) = self.step(&point, run) else {
                break;
            };
            point = next;
            run.measured(point.optimality);
            run.end_iteration(None);
        }
        point
    }

    fn step(&self, point: &Point, run: &Run<'_>) -> Option<Point> {
        let orthant = Orthant::new(point.entries.iter().copied(), point.optimality);
        let step = orthant.minimize(&mut (point, run), point.optimality, self.forcing, run)?;

        // The sums are long, and their rounding grows with the root of their length.
        let l1_norm: f64 = point.matrix.values.iter().map(|value| value.abs()).sum();
        let magnitude = (point.objective.abs() + 2.0 * l1_norm) * (step.len() as f64).sqrt();
        let try_length = |length: f64| {
            let mut values = point.matrix.values.clone();
            values.combine(1.0, length, &step);
            let trial = self.try_values(values, run)?;
            Some((trial.objective - point.objective, trial))
        };
        let differentiate = |trial| {
            let next = self.differentiate(trial, run)?;
            Some((next.optimality < point.optimality, next))
        };
        let (next, _) = backtrack(
            orthant.slope_along(&step),
            magnitude,
            try_length,
            differentiate,
            run,
        )?;
        Some(next)
    }
}

impl Curvature for (&Point, &Run<'_>) {
    fn hessian(&mut self, delta: &[f64], out: &mut [f64]) -> Option<()> {
        self.0.factor.sandwich(&self.0.inverse, delta, out, self.1)
    }

    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        self.0.matrix.sandwich(residual, out);
    }
}

impl Point {
    /// A bound on the duality gap, given the Frobenius norm of the residuals outside the pattern.
    ///
    /// With `E` for all the residuals, `W + E` is in the dual's box, and the gap there is
    /// `Σ(μ − ln(1 + μ))` over the eigenvalues `μ` of `CE`. If the root of `Σμ² = tr(CECE)` is
    /// `δ < 1`, that point is definite and the gap is at most `δ²/(2 − 2δ)`.
    pub(super) fn duality_gap(&self, outside: f64) -> Option<f64> {
        let residuals: Vec<f64> = self.entries.iter().map(|entry| entry.residual()).collect();
        let mut scaled = vec![0.0; residuals.len()];
        self.matrix.sandwich(&residuals, &mut scaled);
        // The largest column sum bounds the spectral norm of C.
        let norm = largest(
            (0..self.matrix.size()).map(|j| self.matrix.column(j).map(|entry| entry.1.abs()).sum()),
        );
        let distance = residuals.dot(&scaled).max(0.0).sqrt() + norm * outside;
        (distance < 1.0).then(|| distance * distance / (2.0 - 2.0 * distance))
    }

    /// The block's solution, with its measure on the pattern alone.
    pub(in crate::models) fn finish<T>(self, spread: &Spread) -> (Solution<T>, Measure) {
        let objective = self.objective + spread.objective_offset();
        let penalties: f64 = self
            .entries
            .iter()
            .map(|entry| weighted_modulus(entry.penalty, entry.value))
            .sum();
        let measure = Measure {
            objective,
            deviance: Some(objective - penalties),
            optimality: self.optimality,
            duality_gap: None,
        };
        (
            Solution::Factored {
                precision: self.matrix,
                factor: self.factor,
            },
            measure,
        )
    }
}
