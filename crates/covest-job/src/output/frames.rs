//! The results that are tables. The command writes each as CSV, and the bindings make a data frame
//! of it.

use anyhow::{Context, Result};
use covest::{
    Centrality, Comparison, EdgeStability, Estimate, PathPoint, Scalar, Stability, TestedEdge,
};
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
    #[serde(rename = "lagged_edges")]
    LaggedEdges,
    Nodes,
    Path,
    Bootstrap,
    Loadings,
    Differences,
    Groups,
    Layout,
}

impl std::str::FromStr for Sheet {
    type Err = anyhow::Error;

    fn from_str(name: &str) -> Result<Self> {
        serde_json::from_value(name.into()).context("there is no such table")
    }
}

/// A column of this `kind`, with a `cell` for each of the `rows`.
pub(super) fn column<R, V, T>(
    title: &str,
    kind: fn(Vec<V>) -> Column<T>,
    rows: &[R],
    cell: impl Fn(&R) -> V,
) -> (String, Column<T>) {
    (title.to_owned(), kind(rows.iter().map(cell).collect()))
}

pub(super) fn numbers<R, T>(
    title: &str,
    rows: &[R],
    cell: impl Fn(&R) -> f64,
) -> (String, Column<T>) {
    column(title, Column::Numbers, rows, cell)
}

/// The columns `source` and `target`.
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
            Sheet::LaggedEdges => self.request.has_lags().then(|| self.lagged_frame()),
            Sheet::Nodes if self.is_whole() => None,
            Sheet::Nodes => Some(self.node_frame()),
            Sheet::Path => Some(self.path_frame()),
            Sheet::Bootstrap => self.stability().map(bootstrap_frame),
            Sheet::Loadings if self.request.profile().has_factors => Some(self.loading_frame()?),
            Sheet::Loadings => None,
            Sheet::Differences => self.whole().map(|groups| match &self.comparison {
                Some(comparison) => tested_difference_frame(comparison),
                None => difference_frame(groups),
            }),
            Sheet::Groups => self.whole().map(|groups| self.group_frame(groups)),
            Sheet::Layout => Some(self.layout_frame()),
        })
    }

    /// A frame with only the column `variable`.
    fn variables(&self) -> Frame<T> {
        vec![(
            "variable".to_owned(),
            Column::Variables((0..self.names.len()).collect()),
        )]
    }

    fn edge_frame(&self) -> Frame<T> {
        let edges = self.edges();
        let mut frame = ends(edges, |edge| (edge.source, edge.target));
        let weight_title = self.weight_name().replace(' ', "_");
        frame.push(column(&weight_title, Column::Entries, edges, |edge| {
            edge.weight
        }));
        frame.push(column(self.matrix_name(), Column::Entries, edges, |edge| {
            edge.value
        }));
        if self.graph.is_some() {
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
        if let Some(stability) = self.stability() {
            let resampled: Vec<_> = edges
                .iter()
                .map(|edge| stability.edge(edge.source, edge.target))
                .collect();
            frame.extend(bootstrap_columns(&resampled, "bootstrap_"));
        }
        frame
    }

    fn lagged_frame(&self) -> Frame<T> {
        let edges = self.lagged_edges();
        let mut frame = ends(&edges, |edge| (edge.source, edge.target));
        frame.extend([
            column("lag", Column::Counts, &edges, |edge| edge.lag),
            numbers("coefficient", &edges, |edge| edge.coefficient),
            numbers("q_value", &edges, |edge| edge.q_value),
            numbers("standard_error", &edges, |edge| edge.standard_error),
            numbers("lower", &edges, |edge| edge.interval.0),
            numbers("upper", &edges, |edge| edge.interval.1),
        ]);
        frame
    }

    fn node_frame(&self) -> Frame<T> {
        type Measure = fn(&Centrality) -> Option<f64>;
        let mut measures: Vec<(&str, Measure)> = vec![
            ("strength", |node| Some(node.strength)),
            ("expected_influence", |node| Some(node.expected_influence)),
            ("closeness", |node| node.closeness),
            ("betweenness", |node| node.betweenness),
        ];
        // A large graph lacks the measures that need all shortest paths.
        let nodes = self.estimate.centralities();
        measures.retain(|(_, measure)| measure(&nodes[0]).is_some());

        let mut frame = self.variables();
        for (title, measure) in &measures {
            frame.push(numbers(title, &nodes, |node| {
                measure(node).unwrap_or(f64::NAN)
            }));
        }
        let intervals = self.stability().map_or(&[][..], Stability::centralities);
        if !intervals.is_empty() {
            for (title, measure) in &measures {
                let value = |end: &Centrality| measure(end).unwrap_or(f64::NAN);
                frame.push(numbers(
                    &format!("{title}_lower"),
                    intervals,
                    |(lower, _)| value(lower),
                ));
                frame.push(numbers(
                    &format!("{title}_upper"),
                    intervals,
                    |(_, upper)| value(upper),
                ));
            }
        }
        let shares = self.explained_variance();
        if !shares.is_empty() {
            frame.push(numbers("explained_variance", shares, |share| {
                share.unwrap_or(f64::NAN)
            }));
        }
        if let Some(strengths) = self.bridge_strengths() {
            frame.push(("bridge_strength".to_owned(), Column::Numbers(strengths)));
        }
        frame
    }

    fn path_frame(&self) -> Frame<T> {
        let path = &self.path;
        let optional = |title, part: fn(&PathPoint) -> Option<f64>| {
            numbers(title, path, |point| part(point).unwrap_or(f64::NAN))
        };
        let is_chosen = (0..path.len())
            .map(|position| self.chosen == Some(position))
            .collect();
        let mut frame = vec![
            numbers("l1", path, |point| point.l1),
            numbers("low_rank", path, |point| point.low_rank),
            optional("noise_share", |point| point.noise_share),
            column("edges", Column::Counts, path, |point| point.edges),
            column("criterion", Column::Texts, path, |point| {
                criterion_name(point.criterion).to_owned()
            }),
            numbers("score", path, |point| point.score),
            optional("standard_error", |point| point.standard_error),
            column("converged", Column::Flags, path, |point| point.converged),
            ("chosen".to_owned(), Column::Flags(is_chosen)),
        ];
        if self.groups.is_some() {
            frame.push(optional("share", |point| point.share));
        }
        if self.penalty_path().len() < path.len() {
            frame.push(optional("min_eigenvalue", |point| point.min_eigenvalue));
        }
        frame
    }

    fn loading_frame(&self) -> Result<Frame<T>> {
        let mut frame = self.variables();
        for (factor, loadings) in self.estimate.loadings()?.col_iter().enumerate() {
            let loadings = loadings.iter().copied().collect();
            frame.push((format!("factor_{}", factor + 1), Column::Entries(loadings)));
        }
        Ok(frame)
    }

    fn group_frame(&self, groups: &Groups) -> Frame<T> {
        let mut frame = vec![
            (
                "group".to_owned(),
                Column::Counts((1..=groups.names.len()).collect()),
            ),
            ("name".to_owned(), Column::Texts(groups.names.clone())),
            column("samples", Column::Counts, &self.samples, |count| {
                count.unwrap_or(0)
            }),
            column(
                "edges",
                Column::Counts,
                &self.estimates,
                Estimate::edge_count,
            ),
        ];
        if let Some(comparison) = &self.comparison {
            frame.push(numbers("strength", comparison.strengths(), |&strength| {
                strength
            }));
        }
        frame
    }
}

/// How often each edge was selected, and its interval, whose titles start with `prefix`.
fn bootstrap_columns<T>(edges: &[EdgeStability], prefix: &str) -> Frame<T> {
    vec![
        numbers("selected", edges, |edge| edge.selected),
        numbers(&format!("{prefix}lower"), edges, |edge| edge.interval.0),
        numbers(&format!("{prefix}upper"), edges, |edge| edge.interval.1),
    ]
}

/// Every pair that was an edge in some draw, the most often first.
fn bootstrap_frame<T>(stability: &Stability) -> Frame<T> {
    let mut edges = stability.edges().to_vec();
    edges.sort_by(|a, b| b.selected.total_cmp(&a.selected));
    let mut frame = ends(&edges, |edge| (edge.source, edge.target));
    frame.extend(bootstrap_columns(&edges, ""));
    frame
}

fn difference_frame<T>(groups: &Groups) -> Frame<T> {
    let pairs = &groups.differences;
    let mut frame = ends(pairs, |pair| (pair.source, pair.target));
    frame.push(numbers("range", pairs, |pair| pair.range));
    frame.push(column("groups", Column::Counts, pairs, |pair| {
        pair.partial_correlations
            .iter()
            .filter(|&&value| value != 0.0)
            .count()
    }));
    frame.extend(partial_correlations(pairs, groups.names.len(), |pair| {
        &pair.partial_correlations
    }));
    frame
}

fn tested_difference_frame<T>(comparison: &Comparison) -> Frame<T> {
    let pairs = comparison.differences();
    let mut frame = ends(pairs, |pair| (pair.source, pair.target));
    frame.push(numbers("q_value", pairs, |pair| pair.q_value));
    frame.extend(partial_correlations(
        pairs,
        comparison.estimates().len(),
        |pair| &pair.partial_correlations,
    ));
    frame.extend([
        numbers("difference", pairs, |pair| pair.difference),
        numbers("lower", pairs, |pair| pair.interval.0),
        numbers("upper", pairs, |pair| pair.interval.1),
        column("first_group", Column::Counts, pairs, |pair| {
            pair.groups.0 + 1
        }),
        column("second_group", Column::Counts, pairs, |pair| {
            pair.groups.1 + 1
        }),
    ]);
    frame
}

/// A column for each of so many `groups`.
fn partial_correlations<R, T>(rows: &[R], groups: usize, of: fn(&R) -> &Vec<f64>) -> Frame<T> {
    let of_group = |group: usize| {
        numbers(&format!("partial_correlation_{}", group + 1), rows, |row| {
            of(row)[group]
        })
    };
    (0..groups).map(of_group).collect()
}
