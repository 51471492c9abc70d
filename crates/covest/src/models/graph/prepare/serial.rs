//! Notices consecutive rows that are correlated, which make every test too bold.

use faer::Mat;

use crate::data::unit;
use crate::models::graph::constants::SERIAL_CORRELATION;

/// The root mean square of the columns' lag-one autocorrelations, if it is large and beyond chance.
/// `values` are centred, with NaN for a gap.
pub(super) fn dependence(values: &Mat<f64>) -> Option<f64> {
    let (count, n) = values.shape();
    let squares = (0..n).map(|j| autocorrelation(values.col_as_slice(j)).powi(2));
    let size = (squares.sum::<f64>() / n as f64).sqrt();
    // Even for a single column, this is 3.5 standard errors.
    let chance = (12.0 / count as f64).sqrt();
    (size > SERIAL_CORRELATION.max(chance)).then_some(size)
}

fn autocorrelation(column: &[f64]) -> f64 {
    let mut products = 0.0;
    let mut squares = 0.0;
    for (earlier, later) in column.iter().zip(&column[1..]) {
        if !(earlier * later).is_nan() {
            products += earlier * later;
            squares += 0.5 * (earlier * earlier + later * later);
        }
    }
    products / unit(squares)
}
