//! Every row of the catalogue, and the matrix prox beside faer's bare eigendecomposition.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{Mat, Par};
use scalar_prox::{Fit, Penalty, ScalarFunction};
use spectral_prox::penalty::*;
use spectral_prox::{Base, SpectralFunction, SpectralPenalty, Workspace};
use xtask::generate::Generator;

const FITS: [(&str, Fit); 4] = [
    ("frobenius", Fit::Frobenius),
    ("logdet", Fit::LogDet),
    ("entropy", Fit::Entropy),
    ("noisy", Fit::NoisyLogDet { noise_sd: 0.5 }),
];
const INPUTS: usize = 1_000;

/// Of both signs, from 1e-3 to 1e3. With 1,000 of them, microseconds for all are nanoseconds for
/// each.
fn inputs() -> Vec<f64> {
    let mut generator = Generator::new(0, 0);
    (0..INPUTS)
        .map(|_| {
            generator
                .log_uniform(1e-3, 1e3)
                .copysign(generator.uniform(-1.0, 1.0))
        })
        .collect()
}

fn row(criterion: &mut Criterion, name: &str, penalty: impl Penalty + Copy) {
    let inputs = inputs();
    let mut group = criterion.benchmark_group(format!("scalar/{name}"));
    group.throughput(Throughput::Elements(INPUTS as u64));
    for (name, fit) in FITS {
        let function = ScalarFunction::new(fit, penalty).unwrap();
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                inputs
                    .iter()
                    .map(|&x| black_box(&function).prox(x, black_box(0.7)).unwrap())
                    .sum::<f64>()
            })
        });
    }
}

fn coupled_row(criterion: &mut Criterion, name: &str, penalty: impl SpectralPenalty) {
    let inputs = inputs();
    let mut group = criterion.benchmark_group(format!("coupled/{name}"));
    group.throughput(Throughput::Elements(INPUTS as u64));
    for (name, fit) in FITS {
        let base = Base::new(fit).unwrap().proximal(0.7).unwrap();
        group.bench_function(name, |bencher| {
            bencher.iter(|| penalty.minimize(base, black_box(&mut inputs.clone())))
        });
    }
}

fn matrix(criterion: &mut Criterion) {
    let n = 300;
    let mut group = criterion.benchmark_group("matrix-300");
    let half = Generator::new(0, 0).normal(n, n);
    let input = &half + half.transpose();
    let mut out = Mat::zeros(n, n);
    let mut values = Diag::zeros(n);
    let mut scratch = MemBuffer::new(self_adjoint_evd_scratch::<f64>(
        n,
        ComputeEigenvectors::Yes,
        Par::Seq,
        Default::default(),
    ));
    group.bench_function("eigendecomposition", |bencher| {
        bencher.iter(|| {
            self_adjoint_evd(
                input.as_ref(),
                values.as_mut(),
                Some(out.as_mut()),
                Par::Seq,
                MemStack::new(&mut scratch),
                Default::default(),
            )
            .unwrap()
        });
    });
    let function = SpectralFunction::new(Fit::LogDet, Zero).unwrap();
    let mut workspace = Workspace::new(n, Par::Seq);
    group.bench_function("prox", |bencher| {
        bencher.iter(|| {
            function
                .prox_into(input.as_ref(), 1.0, out.as_mut(), &mut workspace)
                .unwrap()
                .len()
        })
    });
}

fn main() -> Result<(), spectral_prox::Error> {
    let criterion = &mut Criterion::default().configure_from_args();
    row(criterion, "zero", Zero);
    row(criterion, "nuclear", Nuclear::new(0.3)?);
    row(criterion, "squared-frobenius", SquaredFrobenius::new(0.3)?);
    for power in [4.0 / 3.0, 1.5, 2.5, 3.0, 4.0] {
        row(
            criterion,
            &format!("schatten-{power:.2}"),
            Schatten::new(0.3, power)?,
        );
    }
    for power in [1.0, 2.5] {
        row(
            criterion,
            &format!("inverse-schatten-{power:.2}"),
            InverseSchatten::new(0.3, power)?,
        );
    }
    row(criterion, "bounds", Bounds::new(0.1, 10.0)?);
    row(criterion, "rank", Rank::new(0.3)?);
    row(criterion, "cauchy", Cauchy::new(1.0, 0.01)?);
    coupled_row(criterion, "frobenius-norm", FrobeniusNorm::new(30.0)?);
    coupled_row(criterion, "frobenius-ball", FrobeniusBall::new(30.0)?);
    coupled_row(criterion, "spectral-norm", SpectralNorm::new(30.0)?);
    matrix(criterion);
    criterion.final_summary();
    Ok(())
}
