//! The conformance check: what a reader accepts but a writer should not produce.

use super::parse::at_entry;
use super::{Entry, MIN_RUN_ROWS, Segment};
use crate::error::{Result, fault};

impl Segment<'_> {
    /// Checks that a conforming writer could have made the segment. Real files sometimes fail this
    /// and decode correctly all the same.
    ///
    /// # Errors
    ///
    /// [`Nonconforming`](crate::ErrorKind::Nonconforming) at the first empty entry, run shorter
    /// than 64 rows, or padding that is not zero: after the last entry, in a word's spare bits, or
    /// after the last packed value.
    pub fn check_strict(&self) -> Result<()> {
        self.check_entry_area().map_err(|error| error.shifted(self.parts.entries_offset))?;
        self.check_words().map_err(|error| error.shifted(self.parts.words_offset))
    }

    fn check_entry_area(&self) -> Result<()> {
        for (index, entry) in self.stored_entries.iter().map(Entry::read).enumerate() {
            let error = match entry {
                _ if entry.rows() == 0 => fault!(Nonconforming, "an entry has a count of zero"),
                Entry::Run { rows, .. } if rows < MIN_RUN_ROWS => {
                    fault!(Nonconforming, "a run of {rows} rows is shorter than {MIN_RUN_ROWS}")
                }
                _ => continue,
            };
            return Err(at_entry(error, index));
        }
        let area = self.parts.entries;
        let used = 8 * self.stored_entries.len();
        if let Some(offset) = area[used..].iter().position(|&byte| byte != 0) {
            return Err(fault!(Nonconforming, "the padding after the last entry is not zero")
                .at_offset(used + offset));
        }
        if !area.len().is_multiple_of(4) {
            return Err(fault!(Nonconforming, "the entry area is not a multiple of 4 bytes")
                .at_offset(area.len()));
        }
        Ok(())
    }

    fn check_words(&self) -> Result<()> {
        let (bits, per_word) =
            self.layout.width.map_or((0, 0), |width| (width.bits(), width.per_word()));
        let mut values_left = self.stored_packed_rows;
        for (index, word) in self.packed.words.iter().enumerate() {
            let values = values_left.min(per_word);
            if u64::from_le_bytes(*word).unbounded_shr(values as u32 * bits) != 0 {
                return Err(fault!(Nonconforming, "the padding in a packed word is not zero")
                    .at_offset(8 * index));
            }
            values_left -= values;
        }
        let len = self.parts.words.len();
        if !len.is_multiple_of(8) {
            return Err(
                fault!(Nonconforming, "the last packed word is cut short").at_offset(len / 8 * 8)
            );
        }
        Ok(())
    }
}
