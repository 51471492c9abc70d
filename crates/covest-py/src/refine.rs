//! The search behind `GraphicalLassoCV`. It tries the penalties that scikit-learn would, so that both choose alike: a
//! coarse grid, and then finer ones between the neighbours of the best so far.

use covest::faer::Mat;
use covest::{Criterion, Error, NoMinimizer, Options, Selection, Status};
use rayon::prelude::*;

use crate::settings::Settings;

/// The rows to fit, and the rows to test on.
pub(crate) type Split = (Vec<usize>, Vec<usize>);
/// A penalty, and its score on each split.
pub(crate) type Scores = (f64, Vec<f64>);

const GRID_RATIO: f64 = 0.01;

/// The scores from the largest penalty to the smallest, and last those with no penalty, which are only for comparison.
pub(crate) fn search(
    x: &Mat<f64>,
    settings: &Settings,
    options: Options,
    splits: &[Split],
    refinements: usize,
) -> Result<Vec<Scores>, Error> {
    let model = settings.model(options)?;
    let rows = |rows: &[usize]| Mat::from_fn(rows.len(), x.ncols(), |i, j| x[(rows[i], j)]);
    let folds: Vec<_> = splits
        .iter()
        .map(|(train, test)| Ok((settings.data(rows(train).as_ref())?, rows(test))))
        .collect::<Result<_, Error>>()?;
    let score = |penalties: Vec<f64>| -> Result<Vec<Scores>, Error> {
        let on_fold = |(train, test): &(covest::Data, Mat<f64>)| {
            let fits = model.path(train, penalties.iter().copied());
            fits.map(|fit| held_out(fit, test)).collect::<Result<Vec<f64>, Error>>()
        };
        let by_fold = folds.par_iter().map(on_fold).collect::<Result<Vec<_>, _>>()?;
        Ok(penalties
            .iter()
            .enumerate()
            .map(|(at, &l1)| (l1, by_fold.iter().map(|scores| scores[at]).collect()))
            .collect())
    };

    let mut tried = Vec::new();
    if let Some(grid) = &settings.grid {
        tried = score(grid.clone())?;
    } else {
        let size = settings.grid_size.unwrap_or(4);
        // The first point of any grid is the least penalty that leaves no edge.
        let top = Selection::new(Criterion::Ebic)
            .grid_size(2)?
            .grid_ratio(0.999)?
            .fit(&model, &settings.data(x.as_ref())?)?;
        let largest = top.path().first().map_or(0.0, |point| point.l1).max(f64::MIN_POSITIVE.sqrt());
        let mut penalties = log_spaced(largest, GRID_RATIO * largest, size);
        for _ in 0..refinements {
            tried.extend(score(penalties)?);
            tried.sort_by(|a, b| b.0.total_cmp(&a.0));
            let total = |at: &usize| tried[*at].1.iter().sum::<f64>();
            let best = (0..tried.len()).max_by(|a, b| total(a).total_cmp(&total(b))).unwrap_or(0);
            let (above, below) = match tried.get(best + 1) {
                Some(next) => (tried[best.saturating_sub(1)].0, next.0),
                None => (tried[best].0, GRID_RATIO * tried[best].0),
            };
            penalties = log_spaced(above, below, size + 2)[1..=size].to_vec();
        }
    }
    tried.sort_by(|a, b| b.0.total_cmp(&a.0));
    tried.extend(score(vec![0.0])?);
    Ok(tried)
}

fn log_spaced(first: f64, last: f64, count: usize) -> Vec<f64> {
    (0..count).map(|k| first * (last / first).powf(k as f64 / (count - 1).max(1) as f64)).collect()
}

/// With a penalty, scikit-learn centres the held-out rows on their own mean. A penalty too small to have an estimate scores `−∞`.
fn held_out(fit: Result<covest::Estimate, Error>, test: &Mat<f64>) -> Result<f64, Error> {
    let estimate = match fit {
        Ok(estimate) if estimate.status() == Status::Cancelled => {
            return Err(Error::Unsupported("interrupted"));
        }
        Err(Error::NoMinimizer(NoMinimizer::Singular)) => return Ok(f64::NEG_INFINITY),
        other => other?,
    };
    if estimate.l1() == 0.0 {
        return estimate.log_likelihood(test.as_ref());
    }
    let shifts: Vec<f64> = test
        .col_iter()
        .zip(estimate.mean())
        .map(|(column, mean)| mean - column.sum() / test.nrows() as f64)
        .collect();
    estimate
        .log_likelihood(Mat::from_fn(test.nrows(), test.ncols(), |i, j| test[(i, j)] + shifts[j]).as_ref())
}
