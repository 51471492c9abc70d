//! The default solver beside the paper's, on the paper's problems and to the same certificate.

use covest::{Data, Model, Options, Preparation, Solver};
use criterion::{Criterion, SamplingMode};
use xtask::reproduce::{covariance, noisy};

fn compare(criterion: &mut Criterion, name: &str, model: &Model, data: &Data) {
    let mut group = criterion.benchmark_group(name);
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    let objectives = [("auto", Solver::Auto), ("paper", Solver::Paper)].map(|(name, solver)| {
        let model = model.clone().options(Options::new().solver(solver));
        let mut objective = None;
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                objective = Some(model.fit(data).unwrap())
                    .inspect(|estimate| assert!(estimate.converged()))
                    .map(|estimate| estimate.objective())
            });
        });
        objective
    });
    if let [Some(auto), Some(paper)] = objectives {
        println!("{name}: objective {auto:.9} by auto, and {paper:.9} by paper\n");
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let criterion = &mut Criterion::default().configure_from_args();
    let settings = noisy::Settings::new(noisy::Variant::Paper, false, 0);
    for (noise_sd, l1) in [(0.1, 0.032), (0.4, 0.025), (0.8, 0.016)] {
        let data = Preparation::new()
            .assume_centered(true)
            .apply(settings.samples(&settings.truth()?, noise_sd, 0).as_ref())?;
        let model = Model::precision(l1)?
            .low_rank(0.064)?
            .noise_sd(noise_sd)?
            .standardize(false)
            .penalize_diagonal(true);
        compare(
            criterion,
            &format!("noisy-100/sigma-{noise_sd}"),
            &model,
            &data,
        );
    }
    let settings = covariance::Settings::new(false, 0);
    for index in 0..3 {
        let draw = settings.draw(&settings.scenarios[1], index)?;
        compare(
            criterion,
            &format!("covariance-300/draw-{index}"),
            &draw.model,
            &draw.data,
        );
    }
    criterion.final_summary();
    Ok(())
}
