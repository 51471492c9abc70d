//! Decides what each column needs before its correlations are taken, and transforms it.

use faer::{Mat, Par};

use crate::control::{Remedy, Setting};
use crate::data::{Correlation, MAX_PAIRED_SIZE, Margins, Moments, is_ordinal, skewed_or_heavy};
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
    /// The number of cells that the rest of their row contradicted.
    pub(super) outlying_cells: usize,
    /// Those that are taken as coarse views of a latent normal variable. They are scored too.
    pub(in crate::models::graph) coarse: Vec<usize>,
    /// If many are coarse, and yet are taken as continuous: those, and what would mend that.
    pub(in crate::models::graph) ignored_ties: Option<(Vec<usize>, Remedy)>,
    /// For rank correlations: the share of a Gaussian column's information that each keeps.
    pub(in crate::models::graph) rank_efficiencies: Option<Vec<f64>>,
}

impl Decisions {
    pub(super) fn is_coarse(&self, column: usize) -> bool {
        self.coarse.binary_search(&column).is_ok()
    }

    /// Records that a cell was winsorised in each of these `columns`.
    pub(super) fn add_clipped(&mut self, columns: impl ExactSizeIterator<Item = usize>) {
        self.outlying_cells += columns.len();
        self.clipped.extend(columns);
        self.clipped.sort_unstable();
        self.clipped.dedup();
    }
}

/// What is known of the columns of a table.
pub(in crate::models::graph) struct Columns<'a> {
    /// All its rows, or a random sample of them.
    pub(in crate::models::graph) samples: &'a Mat<f64>,
    pub(in crate::models::graph) margins: Margins,
    /// The number of all its rows.
    count: usize,
    not_normal: Vec<usize>,
}

impl<'a> Columns<'a> {
    /// Of a whole table.
    pub(in crate::models::graph) fn new(samples: &'a Mat<f64>, par: Par) -> Self {
        let margins = Margins::new(samples, par);
        Self {
            samples,
            count: samples.nrows(),
            not_normal: margins.not_normal(),
            margins,
        }
    }

    /// Of a table with these `moments`, from a `sample` of its rows. The moments show what a sample
    /// can miss: a slight skew, or a few wild values.
    pub(in crate::models::graph) fn of_sample(
        sample: &'a Mat<f64>,
        moments: &Moments,
        par: Par,
    ) -> Self {
        let mut columns = Self::new(sample, par);
        columns.count = moments.samples();
        columns.not_normal.extend(skewed_or_heavy(moments));
        columns.not_normal.sort_unstable();
        columns.not_normal.dedup();
        columns
    }

    /// What each column needs. Gaussian ones need nothing. Which of those that may be clipped have
    /// outliers is left open.
    ///
    /// Residuals no longer show their ties, so their `coarse` columns are given.
    pub(in crate::models::graph) fn decide(
        &self,
        correlation: Correlation,
        settings: &GraphSearch,
        coarse: Option<Vec<usize>>,
    ) -> Decisions {
        let n = self.samples.ncols();
        let mut decisions = Decisions {
            not_normal: self.not_normal.clone(),
            ..Decisions::default()
        };
        if correlation == Correlation::Pearson && !settings.robust {
            return decisions;
        }
        let is_given = coarse.is_some();

        // Ties attenuate a correlation as noise of the variance 1/reliability − 1 would. That matters
        // once it is not small beside the standard error, 1/√N.
        let is_coarse = |&j: &usize| {
            let bias = (self.margins.reliability(j).recip() - 1.0) * (self.count as f64).sqrt();
            bias > COARSE_BIAS || is_ordinal(self.samples.col_as_slice(j))
        };
        let coarse = coarse.unwrap_or_else(|| (0..n).filter(is_coarse).collect());
        let are_many = coarse.len() as f64 >= COARSE_SHARE * n as f64;

        if matches!(correlation, Correlation::Spearman | Correlation::Kendall) {
            let efficiency = |j: usize| rank_efficiency(&self.margins, j, correlation);
            decisions.rank_efficiencies = Some((0..n).map(efficiency).collect());
            decisions.ignored_ties = are_many.then_some((coarse, Remedy::Use(Setting::POLYCHORIC)));
            return decisions;
        }

        // With no more rows than columns, latent correlations are always indefinite.
        let is_repair_dear = self.count <= n && n > CHEAP_REPAIR_SIZE;
        if !is_given && n > MAX_PAIRED_SIZE {
            decisions.ignored_ties = are_many.then_some((coarse, Remedy::LeaveOut));
        } else if is_given || are_many || !is_repair_dear || correlation == Correlation::Polychoric
        {
            decisions.coarse = coarse;
        }

        let mut others = decisions.not_normal.clone();
        others.retain(|&j| !decisions.is_coarse(j));
        if settings.has_noise_in_units() {
            // Ranks would distort the units in which the noise was added.
            decisions.clipped = others;
        } else {
            decisions.scored = others;
        }
        decisions
    }
}

/// The transformed samples, and what was done to them. Any `coarse` columns that are given were
/// scored before.
pub(in crate::models::graph) fn transform(
    samples: &Mat<f64>,
    correlation: Correlation,
    settings: &GraphSearch,
    coarse: Option<Vec<usize>>,
    par: Par,
) -> (Mat<f64>, Decisions) {
    let are_coarse_scored = coarse.is_some();
    let columns = Columns::new(samples, par);
    let mut decisions = columns.decide(correlation, settings, coarse);
    let mut values = samples.clone();
    if decisions.rank_efficiencies.is_some() {
        columns
            .margins
            .score(&(0..samples.ncols()).collect::<Vec<_>>(), &mut values);
    } else if !are_coarse_scored {
        columns.margins.score(&decisions.coarse, &mut values);
    }
    columns.margins.score(&decisions.scored, &mut values);
    decisions.clipped = columns.margins.clip(&decisions.clipped, &mut values);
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
