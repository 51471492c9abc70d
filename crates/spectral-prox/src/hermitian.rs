use faer::{MatMut, MatRef};

use crate::{Error, Scalar};

/// Checks that a matrix is square, finite, and Hermitian to within 1e-10 of its largest entry.
///
/// # Errors
/// Names the first entry at fault.
pub fn check_hermitian<T: Scalar>(matrix: MatRef<'_, T>) -> Result<(), Error> {
    let n = matrix.nrows();
    check_shape(matrix, n)?;
    let tolerance = 1e-10 * largest_entry(matrix, |_| 0)?;
    for column in 0..n {
        for row in column..n {
            if (matrix[(row, column)] - matrix[(column, row)].conjugate()).modulus() > tolerance {
                return Err(Error::NotHermitian { row, column });
            }
        }
    }
    Ok(())
}

/// Makes a square matrix exactly Hermitian, from its lower triangle.
///
/// # Panics
/// If the matrix is not square.
pub fn mirror_lower<T: Scalar>(mut matrix: MatMut<'_, T>) {
    // Tiles keep the strided side of the copy in cache.
    const TILE: usize = 16;
    let n = matrix.nrows();
    assert_eq!(n, matrix.ncols(), "only a square matrix can be mirrored");
    for first in (0..n).step_by(TILE) {
        for column in first..n {
            for row in first..column.min(first + TILE) {
                matrix[(row, column)] = matrix[(column, row)].conjugate();
            }
        }
    }
    for i in 0..n {
        matrix[(i, i)] = T::from(matrix[(i, i)].re());
    }
}

pub(crate) fn check_shape<T>(matrix: MatRef<'_, T>, expected: usize) -> Result<(), Error> {
    let (rows, columns) = matrix.shape();
    if (rows, columns) == (expected, expected) {
        Ok(())
    } else {
        Err(Error::Shape {
            rows,
            columns,
            expected,
        })
    }
}

/// The largest real or imaginary part, reading each column from its `first_row` down.
pub(crate) fn largest_entry<T: Scalar>(
    matrix: MatRef<'_, T>,
    first_row: impl Fn(usize) -> usize,
) -> Result<f64, Error> {
    let mut largest = 0.0;
    for column in 0..matrix.ncols() {
        for row in first_row(column)..matrix.nrows() {
            let z = matrix[(row, column)].to_complex();
            if !(z.re.abs() <= largest && z.im.abs() <= largest) {
                if !z.is_finite() {
                    return Err(Error::NotFinite { row, column });
                }
                largest = z.re.abs().max(z.im.abs());
            }
        }
    }
    Ok(largest)
}
