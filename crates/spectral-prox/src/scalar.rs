use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use faer::c64;
use faer::traits::ComplexField;

/// The entries of a matrix: `f64` for symmetric matrices, or [`faer::c64`] (`Complex<f64>`) for
/// Hermitian ones.
///
/// This trait is sealed.
pub trait Scalar:
    kernels::Kernels
    + ComplexField<Real = f64>
    + Copy
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + Sum
    + Send
    + Sync
    + 'static
{
    /// The number as a complex one.
    fn to_complex(self) -> c64;

    /// The number nearest to `z`: for `f64`, its real part.
    fn from_complex(z: c64) -> Self;

    /// The real part.
    #[inline]
    fn re(self) -> f64 {
        self.to_complex().re
    }

    /// The complex conjugate.
    #[inline]
    fn conjugate(self) -> Self {
        Self::from_complex(self.to_complex().conj())
    }

    /// The absolute value.
    #[inline]
    fn modulus(self) -> f64 {
        let z = self.to_complex();
        if z.im == 0.0 {
            z.re.abs()
        } else {
            z.re.hypot(z.im)
        }
    }

    /// The real inner product `Re(conj(self)·other)`.
    #[inline]
    fn inner(self, other: Self) -> f64 {
        (self.conjugate() * other).re()
    }
}

impl Scalar for f64 {
    #[inline]
    fn to_complex(self) -> c64 {
        c64::new(self, 0.0)
    }

    #[inline]
    fn from_complex(z: c64) -> Self {
        z.re
    }
}

impl Scalar for c64 {
    #[inline]
    fn to_complex(self) -> c64 {
        self
    }

    #[inline]
    fn from_complex(z: c64) -> Self {
        z
    }
}

/// faer's generic routines, compiled here once for each scalar and not again in every dependent
/// crate.
pub(crate) mod kernels {
    use faer::diag::DiagMut;
    use faer::dyn_stack::MemStack;
    use faer::linalg::evd;
    use faer::linalg::matmul::triangular::{self, BlockStructure};
    use faer::{Accum, MatMut, MatRef, Par, c64};

    pub trait Kernels: Sized {
        /// Whether the eigendecomposition of the lower triangle converged.
        fn eigen(
            a: MatRef<'_, Self>,
            values: DiagMut<'_, Self>,
            vectors: Option<MatMut<'_, Self>>,
            par: Par,
            stack: &mut MemStack,
        ) -> bool;

        /// Adds `left·rightᴴ` to the lower triangle of `out`.
        fn add_outer(
            out: MatMut<'_, Self>,
            left: MatRef<'_, Self>,
            right: MatRef<'_, Self>,
            par: Par,
        );
    }

    macro_rules! kernels {
        ($scalar:ty) => {
            impl Kernels for $scalar {
                #[inline(never)]
                fn eigen(
                    a: MatRef<'_, Self>,
                    values: DiagMut<'_, Self>,
                    vectors: Option<MatMut<'_, Self>>,
                    par: Par,
                    stack: &mut MemStack,
                ) -> bool {
                    evd::self_adjoint_evd(a, values, vectors, par, stack, Default::default())
                        .is_ok()
                }

                #[inline(never)]
                fn add_outer(
                    out: MatMut<'_, Self>,
                    left: MatRef<'_, Self>,
                    right: MatRef<'_, Self>,
                    par: Par,
                ) {
                    let lower = BlockStructure::TriangularLower;
                    let full = BlockStructure::Rectangular;
                    triangular::matmul(
                        out,
                        lower,
                        Accum::Add,
                        left,
                        full,
                        right.adjoint(),
                        full,
                        Self::from(1.0),
                        par,
                    );
                }
            }
        };
    }

    kernels!(f64);
    kernels!(c64);
}
