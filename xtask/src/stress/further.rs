//! The same for concave penalties, hidden factors, groups, ordinal answers and gaps.

use anyhow::{Result, ensure};
use covest::faer::linalg::solvers::DenseSolveCore;
use covest::faer::{Mat, Side};
use covest::splitting::Coupling;
use covest::{Correlation, Data, Error, Estimate, JointModel, Model, Penalty, Preparation, Status};

use super::case::{Case, Family};
use super::checks::{converged, is_beyond_precision, smallest_eigenvalue, to_unit};
use crate::generate::Generator;
use crate::table::covariance;

const TOLERANCE: f64 = 1e-5;

/// `None` for the other families.
pub(super) fn run(case: &Case, random: &mut Generator) -> Option<Result<()>> {
    Some(match case.family {
        Family::Concave => concave(case, random),
        Family::Latent => latent(case, random),
        Family::Joint => joint(case, random),
        Family::Prepared => prepared(case, random),
        _ => return None,
    })
}

/// Whether some pair with no penalty is a pair of copies, of one sign, in all the `scatters`. Its
/// entries can then grow at no cost.
fn has_free_copies(case: &Case, scatters: &[Mat<f64>]) -> bool {
    let are_copies = |(i, j): (usize, usize), sign: f64| {
        let correlation = |s: &Mat<f64>| s[(i, j)] / (s[(i, i)] * s[(j, j)]).sqrt();
        scatters.iter().all(|s| sign * correlation(s) > 1.0 - 1e-7)
    };
    let mut pairs = (0..case.sd.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
    !case.penalize_diagonal
        && pairs.any(|at| {
            case.weight(at.0, at.1) == 0.0 && (are_copies(at, 1.0) || are_copies(at, -1.0))
        })
}

/// Gives `None` if the model is refused, and it `may_have_no_minimizer`; or if its fit is beyond
/// double precision.
fn fit(case: &Case, model: Model, may_have_no_minimizer: bool) -> Result<Option<Estimate>> {
    let model = case
        .weights
        .iter()
        .try_fold(model, |model, weights| model.weights(weights.as_ref()))?;
    let model = model
        .standardize(case.standardize)
        .penalize_diagonal(case.penalize_diagonal);
    match model.fit(&Data::from_samples(case.samples.as_ref())?) {
        Err(Error::NoMinimizer(_)) if may_have_no_minimizer => Ok(None),
        Ok(estimate) if is_beyond_precision(case, &estimate) => Ok(None),
        fitted => converged(fitted?).map(Some),
    }
}

fn inverse(matrix: &Mat<f64>) -> Result<Mat<f64>> {
    Ok(matrix.llt(Side::Lower)?.inverse())
}

/// That a gradient is cancelled by an `ℓ₁` penalty with these slopes, at `c`.
fn check_stationary(
    c: &Mat<f64>,
    gradient: &Mat<f64>,
    slope: impl Fn(usize, usize) -> f64,
) -> Result<()> {
    let violation = Mat::from_fn(c.nrows(), c.nrows(), |i, j| match c[(i, j)] {
        0.0 => (gradient[(i, j)].abs() - slope(i, j)).max(0.0),
        entry => gradient[(i, j)] + slope(i, j).copysign(entry),
    });
    ensure!(
        violation.norm_max() <= TOLERANCE,
        "the KKT residual is {:.1e}",
        violation.norm_max()
    );
    Ok(())
}

fn concave(case: &Case, random: &mut Generator) -> Result<()> {
    let penalty =
        [Penalty::Adaptive, Penalty::Scad, Penalty::Mcp][random.uniform(0.0, 3.0) as usize];
    // A concave penalty lets go of large entries, which singular samples can then drive off.
    let is_singular = smallest_eigenvalue(&to_unit(&covariance(&case.samples), case, -1)) < 1e-7;
    let model = Model::precision(case.l1)?.penalty(penalty)?;
    let Some(estimate) = fit(case, model, is_singular && !case.penalize_diagonal)? else {
        return Ok(());
    };
    let c = to_unit(&estimate.precision()?, case, 1);
    let slope = |i: usize, j: usize| {
        let level = case.penalty(i, j);
        let scale = case.posed(i) * case.posed(j);
        let size = c[(i, j)].abs() / scale;
        let posed = match penalty {
            _ if i == j || size == 0.0 => level,
            Penalty::Adaptive => level * level / (level + size),
            Penalty::Scad => ((3.7 * level - size) / 2.7).clamp(0.0, level),
            _ => (level - size / 3.0).max(0.0),
        };
        posed / scale
    };
    check_stationary(
        &c,
        &(to_unit(&covariance(&case.samples), case, -1) - inverse(&c)?),
        slope,
    )
}

fn latent(case: &Case, random: &mut Generator) -> Result<()> {
    let n = case.sd.len();
    let low_rank = case.l1 * random.log_uniform(1.0, 30.0);
    let is_unbounded = has_free_copies(case, &[covariance(&case.samples)]);
    let Some(estimate) = fit(case, Model::latent(case.l1, low_rank)?, is_unbounded)? else {
        return Ok(());
    };
    let c = to_unit(&estimate.precision()?, case, 1);
    let hidden = to_unit(&estimate.low_rank_part().unwrap_or_else(Mat::new), case, 1);
    let gradient = to_unit(&covariance(&case.samples), case, -1) - inverse(&(&c - &hidden))?;
    check_stationary(&c, &gradient, |i, j| {
        case.penalty(i, j) / (case.posed(i) * case.posed(j))
    })?;
    // The multiplier of `L ⪰ 0` must be semidefinite, and complementary.
    let multiplier = Mat::from_fn(n, n, |i, j| {
        f64::from(i == j) * low_rank / case.posed(i).powi(2) - gradient[(i, j)]
    });
    let lowest = smallest_eigenvalue(&multiplier);
    let size = hidden.norm_l2().max(1.0);
    let product = (&multiplier * &hidden).norm_max() / (size + multiplier.norm_l2());
    ensure!(
        smallest_eigenvalue(&hidden) >= -1e-12 * size,
        "the low-rank part is indefinite"
    );
    ensure!(
        lowest >= -TOLERANCE * n as f64 && product <= TOLERANCE * n as f64,
        "the multiplier is off by {lowest:.1e} and {product:.1e}"
    );
    Ok(())
}

/// At the minimiser, no entry can be lowered by moving any set of its groups together, up or down.
/// For these penalties that is enough, once the direction of the soft-thresholded gradient is tried
/// too.
fn joint(case: &Case, random: &mut Generator) -> Result<()> {
    let (count, n) = case.samples.shape();
    let groups = (random.uniform(2.0, 6.0) as usize).min(count / 2);
    if groups < 2 {
        return Ok(());
    }
    let coupling =
        [Coupling::Group, Coupling::Fused, Coupling::Sequence][random.uniform(0.0, 3.0) as usize];
    let share = case.l1 * random.log_uniform(0.1, 10.0);
    let rows = |k: usize| {
        case.samples
            .subrows(
                k * count / groups,
                (k + 1) * count / groups - k * count / groups,
            )
            .to_owned()
    };
    let data: Vec<Data> = (0..groups)
        .map(|k| Data::from_samples(rows(k).as_ref()))
        .collect::<Result<_, _>>()?;
    let model = JointModel::new()
        .coupling(coupling)
        .l1(case.l1)?
        .share(share)?;
    let model = case
        .weights
        .iter()
        .try_fold(model, |model, weights| model.weights(weights.as_ref()))?;
    let found = model
        .standardize(case.standardize)
        .penalize_diagonal(case.penalize_diagonal)
        .fit(&data);
    // The group coupling penalises every entry, and the others only the differences.
    let scatters: Vec<Mat<f64>> = (0..groups).map(|k| covariance(&rows(k))).collect();
    let is_unbounded = coupling != Coupling::Group && has_free_copies(case, &scatters);
    let found = match found {
        Err(Error::NoMinimizer(_)) if is_unbounded => return Ok(()),
        other => other?,
    };
    let are_near_copies = |i: usize, j: usize| {
        let covariances = scatters.iter().map(|s| s[(i, j)]);
        let bounds = scatters.iter().map(|s| (s[(i, i)] * s[(j, j)]).sqrt());
        covariances.sum::<f64>().abs() > (1.0 - 1e-5) * bounds.sum::<f64>()
    };
    if found.status() == Status::Stalled
        && (0..n).any(|j| (0..j).any(|i| case.weight(i, j) == 0.0 && are_near_copies(i, j)))
    {
        println!("Joint {case}: has near copies with no penalty, and says that it stalled");
        return Ok(());
    }
    converged(found.estimates()[0].clone())?;

    let weights: Vec<f64> = (0..groups)
        .map(|k| (groups * rows(k).nrows()) as f64 / count as f64)
        .collect();
    let sd: Vec<f64> = (0..n)
        .map(|i| {
            ((0..groups)
                .map(|k| weights[k] * scatters[k][(i, i)])
                .sum::<f64>()
                / groups as f64)
                .sqrt()
        })
        .collect();
    let precisions: Vec<Mat<f64>> = found
        .estimates()
        .iter()
        .map(Estimate::precision)
        .collect::<Result<_, _>>()?;
    let inverses: Vec<Mat<f64>> = precisions.iter().map(inverse).collect::<Result<_>>()?;
    for (i, j) in (0..n)
        .flat_map(|j| (j..n).map(move |i| (i, j)))
        .filter(|&(i, j)| case.penalty(i, j).is_finite())
    {
        let scale = if case.standardize { sd[i] * sd[j] } else { 1.0 };
        let l1 = case.penalty(i, j) * scale;
        let share = if i == j { 0.0 } else { share * scale };
        let x: Vec<f64> = precisions
            .iter()
            .map(|precision| precision[(i, j)])
            .collect();
        let gradient: Vec<f64> = (0..groups)
            .map(|k| weights[k] * (scatters[k][(i, j)] - inverses[k][(i, j)]))
            .collect();
        let sets = (1..1 << groups).flat_map(|set: usize| {
            [1.0, -1.0].map(|sign| (0..groups).map(|k| sign * (set >> k & 1) as f64).collect())
        });
        let thresholded: Vec<f64> = gradient
            .iter()
            .map(|g| (g.clamp(-l1, l1) - g) / (sd[i] * sd[j]))
            .collect();
        let size = (0..groups)
            .map(|k| (inverses[k][(i, i)] * inverses[k][(j, j)]).sqrt())
            .sum::<f64>();
        for direction in sets.chain([thresholded]) {
            let slope = gradient
                .iter()
                .zip(&direction)
                .map(|(g, d)| g * d)
                .sum::<f64>()
                + penalty_slope(coupling, (l1, share), &x, &direction);
            ensure!(
                slope >= -TOLERANCE * size,
                "entry ({i}, {j}) can fall at the rate {:.1e}",
                slope / size
            );
        }
    }
    Ok(())
}

/// The joint penalty's derivative at `x` in a direction.
fn penalty_slope(coupling: Coupling, (l1, share): (f64, f64), x: &[f64], direction: &[f64]) -> f64 {
    let kink = |at: f64, along: f64| {
        if at == 0.0 {
            along.abs()
        } else {
            at.signum() * along
        }
    };
    let apart = |k: usize, l: usize| kink(x[k] - x[l], direction[k] - direction[l]);
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let coupled = match coupling {
        Coupling::Group if dot(x, x) == 0.0 => dot(direction, direction).sqrt(),
        Coupling::Group => dot(x, direction) / dot(x, x).sqrt(),
        Coupling::Fused => (0..x.len())
            .flat_map(|k| (0..k).map(move |l| (k, l)))
            .map(|(k, l)| apart(k, l))
            .sum(),
        _ => (1..x.len()).map(|k| apart(k, k - 1)).sum(),
    };
    l1 * x
        .iter()
        .zip(direction)
        .map(|(&at, &along)| kink(at, along))
        .sum::<f64>()
        + share * coupled
}

/// Gaps by EM, or columns cut into two to seven answers: the correlations must be valid, and their
/// fit optimal.
fn prepared(case: &Case, random: &mut Generator) -> Result<()> {
    let mut x = case.samples.clone();
    let is_ordinal = random.uniform(0.0, 1.0) < 0.5;
    let gaps = if x.nrows() >= 30 {
        random.uniform(0.0, 0.15)
    } else {
        0.0
    };
    for j in 0..x.ncols() {
        let top = random.uniform(1.0, 7.0).floor();
        let shift = random.uniform(0.0, 3.0);
        let is_cut = is_ordinal && j % 5 != 4;
        let answer = |value: f64| (value / case.sd[j] + shift).round().clamp(0.0, top);
        let column = x.col_as_slice_mut(j);
        if is_cut
            && column
                .iter()
                .any(|&value| answer(value) != answer(column[0]))
        {
            for value in column.iter_mut() {
                *value = answer(*value);
            }
        }
        let reference = column[0];
        let other = column.iter().position(|&value| value != reference);
        for i in (1..column.len()).filter(|&i| Some(i) != other && random.uniform(0.0, 1.0) < gaps)
        {
            column[i] = f64::NAN;
        }
    }
    let preparation = if is_ordinal {
        Preparation::new()
            .correlation(Correlation::Polychoric)
            .pairwise(true)
    } else {
        Preparation::new().em(true)
    };
    let data = preparation.apply(x.as_ref())?;
    let stopped = data
        .diagnostics()
        .into_iter()
        .find(|diagnostic| !diagnostic.remedies().is_empty());
    ensure!(stopped.is_none(), "{stopped:?}");
    let s = data
        .correlation()
        .map(|s| s.to_owned())
        .unwrap_or_else(Mat::new);
    ensure!(
        smallest_eigenvalue(&s) >= -1e-10 && s.norm_max() <= 1.0 + 1e-12,
        "the correlations are not valid"
    );
    let estimate = converged(Model::precision(case.l1)?.fit(&data)?)?;
    let c = estimate.precision()?;
    let w = estimate.covariance()?;
    let c = Mat::from_fn(s.nrows(), s.nrows(), |i, j| {
        c[(i, j)] * (w[(i, i)] * w[(j, j)]).sqrt()
    });
    check_stationary(
        &c,
        &(s - inverse(&c)?),
        |i, j| if i == j { 0.0 } else { case.l1 },
    )
}
