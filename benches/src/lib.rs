//! Criterion benchmarks: `cargo bench`. The scripts in `peers/` are run by `cargo xtask race`.
