//! Hermitian matrices that are 0 off a graph, real or complex. Each is held as one column, with its
//! entries on the graph and the diagonal, in both triangles.

use faer::Mat;
use spectral_prox::mirror_lower;

use crate::numeric::Scalar;

pub(super) struct Graph {
    /// For each column, the row of each of its entries, and the entry's place in the list.
    columns: Vec<Vec<(usize, usize)>>,
    count: usize,
}

impl Graph {
    /// That of the entries of `matrix` that are not 0.
    pub(super) fn of<T: Scalar>(matrix: &Mat<T>) -> Self {
        Self::new(matrix.ncols(), |at| matrix[at].modulus() > 0.0)
    }

    /// That of the entries for which `includes`, which must be symmetric.
    pub(super) fn new(n: usize, includes: impl Fn((usize, usize)) -> bool) -> Self {
        let mut columns = Vec::new();
        let mut count = 0;
        for j in 0..n {
            let rows = (0..n).filter(|&i| includes((i, j)));
            let column: Vec<(usize, usize)> = rows.zip(count..).collect();
            count += column.len();
            columns.push(column);
        }
        Self { columns, count }
    }

    /// Those of a dense `matrix`.
    pub(super) fn entries<T: Scalar>(&self, matrix: &Mat<T>) -> Mat<T> {
        let mut entries = Mat::zeros(self.count, 1);
        for (j, column) in self.columns.iter().enumerate() {
            for &(i, place) in column {
                entries[(place, 0)] = matrix[(i, j)];
            }
        }
        entries
    }

    /// It is exactly Hermitian, whatever rounding did to the `entries`.
    pub(super) fn to_dense<T: Scalar>(&self, entries: &Mat<T>) -> Mat<T> {
        let n = self.columns.len();
        let mut matrix = Mat::zeros(n, n);
        for (j, column) in self.columns.iter().enumerate() {
            for &(i, place) in column {
                matrix[(i, j)] = entries[(place, 0)];
            }
        }
        mirror_lower(matrix.as_mut());
        matrix
    }

    /// The entries of `CΔC`.
    pub(super) fn congruence<T: Scalar>(&self, c: &Mat<T>, delta: &Mat<T>) -> Mat<T> {
        let c = c.col_as_slice(0);
        let delta = delta.col_as_slice(0);
        let mut entries = Mat::zeros(self.count, 1);
        let mut half = vec![T::from(0.0); self.columns.len()];
        for column in &self.columns {
            // This column of ΔC.
            half.fill(T::from(0.0));
            for &(k, of_c) in column {
                for &(i, of_delta) in &self.columns[k] {
                    half[i] += delta[of_delta] * c[of_c];
                }
            }
            // Row i of C is the conjugate of its column i.
            for &(i, place) in column {
                let terms = self.columns[i]
                    .iter()
                    .map(|&(k, of_c)| c[of_c].conjugate() * half[k]);
                entries[(place, 0)] = terms.sum();
            }
        }
        entries
    }
}
