//! Parquet's deprecated codec `LZ4`, which its writers framed in three ways.

use std::io::Read;

use lz4_flex::frame::FrameDecoder;

/// What a page holds, if that is at most `max_size` bytes. Nothing says which framing it has, so
/// each is tried: Hadoop's, LZ4's own, and none.
pub(super) fn decompress(packed: &[u8], max_size: usize) -> Option<Vec<u8>> {
    hadoop_blocks(packed, max_size)
        .or_else(|| frames(packed, max_size))
        .or_else(|| lz4_flex::block::decompress(packed, max_size).ok())
}

/// Each block has its plain size, and then chunks that each have their packed size. The sizes are
/// big-endian.
fn hadoop_blocks(mut packed: &[u8], max_size: usize) -> Option<Vec<u8>> {
    let mut plain = Vec::new();
    while !packed.is_empty() {
        let mut filled = plain.len();
        let end = filled.checked_add(take_size(&mut packed)?)?;
        if end > max_size {
            return None;
        }
        plain.resize(end, 0);
        while filled < end {
            let size = take_size(&mut packed)?;
            let chunk = packed.split_off(..size)?;
            filled += lz4_flex::block::decompress_into(chunk, &mut plain[filled..]).ok()?;
        }
    }
    Some(plain)
}

fn take_size(packed: &mut &[u8]) -> Option<usize> {
    let bytes = packed.split_off(..4)?.try_into().ok()?;
    Some(u32::from_be_bytes(bytes) as usize)
}

fn frames(packed: &[u8], max_size: usize) -> Option<Vec<u8>> {
    const MAGIC: &[u8] = b"\x04\x22\x4d\x18";
    if !packed.starts_with(MAGIC) {
        return None;
    }
    let mut plain = Vec::new();
    let mut decoder = FrameDecoder::new(packed).take(max_size as u64 + 1);
    decoder.read_to_end(&mut plain).ok()?;
    (plain.len() <= max_size).then_some(plain)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use lz4_flex::block::compress;

    use super::*;

    #[test]
    fn each_framing_gives_the_page_within_its_limit() {
        let page: Vec<u8> = (0..3_000_u32).map(|at| (at * at % 11) as u8).collect();
        let size = |bytes: &[u8]| (bytes.len() as u32).to_be_bytes().to_vec();
        let chunk = |plain: &[u8]| [size(&compress(plain)), compress(plain)].concat();
        // Two blocks, of which the second has two chunks.
        let hadoop = [
            size(&page[..1_000]),
            chunk(&page[..1_000]),
            size(&page[1_000..]),
            chunk(&page[1_000..2_500]),
            chunk(&page[2_500..]),
        ];
        let mut framed = lz4_flex::frame::FrameEncoder::new(Vec::new());
        framed.write_all(&page).unwrap();

        for packed in [hadoop.concat(), framed.finish().unwrap(), compress(&page)] {
            assert_eq!(decompress(&packed, 5_000).as_ref(), Some(&page));
            assert_eq!(decompress(&packed, 2_000), None);
        }
    }
}
