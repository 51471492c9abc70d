//! The files of one table: one or more, or those in a folder.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::bytes::{Fingerprint, check_size};
use crate::stored::Stored;

/// How the parts of a table end, in a folder. The second kind counts only if there is none of the
/// first.
const ENDINGS: [&[&str]; 2] = [
    &[".parquet", ".parq", ".pq"],
    &[".csv", ".tsv", ".csv.gz", ".tsv.gz"],
];
/// Folders are searched so deep, which also ends a circle of links.
const MAX_DEPTH: usize = 8;

/// The files of a table, in order. They are open: what came through a pipe has been kept.
pub struct Files {
    pub(crate) parts: Vec<Part>,
    /// The paths of those that are plain files.
    pub paths: Vec<PathBuf>,
    /// The fingerprints of the others. Only by these can their files be recognised.
    pub piped: Vec<Fingerprint>,
}

/// One of them.
#[derive(Clone)]
pub(crate) struct Part {
    /// How messages show it.
    pub(crate) name: String,
    pub(crate) stored: Stored,
}

impl Part {
    /// All its bytes, within the limit on what is held in memory.
    pub(crate) fn bytes(&self) -> Result<Vec<u8>> {
        check_size(self.stored.length)?;
        self.stored
            .part(0, self.stored.length)
            .context("cannot read it")
    }
}

impl Files {
    /// Each path is a file, a folder of parts, or `-` for standard input.
    pub fn open(given: &[PathBuf]) -> Result<Self> {
        let mut files = Self {
            parts: Vec::new(),
            paths: Vec::new(),
            piped: Vec::new(),
        };
        for path in given {
            let is_folder = path != Path::new("-") && path.is_dir();
            let paths = match is_folder {
                true => parts_in(path).with_context(|| describe(path))?,
                false => vec![path.clone()],
            };
            for path in paths {
                let name = describe(&path);
                let (stored, fingerprint) = Stored::open(&path).with_context(|| name.clone())?;
                match fingerprint {
                    Some(fingerprint) => files.piped.push(fingerprint),
                    None => files.paths.push(path),
                }
                files.parts.push(Part { name, stored });
            }
        }
        let mut distinct: Vec<PathBuf> = (files.paths.iter())
            .filter_map(|path| path.canonicalize().ok())
            .collect();
        distinct.sort_unstable();
        if let Some(twice) = distinct.windows(2).find(|two| two[0] == two[1]) {
            anyhow::bail!(
                "{} is given twice, so its rows would count twice",
                twice[0].display()
            );
        }
        Ok(files)
    }

    /// The number of their bytes.
    pub fn length(&self) -> u64 {
        self.parts.iter().map(|part| part.stored.length).sum()
    }

    /// How messages show the table.
    pub fn name(&self) -> String {
        match &self.parts[..] {
            [only] => only.name.clone(),
            parts => format!("the table of {} files", parts.len()),
        }
    }

    /// Calls `work` for a part. If there are several, an error names it.
    pub(crate) fn within<R>(
        &self,
        part: usize,
        work: impl FnOnce(&Part) -> Result<R>,
    ) -> Result<R> {
        let result = work(&self.parts[part]);
        match self.parts.len() {
            1 => result,
            _ => result.with_context(|| self.parts[part].name.clone()),
        }
    }
}

/// All the bytes of a file, or of standard input for `-`.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    let (stored, _) = Stored::open(path)?;
    Part {
        name: describe(path),
        stored,
    }
    .bytes()
}

/// How a path is shown.
pub fn describe(path: &Path) -> String {
    if path == Path::new("-") {
        "standard input".to_owned()
    } else {
        path.display().to_string()
    }
}

/// The parts of the table in a `folder`, in the order of their names and numbers.
fn parts_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut all = Vec::new();
    list(folder, MAX_DEPTH, &mut all).context("cannot list it")?;
    let with_ending = |endings: &[&str]| -> Vec<PathBuf> {
        let has_one = |path: &&PathBuf| {
            let name = path.to_string_lossy().to_lowercase();
            endings.iter().any(|ending| name.ends_with(ending))
        };
        all.iter().filter(has_one).cloned().collect()
    };
    let mut parts = ENDINGS
        .map(with_ending)
        .into_iter()
        .find(|found| !found.is_empty())
        .unwrap_or_default();
    ensure!(
        !parts.is_empty(),
        "it is a folder, and holds no .parquet, .csv or .tsv file"
    );
    parts.sort_by_cached_key(|path| natural_key(&path.to_string_lossy()));
    Ok(parts)
}

/// Adds the files in a `folder` and below it. As in Spark and Arrow, a name that starts with `_` or
/// a dot is no part of the table.
fn list(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> std::io::Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        let path = entry.path();
        if entry.file_name().to_string_lossy().starts_with(['_', '.']) {
            continue;
        }
        match path.is_dir() {
            true if depth > 0 => list(&path, depth - 1, files)?,
            true => {}
            false => files.push(path),
        }
    }
    Ok(())
}

/// Orders `part-2` before `part-10`, by padding each number with zeros.
fn natural_key(name: &str) -> String {
    let characters: Vec<char> = name.chars().collect();
    let runs = characters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let padded = |run: &[char]| match String::from_iter(run) {
        digits if run[0].is_ascii_digit() => format!("{digits:0>20}"),
        other => other,
    };
    runs.map(padded).collect()
}
