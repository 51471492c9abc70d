//! Decides what each column needs before its correlations are taken, and transforms it.

use faer::{Mat, Par};

use crate::control::{Remedy, Setting};
use crate::data::{Correlation, MAX_PAIRED_SIZE, Margins, is_ordinal};
use crate::models::graph::constants::{CHEAP_REPAIR_SIZE, COARSE_BIAS, COARSE_SHARE};
use crate::models::graph::settings::GraphSearch;

/// What was done to the samples. Each list holds columns of the data, in order.
#[derive(Default)]
pub(in crate::models::graph) struct Decisions {
    /// Those that fail the test of normality.
    pub(in crate::models::graph) not_normal: Vec<usize>,
    /// Those that were replaced by their normal scores, and are taken as continuous.
    pub(in crate::models::graph) scored: Vec<usize>,
    /// Those whose outliers were clipped.
    pub(in crate::models::graph) clipped: Vec<usize>,
    /// Those that are taken as coarse views of a latent normal variable. They are scored too.
    pub(in crate::models::graph) coarse: Vec<usize>,
    /// If many are coarse, and yet are taken as continuous: those, and what would mend that.
    pub(in crate::models::graph) ignored_ties: Option<(Vec<usize>, Remedy)>,
    /// For rank correlations: the share of a Gaussian column's information that each keeps.
    pub(in crate::models::graph) rank_efficiencies: Option<Vec<f64>>,
}

/// The transformed samples, and what was done to them. Gaussian columns are left as they are.
///
/// Residuals no longer show their ties, so their `coarse` columns are given, and were scored
/// before.
pub(in crate::models::graph) fn transform(
    samples: &Mat<f64>,
    correlation: Correlation,
    settings: &GraphSearch,
    coarse: Option<Vec<usize>>,
    par: Par,
) -> (Mat<f64>, Decisions) {
    let (count, n) = samples.shape();
    let margins = Margins::new(samples, par);
    let mut values = samples.clone();
    let mut decisions = Decisions {
        not_normal: margins.not_normal(),
        ..Decisions::default()
    };
    if correlation == Correlation::Pearson && !settings.robust {
        return (values, decisions);
    }
    let is_given = coarse.is_some();

    // Ties attenuate a correlation as noise of the variance 1/reliability − 1 would. That matters
    // once it is not small beside the standard error, 1/√N.
    let is_coarse = |&j: &usize| {
        let bias = (margins.reliability(j).recip() - 1.0) * (count as f64).sqrt();
        bias > COARSE_BIAS || is_ordinal(samples.col_as_slice(j))
    };
    let coarse = coarse.unwrap_or_else(|| (0..n).filter(is_coarse).collect());
    let are_many = coarse.len() as f64 >= COARSE_SHARE * n as f64;

    if matches!(correlation, Correlation::Spearman | Correlation::Kendall) {
        let efficiency = |j: usize| rank_efficiency(&margins, j, correlation);
        decisions.rank_efficiencies = Some((0..n).map(efficiency).collect());
        decisions.ignored_ties = are_many.then_some((coarse, Remedy::Use(Setting::POLYCHORIC)));
        margins.score(&(0..n).collect::<Vec<_>>(), &mut values);
        return (values, decisions);
    }

    // With no more rows than columns, latent correlations are always indefinite.
    let is_repair_dear = count <= n && n > CHEAP_REPAIR_SIZE;
    if is_given {
        decisions.coarse = coarse;
    } else if n > MAX_PAIRED_SIZE {
        decisions.ignored_ties = are_many.then_some((coarse, Remedy::LeaveOut));
    } else if are_many || !is_repair_dear || correlation == Correlation::Polychoric {
        margins.score(&coarse, &mut values);
        decisions.coarse = coarse;
    }

    let mut others = decisions.not_normal.clone();
    others.retain(|j| decisions.coarse.binary_search(j).is_err());
    if settings.has_noise_in_units() {
        // Ranks would distort the units in which the noise was added.
        decisions.clipped = margins.clip(&others, &mut values);
    } else {
        margins.score(&others, &mut values);
        decisions.scored = others;
    }
    (values, decisions)
}

/// Between independent columns, the transformed Spearman correlation has the variance `(π/3)²/N`,
/// whatever the ties. For Kendall's `τ-b`, each column's factor `π/3` is multiplied by
/// `(1 − Σp³)/(1 − Σp²)`, where `p` are the shares of its values (Kendall, 1970, chapter 4).
fn rank_efficiency(margins: &Margins, column: usize, correlation: Correlation) -> f64 {
    let untied = |power: i32| 1.0 - margins.shares(column).map(|p| p.powi(power)).sum::<f64>();
    let ties = match correlation {
        Correlation::Kendall => untied(3) / untied(2),
        _ => 1.0,
    };
    3.0 / (std::f64::consts::PI * ties)
}
