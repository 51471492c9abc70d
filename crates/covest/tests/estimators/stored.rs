//! The saved forms. The files in `stored/` have the format version of their number, and must load
//! in every later release.

use covest::faer::{c64, mat};
use covest::spectral_prox::penalty::Schatten;
use covest::splitting::entrywise::{ElasticNet, WeightedL1};
use covest::{
    Bootstrap, Comparison, Correlation, Criterion, Data, Estimate, Graph, GraphSearch, Joint,
    JointModel, Model, Moments, Penalty, Preparation, Selection, Stability,
};
use serde_json::{Value, from_str, from_value, json, to_value};

use crate::support::*;

const ESTIMATE: &str = include_str!("stored/estimate-1.json");
const SETTINGS: &str = include_str!("stored/settings-1.json");

#[test]
fn the_first_format_still_loads() {
    let estimate: Estimate = from_str(ESTIMATE).unwrap();
    assert_close(
        &estimate.covariance().unwrap(),
        &mat![[4.0, 0.0, 1.0], [0.0, 9.0, 0.0], [1.0, 0.0, 1.0]],
        1e-12,
    );
    assert!(estimate.converged() && estimate.l1() == 0.25 && estimate.mean() == [1.0, 2.0, 3.0]);

    let (model, selection, preparation): (Model, Selection, Preparation) =
        from_str(SETTINGS).unwrap();
    let data = Data::from_covariance(mat![[1.0, 0.9], [0.9, 1.0]].as_ref()).unwrap();
    assert_close(
        &converged(&model, &data).covariance().unwrap(),
        &mat![[0.75, 0.0], [0.0, 1.0]],
        1e-12,
    );
    assert_eq!(
        selection,
        Selection::new(Criterion::CrossValidation)
            .folds(3)
            .unwrap()
            .seed(7)
            .auto_noise(true)
    );
    assert_eq!(
        preparation,
        Preparation::new()
            .correlation(Correlation::Kendall)
            .pairwise(true)
    );
}

#[test]
fn the_second_format_of_a_model_keeps_its_constraints() {
    let saved: Value = from_str(include_str!("stored/model-2.json")).unwrap();
    let model: Model = from_value(saved.clone()).unwrap();
    let data = Data::from_covariance(mat![[1.0, 0.9], [0.9, 1.0]].as_ref()).unwrap();
    assert_close(
        &converged(&model, &data).covariance().unwrap(),
        &mat![[1.0, 0.75], [0.75, 1.0]],
        1e-8,
    );
    assert_eq!(to_value(&model).unwrap(), saved);
}

#[test]
fn factors_groups_and_bootstraps_load_and_save_the_same() {
    type All = (
        Estimate,
        Joint,
        JointModel,
        Bootstrap,
        Stability,
        Preparation,
    );
    let saved: Value = from_str(include_str!("stored/further-1.json")).unwrap();
    let all: All = from_value(saved.clone()).unwrap();
    assert_eq!(to_value(&all).unwrap(), saved);
    let (latent, joint, _, bootstrap, stability, preparation) = all;
    assert_close(
        &latent.covariance().unwrap(),
        &(mat![[1.0, 0.5], [0.5, 1.75]] / 1.5),
        1e-12,
    );
    assert!(
        (joint.differences()[0].range() - 0.5).abs() < 1e-12
            && stability.edge(0, 1).selected == 0.75
    );
    assert_eq!(
        (bootstrap, preparation),
        (
            Bootstrap::new(40).unwrap().seed(7),
            Preparation::new().em(true)
        )
    );
    for (at, value) in [
        ("/0/blocks/0/factors/0/1/0", json!(3.0)),
        ("/1/share", json!(-1.0)),
        ("/3/draws", json!(0)),
        ("/4/edges/0/target", json!(2)),
    ] {
        let mut damaged = saved.clone();
        *damaged.pointer_mut(at).unwrap() = value;
        assert!(from_value::<All>(damaged).is_err(), "{at}");
    }
}

#[test]
fn models_and_estimates_round_trip() {
    let data = data(&chain::<c64>(30, 6, 0.6, 1));
    let custom = Model::covariance(0.0)
        .unwrap()
        .spectral_penalty(Schatten::new(0.1, 3.0).unwrap())
        .unwrap();
    let custom =
        custom.entrywise_penalty(ElasticNet::new(WeightedL1::uniform(0.2).unwrap(), 0.1).unwrap());
    let concave = Model::precision(0.3)
        .unwrap()
        .penalty(Penalty::Mcp)
        .unwrap();
    for model in [
        concave,
        Model::latent(0.2, 0.3).unwrap(),
        Precision {
            noise_sd: 0.2,
            ..Precision::lasso(0.4)
        }
        .model(),
        Model::nearest(),
        custom,
    ] {
        let estimate = converged(&model, &data);
        let again = converged(&from_value(to_value(&model).unwrap()).unwrap(), &data);
        let loaded: Estimate<c64> = from_str(&serde_json::to_string(&estimate).unwrap()).unwrap();
        for other in [again, loaded] {
            assert_eq!(
                (other.covariance(), other.edges(), other.objective()),
                (
                    estimate.covariance(),
                    estimate.edges(),
                    estimate.objective()
                )
            );
        }
        assert!(from_value::<Estimate>(to_value(&estimate).unwrap()).is_err());
    }
}

#[test]
fn a_graph_keeps_its_tests_and_its_transformations() {
    let mut samples = chain::<f64>(300, 6, 0.5, 2);
    for value in samples.col_mut(2).iter_mut() {
        *value = value.exp();
    }
    let graph = GraphSearch::new().fit(&data(&samples)).unwrap();
    assert!(graph.transformations().normal_scores.contains(&2));

    let loaded: Graph = from_str(&serde_json::to_string(&graph).unwrap()).unwrap();
    assert_eq!(loaded.edges(), graph.edges());
    assert_eq!(loaded.transformations(), graph.transformations());
    assert_eq!(loaded.estimate().precision(), graph.estimate().precision());
    assert_eq!(loaded.status(), graph.status());
    assert!(loaded.correlation().is_none() && graph.correlation().is_some());
}

#[test]
fn damage_is_refused() {
    let damaged = |text: &str, pointer: &str, value: Value| {
        let mut saved: Value = from_str(text).unwrap();
        *saved.pointer_mut(pointer).unwrap() = value;
        saved
    };
    let faults = [
        ("/format_version", json!(2)),
        ("/units/0", json!(0.0)),
        ("/noise_sd", json!([0.0])),
        ("/blocks/1/variables/0", json!(0)),
        ("/blocks/0/entries/1/0", json!(5)),
        ("/blocks/0/entries/1/2/0", json!(9.0)),
    ];
    for (at, value) in faults {
        assert!(
            from_value::<Estimate>(damaged(ESTIMATE, at, value)).is_err(),
            "{at}"
        )
    }
    for (at, value) in [
        ("/0/l1", json!(-1.0)),
        ("/0/options/tol", json!(0.0)),
        ("/0/weights/1", json!([1.0])),
        ("/1/folds", json!(1)),
    ] {
        assert!(
            from_value::<(Model, Selection, Preparation)>(damaged(SETTINGS, at, value)).is_err(),
            "{at}"
        );
    }
}

#[test]
fn a_comparison_of_the_first_format_loads_and_damage_is_refused() {
    let stored: Value = from_str(include_str!("stored/comparison-1.json")).unwrap();
    let comparison: Comparison = from_value(stored.clone()).unwrap();
    assert!(comparison.p_value().unwrap() < 0.01 && !comparison.differences().is_empty());
    assert_eq!(to_value(&comparison).unwrap(), stored);
    for (place, value) in [
        ("/p_value", json!(2.0)),
        ("/strengths", json!([1.0])),
        ("/differences/0/target", json!(99)),
        ("/differences/0/groups", json!([0, 9])),
    ] {
        let mut damaged = stored.clone();
        *damaged.pointer_mut(place).unwrap() = value;
        assert!(from_value::<Comparison>(damaged).is_err(), "{place}");
    }
}

#[test]
fn the_choice_not_to_refit_and_forced_edges_are_saved() {
    let selection = Selection::new(Criterion::Ebic).refit(false);
    assert_eq!(
        from_value::<Selection>(to_value(&selection).unwrap()).unwrap(),
        selection
    );
    let model = JointModel::new().refit(false).force([(0, 2)]);
    let loaded: JointModel = from_value(to_value(&model).unwrap()).unwrap();
    let groups = [0, 1].map(|seed| data(&chain::<f64>(100, 3, 0.5, seed)));
    let joint = loaded.fit(&groups).unwrap();
    assert!(!joint.is_refit() && joint.estimates()[0].edge_count() == 3);
}

#[test]
fn saved_moments_load_and_go_on_growing() {
    let stored: Value = from_str(include_str!("stored/moments-1.json")).unwrap();
    let mut fresh = Moments::new(2);
    let rows = mat![[1.0, 2.0], [2.0, 4.0], [3.0, 6.0], [6.0, f64::NAN]];
    fresh.add(rows.as_ref()).unwrap();
    assert_eq!(to_value(&fresh).unwrap(), stored);

    // The four complete rows then have the sums of squares 2 and 20, and the product 4.
    let mut loaded: Moments = from_value(stored.clone()).unwrap();
    loaded.add(mat![[2.0, 8.0]].as_ref()).unwrap();
    let correlation = Data::from_moments(&loaded).unwrap().correlation().unwrap()[(0, 1)];
    assert!((correlation - 4.0 / 40.0_f64.sqrt()).abs() < 1e-15);

    for (place, value) in [
        ("/format_version", json!(2)),
        ("/samples", json!(1)),
        ("/products/1", json!([])),
        ("/powers/0/2", json!(-1.0)),
    ] {
        let mut damaged = stored.clone();
        *damaged.pointer_mut(place).unwrap() = value;
        assert!(from_value::<Moments>(damaged).is_err(), "{place}");
    }
}
