//! The coupled penalties, against their definition.

use proptest::prelude::*;
use splitting::{CoupledPenalty, Coupling};

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    /// The objective is convex, so no move may lower it: of one version, of a run, of all beyond a
    /// level, or at random.
    #[test]
    fn no_move_improves_on_the_prox(
        coupling in prop::sample::select(vec![Coupling::Group, Coupling::Fused, Coupling::Sequence]),
        (x, random) in (1..16_usize).prop_flat_map(|k| (vec![-3.0..3.0; k], vec![-1.0..1.0; k])),
        (l1, share, step) in (0.0..1.0, 0.0..1.0, 0.05..2.0_f64),
    ) {
        let penalty = CoupledPenalty::new(coupling, l1, share).unwrap();
        let objective =
            |p: &[f64]| step * penalty.value(p) + p.iter().zip(&x).map(|(p, x)| 0.5 * (p - x) * (p - x)).sum::<f64>();
        let mut p = x.clone();
        penalty.prox(&mut p, step);
        let k = x.len();
        let mut moves: Vec<Vec<f64>> = vec![random, x.clone()];
        for (from, to) in (0..k).flat_map(|from| (from..k).map(move |to| (from, to))) {
            moves.push((0..k).map(|at| f64::from((from..=to).contains(&at))).collect());
            moves.push((0..k).map(|at| f64::from((x[from].min(x[to])..=x[from].max(x[to])).contains(&x[at]))).collect());
        }
        for (direction, size) in moves.iter().flat_map(|direction| [(direction, 1e-5), (direction, -1e-5)]) {
            let moved: Vec<f64> = p.iter().zip(direction).map(|(p, along)| p + size * along).collect();
            prop_assert!(objective(&moved) >= objective(&p) - 1e-12);
        }
    }

    /// `p` is the minimiser exactly when `z = (x − p)/steps` is a subgradient there, and so when the
    /// prox with one step takes `p + z` back to `p`.
    #[test]
    fn unequal_steps_leave_a_subgradient(
        coupling in prop::sample::select(vec![Coupling::Group, Coupling::Fused, Coupling::Sequence]),
        versions in prop::collection::vec((-3.0..3.0_f64, -3.0..3.0_f64), 1..16),
        (l1, share) in (0.0..1.0_f64, 0.0..1.0_f64),
    ) {
        let penalty = CoupledPenalty::new(coupling, l1.powi(2), share.powi(3)).unwrap();
        let steps: Vec<f64> = versions.iter().map(|version| 10.0_f64.powf(version.1)).collect();
        let x: Vec<f64> = versions.iter().map(|version| version.0).collect();
        let mut p = x.clone();
        penalty.prox_each(&mut p, &steps);
        let mut back: Vec<f64> = (0..x.len()).map(|k| p[k] + (x[k] - p[k]) / steps[k]).collect();
        penalty.prox(&mut back, 1.0);
        for (back, p) in back.iter().zip(&p) {
            prop_assert!((back - p).abs() < 1e-10, "{back} for {p}");
        }
    }
}

#[test]
fn values_follow_the_definitions_and_bad_weights_are_refused() {
    let value = |coupling| {
        CoupledPenalty::new(coupling, 10.0, 1.0)
            .unwrap()
            .value(&[3.0, 0.0, 4.0])
    };
    assert_eq!(
        [Coupling::Group, Coupling::Fused, Coupling::Sequence].map(value),
        [75.0, 78.0, 77.0]
    );
    let held = CoupledPenalty::new(Coupling::Fused, f64::INFINITY, 1.0).unwrap();
    let mut x = [5.0, -2.0];
    held.prox(&mut x, 1.0);
    assert_eq!((x, held.value(&x)), ([0.0, 0.0], 0.0));
    assert!(
        CoupledPenalty::new(Coupling::Group, f64::NAN, 1.0).is_err()
            && CoupledPenalty::new(Coupling::Group, 1.0, -1.0).is_err()
    );
}
