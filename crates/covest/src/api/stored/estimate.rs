//! [`Estimate`]. Only its sparse matrix is saved; a precision matrix's inverse is computed again on loading.

use std::sync::Arc;

use faer::{Mat, Par, c64};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use spectral_prox::mirror_lower;

use super::version::{Version, finite};
use crate::control::{Status, Verdict};
use crate::data::Unit;
use crate::engine::{Block, Estimate, LARGE, Measure, ModelKind, Solution, check_dense};
use crate::numeric::sparse::{Factor, Symmetric};
use crate::numeric::{Cholesky, Scalar, current_threads, hermitian_product, is_definite, lower_triangle};

/// A real part and an imaginary part.
type Number = (f64, f64);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved {
    format_version: Version<1>,
    kind: ModelKind,
    complex: bool,
    l1: f64,
    low_rank: f64,
    noise_sd: Vec<f64>,
    mean: Vec<Number>,
    /// What each variable was divided by.
    units: Vec<f64>,
    blocks: Vec<SavedBlock>,
    status: Status,
    objective: Option<f64>,
    optimality: Option<f64>,
    duality_gap: Option<f64>,
    iterations: usize,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedBlock {
    variables: Vec<usize>,
    /// The non-zero entries of the lower triangle, by their row and column within the block, on the unit scale.
    entries: Vec<(usize, usize, Number)>,
    /// For a latent model, the columns of `F` in `L = FFᴴ`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    factors: Vec<Vec<Number>>,
}

fn split<T: Scalar>(value: T) -> Number {
    (value.to_complex().re, value.to_complex().im)
}

impl<T: Scalar> Serialize for Estimate<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let block = |block: &Arc<Block<T>>| {
            let entries = block.solution.entries().map(|(i, j, value)| (i, j, split(value)));
            let factors = block.solution.factors().into_iter().flat_map(Mat::col_iter);
            let factors = factors.map(|column| column.iter().copied().map(split).collect()).collect();
            SavedBlock { variables: block.variables.clone(), entries: entries.collect(), factors }
        };
        Saved {
            format_version: Version,
            kind: self.kind,
            complex: !T::IS_REAL,
            l1: self.l1,
            low_rank: self.low_rank,
            noise_sd: self.noise_sd.clone(),
            mean: self.mean.iter().copied().map(split).collect(),
            units: self.units.clone(),
            blocks: self.blocks.iter().map(block).collect(),
            status: self.status(),
            objective: finite(self.objective()),
            optimality: finite(self.optimality()),
            duality_gap: self.duality_gap().and_then(finite),
            iterations: self.iterations(),
        }
        .serialize(serializer)
    }
}

impl<'de, T: Scalar> Deserialize<'de> for Estimate<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Saved::deserialize(deserializer)?
            .load()
            .map_err(|fault| de::Error::custom(format!("not a valid estimate: {fault}")))
    }
}

type Fault = &'static str;

fn check(holds: bool, fault: Fault) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(fault) }
}

fn join<T: Scalar>((re, im): Number) -> Result<T, Fault> {
    let z = c64::new(re, im);
    check(
        z.is_finite() && T::from_complex(z).to_complex() == z,
        "a number is not finite, or is complex in a real estimate",
    )?;
    Ok(T::from_complex(z))
}

impl Saved {
    fn load<T: Scalar>(self) -> Result<Estimate<T>, Fault> {
        let Self { kind, l1, low_rank, noise_sd, units, status, duality_gap, iterations, .. } = self;
        let n = units.len();
        check(self.complex != T::IS_REAL, "it was saved with the other kind of entries, real or complex")?;
        check(
            n > 0 && noise_sd.len() == n && self.mean.len() == n,
            "`units`, `noise_sd` and `mean` differ in length, or are empty",
        )?;
        check(units.iter().all(|unit| (1e-71..=1e71).contains(unit)), "a unit is out of range")?;
        let mut sizes =
            noise_sd.clone().into_iter().chain([l1, low_rank]).chain(self.optimality).chain(duality_gap);
        check(
            sizes.all(|size| size.is_finite() && size >= 0.0),
            "a penalty, a noise level or a measure of optimality is negative",
        )?;
        let mut variables: Vec<usize> =
            self.blocks.iter().flat_map(|block| block.variables.iter().copied()).collect();
        variables.sort_unstable();
        check(variables.into_iter().eq(0..n), "the blocks do not hold each variable once")?;
        check(kind != ModelKind::Latent || self.blocks.len() == 1, "a latent model has one block")?;

        let (objective, optimality) =
            (self.objective.unwrap_or(f64::INFINITY), self.optimality.unwrap_or(f64::INFINITY));
        let is_precision = matches!(kind, ModelKind::Precision | ModelKind::Graph);
        let may_stay_sparse = T::IS_REAL && is_precision && noise_sd.iter().all(|&sd| sd == 0.0);
        Ok(Estimate {
            kind,
            l1,
            low_rank,
            noise_sd,
            mean: self.mean.into_iter().map(join).collect::<Result<_, _>>()?,
            units,
            blocks: self
                .blocks
                .into_iter()
                .map(|block| block.load(kind, may_stay_sparse).map(Arc::new))
                .collect::<Result<_, _>>()?,
            measure: Measure { objective, deviance: None, optimality, duality_gap },
            verdict: Verdict::restore(status, optimality)
                .ok_or("it claims to have converged, with no measure")?,
            iterations,
        })
    }
}

impl SavedBlock {
    fn load<T: Scalar>(self, kind: ModelKind, may_stay_sparse: bool) -> Result<Block<T>, Fault> {
        let n = self.variables.len();
        check(n > 0 && self.variables.is_sorted(), "a block is empty or out of order")?;
        check(
            self.entries.iter().all(|&(i, j, number)| j <= i && i < n && (i != j || number.1 == 0.0)),
            "an entry is outside its block's lower triangle, or complex on the diagonal",
        )?;
        check(
            self.factors.len() <= if kind == ModelKind::Latent { n } else { 0 }
                && self.factors.iter().all(|column| column.len() == n),
            "the factors do not fit their block",
        )?;
        let solution = if may_stay_sparse && n >= LARGE { self.factored()? } else { self.dense(kind)? };
        Ok(Block {
            variables: self.variables,
            solution,
            measure: Measure::UNKNOWN,
            iterations: 0,
            stop: None,
        })
    }

    fn factored<T: Scalar>(&self) -> Result<Solution<T>, Fault> {
        let entries = self.entries.iter().map(|&(i, j, number)| Ok((i, j, join(number)?)));
        let precision =
            Symmetric::from_entries(self.variables.len(), &entries.collect::<Result<Vec<_>, _>>()?);
        let factor = Factor::of(&precision, &current_threads())
            .ok_or("the precision matrix is not positive definite")?;
        Ok(Solution::Factored { precision, factor: Arc::new(factor) })
    }

    fn dense<T: Scalar>(&self, kind: ModelKind) -> Result<Solution<T>, Fault> {
        let n = self.variables.len();
        check(check_dense::<T>(n).is_ok(), "a block is too large")?;
        let mut matrix = Mat::<T>::zeros(n, n);
        for &(i, j, number) in &self.entries {
            matrix[(i, j)] = join(number)?;
        }
        mirror_lower(matrix.as_mut());
        Ok(if kind == ModelKind::Latent {
            let entries: Vec<T> =
                self.factors.iter().flatten().copied().map(join).collect::<Result<_, _>>()?;
            let factors = Mat::from_fn(n, self.factors.len(), |i, k| entries[k * n + i]);
            let observed = &matrix - hermitian_product(factors.as_ref(), factors.adjoint(), Par::Seq);
            let factor =
                Cholesky::new(observed, Par::Seq).ok_or("the precision matrix is not positive definite")?;
            Solution::Latent { precision: Unit(matrix), factors, covariance: Unit(factor.into_inverse()) }
        } else if matches!(kind, ModelKind::Precision | ModelKind::Graph | ModelKind::Joint) {
            let factor = Cholesky::new(matrix.clone(), Par::Seq)
                .ok_or("the precision matrix is not positive definite")?;
            Solution::Precision { precision: Unit(matrix), covariance: Unit(factor.into_inverse()) }
        } else {
            let are_linked_to_zero = lower_triangle(n).any(|(i, j)| {
                matrix[(i, j)].modulus() > 0.0 && matrix[(i, i)].re().min(matrix[(j, j)].re()) <= 0.0
            });
            // Rounding is relative to the scale on which the problem was solved, which may differ from this one.
            let is_semidefinite = is_definite(&matrix, -1e-6 * matrix.norm_max().max(1.0), Par::Seq);
            check(
                is_semidefinite && !are_linked_to_zero,
                "the covariance matrix is not positive semidefinite",
            )?;
            Solution::Covariance { covariance: Unit(matrix), multiplier: Unit(Mat::zeros(n, n)) }
        })
    }
}
