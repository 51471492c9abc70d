//! The graphical lasso against its peers, at equal accuracy.
//!
//! Every solver gets the same correlation matrix. Its tolerance is tightened tenfold at a time
//! until its answer is within 1e-4 of a reference, and that run is timed.

use std::fmt;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use covest::faer::Mat;
use covest::{Data, Model, Options};

use crate::{least_time, table};

/// The relative Frobenius error to reach.
const ACCURACY: f64 = 1e-4;
const TOLERANCES: [f64; 8] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9];
const ROWS: &str = "bfi:0.05,breast-cancer:0.05,breast-cancer:0.01,big5:0.1,big5:0.02,stocks:0.3,\
                    stocks:0.1,nci1000:0.5,nci1000:0.2";

/// What to race on.
#[derive(clap::Args)]
pub struct Settings {
    /// A folder of CSV tables, each a header and then numbers only
    folder: PathBuf,
    /// The problems, each as TABLE:L1, where TABLE.csv is in the folder
    #[arg(long, value_delimiter = ',', default_value = ROWS)]
    rows: Vec<String>,
    /// The peers to run
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "glasso-fast,glasso,huge,scikit-learn,gglasso"
    )]
    peers: Vec<Peer>,
    /// Seconds after which a run of a peer is stopped
    #[arg(long, default_value_t = 30)]
    limit: u64,
    /// The Python that has scikit-learn and GGLasso
    #[arg(long, default_value = "python3")]
    python: PathBuf,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Peer {
    /// Our own R package, whose time is then the one that is compared
    Covest,
    GlassoFast,
    Glasso,
    Huge,
    ScikitLearn,
    Gglasso,
}

impl Peer {
    fn name(self) -> &'static str {
        match self {
            Self::Covest => "covest",
            Self::GlassoFast => "glassoFast",
            Self::Glasso => "glasso",
            Self::Huge => "huge",
            Self::ScikitLearn => "scikit-learn",
            Self::Gglasso => "GGLasso",
        }
    }

    fn is_r(self) -> bool {
        !matches!(self, Self::ScikitLearn | Self::Gglasso)
    }

    fn installation(self) -> String {
        let name = self.name();
        match self {
            Self::Covest => "see crates/covest-r/README.md".to_owned(),
            Self::GlassoFast | Self::Glasso | Self::Huge => {
                format!("`install.packages(\"{name}\")` in R")
            }
            Self::ScikitLearn | Self::Gglasso => format!(
                "`pip install {}`, and name that Python with --python",
                name.to_lowercase()
            ),
        }
    }
}

#[derive(Clone, Copy)]
enum Outcome {
    Took { seconds: f64, error: f64 },
    Over(u64),
    Fails,
    Missing,
}

impl fmt::Display for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Took { seconds, error } => {
                write!(
                    out,
                    "{seconds:.digits$}",
                    digits = (1.0 - seconds.log10().floor()).max(0.0) as usize
                )?;
                if error > ACCURACY {
                    write!(out, " ({error:.0e})")
                } else {
                    Ok(())
                }
            }
            Self::Over(limit) => write!(out, "over {limit}"),
            Self::Fails => out.write_str("fails"),
            Self::Missing => out.write_str("not installed"),
        }
    }
}

/// Runs the race, and prints a Markdown table.
pub fn run(settings: &Settings) -> Result<()> {
    let names: String = settings
        .peers
        .iter()
        .map(|&peer| match peer {
            Peer::Covest => " covest, from R |".to_owned(),
            _ => format!(" {} |", peer.name()),
        })
        .collect();
    println!("| Table, `--l1` | covest | covest, default `--tol` |{names} Lead over R |");
    println!("|{}", "---|".repeat(4 + settings.peers.len()));
    let mut leads = Vec::new();
    let mut missing = Vec::new();
    for row in &settings.rows {
        let (name, l1) = row
            .rsplit_once(':')
            .with_context(|| format!("{row:?} is not of the form TABLE:L1"))?;
        let heat = Heat::new(
            &settings.folder.join(format!("{name}.csv")),
            l1.parse()
                .with_context(|| format!("bad penalty in {row:?}"))?,
        )?;
        let mut ours = tighten(&TOLERANCES, |tol| heat.ours(tol))?;
        let mut line = format!("| {name} {l1} | {ours} | {} |", heat.ours(1e-6)?);
        let mut fastest_r = f64::INFINITY;
        for &peer in &settings.peers {
            let tolerances = if peer == Peer::Huge {
                &TOLERANCES[..1]
            } else {
                &TOLERANCES
            };
            let outcome = tighten(tolerances, |tolerance| heat.peer(peer, tolerance, settings))?;
            line += &format!(" {outcome} |");
            match outcome {
                Outcome::Took { .. } if peer == Peer::Covest => ours = outcome,
                // A peer that stops short of the accuracy still counts, in its favour.
                Outcome::Took { seconds, .. } if peer.is_r() => fastest_r = fastest_r.min(seconds),
                Outcome::Missing if !missing.contains(&peer) => missing.push(peer),
                _ => {}
            }
        }
        match ours {
            Outcome::Took { seconds, .. } if fastest_r.is_finite() => {
                leads.push(fastest_r / seconds);
                println!("{line} {:.1} |", fastest_r / seconds);
            }
            _ => println!("{line} |"),
        }
    }
    if !leads.is_empty() {
        let mean = (leads.iter().map(|lead| lead.ln()).sum::<f64>() / leads.len() as f64).exp();
        println!("\nGeometric mean of the lead over the fastest R package: {mean:.1}");
    }
    for peer in missing.iter() {
        eprintln!("To add {}: {}.", peer.name(), peer.installation());
    }
    Ok(())
}

/// The first run that is accurate enough, or else the last that finished.
fn tighten(tolerances: &[f64], run: impl Fn(f64) -> Result<Outcome>) -> Result<Outcome> {
    let mut last = None;
    for &tolerance in tolerances {
        match run(tolerance)? {
            outcome @ Outcome::Took { error, .. } if error <= ACCURACY => return Ok(outcome),
            outcome @ Outcome::Took { .. } => last = Some(outcome),
            // A loose tolerance can break a solver that a tight one does not.
            Outcome::Fails => {}
            outcome => return Ok(last.unwrap_or(outcome)),
        }
    }
    Ok(last.unwrap_or(Outcome::Fails))
}

/// One problem, with its reference answer.
struct Heat {
    data: Data,
    l1: f64,
    reference: Mat<f64>,
    folder: tempfile::TempDir,
}

impl Heat {
    fn new(path: &Path, l1: f64) -> Result<Self> {
        let covariance = table::covariance(&table::read(path)?);
        let n = covariance.nrows();
        let correlation = Mat::from_fn(n, n, |i, j| {
            covariance[(i.max(j), i.min(j))] / (covariance[(i, i)] * covariance[(j, j)]).sqrt()
        });
        let folder = tempfile::tempdir()?;
        let bytes: Vec<u8> = correlation
            .col_iter()
            .flat_map(|column| column.iter().flat_map(|entry| entry.to_le_bytes()))
            .collect();
        std::fs::write(folder.path().join("correlation"), bytes)?;
        let data = Data::from_covariance(correlation.as_ref())?;
        let reference = model(l1, 1e-10)?.fit(&data)?;
        ensure!(
            reference.converged(),
            "the reference for {} did not converge",
            path.display()
        );
        Ok(Self {
            reference: reference.precision()?,
            data,
            l1,
            folder,
        })
    }

    fn took(&self, seconds: f64, precision: &Mat<f64>) -> Outcome {
        let error = (precision - &self.reference).norm_l2() / self.reference.norm_l2();
        if error.is_finite() {
            Outcome::Took { seconds, error }
        } else {
            Outcome::Fails
        }
    }

    fn ours(&self, tol: f64) -> Result<Outcome> {
        let model = model(self.l1, tol)?;
        let (seconds, estimate) = least_time(|| model.fit(&self.data));
        Ok(self.took(seconds, &estimate?.precision()?))
    }

    fn peer(&self, peer: Peer, tolerance: f64, settings: &Settings) -> Result<Outcome> {
        let file = |name| self.folder.path().join(name);
        let (program, script) = if peer.is_r() {
            (Path::new("Rscript"), "peer.R")
        } else {
            (&*settings.python, "peer.py")
        };
        let mut command = Command::new(program);
        command
            .arg(
                Path::new(env!("CARGO_MANIFEST_DIR"))
                    .join("../benches/peers")
                    .join(script),
            )
            .arg(peer.name());
        command
            .args([file("correlation"), file("precision")])
            .args([self.l1.to_string(), tolerance.to_string()]);
        let Ok(mut child) = command
            .stdout(File::create(file("seconds"))?)
            .stderr(File::create(file("log"))?)
            .spawn()
        else {
            return Ok(Outcome::Missing);
        };
        let deadline = Instant::now() + Duration::from_secs(settings.limit);
        let status = loop {
            if let Some(status) = child.try_wait()? {
                break status;
            }
            if Instant::now() > deadline {
                child.kill()?;
                child.wait()?;
                return Ok(Outcome::Over(settings.limit));
            }
            std::thread::sleep(Duration::from_millis(50));
        };
        if !status.success() {
            return Ok(if status.code() == Some(3) {
                Outcome::Missing
            } else {
                Outcome::Fails
            });
        }
        let bytes = std::fs::read(file("precision"))?;
        let n = self.reference.nrows();
        let entries = bytes.as_chunks::<8>().0;
        ensure!(
            entries.len() == n * n,
            "{} wrote a matrix of the wrong size",
            peer.name()
        );
        let precision = Mat::from_fn(n, n, |i, j| f64::from_le_bytes(entries[i + n * j]));
        Ok(self.took(
            std::fs::read_to_string(file("seconds"))?.trim().parse()?,
            &precision,
        ))
    }
}

fn model(l1: f64, tol: f64) -> Result<Model> {
    Ok(Model::precision(l1)?
        .penalize_diagonal(true)
        .options(Options::new().tol(tol)?))
}
