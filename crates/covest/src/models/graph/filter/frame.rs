//! The rows and the design of the regressions on so many earlier rows.

use faer::Mat;

use super::series::{Series, trend};
use crate::control::Error;
use crate::data::{Covariate, Design, check_freedom, usable_rows};
use crate::models::graph::constants::HORIZON;

pub(super) struct Frame {
    /// The rows that are regressed, then those one step before them, and so on.
    rows_at_lag: Vec<Vec<usize>>,
    pub(super) design: Design,
    /// The same without the predictors, if there are any.
    without_predictors: Option<Design>,
    /// For each lag from 1, the positions of the rows that are so far apart.
    pub(super) pairs: Vec<Vec<(usize, usize)>>,
    /// For each lag from 1, the sum of the hat matrix over those pairs, for each degree of freedom.
    /// The residuals of independent rows have minus that autocorrelation.
    pub(super) leverages: Vec<f64>,
}

/// What each variable is regressed on, beside the covariates.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Terms {
    /// The number of its own past values.
    pub(super) order: usize,
    /// A straight line and then cosines, this many in all.
    pub(super) trend: usize,
    /// The length of a cycle, each of whose steps has its own mean, or else 0.
    pub(super) cycle: usize,
}

impl Frame {
    /// If `x − Bc` is autoregressive, `x` depends on the past `covariates` `c` too, so those enter
    /// at every lag. The `predictors` enter only from the past.
    pub(super) fn new(
        series: &Series,
        covariates: &[Covariate],
        predictors: &[Covariate],
        terms: Terms,
    ) -> Result<Self, Error> {
        let rows = usable_rows(series.rows_with_past(terms.order), covariates);
        let mut regressors = Covariate::each_at(covariates, &rows);
        let times: Vec<f64> = rows.iter().map(|&row| series.times[row]).collect();
        regressors.extend(trend(&times, terms.trend));
        if terms.cycle > 0 {
            let phase = |&time: &f64| Some(time as usize % terms.cycle);
            regressors.push(Covariate::categorical("", times.iter().map(phase)));
        }
        let mut of_predictors = Vec::new();
        let mut rows_at_lag = vec![rows];
        for lag in 1..=terms.order {
            let earlier = series.step_back(&rows_at_lag[lag - 1]);
            regressors.extend(covariates.iter().map(|all| all.at(&earlier)));
            of_predictors.extend(predictors.iter().map(|all| all.at(&earlier)));
            rows_at_lag.push(earlier);
        }
        let rows = &rows_at_lag[0];
        let mut design = Design::new(rows.len(), &regressors);
        check_freedom(&design, terms.order)?;

        let pairs = series.pairs(rows, if terms.order == 0 { 0 } else { HORIZON });
        let leverage = |pairs: &Vec<(usize, usize)>| design.leverage(pairs) / design.freedom();
        let leverages = pairs.iter().map(leverage).collect();

        // The predictors come from the past, and so bring no later innovation into a residual.
        let mut without_predictors = None;
        if !of_predictors.is_empty() {
            let whole = Design::new(rows.len(), &[regressors, of_predictors].concat());
            check_freedom(&whole, terms.order)?;
            without_predictors = Some(std::mem::replace(&mut design, whole));
        }
        Ok(Self {
            leverages,
            without_predictors,
            rows_at_lag,
            design,
            pairs,
        })
    }

    /// The design of the covariates, the trend and the cycle alone.
    pub(super) fn exogenous(&self) -> &Design {
        self.without_predictors.as_ref().unwrap_or(&self.design)
    }

    pub(super) fn has_predictors(&self) -> bool {
        self.without_predictors.is_some()
    }

    pub(super) fn order(&self) -> usize {
        self.rows_at_lag.len() - 1
    }

    pub(super) fn rows(&self) -> &[usize] {
        &self.rows_at_lag[0]
    }

    /// Column `j` of `values`, so many steps before each row.
    pub(super) fn column(&self, values: &Mat<f64>, j: usize, lag: usize) -> Vec<f64> {
        let column = values.col_as_slice(j);
        self.rows_at_lag[lag]
            .iter()
            .map(|&row| column[row])
            .collect()
    }

    /// How many times the correction of its bias multiplies the variance of a small own slope.
    /// Least squares follow only the share `1 − τ(1)` of a change in it.
    pub(super) fn correction_inflation(&self) -> f64 {
        let followed = 1.0 - self.leverages.first().unwrap_or(&0.0);
        followed.max(0.5).powi(-2)
    }

    /// How many times its variance under independence a correlation of these standardised
    /// `residuals` has. That is `1 + 2·Σρₖ²` for their mean autocorrelations (Bartlett, 1935).
    pub(super) fn serial_inflation(&self, residuals: &Mat<f64>) -> f64 {
        let squares = residuals.squared_norm_l2();
        let mut inflation = 1.0;
        for (pairs, leverage) in self.pairs.iter().zip(&self.leverages).take(HORIZON / 3) {
            let mut products = 0.0;
            for j in 0..residuals.ncols() {
                let column = residuals.col_as_slice(j);
                products += pairs
                    .iter()
                    .map(|&(a, b)| column[a] * column[b])
                    .sum::<f64>();
            }
            inflation += 2.0 * (products / squares + leverage).powi(2);
        }
        inflation
    }
}
