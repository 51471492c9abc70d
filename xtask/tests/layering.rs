//! A crate depends only on those before it, and the lowest stay free of matrices.

use std::process::Command;

use serde_json::Value;

const LAYERS: [&str; 12] = [
    "scalar-prox",
    "spectral-prox",
    "splitting",
    "covest",
    "covest-table",
    "covest-figure",
    "covest-job",
    "covest-cli",
    "covest-py",
    "covest-r",
    "xtask",
    "benches",
];

#[test]
fn dependencies_point_downwards() {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--no-deps", "--format-version", "1"])
        .output()
        .unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let layer = |name: &Value| LAYERS.iter().position(|layer| name == layer);
    for package in metadata["packages"].as_array().unwrap() {
        let own = layer(&package["name"]).expect("every crate has a layer");
        for dependency in package["dependencies"].as_array().unwrap() {
            let name = &dependency["name"];
            let is_optional = dependency["optional"] == true;
            assert!(
                layer(name).is_none_or(|used| used < own),
                "{} must not depend on {name}",
                package["name"]
            );
            assert!(
                package["name"] != "covest-table" || layer(name).is_none(),
                "the reader must not depend on {name}"
            );
            if name == "faer" || name == "spectral-prox" {
                assert!(
                    package["name"] != "scalar-prox"
                        && (package["name"] != "splitting" || is_optional)
                );
            }
            assert!(
                name != "serde" || is_optional || own > 3,
                "serde must be optional in {}",
                package["name"]
            );
        }
    }
}
