//! Whether some pairs differ between groups by more than chance, without permutations and without a
//! search. It costs a pass over the rows for each pair.

use faer::{Mat, Par};

use super::influence::{Directions, Influence};
use super::products::Products;
use super::units::Units;
use super::welch::{Deal, LANES, Welch};
use crate::control::Error;
use crate::data::Data;
use crate::models::graph::constants::DIFFERENCE_MARGIN;
use crate::models::graph::fdr::benjamini_hochberg;
use crate::models::graph::prepare::rows_of_groups;
use crate::models::graph::settings::GraphSearch;
use crate::numeric::sparse::Pair;
use crate::numeric::{chi_square_z, map_jobs, normal_tail};

/// Tests these `pairs` around a `precision` matrix of the groups' pooled correlations, by the `χ²`
/// tail of Welch's statistic. They were picked from all pairs, so the rate is spread over all.
pub(crate) fn beyond_chance(
    data: &[Data],
    precision: &Mat<f64>,
    pairs: &[Pair],
    par: Par,
) -> Result<Vec<bool>, Error> {
    let n = precision.nrows();
    let groups: Vec<&Data> = data.iter().collect();
    let order: Vec<usize> = (0..n).collect();
    let prepared = rows_of_groups(&groups, &order, &GraphSearch::new().robust(false), par)?;
    let products: Vec<Products> = prepared.rows.iter().map(Products::new).collect();

    let total: f64 = data.iter().map(Data::effective_samples).sum();
    let mut latent = Mat::zeros(n, n);
    for group in data {
        latent += &*group.correlation.whole(par) * (group.effective_samples() / total);
    }
    let directions = Directions::new(precision);
    let influence = |own| Influence::new(own, &directions, &latent);
    let influences: Vec<Influence<'_>> = products.iter().map(influence).collect();

    let units = Units::new(&groups, None);
    let sizes = units.sizes();
    let observed = Deal::new(&units.permuted(0, 0), &sizes);
    let freedom = (data.len() - 1) as f64;
    let jobs: Vec<&[Pair]> = pairs.chunks(LANES).collect();
    let p_values = map_jobs(jobs.len(), par, &|job| {
        let values = |&pair: &Pair| units.values(|k| influences[k].of(pair));
        let quantities: Vec<Vec<f64>> = jobs[job].iter().map(values).collect();
        let statistics = Welch::new(&quantities, &sizes).statistics(&observed);
        let p_value = |&statistic: &f64| normal_tail(chi_square_z(statistic, freedom));
        statistics[..quantities.len()]
            .iter()
            .map(p_value)
            .collect::<Vec<f64>>()
    });

    let hypotheses = DIFFERENCE_MARGIN * (n * (n - 1) / 2) as f64;
    let q_values = benjamini_hochberg(&p_values.concat(), hypotheses);
    Ok(q_values
        .iter()
        .map(|&q_value| q_value <= GraphSearch::DEFAULT_FDR)
        .collect())
}
