//! The folder of `--out`: whether it can be written to, and which of its files are the run's own
//! inputs.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use covest_table::{Files, Fingerprint};
use same_file::Handle;

use super::staging::Made;

pub(crate) struct Folder {
    /// With links and `..` resolved.
    path: PathBuf,
    /// The files themselves, whatever they are called.
    inputs: Vec<Handle>,
    /// The resolved paths of the table's parts, which can be too many to hold open.
    parts: HashSet<PathBuf>,
    piped: Vec<Fingerprint>,
}

impl Folder {
    /// Tries the folder by making it and a file in it, and leaves neither behind.
    pub(super) fn open<'a>(path: &Path, inputs: impl Iterator<Item = &'a PathBuf>) -> Result<Self> {
        let existing = path.ancestors().find(|ancestor| ancestor.exists());
        ensure!(
            existing.is_none_or(Path::is_dir),
            "--out {}: that is a file or lies below one, and a folder is needed",
            path.display()
        );
        let trial = || -> std::io::Result<PathBuf> {
            let _made = Made::folders(path)?;
            tempfile::Builder::new()
                .prefix(".covest-")
                .tempfile_in(path)?;
            Path::new(".").join(path).canonicalize()
        };
        let resolved =
            trial().with_context(|| format!("--out {}: cannot write there", path.display()))?;
        let inputs = inputs.filter_map(|input| {
            if input == Path::new("-") {
                Handle::stdin().ok()
            } else {
                handle(input)
            }
        });
        Ok(Self {
            path: resolved,
            inputs: inputs.collect(),
            parts: HashSet::new(),
            piped: Vec::new(),
        })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// Takes these `files` for inputs, and any file with the bytes that came through a pipe.
    pub(crate) fn spare(&mut self, files: &Files) {
        self.parts = files
            .paths
            .iter()
            .filter_map(|path| path.canonicalize().ok())
            .collect();
        self.piped.clone_from(&files.piped);
    }

    pub(super) fn is_input(&self, name: &str) -> bool {
        let path = self.path.join(name);
        handle(&path).is_some_and(|file| self.inputs.contains(&file))
            || path
                .canonicalize()
                .is_ok_and(|path| self.parts.contains(&path))
            || self.piped.iter().any(|piped| piped.is_of(&path))
    }

    pub(super) fn check_name(&self, name: &str) -> Result<()> {
        let target = self.path.join(name);
        let within = target.parent().unwrap_or(&self.path);
        ensure!(
            !within.is_file(),
            "--out: {} is a file, and a group's folder needs that name",
            within.display()
        );
        ensure!(
            !target.is_dir(),
            "--out: {} is a folder, and a result needs that name",
            target.display()
        );
        ensure!(
            !self.is_input(name),
            "--out would overwrite the input {}; choose another folder",
            target.display()
        );
        Ok(())
    }
}

/// Only a plain file is opened, since opening a pipe can block.
fn handle(path: &Path) -> Option<Handle> {
    path.is_file().then(|| Handle::from_path(path).ok())?
}
