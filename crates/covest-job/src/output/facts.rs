//! How the fit was made, and how well, in words. The readable summary and the report both give it
//! after the findings.

use covest::{Criterion, LearntNoise, Scalar, Transformations};
use covest_table::counted;

use super::results::Results;
use super::summary::{NoiseSd, status_name};
use crate::choices::{Correlation, Count, Input, Level, Missing, Solver, word};
use crate::messages::rounded;
use crate::settings::{
    GraphSettings, JointSettings, LatentSettings, ModelSettings, PenalizedSettings, Settings,
};

/// A label, and what is to be said under it.
pub(super) type Fact = (&'static str, String);

impl<T: Scalar> Results<'_, T> {
    pub(super) fn details(&self) -> Vec<Fact> {
        let mut facts = vec![("Model", self.model_fact())];
        facts.extend(match &self.request.model {
            ModelSettings::Graph(settings) => self.graph_facts(settings),
            ModelSettings::Precision(settings) => {
                self.penalized_facts(&settings.0, "by cross-validation")
            }
            ModelSettings::Covariance(settings) => {
                self.penalized_facts(&settings.0, "from the median eigenvalue")
            }
            ModelSettings::Latent(settings) => self.latent_facts(settings),
            ModelSettings::Joint(settings) => self.joint_facts(settings),
            ModelSettings::Compare(_) => self.comparison_facts(),
            ModelSettings::Nearest(_) => Vec::new(),
        });
        if self.is_refit {
            let fact =
                "maximum likelihood on the structure that the penalties chose, with no shrinkage";
            facts.push(("Refit", fact.to_owned()));
        }
        if let Some(stability) = self.stabilities.first() {
            facts.push(("Bootstrap", counted(stability.draws(), "draw")));
        }
        facts.push(("Certificate", self.certificate_fact()));
        let objective = rounded(self.estimate.objective(), 9);
        let iterations = counted(self.estimate.iterations(), "iteration");
        facts.push(("Objective", format!("{objective}, after {iterations}")));
        facts
    }

    fn graph_facts(&self, settings: &GraphSettings) -> Vec<Fact> {
        let mut facts = Vec::new();
        let Some(graph) = &self.graph else {
            return facts;
        };
        if self.request.correlation() == Correlation::Auto
            && self.request.data.input == Input::Samples
        {
            facts.push(("Correlation", correlation_fact(graph.transformations())));
        }
        if let Some(factors) = settings.factors {
            let source = match factors {
                Count::Auto => "chosen from the data",
                Count::Value(_) => "as given",
            };
            facts.push(("Factors", format!("{}, {source}", self.estimate.rank())));
        }
        if settings.noise_sd.is_some() {
            let fact = match graph.noise() {
                Some(noise) => self.learnt_noise_fact(noise, settings.equal_noise),
                None => format!("sd {}, as given", self.noise_level()),
            };
            facts.push(("Noise", fact));
        }
        facts
    }

    /// `auto_noise` says how the model finds a noise level that was left to the data.
    fn penalized_facts(&self, settings: &PenalizedSettings, auto_noise: &str) -> Vec<Fact> {
        let mut facts = vec![(
            "Penalty",
            self.penalty_fact(settings.l1, &settings.grid.grid),
        )];
        if let Some(low_rank) = settings.low_rank {
            facts.push(("Low rank", self.low_rank_fact(low_rank)));
        }
        if let Some(level) = settings.min_eigenvalue {
            let source = match level {
                Level::Auto => "by held-out likelihood",
                Level::Value(_) | Level::Each => "as given",
            };
            let floor = rounded(self.estimate.min_eigenvalue(), 4);
            facts.push(("Eigenvalues", format!("at least {floor}, {source}")));
        }
        if let Some(noise_sd) = settings.noise_sd {
            let mut fact = format!("sd {}", self.noise_level());
            if let Some(share) = self.chosen_point().and_then(|chosen| chosen.noise_share)
                && self.request.conventions().standardize
            {
                fact += &format!(" ({:.0}% of each variance)", 100.0 * share);
            }
            let source = if noise_sd == Level::Auto {
                auto_noise
            } else {
                "as given"
            };
            facts.push(("Noise", format!("{fact}, {source}")));
        }
        facts
    }

    fn latent_facts(&self, settings: &LatentSettings) -> Vec<Fact> {
        let low_rank = self.low_rank_fact(settings.low_rank);
        let factors = counted(self.estimate.rank(), "hidden factor");
        vec![
            (
                "Penalty",
                self.penalty_fact(settings.l1, &settings.grid.grid),
            ),
            ("Low rank", format!("{low_rank}: {factors}")),
        ]
    }

    fn joint_facts(&self, settings: &JointSettings) -> Vec<Fact> {
        let Some(groups) = &self.groups else {
            return Vec::new();
        };
        let source = if settings.share.is_some() {
            "as given"
        } else {
            "by EBIC"
        };
        vec![
            ("Penalty", self.penalty_fact(settings.l1, &[])),
            ("Share", format!("{}, {source}", rounded(groups.share, 4))),
        ]
    }

    fn comparison_facts(&self) -> Vec<Fact> {
        match &self.comparison {
            Some(comparison) if self.request.correlation() == Correlation::Auto => {
                vec![(
                    "Correlation",
                    correlation_fact(comparison.transformations()),
                )]
            }
            _ => Vec::new(),
        }
    }

    /// The method, and then the conventions that it was run with.
    fn model_fact(&self) -> String {
        let mut title = self.request.profile().title.to_owned();
        let mut terms = Vec::new();
        match &self.request.model {
            ModelSettings::Precision(_) if self.is_noisy() => title.insert_str(0, "noisy "),
            ModelSettings::Joint(settings) => {
                terms.push(format!("{} coupling", word(settings.coupling)))
            }
            ModelSettings::Graph(settings) => {
                terms.extend(
                    settings
                        .counts
                        .then(|| "log abundances of counts".to_owned()),
                );
                terms.extend(settings.lags().map(|_| "time series".to_owned()));
            }
            ModelSettings::Compare(settings) => {
                terms.extend(settings.lags().map(|_| "time series".to_owned()));
            }
            ModelSettings::Precision(_)
            | ModelSettings::Covariance(_)
            | ModelSettings::Latent(_)
            | ModelSettings::Nearest(_) => {}
        }
        if let Some(penalty) = self.request.penalty() {
            terms.push(format!("{} penalty", word(penalty)));
        }
        terms.extend(self.conventions().into_iter().map(str::to_owned));
        format!("{title}; {}", terms.join(", "))
    }

    fn conventions(&self) -> Vec<&'static str> {
        let request = &self.request;
        let conventions = request.conventions();
        let mut words = vec![if conventions.standardize {
            "standardised"
        } else {
            "in the data's units"
        }];
        if request.data.input == Input::Samples {
            words.push(if request.data.assume_centered {
                "mean taken as 0"
            } else {
                "centred"
            });
        }
        if request.profile().has_penalty {
            words.push(if conventions.penalize_diagonal {
                "diagonal penalised"
            } else {
                "diagonal unpenalised"
            });
        }
        if self.is_weighted {
            words.push("weighted");
        }
        match request.correlation() {
            Correlation::Auto | Correlation::Pearson => {}
            Correlation::Spearman => words.push("by Spearman's ρ"),
            Correlation::Kendall => words.push("by Kendall's τ"),
            Correlation::Polychoric => words.push("polychoric"),
        }
        if request.data.missing == Some(Missing::Em) {
            words.push("gaps by EM");
        }
        if request.run.solver == Solver::Paper {
            words.push("the paper's solver");
        }
        words
    }

    /// `l1` and `grid` are the penalties that the user gave.
    fn penalty_fact(&self, l1: Option<f64>, grid: &[f64]) -> String {
        let reason = match self.chosen_penalty() {
            Some(chosen) if l1.is_none() => {
                let tried = self
                    .penalty_path()
                    .iter()
                    .filter(|point| point.criterion == chosen.criterion)
                    .count();
                match chosen.criterion {
                    Criterion::Ebic => format!("the least EBIC of {tried} tried"),
                    Criterion::Stars => {
                        format!("the smallest with stable edges (StARS) of {tried} tried")
                    }
                    _ => format!("the least cross-validated loss of {tried} tried"),
                }
            }
            None if l1.is_none() && grid.is_empty() => {
                "as no penalty would change the graph".to_owned()
            }
            _ => "as given".to_owned(),
        };
        format!("l1 = {}, {reason}", rounded(self.estimate.l1(), 4))
    }

    fn low_rank_fact(&self, low_rank: Level) -> String {
        let source = match (low_rank, self.path.first()) {
            (Level::Auto, Some(point)) if point.criterion == Criterion::Ebic => "by EBIC",
            (Level::Auto, Some(_)) => "by cross-validation",
            _ => "as given",
        };
        format!("{}, {source}", rounded(self.estimate.low_rank(), 4))
    }

    /// The noise's standard deviation, or its range over the variables.
    pub(super) fn noise_level(&self) -> String {
        match NoiseSd::of(self.estimate.noise_sd()) {
            NoiseSd::Equal(sd) => rounded(sd, 4),
            NoiseSd::Each(each) => {
                let smallest = each.iter().copied().fold(f64::INFINITY, f64::min);
                let largest = each.iter().copied().fold(0.0, f64::max);
                format!("{} to {}", rounded(smallest, 3), rounded(largest, 3))
            }
        }
    }

    fn learnt_noise_fact(&self, noise: LearntNoise, is_equal: bool) -> String {
        let Some(standard_error) = noise.standard_error else {
            return "none, as the data cannot identify it".to_owned();
        };
        if !noise.is_detected {
            return "none, as it cannot be told from 0".to_owned();
        }
        let level = self.noise_level();
        let share = 100.0 * noise.share;
        let error = 100.0 * standard_error;
        let whose = if is_equal { "the smallest" } else { "each" };
        format!("sd {level}, learnt: {share:.1}% ± {error:.1}% of {whose} variance")
    }

    fn certificate_fact(&self) -> String {
        let estimate = self.estimate;
        let profile = self.request.profile();
        let residual = format!("{} {:.1e}", profile.residual, estimate.optimality());
        let tol = self.request.run.tol();
        let mut fact = if estimate.converged() {
            format!("converged: {residual} ≤ {tol:e}")
        } else {
            format!(
                "NOT converged ({}): {residual} > {tol:e}",
                status_name(estimate.status())
            )
        };
        let may_be_nonconvex =
            profile.is_inverse && (self.is_noisy() || self.request.penalty().is_some());
        if let Some(gap) = estimate.duality_gap() {
            fact += &format!(", duality gap {gap:.1e}");
            if self.is_refit && estimate.rank() > 0 {
                fact += " with the loadings held (a critical point)";
            }
        } else if may_be_nonconvex && estimate.converged() {
            fact += " (a critical point)";
        }
        fact
    }

    pub(super) fn is_noisy(&self) -> bool {
        self.estimate.noise_sd().iter().any(|&sd| sd > 0.0)
    }
}

/// What the automatic correlation did to the samples.
fn correlation_fact(transformations: &Transformations) -> String {
    let Transformations {
        normal_scores,
        clipped,
        ordinal,
        logarithms,
        tail_freedom,
        ..
    } = transformations;
    let mut steps = Vec::new();
    if !ordinal.is_empty() {
        steps.push(format!(
            "polychoric for {}",
            counted(ordinal.len(), "column")
        ));
    }
    if !logarithms.is_empty() {
        steps.push(format!(
            "logarithms of {}",
            counted(logarithms.len(), "column")
        ));
    }
    if !normal_scores.is_empty() {
        steps.push(format!(
            "normal scores for {}",
            counted(normal_scores.len(), "column")
        ));
    }
    if !clipped.is_empty() {
        steps.push(format!(
            "outliers clipped in {}",
            counted(clipped.len(), "column")
        ));
    }
    if tail_freedom.is_some() {
        steps.push("rows weighted for heavy tails".to_owned());
    }
    if steps.is_empty() {
        "Pearson's, as the samples look Gaussian".to_owned()
    } else {
        steps.join("; ")
    }
}
