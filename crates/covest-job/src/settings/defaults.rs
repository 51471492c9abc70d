//! The library's defaults, for a front end that shows them in its signatures.

use covest::{GraphComparison, GraphSearch, Options, Selection};
use serde_json::{Value, json};

/// The default of each setting that has a number as its default, by the setting's name.
pub fn defaults() -> Value {
    json!({
        "fdr": GraphSearch::DEFAULT_FDR,
        "permutations": GraphComparison::DEFAULT_PERMUTATIONS,
        "tol": Options::DEFAULT_TOL,
        "max_iter": Options::DEFAULT_MAX_ITER,
        "grid_ratio": Selection::DEFAULT_GRID_RATIO,
        "ebic_gamma": Selection::DEFAULT_EBIC_GAMMA,
        "folds": Selection::DEFAULT_FOLDS,
    })
}
