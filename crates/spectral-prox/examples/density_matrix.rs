//! The thermal state of a spin in a magnetic field: the density matrix of least free energy.
//!
//! It minimises `tr(ρ log ρ) + tr(Hρ)` over Hermitian `ρ ⪰ 0` of trace 1. The trace is not in the
//! catalogue, so this also shows how to add a spectral penalty.

use spectral_prox::faer::{c64, mat};
use spectral_prox::{Error, Fit, SpectralFunction, SpectralPenalty};

/// The constraint that the eigenvalues sum to 1.
#[derive(Debug)]
struct UnitTrace;

impl SpectralPenalty for UnitTrace {
    fn value(&self, eigenvalues: &[f64]) -> f64 {
        if (eigenvalues.iter().sum::<f64>() - 1.0).abs() < 1e-12 {
            0.0
        } else {
            f64::INFINITY
        }
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn prox(&self, x: &mut [f64], _step: f64) {
        let excess = (x.iter().sum::<f64>() - 1.0) / x.len() as f64;
        for x in x.iter_mut() {
            *x -= excess;
        }
    }
}

fn main() -> Result<(), Error> {
    // A field of strength 1, with components 0.6 along z and 0.8 along y.
    let hamiltonian = mat![
        [c64::new(0.6, 0.0), c64::new(0.0, -0.8)],
        [c64::new(0.0, 0.8), c64::new(-0.6, 0.0)]
    ];
    let state =
        SpectralFunction::new(Fit::Entropy, UnitTrace)?.minimize((-&hamiltonian).as_ref())?;

    let product = &hamiltonian * &state;
    let energy = (product[(0, 0)] + product[(1, 1)]).re;
    println!("density matrix: {state:.6?}");
    println!(
        "energy {energy:.12}; Gibbs's formula gives {:.12}",
        -1f64.tanh()
    );
    assert!((energy + 1f64.tanh()).abs() < 1e-12);
    Ok(())
}
