//! What a job needs to know of a model. Each model's settings type answers for itself.

use anyhow::Result;
use covest::{Criterion, Error, GraphComparison, GraphSearch, JointModel, Model, Selection};
use covest_table::Spelling;

use super::conventions::Conventions;
use super::data::DataSettings;
use super::idle::Idle;
use super::run::RunSettings;
use crate::choices::Penalty;
use crate::inputs::Inputs;

/// What kind of result a model gives.
#[derive(Clone, Copy)]
pub struct Profile {
    /// Its subcommand.
    pub name: &'static str,
    /// What the summary calls the method.
    pub(crate) title: &'static str,
    /// What the summary calls the measure of optimality.
    pub(crate) residual: &'static str,
    /// Whether the edges are those of a precision matrix, and not of a covariance matrix.
    pub is_inverse: bool,
    /// Whether it has a sparsity penalty.
    pub has_penalty: bool,
    /// Whether it fits one matrix for each group of rows.
    pub has_groups: bool,
    /// Whether it has hidden factors.
    pub has_factors: bool,
    /// Whether it repairs a given matrix, of which it keeps every row and column.
    pub repairs_matrix: bool,
    /// Whether it can choose a robust correlation by itself.
    pub(crate) has_auto_correlation: bool,
}

/// The library's analysis that some settings ask for.
pub(crate) enum Analysis {
    /// One matrix, with its penalties chosen where they were not given.
    Selection(Selection, Box<Model>),
    Graph(GraphSearch),
    Joint(JointModel),
    Comparison(GraphComparison),
}

/// What a model needs of the order of its groups.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum GroupOrder {
    Any,
    /// It matters, and is that of first appearance.
    AsGiven,
    ByValue,
}

/// The settings of one model. The methods with a body are for what only some models have.
pub(crate) trait Settings {
    fn profile(&self) -> Profile;

    /// Translates the settings into the library's, which checks each value.
    fn analysis(
        &self,
        data: &DataSettings,
        run: &RunSettings,
        inputs: &Inputs,
    ) -> Result<Analysis, Error>;

    /// Refuses settings that exclude each other. It needs no data, so it runs before they are read.
    fn check(&self, _data: &DataSettings, _spelling: &Spelling) -> Result<()> {
        Ok(())
    }

    /// The settings that had no effect. `used` are the criteria that scored some fit.
    fn idle(&self, _run: &RunSettings, _used: &[Criterion]) -> Vec<Idle> {
        Vec::new()
    }

    fn conventions(&self) -> Conventions {
        Conventions::default()
    }

    /// The length of the periods that the rows are cut into, if they are.
    fn window(&self) -> Option<usize> {
        None
    }

    fn group_order(&self) -> GroupOrder {
        GroupOrder::Any
    }

    /// Whether the model itself draws at random, beside any criterion or bootstrap.
    fn is_random(&self) -> bool {
        false
    }

    /// If the rows are steps in time: how many lags get directed edges, which may be none.
    fn lags(&self) -> Option<usize> {
        None
    }

    /// EBIC's `γ`, if it was given.
    fn ebic_gamma(&self) -> Option<f64> {
        None
    }

    /// The folds of cross-validation, if they were given.
    fn folds(&self) -> Option<usize> {
        None
    }

    /// The shape of the sparsity penalty, if one was asked for.
    fn penalty(&self) -> Option<Penalty> {
        None
    }

    /// The false discovery rate, if the edges or their differences are chosen by tests.
    fn fdr(&self) -> Option<f64> {
        None
    }

    /// A setting of the model's own that was given, and cannot be had from blocks of rows.
    fn needs_rows(&self, _spelling: &Spelling) -> Option<String> {
        None
    }

    /// The number of draws of the bootstrap, if there is to be one.
    fn bootstrap(&self) -> Option<usize> {
        None
    }
}
