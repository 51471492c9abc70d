//! The Fisher information of a precision matrix's entries, and the standard errors that follow from it.
//!
//! For `logdet Σ + tr(Σ⁻¹S)` it is `K⊗K` on the free entries, where `K` is the covariance `W`, or `WΣ⁻¹W` with noise.
//! An entry off the diagonal is one parameter that stands in both triangles.

use faer::{Mat, Par};

use super::adjacency::{Adjacency, Pair, pair};
use crate::numeric::{Cholesky, map_jobs};

/// Up to this many parameters, the whole information is inverted.
const EXACT_SIZE: usize = 700;
/// Beyond, an edge's neighbourhood takes in more distant parameters until it has this many.
const LOCAL_SIZE: usize = 48;

/// How often a parameter stands in the matrix.
pub(super) fn multiplicity((a, b): Pair) -> f64 {
    if a == b { 1.0 } else { 2.0 }
}

/// The diagonal, and then the edges.
pub(super) fn parameters(graph: &Adjacency) -> Vec<Pair> {
    (0..graph.size()).map(|i| (i, i)).chain(graph.pairs()).collect()
}

/// Writes the information between `parameter` and each of `others`.
pub(super) fn cross(k: &Mat<f64>, parameter: Pair, others: &[Pair], out: &mut [f64]) {
    let (first, second, half) =
        (k.col_as_slice(parameter.0), k.col_as_slice(parameter.1), 0.5 * multiplicity(parameter));
    for (out, &(a, b)) in out.iter_mut().zip(others) {
        *out = half * multiplicity((a, b)) * (first[a] * second[b] + first[b] * second[a]);
    }
}

/// The lower triangle of the information, with `spare` more rows and columns of zeros.
pub(super) fn lower(k: &Mat<f64>, parameters: &[Pair], spare: usize) -> Mat<f64> {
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
pub(super) fn partial_correlation(c: &Mat<f64>, (i, j): Pair) -> (f64, [f64; 3]) {
    let scale = (c[(i, i)] * c[(j, j)]).sqrt().recip();
    let partial = -c[(i, j)] * scale;
    (partial, [-0.5 * partial / c[(i, i)], -0.5 * partial / c[(j, j)], -scale])
}

/// `N` times the variance of each edge's partial correlation, from the factored information of all the [`parameters`].
pub(super) fn variances(
    c: &Mat<f64>,
    graph: &Adjacency,
    information: &Cholesky<f64>,
    used: usize,
) -> Vec<f64> {
    let root = information.inverse_root();
    let variance = |((i, j), own): (Pair, usize)| {
        let [a, b, slope] = partial_correlation(c, (i, j)).1;
        let columns =
            root.col_as_slice(i)[..used].iter().zip(root.col_as_slice(j)).zip(root.col_as_slice(own));
        2.0 * columns.map(|((x, y), z)| (a * x + b * y + slope * z).powi(2)).sum::<f64>()
    };
    graph.pairs().zip(graph.size()..).map(variance).collect()
}

/// The same for a fit without noise, whose covariance is `w`.
pub(super) fn plain_variances(c: &Mat<f64>, w: &Mat<f64>, graph: &Adjacency, par: Par) -> Vec<f64> {
    let all = parameters(graph);
    if all.len() <= EXACT_SIZE
        && let Some(information) = Cholesky::new(lower(w, &all, 0), par)
    {
        return variances(c, graph, &information, all.len());
    }
    map_jobs(all.len() - graph.size(), par, &|at| local_variance(c, w, graph, all[graph.size() + at]))
}

/// Takes all but the parameters near the edge as known.
fn local_variance(c: &Mat<f64>, w: &Mat<f64>, graph: &Adjacency, (i, j): Pair) -> f64 {
    let (partial, slopes) = partial_correlation(c, (i, j));
    let mut near = vec![(i, i), (j, j), (i, j)];
    let mut frontier = vec![i, j];
    while near.len() < LOCAL_SIZE && !frontier.is_empty() {
        let edges = frontier.drain(..).flat_map(|a| graph.of(a).iter().map(move |&b| pair(a, b)));
        let mut edges: Vec<(f64, Pair)> =
            edges.map(|edge| (partial_correlation(c, edge).0.abs(), edge)).collect();
        edges.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, (a, b)) in edges.into_iter().take(LOCAL_SIZE) {
            for parameter in [(a, a), (b, b), (a, b)] {
                if near.len() < LOCAL_SIZE && !near.contains(&parameter) {
                    near.push(parameter);
                    frontier.extend((parameter.0 == parameter.1).then_some(parameter.0));
                }
            }
        }
    }
    // Without a graph, the variance would be this, and a graph only lowers it.
    let saturated = (1.0 - partial * partial).powi(2);
    let Some(information) = Cholesky::new(lower(w, &near, 0), Par::Seq) else { return saturated };
    let mut gradient = Mat::from_fn(near.len(), 1, |at, _| slopes.get(at).copied().unwrap_or(0.0));
    information.solve_lower(gradient.as_mut());
    (2.0 * gradient.squared_norm_l2()).min(saturated)
}
