//! The sentences about the model, its penalties and its tests.

use covest::{Criterion, Scalar};
use covest_table::{counted, shortened};

use super::Writer;
use super::sources::{self, Source};
use crate::choices::{Count, Coupling, Level, Penalty};
use crate::messages::rounded;
use crate::settings::{CompareSettings, GraphSettings, ModelSettings, PenalizedSettings};

impl<T: Scalar> Writer<'_, T> {
    pub(super) fn model(&mut self) {
        let results = self.results;
        match &results.request.model {
            ModelSettings::Graph(settings) => self.graph(settings),
            ModelSettings::Compare(settings) => self.comparison(settings),
            ModelSettings::Precision(settings) => {
                self.penalized(
                    "A sparse precision matrix was estimated by the graphical lasso",
                    sources::GRAPHICAL_LASSO,
                );
                self.concave_penalty();
                self.further_terms(&settings.0);
            }
            ModelSettings::Covariance(settings) => {
                self.penalized(
                    "A sparse covariance matrix was estimated by penalised least squares",
                    sources::PROXIMAL,
                );
                self.further_terms(&settings.0);
            }
            ModelSettings::Latent(_) => {
                self.penalized(
                    "The precision matrix was estimated as a sparse matrix less one of low rank",
                    sources::LATENT,
                );
                self.say(&format!(
                    "The penalty on the low-rank part was {}, and left {}",
                    rounded(results.estimate.low_rank(), 3),
                    counted(results.estimate.rank(), "hidden factor")
                ));
            }
            ModelSettings::Joint(settings) => {
                self.penalized(
                    "The groups' graphs were estimated by the joint graphical lasso",
                    sources::JOINT,
                );
                self.coupling(settings.coupling);
            }
            ModelSettings::Nearest(settings) => {
                let mut sentence =
                    "It was replaced by the nearest positive semidefinite matrix with the same \
                     diagonal"
                        .to_owned();
                if settings.min_eigenvalue > 0.0 {
                    sentence += &format!(" and no eigenvalue below {}", settings.min_eigenvalue);
                }
                self.cite(&sentence, &[sources::NEAREST]);
            }
        }
        if results.is_weighted {
            self.say("The pairs of variables had weights that were given beforehand");
        }
        if results.has_known {
            self.say("Some edges were forced or forbidden beforehand");
        }
        if results.is_refit {
            self.say("The structure that the penalties chose was then refitted without shrinkage");
        }
    }

    fn graph(&mut self, settings: &GraphSettings) {
        let results = self.results;
        let factors = counted(results.estimate.rank(), "hidden factor");
        match settings.factors {
            Some(Count::Auto) => self.say(&format!(
                "The model had {factors}, a number chosen from the data"
            )),
            Some(Count::Value(_)) => self.say(&format!("The model had {factors}")),
            None => {}
        }
        self.noise(settings.noise_sd);
        self.cite(
            &format!(
                "The edges of a Gaussian graphical model were selected by tests of conditional \
                 independence, at a false discovery rate of {}, with q-values from an empirical \
                 Bayes model",
                settings.fdr
            ),
            &[sources::EMPIRICAL_BAYES, sources::Q_VALUES],
        );
        if let Some(least) = settings.min_strength {
            self.say(&format!(
                "An edge was kept only if its partial correlation was shown to exceed {least} in \
                 size"
            ));
        }
        self.cite(
            "Partial correlations were estimated by maximum likelihood on the selected graph",
            &[sources::COVARIANCE_SELECTION],
        );
        self.say("Their 95% intervals do not allow for the selection");
        if let Some(lags) = settings.lags.filter(|&lags| lags > 0) {
            self.cite(
                &format!(
                    "Directed edges from up to {} back were selected by stepwise regression, at \
                     the same rate",
                    counted(lags, "step")
                ),
                &[sources::FALSE_DISCOVERY_RATE],
            );
        }
    }

    fn comparison(&mut self, settings: &CompareSettings) {
        let mut permutations = counted(settings.permutations, "permutation");
        if let Some(person) = &self.results.paired {
            permutations += &format!(" within each {}", shortened(person, 60));
        }
        self.say(&format!(
            "The groups' partial correlations were compared by studentised permutation tests, with \
             {permutations} (seed {}), around a graph that was selected from the pooled groups",
            self.results.request.run.seed()
        ));
        self.cite(
            &format!(
                "Edges that differ were selected at a false discovery rate of {}",
                settings.fdr
            ),
            &[sources::FALSE_DISCOVERY_RATE],
        );
        self.cite(
            "Each group was fitted by maximum likelihood on the same edges",
            &[sources::COVARIANCE_SELECTION],
        );
    }

    /// The `method`, with its sparsity penalty and how that was chosen.
    fn penalized(&mut self, method: &str, source: Source) {
        let results = self.results;
        let request = &results.request;
        self.cite(method, &[source]);
        let conventions = request.conventions();
        let scale = if conventions.standardize {
            "on standardised variables"
        } else {
            "in the data's units"
        };
        let diagonal = if conventions.penalize_diagonal {
            "with"
        } else {
            "without"
        };
        let l1 = rounded(results.estimate.l1(), 3);
        let penalty = format!("The sparsity penalty was {l1}, {scale} and {diagonal} the diagonal");

        // The search may have been for another setting alone.
        let tried = results.penalty_path();
        let was_varied = tried.iter().any(|point| point.l1 != results.estimate.l1());
        let chosen = results.chosen_penalty().filter(|_| was_varied);
        match chosen.map(|point| point.criterion) {
            None => self.say(&penalty),
            Some(Criterion::Ebic) => self.cite(
                &format!(
                    "{penalty}, and was chosen by the extended Bayesian information criterion \
                     with γ = {}",
                    request.ebic_gamma()
                ),
                &[sources::EBIC],
            ),
            Some(Criterion::Stars) => self.cite(
                &format!("{penalty}, and was chosen by the stability of the edges"),
                &[sources::STARS],
            ),
            Some(_) => self.say(&format!(
                "{penalty}, and was chosen by {}-fold cross-validation (seed {})",
                request.folds(),
                request.run.seed()
            )),
        }
    }

    fn concave_penalty(&mut self) {
        let (shape, source) = match self.results.request.penalty() {
            None | Some(Penalty::L1) => return,
            Some(Penalty::Adaptive) => ("the iterated adaptive lasso", sources::CONCAVE),
            Some(Penalty::Scad) => ("SCAD", sources::CONCAVE),
            Some(Penalty::Mcp) => ("the minimax concave penalty", sources::MCP),
        };
        self.cite(&format!("Its shape was that of {shape}"), &[source]);
    }

    fn further_terms(&mut self, settings: &PenalizedSettings) {
        let estimate = self.results.estimate;
        if estimate.low_rank() > 0.0 {
            let penalty = rounded(estimate.low_rank(), 3);
            self.say(&format!(
                "The trace of the covariance had a penalty of {penalty}"
            ));
        }
        if estimate.min_eigenvalue() > 0.0 {
            let floor = rounded(estimate.min_eigenvalue(), 3);
            self.say(&format!("No eigenvalue was allowed below {floor}"));
        }
        self.noise(settings.noise_sd);
    }

    fn coupling(&mut self, coupling: Coupling) {
        let Some(groups) = &self.results.groups else {
            return;
        };
        let effect = match coupling {
            Coupling::Group => "A group penalty, which favours the same edges in all groups,",
            Coupling::Fused => "A fused penalty, which favours equal edges in all groups,",
            Coupling::Sequence => "A fused penalty between successive groups",
        };
        self.say(&format!(
            "{effect} had the weight {}",
            rounded(groups.share, 3)
        ));
    }

    fn noise(&mut self, level: Option<Level>) {
        let source = match level {
            None => return,
            Some(Level::Auto) if !self.results.is_noisy() => {
                return self.say("Measurement noise was looked for, and none was fitted");
            }
            Some(Level::Auto) => "estimated from the data",
            Some(Level::Value(_) | Level::Each) => "taken as known",
        };
        self.cite(
            &format!(
                "The model included measurement noise with a standard deviation of {}, {source}",
                self.results.noise_level()
            ),
            &[sources::PROXIMAL],
        );
    }
}
