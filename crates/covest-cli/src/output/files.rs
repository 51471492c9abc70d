//! The files of a result.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use covest::Scalar;
use covest_job::{Manifest, Outcome, Request, Results, Sheet, files};
use rayon::prelude::*;

use super::folder::Folder;
use super::manifest::{self, SUMMARY};
use super::staging::Staging;
use crate::request::Order;

#[derive(Clone, Copy, PartialEq)]
enum File {
    Table(Sheet),
    Graph,
    Covariance,
    Precision,
    PartialCorrelation,
    InputCorrelation,
    SparseCovariance,
    SparsePrecision,
    Variables,
    LowRank,
    Network,
    Report,
}

const FILES: [(File, &str); 20] = [
    (File::Table(Sheet::Edges), "edges.csv"),
    (File::Table(Sheet::LaggedEdges), "lagged-edges.csv"),
    (File::Graph, "graph.graphml"),
    (File::Table(Sheet::Path), "path.csv"),
    (File::Covariance, "covariance.csv"),
    (File::Precision, "precision.csv"),
    (File::PartialCorrelation, "partial-correlation.csv"),
    (File::InputCorrelation, "input-correlation.csv"),
    (File::SparseCovariance, "covariance.mtx"),
    (File::SparsePrecision, "precision.mtx"),
    (File::Variables, "variables.csv"),
    (File::Table(Sheet::Nodes), "nodes.csv"),
    (File::Table(Sheet::Bootstrap), "bootstrap.csv"),
    (File::LowRank, "low-rank.csv"),
    (File::Table(Sheet::Loadings), "loadings.csv"),
    (File::Table(Sheet::Differences), "differences.csv"),
    (File::Table(Sheet::Groups), "groups.csv"),
    (File::Table(Sheet::Layout), "layout.csv"),
    (File::Network, "network.svg"),
    (File::Report, "report.html"),
];

impl File {
    /// As far as is known before the table is read. `is_whole` is for the folder of a joint fit,
    /// which holds those of its groups.
    fn may_be_written(self, request: &Request, is_whole: bool) -> bool {
        let model = request.profile();
        match self {
            Self::Report | Self::Network => true,
            // One layout serves all the groups.
            Self::Table(Sheet::Layout) => is_whole || !model.has_groups,
            Self::Table(Sheet::Path) => model.has_penalty && (is_whole || !model.has_groups),
            Self::Table(Sheet::Differences | Sheet::Groups) => is_whole,
            _ if is_whole => false,
            Self::Precision | Self::PartialCorrelation | Self::SparsePrecision => model.is_inverse,
            Self::SparseCovariance => !model.is_inverse,
            Self::InputCorrelation => request.prepares_correlations(),
            Self::Table(Sheet::Nodes) => !model.repairs_matrix,
            Self::Table(Sheet::Bootstrap) => request.bootstrap().is_some(),
            Self::Table(Sheet::LaggedEdges) => request.has_lags(),
            Self::LowRank | Self::Table(Sheet::Loadings) => model.has_factors,
            Self::Table(Sheet::Edges) | Self::Graph | Self::Covariance | Self::Variables => true,
        }
    }

    fn is_written<T: Scalar>(self, outcome: &Outcome<T>, group: usize) -> bool {
        let is_whole = group == 0 && outcome.request.profile().has_groups;
        if !self.may_be_written(&outcome.request, is_whole) {
            return false;
        }
        // With many variables, the dense matrices give way to one sparse file.
        let is_dense = outcome.is_dense();
        match self {
            Self::Table(Sheet::Path) => outcome.has_path(),
            Self::InputCorrelation => is_dense && outcome.has_correlations(),
            // A graph for which no factor was found has no low-rank part.
            Self::LowRank => is_dense && outcome.estimates[0].low_rank_part().is_some(),
            Self::Covariance | Self::Precision | Self::PartialCorrelation => is_dense,
            Self::SparseCovariance | Self::SparsePrecision | Self::Variables => !is_dense,
            Self::Table(_) | Self::Graph | Self::Network | Self::Report => true,
        }
    }

    fn write<T: Scalar>(self, out: &mut dyn Write, results: &Results<'_, T>) -> Result<()> {
        let names = &results.names;
        let estimate = results.estimate;
        match self {
            Self::Table(sheet) => results
                .frame(sheet)?
                .map_or(Ok(()), |frame| files::frame(out, names, &frame)),
            Self::Graph => results.graphml(out),
            Self::InputCorrelation => results
                .correlation()
                .map_or(Ok(()), |matrix| files::matrix(out, names, matrix.as_ref())),
            Self::LowRank => estimate
                .low_rank_part()
                .map_or(Ok(()), |part| files::matrix(out, names, part.as_ref())),
            Self::Covariance => files::matrix(out, names, estimate.covariance()?.as_ref()),
            Self::Precision => {
                files::graph_matrix(out, results, &estimate.diagonal(), |edge| edge.value)
            }
            Self::PartialCorrelation => {
                files::graph_matrix(out, results, &vec![1.0; names.len()], |edge| edge.weight)
            }
            Self::SparseCovariance | Self::SparsePrecision => files::sparse_matrix(out, estimate),
            Self::Variables => files::variables(out, names),
            Self::Network => Ok(out.write_all(results.picture().as_bytes())?),
            Self::Report => Ok(out.write_all(results.report().as_bytes())?),
        }
    }
}

/// `summary.json`.
pub(crate) fn json<T: Scalar>(results: &Results<'_, T>, files: &Manifest) -> Result<String> {
    Ok(serde_json::to_string_pretty(&results.summary(files))? + "\n")
}

fn names() -> impl Iterator<Item = &'static str> {
    FILES.into_iter().map(|(_, name)| name).chain([SUMMARY])
}

/// Finds out before the work whether its results could be written without harm.
pub(crate) fn check(path: &Path, order: &Order) -> Result<Folder> {
    let folder = Folder::open(path, order.inputs())?;
    check_inputs(&folder, &order.request, 0)?;
    Ok(folder)
}

/// Refuses to go on if a result would take the place of an input. A joint fit has so many `groups`.
pub(crate) fn check_inputs(folder: &Folder, request: &Request, groups: usize) -> Result<()> {
    for group in 0..=groups {
        let is_whole = group == 0 && request.profile().has_groups;
        for (file, name) in FILES {
            if file.may_be_written(request, is_whole) {
                folder.check_name(&within(group, name))?;
            }
        }
        folder.check_name(&within(group, SUMMARY))?;
    }
    Ok(())
}

/// In the folder of a group, counted from 1.
fn within(group: usize, name: &str) -> String {
    if group == 0 {
        name.to_owned()
    } else {
        format!("{group}/{name}")
    }
}

/// What a run is about to do to its folder.
pub(crate) struct Plan<'a> {
    folder: &'a Folder,
    /// Each file with its group, counted from 1. `None` is a group's summary.
    wanted: Vec<(usize, Option<File>, String)>,
    /// The earlier run's other files, and any that only have the name of a result.
    outdated: Vec<String>,
    left: Vec<&'static str>,
}

impl<'a> Plan<'a> {
    pub(crate) fn new<T: Scalar>(folder: &'a Folder, outcome: &Outcome<T>) -> Self {
        let groups = if outcome.request.profile().has_groups {
            outcome.estimates.len()
        } else {
            0
        };
        let mut wanted = Vec::new();
        for group in 0..=groups {
            let files = FILES
                .into_iter()
                .filter(|(file, _)| file.is_written(outcome, group));
            wanted.extend(files.map(|(file, name)| (group, Some(file), within(group, name))));
            if group > 0 {
                wanted.push((group, None, within(group, SUMMARY)));
            }
        }
        let is_spare =
            |name: &str| name != SUMMARY && wanted.iter().all(|(.., other)| other != name);
        let outdated = manifest::unchanged(folder.path(), names, |name| {
            is_spare(name) && !folder.is_input(name)
        });
        let is_left = |name: &&str| {
            is_spare(name)
                && folder.path().join(name).exists()
                && !outdated.iter().any(|other| other == name)
        };
        let left = names().filter(is_left).collect();
        Self {
            folder,
            wanted,
            outdated,
            left,
        }
    }

    pub(crate) fn note(&self) -> Option<String> {
        (!self.left.is_empty()).then(|| {
            format!(
                "the folder of --out also holds {}, which this run did not write",
                self.left.join(", ")
            )
        })
    }

    /// Writes every file aside, and only then puts them in place. A failure leaves earlier results
    /// whole.
    pub(crate) fn write<T: Scalar>(&self, whole: &Results<'_, T>) -> Result<Manifest> {
        let groups = self.wanted.last().map_or(0, |&(group, ..)| group);
        let parts: Vec<_> = (0..groups).map(|group| whole.of_group(group)).collect();
        let view = |group: usize| if group == 0 { whole } else { &parts[group - 1] };
        let mut files = Manifest::new();
        Staging::run(self.folder.path(), &self.outdated, |staging| {
            let written = self
                .wanted
                .par_iter()
                .with_max_len(1)
                .map(|(group, file, name)| {
                    staging.write(name, |out| match file {
                        Some(file) => file.write(out, view(*group)),
                        None => {
                            Ok(out.write_all(json(view(*group), &Manifest::new())?.as_bytes())?)
                        }
                    })
                });
            files = written
                .collect::<Vec<_>>()
                .into_iter()
                .collect::<Result<_>>()?;
            // It comes last, so that its presence tells of a whole set.
            let summary = json(whole, &files)?;
            staging.write(SUMMARY, |out| Ok(out.write_all(summary.as_bytes())?))?;
            Ok(())
        })?;
        Ok(files)
    }
}
