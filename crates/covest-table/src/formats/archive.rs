//! Zip archives: workbooks, or the wrapping of one table.

use std::io::{Cursor, Read};

use anyhow::{Context, Result, bail};
use zip::ZipArchive;

use crate::bytes;
use crate::notes::listed;

const DAMAGED: &str = "it is a zip archive or a workbook, but is damaged, encrypted, or \
                       compressed by another method than deflate";

const LOCAL_HEADER: &[u8] = b"PK\x03\x04";
const DIRECTORY_ENTRY: &[u8] = b"PK\x01\x02";

pub(super) enum Archive {
    Excel,
    OpenDocument,
    /// The index and the name of the one member that is a table.
    Table(usize, String),
}

fn open(bytes: &[u8]) -> Result<ZipArchive<Cursor<&[u8]>>> {
    ZipArchive::new(Cursor::new(bytes)).context(DAMAGED)
}

fn is_one(bytes: &[u8]) -> bool {
    bytes.starts_with(LOCAL_HEADER)
}

/// A member of an archive is described twice: in its own header, and in the central directory. Some
/// writers put different times or levels of compression in the two, which the `zip` crate takes for
/// damage. Neither bears on the content, so this copies the directory's (PKWARE's APPNOTE, 4.3.7
/// and 4.3.12).
pub(super) fn reconcile_headers(bytes: &mut [u8]) {
    if !is_one(bytes) {
        return;
    }
    let Ok(archive) = open(bytes) else { return };
    let mut entry = Some(archive.central_directory_start() as usize);
    while let Some(start) = entry {
        entry = reconcile_member(bytes, start);
    }
}

/// Does so for the directory's entry at `start`, if there is one. Gives the start of the next.
fn reconcile_member(bytes: &mut [u8], start: usize) -> Option<usize> {
    const COMPRESSION_LEVEL: u8 = 0b110;

    let entry: [u8; 46] = *bytes.get(start..)?.first_chunk()?;
    if !entry.starts_with(DIRECTORY_ENTRY) {
        return None;
    }
    let offset = u32::from_le_bytes(*entry.last_chunk()?) as usize;
    if let Some(header) = bytes
        .get_mut(offset..)
        .and_then(<[u8]>::first_chunk_mut::<14>)
        && header.starts_with(LOCAL_HEADER)
    {
        header[6] = (header[6] & !COMPRESSION_LEVEL) | (entry[8] & COMPRESSION_LEVEL);
        header[10..14].copy_from_slice(&entry[12..16]);
    }
    // The member's name, its extra field and its comment follow.
    let length_at = |at: usize| usize::from(u16::from_le_bytes([entry[at], entry[at + 1]]));
    Some(start + entry.len() + length_at(28) + length_at(30) + length_at(32))
}

/// `None` if `bytes` are no zip archive.
pub(super) fn identify(bytes: &[u8]) -> Result<Option<Archive>> {
    if !is_one(bytes) {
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
    } else if has("analyses.json") && (has("internal.sqlite") || has("data.bin")) {
        bail!(
            "it is a JASP file (.jasp), which cannot be read; in JASP, choose Export Data in the \
             main menu, and save it as CSV"
        );
    } else if has("metadata.json") && has("data.bin") {
        bail!(
            "it is a jamovi file (.omv), which cannot be read; in jamovi, choose Export in the \
             main menu, and save it as CSV or .sav"
        );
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

/// The content of each member whose name is `wanted`, in an archive that has passed [`check_size`].
pub(super) fn extract_all(bytes: &[u8], wanted: impl Fn(&str) -> bool) -> Result<Vec<Vec<u8>>> {
    let mut archive = open(bytes)?;
    let mut contents = Vec::new();
    for index in 0..archive.len() {
        let mut member = archive.by_index(index).context(DAMAGED)?;
        if wanted(&String::from_utf8_lossy(member.name_raw())) {
            let mut content = Vec::new();
            member.read_to_end(&mut content).context(DAMAGED)?;
            contents.push(content);
        }
    }
    Ok(contents)
}
