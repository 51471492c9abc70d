//! [`Estimate`]. Only its sparse matrix is saved; a precision matrix's inverse is computed again on
//! loading.

use std::sync::Arc;

use faer::{Mat, Par, c64};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use spectral_prox::mirror_lower;

use super::version::{Version, finite};
use crate::control::{Status, Verdict};
use crate::data::Unit;
use crate::engine::{Block, Estimate, LARGE, Measure, ModelKind, Solution, check_dense};
use crate::numeric::sparse::{Factor, Symmetric};
use crate::numeric::{
    Cholesky, Scalar, current_threads, hermitian_product, is_definite, lower_triangle,
};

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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    min_eigenvalue: Option<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedBlock {
    variables: Vec<usize>,
    /// The non-zero entries of the lower triangle, by their row and column within the block, on the
    /// unit scale.
    entries: Vec<(usize, usize, Number)>,
    /// For a low-rank part, the columns of `F` in `L = FFᴴ`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    factors: Vec<Vec<Number>>,
}

/// The matrices that a model's blocks hold.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// A large one `may_stay_sparse` if the model's own solver would keep it so.
    Precision {
        may_stay_sparse: bool,
    },
    SparseMinusLowRank,
    Covariance,
}

impl Form {
    fn of(kind: ModelKind, is_real: bool, has_factors: bool) -> Self {
        match kind {
            ModelKind::Graph if has_factors => Self::SparseMinusLowRank,
            ModelKind::Precision | ModelKind::Graph => Self::Precision {
                may_stay_sparse: is_real,
            },
            ModelKind::Joint => Self::Precision {
                may_stay_sparse: false,
            },
            ModelKind::Latent => Self::SparseMinusLowRank,
            ModelKind::Covariance | ModelKind::Nearest => Self::Covariance,
        }
    }
}

fn to_number<T: Scalar>(value: T) -> Number {
    (value.to_complex().re, value.to_complex().im)
}

impl<T: Scalar> Serialize for Estimate<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let block = |block: &Arc<Block<T>>| {
            let entries = block
                .solution
                .entries()
                .map(|(i, j, value)| (i, j, to_number(value)));
            let factors = block.solution.factors().into_iter().flat_map(Mat::col_iter);
            let factors = factors
                .map(|column| column.iter().copied().map(to_number).collect())
                .collect();
            SavedBlock {
                variables: block.variables.clone(),
                entries: entries.collect(),
                factors,
            }
        };
        Saved {
            format_version: Version,
            kind: self.kind,
            complex: !T::IS_REAL,
            l1: self.l1,
            low_rank: self.low_rank,
            noise_sd: self.noise_sd.clone(),
            mean: self.mean.iter().copied().map(to_number).collect(),
            units: self.units.clone(),
            blocks: self.blocks.iter().map(block).collect(),
            status: self.status(),
            objective: finite(self.objective()),
            optimality: finite(self.optimality()),
            duality_gap: self.duality_gap().and_then(finite),
            iterations: self.iterations(),
            min_eigenvalue: Some(self.min_eigenvalue).filter(|&floor| floor > 0.0),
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

const NOT_DEFINITE: Fault = "the precision matrix is not positive definite";

fn check(holds: bool, fault: Fault) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(fault) }
}

fn from_number<T: Scalar>((re, im): Number) -> Result<T, Fault> {
    let z = c64::new(re, im);
    check(
        z.is_finite() && T::from_complex(z).to_complex() == z,
        "a number is not finite, or is complex in a real estimate",
    )?;
    Ok(T::from_complex(z))
}

impl Saved {
    fn load<T: Scalar>(self) -> Result<Estimate<T>, Fault> {
        let Self {
            kind,
            l1,
            low_rank,
            noise_sd,
            units,
            status,
            duality_gap,
            iterations,
            ..
        } = self;
        let n = units.len();
        check(
            self.complex != T::IS_REAL,
            "it was saved with the other kind of entries, real or complex",
        )?;
        check(
            n > 0 && noise_sd.len() == n && self.mean.len() == n,
            "`units`, `noise_sd` and `mean` differ in length, or are empty",
        )?;
        check(
            units.iter().all(|unit| (1e-71..=1e71).contains(unit)),
            "a unit is out of range",
        )?;
        let mut sizes = noise_sd
            .clone()
            .into_iter()
            .chain([l1, low_rank])
            .chain(self.min_eigenvalue)
            .chain(self.optimality)
            .chain(duality_gap);
        check(
            sizes.all(|size| size.is_finite() && size >= 0.0),
            "a penalty, a noise level or a measure of optimality is negative",
        )?;
        let mut variables: Vec<usize> = self
            .blocks
            .iter()
            .flat_map(|block| block.variables.iter().copied())
            .collect();
        variables.sort_unstable();
        check(
            variables.into_iter().eq(0..n),
            "the blocks do not hold each variable once",
        )?;
        let has_factors = self.blocks.iter().any(|block| !block.factors.is_empty());
        let form = Form::of(kind, T::IS_REAL, has_factors);
        check(
            form != Form::SparseMinusLowRank || self.blocks.len() == 1,
            "a model with hidden factors has one block",
        )?;

        let objective = self.objective.unwrap_or(f64::INFINITY);
        let optimality = self.optimality.unwrap_or(f64::INFINITY);
        Ok(Estimate {
            kind,
            l1,
            low_rank,
            min_eigenvalue: self.min_eigenvalue.unwrap_or(0.0),
            noise_sd,
            mean: self
                .mean
                .into_iter()
                .map(from_number)
                .collect::<Result<_, _>>()?,
            units,
            blocks: self
                .blocks
                .into_iter()
                .map(|block| block.load(form).map(Arc::new))
                .collect::<Result<_, _>>()?,
            measure: Measure {
                objective,
                deviance: None,
                optimality,
                duality_gap,
            },
            verdict: Verdict::restore(status, optimality)
                .ok_or("it claims to have converged, with no measure")?,
            iterations,
        })
    }
}

impl SavedBlock {
    fn load<T: Scalar>(self, form: Form) -> Result<Block<T>, Fault> {
        let n = self.variables.len();
        check(
            n > 0 && self.variables.is_sorted(),
            "a block is empty or out of order",
        )?;
        check(
            self.entries
                .iter()
                .all(|&(i, j, number)| j <= i && i < n && (i != j || number.1 == 0.0)),
            "an entry is outside its block's lower triangle, or complex on the diagonal",
        )?;
        let max_factors = if form == Form::SparseMinusLowRank {
            n
        } else {
            0
        };
        check(
            self.factors.len() <= max_factors
                && self.factors.iter().all(|column| column.len() == n),
            "the factors do not fit their block",
        )?;
        let solution = match form {
            Form::Precision {
                may_stay_sparse: true,
            } if n >= LARGE => self.factored()?,
            Form::Precision { .. } => self.precision()?,
            Form::SparseMinusLowRank => self.sparse_minus_low_rank()?,
            Form::Covariance => self.covariance()?,
        };
        Ok(Block {
            variables: self.variables,
            solution,
            measure: Measure::UNKNOWN,
            iterations: 0,
            stop: None,
        })
    }

    fn factored<T: Scalar>(&self) -> Result<Solution<T>, Fault> {
        let entries = self
            .entries
            .iter()
            .map(|&(i, j, number)| Ok((i, j, from_number(number)?)));
        let precision = Symmetric::from_entries(
            self.variables.len(),
            &entries.collect::<Result<Vec<_>, _>>()?,
        );
        let factor = Factor::of(&precision, &current_threads()).ok_or(NOT_DEFINITE)?;
        Ok(Solution::Factored {
            precision,
            factor: Arc::new(factor),
        })
    }

    fn precision<T: Scalar>(&self) -> Result<Solution<T>, Fault> {
        let precision = self.dense()?;
        let factor = Cholesky::new(precision.clone(), Par::Seq).ok_or(NOT_DEFINITE)?;
        Ok(Solution::Precision {
            precision: Unit(precision),
            covariance: Unit(factor.into_inverse()),
        })
    }

    fn sparse_minus_low_rank<T: Scalar>(&self) -> Result<Solution<T>, Fault> {
        let sparse = self.dense()?;
        let mut factors = Mat::<T>::zeros(sparse.nrows(), self.factors.len());
        for (k, column) in self.factors.iter().enumerate() {
            for (i, &number) in column.iter().enumerate() {
                factors[(i, k)] = from_number(number)?;
            }
        }
        let whole = &sparse - hermitian_product(factors.as_ref(), factors.adjoint(), Par::Seq);
        let covariance = Cholesky::new(whole, Par::Seq)
            .ok_or(NOT_DEFINITE)?
            .into_inverse();
        Ok(Solution::SparseMinusLowRank {
            precision: Unit(sparse),
            factors,
            covariance: Unit(covariance),
        })
    }

    fn covariance<T: Scalar>(&self) -> Result<Solution<T>, Fault> {
        let matrix = self.dense::<T>()?;
        let n = matrix.nrows();
        let has_edge_without_variance = lower_triangle(n).any(|(i, j)| {
            matrix[(i, j)].modulus() > 0.0 && matrix[(i, i)].re().min(matrix[(j, j)].re()) <= 0.0
        });
        // Rounding is relative to the scale on which the problem was solved, which may differ from
        // this one.
        let is_semidefinite = is_definite(&matrix, -1e-6 * matrix.norm_max().max(1.0), Par::Seq);
        check(
            is_semidefinite && !has_edge_without_variance,
            "the covariance matrix is not positive semidefinite",
        )?;
        Ok(Solution::Covariance {
            covariance: Unit(matrix),
            multiplier: Unit(Mat::zeros(n, n)),
        })
    }

    /// The saved entries, as a Hermitian matrix.
    fn dense<T: Scalar>(&self) -> Result<Mat<T>, Fault> {
        let n = self.variables.len();
        check(check_dense::<T>(n).is_ok(), "a block is too large")?;
        let mut matrix = Mat::zeros(n, n);
        for &(i, j, number) in &self.entries {
            matrix[(i, j)] = from_number(number)?;
        }
        mirror_lower(matrix.as_mut());
        Ok(matrix)
    }
}
