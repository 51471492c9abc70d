//! The Fisher information of a precision matrix's entries, and the standard errors that follow from
//! it.
//!
//! For `logdet Σ + tr(Σ⁻¹S)` it is `K⊗K` on the free entries, where `K` is the covariance `W`, or
//! `WΣ⁻¹W` with noise. An entry off the diagonal is one parameter that stands in both triangles.

use faer::{Mat, Par};

use super::neighbourhoods::{Neighbourhoods, members};
use crate::control::Run;
use crate::models::graph::entries::Entries;
use crate::numeric::sparse::{Adjacency, Pair};
use crate::numeric::sparse::{Factor, Pattern, Symmetric};
use crate::numeric::{Cholesky, map_jobs};

/// Up to this many parameters, the whole information is inverted.
pub(super) const EXACT_SIZE: usize = 700;
/// Beyond, an edge's neighbourhood takes in more distant parameters until it has this many.
const LOCAL_SIZE: usize = 48;

/// How often a parameter stands in the matrix.
pub(in crate::models::graph) fn multiplicity((a, b): Pair) -> f64 {
    if a == b { 1.0 } else { 2.0 }
}

/// The diagonal, and then the edges.
pub(in crate::models::graph) fn parameters(graph: &Adjacency) -> Vec<Pair> {
    (0..graph.size())
        .map(|i| (i, i))
        .chain(graph.pairs())
        .collect()
}

/// Writes the information between `parameter` and each of `others`.
pub(in crate::models::graph) fn cross(
    k: &Mat<f64>,
    parameter: Pair,
    others: &[Pair],
    out: &mut [f64],
) {
    let first = k.col_as_slice(parameter.0);
    let second = k.col_as_slice(parameter.1);
    let half = 0.5 * multiplicity(parameter);
    for (out, &(a, b)) in out.iter_mut().zip(others) {
        *out = half * multiplicity((a, b)) * (first[a] * second[b] + first[b] * second[a]);
    }
}

/// The lower triangle of the information, with `spare` more rows and columns of zeros.
pub(in crate::models::graph) fn lower(k: &Mat<f64>, parameters: &[Pair], spare: usize) -> Mat<f64> {
    let mut information = Mat::zeros(parameters.len() + spare, parameters.len() + spare);
    for (at, &parameter) in parameters.iter().enumerate() {
        let column = &mut information.col_as_slice_mut(at)[at..];
        cross(k, parameter, &parameters[at..], column);
        // Nearly copied columns take the information to the edge of double precision.
        column[0] *= 1.0 + 1e-13 * parameters.len() as f64;
    }
    information
}

/// An edge's partial correlation, and its slopes in `Cᵢᵢ`, `Cⱼⱼ` and `Cᵢⱼ`.
pub(in crate::models::graph) fn partial_correlation<'a>(
    c: impl Into<Entries<'a>>,
    (i, j): Pair,
) -> (f64, [f64; 3]) {
    let c = c.into();
    let scale = (c.at(i, i) * c.at(j, j)).sqrt().recip();
    let partial = -c.at(i, j) * scale;
    (
        partial,
        [
            -0.5 * partial / c.at(i, i),
            -0.5 * partial / c.at(j, j),
            -scale,
        ],
    )
}

/// `N` times the variance of each edge's partial correlation, from the factored information of all
/// the [`parameters`].
pub(in crate::models::graph) fn variances(
    c: Entries<'_>,
    graph: &Adjacency,
    information: &Cholesky<f64>,
    used: usize,
) -> Vec<f64> {
    let root = information.inverse_root();
    let variance = |((i, j), own): (Pair, usize)| {
        let [a, b, slope] = partial_correlation(c, (i, j)).1;
        let columns = root.col_as_slice(i)[..used]
            .iter()
            .zip(root.col_as_slice(j))
            .zip(root.col_as_slice(own));
        2.0 * columns
            .map(|((x, y), z)| (a * x + b * y + slope * z).powi(2))
            .sum::<f64>()
    };
    graph.pairs().zip(graph.size()..).map(variance).collect()
}

/// The same for a fit without noise. Its covariance is `w`, or else is found where it is needed.
pub(in crate::models::graph) fn plain_variances(
    c: &Symmetric,
    w: Option<&Mat<f64>>,
    graph: &Adjacency,
    run: &Run<'_>,
) -> Vec<f64> {
    let all = parameters(graph);
    let par = run.par;
    if all.len() <= EXACT_SIZE
        && let Some(information) = w.and_then(|w| Cholesky::new(lower(w, &all, 0), par))
    {
        return variances(Entries::Chosen(c), graph, &information, all.len());
    }
    let edges = &all[graph.size()..];
    let neighbourhoods = Neighbourhoods::new(c, graph);
    let near = |edge: Pair| neighbourhoods.near(edge, LOCAL_SIZE);
    // Without a graph, the variance would be this, and a graph only lowers it.
    let saturated =
        |edge: Pair| (1.0 - partial_correlation(Entries::Chosen(c), edge).0.powi(2)).powi(2);
    let under = |w: Entries<'_>| {
        let variance = |edge| {
            run.budget()
                .interruption()
                .is_none()
                .then(|| local_variance(Entries::Chosen(c), w, &near(edge), edge))?
        };
        map_jobs(edges.len(), par, &|at| {
            variance(edges[at]).map_or(saturated(edges[at]), |found| {
                found.min(saturated(edges[at]))
            })
        })
    };
    if let Some(w) = w {
        return under(w.into());
    }
    let found = run
        .interruption()
        .is_none()
        .then(|| Factor::of(c, run))
        .flatten()
        .and_then(|factor| {
            let sets = map_jobs(edges.len(), par, &|at| members(&near(edges[at])));
            factor.inverse_on(Pattern::of_sets(graph.size(), &sets).into(), run, &|_| ())
        });
    found.map_or_else(
        || edges.iter().copied().map(saturated).collect(),
        |(w, _)| under(Entries::Chosen(&w)),
    )
}

/// The [`lower`] triangle for a few `parameters`, which reads `k` only among their variables.
pub(super) fn lower_of_few(k: Entries<'_>, parameters: &[Pair]) -> Mat<f64> {
    let members = members(parameters);
    let own = |variable: usize| members.partition_point(|&member| member < variable);
    let parameters: Vec<Pair> = parameters.iter().map(|&(a, b)| (own(a), own(b))).collect();
    let mut among = Mat::zeros(members.len(), members.len());
    for (at, &j) in members.iter().enumerate() {
        k.gather(&members, j, among.col_as_slice_mut(at));
    }
    lower(&among, &parameters, 0)
}

/// Takes all but the parameters `near` the edge as known.
fn local_variance(c: Entries<'_>, w: Entries<'_>, near: &[Pair], edge: Pair) -> Option<f64> {
    let (_, slopes) = partial_correlation(c, edge);
    let mut gradient = Mat::from_fn(near.len(), 1, |at, _| {
        slopes.get(at).copied().unwrap_or(0.0)
    });
    Cholesky::new(lower_of_few(w, near), Par::Seq)?.solve_lower(gradient.as_mut());
    Some(2.0 * gradient.squared_norm_l2())
}
