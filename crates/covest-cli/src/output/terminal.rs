//! The readable summary, which fits one screen. The report opens with the same facts.

use std::path::Path;

use covest::{Criterion, Graph, ModelKind, Scalar, Selected};

use super::results::{Results, strength};
use super::summary::{NoiseSd, Search, status_name};
use crate::args::{Correlation, Input, LowRank, Noise, Solver};
use crate::messages::rounded;
use covest_table::{counted, describe, printable, shortened};

const EDGES_SHOWN: usize = 10;
const NAME_WIDTH: usize = 30;

pub(crate) fn readable<T: Scalar>(results: &Results<'_, T>) -> String {
    let mut lines: Vec<String> = results
        .facts()
        .into_iter()
        .map(|(label, fact)| format!("{label:<12} {}", printable(&fact)))
        .collect();
    // Kept out of the report, so that the same run writes the same bytes.
    lines.push(format!("{:<12} {:.3} s", "Solved in", results.solve_seconds));
    let shown = &results.edges[..results.edges.len().min(EDGES_SHOWN)];
    if !shown.is_empty() {
        let name = |variable: usize| shortened(&results.names[variable], NAME_WIDTH);
        let width = shown.iter().map(|edge| name(edge.source).chars().count()).max().unwrap_or(0);
        lines.push(format!(
            "\nStrongest edges, by {}{}:",
            if T::IS_REAL { "" } else { "the modulus of the " },
            results.edge_terms().0
        ));
        let other_width = shown.iter().map(|edge| name(edge.target).chars().count()).max().unwrap_or(0);
        for edge in shown {
            let interval = results.found.test(edge).map_or_else(String::new, |test| {
                format!("  95%: {:+.2} to {:+.2}", test.interval.0, test.interval.1)
            });
            let (source, target) = (name(edge.source), name(edge.target));
            lines.push(
                format!("  {:+.3}  {source:<width$}  {target:<other_width$}{interval}", strength(edge))
                    .trim_end()
                    .to_owned(),
            );
        }
    }
    lines.push(match &results.request.run.out {
        Some(folder) => format!(
            "\nWrote the results. Open {}",
            printable(&folder.join("report.html").display().to_string())
        ),
        None => "\nAdd --out DIR for the matrices, all the edges and a report.".to_owned(),
    });
    lines.join("\n") + "\n"
}

impl<T: Scalar> Results<'_, T> {
    /// What was read, what was solved, and how well.
    pub(super) fn facts(&self) -> Vec<(&'static str, String)> {
        let n = self.names.len();
        let pairs = n * (n - 1) / 2;
        let rate = self.found.graph.map_or_else(String::new, |_| {
            format!(", at a false discovery rate of {}", self.request.tests.fdr)
        });
        let selected = self.found.selected.filter(|_| self.request.kind != ModelKind::Nearest);
        let facts = [
            ("Data", Some(self.data_fact())),
            ("Model", Some(self.model_fact())),
            ("Penalty", selected.map(|selected| self.penalty_fact(selected))),
            ("Correlation", self.found.graph.and_then(|graph| self.correlation_fact(graph))),
            (
                "Low rank",
                self.request.model.low_rank.map(|given| {
                    format!(
                        "{}, {}",
                        rounded(self.found.estimate.low_rank(), 4),
                        if given == LowRank::Auto { "by cross-validation" } else { "as given" }
                    )
                }),
            ),
            ("Noise", self.request.model.noise_sd.as_ref().map(|given| self.noise_fact(given))),
            ("Graph", Some(format!("{} of {pairs} possible{rate}", counted(self.edges.len(), "edge")))),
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
        let size = match (self.request.data.input, self.samples) {
            (Input::Samples, Some(samples)) => format!("{} of {variables}", counted(samples, "sample")),
            (_, Some(samples)) => format!("a matrix of {variables}, from {}", counted(samples, "sample")),
            (_, None) => format!("a matrix of {variables}"),
        };
        format!("{}: {size}", self.file_name())
    }

    fn model_fact(&self) -> String {
        let (request, has_penalty) =
            (self.request, matches!(self.request.kind, ModelKind::Precision | ModelKind::Covariance));
        let name = match request.kind {
            ModelKind::Graph => "edges by tests, then maximum likelihood",
            ModelKind::Precision if self.is_noisy() => "noisy graphical lasso",
            ModelKind::Precision => "graphical lasso",
            ModelKind::Covariance => "sparse covariance",
            _ => "nearest valid matrix",
        };
        let conventions = [
            Some(if request.model.no_standardize { "in the data's units" } else { "standardised" }),
            (request.data.input == Input::Samples).then_some(if request.data.assume_centered {
                "mean taken as 0"
            } else {
                "centred"
            }),
            has_penalty.then_some(if request.model.penalize_diagonal {
                "diagonal penalised"
            } else {
                "diagonal unpenalised"
            }),
            request.model.weights.as_ref().map(|_| "weighted"),
            (request.correlation() == Correlation::Spearman).then_some("by Spearman's ρ"),
            (request.correlation() == Correlation::Kendall).then_some("by Kendall's τ"),
            (request.run.solver == Solver::Paper).then_some("the paper's solver"),
        ];
        format!("{name}; {}", conventions.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }

    fn penalty_fact(&self, selected: &Selected<T>) -> String {
        let reason = match selected.chosen().filter(|_| self.request.model.l1.is_none()) {
            None if self.request.model.l1.is_some() || !self.request.selection.grid.is_empty() => {
                "as given".to_owned()
            }
            None => "as no penalty would change the graph".to_owned(),
            Some(chosen) => {
                let tried =
                    selected.path().iter().filter(|point| point.criterion == chosen.criterion).count();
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
            .selected
            .and_then(Selected::chosen)
            .and_then(|chosen| chosen.noise_share)
            .filter(|_| !self.request.model.no_standardize);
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
            ModelKind::Precision => "KKT residual",
            _ => "largest residual",
        };
        let relation = if estimate.converged() { '≤' } else { '>' };
        let more = match estimate.duality_gap() {
            Some(gap) => format!(", duality gap {gap:.1e}"),
            None if is_precision && self.is_noisy() && estimate.converged() => {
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
