use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use covest::faer::linalg::solvers::DenseSolveCore;
use covest::faer::{Mat, Side, c64, mat};
use covest::{Data, Model, Options, Scalar, Solver};

use crate::support::*;

fn variants() -> impl Iterator<Item = Precision> {
    let flag = |bits: u32, bit: u32| bits >> bit & 1 == 1;
    (0..16).map(move |bits| Precision {
        l1: 0.08,
        low_rank: if flag(bits, 0) { 0.1 } else { 0.0 },
        noise_sd: if flag(bits, 1) { 0.35 } else { 0.0 },
        is_raw: flag(bits, 2),
        penalize_diagonal: flag(bits, 3),
    })
}

#[test]
fn both_solvers_meet_the_kkt_conditions_at_the_same_point() {
    fn check<T: Scalar>() {
        let x = scale_columns(&chain::<T>(80, 9, 0.6, 1), |j| 0.8 + 0.05 * j as f64);
        for variant in variants() {
            let auto = variant.certified(&x, Solver::Auto);
            let paper = variant.certified(&x, Solver::Paper);
            assert!(
                (auto.objective() - paper.objective()).abs() < 1e-8,
                "{variant:?}"
            );
            assert!(auto.edge_count() >= 8 && auto.edge_count() < 36);
        }
    }
    check::<f64>();
    check::<c64>();
}

#[test]
fn the_noisy_gradient_matches_finite_differences() {
    let x = chain::<f64>(60, 4, 0.6, 2);
    let n = 4;
    let s = covariance(&x);
    let noise_sd = [0.1, 0.5, 0.0, 0.3];
    let low_rank = 0.05;
    let l1 = 0.04;
    let smooth = |c: &Mat<f64>| {
        let w = c.llt(Side::Lower).unwrap().inverse();
        let total = &w + diagonal::<f64>(n, |i| noise_sd[i] * noise_sd[i]);
        let trace = |matrix: &Mat<f64>| matrix.diagonal().column_vector().sum();
        total.determinant().ln()
            + trace(&(total.partial_piv_lu().inverse() * &s))
            + low_rank * trace(&w)
    };
    let model = Model::precision(l1)
        .unwrap()
        .low_rank(low_rank)
        .unwrap()
        .noise_sd_each(&noise_sd)
        .unwrap()
        .standardize(false);
    // One step from the start the residual is large, and one that is reported wrongly would show.
    for max_iter in [1, 100] {
        let estimate = model
            .clone()
            .options(Options::new().max_iter(max_iter).unwrap())
            .fit(&data(&x))
            .unwrap();
        let c = estimate.precision().unwrap();
        let violation = Mat::from_fn(n, n, |i, j| {
            let step = Mat::from_fn(n, n, |a, b| {
                5e-6 * (f64::from((a, b) == (i, j)) + f64::from((a, b) == (j, i)))
            });
            let slope = (smooth(&(&c + &step)) - smooth(&(&c - &step))) / 2e-5;
            let penalty = if i == j { 0.0 } else { l1 };
            (if c[(i, j)] == 0.0 {
                (slope.abs() - penalty).max(0.0)
            } else {
                slope + penalty.copysign(c[(i, j)])
            }) / (s[(i, i)] * s[(j, j)]).sqrt()
        });
        assert!((violation.norm_max() - estimate.optimality()).abs() < 1e-8);
        assert_eq!(estimate.optimality() > 1e-4, max_iter == 1);
        assert!(
            (smooth(&c) + l1 * (c.norm_l1() - c.diagonal().column_vector().sum())
                - estimate.objective())
            .abs()
                < 1e-12
        );
    }
}

#[test]
fn neither_mm_nor_newton_ever_raises_the_objective() {
    let x = chain::<f64>(100, 12, 0.8, 3) + normal::<f64>(100, 12, 4) * 0.6;
    for (solver, is_raw) in [
        (Solver::Paper, true),
        (Solver::Paper, false),
        (Solver::Auto, true),
    ] {
        let seen = Arc::new(Mutex::new(Vec::new()));
        let record = Arc::clone(&seen);
        let options = Options::new().solver(solver).observer(move |progress| {
            record.lock().unwrap().extend(progress.objective);
            ControlFlow::Continue(())
        });
        converged(
            &Precision {
                l1: 0.02,
                low_rank: 0.02,
                noise_sd: 0.6,
                is_raw,
                penalize_diagonal: true,
            }
            .model()
            .options(options),
            &data(&x),
        );
        let seen = seen.lock().unwrap();
        assert!(
            seen.len() > 3 && seen.windows(2).all(|pair| pair[1] <= pair[0] + 1e-11),
            "{solver:?}: {seen:?}"
        );
    }
}

#[test]
fn vanishing_noise_gives_the_graphical_lasso() {
    let data = data(&chain::<f64>(50, 10, 0.6, 5));
    let fit = |noise_sd, solver| {
        converged(
            &Precision {
                noise_sd,
                ..Precision::lasso(0.1)
            }
            .model()
            .options(tight(solver)),
            &data,
        )
        .precision()
        .unwrap()
    };
    for solver in [Solver::Auto, Solver::Paper] {
        assert_close(&fit(1e-6, solver), &fit(0.0, Solver::Auto), 1e-7);
    }
}

#[test]
fn the_duality_gap_bounds_the_true_suboptimality() {
    let data = data(&chain::<f64>(40, 25, 0.8, 6));
    let model = Precision::lasso(0.05).model();
    let minimum = converged(&model.clone().options(tight(Solver::Auto)), &data).objective();
    for max_iter in 2..6 {
        let estimate = model
            .clone()
            .options(Options::new().max_iter(max_iter).unwrap())
            .fit(&data)
            .unwrap();
        assert!(
            (0.0..=estimate.duality_gap().unwrap()).contains(&(estimate.objective() - minimum))
        );
    }
}

#[test]
fn units_and_order_do_not_change_the_standardised_graph() {
    let x = chain::<f64>(60, 13, 0.6, 7);
    let fit = |x: &Mat<f64>, noise_sd: &[f64]| {
        let model = Precision::lasso(0.15)
            .model()
            .noise_sd_each(noise_sd)
            .unwrap()
            .options(tight(Solver::Auto));
        converged(&model, &data(x)).partial_correlation().unwrap()
    };
    let unit = |j: usize| 10f64.powf(2.4 * j as f64 - 20.0);
    let shuffled = |j: usize| 5 * j % 13;
    for noise in [0.0, 0.3] {
        let plain = fit(&x, &[noise; 13]);
        assert_close(
            &fit(
                &scale_columns(&x, unit),
                &std::array::from_fn::<_, 13, _>(|j| noise * unit(j)),
            ),
            &plain,
            1e-8,
        );
        let permuted = fit(
            &Mat::from_fn(60, 13, |i, j| x[(i, shuffled(j))]),
            &[noise; 13],
        );
        assert_close(
            &permuted,
            &Mat::from_fn(13, 13, |i, j| plain[(shuffled(i), shuffled(j))]),
            1e-8,
        );
    }
}

#[test]
fn one_and_two_variables_match_their_formulas() {
    for solver in [Solver::Auto, Solver::Paper] {
        let fit = |variant: Precision, s: Mat<f64>| {
            converged(
                &variant.model().options(tight(solver)),
                &Data::from_covariance(s.as_ref()).unwrap(),
            )
        };
        let raw = Precision {
            is_raw: true,
            ..Precision::lasso(0.2)
        };
        assert_close(
            &fit(
                Precision {
                    penalize_diagonal: true,
                    ..raw
                },
                mat![[2.0]],
            )
            .covariance()
            .unwrap(),
            &mat![[2.2]],
            1e-8,
        );
        assert_close(
            &fit(
                Precision {
                    noise_sd: 1.0,
                    ..raw
                },
                mat![[2.5]],
            )
            .covariance()
            .unwrap(),
            &mat![[1.5]],
            1e-8,
        );
        let pair = fit(raw, mat![[1.0, -0.7], [-0.7, 2.0]]);
        assert_close(
            &pair.covariance().unwrap(),
            &mat![[1.0, -0.5], [-0.5, 2.0]],
            1e-8,
        );
        let [edge] = pair.edges()[..] else {
            panic!("expected one edge")
        };
        assert!(
            (edge.source, edge.target) == (0, 1)
                && (edge.weight + 0.5 / 2f64.sqrt()).abs() < 1e-8
                && (edge.value - 0.5 / 1.75).abs() < 1e-8
        );
        assert!((pair.diagonal()[1] - 1.0 / 1.75).abs() < 1e-8);
    }
}

#[test]
fn no_penalty_gives_the_inverse_of_the_signal() {
    let x = chain::<f64>(200, 6, 0.4, 8);
    let estimate = Precision {
        noise_sd: 0.3,
        ..Precision::lasso(0.0)
    }
    .certified(&x, Solver::Auto);
    assert_close(
        &estimate.covariance().unwrap(),
        &(covariance(&x) - diagonal::<f64>(6, |_| 0.09)),
        1e-12,
    );
}

#[test]
fn extreme_scales_are_solved_at_200_variables() {
    let x = chain::<f64>(120, 200, 0.5, 9);
    let reference = Precision {
        is_raw: true,
        ..Precision::lasso(0.2)
    }
    .certified(&x, Solver::Auto)
    .precision()
    .unwrap();
    for scale in [1e-12, 1e12] {
        let scaled = Precision {
            is_raw: true,
            ..Precision::lasso(0.2 * scale * scale)
        }
        .certified(&(&x * scale), Solver::Auto);
        assert_close(
            &(scaled.precision().unwrap() * (scale * scale)),
            &reference,
            1e-6,
        );
    }
}

#[test]
fn ill_conditioned_problems_converge_in_few_iterations() {
    let distinct = chain::<f64>(30, 10, 0.5, 10);
    let tables = [
        chain(10, 40, 0.5, 11),
        chain(100, 60, 0.99995, 12),
        Mat::from_fn(30, 20, |i, j| distinct[(i, j / 2)]),
        normal(2, 5, 13),
    ];
    for (x, l1) in tables
        .iter()
        .flat_map(|x| [0.1, 1e-2, 1e-4].map(|l1| (x, l1)))
    {
        let iterations = Precision::lasso(l1).certified(x, Solver::Auto).iterations();
        assert!(
            iterations <= 150,
            "{iterations} iterations for {:?} at {l1}",
            x.shape()
        );
    }
    Precision {
        is_raw: true,
        ..Precision::lasso(0.01)
    }
    .certified(
        &scale_columns(&tables[0], |j| 10f64.powf(0.6 * j as f64 - 20.0)),
        Solver::Auto,
    );
}

#[test]
fn ordinary_problems_take_few_iterations() {
    let x = chain::<f64>(300, 80, 0.7, 14);
    assert!(
        Precision::lasso(0.05)
            .certified(&x, Solver::Auto)
            .iterations()
            <= 15
    );
    assert!(
        Precision {
            noise_sd: 0.3,
            low_rank: 0.02,
            ..Precision::lasso(0.05)
        }
        .certified(&x, Solver::Auto)
        .iterations()
            <= 12
    );
    // A nearly full graph, which goes to the splitting method.
    assert!(
        Precision::lasso(1e-3)
            .certified(&normal::<f64>(400, 130, 15), Solver::Auto)
            .iterations()
            <= 60
    );
}

#[test]
fn weights_force_zeros_and_free_entries() {
    // With fewer samples than variables, the free entries leave no simple starting point.
    let x = chain::<f64>(7, 8, 0.3, 16);
    let weights = Mat::from_fn(8, 8, |i, j| {
        [1.0, 0.0, f64::INFINITY, 0.5, 1.0, 1.0, 1.0, 1.0][i.abs_diff(j)]
    });
    let fit = |solver| {
        converged(
            &Model::precision(0.2)
                .unwrap()
                .weights(weights.as_ref())
                .unwrap()
                .standardize(false)
                .options(tight(solver)),
            &data(&x),
        )
    };
    let auto = fit(Solver::Auto);
    let s = covariance(&x);
    let c = auto.precision().unwrap();
    let w = auto.covariance().unwrap();
    assert!((0..6).all(|i| c[(i, i + 2)] == 0.0 && (w[(i, i + 1)] - s[(i, i + 1)]).abs() < 1e-8));
    assert_close(&fit(Solver::Paper).precision().unwrap(), &c, 1e-6);
}

#[test]
fn an_indefinite_matrix_is_solved_when_the_penalty_allows() {
    let s = mat![[1.0, 0.9, -0.9], [0.9, 1.0, 0.9], [-0.9, 0.9, 1.0]];
    let data = Data::from_covariance(s.as_ref()).unwrap();
    // The box holds a definite matrix exactly when the entries can shrink below one half.
    let estimate = converged(&Precision::lasso(0.41).model(), &data);
    assert!(Precision::lasso(0.41).residual(&s, &estimate.precision().unwrap()) < 1e-6);
    let message = Precision::lasso(0.39)
        .model()
        .fit(&data)
        .unwrap_err()
        .to_string();
    assert!(
        message.contains("indefinite") && message.contains("-8.000e-1"),
        "{message}"
    );
}

#[test]
fn noise_can_link_blocks_that_the_covariance_does_not() {
    // Filtering out the noise turns three correlations below the penalty into one above it.
    let s = mat![
        [1.0, 0.68, 0.0, 0.0495],
        [0.68, 1.0, 0.68, 0.0495],
        [0.0, 0.68, 1.0, 0.0495],
        [0.0495, 0.0495, 0.0495, 1.0]
    ];
    let model = Model::precision(0.05)
        .unwrap()
        .noise_sd_each(&[0.0, 0.5, 0.0, 0.0])
        .unwrap();
    let fit = |solver| {
        converged(
            &model.clone().options(tight(solver)),
            &Data::from_covariance(s.as_ref()).unwrap(),
        )
    };
    assert!(
        fit(Solver::Auto)
            .edges()
            .iter()
            .any(|edge| edge.target == 3)
    );
    assert_close(
        &fit(Solver::Auto).precision().unwrap(),
        &fit(Solver::Paper).precision().unwrap(),
        1e-6,
    );
}

#[test]
fn a_wide_table_is_screened_from_its_samples() {
    let shared = normal::<f64>(40, 620, 17);
    let own = normal::<f64>(40, 3_100, 18);
    let x = Mat::from_fn(40, 3_100, |i, j| 3.0 * shared[(i, j % 620)] + own[(i, j)]);
    let factored = data(&x);
    let stored = Data::from_covariance(covariance(&x).as_ref()).unwrap();
    for model in [
        Precision::lasso(0.75).model(),
        Precision {
            noise_sd: 0.3,
            ..Precision::lasso(0.75)
        }
        .model(),
        Model::covariance(0.75).unwrap(),
    ] {
        let a = converged(&model, &factored);
        let b = converged(&model, &stored);
        assert!(
            a.edge_count() == b.edge_count()
                && a.edge_count() > 5_000
                && (a.objective() / b.objective() - 1.0).abs() < 1e-10
        );
    }
}

#[test]
fn a_path_matches_separate_fits() {
    let data = data(&chain::<f64>(30, 40, 0.7, 19));
    let penalties = [0.8, 0.5, 0.3, 0.1, 0.4];
    for model in [
        Precision::lasso(0.0).model(),
        Precision {
            noise_sd: 0.1,
            ..Precision::lasso(0.0)
        }
        .model(),
        Model::covariance(0.0).unwrap(),
    ] {
        for (estimate, l1) in model
            .path(&data, penalties)
            .map(Result::unwrap)
            .zip(penalties)
        {
            let alone = converged(&model.clone().l1(l1).unwrap(), &data);
            assert!(
                estimate.converged()
                    && estimate.l1() == l1
                    && (estimate.objective() / alone.objective() - 1.0).abs() < 2e-6
            );
        }
    }
}

#[test]
fn the_same_threads_give_the_same_bits_and_other_threads_the_same_answer() {
    let data = data(&chain::<f64>(150, 320, 0.6, 20));
    let model = Precision {
        noise_sd: 0.2,
        ..Precision::lasso(0.25)
    }
    .model();
    let fit = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| converged(&model, &data).precision().unwrap())
    };
    assert_eq!(fit(3), fit(3));
    assert_close(&fit(3), &fit(1), 1e-8);
}

#[test]
fn the_likelihood_is_that_of_the_gaussian() {
    fn check<T: Scalar>(constant: f64, factor: f64) {
        let train = scale_columns(&chain::<T>(50, 5, 0.6, 21), |j| 1.0 + j as f64);
        let test = chain::<T>(7, 5, 0.6, 22);
        let estimate = converged(
            &Precision {
                noise_sd: 0.3,
                ..Precision::lasso(0.3)
            }
            .model(),
            &data(&train),
        );
        let total = estimate.covariance().unwrap() + diagonal::<T>(5, |_| 0.09);
        let centered = Mat::from_fn(5, 7, |j, i| test[(i, j)] - estimate.mean()[j]);
        let distance = (centered.adjoint() * total.partial_piv_lu().inverse() * &centered)
            .diagonal()
            .column_vector()
            .sum()
            .re()
            / 7.0;
        let expected = -factor * (5.0 * constant.ln() + total.determinant().re().ln() + distance);
        assert!((estimate.log_likelihood(test.as_ref()).unwrap() - expected).abs() < 1e-10);
    }
    check::<f64>(std::f64::consts::TAU, 0.5);
    check::<c64>(std::f64::consts::PI, 1.0);
}
