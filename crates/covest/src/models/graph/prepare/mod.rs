//! From rows to the correlations that are tested, and a model of their sampling error.
//!
//! | File | Job |
//! |---|---|
//! | [`columns`] | decides what each column needs, and transforms it |
//! | [`tails`] | weights the rows for heavy tails |
//! | [`outliers`] | winsorises the cells that the rest of their row contradicts |
//! | [`repair`] | makes the correlations behind ordinal and floored columns valid |
//! | [`rows`], [`tall`] | do those in turn to rows that are in memory, or are read in blocks |
//! | [`treatment`] | makes a [`Sample`] of what they leave |
//! | [`groups`] | does the same for several groups, with the same decisions for all |
//! | [`pooled_ranks`] | ranks their rows together, where it can |
//! | [`hidden_scale`] | takes heavy tails out of the correlations of coarse columns, given a graph |
//! | [`sampling`] | turns a test's statistic into a [`Z`] |
//! | [`notice`] | warns of rows that are not independent |

pub(super) mod columns;
mod groups;
mod hidden_scale;
mod notice;
mod outliers;
mod pooled_ranks;
mod repair;
mod rows;
mod sample;
mod sampling;
pub(super) mod tails;
mod tall;
mod treatment;

use faer::Par;

pub(super) use self::groups::rows_of_groups;
pub(super) use self::hidden_scale::HiddenScale;
pub(super) use self::rows::Rows;
use self::rows::Transformed;
pub(super) use self::sample::{Prepared, Sample};
pub(super) use self::sampling::{Partial, Z};
use super::outcome::Transformations;
use super::settings::GraphSearch;
use crate::control::{Budget, Error, Run};
use crate::data::Data;
use crate::models::nearest::repair_any;

/// The sample of `data`, with its columns in this `order`. A matrix is taken to be Pearson's, and
/// so are the data's own correlations if the time is up.
pub(super) fn prepare(
    data: &Data,
    order: &[usize],
    settings: &GraphSearch,
    budget: &Budget,
    par: Par,
) -> Result<Prepared, Error> {
    if budget.interruption().is_none()
        && let Some(transformed) = Transformed::new(data, settings, par)
    {
        let mut rows = Rows::new(transformed, order, par);
        rows.weight(tails::measure(&rows.values, &rows.continuous(), par));
        let suspects = rows.to_winsorize();
        let changed = outliers::winsorize(&mut rows.values, &suspects, par)?;
        rows.add_clipped(&changed);
        return rows.into_prepared(settings, budget);
    }
    if let Some(tall) = &data.tall {
        let run = Run::new(budget, 0.0, order.len(), par);
        let prepared = tall::prepare(data, tall, order, settings, &run);
        if prepared.is_ok() || budget.interruption().is_none() {
            return prepared;
        }
    }
    let valid = repair_any(data.clone(), budget, par)?;
    Ok(Prepared {
        sample: Sample::gaussian(valid.correlation.reordered(order), data.effective_samples()),
        is_approximate: false,
        thresholds: None,
        transformations: Transformations::default(),
        diagnostics: valid.about_correlations(),
        sd: valid.sd,
    })
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use crate::control::Cause;
    use crate::data::{Correlation, Preparation};
    use crate::models::graph::simulate::{Tree, normal, prepared};

    #[test]
    fn each_kind_of_column_is_recognised_and_gives_the_latent_correlation() {
        let x = Tree::star(6, 0.7).draw(20_000, 1);
        let x = Mat::from_fn(20_000, 6, |i, j| match (j, x[(i, j)]) {
            (0, value) => f64::from(value > 0.5),
            (1, value) => value,
            (2, value) => value.exp(),
            (3, value) => value.max(0.3),
            (4, value) => (2.0 * value).round().clamp(-1.0, 8.0),
            (_, value) => f64::from(value > -1.0),
        });
        let found = prepared(&x, Preparation::new());
        assert_eq!(found.transformations.ordinal, [0, 3, 4, 5]);
        assert_eq!(found.transformations.normal_scores, [2]);
        for j in 1..6 {
            for i in 0..j {
                let truth = if i == 0 { 0.7 } else { 0.49 };
                let error = found.sample.correlation.at(i, j) - truth;
                assert!(error.abs() < 0.035, "{i}, {j}: {error}");
            }
        }
    }

    #[test]
    fn binary_columns_get_the_maximum_likelihood_estimate() {
        let x = Tree::chain(6, -0.8).draw(500, 2);
        let x = Mat::from_fn(500, 6, |i, j| f64::from(x[(i, j)] > 0.1 * j as f64));
        let ours = prepared(&x, Preparation::new()).sample.correlation;
        let theirs = Preparation::new()
            .correlation(Correlation::Polychoric)
            .apply(x.as_ref());
        let difference = ours.stored().unwrap() - theirs.unwrap().correlation().unwrap();
        assert!(difference.norm_max() < 1e-6, "{difference:?}");
    }

    #[test]
    fn a_repair_leaves_the_correlations_of_measurements_almost_alone() {
        let x = Tree::chain(40, 0.9).draw(60, 3);
        let coarse = Mat::from_fn(60, 40, |i, j| match j < 5 {
            true => x[(i, j)],
            false => f64::from(x[(i, j)] > 0.0),
        });
        let found = prepared(&coarse, Preparation::new());
        assert!(matches!(found.diagnostics[0].cause(), Cause::Repaired(_)));
        let repaired = found.sample.correlation.stored().unwrap();
        assert!(crate::numeric::is_definite(repaired, -1e-9, faer::Par::Seq));
        let plain = Preparation::new().apply(x.as_ref()).unwrap();
        let moved = (repaired - plain.correlation().unwrap())
            .submatrix(0, 0, 5, 5)
            .norm_max();
        assert!(moved < 0.01, "{moved}");
    }

    #[test]
    fn the_tails_of_a_t_law_are_measured() {
        let x = Tree::chain(30, 0.5).draw(4_000, 4);
        assert_eq!(
            prepared(&x, Preparation::new()).transformations,
            Default::default()
        );
        let scales = normal(4_000, 5, 5);
        let heavy = Mat::from_fn(4_000, 30, |i, j| x[(i, j)] / scales.row(i).norm_l2());
        // Normal scores take away the part of the tails that each column shows alone.
        let freedom = prepared(&heavy, Preparation::new())
            .transformations
            .tail_freedom;
        assert!((5.0..15.0).contains(&freedom.unwrap()), "{freedom:?}");
    }
}
