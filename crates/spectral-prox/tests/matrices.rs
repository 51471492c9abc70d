//! Every pair of a fit and a penalty, lifted to matrices.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spectral_prox::faer::linalg::solvers::DenseSolveCore;
use spectral_prox::faer::{Mat, Par, c64, mat};
use spectral_prox::penalty::*;
use spectral_prox::*;

const FITS: [Fit; 5] = [
    Fit::Zero,
    Fit::Frobenius,
    Fit::LogDet,
    Fit::Entropy,
    Fit::NoisyLogDet { noise_sd: 0.5 },
];

fn separable(fit: Fit) -> Result<Vec<SpectralFunction>, Error> {
    Ok(vec![
        SpectralFunction::new(fit, Zero)?,
        SpectralFunction::new(fit, Nuclear::new(0.4)?)?,
        SpectralFunction::new(fit, SquaredFrobenius::new(0.3)?)?,
        SpectralFunction::new(fit, Schatten::new(0.3, 2.5)?)?,
        SpectralFunction::new(fit, InverseSchatten::new(0.2, 1.0)?)?,
        SpectralFunction::new(fit, Bounds::new(-0.3, 0.8)?)?,
        SpectralFunction::new(fit, Rank::new(0.2)?)?,
        SpectralFunction::new(fit, Cauchy::new(0.3, 0.01)?)?,
    ])
}

fn coupled(fit: Fit) -> Result<Vec<SpectralFunction>, Error> {
    Ok(vec![
        SpectralFunction::new(fit, FrobeniusNorm::new(0.7)?)?,
        SpectralFunction::new(fit, FrobeniusBall::new(0.9)?)?,
        SpectralFunction::new(fit, SpectralNorm::new(0.6)?)?,
    ])
}

fn with_and_without_constraint(
    rows: fn(Fit) -> Result<Vec<SpectralFunction>, Error>,
) -> Vec<SpectralFunction> {
    let rows = FITS.into_iter().flat_map(|fit| rows(fit).unwrap());
    rows.flat_map(|f| [f.clone().semidefinite().unwrap(), f])
        .collect()
}

fn catalogue() -> Vec<SpectralFunction> {
    [
        with_and_without_constraint(separable),
        with_and_without_constraint(coupled),
    ]
    .concat()
}

fn random<T: Scalar>(n: usize, seed: u64) -> Mat<T> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    Mat::from_fn(n, n, |_, _| {
        T::from_complex(c64::new(
            rng.random_range(-1.0..1.0),
            rng.random_range(-1.0..1.0),
        ))
    })
}

fn hermitian<T: Scalar>(n: usize, seed: u64) -> Mat<T> {
    let mut matrix = random(n, seed);
    mirror_lower(matrix.as_mut());
    matrix
}

fn diagonal<T: Scalar>(values: &[f64]) -> Mat<T> {
    Mat::from_fn(values.len(), values.len(), |i, j| {
        T::from(if i == j { values[i] } else { 0.0 })
    })
}

fn definite(n: usize, seed: u64) -> Mat<c64> {
    let root = random::<c64>(n, seed);
    &root * root.adjoint() + diagonal::<c64>(&vec![0.2; n])
}

#[track_caller]
fn assert_close<T: Scalar>(a: &Mat<T>, b: &Mat<T>, tolerance: f64, context: &dyn std::fmt::Debug) {
    let error = (a - b).norm_max();
    assert!(error <= tolerance, "off by {error:e}: {context:?}");
}

/// Checks that no nearby matrix has a smaller objective.
fn assert_minimal(
    point: &Mat<c64>,
    objective: impl Fn(&Mat<c64>) -> f64,
    context: &dyn std::fmt::Debug,
) {
    let best = objective(point);
    let n = point.nrows();
    assert!(best.is_finite(), "{context:?}");
    for seed in 0..12 {
        // A congruence keeps the rank and the signs, so that constrained points have feasible
        // neighbours.
        let turn = Mat::<c64>::identity(n, n) + random::<c64>(n, seed) * 1e-4;
        for other in [
            point + hermitian::<c64>(n, seed) * 1e-4,
            &turn * point * turn.adjoint(),
        ] {
            assert!(best <= objective(&other) + 1e-12, "{context:?}");
        }
    }
}

#[test]
fn the_prox_minimises_its_objective() {
    for n in [1, 2, 5] {
        let x = hermitian::<c64>(n, 100);
        for f in catalogue() {
            let objective = |c: &Mat<c64>| {
                0.7 * f.value(c.as_ref()).unwrap() + 0.5 * (c - &x).squared_norm_l2()
            };
            assert_minimal(&f.prox(x.as_ref(), 0.7).unwrap(), objective, &f);
        }
    }
}

#[test]
fn the_prox_commutes_with_a_unitary_change_of_basis() {
    let spectra = [
        vec![-1.5, -0.2, 0.1, 0.9, 2.0],
        vec![1.3, 1.3, 1.3, -0.7, -0.7],
        vec![0.0, 0.0, 2.0, 0.0, 0.0],
        vec![0.0; 5],
    ];
    let q = random::<c64>(5, 1).qr().compute_Q();
    for spectrum in spectra {
        let x = diagonal::<c64>(&spectrum);
        for f in catalogue() {
            let plain = f.prox(x.as_ref(), 0.7).unwrap();
            assert!(
                (0..5).all(|j| (0..j).all(|i| plain[(i, j)].norm() < 1e-15)),
                "{f:?}"
            );
            let turned = f.prox((&q * &x * q.adjoint()).as_ref(), 0.7).unwrap();
            assert_close(&turned, &(&q * plain * q.adjoint()), 1e-13, &f);
            assert_eq!(turned, turned.adjoint().to_owned());
        }
    }
}

#[test]
fn a_hermitian_prox_matches_its_real_embedding() {
    let embed = |m: &Mat<c64>| {
        let n = m.nrows();
        Mat::from_fn(2 * n, 2 * n, |i, j| {
            match (m[(i % n, j % n)], i / n, j / n) {
                (z, 1, 0) => z.im,
                (z, 0, 1) => -z.im,
                (z, ..) => z.re,
            }
        })
    };
    let x = hermitian::<c64>(6, 2);
    for f in with_and_without_constraint(separable) {
        assert_close(
            &embed(&f.prox(x.as_ref(), 1.3).unwrap()),
            &f.prox(embed(&x).as_ref(), 1.3).unwrap(),
            1e-13,
            &f,
        );
    }
}

fn assert_log_det_prox_is_stationary<T: Scalar>(n: usize, scale: f64) {
    let x = hermitian::<T>(n, 3);
    let f = SpectralFunction::new(Fit::LogDet, Zero).unwrap();
    let c = f.prox((&x * scale).as_ref(), scale * scale).unwrap() / scale;
    assert_close(&(&c * (&c - &x)), &Mat::identity(n, n), 1e-11, &(n, scale));
}

#[test]
fn every_size_and_scale_is_accurate() {
    for n in [1, 2, 128, 129, 200] {
        for scale in [1e-12, 1.0, 1e12] {
            assert_log_det_prox_is_stationary::<f64>(n, scale);
            assert_log_det_prox_is_stationary::<c64>(n, scale);
        }
    }
    let f = SpectralFunction::new(Fit::LogDet, Zero).unwrap();
    assert_eq!(
        f.prox(Mat::<f64>::zeros(0, 0).as_ref(), 1.0)
            .unwrap()
            .nrows(),
        0
    );
}

#[test]
fn large_degenerate_matrices_are_rebuilt_exactly() {
    let identity = SpectralFunction::new(Fit::Zero, Zero).unwrap();
    for n in [128, 129, 300] {
        let dense = hermitian::<f64>(n, 4);
        let rank_three = dense.subcols(0, 3) * dense.subcols(0, 3).transpose();
        let blocks = Mat::from_fn(n, n, |i, j| {
            if i / 7 == j / 7 && i % 3 * (j % 3) > 0 {
                dense[(i, j)]
            } else {
                0.0
            }
        });
        let equal = Mat::from_fn(n, n, |i, j| if i == j { 1.0 } else { 0.5 });
        for x in [
            rank_three,
            blocks,
            equal,
            Mat::identity(n, n),
            Mat::zeros(n, n),
        ] {
            assert_close(&identity.prox(x.as_ref(), 1.0).unwrap(), &x, 1e-12, &n);
        }
    }
}

#[test]
fn threads_do_not_change_a_large_block_sparse_prox() {
    let dense = hermitian::<f64>(420, 5);
    let x = Mat::from_fn(
        420,
        420,
        |i, j| if i / 30 == j / 30 { dense[(i, j)] } else { 0.0 },
    );
    let f = SpectralFunction::new(Fit::Frobenius, Nuclear::new(1.0).unwrap()).unwrap();
    let mut out = Mat::zeros(420, 420);
    f.prox_into(
        x.as_ref(),
        1.0,
        out.as_mut(),
        &mut Workspace::new(420, Par::rayon(2)),
    )
    .unwrap();
    assert_close(&out, &f.prox(x.as_ref(), 1.0).unwrap(), 1e-12, &"parallel");
}

#[test]
fn a_workspace_allocates_nothing() {
    let x = hermitian::<f64>(140, 6);
    let mut out = Mat::zeros(140, 140);
    let mut workspace = Workspace::new(140, Par::Seq);
    let functions = [
        coupled(Fit::LogDet).unwrap(),
        separable(Fit::Frobenius).unwrap(),
    ]
    .concat();
    let mut run = || {
        for f in functions.iter() {
            _ = f
                .prox_into(x.as_ref(), 1.0, out.as_mut(), &mut workspace)
                .unwrap();
        }
    };
    // faer keeps one packing buffer for each thread, made on first use.
    run();
    assert_eq!(allocation_counter::measure(run).count_total, 0);
}

#[test]
fn the_direct_solution_minimises_the_tilted_function() {
    let tilt = -definite(4, 7) * 0.2;
    for f in FITS[1..]
        .iter()
        .flat_map(|&fit| [separable(fit).unwrap(), coupled(fit).unwrap()].concat())
    {
        let objective = |c: &Mat<c64>| {
            f.value(c.as_ref()).unwrap() - (&tilt * c).diagonal().column_vector().sum().re
        };
        assert_minimal(&f.minimize(tilt.as_ref()).unwrap(), objective, &f);
    }
}

#[test]
fn an_unbounded_problem_is_an_error() {
    let unbounded = |f: Result<SpectralFunction, Error>, tilt: &Mat<f64>| {
        matches!(
            f.unwrap().minimize(tilt.as_ref()),
            Err(Error::Scalar(scalar_prox::Error::Unbounded { .. }))
        )
    };
    let column = random::<f64>(3, 8).subcols(0, 2).to_owned();
    assert!(unbounded(
        SpectralFunction::new(Fit::LogDet, Zero),
        &-(&column * column.transpose())
    ));
    let tilt = diagonal(&[-1.0, 0.3, 0.4]);
    for (weight, expected) in [(0.49, true), (0.51, false)] {
        assert_eq!(
            unbounded(
                SpectralFunction::new(Fit::LogDet, FrobeniusNorm::new(weight).unwrap()),
                &tilt
            ),
            expected
        );
        assert_eq!(
            unbounded(
                SpectralFunction::new(Fit::LogDet, SpectralNorm::new(weight + 0.2).unwrap()),
                &tilt
            ),
            expected
        );
    }
    assert!(!unbounded(
        SpectralFunction::new(Fit::LogDet, FrobeniusBall::new(3.0).unwrap()),
        &tilt
    ));
}

#[test]
fn divergences_match_their_textbook_forms() {
    let c = definite(4, 9);
    let y = definite(4, 10);
    let divergence = |fit| bregman_divergence(fit, c.as_ref(), y.as_ref()).unwrap();
    assert!((divergence(Fit::Frobenius) - 0.5 * (&c - &y).squared_norm_l2()).abs() < 1e-12);
    let ratio = y.partial_piv_lu().inverse() * &c;
    let stein = ratio.diagonal().column_vector().sum().re - ratio.determinant().re.ln() - 4.0;
    assert!((divergence(Fit::LogDet) - stein).abs() < 1e-11);
    let pure = mat![[0.5, 0.5], [0.5, 0.5]];
    let mixed = diagonal::<f64>(&[0.25, 0.75]);
    let entropy = bregman_divergence(Fit::Entropy, pure.as_ref(), mixed.as_ref()).unwrap();
    assert!((entropy + 0.5 * (0.25_f64 * 0.75).ln()).abs() < 1e-13);
    assert_eq!(
        bregman_divergence(Fit::LogDet, (-&c).as_ref(), y.as_ref()),
        Ok(f64::INFINITY)
    );
    assert!(matches!(
        bregman_divergence(Fit::LogDet, c.as_ref(), (-&y).as_ref()),
        Err(Error::NotDefinite { .. })
    ));
}

#[test]
fn the_bregman_prox_minimises_penalty_plus_divergence() {
    let y = definite(3, 11);
    for fit in [Fit::Frobenius, Fit::LogDet, Fit::Entropy] {
        for f in [separable(fit).unwrap(), coupled(fit).unwrap()].concat() {
            let penalty = f.clone().with_fit(Fit::Zero).unwrap();
            let objective = |c: &Mat<c64>| {
                penalty.value(c.as_ref()).unwrap()
                    + bregman_divergence(fit, c.as_ref(), y.as_ref()).unwrap()
            };
            assert_minimal(&f.bregman_prox(y.as_ref()).unwrap(), objective, &f);
        }
    }
}

#[test]
fn the_change_of_variable_minimises_its_objective() {
    let w = random::<c64>(4, 12) + diagonal::<c64>(&[1.0; 4]);
    let x = hermitian::<c64>(4, 13);
    let fit = SpectralFunction::new(Fit::LogDet, Zero).unwrap();
    let penalty = SpectralFunction::new(Fit::Zero, Nuclear::new(0.3).unwrap()).unwrap();
    let objective = |c: &Mat<c64>| {
        let image = &w * c * w.adjoint();
        0.8 * (fit.value(c.as_ref()).unwrap() + penalty.value(image.as_ref()).unwrap())
            + 0.5 * (image - &x).squared_norm_l2()
    };
    let f = penalty.clone().with_fit(Fit::LogDet).unwrap();
    assert_minimal(
        &f.prox_transformed(w.as_ref(), x.as_ref(), 0.8).unwrap(),
        objective,
        &f,
    );
    let singular = Mat::from_fn(4, 4, |i, j| w[(i, j % 3)]);
    assert_eq!(
        f.prox_transformed(singular.as_ref(), x.as_ref(), 0.8),
        Err(Error::Singular { column: 3 })
    );
    assert!(matches!(
        penalty.prox_transformed(w.as_ref(), x.as_ref(), 0.8),
        Err(Error::UnsupportedFit { .. })
    ));
}

/// A penalty seen through the required methods alone, which combines with a fit by another method.
#[derive(Debug)]
struct Own<P>(P);

impl<P: SpectralPenalty> SpectralPenalty for Own<P> {
    fn value(&self, eigenvalues: &[f64]) -> f64 {
        self.0.value(eigenvalues)
    }
    fn is_convex(&self) -> bool {
        true
    }
    fn prox(&self, x: &mut [f64], step: f64) {
        self.0.prox(x, step);
    }
}

#[test]
fn coupled_penalties_agree_with_the_generic_search() {
    fn check(penalty: impl SpectralPenalty + Copy + 'static) {
        for (fit, seed) in FITS
            .into_iter()
            .flat_map(|fit| (0..6).map(move |seed| (fit, seed)))
        {
            let x = hermitian::<f64>(6, seed) * 2.0;
            let step = 0.1 * 2f64.powi(seed as i32);
            let prox = |f: Result<SpectralFunction, Error>| {
                f.unwrap()
                    .semidefinite()
                    .unwrap()
                    .prox(x.as_ref(), step)
                    .unwrap()
            };
            assert_close(
                &prox(SpectralFunction::new(fit, penalty)),
                &prox(SpectralFunction::new(fit, Own(penalty))),
                1e-10,
                &(fit, penalty),
            );
        }
    }
    check(FrobeniusNorm::new(0.7).unwrap());
    check(FrobeniusBall::new(0.9).unwrap());
    check(SpectralNorm::new(0.6).unwrap());
}

#[test]
fn extreme_scales_stay_finite() {
    for f in catalogue() {
        for (scale, step) in [
            (1e200, 1.0),
            (1e-200, 1.0),
            (1.0, 1e200),
            (1.0, 1e-200),
            (1e150, 1e-150),
        ] {
            let result = f.prox((hermitian::<f64>(3, 14) * scale).as_ref(), step);
            assert!(
                result.is_ok_and(|c| c.is_all_finite()),
                "{f:?} at {scale:e}, {step:e}"
            );
        }
    }
}

#[test]
fn bad_matrices_are_refused_with_the_place() {
    let f = SpectralFunction::new(Fit::Frobenius, Zero).unwrap();
    let error = |matrix: Mat<f64>| f.prox(matrix.as_ref(), 1.0).unwrap_err();
    assert_eq!(
        error(mat![[1.0, f64::NAN], [0.0, 1.0]]),
        Error::NotFinite { row: 0, column: 1 }
    );
    assert_eq!(
        error(mat![[1.0, 0.5], [0.4, 1.0]]),
        Error::NotHermitian { row: 1, column: 0 }
    );
    assert_eq!(
        error(mat![[1.0, 0.5]]),
        Error::Shape {
            rows: 1,
            columns: 2,
            expected: 1
        }
    );
    assert!(SpectralFunction::new(Fit::LogDet, FrobeniusBall::new(0.0).unwrap()).is_err());
}
