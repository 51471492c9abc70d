//! What a result tells its user, as values. [`wording`](super::wording) has the messages.

use super::error::{Error, NoMinimizer, Variable};
use super::status::Status;

/// Something to know about a result, or about its absence: a cause, the variables concerned, and
/// the remedies.
///
/// It displays with the names that settings have in this crate; [`message`](Self::message) takes
/// other names.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    cause: Cause,
    variables: Vec<Variable>,
    remedies: Vec<Remedy>,
}

/// How much a [`Diagnostic`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// Something was decided or found, and nothing is wrong.
    Note,
    /// The result may be other than what the user expects.
    Warning,
    /// There is no result.
    Error,
}

/// What a [`Diagnostic`] is about.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cause {
    /// There is no result.
    Failed(Error),
    /// The fit ended with this status, and is not certified.
    Stopped(Status),
    /// The search for the parameters ended with this status, though the fit at its best setting is
    /// certified.
    SearchStopped(Status),
    /// The correlations had this smallest eigenvalue, and were replaced by the nearest valid ones.
    Repaired(f64),
    /// The repair of the correlations ended with this status, at valid correlations that are not
    /// the nearest.
    RepairStopped(Status),
    /// The matrix given has this smallest eigenvalue, on the correlation scale.
    Indefinite(f64),
    /// Some of these variables are copies or combinations of the others.
    Redundant,
    /// The search could not go on to smaller penalties, for this error.
    SearchCutShort(Error),
    /// The estimate has no edge.
    EmptyGraph,
    /// The chosen penalty is the largest that was tried.
    LargestPenalty,
    /// The chosen penalty is the smallest that was tried.
    SmallestPenalty,
    /// The chosen penalty ends the grid, and nothing of note lies beyond.
    EndOfGrid,
    /// This many scores of a search come from fits that did not converge.
    UncertifiedScores(usize),
    /// These variables are not normal, and were replaced by the normal scores of their ranks.
    NormalScores,
    /// These variables had outliers, which were clipped (winsorised).
    Clipped,
    /// The rows were weighted for the heavy tails of a t law with these degrees of freedom.
    RowsWeighted(f64),
    /// Pearson's correlations were tested, though these variables or the rows' tails are not
    /// Gaussian.
    NotGaussian,
    /// These variables have this correlation between consecutive rows, in the root mean square.
    DependentRows(f64),
    /// These variables are combinations of their neighbours, so their correlations were shrunk to
    /// have a fit.
    NoMaximum,
    /// The noise could account for all the residual variance of these variables, so a small penalty
    /// keeps their precision finite.
    ExplainedByNoise,
    /// The noise cannot be told from 0. Its share of the variance is likely below this.
    NoiseUndetected(f64),
    /// The data say nothing of the noise.
    NoiseUnidentified,
    /// Every column is ordinal, and their Pearson correlations were used.
    Ordinal,
    /// The likelihood of the samples with gaps has no maximum, so the gaps were filled in under a
    /// shrunk model.
    GapsShrunk,
    /// EM ended with this status, at valid correlations that do not maximise the likelihood.
    GapsStopped(Status),
    /// Computing the correlations pair by pair ended with this status. The remaining ones are 0.
    PairsStopped(Status),
    /// A model with hidden factors found none.
    NoFactor,
    /// This many draws of a bootstrap had no certified result, and were left out.
    FailedDraws(usize),
    /// The bootstrap ended with this status, before its last draw.
    BootstrapStopped(Status),
    /// These variables are ordinal or heavily tied, and were taken as coarse views of normal ones.
    Coarse,
    /// These variables are ordinal or heavily tied, and their correlations do not allow for that.
    TiesIgnored,
    /// These variables have too many neighbours, for the number of samples, to test the pairs
    /// among them.
    TooManyNeighbours,
    /// The rows differ in how extreme their coarse values are, and the tests allowed for that.
    HiddenScale,
    /// A covariate was adjusted for.
    #[non_exhaustive]
    Adjusted {
        /// Its name.
        covariate: String,
        /// Its number of levels, if it is categorical.
        levels: Option<usize>,
    },
    /// The numeric covariate of this name has a few whole values, which may be codes.
    CodedCovariate(String),
    /// These variables were regressed on the covariates, or the past, by their logarithms.
    Logarithms,
    /// This many rows were left out, as they lack a covariate.
    CovariateGaps(usize),
    /// This many rows were left out, as each is alone in its level of a covariate.
    LoneRows(usize),
    /// These variables are ordinal or heavily tied, and the covariates or the earlier rows predict
    /// them too well for their edges to keep the rate.
    CoarseResiduals,
    /// The label of this name moves the means of these variables, and was not adjusted for.
    Confounder(String),
    /// The rows were taken as this many time series, one for each level of some covariates.
    #[non_exhaustive]
    Series {
        /// How many.
        count: usize,
        /// The covariates' names.
        by: Vec<String>,
    },
    /// The rows were to be taken as a time series, but show no dependence.
    IndependentRows,
    /// What the earlier rows predict was taken out of each variable.
    #[non_exhaustive]
    Whitened {
        /// How many of its own past values each was regressed on.
        own_lags: usize,
        /// The number of terms of its trend.
        trend_terms: usize,
        /// The length of its cycle, or 0 if it has none.
        cycle: usize,
        /// How many lagged effects of one variable on another were taken out too.
        cross_lags: usize,
    },
    /// The series have this mean length, which is too short for their dynamics to be fitted well.
    ShortSeries(f64),
    /// The correlations fade at high frequencies, so those were given less weight.
    Smoothed,
    /// The series seem to be measured with noise, and none was fitted.
    NoiseIgnored,
    /// Lagged edges were tested, though the series seem smoothed or noisy.
    NoisyLags,
    /// Lagged effects between the variables were not looked for, as those are too many, or are the
    /// counts of too few.
    OwnLagsOnly,
    /// A hidden factor, with this share of the variance, explains many of the edges.
    StrongFactor(f64),
    /// The variables are too few to tell this many hidden factors from edges.
    TooFewVariables(usize),
    /// The counts of these variables are mostly zero, so little can be learnt of their edges.
    RareCounts,
    /// This many permutations are too few for a single difference to reach the rate.
    FewPermutations(usize),
    /// These variables are nearly collinear, and had to be ranked within each group. The error of
    /// those ranks can pass for a difference between the groups.
    CollinearRanks,
    /// The groups were to be paired, but no person has rows in two of them.
    NoPairs,
    /// The likelihood has no certified maximum on the structure that the penalties chose, so the
    /// result is the penalised minimiser.
    NoRefit,
    /// A model with hidden factors was fitted. Its edges have no stated rate.
    UntestedEdges,
    /// Groups were fitted together. Their differences have no stated rate.
    UntestedDifferences,
    /// The covariance estimate cannot be inverted.
    Singular,
    /// The rows are so many that this share of all pairs are edges, however weak.
    NearlyComplete(f64),
    /// The rows count as only this many, since what was allowed for leaves a small bias.
    CountLimited(usize),
}

/// What the user can do about a [`Diagnostic`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Make a setting larger.
    Raise(Setting),
    /// Make a setting smaller.
    Lower(Setting),
    /// Supply a setting that was left out.
    Give(Setting),
    /// Turn to another option or model.
    Use(Setting),
    /// Leave out some variables: those of the diagnostic, if it has any.
    LeaveOut,
    /// Change the units of the diagnostic's variables.
    Rescale,
    /// Leave out all of the diagnostic's variables.
    LeaveOutAll,
}

/// A parameter, option or model that a [`Remedy`] refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setting(pub(super) &'static str);

impl Setting {
    pub(crate) const L1: Self = Self("l1");
    pub(crate) const LOW_RANK: Self = Self("low_rank");
    pub(crate) const NOISE_SD: Self = Self("noise_sd");
    pub(crate) const PENALIZE_DIAGONAL: Self = Self("penalize_diagonal");
    pub(crate) const TOL: Self = Self("tol");
    pub(crate) const MAX_ITER: Self = Self("max_iter");
    pub(crate) const TIME_LIMIT: Self = Self("time_limit");
    pub(crate) const MEMORY_LIMIT: Self = Self("memory_limit");
    pub(crate) const GRID_RATIO: Self = Self("grid_ratio");
    pub(crate) const FOLDS: Self = Self("folds");
    pub(crate) const SAMPLES: Self = Self("samples");

    pub(crate) const GRID: Self = Self("grid");
    pub(crate) const WEIGHTS: Self = Self("weights");
    pub(crate) const MIN_EIGENVALUE: Self = Self("min_eigenvalue");
    pub(crate) const AUTO_MIN_EIGENVALUE: Self = Self("auto_min_eigenvalue");
    pub(crate) const PRECISION_BY_CV: Self = Self("precision_by_cv");
    pub(crate) const FDR: Self = Self("fdr");
    pub(crate) const MIN_STRENGTH: Self = Self("min_strength");
    pub(crate) const STREAM_NO: Self = Self("no_stream");
    pub(crate) const ROBUST: Self = Self("robust");
    pub(crate) const POLYCHORIC: Self = Self("polychoric");
    pub(crate) const PEARSON: Self = Self("pearson");
    pub(crate) const AUTO_NOISE: Self = Self("auto_noise");
    pub(crate) const ADJUST: Self = Self("adjust");
    pub(crate) const CATEGORICAL: Self = Self("categorical");
    pub(crate) const TIME_SERIES: Self = Self("time_series");
    pub(crate) const AUTO_FACTORS: Self = Self("auto_factors");
    pub(crate) const PERMUTATIONS: Self = Self("permutations");
    pub(crate) const GRAPH_FACTORS: Self = Self("graph_factors");
    pub(crate) const COMPARE: Self = Self("compare");
    pub(crate) const GRAPH: Self = Self("graph");
    pub(crate) const NEAREST: Self = Self("nearest");

    /// Its name in this crate, such as `l1` or `max_iter`. `samples` is the count behind a
    /// covariance matrix, `nearest`, `graph` and `compare` are the models, `graph_factors` is
    /// a graph with hidden factors, and `precision_by_cv` is the cross-validated precision model.
    pub fn name(self) -> &'static str {
        self.0
    }
}

impl Diagnostic {
    pub(crate) fn new(cause: Cause, remedies: &[Remedy]) -> Self {
        Self {
            cause,
            variables: Vec::new(),
            remedies: remedies.to_vec(),
        }
    }

    pub(crate) fn about(self, variables: impl IntoIterator<Item = Variable>) -> Self {
        Self {
            variables: variables.into_iter().collect(),
            ..self
        }
    }

    /// Adds one more remedy, if there is one.
    pub(crate) fn or_else(mut self, remedy: Option<Remedy>) -> Self {
        self.remedies.extend(remedy);
        self
    }

    /// Says that some work ended with `status`. `cause` names the work.
    pub(crate) fn stopped(cause: fn(Status) -> Cause, status: Status) -> Self {
        let remedies: &[Remedy] = match status {
            Status::IterationLimit => &[Remedy::Raise(Setting::MAX_ITER)],
            Status::TimeLimit => &[Remedy::Raise(Setting::TIME_LIMIT)],
            Status::Stalled => &[Remedy::Raise(Setting::TOL)],
            Status::Converged | Status::Cancelled => &[],
        };
        Self::new(cause(status), remedies)
    }

    /// Says that `error` kept a search from going on to smaller penalties.
    pub(crate) fn cut_short(error: Error) -> Self {
        let remedies: &[Remedy] = if matches!(error, Error::TooLarge { .. }) {
            &[Remedy::Raise(Setting::MEMORY_LIMIT)]
        } else {
            &[]
        };
        Self {
            cause: Cause::SearchCutShort(error.clone()),
            remedies: remedies.to_vec(),
            ..error.into()
        }
    }

    /// Names the variables, from a list with one name for each column of the data.
    #[must_use]
    pub fn with_names(mut self, names: &[String]) -> Self {
        for variable in &mut self.variables {
            if let Some(name) = names.get(variable.index) {
                variable.name = Some(name.clone());
            }
        }
        self
    }

    /// How much it matters.
    pub fn severity(&self) -> Severity {
        match self.cause {
            Cause::Failed(_) => Severity::Error,
            Cause::EndOfGrid
            | Cause::NormalScores
            | Cause::Clipped
            | Cause::Coarse
            | Cause::HiddenScale
            | Cause::RowsWeighted(_)
            | Cause::NoiseUndetected(_)
            | Cause::Ordinal
            | Cause::GapsShrunk
            | Cause::Adjusted { .. }
            | Cause::LoneRows(_)
            | Cause::Series { .. }
            | Cause::IndependentRows
            | Cause::Whitened { .. }
            | Cause::Smoothed
            | Cause::CountLimited(_)
            | Cause::Logarithms
            | Cause::UntestedEdges
            | Cause::UntestedDifferences
            | Cause::NoFactor => Severity::Note,
            _ => Severity::Warning,
        }
    }

    /// What it is about.
    pub fn cause(&self) -> &Cause {
        &self.cause
    }

    /// The variables concerned, if it is about some and not others.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// What can be done, the likeliest first. Any one of them may do.
    pub fn remedies(&self) -> &[Remedy] {
        &self.remedies
    }
}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        let unnamed = |indices: &[usize]| {
            indices
                .iter()
                .map(|&index| Variable { index, name: None })
                .collect()
        };
        let variables = match error {
            Error::Group { ref cause, .. } => Self::from((**cause).clone()).variables,
            Error::NotSymmetric { row, column }
            | Error::Splitting(splitting::Error::InvalidEntry { row, column, .. }) => {
                unnamed(&[row, column])
            }
            Error::CoarseResiduals { ref columns } => unnamed(columns),
            Error::NoOverlap { first, second } => unnamed(&[first, second]),
            Error::NotFinite { column, .. }
            | Error::Variance { column, .. }
            | Error::NotCount { column, .. }
            | Error::NoResidual { column } => unnamed(&[column]),
            Error::NoMinimizer(
                NoMinimizer::Constant(ref variable) | NoMinimizer::NoVariance { ref variable, .. },
            ) => {
                vec![variable.clone()]
            }
            Error::NoMinimizer(
                NoMinimizer::NoVarianceAmong { ref variables }
                | NoMinimizer::Infeasible { ref variables, .. },
            ) => variables.clone(),
            _ => Vec::new(),
        };
        let remedies = remedies(&error);
        Self::new(Cause::Failed(error), remedies).about(variables)
    }
}

fn remedies(error: &Error) -> &'static [Remedy] {
    use Remedy::{Give, LeaveOut, Lower, Raise, Rescale, Use};
    match error {
        Error::InvalidParameter {
            name: "samples",
            expected,
            ..
        } if expected.contains("folds") => &[Give(Setting::L1), Lower(Setting::FOLDS)],
        Error::Group { cause, .. }
            if matches!(**cause, Error::NoMinimizer(NoMinimizer::Constant(_))) =>
        {
            &[LeaveOut, Use(Setting::PENALIZE_DIAGONAL)]
        }
        Error::Variance { variance, .. } if *variance >= 0.0 => &[Rescale],
        Error::NoOverlap { .. }
        | Error::NoResidual { .. }
        | Error::NoMinimizer(NoMinimizer::Constant(_)) => &[LeaveOut],
        Error::CoarseResiduals { .. } => &[Remedy::LeaveOutAll],
        Error::NeedsSampleCount(_) => &[Give(Setting::SAMPLES), Give(Setting::L1)],
        Error::NeedsSamples(_) => &[Give(Setting::L1)],
        Error::NoMinimizer(NoMinimizer::Singular) => &[Raise(Setting::L1), LeaveOut],
        Error::NoMinimizer(NoMinimizer::Indefinite { .. }) => &[
            Raise(Setting::L1),
            Use(Setting::PENALIZE_DIAGONAL),
            Use(Setting::NEAREST),
        ],
        Error::NoMinimizer(NoMinimizer::NoVariance { .. }) => &[
            Lower(Setting::NOISE_SD),
            Lower(Setting::LOW_RANK),
            Use(Setting::PENALIZE_DIAGONAL),
        ],
        Error::NoMinimizer(NoMinimizer::NoJointVariance) => {
            &[Lower(Setting::NOISE_SD), Raise(Setting::L1)]
        }
        Error::NoMinimizer(NoMinimizer::NoVarianceAmong { .. }) => &[
            Lower(Setting::NOISE_SD),
            Raise(Setting::WEIGHTS),
            Use(Setting::PENALIZE_DIAGONAL),
            Raise(Setting::L1),
        ],
        Error::NoMinimizer(NoMinimizer::Infeasible {
            are_fixed: false, ..
        }) => &[Lower(Setting::MIN_EIGENVALUE)],
        Error::NoMinimizer(NoMinimizer::Infeasible {
            min_eigenvalue: 0.0,
            ..
        }) => &[Lower(Setting::WEIGHTS)],
        Error::NoMinimizer(NoMinimizer::Infeasible { .. }) => {
            &[Lower(Setting::WEIGHTS), Lower(Setting::MIN_EIGENVALUE)]
        }
        Error::TooManyPermutations { .. } => {
            &[Lower(Setting::PERMUTATIONS), Raise(Setting::MEMORY_LIMIT)]
        }
        Error::TooLarge { .. } => &[Raise(Setting::L1), LeaveOut, Raise(Setting::MEMORY_LIMIT)],
        _ => &[],
    }
}
