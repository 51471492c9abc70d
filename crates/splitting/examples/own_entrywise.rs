//! An entrywise penalty of your own: a sparse precision matrix whose partial correlations are all
//! non-negative.

use splitting::faer::{c64, mat};
use splitting::spectral_prox::{Fit, SpectralFunction, penalty::Zero};
use splitting::{DouglasRachford, EntrywisePenalty, MatrixProblem};

/// Off the diagonal, `weight·|c|` on real `c ≤ 0`.
#[derive(Debug)]
struct Attractive {
    weight: f64,
}

impl EntrywisePenalty for Attractive {
    fn value(&self, row: usize, column: usize, entry: c64) -> f64 {
        match entry.re {
            _ if row == column => 0.0,
            c if c <= 0.0 && entry.im == 0.0 => -self.weight * c,
            _ => f64::INFINITY,
        }
    }

    fn prox(&self, row: usize, column: usize, entry: c64, step: f64) -> c64 {
        if row == column {
            entry
        } else {
            (entry.re + step * self.weight).min(0.0).into()
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let covariance = mat![[1.0, 0.6, -0.2], [0.6, 1.0, 0.4], [-0.2, 0.4, 1.0]];
    let log_det = SpectralFunction::new(Fit::LogDet, Zero)?;
    let mut problem =
        MatrixProblem::new(log_det, (-covariance).as_ref(), Attractive { weight: 0.05 })?;
    let state = problem.solve(&DouglasRachford::new())?;
    println!("{:?}: {:.4?}", state.status(), state.second());
    assert_eq!(state.second()[(0, 2)], 0.0);
    Ok(())
}
