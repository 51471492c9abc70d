//! The saved form of an outcome. The files in `stored/` hold one fit in each format version, and
//! must load in every later release.

use covest::Options;
use covest_job::{Call, Manifest, Outcome, Results};
use covest_table::{Array, Labels, Spelling, Values};
use serde_json::{Value, json};

const VERSION_1: &str = include_str!("stored/outcome-1.json");
const VERSION_2: &str = include_str!("stored/outcome-2.json");

fn parsed(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

/// All that a user sees of an outcome.
fn shown(outcome: &Outcome) -> (Value, String, String) {
    let results = Results::new(outcome, None);
    let summary = serde_json::to_value(results.summary(&Manifest::new())).unwrap();
    (summary, results.readable(), results.report())
}

/// A fit of 120 samples of a chain of five variables, the last of which is skewed.
fn fit(settings: Value) -> Outcome {
    let wave = |i: usize, j: usize| ((i * i * (j + 3) + j) as f64).sin();
    let entry = |i, j| wave(i, j) + 0.8 * wave(i, j + 1);
    let mut by_columns = Vec::new();
    for j in 0..5 {
        by_columns.extend((0..120).map(|i| {
            if j == 4 {
                (2.0 * entry(i, j)).exp()
            } else {
                entry(i, j)
            }
        }));
    }
    let call = Call {
        streamed: None,
        beside: covest_table::Beside::default(),
        labels: matches!(settings["model"].as_str(), Some("joint" | "compare")).then(|| {
            Labels::Given {
                labels: (0..120).map(|i| Some((i % 2).to_string())).collect(),
                levels: Vec::new(),
            }
        }),
        settings: serde_json::from_value(settings).unwrap(),
        spelling: Spelling::default(),
        data: Array {
            values: Values::new(120, 5, by_columns),
            names: None,
            row_names: None,
        },
        weights: None,
        known: None,
        noise: None,
        has_ordinal: false,
        is_estimator: false,
    };
    call.into_job(Options::new()).unwrap().fit().unwrap()
}

/// Whether `saved` has all that is `stored`. Settings that came later add keys of their own.
fn includes(saved: &serde_json::Value, stored: &serde_json::Value) -> bool {
    let Some(entries) = stored.as_object() else {
        return saved == stored;
    };
    (entries.iter()).all(|(key, value)| saved.get(key).is_some_and(|own| includes(own, value)))
}

#[test]
fn the_first_version_is_migrated_to_the_second() {
    let migrated = Outcome::load(VERSION_1).unwrap();
    assert!(includes(
        &parsed(&migrated.save().unwrap()),
        &parsed(VERSION_2)
    ));
    assert_eq!(shown(&migrated), shown(&Outcome::load(VERSION_2).unwrap()));
}

#[test]
fn each_model_shows_the_same_after_it_is_saved() {
    for settings in [
        json!({"model": "graph", "fdr": 0.05, "noise_sd": "auto", "bootstrap": 3}),
        json!({"model": "graph"}),
        json!({"model": "precision", "penalty": "mcp", "grid": [0.3, 0.1], "seed": 4}),
        json!({"model": "covariance", "l1": 0.1, "low_rank": 0.05, "standardize": false}),
        json!({"model": "latent", "l1": 0.2}),
        json!({"model": "joint", "coupling": "fused", "share": 0.01}),
        json!({"model": "joint", "l1": 0.1, "share": 0.1, "bootstrap": 3}),
        json!({"model": "compare", "permutations": 99}),
    ] {
        let outcome = fit(settings.clone());
        let loaded = Outcome::load(&outcome.save().unwrap()).unwrap();
        assert_eq!(shown(&loaded), shown(&outcome), "{settings}");
    }
}

#[test]
fn damage_is_refused() {
    for (place, value, cause) in [
        ("/format_version", json!(3), "a later release"),
        ("/request/model", json!("other"), "unknown variant"),
        ("/names", json!(["a"]), "one name for each variable"),
        ("/graph", Value::Null, "one estimate for each group"),
        ("/graph/edges/0/target", json!(9), "an edge is out of range"),
        (
            "/graph/transformations/clipped",
            json!([9]),
            "column is out of range",
        ),
    ] {
        let mut damaged = parsed(VERSION_2);
        *damaged.pointer_mut(place).unwrap() = value;
        let error = Outcome::load(&damaged.to_string()).err().unwrap();
        assert!(format!("{error:#}").contains(cause), "{place}: {error:#}");
    }
}
