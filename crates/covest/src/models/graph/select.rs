//! The steps from the correlations to a graph with its q-values, and the precision matrix that
//! starts its fit.

use super::completion::Completion;
use super::local::{LocalTests, rival_odds, widen};
use super::model::{Factored, Fitted, Model, REDUNDANT};
use super::noisy::{Noisy, VAGUE};
use super::odds::{OWN_ODDS, log_odds, q_values};
use super::outcome::LearntNoise;
use super::sample::Sample;
use super::search::{Evidence, Search, step_up};
use crate::control::Error;
use crate::numeric::largest;
use crate::numeric::sparse::Symmetric;
use crate::numeric::sparse::{Adjacency, Pair};

/// A hub gains one edge in a round, so the first search may need many. They are cheap.
const FIRST_ROUNDS: usize = 2_000;
const ROUNDS: usize = 6;
const NOISY_ROUNDS: usize = 14;
/// Where the correlations are not stored, they are searched again for candidates until that adds no
/// more than one edge in so many, or so often.
const EXHAUSTED: usize = 20;
const PASSES: usize = 6;

/// Learnt noise counts from this many standard errors. The graph was chosen with it, which flatters
/// it.
const DETECTED: f64 = 3.0;
const LEAST_SHARE: f64 = 1e-4;

pub(super) struct Chosen {
    pub(super) graph: Adjacency,
    /// For each edge that was tested, in increasing order.
    pub(super) q_values: Vec<(Pair, f64)>,
    pub(super) precision: Symmetric,
    /// Whether it was fitted with no dense matrix.
    pub(super) is_sparse: bool,
    /// Each variable's noise as a share of its variance, and the penalty on its precision.
    pub(super) noise: Vec<f64>,
    pub(super) guards: Vec<f64>,
    /// `N` times the variance of each edge's partial correlation, where the search has found them.
    pub(super) variances: Option<Vec<f64>>,
    /// The variables whose correlations were shrunk, as there was no maximum.
    pub(super) redundant: Vec<usize>,
    /// Those of the last fit.
    pub(super) iterations: usize,
}

impl Search<'_> {
    /// Brings `graph` near the right one, by the cheapest tests.
    pub(super) fn first_graph(
        &self,
        sample: &mut Sample,
        graph: &mut Adjacency,
    ) -> Result<(), Error> {
        for _ in (0..PASSES).take_while(|_| self.run.interruption().is_none()) {
            let before = graph.clone();
            widen(sample, graph, self.run);
            self.settle(
                graph,
                &mut LocalTests::new(sample, self.known, None),
                step_up,
                FIRST_ROUNDS,
            )?;
            let is_exhausted = graph.pairs().filter(|&pair| !before.has(pair)).count()
                <= graph.edge_count() / EXHAUSTED;
            if sample.candidates.is_none() || is_exhausted {
                break;
            }
        }
        Ok(())
    }

    /// `has_room` says whether dense matrices would fit in memory.
    pub(super) fn without_noise(
        &self,
        sample: &mut Sample,
        mut graph: Adjacency,
        fdr: f64,
        has_room: bool,
    ) -> Result<Chosen, Error> {
        let (n, factored) = (sample.size(), Factored::new(&graph, has_room, self.run));
        let is_sparse = factored.is_some();
        let mut model: Box<dyn Model> = match factored {
            Some(factored) => Box::new(factored),
            None => {
                sample.store(self.run.par);
                Box::new(self.completion(sample, &graph, 6, 1e-2))
            }
        };
        let evidence = self.settle(
            &mut graph,
            &mut LocalTests::new(sample, self.known, Some(&mut *model)),
            log_odds,
            ROUNDS,
        )?;
        let (graph, q_values) = self.at_rate(sample, &mut *model, &graph, &evidence, fdr);
        let (
            Fitted {
                precision,
                steps: iterations,
                ..
            },
            redundant,
        ) = self.complete_or_shrink(&mut *model, sample, &graph)?;
        let (noise, guards) = (vec![0.0; n], vec![0.0; n]);
        Ok(Chosen {
            graph,
            q_values,
            precision,
            is_sparse,
            noise,
            guards,
            variances: None,
            redundant,
            iterations,
        })
    }

    fn completion(
        &self,
        sample: &Sample,
        graph: &Adjacency,
        sweeps: usize,
        tol: f64,
    ) -> Completion {
        let correlation = sample.correlation.whole(self.run.par);
        let mut model = Completion::new(&correlation);
        model.fit(&correlation, graph, sweeps, tol, self.run);
        model
    }

    /// The noise is `shape` or, if it is to be learnt, a multiple of it. Noise that is not detected
    /// gives no graph.
    pub(super) fn with_noise(
        &self,
        sample: &Sample,
        mut graph: Adjacency,
        fdr: f64,
        shape: Vec<f64>,
        learns: bool,
    ) -> Result<(Option<Chosen>, Option<LearntNoise>), Error> {
        let mut model = self.completion(sample, &graph, 30, 1e-3);
        let mut noisy = Noisy::new(
            sample,
            self.known,
            shape,
            learns,
            model.precision(),
            &graph,
            self.run.par,
        );
        let evidence = self.settle(&mut graph, &mut noisy, log_odds, NOISY_ROUNDS)?;
        let (graph, q_values) = self.at_rate(sample, &mut model, &graph, &evidence, fdr);
        noisy.set_graph(&graph, self.run);
        let curvature = noisy.finish(self.run)?;
        let share = noisy.point.share;
        let learnt = learns.then(|| {
            let error = noisy.share_error(&curvature);
            // A lesser share would change no edge, and takes the fit beyond double precision.
            LearntNoise {
                share,
                standard_error: (error < 0.5 * VAGUE).then_some(error),
                is_detected: share > (DETECTED * error).max(LEAST_SHARE),
            }
        });
        let chosen = learnt
            .is_none_or(|learnt| learnt.is_detected)
            .then(|| Chosen {
                precision: graph.take(&noisy.point.precision),
                is_sparse: false,
                graph,
                q_values,
                noise: noisy.noise(share),
                guards: noisy.guards(&noisy.point),
                iterations: noisy.steps,
                variances: Some(noisy.variances(&curvature)),
                redundant: Vec::new(),
            });
        Ok((chosen, learnt))
    }

    /// The forced edges and those whose q-value is at most `fdr`, from the evidence on the
    /// likeliest graph.
    fn at_rate(
        &self,
        sample: &Sample,
        model: &mut dyn Model,
        likeliest: &Adjacency,
        (evidence, log_odds): &(Vec<Evidence>, Vec<f64>),
        fdr: f64,
    ) -> (Adjacency, Vec<(Pair, f64)>) {
        let mut tests: Vec<(Evidence, f64)> = evidence
            .iter()
            .copied()
            .zip(log_odds.iter().map(|log_odds| (-log_odds).exp()))
            .collect();
        tests.sort_by(|a, b| a.1.total_cmp(&b.1));
        // A pair outside the graph was tested without the others outside, so each variable may have
        // only one such.
        let mut has_outsider = vec![false; likeliest.size()];
        tests.retain(|&(Evidence { pair: (i, j), .. }, chance)| {
            let is_outsider = !likeliest.has((i, j));
            let is_kept =
                chance < OWN_ODDS && !(is_outsider && (has_outsider[i] || has_outsider[j]));
            if is_kept && is_outsider {
                (has_outsider[i], has_outsider[j]) = (true, true);
            }
            is_kept
        });
        let (evidence, chances): (Vec<Evidence>, Vec<f64>) = tests.into_iter().unzip();
        let rivals = rival_odds(sample, model, likeliest, self.known, &evidence, self.run);
        let mut found: Vec<(Pair, f64)> = evidence
            .iter()
            .map(|test| test.pair)
            .zip(q_values(&chances, &rivals))
            .collect();
        found.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut graph = self.known.forced.clone();
        found.retain(|&((i, j), q_value)| {
            let is_edge =
                q_value <= fdr && graph.of(i).len().max(graph.of(j).len()) < self.max_degree;
            graph.set((i, j), is_edge);
            is_edge
        });
        found.sort_by_key(|&(pair, _)| pair);
        (graph, found)
    }

    /// Fits `graph`. Where it has no maximum, the variables at fault gain the variance of one more
    /// sample; gives them too.
    fn complete_or_shrink(
        &self,
        model: &mut dyn Model,
        sample: &mut Sample,
        graph: &Adjacency,
    ) -> Result<(Fitted, Vec<usize>), Error> {
        let (n, mut is_shrunk) = (graph.size(), vec![false; graph.size()]);
        loop {
            let fitted = model.complete(sample, self.known, graph, self.run)?;
            let own = |i: usize| fitted.precision.at(i, i);
            let most = largest((0..n).map(own));
            // Many variables that are each nearly explained can together be beyond double
            // precision.
            let is_beyond = !fitted.is_met
                && fitted.steps < self.run.options().max_iter
                && self.run.interruption().is_none()
                && most * REDUNDANT > 0.01;
            let limit = if is_beyond {
                (0.03 * most).min(REDUNDANT.recip())
            } else {
                REDUNDANT.recip()
            };
            let mut new: Vec<usize> = (0..n)
                .filter(|&i| !is_shrunk[i] && own(i) > limit)
                .collect();
            if new.is_empty() {
                // One that has been shrunk already can only be failing through its neighbours.
                new.extend(
                    (0..n)
                        .filter(|&i| !is_shrunk[i] && graph.of(i).iter().any(|&j| own(j) > limit)),
                );
            }
            if new.is_empty() {
                return Ok((fitted, (0..n).filter(|&i| is_shrunk[i]).collect()));
            }
            sample.correlation.shrink(
                &new,
                (sample.count / (sample.count + 1.0)).min(1.0 - 1e-4).sqrt(),
            );
            new.iter().for_each(|&i| is_shrunk[i] = true);
            model.restart(sample, self.run);
        }
    }
}
