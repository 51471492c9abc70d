//! Clean CSV tables: a header, then numbers only.

use std::path::Path;

use anyhow::{Context, Result};
use covest::faer::Mat;

/// Reads a table with one sample in each row.
pub fn read(path: &Path) -> Result<Mat<f64>> {
    let parse = || -> Result<Mat<f64>> {
        let rows: Vec<Vec<f64>> = csv::Reader::from_path(path)?.deserialize().collect::<Result<_, _>>()?;
        Ok(Mat::from_fn(rows.len(), rows.first().map_or(0, Vec::len), |i, j| rows[i][j]))
    };
    parse().with_context(|| format!("cannot read {}", path.display()))
}

/// Writes a table, naming its columns `v1`, `v2` and so on.
pub fn write(path: &Path, table: &Mat<f64>) -> Result<()> {
    let mut writer =
        csv::Writer::from_path(path).with_context(|| format!("cannot write {}", path.display()))?;
    writer.write_record((1..=table.ncols()).map(|j| format!("v{j}")))?;
    for row in table.row_iter() {
        writer.serialize(row.iter().collect::<Vec<_>>())?;
    }
    Ok(writer.flush()?)
}

/// The sample covariance: centred, and divided by the number of samples.
pub fn covariance(samples: &Mat<f64>) -> Mat<f64> {
    let count = samples.nrows() as f64;
    let means: Vec<f64> = samples.col_iter().map(|column| column.sum() / count).collect();
    let centered = Mat::from_fn(samples.nrows(), samples.ncols(), |i, j| samples[(i, j)] - means[j]);
    centered.transpose() * &centered / count
}
