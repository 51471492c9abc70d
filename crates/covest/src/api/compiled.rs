//! The heavy generic code, compiled here once for each scalar.
//!
//! A generic function is compiled anew in every crate that calls it. The public fronts call through
//! these tables instead, so that a program or a binding compiles none of the solvers again.

use std::any::Any;

use faer::{Mat, MatRef, Par, c64};

use crate::control::{Budget, Diagnostic, Error};
use crate::data::{Data, Preparation};
use crate::engine::{self, Estimate, Family, Terms};
use crate::models::{self, CustomTerms, Variant};
use crate::numeric::Scalar;
use crate::selection::{self, GridStart, Resampling, Selected, Selection};

type Result<R> = std::result::Result<R, Error>;

#[expect(
    clippy::type_complexity,
    reason = "each is the signature of the function that fills it"
)]
pub(super) struct Compiled<T: Scalar> {
    pub(super) prepare: fn(MatRef<'_, T>, Preparation, &Budget, Par) -> Result<Data<T>>,
    pub(super) repair: fn(Data<T>, Preparation, &Budget, Par) -> Result<Data<T>>,
    pub(super) family: fn(&Variant, &CustomTerms) -> Box<dyn Family<T>>,
    pub(super) fit: fn(
        &dyn Family<T>,
        &Terms,
        &Data<T>,
        Option<&Estimate<T>>,
        &Budget,
        Par,
    ) -> Result<Estimate<T>>,
    pub(super) select:
        fn(&Selection, &dyn Family<T>, &Terms, &Data<T>, &Budget) -> Result<Selected<T>>,
    pub(super) largest_penalty:
        fn(&dyn Family<T>, &Terms, &Data<T>, &Budget) -> Result<Option<GridStart>>,
    pub(super) losses:
        fn(&Resampling, &[f64], &dyn Family<T>, &Terms, &Data<T>, &Budget) -> Result<Vec<Vec<f64>>>,
    pub(super) defect: fn(&Data<T>) -> Option<Diagnostic>,
    pub(super) precision: fn(&Estimate<T>) -> Result<Mat<T>>,
    pub(super) partial_correlation: fn(&Estimate<T>) -> Result<Mat<T>>,
    pub(super) low_rank: fn(&Estimate<T>) -> Option<Mat<T>>,
    pub(super) loadings: fn(&Estimate<T>) -> Result<Mat<T>>,
    pub(super) explained_variance: fn(&Estimate<T>) -> Vec<Option<f64>>,
    pub(super) log_likelihood: fn(&Estimate<T>, MatRef<'_, T>) -> Result<f64>,
    pub(super) log_likelihood_of: fn(&Estimate<T>, &Data<T>) -> Result<f64>,
}

const fn table<T: Scalar>() -> Compiled<T> {
    Compiled {
        prepare: Data::prepare,
        repair: models::repair,
        family: Variant::family,
        fit: engine::fit,
        select: selection::select,
        largest_penalty: selection::largest_penalty,
        losses: selection::held_out_losses,
        defect: Data::defect,
        precision: Estimate::dense_precision,
        partial_correlation: Estimate::dense_partial_correlation,
        low_rank: Estimate::dense_low_rank,
        loadings: Estimate::factor_loadings,
        explained_variance: Estimate::squared_multiple_correlations,
        log_likelihood: Estimate::mean_log_density,
        log_likelihood_of: Estimate::log_density_of,
    }
}

static REAL: Compiled<f64> = table();
static COMPLEX: Compiled<c64> = table();

pub(super) fn compiled<T: Scalar>() -> &'static Compiled<T> {
    let table: &dyn Any = if T::IS_REAL { &REAL } else { &COMPLEX };
    table
        .downcast_ref()
        .expect("`Scalar` is sealed to these two types")
}
