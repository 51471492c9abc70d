//! The paper's problem (1).

use faer::{Mat, MatRef, Par};
use spectral_prox::{Scalar, SpectralFunction, Workspace, check_hermitian, mirror_lower};

use crate::entrywise::{EntrywisePenalty, prox_entries, total_value};
use crate::{DouglasRachford, Error, Problem, State, Vector};

/// Minimises `f(C) − tr(T·C) + g₀(C) + g₁(C)` over symmetric or Hermitian `C`: the paper's problem
/// (1).
///
/// `f + g₀` is a [`SpectralFunction`], `T` the tilt, and `g₁` an [`EntrywisePenalty`]. In the
/// resulting [`State`], `first` satisfies the spectral constraints exactly, and `second` the
/// entrywise ones, with exact zeros.
///
/// A non-convex spectral penalty is accepted, but then no convergence is guaranteed.
#[derive(Debug)]
pub struct MatrixProblem<T: Scalar, G> {
    spectral: SpectralFunction,
    tilt: Mat<T>,
    entrywise: G,
    workspace: Workspace<T>,
    shifted: Mat<T>,
    /// Those of the first prox's latest output.
    eigenvalues: Vec<f64>,
}

impl<T: Scalar, G: EntrywisePenalty> MatrixProblem<T, G> {
    /// The problem with these three parts, solved on one thread.
    ///
    /// # Errors
    /// Unless `tilt` is square, finite and Hermitian, and of the size that `entrywise` was built
    /// for.
    pub fn new(
        spectral: SpectralFunction,
        tilt: MatRef<'_, T>,
        entrywise: G,
    ) -> Result<Self, Error> {
        let n = entrywise.size().unwrap_or(tilt.nrows());
        check_size(tilt, n)?;
        let mut problem = Self {
            spectral,
            tilt: Mat::zeros(n, n),
            entrywise,
            workspace: Workspace::new(n, Par::Seq),
            shifted: Mat::zeros(n, n),
            eigenvalues: vec![0.0; n],
        };
        problem.set_tilt(tilt)?;
        Ok(problem)
    }

    /// Lets the eigendecompositions use threads.
    #[must_use]
    pub fn parallelism(self, par: Par) -> Self {
        Self {
            workspace: Workspace::new(self.tilt.nrows(), par),
            ..self
        }
    }

    /// Replaces the tilt, so that a nearby problem can [resume](DouglasRachford::resume) from this
    /// one's state.
    ///
    /// # Errors
    /// Unless `tilt` is finite, Hermitian and of the same size.
    pub fn set_tilt(&mut self, tilt: MatRef<'_, T>) -> Result<(), Error> {
        check_size(tilt, self.tilt.nrows())?;
        check_hermitian(tilt)?;
        self.tilt.copy_from(tilt);
        mirror_lower(self.tilt.as_mut());
        Ok(())
    }

    /// Runs `solver` from the identity.
    ///
    /// # Errors
    /// If a prox fails, or the iterate stops being finite.
    pub fn solve(&mut self, solver: &DouglasRachford) -> Result<State<Mat<T>>, Error> {
        let n = self.tilt.nrows();
        solver.solve(self, Mat::identity(n, n))
    }
}

fn check_size<T>(matrix: MatRef<'_, T>, expected: usize) -> Result<(), Error> {
    let (rows, columns) = matrix.shape();
    if (rows, columns) == (expected, expected) {
        Ok(())
    } else {
        Err(spectral_prox::Error::Shape {
            rows,
            columns,
            expected,
        }
        .into())
    }
}

impl<T: Scalar, G: EntrywisePenalty> Problem for MatrixProblem<T, G> {
    type Point = Mat<T>;
    type Error = Error;

    fn prox_first(&mut self, x: &Mat<T>, step: f64, out: &mut Mat<T>) -> Result<(), Error> {
        check_size(x.as_ref(), self.tilt.nrows())?;
        self.shifted.assign(x);
        self.shifted.combine(1.0, step, &self.tilt);
        let eigenvalues = self.spectral.prox_into(
            self.shifted.as_ref(),
            step,
            out.as_mut(),
            &mut self.workspace,
        )?;
        self.eigenvalues.copy_from_slice(eigenvalues);
        Ok(())
    }

    fn prox_second(&mut self, x: &mut Mat<T>, step: f64) -> Result<(), Error> {
        check_size(x.as_ref(), self.tilt.nrows())?;
        prox_entries(&self.entrywise, x, step);
        Ok(())
    }

    /// The objective at `first`. Where that breaks an entrywise constraint, `g₁` is taken at
    /// `second`.
    fn objective(&self, state: &State<Mat<T>>) -> Option<f64> {
        check_size(state.first().as_ref(), self.tilt.nrows()).ok()?;
        let entrywise =
            Some(total_value(&self.entrywise, state.first())).filter(|value| value.is_finite());
        let entrywise = entrywise.unwrap_or_else(|| total_value(&self.entrywise, state.second()));
        Some(
            self.spectral.value_at_eigenvalues(&self.eigenvalues) - self.tilt.dot(state.first())
                + entrywise,
        )
    }
}
