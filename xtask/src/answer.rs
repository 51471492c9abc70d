//! Answers reference cases through the crates' public API.

use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use scalar_prox::{Fit, Penalty, ScalarFunction};
use serde::Deserialize;
use serde_json::{Value, json};
use spectral_prox::faer::{Mat, c64};
use spectral_prox::{Scalar, SpectralFunction, SpectralPenalty, penalty};
use splitting::entrywise::WeightedL1;
use splitting::{DouglasRachford, MatrixProblem, Status};

#[derive(Deserialize)]
struct Case {
    fit: String,
    #[serde(default)]
    sigma: f64,
    penalty: Named,
    #[serde(default)]
    psd: bool,
    #[serde(flatten)]
    question: Question,
}

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
enum Question {
    Scalar { gamma: f64, x: f64 },
    Problem { l1: f64, t: Matrix },
}

#[derive(Deserialize)]
struct Matrix {
    re: Vec<Vec<f64>>,
    im: Option<Vec<Vec<f64>>>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(tag = "name", rename_all = "kebab-case")]
enum Named {
    None,
    Nuclear { mu: f64 },
    SquaredFrobenius { mu: f64 },
    Schatten { mu: f64, p: f64 },
    InverseSchatten { mu: f64, p: f64 },
    Bounds { lo: Option<f64>, hi: Option<f64> },
    Rank { mu: f64 },
    Cauchy { mu: f64, eps: f64 },
    FrobeniusNorm { mu: f64 },
    FrobeniusBall { radius: f64 },
    SpectralNorm { mu: f64 },
}

/// Prints one answer for each case in `file`: `null`, with the reason on standard error, where
/// there is none.
pub fn run(file: &Path) -> Result<()> {
    let text =
        std::fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
    let mut out = BufWriter::new(std::io::stdout().lock());
    for (index, line) in text
        .lines()
        .enumerate()
        .filter(|(_, line)| !line.trim().is_empty())
    {
        let answer = answer(line).inspect_err(|error| eprintln!("line {}: {error}", index + 1));
        writeln!(out, "{}", answer.unwrap_or(Value::Null))?;
    }
    Ok(out.flush()?)
}

fn answer(line: &str) -> Result<Value> {
    let case: Case = serde_json::from_str(line)?;
    match case.penalty {
        Named::None => case.separable(penalty::Zero),
        Named::Nuclear { mu } => case.separable(penalty::Nuclear::new(mu)?),
        Named::SquaredFrobenius { mu } => case.separable(penalty::SquaredFrobenius::new(mu)?),
        Named::Schatten { mu, p } => case.separable(penalty::Schatten::new(mu, p)?),
        Named::InverseSchatten { mu, p } => case.separable(penalty::InverseSchatten::new(mu, p)?),
        Named::Bounds { lo, hi } => case.separable(penalty::Bounds::new(
            lo.unwrap_or(f64::NEG_INFINITY),
            hi.unwrap_or(f64::INFINITY),
        )?),
        Named::Rank { mu } => case.separable(penalty::Rank::new(mu)?),
        Named::Cauchy { mu, eps } => case.separable(penalty::Cauchy::new(mu, eps)?),
        Named::FrobeniusNorm { mu } => case.spectral(penalty::FrobeniusNorm::new(mu)?),
        Named::FrobeniusBall { radius } => case.spectral(penalty::FrobeniusBall::new(radius)?),
        Named::SpectralNorm { mu } => case.spectral(penalty::SpectralNorm::new(mu)?),
    }
}

impl Case {
    fn fit(&self) -> Result<Fit> {
        Ok(match self.fit.as_str() {
            "frobenius" => Fit::Frobenius,
            "logdet" => Fit::LogDet,
            "entropy" => Fit::Entropy,
            "noisy-logdet" => Fit::NoisyLogDet {
                noise_sd: self.sigma,
            },
            other => bail!("unknown fit {other:?}"),
        })
    }

    fn separable(&self, penalty: impl Penalty + Copy + 'static) -> Result<Value> {
        let Question::Scalar { gamma, x } = self.question else {
            return self.spectral(penalty);
        };
        let function = ScalarFunction::new(self.fit()?, penalty)?;
        let function = if self.psd {
            function.nonnegative()?
        } else {
            function
        };
        Ok(json!(function.prox(x, gamma)?))
    }

    fn spectral(&self, penalty: impl SpectralPenalty + 'static) -> Result<Value> {
        let function = SpectralFunction::new(self.fit()?, penalty)?;
        let function = if self.psd {
            function.semidefinite()?
        } else {
            function
        };
        match &self.question {
            Question::Scalar { gamma, x } => Ok(json!(
                function.prox(Mat::full(1, 1, *x).as_ref(), *gamma)?[(0, 0)]
            )),
            Question::Problem { l1, t } if t.im.is_some() => minimize::<c64>(function, t, *l1),
            Question::Problem { l1, t } => minimize::<f64>(function, t, *l1),
        }
    }
}

fn minimize<T: Scalar>(function: SpectralFunction, t: &Matrix, l1: f64) -> Result<Value> {
    let n = t.re.len();
    let is_square = |part: &Vec<Vec<f64>>| part.len() == n && part.iter().all(|row| row.len() == n);
    ensure!(
        is_square(&t.re) && t.im.iter().all(is_square),
        "`t` is not square"
    );
    let tilt = Mat::from_fn(n, n, |i, j| {
        T::from_complex(c64::new(
            t.re[i][j],
            t.im.as_ref().map_or(0.0, |im| im[i][j]),
        ))
    });
    let minimizer = if l1 == 0.0 {
        function.minimize(tilt.as_ref())?
    } else {
        let state = MatrixProblem::new(function, tilt.as_ref(), WeightedL1::uniform(l1)?)?
            .solve(&DouglasRachford::new())?;
        ensure!(state.status() == Status::Converged, "no convergence");
        state.second().clone()
    };
    let part = |take: fn(c64) -> f64| -> Vec<Vec<f64>> {
        minimizer
            .row_iter()
            .map(|row| row.iter().map(|z| take(z.to_complex())).collect())
            .collect()
    };
    Ok(if T::IS_REAL {
        json!({ "re": part(|z| z.re) })
    } else {
        json!({ "re": part(|z| z.re), "im": part(|z| z.im) })
    })
}

#[cfg(test)]
mod tests {
    use super::answer;

    #[test]
    fn answers_a_scalar_case_and_refuses_an_unbounded_problem() {
        let scalar = r#"{"kind":"scalar","fit":"frobenius","penalty":{"name":"nuclear","mu":1},"gamma":1,"x":-5}"#;
        assert_eq!(answer(scalar).unwrap(), -2.0);
        let unbounded = r#"{"kind":"problem","fit":"logdet","penalty":{"name":"none"},"l1":0,"t":{"re":[[1]]}}"#;
        assert!(
            answer(unbounded)
                .unwrap_err()
                .to_string()
                .contains("no minimiser")
        );
    }
}
