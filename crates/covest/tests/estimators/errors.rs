use covest::faer::{Mat, c64, mat};
use covest::{Data, Error, Model, NoMinimizer, Options, Scalar, Solver};

use crate::support::*;

#[test]
fn bad_data_name_their_place() {
    let of_samples = |x: Mat<f64>| Data::from_samples(x.as_ref()).unwrap_err();
    assert_eq!(
        of_samples(mat![[1.0, 2.0], [3.0, f64::NAN]]),
        Error::NotFinite { row: 1, column: 1 }
    );
    assert_eq!(
        of_samples(mat![[1.0, f64::INFINITY], [3.0, 4.0]]),
        Error::NotFinite { row: 0, column: 1 }
    );
    assert_eq!(
        of_samples(Mat::zeros(0, 3)),
        Error::Empty {
            rows: 0,
            columns: 3
        }
    );
    assert!(matches!(
        of_samples(mat![[1.0, 1e308], [2.0, -1e308]]),
        Error::Variance { column: 1, .. }
    ));
    let of_matrix = |s: Mat<f64>| Data::from_covariance(s.as_ref()).map(drop);
    assert_eq!(
        of_matrix(mat![[1.0, 0.5], [0.4, 1.0]]),
        Err(Error::NotSymmetric { row: 1, column: 0 })
    );
    assert_eq!(of_matrix(mat![[1.0, 0.5], [0.5000001, 1.0]]), Ok(()));
    assert!(matches!(
        of_matrix(mat![[1.0, 0.5]]),
        Err(Error::Size {
            expected: 1,
            found: 2,
            ..
        })
    ));
    assert_eq!(
        of_matrix(mat![[1.0, 0.0], [0.0, -1.0]]),
        Err(Error::Variance {
            column: 1,
            variance: -1.0
        })
    );
}

#[test]
fn bad_parameters_are_named() {
    let model = || Model::precision(0.1).unwrap();
    let faults = [
        (Model::precision(-0.1), "`l1`"),
        (Model::covariance(f64::NAN), "`l1`"),
        (model().low_rank(f64::INFINITY), "`low_rank`"),
        (model().noise_sd_each(&[0.1, -1.0]), "`noise_sd`"),
        (
            model().weights(mat![[0.0, 1.0], [2.0, 0.0]].as_ref()),
            "`weights` at row 1, column 0",
        ),
    ];
    for (result, name) in faults {
        assert!(result.unwrap_err().to_string().contains(name), "{name}");
    }
    assert!(Options::new().tol(0.0).is_err() && Options::new().max_iter(0).is_err());
    let data = data(&normal::<f64>(9, 3, 1));
    assert!(matches!(
        model().noise_sd_each(&[0.1]).unwrap().fit(&data),
        Err(Error::Size {
            expected: 3,
            found: 1,
            ..
        })
    ));
    assert!(
        converged(&model(), &data)
            .log_likelihood(Mat::zeros(2, 4).as_ref())
            .is_err()
    );
}

#[test]
fn a_problem_with_no_minimiser_names_the_cause() {
    fn check<T: Scalar>(solver: Solver) {
        let cause = |model: Model, x: &Mat<T>| {
            let data = data(x)
                .with_names((0..x.ncols()).map(|j| format!("v{j}")).collect())
                .unwrap();
            match model.options(Options::new().solver(solver)).fit(&data) {
                Err(Error::NoMinimizer(cause)) => cause,
                other => panic!("{other:?}"),
            }
        };
        let x = chain::<T>(40, 4, 0.9, 2);
        let lasso = Precision::lasso(0.1);
        let constant = Mat::from_fn(40, 4, |i, j| if j == 2 { T::from(0.1) } else { x[(i, j)] });
        assert_eq!(
            cause(lasso.model(), &constant).to_string(),
            "column \"v2\" is constant; leave it out"
        );
        assert_eq!(
            cause(Precision::lasso(0.0).model(), &normal(3, 4, 3)),
            NoMinimizer::Singular
        );
        assert!(matches!(
            cause(
                Precision {
                    noise_sd: 5.0,
                    ..lasso
                }
                .model(),
                &x
            ),
            NoMinimizer::NoVariance { .. }
        ));
        assert_eq!(
            cause(
                Precision {
                    noise_sd: 0.6,
                    ..Precision::lasso(0.0)
                }
                .model(),
                &x
            ),
            NoMinimizer::NoJointVariance
        );
        Precision {
            noise_sd: 5.0,
            penalize_diagonal: true,
            ..lasso
        }
        .certified(&x, Solver::Auto);

        // Two equal columns whose link is free of penalty.
        let twins = Mat::from_fn(40, 4, |i, j| x[(i, j.max(1))]);
        let weights = Mat::from_fn(4, 4, |i, j| f64::from(i + j != 1));
        assert_eq!(
            cause(lasso.model().weights(weights.as_ref()).unwrap(), &twins),
            NoMinimizer::Singular
        );
    }
    check::<f64>(Solver::Auto);
    check::<f64>(Solver::Paper);
    check::<c64>(Solver::Auto);
}

#[test]
fn a_block_beyond_the_memory_limit_is_refused_and_small_blocks_are_not() {
    let data = data(&chain::<f64>(200, 100, 0.6, 4));
    let options = Options::new().memory_limit(400_000);
    let fit = |l1| {
        Model::precision(l1)
            .unwrap()
            .options(options.clone())
            .fit(&data)
    };
    assert!(matches!(
        fit(0.1),
        Err(Error::TooLarge {
            variables: 100,
            limit: 400_000,
            ..
        })
    ));
    assert!(fit(0.6).unwrap().converged());
}
