//! From a job's table to the library's data.

use std::any::Any;

use anyhow::{Context, Result, bail};
use covest::faer::{Mat, MatRef};
use covest::stream::stream_data;
use covest::{Data, Error, Scalar};
use covest_table::{Covariate, CovariateValues, shortened};

use super::Job;
use crate::blocks::Blocks;
use crate::inputs::covariates;
use crate::room;
use crate::settings::GroupOrder;

impl Job {
    /// The data of some `values`, given the `columns` to adjust for and the other `labels`, on the
    /// same rows.
    fn summarize<T: Scalar>(
        &self,
        values: MatRef<'_, T>,
        columns: &[Covariate],
        labels: &[Covariate],
    ) -> Result<Data<T>, Error> {
        let settings = &self.request.data;
        let mut data = settings.summarize(values, self.names(), &self.options()?)?;
        let Some(real) = (&mut data as &mut dyn Any).downcast_mut::<Data<f64>>() else {
            return match columns {
                [] => Ok(data),
                _ => Err(Error::Unsupported("covariates need real data")),
            };
        };
        if !columns.is_empty() {
            *real = real.adjusted_for(covariates(columns))?;
        }
        if self.request.notices_labels() && !labels.is_empty() {
            *real = real.clone().with_labels(covariates(labels))?;
        }
        Ok(data)
    }

    /// Summarises the whole table, and frees its numbers.
    pub(super) fn take_data<T: Scalar>(&mut self) -> Result<Data<T>> {
        if let Some(data) = self.take_sums()? {
            let data: Box<dyn Any> = Box::new(data);
            return Ok(*data
                .downcast()
                .map_err(|_| Error::NotStreamed("a complex fit"))?);
        }
        self.check_room()?;
        let values = self.inputs.take_values();
        let table = &self.inputs.table;
        Ok(self.summarize(values.as_ref(), &table.covariates, &table.unused_labels)?)
    }

    /// The data, if their rows are not in memory.
    fn take_sums(&mut self) -> Result<Option<Data>, Error> {
        let preparation = self.request.data.preparation();
        let data = match (self.inputs.blocks.take(), self.moments.take()) {
            (
                Some(Blocks {
                    source,
                    layout,
                    first,
                }),
                _,
            ) => stream_data(source, layout, first, preparation, &self.options()?)?,
            (None, Some(moments)) => preparation.apply_to_moments(&moments, &self.options()?)?,
            (None, None) => return Ok(None),
        };
        match self.names() {
            Some(names) => data.with_names(names.to_vec()).map(Some),
            None => Ok(Some(data)),
        }
    }

    /// Refuses a table of which the analysis could not hold its copies.
    fn check_room(&self) -> Result<()> {
        let (rows, columns) = self.inputs.table.values.shape();
        // These are the peaks that were measured, beside the table itself.
        let is_plain =
            !self.request.prepares_correlations() && self.inputs.table.covariates.is_empty();
        let copies = if is_plain { 2 } else { 6 };
        let remedy = match (
            self.request.check_streams(&self.spelling),
            self.spelling.of("stream", "always"),
        ) {
            (Ok(()), Some(stream)) if rows > columns => format!("read it in blocks with {stream}"),
            (Err(reason), _) => format!("use fewer rows or columns, since {reason}"),
            _ => "use fewer rows or columns".to_owned(),
        };
        let bytes = copies * (size_of::<f64>() * rows * columns) as u64;
        room::check(
            bytes,
            &format!("this analysis of {rows} rows and {columns} columns"),
            &remedy,
        )
    }

    /// Summarises each group of the table's rows, and frees its numbers.
    pub(super) fn take_groups(&mut self) -> Result<Vec<Data>> {
        self.order_groups()?;
        self.check_room()?;
        let values = self.inputs.take_values::<f64>();
        let table = &self.inputs.table;
        let mut groups = Vec::new();
        for (group, name) in table.group_names.iter().enumerate() {
            let rows = self.rows_of(group);
            let samples = Mat::from_fn(rows.len(), values.ncols(), |i, j| values[(rows[i], j)]);
            let at_rows =
                |all: &[Covariate]| all.iter().map(|one| one.at(&rows)).collect::<Vec<_>>();
            let data = self
                .summarize(
                    samples.as_ref(),
                    &at_rows(&table.covariates),
                    &at_rows(&table.unused_labels),
                )
                .map_err(|error| self.explain(error));
            groups.push(data.with_context(|| format!("in group {name:?}"))?);
        }
        Ok(groups)
    }

    fn rows_of(&self, group: usize) -> Vec<usize> {
        let groups = &self.inputs.table.groups;
        (0..groups.len())
            .filter(|&row| groups[row] == group)
            .collect()
    }

    /// For each group, the person of each of its rows, if the table has persons.
    pub(super) fn persons(&self) -> Option<Vec<Vec<Option<usize>>>> {
        let table = &self.inputs.table;
        let CovariateValues::Levels(persons) = &table.persons.as_ref()?.values else {
            return None;
        };
        let of_group = |group| {
            self.rows_of(group)
                .iter()
                .map(|&row| persons[row])
                .collect()
        };
        Some((0..table.group_names.len()).map(of_group).collect())
    }

    /// Sorts the groups if that was asked for. Warns of a sequence of numbers that is out of order;
    /// one that only runs backwards gives the same fit.
    fn order_groups(&mut self) -> Result<()> {
        let table = &mut self.inputs.table;
        let setting = self.spelling.name("sort_groups", "");
        match (
            self.request.model.settings().group_order(),
            table.group_values(),
        ) {
            (GroupOrder::ByValue, Ok(values)) => table.sort_groups(&values),
            (GroupOrder::ByValue, Err(name)) => {
                let name = shortened(name, 30);
                bail!("{setting} needs groups that are named by numbers, and {name:?} is none");
            }
            (GroupOrder::AsGiven, Ok(values))
                if !(values.is_sorted() || values.iter().rev().is_sorted()) =>
            {
                let order = shortened(&table.group_names.join(", "), 60);
                self.messages.warnings.push(format!(
                    "the groups are drawn together in the order in which they appear ({order}), \
                     which is not that of their values; use {setting}"
                ));
            }
            (GroupOrder::AsGiven | GroupOrder::Any, _) => {}
        }
        Ok(())
    }
}
