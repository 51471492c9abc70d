//! The precision model with all entries outside a sparse pattern held at zero, on the unit scale.
//! [`newton`] solves it, and [`forest`] gives a start.
//!
//! The gradient `S − W` and the Hessian's products `WΔW` are needed only on the pattern, and there
//! they cost a few sparse factorisations. So time and memory follow the factor's fill. With noise,
//! the [`Posterior`] corrects both.

mod forest;
mod newton;

use std::sync::Arc;

use faer::{Mat, Par};
use splitting::Vector;

use crate::control::{Error, Run};
use crate::data::Spread;
use crate::engine::{Instance, Measure, Moments, Posterior, Solution};
use crate::models::precision::orthant::{Entry, FORCING};
use crate::numeric::sparse::{Elimination, Factor, Monitor, Pattern, SelectedInverse, Symmetric};
use crate::numeric::{Scalar, largest, weighted_modulus};

/// The numbers that are held at the peak, for each entry of the factor and for each of the pattern.
const FACTORS_HELD: u64 = 5;
const VECTORS_HELD: u64 = 24;
/// The ratio of a sweep's reads of `W` to a factorisation's multiplications, at which the two
/// methods take equally long.
const NEWTON_COST: f64 = 10.0;
/// The forcing term of a fit that only guides a search: the share of its gradient that a Newton
/// step may leave.
const ROUGH_FORCING: f64 = 0.8;

/// The correlation and the penalty of any entry.
pub(in crate::models) type Terms<'a> = &'a dyn Fn(usize, usize) -> (f64, f64);

/// What the likelihood needs where there is noise.
pub(in crate::models) struct NoisySamples {
    /// A `Z` whose `ZᵀZ` is the correlation matrix.
    pub(in crate::models) root: Mat<f64>,
    /// The variance of each variable's noise.
    pub(in crate::models) noise: Vec<f64>,
}

impl NoisySamples {
    /// Those of some `variables`. There are none without noise, or if the correlations are complex
    /// or indefinite.
    pub(in crate::models) fn of<T: Scalar>(
        instance: &Instance<'_, T>,
        variables: &[usize],
        par: Par,
    ) -> Option<Self> {
        let data = instance.real_data().filter(|_| instance.is_noisy())?;
        Some(Self {
            root: data.correlation.root(variables, par)?,
            noise: variables.iter().map(|&i| instance.noise[i]).collect(),
        })
    }
}

pub(in crate::models) struct Restricted<'a> {
    correlation: Symmetric,
    samples: Option<&'a NoisySamples>,
    penalty: Vec<f64>,
    elimination: Arc<Elimination>,
    forcing: f64,
}

/// A definite matrix on the pattern, with its objective.
struct Trial {
    matrix: Symmetric,
    factor: Factor,
    posterior: Option<Posterior>,
    objective: f64,
}

/// A definite matrix, with its objective and its KKT residual on the pattern.
pub(in crate::models) struct Point {
    pub(in crate::models) matrix: Symmetric,
    pub(in crate::models) factor: Arc<Factor>,
    inverse: SelectedInverse,
    pub(super) posterior: Option<(Posterior, Moments)>,
    entries: Vec<Entry>,
    pub(super) objective: f64,
    pub(in crate::models) optimality: f64,
}

/// The order in which `pattern` is factored. Fails if the fill is beyond the memory limit.
pub(in crate::models) fn eliminate(
    pattern: &Pattern,
    run: &Run<'_>,
) -> Result<Arc<Elimination>, Error> {
    let variables = pattern.size();
    let limit = run.options().memory_limit;
    let vector_bytes = 8 * VECTORS_HELD * pattern.entries() as u64;
    let elimination = Elimination::new(
        pattern,
        limit.saturating_sub(vector_bytes) / (8 * FACTORS_HELD),
    )
    .map_err(|entries| Error::TooLarge {
        variables,
        bytes: entries
            .saturating_mul(8 * FACTORS_HELD)
            .saturating_add(vector_bytes),
        limit,
    })?;
    Ok(Arc::new(elimination))
}

impl<'a> Restricted<'a> {
    /// Fails if the factor's fill is beyond the memory limit.
    pub(in crate::models) fn new(
        pattern: Arc<Pattern>,
        terms: Terms<'_>,
        run: &Run<'_>,
    ) -> Result<Self, Error> {
        let elimination = eliminate(&pattern, run)?;
        let (values, penalty) = pattern
            .places()
            .map(|(i, j)| terms(i.max(j), i.min(j)))
            .unzip();
        Ok(Self {
            correlation: Symmetric { pattern, values },
            samples: None,
            penalty,
            elimination,
            forcing: FORCING,
        })
    }

    /// The same problem for the likelihood of these `samples`, if there is noise.
    pub(in crate::models) fn with_noise(self, samples: Option<&'a NoisySamples>) -> Self {
        Self { samples, ..self }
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
        let matrix = Symmetric {
            pattern: Arc::clone(&self.correlation.pattern),
            values,
        };
        let posterior = match self.samples {
            Some(NoisySamples { root, noise }) => Some(Posterior::new(
                &matrix,
                &self.elimination,
                noise,
                root,
                monitor,
            )?),
            None => None,
        };
        let deviance = match &posterior {
            Some(posterior) => posterior.deviance(&factor),
            None => matrix.values.dot(&self.correlation.values) - factor.log_det(),
        };
        let objective = deviance + penalties;
        objective.is_finite().then_some(Trial {
            matrix,
            factor,
            posterior,
            objective,
        })
    }

    /// Adds the gradient and the KKT residual, unless the work is stopped.
    fn differentiate(&self, trial: Trial, monitor: &dyn Monitor) -> Option<Point> {
        let Trial {
            matrix,
            factor,
            posterior,
            objective,
        } = trial;
        let pattern = &self.correlation.pattern;
        let inverse = factor.selected_inverse(monitor)?;
        let moments = match &posterior {
            Some(posterior) => Some(posterior.moments(&matrix, monitor)?),
            None => None,
        };
        let observed = (moments.as_ref()).map_or(&self.correlation.values, |found| &found.second);
        let entry = |(at, ((i, j), covariance)): (usize, ((usize, usize), f64))| Entry {
            value: matrix.values[at],
            gradient: observed[at] - covariance,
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
        Some(Point {
            matrix,
            factor: Arc::new(factor),
            inverse,
            posterior: posterior.zip(moments),
            entries,
            objective,
            optimality,
        })
    }
}

impl Point {
    /// A bound on the duality gap, given the Frobenius norm of the residuals outside the pattern.
    ///
    /// With `E` for all the residuals, `W + E` is in the dual's box, and the gap there is
    /// `Σ(μ − ln(1 + μ))` over the eigenvalues `μ` of `CE`. If the root of `Σμ² = tr(CECE)` is
    /// `δ < 1`, that point is definite and the gap is at most `δ²/(2 − 2δ)`.
    ///
    /// With noise the problem is not convex, and there is no bound.
    pub(super) fn duality_gap(&self, outside: f64) -> Option<f64> {
        if self.posterior.is_some() {
            return None;
        }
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
