//! The joint model, against splitting, against its two limits, and on a known truth.

use covest::faer::Mat;
use covest::splitting::Coupling;
use covest::{Criterion, Data, Joint, JointModel, Model, Selection, Solver};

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
