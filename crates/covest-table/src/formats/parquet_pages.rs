//! Decompresses the pages of a Parquet column. The crate's own codecs believe the sizes that a file
//! states, and its Zstandard needs a C compiler.

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use bytes::Bytes;
use parquet::basic::Compression;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::lz4;
use crate::bytes::{MAX_BYTES, TRUSTED_BYTES, check_size, gunzip};
use crate::stored::Stored;

const DAMAGED: &str = "a compressed page is damaged";

pub(super) struct Pages {
    stored: SerializedPageReader<Stored>,
    compression: Compression,
    rows: usize,
    /// What the chunk claims to hold once decompressed, which no page can exceed.
    claimed: usize,
}

impl Pages {
    pub(super) fn new(
        file: &Arc<Stored>,
        chunk: &ColumnChunkMetaData,
        rows: usize,
    ) -> Result<Self> {
        let compression = chunk.compression();
        ensure!(
            !matches!(compression, Compression::BROTLI(_) | Compression::LZO),
            "its columns are compressed with Brotli or LZO, which cannot be read; convert it in \
             Python: pandas.read_parquet(FILE).to_parquet(\"table.parquet\")"
        );
        // Told that the chunk is not compressed, the crate hands over its pages as they are stored.
        let plain = chunk
            .clone()
            .into_builder()
            .set_compression(Compression::UNCOMPRESSED)
            .build()?;
        let stored = SerializedPageReader::new(Arc::clone(file), &plain, rows, None)?;
        Ok(Self {
            stored,
            compression,
            rows,
            claimed: chunk.uncompressed_size().try_into().unwrap_or(0),
        })
    }

    fn next_page(&mut self) -> Result<Option<Page>> {
        let Some(mut page) = self.stored.get_next_page()? else {
            return Ok(None);
        };
        match &mut page {
            Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => {
                *buf = self.decompress(buf)?
            }
            // These keep their levels in front, uncompressed.
            Page::DataPageV2 {
                buf,
                def_levels_byte_len,
                rep_levels_byte_len,
                is_compressed: true,
                ..
            } => {
                let levels = *def_levels_byte_len as usize + *rep_levels_byte_len as usize;
                ensure!(levels <= buf.len(), DAMAGED);
                *buf = [buf.slice(..levels), self.decompress(&buf.slice(levels..))?]
                    .concat()
                    .into();
            }
            Page::DataPageV2 { .. } => {}
        }
        let size = page.buffer().len();
        // The decoders allocate for as many values as a page claims.
        let max_values = if page.is_dictionary_page() {
            8 * size
        } else {
            self.rows
        };
        ensure!(
            page.num_values() as usize <= max_values,
            "a page claims more values than it can hold"
        );
        Ok(Some(page))
    }

    fn decompress(&self, packed: &Bytes) -> Result<Bytes> {
        // Neither Snappy nor LZ4 shrinks anything over 255 times.
        let max_size = self.claimed.min(packed.len().saturating_mul(255));
        let plain = match self.compression {
            _ if packed.is_empty() => Vec::new(),
            Compression::UNCOMPRESSED => return Ok(packed.clone()),
            Compression::SNAPPY => {
                let size = snap::raw::decompress_len(packed).context(DAMAGED)?;
                ensure!(size <= packed.len().saturating_mul(255), DAMAGED);
                check_size(size as u64)?;
                snap::raw::Decoder::new()
                    .decompress_vec(packed)
                    .context(DAMAGED)?
            }
            Compression::LZ4_RAW => {
                check_size(max_size as u64)?;
                lz4_flex::block::decompress(packed, max_size).context(DAMAGED)?
            }
            Compression::LZ4 => {
                check_size(max_size as u64)?;
                lz4::decompress(packed, max_size).context(DAMAGED)?
            }
            Compression::GZIP(_) => gunzip(packed)?,
            Compression::ZSTD(_) => zstandard(packed, self.claimed)?,
            _ => bail!(DAMAGED),
        };
        Ok(plain.into())
    }
}

/// All the frames of a page, in a chunk that `claims` so many bytes. Some writers understate that.
fn zstandard(packed: &[u8], claims: usize) -> Result<Vec<u8>> {
    let limit = (claims as u64).clamp(TRUSTED_BYTES, MAX_BYTES);
    zrip_decode::decompress_with_limit(packed, limit as usize).context(DAMAGED)
}

impl Iterator for Pages {
    type Item = ParquetResult<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> ParquetResult<Option<Page>> {
        self.next_page()
            .map_err(|error| ParquetError::General(format!("{error:#}")))
    }

    fn peek_next_page(&mut self) -> ParquetResult<Option<PageMetadata>> {
        self.stored.peek_next_page()
    }

    fn skip_next_page(&mut self) -> ParquetResult<()> {
        self.stored.skip_next_page()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_may_hold_several_frames() {
        // RFC 8878: a frame of three bytes, which its only block holds as they are.
        let frame =
            |content: &[u8; 3]| [b"\x28\xb5\x2f\xfd\x20\x03\x19\0\0", &content[..]].concat();
        let skippable = b"\x50\x2a\x4d\x18\x01\0\0\0x".to_vec();
        let page = [frame(b"one"), skippable, frame(b"two")].concat();
        assert_eq!(zstandard(&page, 6).unwrap(), b"onetwo");
    }
}
