//! The saved forms. The text here is the first format, and must load in every later release.
#![cfg(feature = "serde")]

use serde_json::{from_str, to_string};
use splitting::DouglasRachford;

#[test]
fn the_solver_round_trips_and_is_checked() {
    let saved = r#"{"step":0.5,"relaxation":1.5,"adaptive_step":true,"anderson_memory":10,"stopping_rule":{"residual":1e-9},"max_iter":10000}"#;
    let solver = DouglasRachford::new().step(0.5).unwrap();
    assert_eq!(
        (from_str(saved).ok(), to_string(&solver).unwrap().as_str()),
        (Some(solver), saved)
    );
    assert!(from_str::<DouglasRachford>(&saved.replace("1.5", "2.5")).is_err());
}

#[cfg(feature = "matrix")]
#[test]
fn entrywise_penalties_round_trip_and_are_checked() {
    use splitting::entrywise::*;

    type All = (WeightedL1, ElasticNet, EntryBounds, FixedEntries);
    let saved = concat!(
        r#"[{"each":[[0.0],[null,2.0]]},{"l1":{"uniform":0.25},"ridge":0.75},{"lower":null,"upper":0.0,"diagonal":false},"#,
        r#"{"size":2,"entries":[[1,0,0.5,-0.5]],"others":{"off-diagonal":0.125}}]"#
    );
    let loaded: All = from_str(saved).unwrap();
    assert_eq!(to_string(&loaded).unwrap(), saved);
    assert_eq!(loaded.0.value(1, 0, 1.0.into()), f64::INFINITY);
    for (good, bad) in [
        ("[null,2.0]", "[2.0]"),
        ("0.75", "-0.75"),
        ("[1,0,", "[2,0,"),
        (r#""size":2"#, r#""size":99999999999"#),
    ] {
        assert!(from_str::<All>(&saved.replace(good, bad)).is_err(), "{bad}");
    }
}
