//! The results that are tables. The command writes each as CSV, and the bindings make a data frame of it.

use anyhow::{Context, Result};
use covest::{Centrality, Edge, EdgeStability, PathPoint, Scalar, Stability, TestedEdge};
use serde::Deserialize;

use super::results::Results;
use super::summary::criterion_name;
use crate::outcome::Groups;

/// Columns of one length, with their titles.
pub type Frame<T = f64> = Vec<(String, Column<T>)>;

/// A column of a [`Frame`].
pub enum Column<T = f64> {
    /// Positions among the variables.
    Variables(Vec<usize>),
    /// Whole numbers.
    Counts(Vec<usize>),
    /// With NaN where there is none.
    Numbers(Vec<f64>),
    /// Numbers that are complex if the data are.
    Entries(Vec<T>),
    /// Names and words.
    Texts(Vec<String>),
    /// True or false.
    Flags(Vec<bool>),
}

/// A table, by the name of its file.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[expect(missing_docs, reason = "the manual describes the files")]
pub enum Sheet {
    Edges,
    Nodes,
    Path,
    Bootstrap,
    Loadings,
    Differences,
    Groups,
}

impl std::str::FromStr for Sheet {
    type Err = anyhow::Error;

    fn from_str(name: &str) -> Result<Self> {
        serde_json::from_value(name.into()).context("there is no such table")
    }
}

fn column<R, V, T>(
    title: &str,
    kind: fn(Vec<V>) -> Column<T>,
    rows: &[R],
    cell: impl Fn(&R) -> V,
) -> (String, Column<T>) {
    (title.to_owned(), kind(rows.iter().map(cell).collect()))
}

fn numbers<R, T>(title: &str, rows: &[R], cell: impl Fn(&R) -> f64) -> (String, Column<T>) {
    column(title, Column::Numbers, rows, cell)
}

fn ends<R, T>(rows: &[R], pair: impl Fn(&R) -> (usize, usize)) -> Frame<T> {
    vec![
        column("source", Column::Variables, rows, |row| pair(row).0),
        column("target", Column::Variables, rows, |row| pair(row).1),
    ]
}

impl<T: Scalar> Results<'_, T> {
    /// Gives `None` if the run has no such table.
    pub fn frame(&self, sheet: Sheet) -> Result<Option<Frame<T>>> {
        Ok(match sheet {
            Sheet::Edges => Some(self.edge_frame()),
            Sheet::Nodes => (!self.is_whole()).then(|| self.node_frame()),
            Sheet::Path => Some(self.path_frame()),
            Sheet::Bootstrap => self.stability.as_ref().map(bootstrap),
            Sheet::Loadings if self.request.model == covest::ModelKind::Latent => {
                let (loadings, mut frame) = (self.estimate.loadings()?, self.variables());
                let factors = loadings.col_iter().zip(1..);
                frame.extend(
                    factors.map(|(own, k)| {
                        (format!("factor_{k}"), Column::Entries(own.iter().copied().collect()))
                    }),
                );
                Some(frame)
            }
            Sheet::Loadings => None,
            Sheet::Differences => self.whole().map(differences),
            Sheet::Groups => self.whole().map(|groups| {
                let all: Vec<usize> = (0..groups.names.len()).collect();
                vec![
                    column("group", Column::Counts, &all, |at| at + 1),
                    ("name".to_owned(), Column::Texts(groups.names.clone())),
                    column("samples", Column::Counts, &self.samples, |count| count.unwrap_or(0)),
                    column("edges", Column::Counts, &self.estimates, covest::Estimate::edge_count),
                ]
            }),
        })
    }

    fn variables(&self) -> Frame<T> {
        vec![("variable".to_owned(), Column::Variables((0..self.names.len()).collect()))]
    }

    fn edge_frame(&self) -> Frame<T> {
        let (edges, (weight, value)) = (&self.edges, self.edge_terms());
        let mut frame = ends(edges, |edge: &Edge<T>| (edge.source, edge.target));
        frame.push(column(&weight.replace(' ', "_"), Column::Entries, edges, |edge| edge.weight));
        frame.push(column(value, Column::Entries, edges, |edge| edge.value));
        if self.search.is_some() {
            let tests: Vec<_> = edges.iter().map(|edge| self.test(edge)).collect();
            let tested = |title, part: fn(&TestedEdge) -> f64| {
                numbers(title, &tests, |test| test.map_or(f64::NAN, part))
            };
            frame.extend([
                tested("standard_error", |test| test.standard_error),
                tested("lower", |test| test.interval.0),
                tested("upper", |test| test.interval.1),
                tested("q_value", |test| test.q_value.unwrap_or(f64::NAN)),
            ]);
        }
        if let Some(stability) = &self.stability {
            frame.extend(drawn(
                &edges.iter().map(|edge| stability.edge(edge.source, edge.target)).collect::<Vec<_>>(),
                "bootstrap_",
            ));
        }
        frame
    }

    fn node_frame(&self) -> Frame<T> {
        let parts: [(_, fn(&Centrality) -> _); 4] = [
            ("strength", |found| Some(found.strength)),
            ("expected_influence", |found| Some(found.expected_influence)),
            ("closeness", |found| found.closeness),
            ("betweenness", |found| found.betweenness),
        ];
        let (found, mut frame) = (self.estimate.centralities(), self.variables());
        let parts = parts.into_iter().filter(|(_, part)| part(&found[0]).is_some());
        frame.extend(
            parts.clone().map(|(title, part)| numbers(title, &found, |own| part(own).unwrap_or(f64::NAN))),
        );
        let intervals = self.stability.as_ref().map_or(&[][..], Stability::centralities);
        for (title, part) in parts.filter(|_| !intervals.is_empty()) {
            frame.push(numbers(&format!("{title}_lower"), intervals, |ends| {
                part(&ends.0).unwrap_or(f64::NAN)
            }));
            frame.push(numbers(&format!("{title}_upper"), intervals, |ends| {
                part(&ends.1).unwrap_or(f64::NAN)
            }));
        }
        frame
    }

    fn path_frame(&self) -> Frame<T> {
        let path = &self.points;
        let optional = |title, part: fn(&PathPoint) -> Option<f64>| {
            numbers(title, path, |point| part(point).unwrap_or(f64::NAN))
        };
        let mut frame = vec![
            numbers("l1", path, |point| point.l1),
            numbers("low_rank", path, |point| point.low_rank),
            optional("noise_share", |point| point.noise_share),
            column("edges", Column::Counts, path, |point| point.edges),
            column("criterion", Column::Texts, path, |point| criterion_name(point.criterion).to_owned()),
            numbers("score", path, |point| point.score),
            optional("standard_error", |point| point.standard_error),
            column("converged", Column::Flags, path, |point| point.converged),
            ("chosen".to_owned(), Column::Flags((0..path.len()).map(|at| self.chosen == Some(at)).collect())),
        ];
        frame.extend(self.groups.as_ref().map(|_| optional("share", |point| point.share)));
        frame
    }
}

fn drawn<T>(edges: &[EdgeStability], prefix: &str) -> Frame<T> {
    vec![
        numbers("selected", edges, |edge| edge.selected),
        numbers(&format!("{prefix}lower"), edges, |edge| edge.interval.0),
        numbers(&format!("{prefix}upper"), edges, |edge| edge.interval.1),
    ]
}

/// Every pair that was an edge in some draw, the most often first.
fn bootstrap<T>(stability: &Stability) -> Frame<T> {
    let mut edges = stability.edges().to_vec();
    edges.sort_by(|a, b| b.selected.total_cmp(&a.selected));
    ends(&edges, |edge| (edge.source, edge.target)).into_iter().chain(drawn(&edges, "")).collect()
}

fn differences<T>(groups: &Groups) -> Frame<T> {
    let pairs = &groups.differences;
    let mut frame = ends(pairs, |pair| (pair.source, pair.target));
    frame.push(numbers("range", pairs, |pair| pair.range));
    frame.push(column("groups", Column::Counts, pairs, |pair| {
        pair.partial_correlations.iter().filter(|&&value| value != 0.0).count()
    }));
    let each = |at: usize| {
        numbers(&format!("partial_correlation_{}", at + 1), pairs, |pair| pair.partial_correlations[at])
    };
    frame.extend((0..groups.names.len()).map(each));
    frame
}
