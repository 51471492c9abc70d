#!/bin/sh
# Run in src/, by Makevars. Makes libcovest_r.a. COVEST_PROFILE=dev builds sooner, and runs slower.
set -eu
PATH="$PATH:${CARGO_HOME:-${HOME:-}/.cargo}/bin"
if ! rustc --version; then
  echo "covest needs Rust 1.95 or later, with cargo on the PATH" >&2
  exit 1
fi
sh ../tools/workspace.sh
cd build
set -- --profile "${COVEST_PROFILE:-release}" --target-dir "${CARGO_TARGET_DIR:-target}"
if [ -f ../workspace/vendor.tar.xz ]; then
  tar -xJf ../workspace/vendor.tar.xz
  cargo build --quiet --package covest-r "$@" --offline \
    --config 'source.crates-io.replace-with="bundled"' --config 'source.bundled.directory="vendor"'
else
  cargo build --quiet --package covest-r "$@"
fi
cp "$4/$(echo "$2" | sed 's/^dev$/debug/')/libcovest_r.a" ..
