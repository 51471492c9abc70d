//! The sparse path against the dense one, on graphs that are small enough to try many.

use std::ops::Range;

use faer::{Mat, Par};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::pairs::FLOOR;
use crate::control::{Budget, Options, Run};
use crate::data::{Data, Gram, PairQuota, Preparation, StrongPairs, normalize};
use crate::engine::{Instance, Noise, Terms, fit};
use crate::models::precision::Precision;

/// Each variable follows up to `parents` earlier ones, which gives chains, hubs and cycles.
fn samples(count: usize, n: usize, parents: usize, rng: &mut ChaCha8Rng) -> Mat<f64> {
    let mut x = Mat::<f64>::from_fn(count, n, |_, _| rng.sample(StandardNormal));
    let reach = rng.random_range(1..n);
    let strength = rng.random_range(0.5..2.5) / parents as f64;
    for j in 1..n {
        for _ in 0..parents {
            let parent = j - rng.random_range(1..=reach.min(j));
            let slope = strength * rng.random_range(-1.0..1.0);
            let size = x.col(parent).norm_l2() / (count as f64).sqrt();
            for i in 0..count {
                x[(i, j)] += slope * x[(i, parent)] / size;
            }
        }
    }
    x
}

#[test]
fn the_sparse_and_dense_paths_agree() {
    assert_paths_agree(0..60, |_, _| Noise::Equal(0.0));
}

#[test]
fn they_agree_under_noise_from_a_millionth_up_equal_or_not() {
    assert_paths_agree(60..130, |seed, sd| {
        let level = [1e-6, 1e-4, 1e-2, 0.1, 0.3, 0.5, 0.6][seed as usize % 7];
        if seed % 5 == 0 {
            return Noise::Equal(level * sd.iter().copied().fold(f64::INFINITY, f64::min));
        }
        // Some variables have none, and some far less than others.
        let each = sd
            .iter()
            .zip([1.0, 0.0, 0.7, 1e-3, 1.0].into_iter().cycle());
        Noise::Each(each.map(|(sd, share)| level * share * sd).collect())
    });
}

fn assert_paths_agree(seeds: Range<u64>, noise: impl Fn(u64, &[f64]) -> Noise) {
    for seed in seeds {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let n = rng.random_range(2..130);
        let count = rng.random_range(15..200);
        let x = samples(count, n, rng.random_range(1..4), rng);
        let options = Options::new().tol(1e-8).unwrap();
        let budget = Budget::start(&options);
        let mut data = Data::prepare(x.as_ref(), Preparation::new(), &budget, Par::Seq).unwrap();
        let terms = Terms {
            l1: rng.random_range(0.15..0.6),
            standardize: seed % 3 > 0,
            penalize_diagonal: seed % 4 == 0,
            noise: noise(seed, &data.sd),
            ..Terms::default()
        };
        let dense = fit(&Precision, &terms, &data, None, &budget, Par::Seq).unwrap();
        if seed % 2 == 0 {
            data.correlation = Gram::Factored(normalize(x.as_ref(), true).unwrap().0);
        }
        let instance = Instance::new(&terms, &data).unwrap();
        let all = (0..n).collect::<Vec<_>>();
        let run = &mut Run::new(&budget, terms.l1, n, Par::Seq);
        let wanted = PairQuota {
            floor: FLOOR * terms.l1,
            min_pairs: 0,
            max_pairs: usize::MAX,
        };
        let strong = StrongPairs::find(&data.correlation, &instance.spread, wanted, run).unwrap();
        let (solution, measure) = super::solve(&instance, &strong, &all, None, false, run)
            .unwrap()
            .unwrap();
        assert!(measure.optimality <= 1e-8, "seed {seed}: {measure:?}");
        assert!(
            (&solution.estimated().0 - &dense.warm().estimated(&all).0).norm_max() < 1e-6,
            "seed {seed}"
        );
        assert!(
            (measure.objective - dense.objective()).abs() < 1e-9,
            "seed {seed}"
        );

        // Stopped early, its measures still hold.
        let hurried = Budget::start(&options.max_iter(1).unwrap());
        let (solution, early) = super::solve(
            &instance,
            &strong,
            &all,
            None,
            false,
            &mut Run::new(&hurried, terms.l1, n, Par::Seq),
        )
        .unwrap()
        .unwrap();
        let problem = crate::models::precision::problem::Problem::new(&instance, &all, Par::Seq);
        let point = problem
            .evaluate(solution.estimated().into_owned().0, Par::Seq)
            .unwrap();
        assert!(
            (point.optimality - early.optimality).abs() < 1e-10,
            "seed {seed}"
        );
        assert!(
            early
                .duality_gap
                .is_none_or(|gap| early.objective - gap <= dense.objective() + 1e-9),
            "seed {seed}"
        );
    }
}
