//! Puts a set of files in place together, or not at all: neither a failure nor Ctrl-C leaves
//! anything behind.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use anyhow::{Context, Result};
use covest_job::FileEntry;
use covest_table::{Fingerprint, Fingerprinting};
use signal_hook::consts::{SIGINT, SIGTERM};

use super::manifest::SUMMARY;

/// Folders that were made for a run, innermost first. Those that stay empty are removed again.
pub(super) struct Made(Vec<PathBuf>);

impl Made {
    pub(super) fn folders(path: &Path) -> io::Result<Self> {
        let mut made = Self(Vec::new());
        let mut folder = PathBuf::new();
        for part in path.components() {
            folder.push(part);
            if !folder.is_dir() {
                match fs::create_dir(&folder) {
                    Ok(()) => made.0.insert(0, folder.clone()),
                    // Another run may have just made it.
                    Err(_) if folder.is_dir() => {}
                    Err(error) => return Err(error),
                }
            }
        }
        Ok(made)
    }

    fn remove(&self) {
        for folder in self.0.iter() {
            drop(fs::remove_dir(folder));
        }
    }
}

impl Drop for Made {
    fn drop(&mut self) {
        self.remove();
    }
}

/// A hidden folder inside the target, so that its files can be moved in place at once.
pub(super) struct Staging<'a> {
    target: &'a Path,
    hidden: &'a Path,
    /// Locked to add a file, to move them all, and to clean up.
    names: Mutex<Vec<String>>,
}

impl Staging<'_> {
    /// Has `fill` write the files, and then moves them into `target` and removes the `outdated`.
    pub(super) fn run(
        target: &Path,
        outdated: &[String],
        fill: impl FnOnce(&Staging<'_>) -> Result<()>,
    ) -> Result<()> {
        let signal = Arc::new(AtomicUsize::new(0));
        let is_done = Arc::new(AtomicBool::new(false));
        for kind in [SIGINT, SIGTERM] {
            signal_hook::flag::register_conditional_default(kind, Arc::clone(&is_done))?;
            signal_hook::flag::register_usize(kind, Arc::clone(&signal), kind as usize)?;
        }
        let failed = || format!("cannot write to {}", target.display());
        let made = Made::folders(target).with_context(failed)?;
        let hidden = tempfile::Builder::new()
            .prefix(".covest-")
            .tempdir_in(target)
            .with_context(failed)?;
        let staging = Staging {
            target,
            hidden: hidden.path(),
            names: Mutex::default(),
        };
        let obey_signal = || {
            if let kind @ 1.. = signal.load(Ordering::SeqCst) {
                let _no_more_files = staging.names.lock();
                drop(fs::remove_dir_all(staging.hidden));
                made.remove();
                drop(signal_hook::low_level::emulate_default_handler(kind as i32));
            }
        };
        let outcome = std::thread::scope(|scope| {
            let (_working, work) = mpsc::channel::<()>();
            scope.spawn(move || {
                while work.recv_timeout(Duration::from_millis(20))
                    == Err(mpsc::RecvTimeoutError::Timeout)
                {
                    obey_signal();
                }
            });
            fill(&staging).and_then(|()| staging.commit(outdated))
        });
        drop(fs::remove_dir_all(staging.hidden));
        is_done.store(true, Ordering::SeqCst);
        obey_signal();
        outcome
    }

    /// Gives the file's line of the manifest.
    pub(super) fn write(
        &self,
        name: &str,
        content: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<(String, FileEntry)> {
        let path = self.hidden.join(name);
        let write = || -> Result<Fingerprint> {
            let mut names = self.names.lock().unwrap_or_else(PoisonError::into_inner);
            path.parent().map(fs::create_dir_all).transpose()?;
            let file = Fingerprinting::new(File::create_new(&path)?);
            names.push(name.to_owned());
            drop(names);
            let mut out = BufWriter::with_capacity(1 << 18, file);
            content(&mut out)?;
            let (file, fingerprint) = out
                .into_inner()
                .map_err(|error| error.into_error())?
                .finish();
            file.sync_data()?;
            Ok(fingerprint)
        };
        let fingerprint = write()
            .with_context(|| format!("cannot write {}", self.target.join(name).display()))?;
        Ok((
            name.to_owned(),
            FileEntry {
                bytes: fingerprint.length,
                crc32: fingerprint.crc32,
            },
        ))
    }

    fn commit(&self, outdated: &[String]) -> Result<()> {
        let mut names = self.names.lock().unwrap_or_else(PoisonError::into_inner);
        names.sort_by_key(|name| name == SUMMARY);
        for name in names.iter() {
            let path = self.target.join(name);
            let moved = path
                .parent()
                .map_or(Ok(()), fs::create_dir_all)
                .and_then(|()| fs::rename(self.hidden.join(name), &path));
            moved.with_context(|| format!("cannot write {}", path.display()))?;
        }
        for path in outdated.iter().map(|name| self.target.join(name)) {
            fs::remove_file(&path)
                .with_context(|| format!("cannot remove the outdated {}", path.display()))?;
            // A group's folder goes with its last file.
            path.parent().map(fs::remove_dir);
        }
        Ok(())
    }
}
