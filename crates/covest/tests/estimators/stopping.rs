//! A fit that is stopped early still gives a valid matrix, and says so.

use std::ops::ControlFlow;
use std::time::Duration;

use covest::faer::Side;
use covest::{Criterion, Model, ModelKind, Options, Selection, Solver, Status};

use crate::support::*;

#[test]
fn every_limit_gives_a_valid_matrix_and_its_status() {
    let data = data(&chain::<f64>(12, 30, 0.95, 1));
    let limits = [
        (Options::new().max_iter(1).unwrap(), Status::IterationLimit),
        (Options::new().time_limit(Duration::ZERO), Status::TimeLimit),
        (
            Options::new().observer(|_| ControlFlow::Break(())),
            Status::Cancelled,
        ),
    ];
    let noisy = Precision {
        noise_sd: 0.1,
        ..Precision::lasso(0.02)
    };
    for model in [
        Precision::lasso(0.02).model(),
        noisy.model(),
        Model::covariance(0.1).unwrap().low_rank(0.3).unwrap(),
    ] {
        for (solver, (options, status)) in [Solver::Auto, Solver::Paper]
            .into_iter()
            .flat_map(|solver| limits.clone().map(|limit| (solver, limit)))
        {
            let estimate = model
                .clone()
                .options(options.solver(solver))
                .fit(&data)
                .unwrap();
            assert_eq!(estimate.status(), status, "{solver:?} {model:?}");
            assert!(estimate.optimality() > 1e-6 && estimate.objective().is_finite());
            if estimate.kind() == ModelKind::Precision {
                assert!(estimate.precision().unwrap().llt(Side::Lower).is_ok());
            } else {
                assert!(eigenvalues(&estimate.covariance().unwrap())[0] > -1e-13);
            }
        }
    }
}

#[test]
fn a_tolerance_below_rounding_stalls() {
    let model = Precision::lasso(0.05)
        .model()
        .options(Options::new().tol(1e-30).unwrap());
    let estimate = model.fit(&data(&chain::<f64>(40, 15, 0.8, 2))).unwrap();
    assert_eq!(estimate.status(), Status::Stalled);
    assert!(estimate.optimality() < 1e-13 && estimate.iterations() < 200);
}

#[test]
fn an_interrupted_selection_says_so() {
    let options = Options::new().observer(|progress| {
        if progress.l1 < 0.4 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    let selected = Selection::new(Criterion::Ebic)
        .fit(
            &Precision::lasso(0.0).model().options(options),
            &data(&chain::<f64>(200, 10, 0.7, 3)),
        )
        .unwrap();
    assert_eq!(selected.status(), Status::Cancelled);
    assert!(selected.estimate().converged() && selected.path().len() < 30);
}
