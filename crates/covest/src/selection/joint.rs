//! Chooses a joint model's two penalties, by a pattern search on EBIC.

use splitting::Coupling;

use super::pattern_search;
use super::score::RANKING_TOL;
use crate::control::{Budget, Cause, Diagnostic, Error, Remedy, Setting, merged};
use crate::data::Data;
use crate::engine::{Criterion, PathPoint, Refit};
use crate::models::{Groups, Joint, JointModel, tied_sets};
use crate::numeric::current_threads;

/// A fit without shrinkage that needs more iterations is taken to have no maximum.
const MAX_REFIT_ITERATIONS: usize = 2_000;

pub(crate) fn fit_joint(
    settings: &JointModel,
    data: &[Data],
    budget: &Budget,
) -> Result<Joint, Error> {
    let groups = Groups::new(settings, data, current_threads())?;
    let mut joint = match (settings.l1, settings.share) {
        (Some(l1), Some(share)) => groups.fit(l1, share, None, budget, current_threads())?,
        _ => choose(settings, data, &groups, budget)?,
    };
    joint.interruption = joint.interruption.or(data.iter().find_map(Data::stop));
    joint.diagnostics = diagnose(settings, data, &joint);
    Ok(joint)
}

/// Chooses the penalties, fits them to the full tolerance, and takes their shrinkage out again.
fn choose(
    settings: &JointModel,
    data: &[Data],
    groups: &Groups<'_>,
    budget: &Budget,
) -> Result<Joint, Error> {
    let par = current_threads();
    let mut path = Vec::new();
    let best = search(
        settings,
        data,
        groups,
        &budget.for_ranking(RANKING_TOL),
        &mut path,
    )?;
    let mut interruption = budget.interruption();
    let mut joint = groups.fit(best.estimates[0].l1(), best.share, Some(&best), budget, par)?;
    if settings.refit && interruption.is_none() && joint.estimates[0].converged() {
        let mut limited = budget.clone();
        limited.options.max_iter = budget.options.max_iter.min(MAX_REFIT_ITERATIONS);
        match groups.refit(&joint, &limited, par) {
            Ok(refit) if refit.estimates[0].converged() => joint = refit,
            Ok(_) | Err(Error::NoMinimizer(_)) => interruption = budget.interruption(),
            Err(error) => return Err(error),
        }
    }
    joint.path = path;
    joint.interruption = interruption;
    Ok(joint)
}

/// The fit with the least EBIC. Every setting that is scored joins `path`.
fn search(
    settings: &JointModel,
    data: &[Data],
    groups: &Groups<'_>,
    budget: &Budget,
    path: &mut Vec<PathPoint>,
) -> Result<Joint, Error> {
    let mut score = |[l1, share]: [f64; 2], warm: Option<&Joint>| {
        let joint = groups.fit(l1, share, warm, budget, current_threads())?;
        let point = ebic(settings, data, groups, &joint);
        path.push(point);
        Ok((point.score, joint))
    };
    let start = start(settings, data, groups);
    let first = score(start, None)?;

    let mut try_one = |penalties: [f64; 2], best: &Joint| {
        if budget.interruption().is_some() {
            return Ok(None);
        }
        match score(penalties, Some(best)) {
            Err(Error::NoMinimizer(_) | Error::TooLarge { .. }) => Ok(None),
            scored => scored.map(Some),
        }
    };
    let (_, best) = pattern_search::minimize(
        start,
        first,
        [settings.l1.is_none(), settings.share.is_none()],
        1,
        |&(score, _)| score,
        |batch, (_, best)| batch.iter().map(|&at| try_one(at, best)).collect(),
    )?;
    Ok(best)
}

fn diagnose(settings: &JointModel, data: &[Data], joint: &Joint) -> Vec<Diagnostic> {
    let about_group = |group: &Data| {
        let mut diagnostics = group.diagnostics();
        diagnostics.extend(group.redundancy());
        diagnostics
    };
    let mut diagnostics = merged(data.iter().map(about_group));
    if data[1..]
        .iter()
        .all(|group| group.ordinal_advice().is_some())
    {
        diagnostics.extend(data[0].ordinal_advice());
    }

    if !joint.estimates[0].converged() {
        diagnostics.extend(joint.estimates[0].diagnostics());
    } else if let Some(stop) = joint.interruption {
        diagnostics.push(Diagnostic::stopped(Cause::SearchStopped, stop.into()));
    } else if settings.refit && !joint.path.is_empty() && !joint.is_refit {
        diagnostics.push(Diagnostic::new(Cause::NoRefit, &[]));
    } else if joint.entries().is_empty() && data[0].variables() > 1 {
        let remedy = if settings.l1.is_some() {
            Remedy::Lower(Setting::L1)
        } else {
            Remedy::Give(Setting::L1)
        };
        diagnostics.push(Diagnostic::new(Cause::EmptyGraph, &[remedy]));
    }
    diagnostics.push(Diagnostic::new(
        Cause::UntestedDifferences,
        &[Remedy::Use(Setting::COMPARE)],
    ));
    diagnostics
}

/// The first `l1` and `share`: those given, or else about `√(ln n / N)`, the largest correlation
/// that one group would show by chance.
fn start(settings: &JointModel, data: &[Data], groups: &Groups<'_>) -> [f64; 2] {
    let n = data[0].variables() as f64;
    let count = data.len() as f64;
    let mean_samples = data.iter().map(Data::effective_samples).sum::<f64>() / count;
    let variance = if settings.terms.standardize {
        1.0
    } else {
        groups.pooled.typical_variance()
    };
    let noise_level = variance * ((n + 1.0).ln() / mean_samples).sqrt().min(0.5);
    let share = if settings.coupling == Coupling::Fused {
        noise_level / count
    } else {
        noise_level
    };
    [
        settings.l1.unwrap_or(0.5 * noise_level),
        settings.share.unwrap_or(share),
    ]
}

/// Scores a fit by
///
/// ```text
/// EBIC = Σₖ Nₖ·devianceₖ + Σ over pairs (4γ·ln n + Σ over sets of tied groups (ln N + χ²))
/// ```
///
/// The deviances are those of the graphs [without shrinkage](Refit), and the pairs are the edges of
/// any group. A set of groups whose entries are tied has one parameter, estimated from its `N`
/// samples. The refit does not tie them, and `χ²` is what doing so would add to the deviance.
fn ebic(settings: &JointModel, data: &[Data], groups: &Groups<'_>, joint: &Joint) -> PathPoint {
    let samples: Vec<f64> = data.iter().map(Data::effective_samples).collect();
    let all: Vec<usize> = (0..data[0].variables()).collect();
    let refit = |k: usize| {
        Refit::new(
            &groups.covariances[k],
            &joint.estimates[k].warm().estimated(&all),
            samples[k],
        )
    };
    let refits: Vec<Refit<f64>> = (0..data.len()).map(refit).collect();
    let mut score: f64 = refits
        .iter()
        .zip(&samples)
        .map(|(refit, samples)| samples * refit.deviance)
        .sum();

    let entries = joint.entries();
    for (&(i, j), entries) in &entries {
        score += 4.0 * settings.ebic_gamma * (all.len() as f64).ln();

        let values: Vec<f64> = entries.iter().map(|entry| entry.value).collect();
        for tied in tied_sets(&values, settings.coupling) {
            // Fisher's z of a partial correlation has the variance 1/Nₖ.
            let z = |k: usize| refits[k].partial_correlation(i, j).atanh();
            let total: f64 = tied.iter().map(|&k| samples[k]).sum();
            let mean = tied.iter().map(|&k| samples[k] * z(k)).sum::<f64>() / total;
            let chi_squared: f64 = tied
                .iter()
                .map(|&k| samples[k] * (z(k) - mean).powi(2))
                .sum();
            score += total.ln() + chi_squared;
        }
    }
    PathPoint {
        criterion: Criterion::Ebic,
        l1: joint.estimates[0].l1(),
        low_rank: 0.0,
        noise_share: None,
        min_eigenvalue: None,
        share: Some(joint.share),
        edges: entries.len(),
        score,
        standard_error: None,
        converged: joint.estimates[0].converged(),
    }
}
