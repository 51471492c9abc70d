//! Finds a graph and so many factors together.
//!
//! Whichever of the two first explains a correlation keeps it. So the factors start from the
//! principal components, with no graph, and the threshold for an edge falls slowly: the strong
//! edges are won back from the factors before the weak ones can imitate a factor.

use faer::Mat;

use super::subspace::{Subspace, deviance, principal_axes};
use crate::control::{Error, Run};
use crate::models::graph::constants::{
    FACTOR_STEPS, FIRST_SQUARED_PARTIAL, ROUGH_STEPS, ROUGH_TOL, ROUNDS, THRESHOLD_RATIO,
};
use crate::models::graph::entries::Modelled;
use crate::models::graph::fdr::{step_up, step_up_threshold};
use crate::models::graph::fit::Completion;
use crate::models::graph::known::Known;
use crate::models::graph::prepare::Sample;
use crate::models::graph::search::Search;
use crate::models::graph::test::{Evidence, LocalTests};
use crate::numeric::sparse::Adjacency;
use crate::numeric::{is_definite, rescaled};

pub(super) struct Problem<'a> {
    known_edges: &'a Known,
    pub(super) sample: &'a Sample,
    correlation: Mat<f64>,
    known_loadings: Option<Vec<f64>>,
    /// The leading principal components.
    components: Mat<f64>,
}

pub(super) struct Fit<'a> {
    /// `None` if there is no factor.
    pub(super) subspace: Option<Subspace<'a>>,
    pub(super) graph: Adjacency,
    /// That of one sample.
    pub(super) deviance: f64,
}

impl<'a> Problem<'a> {
    /// For fits of up to `most` factors, beside one with any `known_loadings`.
    pub(super) fn new(
        search: Search<'a>,
        sample: &'a Sample,
        known_loadings: Option<Vec<f64>>,
        most: usize,
    ) -> Result<Self, Error> {
        let correlation = sample.correlation.whole(search.run.par).into_owned();
        Ok(Self {
            known_edges: search.known,
            sample,
            components: principal_axes(&correlation, most, search.run.par)?.1,
            correlation,
            known_loadings,
        })
    }

    /// The fit with `count` free factors.
    pub(super) fn fit(&self, count: usize, run: &Run<'_>) -> Result<Fit<'_>, Error> {
        let search = Search {
            known: self.known_edges,
            run,
        };
        let n = self.sample.size();
        let known = self.known_loadings.as_deref();
        if count == 0 && known.is_none() {
            return self.fit_without_factors(search);
        }
        let start = self.components.subcols(0, count);
        let mut precision = Mat::identity(n, n);
        let mut subspace = Subspace::new(&self.correlation, &precision, known, start, run.par)
            .ok_or(Error::Unsupported(
                "the data have too low a rank for so many factors",
            ))?;
        let mut graph = self.known_edges.forced.clone();
        let mut remainder = self
            .sample
            .of_remainder(subspace.remainder(), subspace.rank());
        let mut completion = Completion::new(&remainder.0.correlation.whole(run.par));

        let mut least_z = (FIRST_SQUARED_PARTIAL * self.sample.sampling.count()).sqrt();
        let mut last_rounds = ROUNDS;
        while last_rounds > 0 && run.interruption().is_none() {
            let before = graph.clone();
            let rule = |evidence: &[Evidence],
                        graph: &Adjacency,
                        known: &Known,
                        _: Option<Modelled<'_>>| {
                let mut margins = step_up(evidence, graph, known, None);
                for (margin, test) in margins.iter_mut().zip(evidence) {
                    *margin = margin.min(test.z.value().abs() - least_z);
                }
                margins
            };
            let mut tests = LocalTests::new(&remainder.0, self.known_edges, None);
            search.settle(&mut graph, &mut tests, &rule, usize::MAX)?;

            for _ in 0..FACTOR_STEPS {
                let (sample, spreads) = &remainder;
                let correlation = sample.correlation.whole(run.par);
                let Some(fitted) = definite_fit(&mut completion, &correlation, &graph, run) else {
                    break;
                };
                precision = rescaled(&fitted, |i| spreads[i].recip());
                subspace.improve(&precision);
                subspace.improve(&precision);
                remainder = self
                    .sample
                    .of_remainder(subspace.remainder(), subspace.rank());
            }

            if least_z > step_up_threshold(graph.edge_count(), self.known_edges) {
                least_z *= THRESHOLD_RATIO;
            } else if are_alike(&graph, &before) {
                break;
            } else {
                least_z = 0.0;
                last_rounds -= 1;
            }
        }
        Ok(Fit {
            deviance: deviance(&self.correlation, &precision) + subspace.deviance_change(),
            graph,
            subspace: Some(subspace),
        })
    }

    fn fit_without_factors(&self, search: Search<'_>) -> Result<Fit<'_>, Error> {
        let (mut sample, _) = self.sample.of_remainder(self.correlation.clone(), 0);
        let graph = search.start(&mut sample, None)?.first;
        let mut completion = Completion::new(&self.correlation);
        let sweeps = ROUNDS * FACTOR_STEPS * ROUGH_STEPS;
        completion.fit(&self.correlation, &graph, sweeps, ROUGH_TOL, search.run);
        let precision = definite_fit(&mut completion, &self.correlation, &graph, search.run);
        Ok(Fit {
            subspace: None,
            graph,
            deviance: precision
                .map_or(f64::INFINITY, |fitted| deviance(&self.correlation, &fitted)),
        })
    }
}

/// A rough precision matrix on `graph`. That of an unfinished fit can be indefinite, where some
/// variables are nearly collinear, and the sweeps then go on. Gives `None` if they do not help.
fn definite_fit(
    completion: &mut Completion,
    correlation: &Mat<f64>,
    graph: &Adjacency,
    run: &Run<'_>,
) -> Option<Mat<f64>> {
    (0..ROUNDS).find_map(|doublings| {
        completion.fit(correlation, graph, ROUGH_STEPS << doublings, ROUGH_TOL, run);
        Some(completion.precision()).filter(|precision| is_definite(precision, 0.0, run.par))
    })
}

/// Whether two graphs differ by at most one edge in a hundred.
fn are_alike(a: &Adjacency, b: &Adjacency) -> bool {
    let shared = a.pairs().filter(|&pair| b.has(pair)).count();
    100 * (a.edge_count() + b.edge_count() - 2 * shared) <= shared
}
