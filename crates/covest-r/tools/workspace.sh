#!/bin/sh
# Run in src/. Lays out a Cargo workspace in build/, of the binding and the crates that it needs.
# In a checkout, workspace/ holds links to those; R CMD build replaces them by copies.
set -eu
rm -rf build
mkdir -p build/crates/covest-r/src
for crate in workspace/*/; do cp -pRL "${crate%/}" build/crates/; done
cp -pR rust build/crates/covest-r/src/
cp workspace/Cargo.lock build/
sed -e 's|^members = .*|members = ["crates/covest-r/src/rust"]|' -e '/^default-members/d' -e '/^exclude/d' \
  workspace/Cargo.toml >build/Cargo.toml
