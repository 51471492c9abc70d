//! What was read, what was solved and how well, in words. The readable summary and the report both open with it.

use covest::{Criterion, ModelKind, Scalar};
use covest_table::{counted, shortened};

use super::results::Results;
use super::summary::{NoiseSd, status_name};
use crate::choices::{Correlation, Input, Level, Missing, Solver, word};
use crate::messages::rounded;
use crate::outcome::{Groups, Search};

impl<T: Scalar> Results<'_, T> {
    pub(super) fn facts(&self) -> Vec<(&'static str, String)> {
        let n = self.names.len();
        let pairs = n * (n - 1) / 2;
        let rate = self
            .search
            .as_ref()
            .map_or_else(String::new, |_| format!(", at a false discovery rate of {}", self.request.fdr));
        let rate = if self.whole().is_some() { ", in any group".to_owned() } else { rate };
        let facts = [
            ("Data", Some(self.data_fact())),
            ("Model", Some(self.model_fact())),
            ("Groups", self.groups.as_ref().map(|groups| self.groups_fact(groups))),
            ("Penalty", self.has_penalty().then(|| self.penalty_fact())),
            (
                "Share",
                self.groups.as_ref().map(|grouped| {
                    format!(
                        "{}, {}",
                        rounded(grouped.share, 4),
                        if self.request.share.is_some() { "as given" } else { "by EBIC" }
                    )
                }),
            ),
            ("Correlation", self.search.as_ref().and_then(|search| self.correlation_fact(search))),
            ("Low rank", self.request.low_rank.map(|_| self.low_rank_fact())),
            ("Noise", self.request.noise_sd.map(|given| self.noise_fact(given))),
            ("Graph", Some(format!("{} of {pairs} possible{rate}", counted(self.edges.len(), "edge")))),
            ("Bootstrap", self.stability.as_ref().map(|stability| counted(stability.draws(), "draw"))),
            ("Certificate", Some(self.certificate_fact())),
            (
                "Objective",
                Some(format!(
                    "{}, after {}",
                    rounded(self.estimate.objective(), 9),
                    counted(self.estimate.iterations(), "iteration")
                )),
            ),
        ];
        facts.into_iter().filter_map(|(label, fact)| Some((label, fact?))).collect()
    }

    fn correlation_fact(
        &self,
        Search { normal_scores, clipped, tail_freedom, .. }: &Search,
    ) -> Option<String> {
        let steps = [
            (!normal_scores.is_empty())
                .then(|| format!("normal scores for {}", counted(normal_scores.len(), "column"))),
            (!clipped.is_empty())
                .then(|| format!("stray values pulled in for {}", counted(clipped.len(), "column"))),
            tail_freedom.map(|_| "rows weighted for heavy tails".to_owned()),
        ];
        let steps = steps.into_iter().flatten().collect::<Vec<_>>().join("; ");
        let fact =
            if steps.is_empty() { "Pearson's, as the samples look Gaussian".to_owned() } else { steps };
        (self.request.correlation() == Correlation::Auto && self.request.input == Input::Samples)
            .then_some(fact)
    }

    fn data_fact(&self) -> String {
        let variables = counted(self.names.len(), if T::IS_REAL { "variable" } else { "complex variable" });
        let size = match (self.request.input, self.sample_count()) {
            (Input::Samples, Some(samples)) => format!("{} of {variables}", counted(samples, "sample")),
            (_, Some(samples)) => format!("a matrix of {variables}, from {}", counted(samples, "sample")),
            (_, None) => format!("a matrix of {variables}"),
        };
        format!("{}: {size}", self.request.source)
    }

    fn model_fact(&self) -> String {
        let request = &self.request;
        let name = match request.model {
            ModelKind::Graph => "edges by tests, then maximum likelihood",
            ModelKind::Precision if self.is_noisy() => "noisy graphical lasso",
            ModelKind::Precision => "graphical lasso",
            ModelKind::Covariance => "sparse covariance",
            ModelKind::Latent => "graph with hidden factors",
            ModelKind::Joint => "joint graphical lasso",
            _ => "nearest valid matrix",
        };
        let penalty = request.penalty.map(|penalty| format!("{} penalty", word(penalty)));
        let coupling = self.groups.as_ref().map(|_| format!("{} coupling", word(request.coupling)));
        let conventions = [
            penalty.as_deref(),
            coupling.as_deref(),
            Some(if request.standardize { "standardised" } else { "in the data's units" }),
            (request.input == Input::Samples).then_some(if request.assume_centered {
                "mean taken as 0"
            } else {
                "centred"
            }),
            self.has_penalty().then_some(if request.penalize_diagonal {
                "diagonal penalised"
            } else {
                "diagonal unpenalised"
            }),
            self.is_weighted.then_some("weighted"),
            (request.correlation() == Correlation::Spearman).then_some("by Spearman's ρ"),
            (request.correlation() == Correlation::Kendall).then_some("by Kendall's τ"),
            (request.correlation() == Correlation::Polychoric).then_some("polychoric"),
            (request.missing == Some(Missing::Em)).then_some("gaps by EM"),
            (request.solver == Solver::Paper).then_some("the paper's solver"),
        ];
        format!("{name}; {}", conventions.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }

    fn has_penalty(&self) -> bool {
        !matches!(self.request.model, ModelKind::Graph | ModelKind::Nearest)
    }

    fn low_rank_fact(&self) -> String {
        let (estimate, is_latent) = (self.estimate, self.request.model == ModelKind::Latent);
        let source = match self.points.first().filter(|_| self.request.chooses_low_rank()) {
            None => "as given",
            Some(point) if point.criterion == Criterion::Ebic => "by EBIC",
            Some(_) => "by cross-validation",
        };
        let factors = if is_latent {
            format!(": {}", counted(estimate.rank(), "hidden factor"))
        } else {
            String::new()
        };
        format!("{}, {source}{factors}", rounded(estimate.low_rank(), 4))
    }

    fn penalty_fact(&self) -> String {
        let reason = match self.chosen_point().filter(|_| self.request.l1.is_none()) {
            None if self.request.l1.is_some() || !self.request.grid.is_empty() => "as given".to_owned(),
            None => "as no penalty would change the graph".to_owned(),
            Some(chosen) => {
                let tried = self.points.iter().filter(|point| point.criterion == chosen.criterion).count();
                match chosen.criterion {
                    Criterion::Ebic => format!("the least EBIC of {tried} tried"),
                    Criterion::Stars => format!("the smallest with stable edges (StARS) of {tried} tried"),
                    _ => format!("the least cross-validated loss of {tried} tried"),
                }
            }
        };
        format!("l1 = {}, {reason}", rounded(self.estimate.l1(), 4))
    }

    fn noise_fact(&self, given: Level) -> String {
        let level = match NoiseSd::of(self.estimate.noise_sd()) {
            NoiseSd::Equal(sd) => rounded(sd, 4),
            NoiseSd::Each(each) => {
                let extreme =
                    |pick: fn(f64, f64) -> f64| rounded(each.iter().copied().reduce(pick).unwrap_or(0.0), 3);
                format!("{} to {}", extreme(f64::min), extreme(f64::max))
            }
        };
        if let Some(noise) = self.search.as_ref().and_then(|search| search.noise) {
            let whose = if self.request.equal_noise { "the smallest" } else { "each" };
            return match noise.standard_error {
                Some(error) if noise.is_detected => {
                    format!(
                        "sd {level}, learnt: {:.1}% ± {:.1}% of {whose} variance",
                        100.0 * noise.share,
                        100.0 * error
                    )
                }
                Some(_) => "none, as it cannot be told from 0".to_owned(),
                None => "none, as the data cannot identify it".to_owned(),
            };
        }
        let share =
            self.chosen_point().and_then(|chosen| chosen.noise_share).filter(|_| self.request.standardize);
        let share =
            share.map_or_else(String::new, |share| format!(" ({:.0}% of each variance)", 100.0 * share));
        let source = match (given, self.request.model) {
            (Level::Auto, ModelKind::Precision) => "by cross-validation",
            (Level::Auto, _) => "from the median eigenvalue",
            _ => "as given",
        };
        format!("sd {level}{share}, {source}")
    }

    fn certificate_fact(&self) -> String {
        let (estimate, is_precision) = (self.estimate, self.request.is_inverse());
        let verdict = if estimate.converged() {
            "converged".to_owned()
        } else {
            format!("NOT converged ({})", status_name(estimate.status()))
        };
        let measure = match self.request.model {
            ModelKind::Graph => "gradient on the graph",
            ModelKind::Precision | ModelKind::Joint => "KKT residual",
            _ => "largest residual",
        };
        let relation = if estimate.converged() { '≤' } else { '>' };
        let more = match estimate.duality_gap() {
            Some(gap) => format!(", duality gap {gap:.1e}"),
            None if is_precision
                && (self.is_noisy() || self.request.penalty.is_some())
                && estimate.converged() =>
            {
                " (a critical point)".to_owned()
            }
            _ => String::new(),
        };
        format!(
            "{verdict}: {measure} {:.1e} {relation} {:e}{more}",
            estimate.optimality(),
            self.request.tol()
        )
    }

    fn is_noisy(&self) -> bool {
        self.estimate.noise_sd().iter().any(|&sd| sd > 0.0)
    }

    fn groups_fact(&self, grouped: &Groups) -> String {
        let shown = |at: usize| {
            format!(
                "{}: {} ({})",
                at + 1,
                shortened(&grouped.names[at], 30),
                counted(self.samples[at].unwrap_or(0), "sample")
            )
        };
        match self.own {
            Some(own) => format!("{}, of {}", shown(own), grouped.names.len()),
            None => {
                let more = if grouped.names.len() > 6 {
                    format!(", … {}", shown(grouped.names.len() - 1))
                } else {
                    String::new()
                };
                (0..grouped.names.len()).take(6).map(shown).collect::<Vec<_>>().join(", ") + &more
            }
        }
    }
}
