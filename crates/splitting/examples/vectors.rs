//! Douglas-Rachford on plain vectors: the probability vector nearest to some readings in the `ℓ₁`
//! norm.
//!
//! It needs no matrices: `cargo run --example vectors --no-default-features`.

use splitting::{DouglasRachford, Error, Problem, Status};

struct NearestDistribution {
    readings: Vec<f64>,
}

impl Problem for NearestDistribution {
    type Point = Vec<f64>;
    type Error = Error;

    /// `Σ|pᵢ − readingᵢ|` on `p ≥ 0`.
    fn prox_first(&mut self, x: &Vec<f64>, step: f64, out: &mut Vec<f64>) -> Result<(), Error> {
        for ((out, x), reading) in out.iter_mut().zip(x).zip(&self.readings) {
            *out = (x - (x - reading).clamp(-step, step)).max(0.0);
        }
        Ok(())
    }

    /// The constraint `Σpᵢ = 1`.
    fn prox_second(&mut self, x: &mut Vec<f64>, _step: f64) -> Result<(), Error> {
        let excess = (x.iter().sum::<f64>() - 1.0) / x.len() as f64;
        for x in x.iter_mut() {
            *x -= excess;
        }
        Ok(())
    }
}

fn main() -> Result<(), Error> {
    let mut problem = NearestDistribution {
        readings: vec![0.5, -0.1, 0.4, 0.25],
    };
    let state = DouglasRachford::new().solve(&mut problem, vec![0.25; 4])?;
    println!(
        "{:.4?} after {} iterations",
        state.first(),
        state.iterations()
    );
    assert_eq!(state.status(), Status::Converged);
    Ok(())
}
