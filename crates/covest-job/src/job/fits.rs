//! The call of the library for each kind of analysis.

use std::time::Instant;

use anyhow::{Result, bail};
use covest::{
    Bootstrap, Data, GraphComparison, GraphSearch, JointModel, Model, Scalar, Selection, Stability,
};

use super::{Fitted, Job};
use crate::outcome::Groups;
use crate::settings::Analysis;

impl Job {
    pub(super) fn select<T: Scalar>(
        &mut self,
        selection: &Selection,
        model: &Model,
    ) -> Result<Fitted<T>> {
        let data = self.take_data::<T>()?;
        let start = Instant::now();
        let selected = self.solve(&data, |options| {
            selection.fit(&model.clone().options(options), &data)
        })?;

        let estimates = std::slice::from_ref(selected.estimate());
        let mut outcome = self.outcome(estimates, selected.status(), start);
        outcome.set_path(selected.path(), selected.chosen());
        outcome.is_on_edge = selected.is_on_edge();
        outcome.is_refit = selected.is_refit();
        Ok(Fitted {
            outcome,
            data: vec![data],
            diagnostics: selected.diagnostics().to_vec(),
        })
    }

    pub(super) fn find_graph(&mut self, search: &GraphSearch) -> Result<Fitted<f64>> {
        let data = self.take_data()?;
        let start = Instant::now();
        let graph = self.solve(&data, |options| search.clone().options(options).fit(&data))?;

        let estimates = std::slice::from_ref(graph.estimate());
        let mut outcome = self.outcome(estimates, graph.status(), start);
        let diagnostics = graph.diagnostics().to_vec();
        outcome.graph = Some(graph);
        Ok(Fitted {
            outcome,
            data: vec![data],
            diagnostics,
        })
    }

    pub(super) fn fit_groups(&mut self, model: &JointModel) -> Result<Fitted<f64>> {
        let data = self.take_groups()?;
        let start = Instant::now();
        let joint = self.solve(&data[0], |options| {
            model.clone().options(options).fit(&data)
        })?;

        let mut outcome = self.outcome(joint.estimates(), joint.status(), start);
        outcome.set_path(joint.path(), joint.chosen());
        outcome.is_refit = joint.is_refit();
        let names = self.inputs.table.group_names.clone();
        outcome.groups = Some(Groups::of_joint(&joint, joint.changes(&data)?, names));
        Ok(Fitted {
            outcome,
            data,
            diagnostics: joint.diagnostics().to_vec(),
        })
    }

    pub(super) fn compare(&mut self, settings: &GraphComparison) -> Result<Fitted<f64>> {
        let data = self.take_groups()?;
        let start = Instant::now();
        let comparison = self.solve(&data[0], |options| {
            let settings = settings.clone().options(options);
            match self.persons() {
                Some(persons) => settings.fit_paired(&data, &persons),
                None => settings.fit(&data),
            }
        })?;

        let table = &self.inputs.table;
        let mut outcome = self.outcome(comparison.estimates(), comparison.status(), start);
        let diagnostics = comparison.diagnostics().to_vec();
        outcome.groups = Some(Groups::of_comparison(
            &comparison,
            table.group_names.clone(),
        ));
        outcome.paired = table.persons.as_ref().map(|persons| persons.name.clone());
        outcome.comparison = Some(comparison);
        Ok(Fitted {
            outcome,
            data,
            diagnostics,
        })
    }

    /// Repeats the analysis on resamples, or merges the parts that were run elsewhere. Gives a
    /// result for each of the `groups`.
    pub(super) fn resample(
        &self,
        analysis: &Analysis,
        bootstrap: &Bootstrap,
        groups: &[Data],
    ) -> Result<Vec<Stability>> {
        let data = &groups[0];
        if !self.parts.is_empty() {
            let merge = |group: usize| {
                let parts = self
                    .parts
                    .iter()
                    .filter_map(|part| part.get(group).cloned());
                Stability::merge(&parts.collect::<Vec<_>>())
            };
            return self.solve(data, |_| (0..groups.len()).map(merge).collect());
        }
        match analysis {
            Analysis::Selection(selection, model) => self.solve(data, |options| {
                let model = Model::clone(model).options(options);
                Ok(vec![bootstrap.selection(selection, &model, data)?])
            }),
            Analysis::Graph(search) => self.solve(data, |options| {
                Ok(vec![
                    bootstrap.graph(&search.clone().options(options), data)?,
                ])
            }),
            Analysis::Joint(model) => self.solve(data, |options| {
                bootstrap.joint(&model.clone().options(options), groups)
            }),
            Analysis::Comparison(_) => bail!("a comparison has no bootstrap"),
        }
    }
}
