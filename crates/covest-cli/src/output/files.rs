//! The files of a result.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use covest::{ModelKind, Scalar};
use rayon::prelude::*;

use super::folder::Folder;
use super::manifest::{self, SUMMARY};
use super::results::{Found, Results};
use super::staging::Staging;
use super::summary::json;
use super::{graphml, report, tables};
use crate::request::Request;

/// Above this many variables, the dense matrices give way to one sparse file.
const MAX_DENSE: usize = 5_000;

#[derive(Clone, Copy, PartialEq)]
enum File {
    Edges,
    Graph,
    Path,
    Covariance,
    Precision,
    PartialCorrelation,
    InputCorrelation,
    SparseCovariance,
    SparsePrecision,
    Variables,
    Nodes,
    Bootstrap,
    LowRank,
    Loadings,
    Differences,
    Groups,
    Report,
}

const FILES: [(File, &str); 17] = [
    (File::Edges, "edges.csv"),
    (File::Graph, "graph.graphml"),
    (File::Path, "path.csv"),
    (File::Covariance, "covariance.csv"),
    (File::Precision, "precision.csv"),
    (File::PartialCorrelation, "partial-correlation.csv"),
    (File::InputCorrelation, "input-correlation.csv"),
    (File::SparseCovariance, "covariance.mtx"),
    (File::SparsePrecision, "precision.mtx"),
    (File::Variables, "variables.csv"),
    (File::Nodes, "nodes.csv"),
    (File::Bootstrap, "bootstrap.csv"),
    (File::LowRank, "low-rank.csv"),
    (File::Loadings, "loadings.csv"),
    (File::Differences, "differences.csv"),
    (File::Groups, "groups.csv"),
    (File::Report, "report.html"),
];

impl File {
    /// As far as is known before the table is read. `is_whole` for the folder of a joint fit, which holds those of its groups.
    fn may_be_written(self, request: &Request, is_whole: bool) -> bool {
        match self {
            Self::Report => true,
            Self::Path => request.kind != ModelKind::Graph && (is_whole || request.kind != ModelKind::Joint),
            Self::Differences | Self::Groups => is_whole,
            _ if is_whole => false,
            Self::Precision | Self::PartialCorrelation | Self::SparsePrecision => request.is_inverse(),
            Self::SparseCovariance => !request.is_inverse(),
            Self::InputCorrelation => request.prepares_correlations(),
            Self::Nodes => request.kind != ModelKind::Nearest,
            Self::Bootstrap => request.bootstrap.is_some(),
            Self::LowRank | Self::Loadings => request.kind == ModelKind::Latent,
            Self::Edges | Self::Graph | Self::Covariance | Self::Variables => true,
        }
    }

    fn is_written<T: Scalar>(self, results: &Results<'_, T>) -> bool {
        let is_dense = results.names.len() <= MAX_DENSE;
        self.may_be_written(results.request, results.found.whole().is_some())
            && match self {
                Self::Path => !results.found.path.is_empty(),
                Self::InputCorrelation => is_dense && results.found.correlation.is_some(),
                Self::Covariance | Self::Precision | Self::PartialCorrelation | Self::LowRank => is_dense,
                Self::SparseCovariance | Self::SparsePrecision | Self::Variables => !is_dense,
                _ => true,
            }
    }

    fn write<T: Scalar>(self, out: &mut dyn Write, results: &Results<'_, T>) -> Result<()> {
        let (names, Found { estimate, correlation, stability, grouped, .. }) =
            (results.names, &results.found);
        match self {
            Self::Edges => tables::edges(out, results),
            Self::Graph => graphml::write(out, results),
            Self::Path => tables::path(out, &results.found),
            Self::InputCorrelation => {
                correlation.map_or(Ok(()), |correlation| tables::matrix(out, names, correlation))
            }
            Self::Nodes => tables::nodes(out, results),
            Self::Bootstrap => stability.map_or(Ok(()), |stability| tables::bootstrap(out, names, stability)),
            Self::LowRank => {
                estimate.low_rank_part().map_or(Ok(()), |part| tables::matrix(out, names, part.as_ref()))
            }
            Self::Loadings => tables::loadings(out, names, estimate.loadings()?.as_ref()),
            Self::Differences => grouped.map_or(Ok(()), |grouped| tables::differences(out, names, grouped)),
            Self::Groups => grouped.map_or(Ok(()), |grouped| tables::groups(out, grouped)),
            Self::Covariance => tables::matrix(out, names, estimate.covariance()?.as_ref()),
            Self::Precision => tables::graph_matrix(out, results, &estimate.diagonal(), |edge| edge.value),
            Self::PartialCorrelation => {
                tables::graph_matrix(out, results, &vec![1.0; names.len()], |edge| edge.weight)
            }
            Self::SparseCovariance | Self::SparsePrecision => tables::sparse_matrix(out, estimate),
            Self::Variables => tables::variables(out, names),
            Self::Report => Ok(out.write_all(report::page(results).as_bytes())?),
        }
    }
}

fn names() -> impl Iterator<Item = &'static str> {
    FILES.into_iter().map(|(_, name)| name).chain([SUMMARY])
}

/// Finds out before the work whether its results could be written without harm.
pub(crate) fn check(path: &Path, request: &Request) -> Result<Folder> {
    let folder = Folder::open(path, request.inputs())?;
    check_inputs(&folder, request, 0)?;
    Ok(folder)
}

/// Refuses to go on if a result would take the place of an input. A joint fit has so many `groups`.
pub(crate) fn check_inputs(folder: &Folder, request: &Request, groups: usize) -> Result<()> {
    for group in 0..=groups {
        let is_whole = group == 0 && request.kind == ModelKind::Joint;
        let wanted = FILES.into_iter().filter(|(file, _)| file.may_be_written(request, is_whole));
        wanted
            .map(|(_, name)| name)
            .chain([SUMMARY])
            .try_for_each(|name| folder.check_name(&within(group, name)))?;
    }
    Ok(())
}

/// In the folder of a group, counted from 1.
fn within(group: usize, name: &str) -> String {
    if group == 0 { name.to_owned() } else { format!("{group}/{name}") }
}

/// Writes every file aside, and only then puts them in place. A failure leaves earlier results whole. `parts` are the
/// groups of a joint fit.
pub(crate) fn write<T: Scalar>(
    folder: &Folder,
    results: &mut Results<'_, T>,
    parts: &[Results<'_, T>],
) -> Result<()> {
    // `None` is a group's summary.
    let mut wanted: Vec<(usize, Option<File>, String)> = Vec::new();
    for (group, own) in [&*results].into_iter().chain(parts).enumerate() {
        let files = FILES.into_iter().filter(|(file, _)| file.is_written(own));
        wanted.extend(files.map(|(file, name)| (group, Some(file), within(group, name))));
        wanted.extend((group > 0).then(|| (group, None, within(group, SUMMARY))));
    }
    let is_spare = |name: &str| name != SUMMARY && wanted.iter().all(|(.., other)| other != name);
    let mut outdated = manifest::unchanged(folder.path(), names);
    outdated.retain(|name| is_spare(name) && !folder.is_input(name));
    let is_left = |name: &&str| {
        is_spare(name) && folder.path().join(name).exists() && !outdated.iter().any(|other| other == name)
    };
    let left: Vec<_> = names().filter(is_left).collect();
    if !left.is_empty() {
        results.messages.note(format!(
            "the folder of --out also holds {}, which this run did not write",
            left.join(", ")
        ));
    }
    Staging::run(folder.path(), &outdated, |staging| {
        let written = wanted.par_iter().with_max_len(1).map(|(group, file, name)| {
            let own = group.checked_sub(1).map_or(&*results, |part| &parts[part]);
            staging.write(name, |out| match file {
                Some(file) => file.write(out, own),
                None => Ok(out.write_all(json(own)?.as_bytes())?),
            })
        });
        results.files = written.collect::<Vec<_>>().into_iter().collect::<Result<_>>()?;
        // It comes last, so that its presence tells of a whole set.
        staging.write(SUMMARY, |out| Ok(out.write_all(json(results)?.as_bytes())?)).map(drop)
    })
}
