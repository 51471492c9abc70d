//! Where the bytes of a table are, so that any part of them can be read at any time.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result};

use crate::bytes::{Fingerprint, Fingerprinting};

/// Up to so much of a pipe is kept in memory.
const HELD_BYTES: u64 = 16 << 20;

/// Some bytes that can be read again.
#[derive(Clone)]
pub(crate) struct Stored {
    place: Place,
    pub(crate) length: u64,
}

#[derive(Clone)]
enum Place {
    Memory(Arc<Vec<u8>>),
    /// It is opened for each read, so a table can have more files than a process may hold open.
    File(Arc<PathBuf>),
    /// A copy of what came through a pipe. It has no name, and so never outlives the process.
    Copy(Arc<Mutex<File>>),
}

impl From<Vec<u8>> for Stored {
    fn from(bytes: Vec<u8>) -> Self {
        Self {
            length: bytes.len() as u64,
            place: Place::Memory(Arc::new(bytes)),
        }
    }
}

impl Stored {
    /// A file, or `-` for standard input. What is no plain file is read to its end, and comes with
    /// its fingerprint.
    pub(crate) fn open(path: &Path) -> Result<(Self, Option<Fingerprint>)> {
        let pipe: Box<dyn Read> = if path == Path::new("-") {
            Box::new(io::stdin())
        } else {
            let file = File::open(path).context("cannot open it")?;
            let metadata = file.metadata()?;
            if metadata.is_file() {
                let place = Place::File(Arc::new(path.to_owned()));
                return Ok((
                    Self {
                        place,
                        length: metadata.len(),
                    },
                    None,
                ));
            }
            Box::new(file)
        };
        let (stored, fingerprint) = Self::of_pipe(pipe)?;
        Ok((stored, Some(fingerprint)))
    }

    fn of_pipe(mut pipe: impl Read) -> Result<(Self, Fingerprint)> {
        let mut first = Vec::new();
        (pipe.by_ref().take(HELD_BYTES).read_to_end(&mut first)).context("cannot read it")?;
        if (first.len() as u64) < HELD_BYTES {
            let fingerprint = Fingerprint::of(&first[..])?;
            return Ok((first.into(), fingerprint));
        }
        let copy = || {
            let mut file = Fingerprinting::new(tempfile::tempfile()?);
            io::copy(
                &mut io::BufReader::with_capacity(1 << 20, first.chain(pipe)),
                &mut file,
            )?;
            io::Result::Ok(file.finish())
        };
        let (file, fingerprint) = copy().with_context(|| {
            format!(
                "a long table from a pipe is copied to {}, to be read again; give its file \
                 instead, or set TMPDIR to a folder with room",
                std::env::temp_dir().display()
            )
        })?;
        let place = Place::Copy(Arc::new(Mutex::new(file)));
        Ok((
            Self {
                place,
                length: fingerprint.length,
            },
            fingerprint,
        ))
    }

    /// At most `length` bytes from this `offset`. They are fewer only at the end.
    pub(crate) fn part(&self, offset: u64, length: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.append(offset, length, &mut bytes)?;
        Ok(bytes)
    }

    /// The same, added to some `bytes`.
    pub(crate) fn append(&self, offset: u64, length: u64, bytes: &mut Vec<u8>) -> io::Result<()> {
        let offset = offset.min(self.length);
        let length = length.min(self.length - offset);
        bytes.reserve_exact(length as usize);
        let mut read = |mut file: &File| {
            file.seek(SeekFrom::Start(offset))?;
            file.take(length).read_to_end(bytes).map(drop)
        };
        match &self.place {
            Place::File(path) => read(&File::open(&**path)?),
            Place::Copy(file) => read(&file.lock().unwrap_or_else(PoisonError::into_inner)),
            Place::Memory(all) => {
                bytes.extend_from_slice(&all[offset as usize..][..length as usize]);
                Ok(())
            }
        }
    }

    /// The bytes from this `offset` on.
    pub(crate) fn reader(&self, offset: u64) -> Cursor {
        Cursor {
            stored: self.clone(),
            offset,
        }
    }
}

/// Reads [`Stored`] bytes in order.
pub(crate) struct Cursor {
    stored: Stored,
    /// That of the next byte.
    pub(crate) offset: u64,
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let part = self.stored.part(self.offset, buffer.len() as u64)?;
        buffer[..part.len()].copy_from_slice(&part);
        self.offset += part.len() as u64;
        Ok(part.len())
    }
}
