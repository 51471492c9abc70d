//! Which covariance estimate to invert, by what its inverse is worth on held-out rows.
//!
//! Each method is fitted to a window of consecutive rows, and scored on the rows that follow: by
//! their Gaussian log-likelihood, and by the standard deviation of the minimum-variance portfolio
//! `w = Σ⁻¹1/(1ᵀΣ⁻¹1)`.

use std::f64::consts::PI;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, ensure};
use covest::faer::{Col, Mat, MatRef, Side};
use covest::{Criterion, Data, GraphSearch, Model, Selection};

use crate::generate::Generator;
use crate::table;

/// An eigenvalue of a correlation matrix below this is taken to be 0.
const SINGULAR: f64 = 1e-5;

/// What to compare on.
#[derive(clap::Args)]
pub struct Settings {
    /// A CSV table with one sample in each row
    table: PathBuf,
    /// The rows that each estimate is fitted to
    #[arg(long, default_value_t = 120)]
    rows: usize,
    /// The following rows, on which it is scored
    #[arg(long, default_value_t = 60)]
    held_out: usize,
    /// The most columns, which are drawn afresh for each window
    #[arg(long, default_value_t = 150)]
    columns: usize,
    /// The windows, which are spread evenly over the table
    #[arg(long, default_value_t = 18)]
    windows: usize,
    /// Shuffle the rows for each window, as suits a table that is no time series
    #[arg(long)]
    shuffle: bool,
    /// Selects other columns and rows
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

type Method = fn(MatRef<'_, f64>) -> Result<Mat<f64>>;

const METHODS: [(&str, Method); 8] = [
    ("`covariance`", |x| {
        selected(by_folds(), Model::covariance(0.0)?, x)
    }),
    ("`covariance --min-eigenvalue auto`", |x| {
        selected(
            by_folds().auto_min_eigenvalue(true),
            Model::covariance(0.0)?,
            x,
        )
    }),
    ("`precision --select cv`", |x| {
        selected(by_folds(), Model::precision(0.0)?, x)
    }),
    ("`precision`", |x| {
        selected(Selection::new(Criterion::Ebic), Model::precision(0.0)?, x)
    }),
    ("`graph`", |x| graph(GraphSearch::new(), x)),
    ("`graph --factors auto`", |x| {
        graph(GraphSearch::new().auto_factors(), x)
    }),
    ("Ledoit-Wolf", |x| {
        Ok(covest::shrinkage::ledoit_wolf(x)?.covariance)
    }),
    ("nonlinear shrinkage", nonlinear_shrinkage),
];

fn by_folds() -> Selection {
    Selection::new(Criterion::CrossValidation)
}

fn selected(selection: Selection, model: Model, x: MatRef<'_, f64>) -> Result<Mat<f64>> {
    let found = selection.fit(&model, &Data::from_samples(x)?)?;
    Ok(found.estimate().covariance()?)
}

fn graph(search: GraphSearch, x: MatRef<'_, f64>) -> Result<Mat<f64>> {
    let found = search.fit(&Data::from_samples(x)?)?;
    Ok(found.estimate().covariance()?)
}

/// Keeps the sample's eigenvectors, and gives each the variance that held-out rows have along the
/// eigenvector of its rank (Abadir, Distaso and Žikeš, 2014; Bartz, 2016). Those variances are made
/// to increase by pooling adjacent violators.
fn nonlinear_shrinkage(x: MatRef<'_, f64>) -> Result<Mat<f64>> {
    const FOLDS: usize = 10;
    let (count, n) = x.shape();
    let centred = less_means(x, x);
    let mut variances = vec![0.0; n];
    for fold in 0..FOLDS {
        let rows_where = |is_held_out: bool| {
            let rows: Vec<usize> = (0..count)
                .filter(|row| (row % FOLDS == fold) == is_held_out)
                .collect();
            Mat::from_fn(rows.len(), n, |i, j| centred[(rows[i], j)])
        };
        let (_, vectors) = eigenpairs(&table::covariance(&rows_where(false)))?;
        for (variance, along) in variances
            .iter_mut()
            .zip((rows_where(true) * vectors).col_iter())
        {
            *variance += along.squared_norm_l2() / count as f64;
        }
    }

    // Each pool is its mean and its size.
    let mut pools: Vec<(f64, usize)> = Vec::new();
    for variance in variances {
        let (mut mean, mut size) = (variance, 1);
        while let Some((before, more)) = pools.pop_if(|last| last.0 > mean) {
            mean = (mean * size as f64 + before * more as f64) / (size + more) as f64;
            size += more;
        }
        pools.push((mean, size));
    }
    let values: Vec<f64> = (pools.into_iter())
        .flat_map(|(mean, size)| std::iter::repeat_n(mean, size))
        .collect();
    let (_, vectors) = eigenpairs(&table::covariance(&centred))?;
    Ok(Mat::from_fn(n, n, |i, k| vectors[(i, k)] * values[k]) * vectors.transpose())
}

/// In increasing order.
fn eigenpairs(matrix: &Mat<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let eigen = (matrix.self_adjoint_eigen(Side::Lower)).map_err(|error| anyhow!("{error:?}"))?;
    let values = eigen.S().column_vector().iter().copied().collect();
    Ok((values, eigen.U().to_owned()))
}

/// `x`, less the means of the rows that were `fitted`.
fn less_means(x: MatRef<'_, f64>, fitted: MatRef<'_, f64>) -> Mat<f64> {
    let means: Vec<f64> = (fitted.col_iter())
        .map(|column| column.sum() / fitted.nrows() as f64)
        .collect();
    Mat::from_fn(x.nrows(), x.ncols(), |i, j| x[(i, j)] - means[j])
}

struct Score {
    /// For each row and variable. A singular estimate has none.
    log_likelihood: Option<f64>,
    /// That of the portfolio. For a singular estimate, it is made from the pseudo-inverse.
    variance: f64,
}

/// Scores a `covariance` on centred rows.
fn score(covariance: &Mat<f64>, held_out: &Mat<f64>) -> Result<Score> {
    let (count, n) = held_out.shape();
    let sd: Vec<f64> = (0..n).map(|i| covariance[(i, i)].sqrt()).collect();
    let correlation = Mat::from_fn(n, n, |i, j| covariance[(i, j)] / (sd[i] * sd[j]));
    let (values, vectors) = eigenpairs(&correlation)?;
    // The inverse is RRᵀ.
    let root = Mat::from_fn(n, n, |i, k| match values[k] {
        value if value > SINGULAR => vectors[(i, k)] / (sd[i] * value.sqrt()),
        _ => 0.0,
    });

    let log_det: f64 = (values.iter().zip(&sd))
        .map(|(value, sd)| (value * sd * sd).ln())
        .sum();
    let deviance = log_det + (held_out * &root).squared_norm_l2() / count as f64;
    let weights = &root * (root.transpose() * Col::<f64>::ones(n));
    Ok(Score {
        log_likelihood: (values[0] > SINGULAR)
            .then(|| -0.5 * (deviance / n as f64 + (2.0 * PI).ln())),
        variance: (held_out * &weights / weights.sum()).squared_norm_l2() / count as f64,
    })
}

/// The numbers below `count`, in a random order.
fn shuffled(count: usize, random: &mut Generator) -> Vec<usize> {
    let mut keyed: Vec<_> = (0..count)
        .map(|at| (random.uniform(0.0, 1.0), at))
        .collect();
    keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
    keyed.into_iter().map(|(_, at)| at).collect()
}

/// Each method's score on one window.
fn score_window(x: &Mat<f64>, window: usize, settings: &Settings) -> Result<Vec<Score>> {
    let random = &mut Generator::new(settings.seed, window as u64);
    let mut columns = shuffled(x.ncols(), random);
    columns.truncate(settings.columns);
    let length = settings.rows + settings.held_out;
    let rows: Vec<usize> = if settings.shuffle {
        shuffled(x.nrows(), random)
    } else {
        let first = window * (x.nrows() - length) / (settings.windows - 1).max(1);
        (first..first + length).collect()
    };
    let part = Mat::from_fn(length, columns.len(), |i, j| x[(rows[i], columns[j])]);
    let (fitted, later) = part.split_at_row(settings.rows);
    let held_out = less_means(later, fitted);
    let of_method = |&(name, method): &(&str, Method)| {
        score(&method(fitted).context(name.to_owned())?, &held_out)
    };
    METHODS.iter().map(of_method).collect()
}

/// Prints a Markdown table. Its figures are relative to those of Ledoit-Wolf, so units do not matter.
pub fn run(settings: &Settings) -> Result<()> {
    let x = table::read(&settings.table)?;
    ensure!(
        settings.rows + settings.held_out <= x.nrows(),
        "--rows and --held-out add up to more than the table's {} rows",
        x.nrows()
    );
    ensure!(
        settings
            .held_out
            .min(settings.windows)
            .min(settings.columns)
            > 0,
        "--held-out, --windows and --columns must be above 0"
    );
    let windows = (0..settings.windows).map(|window| score_window(&x, window, settings));
    let windows: Vec<Vec<Score>> = windows.collect::<Result<_>>()?;

    let count = windows.len() as f64;
    let log_likelihood = |method: usize| {
        let each = windows.iter().map(|scores| scores[method].log_likelihood);
        each.sum::<Option<f64>>().map(|total| total / count)
    };
    let spread = |method: usize| {
        let each = windows.iter().map(|scores| scores[method].variance);
        (each.sum::<f64>() / count).sqrt()
    };
    let baseline = (METHODS.iter().position(|method| method.0 == "Ledoit-Wolf")).unwrap_or(0);
    println!("| Estimate | Gain in log-likelihood | Portfolio's spread | In the worst window |");
    println!("|---|---|---|---|");
    for (method, (name, _)) in METHODS.iter().enumerate() {
        let gain = match log_likelihood(method).zip(log_likelihood(baseline)) {
            Some((own, theirs)) => format!("{:+.3}", own - theirs),
            None => {
                let singular = windows
                    .iter()
                    .filter(|all| all[method].log_likelihood.is_none());
                format!("singular in {} of {count}", singular.count())
            }
        };
        let worst = (windows.iter())
            .map(|scores| (scores[method].variance / scores[baseline].variance).sqrt())
            .fold(0.0, f64::max);
        let ratio = spread(method) / spread(baseline);
        println!("| {name} | {gain} | {ratio:.2} | {worst:.2} |");
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use covest::faer::{Mat, mat};

    use super::{nonlinear_shrinkage, score};
    use crate::generate::Generator;

    #[test]
    fn two_independent_assets_are_weighted_by_their_precisions() {
        // The weights are 0.8 and 0.2.
        let found = score(&mat![[1.0, 0.0], [0.0, 4.0]], &mat![[1.0, 2.0]]).unwrap();
        let expected = -0.25 * (4.0_f64.ln() + 2.0) - 0.5 * std::f64::consts::TAU.ln();
        assert!((found.variance - 1.44).abs() < 1e-12);
        assert!((found.log_likelihood.unwrap() - expected).abs() < 1e-12);
        let singular = score(&Mat::ones(2, 2), &mat![[1.0, 2.0]]).unwrap();
        assert!(singular.log_likelihood.is_none());
    }

    #[test]
    fn white_noise_is_shrunk_to_about_the_identity_from_fewer_rows_than_columns() {
        let x = Generator::new(1, 0).normal(60, 80);
        let error = nonlinear_shrinkage(x.as_ref()).unwrap() - Mat::<f64>::identity(80, 80);
        assert!(error.squared_norm_l2() < 0.02 * 80.0);
    }
}
