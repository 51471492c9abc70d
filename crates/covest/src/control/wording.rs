//! The words of every error and diagnostic. A front end supplies only its own names for the
//! settings.

use std::fmt;

use super::diagnostic::{Cause, Diagnostic, Remedy, Setting};
use super::error::{Error, NoMinimizer, Variable};
use super::status::Status;

/// A longer list of variables ends in a count.
const MAX_NAMED: usize = 8;
const NO_MINIMIZER: &str = "there is no minimiser: ";

impl Diagnostic {
    /// The cause and its remedies, in one sentence. `spell` gives the caller's name for a setting,
    /// such as `--l1` or `alpha`; a remedy whose setting the caller does not offer is left out.
    pub fn message(&self, spell: &dyn Fn(Setting) -> Option<String>) -> String {
        let writer = Writer {
            variables: self.variables(),
            spell,
        };
        let cause = writer.cause(self.cause());
        let remedies: Vec<String> = self
            .remedies()
            .iter()
            .filter_map(|&remedy| writer.remedy(remedy))
            .collect();
        match &remedies[..] {
            [] => cause,
            [only] => format!("{cause}; {only}"),
            [others @ .., last] => format!("{cause}; {}, or {last}", others.join(", ")),
        }
    }
}

/// Writes the message of one diagnostic.
struct Writer<'a> {
    variables: &'a [Variable],
    spell: &'a dyn Fn(Setting) -> Option<String>,
}

impl Writer<'_> {
    fn cause(&self, cause: &Cause) -> String {
        let columns = self.columns();
        match cause {
            Cause::Failed(error) => self.error(error),
            Cause::Stopped(status) => {
                format!(
                    "stopped early, so the result is a valid matrix, but not certified: {}",
                    reason(*status)
                )
            }
            Cause::SearchStopped(status) => {
                format!(
                    "stopped early, so the search is unfinished: {}",
                    reason(*status)
                )
            }
            Cause::Repaired(smallest) => {
                format!(
                    "the correlations formed an indefinite matrix (smallest eigenvalue \
                         {smallest:.2e}), which was replaced by the nearest valid one"
                )
            }
            Cause::NormalScores => {
                format!(
                    "{columns} {} not normally distributed, so ranks (as normal scores) were used \
                     instead",
                    self.is_or_are()
                )
            }
            Cause::Coarse => {
                format!(
                    "{columns} {} ordinal or heavily tied, so polychoric correlations were used",
                    self.is_or_are()
                )
            }
            Cause::HiddenScale => {
                "some rows give rare answers more often than others do, as under heavy tails or \
                 an extreme response style, and the tests allowed for that"
                    .into()
            }
            Cause::TiesIgnored => {
                format!(
                    "{columns} {} ordinal or heavily tied, which these correlations do not allow \
                     for, so there can be more false edges than the rate",
                    self.is_or_are()
                )
            }
            Cause::TooManyNeighbours => {
                format!(
                    "{columns} have too many neighbours for so few samples, so some pairs among \
                     them could not be tested, and have no edge"
                )
            }
            Cause::Clipped => format!("outliers were clipped in {columns}"),
            Cause::RowsWeighted(freedom) => {
                format!(
                    "the samples have heavy tails (as a t distribution with {freedom:.1} \
                         degrees of freedom), so outlying rows were given less weight"
                )
            }
            Cause::NotGaussian => {
                "the samples are not Gaussian, so Pearson's correlations can give more false \
                 edges than the rate"
                    .into()
            }
            Cause::Ordinal => {
                "every column is ordinal, and Pearson's correlations understate the links between \
                 such answers"
                    .into()
            }
            Cause::GapsShrunk => {
                "the samples are too few or too collinear for EM to find a maximum of the \
                 likelihood, so the missing values were imputed with shrunk correlations"
                    .into()
            }
            Cause::GapsStopped(status) => {
                format!(
                    "the imputation of the missing values (EM) stopped early: {}",
                    reason(*status)
                )
            }
            Cause::PairsStopped(status) => {
                format!(
                    "not every correlation was computed, and the rest were taken as 0: {}",
                    reason(*status)
                )
            }
            Cause::NoFactor => "no hidden factor was found, so this is the graphical lasso".into(),
            Cause::FailedDraws(count) => {
                format!(
                    "{count} of the bootstrap's draws had no certified result, and were left out"
                )
            }
            Cause::BootstrapStopped(status) => {
                format!(
                    "the bootstrap stopped before its last draw: {}",
                    reason(*status)
                )
            }
            Cause::DependentRows(correlation) => {
                format!(
                    "consecutive rows are correlated (about {correlation:.2}), as in a time \
                         series or a table sorted by group, so more edges may be false than the \
                         rate; take differences, or one group at a time"
                )
            }
            Cause::NoMaximum => {
                format!(
                    "the likelihood has no maximum, as {columns} are (nearly) copies or \
                         combinations of each other in these samples, so their correlations were \
                         shrunk slightly"
                )
            }
            Cause::ExplainedByNoise => {
                format!(
                    "the noise could account for all the residual variance of {columns}, so a \
                         penalty worth about one sample keeps the precision finite there, and the \
                         partial correlations are uncertain"
                )
            }
            Cause::NoiseUndetected(most) => format!(
                "the noise cannot be told from 0 (it is likely below {:.1}% of the variance), so \
                 none was fitted",
                100.0 * most
            ),
            Cause::NoiseUnidentified => {
                "the data cannot identify the noise (that needs chains of strong edges), so none \
                 was fitted"
                    .into()
            }
            Cause::RepairStopped(status) => format!(
                "the repair of the correlations stopped early, at valid correlations that are not \
                 the nearest: {}",
                reason(*status)
            ),
            Cause::Indefinite(smallest) => {
                format!(
                    "the matrix is indefinite (on the correlation scale, its smallest \
                         eigenvalue is {smallest:.2e}), so no samples could give it, and its \
                         likelihood favours too many edges"
                )
            }
            Cause::Redundant => {
                format!(
                    "{columns} are copies or combinations of each other, so their edges show \
                         only that"
                )
            }
            Cause::SearchCutShort(error) => format!(
                "the search was cut short, and a smaller penalty may be better: {}",
                self.error(error)
            ),
            Cause::EndOfGrid => {
                "the chosen penalty is at the end of the grid; going further would change little"
                    .into()
            }
            Cause::EmptyGraph => "the graph is empty".into(),
            Cause::LargestPenalty => {
                "the chosen penalty lies on the grid's edge, and a better one may lie above".into()
            }
            Cause::SmallestPenalty => {
                "the chosen penalty lies on the grid's edge, and a better one may lie below".into()
            }
            Cause::UncertifiedScores(count) => {
                format!("{count} of the scores on the path come from fits that did not converge")
            }
        }
    }

    fn error(&self, error: &Error) -> String {
        let columns = self.columns();
        let gibibytes = |bytes: &u64| *bytes as f64 / f64::from(1 << 30);
        match error {
            Error::InvalidParameter {
                name: name @ ("samples" | "variables" | "groups"),
                value,
                expected,
            } => {
                format!("the number of {name} must be {expected}, but is {value}")
            }
            Error::InvalidParameter {
                name,
                value,
                expected,
            } => {
                format!("{} must be {expected}, but is {value:?}", self.name(name))
            }
            Error::Size {
                what,
                expected,
                found,
            } => format!("{what}: expected {expected}, found {found}"),
            Error::Empty { rows, columns } => {
                format!("the data are empty: {rows} rows and {columns} columns")
            }
            Error::NotFinite { row, .. } => {
                format!("the entry at row {row}, {columns} is NaN or infinite")
            }
            Error::NotSymmetric { .. } => {
                format!(
                    "the matrix is not symmetric (or Hermitian): {} differs from its mirror image",
                    self.entry()
                )
            }
            Error::Variance { variance, .. } => {
                format!(
                    "{columns} has the variance {variance:e}, which must be 0, or from 1e-140 \
                         to 1e140"
                )
            }
            Error::NoOverlap { .. } => {
                format!("{columns} are observed together in fewer than 3 samples")
            }
            Error::NeedsSampleCount(what) => {
                format!("{what} needs the number of samples behind the covariance matrix")
            }
            Error::NeedsSamples(what) => {
                format!("{what} needs the samples themselves, not a covariance matrix")
            }
            Error::Unsupported(what) => (*what).into(),
            Error::NoMinimizer(cause) => format!("{NO_MINIMIZER}{}", self.no_minimizer(cause)),
            Error::TooLarge {
                variables,
                bytes,
                limit,
            } => format!(
                "at least {variables} variables must be solved together, which needs {:.3} GiB or \
                 more, and the memory limit is {:.3} GiB",
                gibibytes(bytes),
                gibibytes(limit)
            ),
            Error::TooLargeForDense { variables, bytes } => format!(
                "a dense matrix of {variables} variables needs {:.1} GiB; use the edges and the \
                 diagonal",
                gibibytes(bytes)
            ),
            Error::SingularEstimate => {
                "the estimated covariance is singular, so it has no inverse and no likelihood"
                    .into()
            }
            Error::Splitting(splitting::Error::InvalidEntry { name, expected, .. }) => {
                format!("{} at {} must be {expected}", self.name(name), self.entry())
            }
            Error::Splitting(error) => error.to_string(),
            Error::Group { name, cause } => format!("in group {name:?}, {}", self.error(cause)),
        }
    }

    fn no_minimizer(&self, cause: &NoMinimizer) -> String {
        let columns = self.columns();
        match cause {
            NoMinimizer::Constant(_) => format!("{columns} is constant"),
            NoMinimizer::Singular if !self.variables.is_empty() => {
                format!(
                    "{columns} are copies or combinations of each other, and the penalty is \
                         too small for that"
                )
            }
            NoMinimizer::Singular => {
                "the covariance matrix is singular (too few samples, or a variable that is a \
                 combination of others), and the penalty is zero or too small to make up for it"
                    .into()
            }
            NoMinimizer::Indefinite {
                smallest_eigenvalue,
            } => format!(
                "the matrix is indefinite (on the correlation scale, its smallest \
                          eigenvalue is {smallest_eigenvalue:.3e}) and the penalty is too small \
                          to make up for it"
            ),
            NoMinimizer::NoVariance { sd, noise_sd, .. } => {
                format!(
                    "the noise (standard deviation {noise_sd:.4e}) leaves {columns} (standard \
                         deviation {sd:.4e}) no variance"
                )
            }
            NoMinimizer::NoJointVariance => {
                "the noise leaves a combination of the variables no variance".into()
            }
            NoMinimizer::NoVarianceAmong { .. } => {
                format!(
                    "the noise leaves a combination of {columns} no variance, and no penalty \
                         keeps its precision finite"
                )
            }
            NoMinimizer::Infeasible {
                are_fixed: false,
                min_eigenvalue,
                ..
            } => format!(
                "the eigenvalues cannot all reach {min_eigenvalue}, as the variance of \
                          {columns} is lower"
            ),
            NoMinimizer::Infeasible { min_eigenvalue, .. } => {
                format!(
                    "the constraints cannot be met: no matrix with eigenvalues of at least \
                         {min_eigenvalue} has the entries that are fixed among {columns}"
                )
            }
            NoMinimizer::Unbounded => {
                "the precision matrix grows without bound; use a penalty that limits it".into()
            }
        }
    }

    fn remedy(&self, remedy: Remedy) -> Option<String> {
        Some(match remedy {
            Remedy::Raise(setting) => format!("raise {}", (self.spell)(setting)?),
            Remedy::Lower(setting) => format!("lower {}", (self.spell)(setting)?),
            Remedy::Give(setting) => format!("give {}", (self.spell)(setting)?),
            Remedy::Use(setting) => format!("use {}", (self.spell)(setting)?),
            Remedy::LeaveOut => match self.variables.len() {
                0 => "leave out some variables".into(),
                1 => "leave it out".into(),
                _ => "leave one of them out".into(),
            },
            Remedy::Rescale => "rescale it".into(),
        })
    }

    /// The caller's name for a parameter, or else the library's.
    fn name(&self, parameter: &'static str) -> String {
        (self.spell)(Setting(parameter)).unwrap_or_else(|| parameter.into())
    }

    /// `column "a"`, or `columns "a", "b" and "c"`.
    fn columns(&self) -> String {
        let mut labels: Vec<String> = self.variables.iter().take(MAX_NAMED).map(label).collect();
        if self.variables.len() > MAX_NAMED {
            labels.push(format!("{} more", self.variables.len() - MAX_NAMED));
        }
        match &labels[..] {
            [] => "some columns".into(),
            [only] => format!("column {only}"),
            [others @ .., last] => format!("columns {} and {last}", others.join(", ")),
        }
    }

    /// The verb that agrees with [`columns`](Self::columns).
    fn is_or_are(&self) -> &'static str {
        if self.variables.len() == 1 {
            "is"
        } else {
            "are"
        }
    }

    fn entry(&self) -> String {
        match self.variables {
            [row, column] => format!("row {}, column {}", label(row), label(column)),
            _ => "an entry".into(),
        }
    }
}

fn label(variable: &Variable) -> String {
    variable
        .name
        .as_ref()
        .map_or_else(|| variable.index.to_string(), |name| format!("{name:?}"))
}

fn reason(status: Status) -> &'static str {
    match status {
        Status::IterationLimit => "the iterations ran out",
        Status::TimeLimit => "the time ran out",
        Status::Cancelled => "it was cancelled",
        Status::Stalled | Status::Converged => {
            "rounding or ill-conditioning allows no further progress"
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message(&|setting| Some(format!("`{}`", setting.name()))))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        Diagnostic::from(self.clone()).fmt(formatter)
    }
}

impl fmt::Display for NoMinimizer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(
            Error::from(self.clone())
                .to_string()
                .trim_start_matches(NO_MINIMIZER),
        )
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "column {}", label(self))
    }
}

impl std::error::Error for Error {}

impl std::error::Error for NoMinimizer {}
