//! The numbers of an SPSS file, in its byte order.

pub(super) const DAMAGED: &str = "the SPSS file is damaged or cut short";

/// The bytes that are still to be read. Each method gives `None` at their end.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub(super) rest: &'a [u8],
    pub(super) is_big_endian: bool,
}

impl<'a> Source<'a> {
    pub(super) fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..length)
    }

    /// A count, and then so many items of this size.
    pub(super) fn take_items(&mut self, item_size: usize) -> Option<&'a [u8]> {
        let count = self.count()?;
        self.take(count.checked_mul(item_size)?)
    }

    pub(super) fn slot(&mut self) -> Option<[u8; 8]> {
        self.take(8)?.try_into().ok()
    }

    pub(super) fn integer(&mut self) -> Option<i32> {
        let bytes = self.take(4)?.try_into().ok()?;
        Some(if self.is_big_endian {
            i32::from_be_bytes(bytes)
        } else {
            i32::from_le_bytes(bytes)
        })
    }

    pub(super) fn count(&mut self) -> Option<usize> {
        self.integer()?.try_into().ok()
    }

    pub(super) fn number(&mut self) -> Option<f64> {
        self.slot().map(|slot| self.number_of(slot))
    }

    pub(super) fn number_of(self, slot: [u8; 8]) -> f64 {
        if self.is_big_endian {
            f64::from_be_bytes(slot)
        } else {
            f64::from_le_bytes(slot)
        }
    }

    pub(super) fn slot_of(self, number: f64) -> [u8; 8] {
        if self.is_big_endian {
            number.to_be_bytes()
        } else {
            number.to_le_bytes()
        }
    }
}
