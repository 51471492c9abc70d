//! Which rows each draw of a bootstrap has.

use super::resampling::{bootstrap_rows, half_of_rows, members};
use crate::control::Error;
use crate::data::{Data, are_clusters};
use crate::models::{GraphSearch, series_of_rows};
use crate::numeric::current_threads;

/// A few long series are cut into this many stretches, or into as many as have this many rows. Each
/// cut costs the rows whose past it takes.
const STRETCHES: usize = 20;

pub(crate) struct Scheme {
    /// The sets of rows that are drawn whole.
    units: Vec<Vec<usize>>,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// As many units as the data have, with replacement.
    Replacement,
    /// Half of them, without. An estimate varies between halves as that from all the rows does
    /// between samples (Shao and Wu, 1989). No row is copied, so tests stay valid.
    Halves,
    /// The same, where the units are stretches of time (Carlstein, 1986).
    HalvesOfTime,
}

impl Scheme {
    /// For a penalised model.
    pub(crate) fn with_replacement(data: &Data) -> Result<Self, Error> {
        Ok(Self {
            units: rows_or_clusters(data)?,
            kind: Kind::Replacement,
        })
    }

    /// For a `search` by tests.
    pub(crate) fn halves(search: &GraphSearch, data: &Data) -> Result<Self, Error> {
        let mut scheme = Self {
            units: rows_or_clusters(data)?,
            kind: Kind::Halves,
        };
        if search.is_serial()
            && let Some(series) = series_of_rows(data, current_threads())
        {
            let count = series.len();
            scheme.units = members(series.into_iter());
            if !are_clusters(scheme.units.len(), count) {
                let stretches = (count / STRETCHES).clamp(GraphSearch::MIN_SAMPLES, STRETCHES);
                scheme.units = members((0..count).map(|row| Some(row * stretches / count)));
                scheme.kind = Kind::HalvesOfTime;
            }
        }
        Ok(scheme)
    }

    /// Whether a draw's rows jump in time.
    pub(super) fn cuts_time(&self) -> bool {
        self.kind == Kind::HalvesOfTime
    }

    /// The rows of one draw, in increasing order.
    pub(super) fn rows(&self, seed: u64, draw: usize) -> Vec<usize> {
        let count = self.units.len();
        let drawn = match self.kind {
            Kind::Replacement => bootstrap_rows(count, seed, draw),
            Kind::Halves | Kind::HalvesOfTime => {
                let least = GraphSearch::MIN_SAMPLES.div_ceil(self.units[0].len());
                half_of_rows(count, least, seed, draw)
            }
        };
        let mut rows: Vec<usize> = (drawn.iter().flat_map(|&unit| &self.units[unit]))
            .copied()
            .collect();
        rows.sort_unstable();
        rows
    }
}

/// The rows of each cluster, if the data have any, or else each row alone.
fn rows_or_clusters(data: &Data) -> Result<Vec<Vec<usize>>, Error> {
    let (samples, _) = data.unadjusted().ok_or(data.lacks_rows("the bootstrap"))?;
    let mut units: Vec<Option<usize>> = (0..samples.nrows()).map(Some).collect();
    if let Some(residuals) = &data.context.residuals
        && let Some(clusters) = &residuals.clusters
    {
        units.fill(None);
        for (&row, &cluster) in residuals.rows.iter().zip(clusters) {
            units[row] = Some(cluster);
        }
    }
    Ok(members(units.into_iter()))
}
