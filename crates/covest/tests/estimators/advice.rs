//! What is wrong with the data, the settings or a choice is named, and nothing else is.

use std::time::Duration;

use covest::faer::{Mat, mat};
use covest::splitting::entrywise::WeightedL1;
use covest::{
    Cause, Correlation, Criterion, Data, Diagnostic, Error, Model, NoMinimizer, Options,
    Preparation, Selection, Severity, Status,
};

use crate::support::*;

fn named(diagnostic: &Diagnostic) -> Vec<usize> {
    diagnostic
        .variables()
        .iter()
        .map(|variable| variable.index)
        .collect()
}

fn by_ebic(model: &Model, data: &Data) -> Vec<Diagnostic> {
    Selection::new(Criterion::Ebic)
        .fit(model, data)
        .unwrap()
        .diagnostics()
        .to_vec()
}

#[test]
fn noise_that_exhausts_an_unpenalised_pair_names_it() {
    let x = chain::<f64>(300, 6, 0.9, 1);
    let weights = Mat::from_fn(6, 6, |i, j| f64::from((i.min(j), i.max(j)) != (3, 4)));
    let fit = |noise_sd| {
        Precision {
            noise_sd,
            ..Precision::lasso(0.3)
        }
        .model()
        .weights(weights.as_ref())
        .unwrap()
        .fit(&data(&x))
    };
    let left = eigenvalues(&covariance(&x.subcols(3, 2).to_owned()))[0].sqrt();
    assert_eq!(named(&fit(1.5 * left).unwrap_err().into()), [3, 4]);
    assert!(fit(0.7 * left).unwrap().converged());
}

#[test]
fn a_sum_of_other_columns_is_named() {
    let mut x = chain::<f64>(100, 7, 0.5, 2);
    for i in 0..100 {
        x[(i, 6)] = x[(i, 1)] + x[(i, 3)];
    }
    let data = data(&x);
    let model = Model::precision(0.0).unwrap();
    let found = by_ebic(&model, &data);
    assert!(
        found
            .iter()
            .any(|found| *found.cause() == Cause::Redundant && named(found) == [1, 3, 6])
    );
    let refused = model.fit(&data).unwrap_err();
    assert_eq!(refused, NoMinimizer::Singular.into());
    assert_eq!(named(&data.diagnose(refused)), [1, 3, 6]);
}

#[test]
fn an_indefinite_matrix_is_named_with_its_eigenvalue() {
    let matrix = mat![[1.0, 0.8, -0.4], [0.8, 1.0, 0.8], [-0.4, 0.8, 1.0]];
    let data = Data::from_covariance(matrix.as_ref())
        .unwrap()
        .with_sample_count(200)
        .unwrap();
    let is_it = |found: &Diagnostic| matches!(found.cause(), Cause::Indefinite(least) if (least - eigenvalues(&matrix)[0]).abs() < 1e-9);
    assert!(
        by_ebic(&Model::precision(0.0).unwrap(), &data)
            .iter()
            .any(is_it)
    );
}

#[test]
fn a_search_that_memory_cuts_short_says_so_and_is_the_same_on_any_threads() {
    let data = data(&chain::<f64>(200, 40, 0.6, 3));
    let model = Model::precision(0.0)
        .unwrap()
        .options(Options::new().memory_limit(60_000));
    for criterion in [Criterion::Ebic, Criterion::CrossValidation] {
        let [one, many] = [1, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap();
            pool.install(|| {
                Selection::new(criterion)
                    .grid_size(25)
                    .unwrap()
                    .fit(&model, &data)
                    .unwrap()
            })
        });
        assert_eq!(one.estimate().l1(), many.estimate().l1());
        assert!(matches!(
            one.diagnostics()[0].cause(),
            Cause::SearchCutShort(Error::TooLarge { .. })
        ));
    }
}

#[test]
fn the_end_of_the_usual_grid_is_no_warning() {
    let found = by_ebic(
        &Model::precision(0.0).unwrap(),
        &data(&chain::<f64>(5_000, 3, 0.9, 4)),
    );
    assert!(
        matches!(&found[..], [note] if *note.cause() == Cause::EndOfGrid && note.severity() == Severity::Note)
    );
}

#[test]
fn a_repair_keeps_to_the_time_limit_and_says_so() {
    let x = chain::<f64>(8, 30, 0.5, 5);
    let preparation = Preparation::new().correlation(Correlation::Kendall);
    let hurried = preparation
        .apply_within(x.as_ref(), &Options::new().time_limit(Duration::ZERO))
        .unwrap();
    let is_stopped = |found: &Diagnostic| *found.cause() == Cause::RepairStopped(Status::TimeLimit);
    assert!(hurried.diagnostics().iter().any(is_stopped));
    assert!(
        !preparation
            .apply(x.as_ref())
            .unwrap()
            .diagnostics()
            .iter()
            .any(is_stopped)
    );
    converged(&Model::precision(0.2).unwrap(), &hurried);
}

#[test]
fn resampling_keeps_to_a_given_iteration_limit() {
    let model = Model::precision(0.0)
        .unwrap()
        .options(Options::new().max_iter(1).unwrap());
    let selection = Selection::new(Criterion::CrossValidation)
        .grid(&[0.1, 0.05])
        .unwrap();
    let selected = selection
        .fit(&model, &data(&chain::<f64>(30, 20, 0.9, 6)))
        .unwrap();
    assert!(selected.path().iter().all(|point| !point.converged));
}

#[test]
fn a_penalty_of_the_users_own_is_never_dropped() {
    let model = Model::precision(0.0)
        .unwrap()
        .entrywise_penalty(WeightedL1::uniform(0.2).unwrap());
    let data = data(&chain::<f64>(50, 4, 0.5, 7));
    assert!(matches!(
        model.path(&data, [0.1]).next(),
        Some(Err(Error::Unsupported(_)))
    ));
    assert!(matches!(
        Selection::new(Criterion::Ebic).fit(&model, &data),
        Err(Error::Unsupported(_))
    ));
}

#[test]
fn a_score_that_still_falls_steeply_at_the_end_of_the_grid_is_warned_of() {
    for criterion in [Criterion::Ebic, Criterion::CrossValidation] {
        let cause = |x: Mat<f64>| {
            let found = Selection::new(criterion).fit(&Model::precision(0.0).unwrap(), &data(&x));
            found.unwrap().diagnostics().last().unwrap().cause().clone()
        };
        assert_eq!(cause(chain(300, 5, 0.9995, 1)), Cause::SmallestPenalty);
        assert_eq!(cause(chain(100_000, 2, 0.5, 1)), Cause::EndOfGrid);
    }
}
