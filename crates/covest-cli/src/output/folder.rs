//! The files of a result, and the folder that they are written to.

use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use covest::Scalar;
use rayon::prelude::*;
use tempfile::NamedTempFile;

use super::results::{Found, Results};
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
    Summary,
}

/// The summary comes last, so that its presence tells of a whole set.
const FILES: [(File, &str); 12] = [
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
    (File::Summary, "summary.json"),
];

impl File {
    fn is_written<T: Scalar>(self, results: &Results<'_, T>) -> bool {
        let (is_dense, is_precision) = (results.names.len() <= MAX_DENSE, results.request.is_inverse());
        match self {
            Self::Edges | Self::Graph | Self::Report | Self::Summary => true,
            Self::Path => results.found.selected.is_some_and(|selected| !selected.path().is_empty()),
            Self::InputCorrelation => is_dense && results.found.graph.is_some(),
            Self::Covariance => is_dense,
            Self::Precision | Self::PartialCorrelation => is_dense && is_precision,
            Self::SparseCovariance => !is_dense && !is_precision,
            Self::SparsePrecision => !is_dense && is_precision,
            Self::Variables => !is_dense,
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
            Self::Summary => Ok(out.write_all(json(results)?.as_bytes())?),
        }
    }
}

/// Finds out before the work whether its results could be written without harm.
pub(crate) fn check_folder(folder: &Path, request: &Request) -> Result<()> {
    let existing = folder.ancestors().find(|ancestor| ancestor.exists());
    ensure!(
        existing.is_none_or(Path::is_dir),
        "--out {}: that is a file or lies below one, and a folder is needed",
        folder.display()
    );
    let inputs: Vec<_> = request.inputs().flat_map(|path| path.canonicalize()).collect();
    for (_, name) in FILES {
        let target = folder.join(name);
        ensure!(!target.is_dir(), "--out: {} is a folder, and a result needs that name", target.display());
        ensure!(
            !target.canonicalize().is_ok_and(|target| inputs.contains(&target)),
            "--out would overwrite the input {}; choose another folder",
            target.display()
        );
    }
    Ok(())
}

pub(crate) fn warn_of_leftovers<T: Scalar>(folder: &Path, results: &mut Results<'_, T>) {
    let left: Vec<_> = FILES
        .iter()
        .filter(|(file, name)| !file.is_written(results) && folder.join(name).exists())
        .map(|(_, name)| *name)
        .collect();
    if !left.is_empty() {
        results.messages.warn(format!(
            "{} also holds {} from an earlier run, which this one does not replace",
            folder.display(),
            left.join(", ")
        ));
    }
}

/// Writes every file under a temporary name, and only then puts them in place. A failure leaves earlier results whole.
pub(crate) fn write<T: Scalar>(folder: &Path, results: &Results<'_, T>) -> Result<()> {
    std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
    let stage = |file: File| -> Result<NamedTempFile> {
        // Opened plainly, it gets the permissions of any new file, not the private ones of a temporary.
        let temporary = tempfile::Builder::new()
            .prefix(".covest-")
            .make_in(folder, |path| std::fs::File::create_new(path))?;
        let mut out = BufWriter::with_capacity(1 << 18, temporary);
        file.write(&mut out, results)?;
        let temporary = out.into_inner().map_err(|error| error.into_error())?;
        temporary.as_file().sync_data()?;
        Ok(temporary)
    };
    let failed = |name: &str| format!("cannot write {}", folder.join(name).display());
    let wanted = FILES.par_iter().with_max_len(1).filter(|(file, _)| file.is_written(results));
    let staged: Vec<Result<_>> =
        wanted.map(|&(file, name)| Ok((stage(file).with_context(|| failed(name))?, name))).collect();
    for (temporary, name) in staged.into_iter().collect::<Result<Vec<_>>>()? {
        temporary.persist(folder.join(name)).with_context(|| failed(name))?;
    }
    Ok(())
}
