/// Why a function of a matrix could not be built or evaluated. Rows and columns count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A bad parameter, an empty domain, or a problem with no minimiser.
    #[error(transparent)]
    Scalar(#[from] scalar_prox::Error),
    /// A matrix is not square, or does not match another.
    #[error(
        "expected a {expected} × {expected} matrix, but it has {rows} rows and {columns} \
             columns"
    )]
    Shape {
        /// The matrix's rows.
        rows: usize,
        /// The matrix's columns.
        columns: usize,
        /// The number of each that was needed.
        expected: usize,
    },
    /// An entry is NaN or infinite.
    #[error("the entry at row {row}, column {column} is not finite")]
    NotFinite {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
    },
    /// An entry differs from the conjugate of its mirror image by more than rounding.
    #[error("the matrix is not symmetric (or Hermitian) at row {row}, column {column}")]
    NotHermitian {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
    },
    /// The reference point of a Bregman divergence is not in the interior of the fit's domain.
    #[error(
        "the reference matrix must be positive definite for this fit, but has the eigenvalue \
             {eigenvalue}"
    )]
    NotDefinite {
        /// Its smallest eigenvalue.
        eigenvalue: f64,
    },
    /// The matrix of a change of variable has no inverse.
    #[error("the change of variable is singular: column {column} depends on those before it")]
    Singular {
        /// The first dependent column.
        column: usize,
    },
    /// The operation is not defined for this fit.
    #[error("this operation needs {needed}")]
    UnsupportedFit {
        /// The fits for which it is defined.
        needed: &'static str,
    },
    /// The eigendecomposition did not converge, or overflowed.
    #[error("the eigendecomposition failed")]
    Eigendecomposition,
    /// A penalty's prox gave NaN, or could not be combined with the fit.
    #[error("the penalty gave no finite minimiser")]
    Penalty,
}
