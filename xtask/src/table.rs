//! Tables of samples.

use std::path::Path;

use anyhow::{Context, Result};
use covest::faer::Mat;
use covest_table::{Cleaning, Files, Format, Missing, Notes};

/// Reads a table with one sample in each row, as the command does.
pub fn read(path: &Path) -> Result<Mat<f64>> {
    read_cleaned(path, Cleaning::default())
}

/// The same with every row, and NaN for a gap.
pub fn read_with_gaps(path: &Path) -> Result<Mat<f64>> {
    let cleaning = Cleaning {
        missing: Some(Missing::Pairwise),
        ..Cleaning::default()
    };
    read_cleaned(path, cleaning)
}

fn read_cleaned(path: &Path, cleaning: Cleaning) -> Result<Mat<f64>> {
    let files = Files::open(&[path.to_owned()])?;
    let table =
        covest_table::read_samples(&files, &Format::default(), cleaning, &mut Notes::default());
    let values = table
        .with_context(|| format!("cannot read {}", path.display()))?
        .values;
    Ok(Mat::from_fn(values.shape().0, values.shape().1, |i, j| {
        values[(i, j)]
    }))
}

/// The sample covariance: centred, and divided by the number of samples.
pub fn covariance(samples: &Mat<f64>) -> Mat<f64> {
    let count = samples.nrows() as f64;
    let means: Vec<f64> = samples
        .col_iter()
        .map(|column| column.sum() / count)
        .collect();
    let centered = Mat::from_fn(samples.nrows(), samples.ncols(), |i, j| {
        samples[(i, j)] - means[j]
    });
    centered.transpose() * &centered / count
}
