//! Zip archives: workbooks, or the wrapping of one table.

use std::io::Cursor;

use anyhow::{Context, Result, bail};
use zip::ZipArchive;

use crate::bytes;
use crate::notes::listed;

const DAMAGED: &str = "it is a zip archive or a workbook, but is damaged, encrypted, or \
                       compressed by another method than deflate";

pub(super) enum Archive {
    Excel,
    OpenDocument,
    /// The index and the name of the one member that is a table.
    Table(usize, String),
}

fn open(bytes: &[u8]) -> Result<ZipArchive<Cursor<&[u8]>>> {
    ZipArchive::new(Cursor::new(bytes)).context(DAMAGED)
}

/// `None` if `bytes` are no zip archive.
pub(super) fn identify(bytes: &[u8]) -> Result<Option<Archive>> {
    if !bytes.starts_with(b"PK\x03\x04") {
        return Ok(None);
    }
    let mut archive = open(bytes)?;
    let mut members = Vec::new();
    for index in 0..archive.len() {
        let member = archive.by_index_raw(index).context(DAMAGED)?;
        members.push((
            index,
            String::from_utf8_lossy(member.name_raw()).replace('\\', "/"),
        ));
    }
    let has = |wanted: &str| {
        members
            .iter()
            .any(|(_, name)| name.eq_ignore_ascii_case(wanted))
    };
    if has("xl/workbook.bin") {
        bail!(
            "it is a binary Excel workbook (.xlsb), which cannot be read; in Excel, save it as \
               .xlsx or CSV"
        );
    } else if has("_rels/.rels") || has("xl/workbook.xml") {
        return Ok(Some(Archive::Excel));
    } else if has("content.xml") {
        return Ok(Some(Archive::OpenDocument));
    }
    members.retain(|(_, name)| !is_clutter(name));
    let names = || listed(members.iter().map(|(_, name)| name));
    match &members[..] {
        [(index, name)] => Ok(Some(Archive::Table(*index, name.clone()))),
        [] => bail!("the zip archive holds no table"),
        _ if members.iter().all(|(_, name)| name.ends_with(".npy")) => bail!(
            "it is a NumPy .npz archive of several arrays ({}); save one of them: \
             numpy.save(\"table.npy\", numpy.load(FILE)[NAME])",
            names()
        ),
        _ => bail!(
            "the zip archive holds several files ({}); give one of them: unzip -p FILE NAME > \
             table",
            names()
        ),
    }
}

/// Folders, what an operating system adds, and the documents that come with data.
fn is_clutter(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path).to_lowercase();
    name.is_empty()
        || path.starts_with("__MACOSX/")
        || [".", "readme", "license", "licence", "thumbs.db"]
            .iter()
            .any(|start| name.starts_with(start))
        || [".pdf", ".md"].iter().any(|end| name.ends_with(end))
}

/// Refuses an archive that expands beyond the limit. Its stated sizes may be false, so its members
/// are measured too.
pub(super) fn check_size(bytes: &[u8]) -> Result<()> {
    let mut archive = open(bytes)?;
    bytes::check_size(
        archive
            .decompressed_size()
            .unwrap_or(0)
            .try_into()
            .unwrap_or(u64::MAX),
    )?;
    let mut total = 0;
    for index in 0..archive.len() {
        total += bytes::measure(archive.by_index(index).context(DAMAGED)?).context(DAMAGED)?;
        bytes::check_size(total)?;
    }
    Ok(())
}

pub(super) fn extract(bytes: &[u8], index: usize) -> Result<Vec<u8>> {
    let mut archive = open(bytes)?;
    let member = archive.by_index(index).context(DAMAGED)?;
    let second = &mut open(bytes)?;
    bytes::expand(
        member,
        move || second.by_index(index).context(DAMAGED),
        DAMAGED,
    )
}

pub(super) fn extract_named(bytes: &[u8], name: &str) -> Result<Vec<u8>> {
    extract(bytes, open(bytes)?.index_for_name(name).context(DAMAGED)?)
}
