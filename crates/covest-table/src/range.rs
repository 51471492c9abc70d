//! The range of some numbers.

/// The least and the largest of `values`, passing over NaN. With no values, they are ∞ and −∞.
pub(crate) fn range(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let mut low = f64::INFINITY;
    let mut high = f64::NEG_INFINITY;
    for value in values {
        low = low.min(value);
        high = high.max(value);
    }
    (low, high)
}
