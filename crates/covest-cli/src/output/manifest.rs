//! The files that a run wrote, as its `summary.json` lists them. By that list a later run tells
//! them from the user's.

use std::fs;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

use covest_job::Manifest;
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

/// The files of the earlier run in `folder` that nobody has changed since. Only `names` can be
/// among them, in the folder itself or in a group's, whatever the summary says. A file is read only
/// if it `is_of_interest`.
pub(super) fn unchanged<I: Iterator<Item = &'static str>>(
    folder: &Path,
    names: impl Fn() -> I,
    is_of_interest: impl Fn(&str) -> bool,
) -> Vec<String> {
    let summary = folder.join(SUMMARY);
    let text = if summary.is_file() {
        fs::read(&summary).unwrap_or_default()
    } else {
        Vec::new()
    };
    let Ok(earlier) = serde_json::from_slice::<Earlier>(&text) else {
        return Vec::new();
    };
    let Some(files) = &earlier.files else {
        let is_unchanged =
            |name: &&str| is_of_interest(name) && is_from_first_release(folder, name, &earlier);
        return names().filter(is_unchanged).map(str::to_owned).collect();
    };
    let mut unchanged = Vec::new();
    for (name, entry) in files {
        let fingerprint = Fingerprint {
            length: entry.bytes,
            crc32: entry.crc32,
        };
        let is_ours = names().any(|ours| ours == without_group(name));
        if is_ours && is_of_interest(name) && fingerprint.is_of(&folder.join(name)) {
            unchanged.push(name.clone());
        }
    }
    unchanged
}

/// `edges.csv` for `2/edges.csv`.
fn without_group(name: &str) -> &str {
    match name.split_once('/') {
        Some((group, file)) if group.parse::<u8>().is_ok() => file,
        _ => name,
    }
}

/// The first release kept no list. A file is taken for its own if its model wrote one of that name,
/// within moments of the summary, and if it starts as ours do.
fn is_from_first_release(folder: &Path, name: &str, earlier: &Earlier) -> bool {
    let was_written = match name {
        "path.csv" => earlier.selection.is_some(),
        "precision.csv" | "partial-correlation.csv" | "precision.mtx" => {
            earlier.model == "precision"
        }
        "covariance.csv" | "covariance.mtx" | "variables.csv" => true,
        _ => false,
    };
    let path = folder.join(name);
    was_written && are_as_old(&path, &folder.join(SUMMARY)) && starts_as_ours(&path)
}

fn are_as_old(a: &Path, b: &Path) -> bool {
    let modified = |path: &Path| path.metadata().and_then(|file| file.modified());
    let (Ok(a), Ok(b)) = (modified(a), modified(b)) else {
        return false;
    };
    let apart = a.duration_since(b).unwrap_or_else(|error| error.duration());
    apart < Duration::from_secs(5)
}

fn starts_as_ours(path: &Path) -> bool {
    let mut start = [0; 11];
    let is_read = fs::File::open(path)
        .and_then(|mut file| file.read_exact(&mut start))
        .is_ok();
    let ours = [",", "l1,low_rank", "%%Matrix", "index,name"];
    is_read && ours.iter().any(|ours| start.starts_with(ours.as_bytes()))
}
