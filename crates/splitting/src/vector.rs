/// A point of a real inner-product space. The solver only combines clones of its start, so sizes
/// always match.
pub trait Vector: Clone {
    /// The inner product.
    fn dot(&self, other: &Self) -> f64;

    /// `self ← keep·self + weight·other`.
    fn combine(&mut self, keep: f64, weight: f64, other: &Self);

    /// `self ← other`. Override it if `clone_from` allocates.
    fn assign(&mut self, other: &Self) {
        self.clone_from(other);
    }
}

impl Vector for Vec<f64> {
    fn dot(&self, other: &Self) -> f64 {
        self.iter().zip(other).map(|(a, b)| a * b).sum()
    }

    fn combine(&mut self, keep: f64, weight: f64, other: &Self) {
        for (a, b) in self.iter_mut().zip(other) {
            *a = keep * *a + weight * b;
        }
    }
}

/// The Frobenius inner product, or its real part.
#[cfg(feature = "matrix")]
impl<T: spectral_prox::Scalar> Vector for faer::Mat<T> {
    fn dot(&self, other: &Self) -> f64 {
        use faer::linalg::matmul::dot::inner_prod;
        let column = |j| {
            inner_prod(
                self.col(j).transpose(),
                faer::Conj::Yes,
                other.col(j),
                faer::Conj::No,
            )
            .re()
        };
        (0..self.ncols()).map(column).sum()
    }

    fn combine(&mut self, keep: f64, weight: f64, other: &Self) {
        for j in 0..self.ncols() {
            let pairs = self
                .col_as_slice_mut(j)
                .iter_mut()
                .zip(other.col_as_slice(j));
            for (a, &b) in pairs {
                *a = *a * keep + b * weight;
            }
        }
    }

    fn assign(&mut self, other: &Self) {
        self.copy_from(other);
    }
}

pub(crate) fn norm(vector: &impl Vector) -> f64 {
    vector.dot(vector).sqrt()
}
