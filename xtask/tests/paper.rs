//! The paper's two findings, on seeded data.

use xtask::reproduce::methods::Limits;
use xtask::reproduce::{covariance, noisy};

#[test]
fn douglas_rachford_and_admm_reach_the_same_minimiser() {
    let settings = covariance::Settings::new(true, 3);
    let draw = settings.draw(&settings.scenarios[0], 0).unwrap();
    let limits = Limits {
        tolerance: 1e-13,
        iterations: 2_000,
    };
    let dr = draw.problem.douglas_rachford(1.0, 1.5, limits).unwrap();
    let admm = draw.problem.admm(limits).unwrap();
    assert!((&dr.matrix - &admm.matrix).norm_l2() < 1e-5 * dr.matrix.norm_l2());

    let estimate = draw.model.fit(&draw.data).unwrap();
    let minimum = draw.problem.objective(&admm.matrix);
    assert!((estimate.objective() / minimum - 1.0).abs() < 1e-6);
    let incremental = draw
        .problem
        .incremental(Limits {
            iterations: 200,
            ..limits
        })
        .unwrap();
    assert!((0.0..1e-2).contains(&(draw.problem.objective(&incremental.matrix) / minimum - 1.0)));
}

#[test]
fn under_heavy_noise_mm_beats_the_graphical_lasso() {
    let mut settings = noisy::Settings::new(noisy::Variant::Paper, true, 3);
    settings.n = 50;
    settings.draws = 1;
    settings.noise_sds = vec![0.7];
    let rows = settings.run().unwrap();
    let find = |method| rows.iter().find(|row| row.method == method).unwrap();
    let mm = find("MM");
    let glasso = find("GLASSO");
    assert!(
        mm.rmse < 0.2 * glasso.rmse,
        "{} against {}",
        mm.rmse,
        glasso.rmse
    );
    assert!(mm.fpr < glasso.fpr, "{} against {}", mm.fpr, glasso.fpr);
}
