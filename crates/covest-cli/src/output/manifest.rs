//! The files that a run wrote, as its `summary.json` lists them. By that list a later run tells them from the user's.

use std::fs;
use std::path::Path;
use std::time::Duration;

use covest_job::{FileEntry, Manifest};
use covest_table::Fingerprint;
use serde::Deserialize;

pub(super) const SUMMARY: &str = "summary.json";

#[derive(Deserialize)]
struct Earlier {
    #[serde(rename = "format_version")]
    _format_version: u32,
    model: String,
    selection: Option<serde::de::IgnoredAny>,
    files: Option<Manifest>,
}

/// The files of the earlier run in `folder` that nobody has changed since. Only `names` can be among them, in the folder
/// itself or in a group's, whatever the summary says.
pub(super) fn unchanged<I: Iterator<Item = &'static str>>(
    folder: &Path,
    names: impl Fn() -> I,
) -> Vec<String> {
    let summary = folder.join(SUMMARY);
    let text = if summary.is_file() { fs::read(&summary).unwrap_or_default() } else { Vec::new() };
    let Ok(earlier) = serde_json::from_slice::<Earlier>(&text) else { return Vec::new() };
    if let Some(files) = earlier.files {
        let is_unchanged = |(name, entry): &(String, FileEntry)| {
            let in_group = name.split_once('/').filter(|(group, _)| group.parse::<u8>().is_ok());
            names().any(|ours| ours == in_group.map_or(name.as_str(), |(_, name)| name))
                && Fingerprint { length: entry.bytes, crc32: entry.crc32 }.is_of(&folder.join(name))
        };
        return files.into_iter().filter(is_unchanged).map(|(name, _)| name).collect();
    }
    // The first release kept no list. Its model tells what it wrote, and it wrote them all within moments.
    let modified = |path: &Path| path.metadata().and_then(|file| file.modified()).ok();
    let was_written = |name: &&str| match *name {
        "path.csv" => earlier.selection.is_some(),
        "precision.csv" | "partial-correlation.csv" | "precision.mtx" => earlier.model == "precision",
        "covariance.csv" | "covariance.mtx" | "variables.csv" => true,
        _ => false,
    };
    let is_as_old = |name: &&str| {
        let times = modified(&folder.join(name)).zip(modified(&summary));
        times.is_some_and(|(own, other)| {
            own.duration_since(other).unwrap_or_else(|error| error.duration()) < Duration::from_secs(5)
        })
    };
    let has_our_start = |name: &&str| {
        let mut start = [0; 11];
        let is_read = fs::File::open(folder.join(name))
            .and_then(|mut file| std::io::Read::read_exact(&mut file, &mut start))
            .is_ok();
        is_read
            && [",", "l1,low_rank", "%%Matrix", "index,name"]
                .iter()
                .any(|ours| start.starts_with(ours.as_bytes()))
    };
    names().filter(was_written).filter(is_as_old).filter(has_our_start).map(str::to_owned).collect()
}
