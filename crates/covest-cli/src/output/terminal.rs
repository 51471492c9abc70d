//! The readable summary, which fits one screen. The report opens with the same facts.

use covest::{Criterion, ModelKind, Scalar};

use super::results::{Results, strength};
use super::summary::{NoiseSd, status_name};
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
        lines.extend(shown.iter().map(|edge| {
            format!("  {:+.3}  {:<width$}  {}", strength(edge), name(edge.source), name(edge.target))
        }));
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
        let facts = [
            ("Data", Some(self.data_fact())),
            ("Model", Some(self.model_fact())),
            ("Penalty", (self.request.kind != ModelKind::Nearest).then(|| self.penalty_fact())),
            (
                "Low rank",
                self.request.model.low_rank.map(|given| {
                    format!(
                        "{}, {}",
                        rounded(self.estimate.low_rank(), 4),
                        if given == LowRank::Auto { "by cross-validation" } else { "as given" }
                    )
                }),
            ),
            ("Noise", self.request.model.noise_sd.as_ref().map(|given| self.noise_fact(given))),
            ("Graph", Some(format!("{} of {pairs} possible", counted(self.edges.len(), "edge")))),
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

    fn data_fact(&self) -> String {
        let variables = counted(self.names.len(), if T::IS_REAL { "variable" } else { "complex variable" });
        let size = match (self.request.data.input, self.samples) {
            (Input::Samples, Some(samples)) => format!("{} of {variables}", counted(samples, "sample")),
            (_, Some(samples)) => format!("a matrix of {variables}, from {}", counted(samples, "sample")),
            (_, None) => format!("a matrix of {variables}"),
        };
        format!("{}: {size}", describe(&self.request.file))
    }

    fn model_fact(&self) -> String {
        let (request, is_nearest) = (self.request, self.request.kind == ModelKind::Nearest);
        let name = match request.kind {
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
            (!is_nearest).then_some(if request.model.penalize_diagonal {
                "diagonal penalised"
            } else {
                "diagonal unpenalised"
            }),
            request.model.weights.as_ref().map(|_| "weighted"),
            (request.data.correlation == Correlation::Spearman).then_some("by Spearman's ρ"),
            (request.data.correlation == Correlation::Kendall).then_some("by Kendall's τ"),
            (request.run.solver == Solver::Paper).then_some("the paper's solver"),
        ];
        format!("{name}; {}", conventions.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }

    fn penalty_fact(&self) -> String {
        let reason = match self.selected.chosen().filter(|_| self.request.model.l1.is_none()) {
            None if self.request.model.l1.is_some() || !self.request.selection.grid.is_empty() => {
                "as given".to_owned()
            }
            None => "as no two variables are correlated".to_owned(),
            Some(chosen) => {
                let tried =
                    self.selected.path().iter().filter(|point| point.criterion == chosen.criterion).count();
                match chosen.criterion {
                    Criterion::Ebic => format!("the least EBIC of {tried} tried"),
                    Criterion::Stars => format!("the smallest with stable edges (StARS) of {tried} tried"),
                    _ => format!("the least cross-validated loss of {tried} tried"),
                }
            }
        };
        format!("l1 = {}, {reason}", rounded(self.estimate.l1(), 4))
    }

    fn noise_fact(&self, given: &Noise) -> String {
        let level = match NoiseSd::of(self.estimate.noise_sd()) {
            NoiseSd::Equal(sd) => rounded(sd, 4),
            NoiseSd::Each(each) => {
                let extreme =
                    |pick: fn(f64, f64) -> f64| rounded(each.iter().copied().reduce(pick).unwrap_or(0.0), 3);
                format!("{} to {}", extreme(f64::min), extreme(f64::max))
            }
        };
        let share = self
            .selected
            .chosen()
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
        let (estimate, is_precision) = (self.estimate, self.request.kind == ModelKind::Precision);
        let verdict = if estimate.converged() {
            "converged".to_owned()
        } else {
            format!("NOT converged ({})", status_name(estimate.status()))
        };
        let measure = if is_precision { "KKT residual" } else { "relative duality gap" };
        let relation = if estimate.converged() { '≤' } else { '>' };
        let more = match estimate.duality_gap() {
            Some(gap) if is_precision => format!(", duality gap {gap:.1e}"),
            None if is_precision && self.is_noisy() && estimate.converged() => {
                " (a critical point)".to_owned()
            }
            _ => String::new(),
        };
        format!(
            "{verdict}: {measure} {:.1e} {relation} {:e}{more}",
            estimate.optimality(),
            self.request.run.tol
        )
    }

    fn is_noisy(&self) -> bool {
        self.estimate.noise_sd().iter().any(|&sd| sd > 0.0)
    }
}
