//! The saved forms. The text here is the first format, and must load in every later release.
#![cfg(feature = "serde")]

use scalar_prox::penalty::*;
use scalar_prox::{Fit, ScalarFunction};
use serde_json::{from_str, to_string};

const FUNCTION: &str = r#"{"fit":{"noisy-log-det":{"noise_sd":0.5}},"penalty":{"weight":0.1,"power":3.0},"nonnegative":true}"#;
const PENALTIES: &str = r#"[{},{"weight":1.0},{"weight":2.0},{"weight":3.0},{"weight":4.0,"power":0.5},{"weight":5.0,"epsilon":0.1},{"lower":null,"upper":6.0}]"#;

#[test]
fn the_first_format_round_trips() {
    let function = ScalarFunction::new(
        Fit::NoisyLogDet { noise_sd: 0.5 },
        Schatten::new(0.1, 3.0).unwrap(),
    )
    .unwrap();
    assert_eq!(
        (
            from_str(FUNCTION).ok(),
            to_string(&function).unwrap().as_str()
        ),
        (Some(function), FUNCTION)
    );
    let penalties: (
        Zero,
        Nuclear,
        SquaredFrobenius,
        Rank,
        InverseSchatten,
        Cauchy,
        Bounds,
    ) = from_str(PENALTIES).unwrap();
    assert_eq!(
        (to_string(&penalties).unwrap().as_str(), Ok(penalties.6)),
        (PENALTIES, Bounds::new(f64::NEG_INFINITY, 6.0))
    );
}

#[test]
fn loading_checks_the_parameters() {
    for (good, bad) in [("0.5", "-0.5"), ("3.0", "0.3"), ("power", "p")] {
        assert!(
            from_str::<ScalarFunction<Schatten>>(&FUNCTION.replace(good, bad)).is_err(),
            "{bad}"
        );
    }
}
