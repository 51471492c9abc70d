//! The joint model, against splitting, against its two limits, and on a known truth.

use covest::faer::Mat;
use covest::splitting::Coupling;
use covest::{Bootstrap, Cause, Criterion, Data, Joint, JointModel, Model, Selection, Solver};

use crate::support::{
    assert_close, chain, converged, covariance, data, normal, scale_columns, tight,
};

const COUPLINGS: [Coupling; 3] = [Coupling::Group, Coupling::Fused, Coupling::Sequence];

/// Groups of unequal size, spread and strength, in which the last two variables stand apart.
fn samples(groups: usize) -> Vec<Mat<f64>> {
    let group = |k: usize| {
        let linked = chain::<f64>(40 + 30 * k, 7, 0.7 - 0.1 * k as f64, k as u64);
        let apart = normal::<f64>(40 + 30 * k, 2, 9);
        let x = Mat::from_fn(linked.nrows(), 9, |i, j| {
            if j < 7 {
                linked[(i, j)]
            } else {
                0.2 * apart[(i, j - 7)]
            }
        });
        scale_columns(&x, |j| 1.0 + 0.1 * ((j + k) % 3) as f64)
    };
    (0..groups).map(group).collect()
}

fn fit(model: JointModel, (l1, share): (f64, f64), solver: Solver, samples: &[Mat<f64>]) -> Joint {
    let groups: Vec<Data> = samples.iter().map(data).collect();
    let joint = model
        .l1(l1)
        .unwrap()
        .share(share)
        .unwrap()
        .options(tight(solver))
        .fit(&groups)
        .unwrap();
    assert!(joint.estimates()[0].converged() && joint.estimates()[0].duality_gap().unwrap() < 1e-7);
    joint
}

#[test]
fn descent_on_parts_agrees_with_splitting_on_the_whole() {
    for (coupling, groups) in COUPLINGS
        .into_iter()
        .flat_map(|coupling| [(coupling, 2), (coupling, 5)])
    {
        let model = || {
            JointModel::new()
                .coupling(coupling)
                .standardize(groups == 2)
                .penalize_diagonal(groups == 5)
        };
        let [fast, plain] = [Solver::Auto, Solver::Paper]
            .map(|solver| fit(model(), (0.15, 0.08), solver, &samples(groups)));
        for (fast, plain) in fast.estimates().iter().zip(plain.estimates()) {
            assert_close(
                &fast.precision().unwrap(),
                &plain.precision().unwrap(),
                1e-6,
            );
            assert!(fast.edge_count() == plain.edge_count() && fast.iterations() < 40);
        }
        assert_eq!(fast.differences().len(), plain.differences().len());
    }
}

#[test]
fn without_sharing_each_group_is_a_graphical_lasso_and_with_much_all_are_tied() {
    let x = samples(3);
    let apart = fit(
        JointModel::new().standardize(false),
        (0.1, 0.0),
        Solver::Auto,
        &x,
    );
    for (estimate, x) in apart.estimates().iter().zip(&x) {
        let weight = 3.0 * x.nrows() as f64 / 210.0;
        let alone = Model::precision(0.1 / weight)
            .unwrap()
            .standardize(false)
            .options(tight(Solver::Auto));
        assert_close(
            &estimate.precision().unwrap(),
            &converged(&alone, &data(x)).precision().unwrap(),
            1e-7,
        );
        assert!((estimate.covariance().unwrap()[(0, 0)] - covariance(x)[(0, 0)]).abs() < 1e-7);
    }
    for coupling in [Coupling::Fused, Coupling::Sequence] {
        let tied = fit(
            JointModel::new().coupling(coupling),
            (0.1, 5.0),
            Solver::Auto,
            &x,
        );
        assert!(tied.differences().is_empty() && tied.estimates()[0].edge_count() >= 6);
    }
}

#[test]
fn chosen_penalties_beat_separate_fits() {
    let groups: Vec<Data> = (0..4)
        .map(|seed| data(&chain::<f64>(50, 20, 0.45, 20 + seed)))
        .collect();
    let errors = |estimate: &covest::Estimate| {
        let right = estimate
            .edges()
            .iter()
            .filter(|edge| edge.target == edge.source + 1)
            .count();
        (estimate.edge_count() - right) + (19 - right)
    };
    let apart = |data| {
        errors(
            Selection::new(Criterion::Ebic)
                .fit(&Model::precision(0.0).unwrap(), data)
                .unwrap()
                .estimate(),
        )
    };
    let separate: usize = groups.iter().map(apart).sum();
    for coupling in COUPLINGS {
        let joint = JointModel::new().coupling(coupling).fit(&groups).unwrap();
        assert!(joint.estimates()[0].converged() && joint.chosen().is_some());
        assert!(
            3 * joint.estimates().iter().map(errors).sum::<usize>() < separate,
            "{coupling:?}"
        );
    }
}

#[test]
fn bad_groups_are_named() {
    let mut x = samples(2);
    let model = JointModel::new().names(vec!["east".into(), "west".into()]);
    let refusal = |model: &JointModel, x: &[Mat<f64>]| {
        model
            .fit(&x.iter().map(data).collect::<Vec<_>>())
            .err()
            .map(|error| error.to_string())
    };
    assert!(refusal(&model, &x[..1]).unwrap().contains("from 2 to 100"));
    let one_row = refusal(&model, &[x[0].clone(), x[1].subrows(0, 1).to_owned()]).unwrap();
    assert!(
        one_row.contains("west") && one_row.contains("at least 2"),
        "{one_row}"
    );
    let few = x
        .iter()
        .map(|x| x.subrows(0, 4).to_owned())
        .collect::<Vec<_>>();
    assert!(
        refusal(&model.clone().l1(0.0).unwrap().share(0.0).unwrap(), &few)
            .unwrap()
            .contains("singular")
    );
    x[1].col_mut(3).fill(2.0);
    let constant = refusal(&model, &x).unwrap();
    assert!(
        ["west", "column 3 is constant", "penalize_diagonal"]
            .iter()
            .all(|word| constant.contains(word)),
        "{constant}"
    );
    assert_eq!(refusal(&model.penalize_diagonal(true), &x), None);
}

#[test]
fn chosen_penalties_give_the_maximum_of_the_likelihood_on_their_structure() {
    let x = samples(3);
    let groups: Vec<Data> = x.iter().map(data).collect();
    for coupling in COUPLINGS {
        let model = JointModel::new().coupling(coupling);
        let refit = model.fit(&groups).unwrap();
        let penalized = model.refit(false).fit(&groups).unwrap();
        assert!(refit.is_refit() && !penalized.is_refit() && refit.chosen() == penalized.chosen());
        assert!(refit.estimates()[0].duality_gap().unwrap() < 1e-6);

        let precisions = |joint: &Joint| -> Vec<Mat<f64>> {
            joint
                .estimates()
                .iter()
                .map(|own| own.precision().unwrap())
                .collect()
        };
        let found = precisions(&refit);
        let chosen = precisions(&penalized);
        let gradient = |k: usize| {
            (covariance(&x[k]) - refit.estimates()[k].covariance().unwrap()) * x[k].nrows() as f64
        };
        let gradients: Vec<Mat<f64>> = (0..3).map(gradient).collect();
        for at in (0..9).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            for k in 0..3 {
                // A parameter's gradient is the sum over the groups that share it.
                let is_tied = |&l: &usize| found[l][at] == found[k][at];
                let total: f64 = (0..3).filter(is_tied).map(|l| gradients[l][at]).sum();
                assert!(
                    found[k][at] == 0.0 || total.abs() < 1e-3,
                    "{coupling:?} at {at:?}"
                );
                assert_eq!(found[k][at] == 0.0, chosen[k][at] == 0.0);
                let next = (k + 1).min(2);
                assert_eq!(is_tied(&next), chosen[next][at] == chosen[k][at]);
            }
        }
    }
}

#[test]
fn a_group_that_is_too_small_for_a_maximum_keeps_the_penalised_fit() {
    let groups = [(200, 0), (2, 1)].map(|(count, seed)| data(&chain::<f64>(count, 6, 0.7, seed)));
    let joint = JointModel::new().l1(0.0).unwrap().fit(&groups).unwrap();
    let is_said = joint
        .diagnostics()
        .iter()
        .any(|said| *said.cause() == Cause::NoRefit);
    assert!(joint.estimates()[0].converged() && !joint.is_refit() && is_said);
}

#[test]
fn a_groups_size_is_no_change_and_a_missing_edge_is_one() {
    let model = JointModel::new().l1(0.05).unwrap().share(0.05).unwrap();
    let mut with_a_change = 0;
    for seed in 0..40 {
        let large = data(&chain::<f64>(850, 10, 0.6, seed));
        let mut small = chain::<f64>(150, 10, 0.6, 40 + seed);
        let groups = [large.clone(), data(&small)];
        let joint = model.fit(&groups).unwrap();
        assert!(joint.differences().len() >= 9);
        with_a_change += usize::from(!joint.changes(&groups).unwrap().is_empty());

        small
            .col_mut(9)
            .copy_from(normal::<f64>(150, 1, 80 + seed).col(0));
        let groups = [large, data(&small)];
        let changes = model.fit(&groups).unwrap().changes(&groups).unwrap();
        assert_eq!((changes[0].source, changes[0].target), (8, 9));
    }
    assert!(with_a_change <= 4, "{with_a_change}");
}

#[test]
fn a_forced_edge_is_in_every_group_and_in_every_draw() {
    let groups: Vec<Data> = samples(2).iter().map(data).collect();
    for coupling in COUPLINGS {
        let model = JointModel::new().coupling(coupling).force([(8, 0)]);
        let model = model.l1(0.3).unwrap().share(0.3).unwrap();
        for estimate in model.fit(&groups).unwrap().estimates() {
            assert_ne!(estimate.precision().unwrap()[(0, 8)], 0.0);
        }
        for stability in Bootstrap::new(20).unwrap().joint(&model, &groups).unwrap() {
            assert!(stability.edge(0, 8).selected == 1.0 && stability.edge(1, 7).selected < 0.5);
        }
    }
    assert!(JointModel::new().force([(0, 9)]).fit(&groups).is_err());
}

#[test]
fn the_bootstrap_draws_each_group_apart() {
    let x = chain::<f64>(200, 3, 0.6, 0);
    let groups = [data(&x), data(&x), data(&chain::<f64>(3_200, 3, 0.6, 1))];
    let model = JointModel::new().l1(0.0).unwrap().share(0.0).unwrap();
    let each = Bootstrap::new(400).unwrap().joint(&model, &groups).unwrap();
    assert_ne!(each[0].edge(0, 1), each[1].edge(0, 1));
    // A partial correlation has the standard error (1 − ρ²)/√N.
    for (stability, count) in each.iter().zip([200.0_f64, 200.0, 3_200.0]) {
        let (lower, upper) = stability.edge(0, 1).interval;
        let expected = 3.92 * (1.0 - 0.36 / 1.36) / count.sqrt();
        assert!(((upper - lower) / expected - 1.0).abs() < 0.25);
    }
}

#[test]
fn an_unpenalised_edge_does_not_make_groups_with_few_rows_unbounded() {
    // Only its differences between the groups are penalised, and its ends are no copies.
    let groups: Vec<_> = (0..4)
        .map(|seed| data(&chain::<f64>(5, 20, 0.9, seed)))
        .collect();
    let weights = Mat::from_fn(20, 20, |i, j| f64::from(i.abs_diff(j) != 1 || i + j > 9));
    for coupling in [Coupling::Fused, Coupling::Sequence] {
        let model = JointModel::new()
            .coupling(coupling)
            .weights(weights.as_ref());
        let model = model.unwrap().l1(0.002).unwrap().share(0.002).unwrap();
        let found = model.fit(&groups).unwrap();
        let estimate = &found.estimates()[0];
        assert!(estimate.converged() && estimate.duality_gap().unwrap() < 1e-2);
    }
}

/// The duality gap is a proof that owes nothing to the methods.
#[track_caller]
fn assert_solved(found: &Joint) {
    let estimate = &found.estimates()[0];
    assert!(estimate.converged(), "{:e}", estimate.optimality());
    assert!(estimate.duality_gap().unwrap() < 1e-2);
}

#[test]
fn a_variable_may_be_nearly_constant_in_one_group() {
    let mut samples = samples(3);
    samples[1] = scale_columns(&samples[1], |j| if j < 2 { 1e-5 } else { 1.0 });
    let groups: Vec<Data> = samples.iter().map(data).collect();
    for coupling in COUPLINGS {
        let model = JointModel::new().coupling(coupling);
        let model = model.l1(0.02).unwrap().share(0.2).unwrap();
        assert_solved(&model.fit(&groups).unwrap());
    }
}

#[test]
fn singular_groups_on_mixed_scales_are_solved_under_a_tiny_penalty() {
    let group = |seed| {
        scale_columns(&chain::<f64>(3, 12, 0.7, seed), |j| {
            0.1 * 1.5_f64.powi(j as i32)
        })
    };
    let groups: Vec<Data> = (0..3).map(|seed| data(&group(seed))).collect();
    for coupling in COUPLINGS {
        let model = JointModel::new().coupling(coupling).standardize(false);
        let model = model.l1(1e-4).unwrap().share(1e-4).unwrap();
        assert_solved(&model.fit(&groups).unwrap());
    }
}
