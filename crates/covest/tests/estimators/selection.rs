use covest::faer::Mat;
use covest::{
    Cause, Correlation, Criterion, Data, Error, Model, Preparation, Remedy, Resampling, Selected,
    Selection,
};

use crate::support::*;

fn select(selection: Selection, model: Result<Model, Error>, x: &Mat<f64>) -> Selected {
    let selected = selection.fit(&model.unwrap(), &data(x)).unwrap();
    assert!(selected.estimate().converged() && selected.estimate().optimality() <= 1e-6);
    selected
}

fn cross_validation() -> Selection {
    Selection::new(Criterion::CrossValidation)
}

#[test]
fn ebic_is_the_least_of_its_formula() {
    let x = chain::<f64>(150, 8, 0.6, 1);
    let selected = select(
        Selection::new(Criterion::Ebic).ebic_gamma(0.25).unwrap(),
        Model::precision(0.0).map(|model| model.standardize(false)),
        &x,
    );
    let c = selected.estimate().precision().unwrap();
    let chosen = selected.chosen().unwrap();
    let deviance = (covariance(&x) * &c).diagonal().column_vector().sum() - c.determinant().ln();
    assert!(
        (150.0 * deviance + chosen.edges as f64 * (150f64.ln() + 8f64.ln()) - chosen.score).abs()
            < 1e-8
    );
    assert!(
        selected
            .path()
            .iter()
            .all(|point| point.score >= chosen.score)
            && selected.path()[0].edges == 0
            && selected.path()[1].edges > 0
    );
    assert!(!selected.is_on_edge() && (0..7).all(|i| c[(i, i + 1)] < 0.0));
}

#[test]
fn stopping_after_the_minimum_changes_no_choice() {
    let x = chain::<f64>(120, 60, 0.6, 2);
    for criterion in [
        Criterion::Ebic,
        Criterion::CrossValidation,
        Criterion::Stars,
    ] {
        let run = |whole| {
            select(
                Selection::new(criterion)
                    .grid_size(20)
                    .unwrap()
                    .whole_grid(whole),
                Model::precision(0.0),
                &x,
            )
        };
        let early = run(false);
        let whole = run(true);
        assert_eq!(early.chosen(), whole.chosen());
        assert!(early.path().len() < 16 && whole.path().len() == 20);
        let edges = early.estimate().edges();
        assert_eq!(
            edges
                .iter()
                .filter(|edge| edge.target == edge.source + 1)
                .count(),
            59
        );
    }
}

#[test]
fn leave_one_out_scores_match_fits_made_by_hand() {
    let x = scale_columns(&chain::<f64>(12, 4, 0.6, 3), |j| 1.0 + j as f64);
    for model in [
        Model::precision(0.3).unwrap(),
        Model::covariance(0.3).unwrap().standardize(false),
    ] {
        let selected = select(
            cross_validation()
                .folds(12)
                .unwrap()
                .grid(&[0.3, 0.9])
                .unwrap(),
            Ok(model.clone()),
            &x,
        );
        let loss = |left: usize| {
            let estimate = converged(
                &model,
                &data(&Mat::from_fn(11, 4, |i, j| {
                    x[(i + usize::from(i >= left), j)]
                })),
            );
            let row = Mat::from_fn(1, 4, |_, j| x[(left, j)] - estimate.mean()[j]);
            match estimate.kind() {
                covest::ModelKind::Precision => {
                    -estimate.log_likelihood(x.subrows(left, 1)).unwrap()
                }
                _ => (estimate.covariance().unwrap() - row.transpose() * &row).squared_norm_l2(),
            }
        };
        assert!(
            ((0..12).map(loss).sum::<f64>() / 12.0 / selected.path()[1].score - 1.0).abs() < 1e-4
        );
    }
}

#[test]
fn the_seed_alone_decides_the_folds() {
    let x = chain::<f64>(40, 6, 0.5, 4);
    let path = |seed| {
        select(cross_validation().seed(seed), Model::precision(0.0), &x)
            .path()
            .to_vec()
    };
    assert!(path(1) == path(1) && path(1) != path(2));
}

#[test]
fn a_column_that_varies_in_one_row_survives_resampling() {
    let mut x = chain::<f64>(40, 5, 0.5, 5);
    for i in 0..40 {
        x[(i, 2)] = f64::from(i == 7);
    }
    for criterion in [Criterion::CrossValidation, Criterion::Stars] {
        let model = Model::precision(0.0).and_then(|model| {
            model
                .weights(Mat::ones(5, 5).as_ref())?
                .noise_sd_each(&[0.01; 5])
        });
        assert!(
            select(Selection::new(criterion), model, &x)
                .path()
                .iter()
                .all(|point| point.score.is_finite())
        );
    }
}

#[test]
fn chosen_noise_beats_the_best_noise_free_fit_on_a_noisy_chain() {
    let all = chain::<f64>(42_000, 30, 0.5, 6) + normal::<f64>(42_000, 30, 7);
    let x = all.subrows(0, 2_000).to_owned();
    let fresh = all.subrows(2_000, 40_000);
    let noisy = select(
        cross_validation().auto_noise(true),
        Model::precision(0.0),
        &x,
    );
    let score = noisy.estimate().log_likelihood(fresh).unwrap();
    let plain = Model::precision(0.0).unwrap();
    let data = data(&x);
    assert!(
        plain
            .path(&data, (0..30).map(|k| 0.08 * 0.93_f64.powi(k)))
            .all(|estimate| estimate.unwrap().log_likelihood(fresh).unwrap() < score)
    );
    assert!((0.5..1.1).contains(&noisy.estimate().noise_sd()[0]));
}

#[test]
fn no_noise_is_chosen_for_a_clean_chain_or_for_independent_variables() {
    for correlation in [0.0, 0.6] {
        let selected = select(
            cross_validation().auto_noise(true),
            Model::precision(0.0),
            &chain(1_000, 15, correlation, 13),
        );
        assert_eq!(selected.chosen().unwrap().noise_share, Some(0.0));
    }
}

#[test]
fn the_spectrum_gives_the_noise_and_cross_validation_the_rank() {
    for (count, n) in [(200, 40), (40, 80)] {
        let x =
            normal::<f64>(count, 2, 8) * normal::<f64>(2, n, 9) + normal::<f64>(count, n, 10) * 0.5;
        let selection = cross_validation()
            .grid(&[0.0])
            .unwrap()
            .auto_noise(true)
            .auto_low_rank(true);
        let selected = select(
            selection,
            Model::covariance(0.0).map(|model| model.standardize(false)),
            &x,
        );

        assert!(
            (selected.estimate().noise_sd()[0] - 0.5).abs() < 0.03
                && selected.estimate().low_rank() > 0.0
        );
    }
}

#[test]
fn an_edge_of_the_grid_is_reported_and_so_is_what_a_criterion_lacks() {
    let x = chain::<f64>(500, 5, 0.8, 11);
    assert!(
        select(
            Selection::new(Criterion::Ebic).grid_ratio(0.5).unwrap(),
            Model::precision(0.0),
            &x
        )
        .is_on_edge()
    );
    assert!(
        select(
            Selection::new(Criterion::Ebic),
            Model::precision(0.0),
            &normal(9, 1, 12)
        )
        .chosen()
        .is_none()
    );

    let model = Model::precision(0.0).unwrap();
    let matrix = Data::from_covariance(covariance(&x).as_ref()).unwrap();
    assert!(matches!(
        Selection::new(Criterion::Ebic).fit(&model, &matrix),
        Err(Error::NeedsSampleCount(_))
    ));
    let counted = matrix.with_sample_count(500).unwrap();
    assert!(matches!(
        cross_validation().fit(&model, &counted),
        Err(Error::NeedsSamples(_))
    ));
    let l1 = |data: &Data| {
        Selection::new(Criterion::Ebic)
            .fit(&model, data)
            .unwrap()
            .estimate()
            .l1()
    };
    assert!((l1(&counted) / l1(&data(&x)) - 1.0).abs() < 1e-12);
    assert!(
        Selection::new(Criterion::Ebic)
            .fit(&Model::covariance(0.0).unwrap(), &counted)
            .is_err()
    );
}

#[test]
fn every_kind_of_resampling_gives_the_losses_of_fits_made_by_hand() {
    let x = chain::<f64>(60, 4, 0.6, 14);
    let model = Model::precision(0.2).unwrap();
    let losses =
        |resampling: Resampling| model.held_out_losses(&data(&x), &resampling, &[0.9, 0.2]);
    let given = losses(Resampling::splits([(
        (0..40).collect(),
        (40..60).collect(),
    )]))
    .unwrap();
    let by_hand =
        converged(&model, &data(&x.subrows(0, 40).to_owned())).log_likelihood(x.subrows(40, 20));
    assert!((given[0][1] + by_hand.unwrap()).abs() < 1e-6);

    let mean = |losses: Vec<Vec<f64>>, at: usize| {
        losses.iter().map(|split| split[at]).sum::<f64>() / losses.len() as f64
    };
    let selected = select(
        cross_validation().seed(3).grid(&[0.9, 0.2]).unwrap(),
        Ok(model.clone()),
        &x,
    );
    assert!(
        (mean(losses(Resampling::folds(5, 3)).unwrap(), 1) - selected.path()[1].score).abs() < 1e-4
    );
    let drawn = losses(Resampling::bootstrap(30, 1)).unwrap();
    assert!(drawn.len() == 30 && (mean(drawn, 1) / selected.path()[1].score - 1.0).abs() < 0.05);
    assert!(
        losses(Resampling::splits([(vec![0, 1, 2], vec![60])])).is_err()
            && losses(Resampling::folds(0, 0)).is_err()
    );
}

#[test]
fn a_diagnostic_is_worded_with_the_callers_names() {
    let selection = Selection::new(Criterion::Ebic).grid_ratio(0.5).unwrap();
    let selected = select(selection, Model::precision(0.0), &chain(500, 5, 0.8, 11));
    let [found] = selected.diagnostics() else {
        panic!("{:?}", selected.diagnostics())
    };
    assert_eq!(*found.cause(), Cause::SmallestPenalty);
    assert!(matches!(found.remedies(), [Remedy::Lower(setting)] if setting.name() == "grid_ratio"));
    assert!(
        found
            .message(&|_| Some("RATIO".into()))
            .ends_with("; lower RATIO")
    );
    assert!(!found.message(&|_| None).contains("lower"));
}

#[test]
fn small_folds_choose_as_large_ones_do_with_ranks_or_gaps() {
    let x = chain::<f64>(120, 8, 0.6, 15);
    let chance = normal::<f64>(120, 8, 16);
    let gapped = Mat::from_fn(120, 8, |i, j| {
        if chance[(i, j)] > 0.4 {
            f64::NAN
        } else {
            x[(i, j)]
        }
    });
    let ranks = Preparation::new().correlation(Correlation::Spearman);
    for data in [
        ranks.apply(x.as_ref()),
        Preparation::new().pairwise(true).apply(gapped.as_ref()),
    ] {
        let data = data.unwrap();
        let [few, many] = [5, 40].map(|folds| {
            let selection = cross_validation()
                .folds(folds)
                .unwrap()
                .grid_size(15)
                .unwrap();
            selection
                .fit(&Model::precision(0.0).unwrap(), &data)
                .unwrap()
                .estimate()
                .l1()
        });
        assert!((0.45..2.2).contains(&(many / few)), "{few} against {many}");
    }
}

#[test]
fn the_grid_starts_where_the_penalised_edges_vanish() {
    let x = chain::<f64>(800, 7, 0.6, 17);
    let weighted = |weight: f64| {
        Model::precision(0.0)?
            .weights(Mat::from_fn(7, 7, |i, j| if i + j == 1 { weight } else { 1.0 }).as_ref())
    };
    let noisy = Model::precision(0.0).and_then(|model| model.noise_sd(0.6));
    for (model, free) in [(noisy, 0), (weighted(0.0), 1), (weighted(1e-3), 0)] {
        let selected = select(Selection::new(Criterion::Ebic), model, &x);
        assert!(selected.path()[0].edges == free && selected.path()[1].edges > free);
        let c = selected.estimate().precision().unwrap();
        assert!((0..6).all(|i| c[(i, i + 1)] < 0.0));
    }
}

#[test]
fn stars_finds_a_short_strong_chain() {
    for (n, seed) in [5, 6]
        .into_iter()
        .flat_map(|n| (20..24).map(move |seed| (n, seed)))
    {
        let selected = select(
            Selection::new(Criterion::Stars),
            Model::precision(0.0),
            &chain(300, n, 0.7, seed),
        );
        let c = selected.estimate().precision().unwrap();
        assert!(
            (1..n).all(|i| c[(i - 1, i)] < 0.0),
            "{n} variables, seed {seed}"
        );
    }
}
