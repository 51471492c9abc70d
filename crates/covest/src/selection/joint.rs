//! Chooses a joint model's penalties, by EBIC.

use splitting::Coupling;

use super::plane;
use super::refit::Refit;
use crate::control::{Budget, Cause, Diagnostic, Error, Remedy, Setting};
use crate::data::Data;
use crate::engine::{Criterion, PathPoint};
use crate::models::{Groups, Joint, JointModel};
use crate::numeric::current_threads;

/// Fits that are only ranked need less accuracy.
const RANKING_TOL: f64 = 1e-4;

pub(crate) fn fit_joint(settings: &JointModel, data: &[Data]) -> Result<Joint, Error> {
    let (budget, par) = (Budget::start(&settings.options), current_threads());
    let groups = Groups::new(settings, data, par)?;
    let (mut path, mut penalties, mut best) = (Vec::new(), start(settings, data, &groups), None);
    if settings.l1.is_none() || settings.share.is_none() {
        let mut ranking = budget.clone();
        if !ranking.options.is_tol_given {
            ranking.options.tol = RANKING_TOL;
        }
        let mut score = |[l1, share]: [f64; 2], warm: Option<&Joint>| {
            let joint = groups.fit(l1, share, warm, &ranking, par)?;
            path.push(point(settings, data, &groups, &joint));
            Ok((path[path.len() - 1].score, joint))
        };
        let first = (penalties, score(penalties, None)?);
        let is_free = [settings.l1.is_none(), settings.share.is_none()];
        let (_, found) = plane::descend(
            first,
            is_free,
            |scored| scored.0,
            |at, best| match budget.interruption().is_none().then(|| score(at, Some(&best.1))) {
                None | Some(Err(Error::NoMinimizer(_) | Error::TooLarge { .. })) => Ok(None),
                Some(scored) => scored.map(Some),
            },
        )?;
        (penalties, best) = ([found.estimates[0].l1(), found.share], Some(found));
    }
    let interruption = budget.interruption().filter(|_| best.is_some()).or(data.iter().find_map(Data::stop));
    let mut joint =
        Joint { path, interruption, ..groups.fit(penalties[0], penalties[1], best.as_ref(), &budget, par)? };
    for diagnostic in data.iter().flat_map(Data::diagnostics) {
        let is_alike = |other: &Diagnostic| {
            std::mem::discriminant(other.cause()) == std::mem::discriminant(diagnostic.cause())
        };
        if !joint.diagnostics.iter().any(is_alike) {
            joint.diagnostics.push(diagnostic);
        }
    }
    joint.diagnostics.extend(data.iter().map(Data::ordinal_advice).reduce(Option::and).flatten());
    if !joint.estimates[0].converged() {
        joint.diagnostics.extend(joint.estimates[0].diagnostics());
    } else if let Some(stop) = interruption {
        joint.diagnostics.push(Diagnostic::stopped(Cause::SearchStopped, stop.into()));
    } else if joint.entries().is_empty() && data[0].variables() > 1 {
        let remedy =
            if settings.l1.is_some() { Remedy::Lower(Setting::L1) } else { Remedy::Give(Setting::L1) };
        joint.diagnostics.push(Diagnostic::new(Cause::EmptyGraph, &[remedy]));
    }
    Ok(joint)
}

/// Those that were given, or else about the size of a correlation that one group could show by chance.
fn start(settings: &JointModel, data: &[Data], groups: &Groups<'_>) -> [f64; 2] {
    let (n, count) = (data[0].variables() as f64, data.len() as f64);
    let rows = data.iter().map(Data::effective_samples).sum::<f64>() / count;
    let variance = if settings.terms.standardize { 1.0 } else { groups.pooled.typical_variance() };
    let chance = variance * ((n + 1.0).ln() / rows).sqrt().min(0.5);
    let share = if settings.coupling == Coupling::Fused { chance / count } else { chance };
    [settings.l1.unwrap_or(0.5 * chance), settings.share.unwrap_or(share)]
}

/// The deviance is that of each group's graph [without shrinkage](Refit), plus how far entries that were tied are from
/// equal there. Each distinct entry of an edge costs the logarithm of the samples behind it. Being an edge in any group
/// costs EBIC's price for a choice among all pairs.
fn point(settings: &JointModel, data: &[Data], groups: &Groups<'_>, joint: &Joint) -> PathPoint {
    let counts: Vec<f64> = data.iter().map(Data::effective_samples).collect();
    let all: Vec<usize> = (0..data[0].variables()).collect();
    let refit =
        |k: usize| Refit::new(&groups.covariances[k], &joint.estimates[k].warm().sparse(&all), counts[k]);
    let refits: Vec<Refit<f64>> = (0..data.len()).map(refit).collect();
    let (entries, choice) = (joint.entries(), 4.0 * settings.ebic_gamma * (all.len() as f64).ln());
    let mut score = refits.iter().zip(&counts).map(|(refit, count)| count * refit.deviance).sum::<f64>();
    for (&(i, j), entries) in &entries {
        let mut order: Vec<usize> = (0..data.len()).collect();
        if settings.coupling != Coupling::Sequence {
            order.sort_by(|&a, &b| entries[a].0.total_cmp(&entries[b].0));
        }
        score += choice;
        for tied in
            order.chunk_by(|&a, &b| entries[a].0 == entries[b].0).filter(|tied| entries[tied[0]].0 != 0.0)
        {
            // After Fisher's transform, a group's partial correlation has the variance 1 over its samples.
            let transformed = |k: usize| refits[k].strength(i, j).atanh();
            let count: f64 = tied.iter().map(|&k| counts[k]).sum();
            let mean = tied.iter().map(|&k| counts[k] * transformed(k)).sum::<f64>() / count;
            score +=
                count.ln() + tied.iter().map(|&k| counts[k] * (transformed(k) - mean).powi(2)).sum::<f64>();
        }
    }
    PathPoint {
        criterion: Criterion::Ebic,
        l1: joint.estimates[0].l1(),
        low_rank: 0.0,
        noise_share: None,
        share: Some(joint.share),
        edges: entries.len(),
        score,
        standard_error: None,
        converged: joint.estimates[0].converged(),
    }
}
