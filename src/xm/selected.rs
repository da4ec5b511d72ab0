//! Decoding only the rows that a bitmap selects.

use super::{Entry, Segment, bitmap, reference};
use crate::bitpack::{BLOCK, Block};
use crate::error::{Result, check_output_length, fault};
use crate::uninit::Out;

/// Unpacking a block costs about as much as picking this many of its values out one by one.
const FEW: usize = BLOCK / 32;

impl Segment<'_> {
    /// Writes the ids of the rows whose bit is set to the start of `ids`, and returns how many.
    ///
    /// The bitmap is in Arrow's order, and may come from another column. Its bits after the last
    /// row are ignored. Stretches with no selected row are not unpacked.
    ///
    /// # Errors
    ///
    /// If `bitmap` is shorter than `rows.div_ceil(8)` bytes, or `ids` is too short. `ids` is
    /// then untouched.
    pub fn decode_selected_into(&self, bitmap: &[u8], ids: &mut [u32]) -> Result<usize> {
        let len = self.rows().div_ceil(8);
        let bitmap = &bitmap[..len.min(bitmap.len())];
        check_output_length(len, bitmap.len()).map_err(|error| error.within("the bitmap"))?;
        self.packed.kernel.vectorize(
            #[inline(always)]
            || {
                let (selected, room) = (bitmap::count_ones(bitmap, 0, self.rows()), ids.len());
                let ids = ids.get_mut(..selected).ok_or_else(|| {
                    fault!(
                        OutputLength,
                        "{selected} rows are selected, but the output has room for {room}"
                    )
                })?;
                if self.packed.kernel.is_scalar() {
                    reference::decode_selected(self, bitmap, ids);
                } else {
                    self.gather_selected(bitmap, ids);
                }
                Ok(selected)
            },
        )
    }

    #[inline(always)]
    fn gather_selected(&self, bitmap: &[u8], mut ids: &mut [u32]) {
        let (mut entries, mut row, mut block) = (self.entries(), 0, Block::new());
        while !ids.is_empty()
            && let Some(entry) = entries.next_up_to(BLOCK)
        {
            let own;
            (own, ids) = ids.split_at_mut(bitmap::count_ones(bitmap, row, entry.rows()));
            match entry {
                _ if own.is_empty() => {}
                Entry::Run { id, .. } => own.fill(id),
                Entry::Packed { first, rows } if own.len() == rows => {
                    self.packed.unpack(first, Out::new(own))
                }
                Entry::Packed { first, rows } if own.len() <= FEW => {
                    pick(bitmap::words(bitmap, row, rows), own, |at| self.packed.id_at(first + at));
                }
                Entry::Packed { first, rows } => {
                    self.packed.unpack(first, Out::new(&mut block.0[..rows]));
                    pick(bitmap::words(bitmap, row, rows), own, |at| block.0[at % BLOCK]);
                }
            }
            row += entry.rows();
        }
    }
}

/// Writes `id_at` of each set bit's position to `ids`.
#[inline(always)]
fn pick(words: impl Iterator<Item = u64>, mut ids: &mut [u32], id_at: impl Fn(usize) -> u32) {
    for (index, mut word) in words.enumerate() {
        let own;
        (own, ids) = ids.split_at_mut(word.count_ones() as usize);
        for id in own {
            *id = id_at(64 * index + word.trailing_zeros() as usize);
            word &= word.wrapping_sub(1);
        }
    }
}
