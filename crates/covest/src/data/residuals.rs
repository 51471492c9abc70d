//! What must be known of a table of residuals, beside its numbers.

use faer::{Mat, Par};

use super::covariate::Covariate;
use super::design::Design;
use super::latent_scale::{self, Expansion};

/// From this many levels, whole levels are resampled, as they are where the levels outnumber the
/// rows in each.
const MANY_LEVELS: usize = 20;

#[derive(Clone, Debug)]
pub(crate) struct Residuals {
    /// The row of the samples that each row comes from.
    pub(crate) rows: Vec<usize>,
    /// The share of the rows that count as independent.
    pub(crate) efficiency: f64,
    /// Each row's level, where the rows of a level must be resampled together.
    pub(crate) clusters: Option<Vec<usize>>,
    /// For each column that was coarse, how its residuals follow the latent ones.
    pub(crate) expansions: Vec<Option<Expansion>>,
    /// See [`Design::attenuation`].
    pub(super) attenuation: Option<Mat<f64>>,
}

impl Residuals {
    /// For the residuals `values` of continuous columns, on the `design` of these `rows`.
    pub(crate) fn new(
        values: &Mat<f64>,
        rows: Vec<usize>,
        design: &Design,
        efficiency: f64,
    ) -> Self {
        let (levels, level_count) = design.finest();
        Self {
            clusters: are_clusters(level_count, rows.len()).then(|| levels.to_vec()),
            rows,
            efficiency,
            expansions: vec![None; values.ncols()],
            attenuation: design.attenuation(values),
        }
    }

    /// For the residuals of so many `variables`, whose rows are not held.
    pub(super) fn of_stream(variables: usize, efficiency: f64) -> Self {
        Self {
            rows: Vec::new(),
            efficiency,
            clusters: None,
            expansions: vec![None; variables],
            attenuation: None,
        }
    }

    /// The columns that were coarse.
    pub(crate) fn coarse(&self) -> Vec<usize> {
        (0..self.expansions.len())
            .filter(|&j| self.expansions[j].is_some())
            .collect()
    }

    /// Whether the correlations of the values are not yet those that are wanted.
    pub(crate) fn need_correction(&self) -> bool {
        self.attenuation.is_some() || self.expansions.iter().any(Option::is_some)
    }

    /// Undoes the attenuation of the `observed` correlations of these `columns`.
    pub(crate) fn disattenuate(&self, observed: &mut Mat<f64>, columns: &[usize]) {
        let Some(attenuation) = &self.attenuation else {
            return;
        };
        for (b, &j) in columns.iter().enumerate() {
            for (a, &i) in columns.iter().enumerate() {
                observed[(a, b)] = (observed[(a, b)] / attenuation[(i, j)]).clamp(-1.0, 1.0);
            }
        }
    }

    /// The expansion of each of these `columns`.
    pub(crate) fn expansions_of(&self, columns: &[usize]) -> Vec<Expansion> {
        let of = |&j: &usize| self.expansions[j].clone();
        (columns.iter().map(of))
            .map(|expansion| expansion.unwrap_or_else(Expansion::continuous))
            .collect()
    }

    /// The latent correlations behind all the `observed` ones. They may be indefinite.
    pub(crate) fn corrected(&self, mut observed: Mat<f64>, par: Par) -> Mat<f64> {
        let all: Vec<usize> = (0..observed.ncols()).collect();
        self.disattenuate(&mut observed, &all);
        let count = self.rows.len() as f64;
        latent_scale::correlations(&observed, &self.expansions_of(&all), count, par)
    }

    /// A covariate of the samples, on the rows of the residuals.
    pub(crate) fn align(&self, covariate: &Covariate) -> Covariate {
        covariate.at(&self.rows)
    }
}

/// Whether so many levels among so many rows are units to be resampled whole, as persons are. A
/// few large ones, such as sites, are not.
pub(crate) fn are_clusters(levels: usize, rows: usize) -> bool {
    levels >= MANY_LEVELS || (levels > 4 && levels * levels >= rows)
}
