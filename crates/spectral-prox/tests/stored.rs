//! The saved forms. The text here is the first format, and must load in every later release.
#![cfg(feature = "serde")]

use serde_json::{from_str, to_string};
use spectral_prox::SpectralFunction;

#[test]
fn the_first_format_round_trips() {
    let penalties = [
        (r#"{"zero":{}}"#, 0.0),
        (r#"{"nuclear":{"weight":2.0}}"#, 14.0),
        (r#"{"squared-frobenius":{"weight":2.0}}"#, 50.0),
        (r#"{"schatten":{"weight":1.0,"power":3.0}}"#, 91.0),
        (r#"{"inverse-schatten":{"weight":12.0,"power":1.0}}"#, 7.0),
        (r#"{"bounds":{"lower":1.0,"upper":null}}"#, 0.0),
        (r#"{"rank":{"weight":2.0}}"#, 4.0),
        (r#"{"cauchy":{"weight":1.0,"epsilon":1.0}}"#, 170f64.ln()),
        (r#"{"frobenius-norm":{"weight":2.0}}"#, 10.0),
        (r#"{"frobenius-ball":{"radius":6.0}}"#, 0.0),
        (r#"{"spectral-norm":{"weight":2.0}}"#, 8.0),
    ];
    for (penalty, value) in penalties {
        let saved = format!(r#"{{"fit":"frobenius","penalty":{penalty},"semidefinite":true}}"#);
        let function: SpectralFunction = from_str(&saved).unwrap();
        assert!(
            (function.value_at_eigenvalues(&[3.0, 4.0]) - 12.5 - value).abs() < 1e-12,
            "{penalty}"
        );
        assert_eq!(to_string(&function).unwrap(), saved);
    }
}

#[test]
fn loading_checks_the_parameters_and_the_domain() {
    for radius in ["-1.0", "0.0"] {
        let saved = format!(
            r#"{{"fit":"log-det","penalty":{{"frobenius-ball":{{"radius":{radius}}}}},"semidefinite":false}}"#
        );
        assert!(from_str::<SpectralFunction>(&saved).is_err());
    }
}
