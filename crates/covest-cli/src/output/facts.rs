//! What was read, what was solved and how well, in words. The readable summary and the report both open with it.

use std::path::Path;

use covest::{Criterion, Graph, ModelKind, Scalar};
use covest_table::{counted, describe, shortened};

use super::results::{Grouped, Results};
use super::summary::{NoiseSd, Search, status_name};
use crate::choices::{Correlation, Input, Missing, Noise, Solver, word};
use crate::messages::rounded;

impl<T: Scalar> Results<'_, T> {
    pub(super) fn facts(&self) -> Vec<(&'static str, String)> {
        let n = self.names.len();
        let pairs = n * (n - 1) / 2;
        let rate = self.found.graph.map_or_else(String::new, |_| {
            format!(", at a false discovery rate of {}", self.request.tests.fdr)
        });
        let rate = if self.found.whole().is_some() { ", in any group".to_owned() } else { rate };
        let facts = [
            ("Data", Some(self.data_fact())),
            ("Model", Some(self.model_fact())),
            ("Groups", self.found.grouped.map(groups_fact)),
            ("Penalty", self.has_penalty().then(|| self.penalty_fact())),
            (
                "Share",
                self.found.grouped.map(|grouped| {
                    format!(
                        "{}, {}",
                        rounded(grouped.joint.share(), 4),
                        if self.request.grouping.share.is_some() { "as given" } else { "by EBIC" }
                    )
                }),
            ),
            ("Correlation", self.found.graph.and_then(|graph| self.correlation_fact(graph))),
            ("Low rank", self.request.model.low_rank.map(|_| self.low_rank_fact())),
            ("Noise", self.request.model.noise_sd.as_ref().map(|given| self.noise_fact(given))),
            ("Graph", Some(format!("{} of {pairs} possible{rate}", counted(self.edges.len(), "edge")))),
            ("Bootstrap", self.found.stability.map(|stability| counted(stability.draws(), "draw"))),
            ("Certificate", Some(self.certificate_fact())),
            (
                "Objective",
                Some(format!(
                    "{}, after {}",
                    rounded(self.found.estimate.objective(), 9),
                    counted(self.found.estimate.iterations(), "iteration")
                )),
            ),
        ];
        facts.into_iter().filter_map(|(label, fact)| Some((label, fact?))).collect()
    }

    /// Without its folder, which a report that is passed on should not give away.
    pub(super) fn file_name(&self) -> String {
        describe(self.request.file.file_name().map_or(&self.request.file, Path::new))
    }

    fn correlation_fact(&self, graph: &Graph) -> Option<String> {
        let Search { normal_scores, clipped, tail_freedom, .. } = Search::of(graph, 0.0, self.names);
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
        (self.request.correlation() == Correlation::Auto && self.request.data.input == Input::Samples)
            .then_some(fact)
    }

    fn data_fact(&self) -> String {
        let variables = counted(self.names.len(), if T::IS_REAL { "variable" } else { "complex variable" });
        let size = match (self.request.data.input, self.found.samples) {
            (Input::Samples, Some(samples)) => format!("{} of {variables}", counted(samples, "sample")),
            (_, Some(samples)) => format!("a matrix of {variables}, from {}", counted(samples, "sample")),
            (_, None) => format!("a matrix of {variables}"),
        };
        format!("{}: {size}", self.file_name())
    }

    fn model_fact(&self) -> String {
        let request = self.request;
        let name = match request.kind {
            ModelKind::Graph => "edges by tests, then maximum likelihood",
            ModelKind::Precision if self.is_noisy() => "noisy graphical lasso",
            ModelKind::Precision => "graphical lasso",
            ModelKind::Covariance => "sparse covariance",
            ModelKind::Latent => "graph with hidden factors",
            ModelKind::Joint => "joint graphical lasso",
            _ => "nearest valid matrix",
        };
        let penalty = request.model.penalty.map(|penalty| format!("{} penalty", word(penalty)));
        let coupling = self.found.grouped.map(|_| format!("{} coupling", word(request.grouping.coupling)));
        let conventions = [
            penalty.as_deref(),
            coupling.as_deref(),
            Some(if request.model.conventions.no_standardize {
                "in the data's units"
            } else {
                "standardised"
            }),
            (request.data.input == Input::Samples).then_some(if request.data.assume_centered {
                "mean taken as 0"
            } else {
                "centred"
            }),
            self.has_penalty().then_some(if request.model.conventions.penalize_diagonal {
                "diagonal penalised"
            } else {
                "diagonal unpenalised"
            }),
            request.model.conventions.weights.as_ref().map(|_| "weighted"),
            (request.correlation() == Correlation::Spearman).then_some("by Spearman's ρ"),
            (request.correlation() == Correlation::Kendall).then_some("by Kendall's τ"),
            (request.correlation() == Correlation::Polychoric).then_some("polychoric"),
            (request.data.missing == Some(Missing::Em)).then_some("gaps by EM"),
            (request.run.solver == Solver::Paper).then_some("the paper's solver"),
        ];
        format!("{name}; {}", conventions.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }

    fn has_penalty(&self) -> bool {
        !matches!(self.request.kind, ModelKind::Graph | ModelKind::Nearest)
    }

    fn low_rank_fact(&self) -> String {
        let (estimate, is_latent) = (self.found.estimate, self.request.kind == ModelKind::Latent);
        let source = match self.found.path.first().filter(|_| self.request.chooses_low_rank()) {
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
        let reason = match self.found.chosen.filter(|_| self.request.model.l1.is_none()) {
            None if self.request.model.l1.is_some() || !self.request.selection.grid.is_empty() => {
                "as given".to_owned()
            }
            None => "as no penalty would change the graph".to_owned(),
            Some(chosen) => {
                let tried =
                    self.found.path.iter().filter(|point| point.criterion == chosen.criterion).count();
                match chosen.criterion {
                    Criterion::Ebic => format!("the least EBIC of {tried} tried"),
                    Criterion::Stars => format!("the smallest with stable edges (StARS) of {tried} tried"),
                    _ => format!("the least cross-validated loss of {tried} tried"),
                }
            }
        };
        format!("l1 = {}, {reason}", rounded(self.found.estimate.l1(), 4))
    }

    fn noise_fact(&self, given: &Noise) -> String {
        let level = match NoiseSd::of(self.found.estimate.noise_sd()) {
            NoiseSd::Equal(sd) => rounded(sd, 4),
            NoiseSd::Each(each) => {
                let extreme =
                    |pick: fn(f64, f64) -> f64| rounded(each.iter().copied().reduce(pick).unwrap_or(0.0), 3);
                format!("{} to {}", extreme(f64::min), extreme(f64::max))
            }
        };
        if let Some(noise) = self.found.graph.and_then(Graph::noise) {
            let whose = if self.request.tests.equal_noise { "the smallest" } else { "each" };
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
        let share = self
            .found
            .chosen
            .and_then(|chosen| chosen.noise_share)
            .filter(|_| !self.request.model.conventions.no_standardize);
        let share =
            share.map_or_else(String::new, |share| format!(" ({:.0}% of each variance)", 100.0 * share));
        let source = match (given, self.request.kind) {
            (Noise::Auto, ModelKind::Precision) => "by cross-validation",
            (Noise::Auto, _) => "from the median eigenvalue",
            _ => "as given",
        };
        format!("sd {level}{share}, {source}")
    }

    fn certificate_fact(&self) -> String {
        let (estimate, is_precision) = (self.found.estimate, self.request.is_inverse());
        let verdict = if estimate.converged() {
            "converged".to_owned()
        } else {
            format!("NOT converged ({})", status_name(estimate.status()))
        };
        let measure = match self.request.kind {
            ModelKind::Graph => "gradient on the graph",
            ModelKind::Precision | ModelKind::Joint => "KKT residual",
            _ => "largest residual",
        };
        let relation = if estimate.converged() { '≤' } else { '>' };
        let more = match estimate.duality_gap() {
            Some(gap) => format!(", duality gap {gap:.1e}"),
            None if is_precision
                && (self.is_noisy() || self.request.model.penalty.is_some())
                && estimate.converged() =>
            {
                " (a critical point)".to_owned()
            }
            _ => String::new(),
        };
        format!(
            "{verdict}: {measure} {:.1e} {relation} {:e}{more}",
            estimate.optimality(),
            self.request.run.tol()
        )
    }

    fn is_noisy(&self) -> bool {
        self.found.estimate.noise_sd().iter().any(|&sd| sd > 0.0)
    }
}

fn groups_fact(grouped: Grouped<'_>) -> String {
    let shown = |at: usize| {
        format!(
            "{}: {} ({})",
            at + 1,
            shortened(&grouped.names[at], 30),
            counted(grouped.data[at].samples().unwrap_or(0), "sample")
        )
    };
    match grouped.own {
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
