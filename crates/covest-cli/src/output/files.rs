//! The files of a result.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use covest::Scalar;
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
    Report,
}

const FILES: [(File, &str); 11] = [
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
    (File::Report, "report.html"),
];

impl File {
    /// As far as is known before the table is read.
    fn may_be_written(self, request: &Request) -> bool {
        match self {
            Self::Precision | Self::PartialCorrelation | Self::SparsePrecision => request.is_inverse(),
            Self::SparseCovariance => !request.is_inverse(),
            _ => true,
        }
    }

    fn is_written<T: Scalar>(self, results: &Results<'_, T>) -> bool {
        let is_dense = results.names.len() <= MAX_DENSE;
        self.may_be_written(results.request)
            && match self {
                Self::Edges | Self::Graph | Self::Report => true,
                Self::Path => results.found.selected.is_some_and(|selected| !selected.path().is_empty()),
                Self::InputCorrelation => is_dense && results.found.graph.is_some(),
                Self::Covariance | Self::Precision | Self::PartialCorrelation => is_dense,
                Self::SparseCovariance | Self::SparsePrecision | Self::Variables => !is_dense,
            }
    }

    fn write<T: Scalar>(self, out: &mut dyn Write, results: &Results<'_, T>) -> Result<()> {
        let (names, Found { estimate, selected, graph, .. }) = (results.names, &results.found);
        match self {
            Self::Edges => tables::edges(out, results),
            Self::Graph => graphml::write(out, results),
            Self::Path => selected.map_or(Ok(()), |selected| tables::path(out, selected)),
            Self::InputCorrelation => {
                graph.map_or(Ok(()), |graph| tables::matrix(out, names, graph.correlation()))
            }
            Self::Covariance => tables::matrix(out, names, estimate.covariance()?.as_ref()),
            Self::Precision => tables::matrix(out, names, estimate.precision()?.as_ref()),
            Self::PartialCorrelation => tables::matrix(out, names, estimate.partial_correlation()?.as_ref()),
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
    check_inputs(&folder, request)?;
    Ok(folder)
}

/// Refuses to go on if a result would take the place of an input.
pub(crate) fn check_inputs(folder: &Folder, request: &Request) -> Result<()> {
    let wanted = FILES.into_iter().filter(|(file, _)| file.may_be_written(request));
    wanted.map(|(_, name)| name).chain([SUMMARY]).try_for_each(|name| folder.check_name(name))
}

/// Writes every file aside, and only then puts them in place. A failure leaves earlier results whole.
pub(crate) fn write<T: Scalar>(folder: &Folder, results: &mut Results<'_, T>) -> Result<()> {
    let wanted: Vec<_> = FILES.into_iter().filter(|(file, _)| file.is_written(results)).collect();
    let is_spare = |name: &str| name != SUMMARY && wanted.iter().all(|&(_, other)| other != name);
    let mut outdated = manifest::unchanged(folder.path(), names);
    outdated.retain(|name| is_spare(name) && !folder.is_input(name));
    let is_left = |name: &&str| {
        is_spare(name) && folder.path().join(name).exists() && !outdated.iter().any(|other| other == name)
    };
    let left: Vec<_> = names().filter(is_left).collect();
    if !left.is_empty() {
        results.messages.note(format!(
            "{} also holds {}, which this run did not write",
            folder.path().display(),
            left.join(", ")
        ));
    }
    Staging::run(folder.path(), &outdated, |staging| {
        let written = wanted
            .par_iter()
            .with_max_len(1)
            .map(|&(file, name)| staging.write(name, |out| file.write(out, results)));
        results.files = written.collect::<Vec<_>>().into_iter().collect::<Result<_>>()?;
        // It comes last, so that its presence tells of a whole set.
        staging.write(SUMMARY, |out| Ok(out.write_all(json(results)?.as_bytes())?)).map(drop)
    })
}
