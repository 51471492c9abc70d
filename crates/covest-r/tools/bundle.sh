#!/bin/sh
# Builds the package's source tarball in the current folder. It holds all its Rust code, and installs with no network.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -pRL "$(dirname "$0")/.." "$work/covest"
(
  cd "$work/covest/src"
  sh ../tools/workspace.sh
  cd build
  cargo vendor --quiet --respect-source-config --versioned-dirs >/dev/null
  for target in x86_64-unknown-linux-gnu aarch64-unknown-linux-gnu x86_64-apple-darwin aarch64-apple-darwin; do
    cargo tree --quiet --package covest-r --target "$target" --edges normal,build --prefix none
  done | awk '{ print $1 "-" substr($2, 2) }' >used
  # Cargo wants the manifest of every crate in the lock file, but the code of only those that it compiles.
  for crate in vendor/*; do
    grep -qxF "${crate#vendor/}" used && continue
    find "$crate" -type f ! -name Cargo.toml ! -name .cargo-checksum.json -exec rm {} +
    mkdir -p "$crate/src" && touch "$crate/src/lib.rs"
  done
  tar -cf - vendor | xz -3 -T2 >../workspace/vendor.tar.xz
  cp Cargo.lock ../workspace/
  cd .. && rm -rf build
)
R CMD build "$work/covest"
