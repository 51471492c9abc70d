//! Solves a case, and checks the answer entry by entry, without the library's certificate.

use anyhow::{Context, Result, anyhow, bail, ensure};
use covest::faer::linalg::solvers::{DenseSolveCore, Solve};
use covest::faer::{Mat, Side};
use covest::{Data, Diagnostic, Error, Estimate, GraphSearch, Model, Options, Status};

use super::case::{Case, Family};
use crate::table::covariance;

/// How far an entry may be from that of another method, relative to its two standard deviations.
const AGREEMENT: f64 = 1e-3;
/// On copied columns of mixed scale, the other method needs over 100,000.
const ORACLE_ITERATIONS: usize = 400_000;

pub(super) fn run(case: &Case) -> Result<()> {
    let options = Options::new();
    let data = Data::from_samples(case.samples.as_ref())?;
    let n = case.sd.len();
    let s = to_unit(&covariance(&case.samples), case, -1);
    if case.family == Family::Graph {
        return check_graph(case, &data, options);
    }
    if case.family == Family::Nearest {
        return check_nearest(case, &s, options);
    }
    let mut model = if case.family == Family::Covariance {
        Model::covariance(case.l1)?
    } else {
        Model::precision(case.l1)?
    };
    if let Some(weights) = &case.weights {
        model = model.weights(weights.as_ref())?;
    }
    let noise_sd: Vec<f64> = case.sd.iter().map(|sd| sd * case.noise).collect();
    let model = model
        .low_rank(case.low_rank)?
        .noise_sd_each(&noise_sd)?
        .standardize(case.standardize);
    let model = model
        .penalize_diagonal(case.penalize_diagonal)
        .options(options);
    let estimate = match model.fit(&data) {
        Err(error @ Error::NoMinimizer(_)) if case.family != Family::Covariance => {
            return check_refusal(case, &s, error);
        }
        Ok(estimate) if is_beyond_precision(case, &estimate) => return Ok(()),
        other => converged(other?)?,
    };
    if case.family == Family::Covariance {
        let target = Mat::from_fn(n, n, |i, j| {
            let shift = if i == j {
                case.noise.powi(2) + case.low_rank / case.posed(i).powi(2)
            } else {
                0.0
            };
            (s[(i, j)] - shift) * case.posed(i) * case.posed(j)
        });
        let soft = |i, j, x: f64| (x.abs() - case.penalty(i, j)).max(0.0).copysign(x);
        return agrees(case, &estimate, &target, &soft);
    }
    let c = to_unit(&estimate.precision()?, case, 1);
    let gradient = gradient(case, &s, &c, &vec![case.noise.powi(2); n])?;
    let violation = Mat::from_fn(n, n, |i, j| {
        let penalty = case.penalty(i, j) / (case.posed(i) * case.posed(j));
        if c[(i, j)] == 0.0 {
            (gradient[(i, j)].abs() - penalty).max(0.0)
        } else {
            gradient[(i, j)] + penalty.copysign(c[(i, j)])
        }
    });
    ensure!(
        violation.norm_max() <= 1e-5,
        "the KKT residual is {:.1e}",
        violation.norm_max()
    );
    Ok(())
}

pub(super) fn converged(estimate: Estimate) -> Result<Estimate> {
    let status = estimate.status();
    let optimality = estimate.optimality();
    ensure!(
        estimate.converged(),
        "{status:?} at {optimality:.1e} after {} iterations",
        estimate.iterations()
    );
    Ok(estimate)
}

/// Whether the fit says that it stalled, and rounding the entries of its precision matrix alone
/// would exceed the tolerance. That befalls a pair with no penalty whose correlation is within 1e-9
/// of 1.
pub(super) fn is_beyond_precision(case: &Case, estimate: &Estimate) -> bool {
    let rounding = |c: Mat<f64>| f64::EPSILON * to_unit(&c, case, 1).norm_max();
    let is_beyond = case.family != Family::Covariance
        && estimate.status() == Status::Stalled
        && estimate.precision().is_ok_and(|c| rounding(c) > 1e-6);
    if is_beyond {
        println!(
            "{:?} {case}: beyond double precision, and says that it stalled",
            case.family
        );
    }
    is_beyond
}

/// From the data's units, for a covariance (`power` −1) or a precision matrix (1).
pub(super) fn to_unit(matrix: &Mat<f64>, case: &Case, power: i32) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.nrows(), |i, j| {
        matrix[(i, j)] * (case.sd[i] * case.sd[j]).powi(power)
    })
}

pub(super) fn smallest_eigenvalue(matrix: &Mat<f64>) -> f64 {
    matrix
        .self_adjoint_eigenvalues(Side::Lower)
        .map_or(f64::NAN, |values| values[0])
}

/// That of the precision model's smooth part, on the unit scale.
fn gradient(case: &Case, s: &Mat<f64>, c: &Mat<f64>, noise: &[f64]) -> Result<Mat<f64>> {
    let n = noise.len();
    let w = c.llt(Side::Lower)?.inverse();
    let total = Mat::from_fn(n, n, |i, j| w[(i, j)] + if i == j { noise[i] } else { 0.0 });
    let filter = if noise[0] > 0.0 {
        total.partial_piv_lu().solve(&w)
    } else {
        Mat::identity(n, n)
    };
    let weighted = Mat::from_fn(n, n, |i, j| {
        w[(i, j)] * case.low_rank * case.posed(j).powi(2)
    });
    Ok(filter.transpose() * (s - total) * &filter - weighted * &w)
}

/// A refusal is right only if some unpenalised pair has, between them, little more variance than
/// their noise.
fn check_refusal(case: &Case, s: &Mat<f64>, error: Error) -> Result<()> {
    let named = Diagnostic::from(error.clone());
    let is_named = |i: usize| {
        named.variables().is_empty() || named.variables().iter().any(|variable| variable.index == i)
    };
    let left = |i: usize, j: usize| 1.0 - s[(i, j)].abs() - case.noise.powi(2);
    let is_spent = |i: usize, j: usize| {
        case.weight(i, j) == 0.0
            && is_named(i)
            && is_named(j)
            && left(i, j) <= 1e-9 + case.noise.powi(2)
    };
    ensure!(
        !case.penalize_diagonal && (0..s.nrows()).any(|j| (0..j).any(|i| is_spent(i, j))),
        "refused: {error}"
    );
    Ok(())
}

fn check_graph(case: &Case, data: &Data, options: Options) -> Result<()> {
    let n = case.sd.len();
    let marked = |mark: f64| {
        (0..n)
            .flat_map(|j| (0..j).map(move |i| (i, j)))
            .filter(move |&(i, j)| case.weight(i, j) == mark)
    };
    let search = GraphSearch::new()
        .force(marked(0.0))
        .forbid(marked(f64::INFINITY))
        .robust(case.standardize);
    let graph = match search
        .auto_noise(case.penalize_diagonal)
        .options(options)
        .fit(data)
    {
        Err(Error::InvalidParameter {
            name: "samples", ..
        }) if case.samples.nrows() < 4 => return Ok(()),
        other => other?,
    };
    let estimate =
        converged(graph.estimate().clone()).with_context(|| format!("{:?}", graph.noise()))?;
    ensure!(
        graph.status() == estimate.status(),
        "the search ended at {:?}",
        graph.status()
    );
    let is_sound = |edge: &covest::TestedEdge| {
        edge.interval.0 <= edge.partial_correlation
            && edge.partial_correlation <= edge.interval.1
            && edge.standard_error >= 0.0
            && edge.q_value <= Some(0.1)
    };
    ensure!(
        graph.edges().iter().all(is_sound) && graph.edges().len() == estimate.edge_count(),
        "an edge is unsound"
    );
    // With noise the spreads may be those of clipped columns, and a guard may hold the diagonal.
    let is_noisy = estimate.noise_sd()[0] > 0.0;
    let c = to_unit(&estimate.precision()?, case, 1);
    if !(is_noisy && case.standardize) {
        let noise: Vec<f64> = (0..n)
            .map(|i| (estimate.noise_sd()[i] / case.sd[i]).powi(2))
            .collect();
        let gradient = gradient(
            case,
            &graph.correlation().map_or_else(Mat::new, |s| s.to_owned()),
            &c,
            &noise,
        )?;
        let is_free = |i, j| c[(i, j)] != 0.0 && !(i == j && is_noisy);
        let residual = Mat::from_fn(
            n,
            n,
            |i, j| if is_free(i, j) { gradient[(i, j)] } else { 0.0 },
        )
        .norm_max();
        ensure!(
            residual <= 1e-5,
            "the gradient on the graph is {residual:.1e}"
        );
    }
    ensure!(
        marked(f64::INFINITY).all(|at| c[at] == 0.0),
        "a forbidden edge is present"
    );
    Ok(())
}

fn check_nearest(case: &Case, s: &Mat<f64>, options: Options) -> Result<()> {
    let n = case.sd.len();
    let digits = 10_f64.powi(case.decimals);
    let rounded = Mat::from_fn(n, n, |i, j| {
        (s[(i.max(j), i.min(j))] * digits).round() / digits
    });
    let mut model = Model::nearest()
        .standardize(case.standardize)
        .options(options);
    // Fixed entries could be at odds with each other, so here they are merely heavy.
    let weight = |i, j| case.weight(i, j).clamp(0.1, 10.0);
    if case.weights.is_some() && case.standardize {
        model = model.distance_weights(Mat::from_fn(n, n, weight).as_ref())?;
    }
    let estimate =
        converged(model.fit(&Data::from_covariance(to_unit(&rounded, case, 1).as_ref())?)?)?;
    let target = Mat::from_fn(n, n, |i, j| rounded[(i, j)] * case.posed(i) * case.posed(j));
    let floor = 0.1;
    let is_weighted = case.weights.is_some() && case.standardize;
    let pull = |i, j, x: f64| {
        let more = if i == j {
            f64::INFINITY
        } else if is_weighted {
            weight(i, j) / floor - 1.0
        } else {
            0.0
        };
        target[(i, j)] + (x - target[(i, j)]) / (1.0 + more)
    };
    if case.standardize {
        agrees(case, &estimate, &target, &pull)
    } else {
        is_complementary(case, &estimate, &target)
    }
}

/// The nearest matrix `Y` has `Y − S = Z` off the diagonal for some `Z ⪰ 0` with `ZY = 0`, which
/// gives `Z`'s diagonal. On mixed scales no first-order method would reach it to compare with.
fn is_complementary(case: &Case, estimate: &Estimate, target: &Mat<f64>) -> Result<()> {
    let y = estimate.covariance()?;
    let n = target.nrows();
    let moved = &y - target;
    let own = |i: usize| {
        -(0..n)
            .filter(|&k| k != i)
            .map(|k| moved[(i, k)] * y[(k, i)])
            .sum::<f64>()
            / y[(i, i)]
    };
    let z = Mat::from_fn(n, n, |i, j| if i == j { own(i) } else { moved[(i, j)] });
    let product = &z * &y;
    let size = case.sd.iter().map(|sd| sd * sd).sum::<f64>();
    let off = Mat::from_fn(n, n, |i, j| {
        product[(i, j)] / (size * case.sd[i] * case.sd[j])
    })
    .norm_max();
    ensure!(
        off <= AGREEMENT && smallest_eigenvalue(&to_unit(&y, case, -1)) >= -1e-12,
        "ZY is {off:.1e}"
    );
    Ok(())
}

/// Compares with the minimiser of `½‖Y − target‖² + g(Y)` over `Y ⪰ 0`, by accelerated steps on its
/// dual, given the `prox` of `g` for each entry.
fn agrees(
    case: &Case,
    estimate: &Estimate,
    target: &Mat<f64>,
    prox: &dyn Fn(usize, usize, f64) -> f64,
) -> Result<()> {
    let n = target.nrows();
    let found = to_unit(&estimate.covariance()?, case, -1);
    ensure!(
        smallest_eigenvalue(&found) >= -1e-13 * found.norm_l2().max(1.0),
        "the smallest eigenvalue is {:.1e}",
        smallest_eigenvalue(&found)
    );
    // An eigendecomposition keeps the digits of small variables only if they come last.
    let mut order: Vec<usize> = (0..n).collect();
    order.sort_by(|&a, &b| case.posed(b).total_cmp(&case.posed(a)));
    let unit = |matrix: &Mat<f64>| {
        Mat::from_fn(n, n, |i, j| {
            matrix[(i, j)] / (case.posed(order[i]) * case.posed(order[j]))
        })
    };
    let graded = |matrix: &Mat<f64>| Mat::from_fn(n, n, |i, j| matrix[(order[i], order[j])]);
    let target = graded(target);
    let found = graded(&found);
    let mut last = Mat::zeros(n, n);
    let mut ahead = Mat::<f64>::zeros(n, n);
    let mut age = 1.0;
    let mut apart = f64::NAN;
    for _ in 0..ORACLE_ITERATIONS {
        let eigen = (&target - &ahead)
            .self_adjoint_eigen(Side::Lower)
            .map_err(|error| anyhow!("{error:?}"))?;
        let kept = Mat::from_fn(n, n, |i, k| eigen.U()[(i, k)] * eigen.S()[k].max(0.0));
        let y = kept * eigen.U().transpose();
        let next = Mat::from_fn(n, n, |i, j| {
            let pulled = ahead[(i, j)] + y[(i, j)];
            pulled - prox(order[i], order[j], pulled)
        });
        let moved = unit(&(&next - &ahead));
        let change = &next - &last;
        apart = (unit(&y) - &found).norm_max();
        if apart <= AGREEMENT && moved.norm_max() <= 0.01 * AGREEMENT {
            return Ok(());
        }
        let turn: f64 = moved
            .col_iter()
            .zip(unit(&change).col_iter())
            .map(|(a, b)| a.transpose() * b)
            .sum();
        age = if turn < 0.0 { 1.0 } else { age + 1.0 };
        ahead = &next + change * ((age - 1.0) / (age + 2.0));
        last = next;
    }
    bail!("an entry is {apart:.1e} from another method's")
}
