//! From tests to decisions, as pure functions: Benjamini and Hochberg's threshold for the first
//! graph, and then posterior [`odds`] and [`q_values`](mod@q_values).

mod degrees;
mod odds;
mod q_values;

pub(super) use self::degrees::Propensities;
pub(super) use self::odds::log_odds;
pub(super) use self::q_values::{benjamini_hochberg, q_values};
use super::constants::FIRST_RATE;
use super::entries::Modelled;
use super::known::Known;
use super::test::Evidence;
use crate::numeric::sparse::Adjacency;
use crate::numeric::upper_quantile;

/// Gives each pair a margin, which is positive if it should be an edge.
pub(super) type Rule<'a> =
    &'a dyn Fn(&[Evidence], &Adjacency, &Known, Option<Modelled<'_>>) -> Vec<f64>;

/// The `|z|` that the last of so many `discoveries` must reach (Benjamini and Hochberg, 1995).
pub(super) fn step_up_threshold(discoveries: usize, known: &Known) -> f64 {
    let share = discoveries.max(1) as f64 / known.open_count().max(1.0);
    upper_quantile(0.5 * FIRST_RATE * share.min(1.0))
}

/// How far each `|z|` is above that threshold, at the present number of edges.
pub(super) fn step_up(
    evidence: &[Evidence],
    graph: &Adjacency,
    known: &Known,
    _: Option<Modelled<'_>>,
) -> Vec<f64> {
    let found = graph.edge_count() - known.forced.edge_count();
    let to_stay = step_up_threshold(found, known);
    let to_enter = step_up_threshold(found + 1, known);
    let margin = |test: &Evidence| {
        let threshold = if graph.has(test.pair) {
            to_stay
        } else {
            to_enter
        };
        test.z.value().abs() - threshold
    };
    evidence.iter().map(margin).collect()
}

#[cfg(test)]
mod tests {
    use super::{Propensities, log_odds, q_values, step_up_threshold};
    use crate::models::graph::known::Known;
    use crate::models::graph::simulate::{Tree, normal, sample};
    use crate::models::graph::test::Evidence;
    use crate::numeric::lower_triangle;
    use crate::numeric::sparse::Adjacency;

    #[test]
    fn the_threshold_is_that_of_benjamini_and_hochberg() {
        // Two discoveries among ten tests at 5% need p ≤ 0.01.
        assert!((step_up_threshold(2, &Known::nothing(5)) - 2.5758).abs() < 1e-4);
    }

    #[test]
    fn a_q_value_is_the_mean_local_rate_unless_the_pair_is_too_doubtful_itself() {
        // The local rates are 0, 1/2, 1/5 and 9/10.
        let found = q_values(&[0.0, 0.0, 0.25, 9.0], &[0.0, 1.0, 0.0, 0.0]);
        for (found, expected) in found.iter().zip([0.0, 0.7 / 3.0, 0.1, 0.6]) {
            assert!(
                (found - expected).abs() < 1e-12,
                "{found} against {expected}"
            );
        }
    }

    #[test]
    fn only_uneven_degrees_change_the_prior() {
        let chain = Tree::chain(50, 0.5).graph();
        assert_eq!(Propensities::new(&chain).relative_odds((0, 7)), 1.0);
        let star = Tree::star(50, 0.5).graph();
        let propensities = Propensities::new(&star);
        assert!(
            propensities.relative_odds((0, 7)) > 1.0 && propensities.relative_odds((3, 7)) < 1.0
        );
    }

    #[test]
    fn the_odds_approach_those_of_the_true_prior() {
        // One pair in 20 has the strength 4.
        let n = 200;
        let sampling = sample(&normal(100, 2, 0)).sampling;
        let errors = normal(n, n, 1);
        let is_edge = |(i, j): (usize, usize)| (i + j) % 20 == 0;
        let test = |(j, i): (usize, usize)| {
            let z = errors[(i, j)] + 4.0 * f64::from(is_edge((i, j)));
            Evidence {
                pair: (i, j),
                z: sampling.likelihood_z((i, j), z / 10.0),
                indirect: 0.0,
            }
        };
        let evidence: Vec<Evidence> = lower_triangle(n)
            .filter(|(i, j)| i != j)
            .map(test)
            .collect();
        let graph = Adjacency::new(
            n,
            evidence
                .iter()
                .map(|test| test.pair)
                .filter(|&at| is_edge(at)),
        );
        let found = log_odds(&evidence, &graph, &Known::nothing(n), None);
        for (test, found) in evidence.iter().zip(found) {
            let z = test.z.value();
            let truth = ((4.0 * z).cosh() * (-8.0_f64).exp() / 19.0).ln();
            assert!(
                !(2.5..4.0).contains(&z) || (found - truth).abs() < 0.5,
                "{z}: {found}, {truth}"
            );
        }
    }
}
