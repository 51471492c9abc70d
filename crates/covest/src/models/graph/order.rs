//! The order in which the search holds the columns. It depends only on their correlations, so that
//! what the search leaves unconverged, and how it breaks ties, do not depend on the table's order.

use faer::Par;

use crate::data::Gram;
use crate::numeric::sort_by_number;

pub(super) struct Order {
    /// The data's column at each place of the search.
    pub(super) columns: Vec<usize>,
    /// The place of each column.
    pub(super) places: Vec<usize>,
}

impl Order {
    /// By decreasing sum of squared correlations.
    pub(super) fn canonical(correlation: &Gram<f64>, par: Par) -> Self {
        let keys = correlation.column_squares(par);
        let mut columns: Vec<usize> = (0..keys.len()).collect();
        // Single precision keeps rounding from telling copies apart.
        sort_by_number(&mut columns, |&column| -f64::from(keys[column] as f32));
        let mut places = vec![0; columns.len()];
        for (place, &column) in columns.iter().enumerate() {
            places[column] = place;
        }
        Self { columns, places }
    }
}
