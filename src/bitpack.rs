//! Values packed into little-endian `u64` words (`XMRENoSplit`).
//!
//! A word holds `64 / width` values, the first in its lowest bits, and no value straddles two
//! words. A stored value is `id - min`; adding `min` back wraps modulo 2^32. Spare bits may hold
//! anything.
//!
//! ```
//! use runpack::bitpack::{self, Packed};
//!
//! let words = bitpack::pack(&[3, 4, 5, 6, 4], 2, 3)?;
//! assert_eq!(words, 0x1E4_u64.to_le_bytes());
//!
//! let mut ids = [0_u8; 3];
//! Packed::new(&words, 2, 3)?.unpack_into(2, &mut ids)?;
//! assert_eq!(ids, [5, 6, 4]);
//! # Ok::<(), runpack::Error>(())
//! ```

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod buffer;
mod compress;
mod dispatch;
mod gather;
mod id;
#[cfg(target_arch = "aarch64")]
mod neon;
mod pack;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod per_width;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod plan;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod plan16;
mod portable;
mod range;
mod scalar;
mod sum;
#[cfg(test)]
mod tests;
mod width;

pub(crate) use buffer::{BLOCK, Block, Buffer, Lane};
pub(crate) use compress::compress;
pub(crate) use dispatch::{Job, Unpacker};
pub(crate) use gather::{RowIndex, SELECTION_CHUNK, Scratch};
pub use id::Id;
use id::unpack_truncated;
pub(crate) use pack::{Extremes, Packer};
pub use pack::{pack, pack_into};
pub(crate) use range::{Combine, Interval, Mask, StoredInterval, mask_of};
pub use width::WIDTHS;
pub(crate) use width::Width;

use crate::Kernel;
use crate::error::{Result, fault};
use crate::simd::uninit::Out;

/// Borrowed packed words, with the width and the minimum that turn them into ids.
#[derive(Clone, Copy)]
pub struct Packed<'a> {
    pub(crate) words: &'a [[u8; 8]],
    /// `None` is a sequence, which has no words: the value at index `k` is `k`.
    pub(crate) width: Option<Width>,
    pub(crate) min: u32,
    pub(crate) kernel: Kernel,
}

impl<'a> Packed<'a> {
    /// Borrows `words`, which need no alignment. Bytes after the last whole word are ignored.
    ///
    /// # Errors
    ///
    /// If `width` is not one of [`WIDTHS`].
    #[inline]
    pub fn new(words: &'a [u8], width: u32, min: u32) -> Result<Self> {
        Ok(Self::from_parts(words, Some(Width::new(width)?), min))
    }

    #[inline]
    pub(crate) fn from_parts(words: &'a [u8], width: Option<Width>, min: u32) -> Self {
        Self { words: words.as_chunks().0, width, min, kernel: Kernel::current() }
    }

    /// Forces a kernel level.
    #[must_use]
    #[inline]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// How many values the words can hold.
    #[inline]
    pub fn capacity(&self) -> usize {
        self.width.map_or(usize::MAX, |width| self.words.len().saturating_mul(width.per_word()))
    }

    /// Fills `ids` with the values from index `first` on, each plus the minimum.
    ///
    /// # Errors
    ///
    /// If the range ends beyond [`capacity`](Self::capacity), if the width is more than the bits of
    /// `T`, or if an id does not fit in `T`. `ids` is then untouched.
    #[inline]
    pub fn unpack_into<T: Id>(&self, first: usize, ids: &mut [T]) -> Result<()> {
        let count = ids.len();
        let capacity = self.capacity();
        if first > capacity || count > capacity - first {
            return Err(fault!(
                OutOfRange,
                "{count} values from number {first} on were asked for, but the words hold {capacity}"
            ));
        }
        T::unpack(self, first, ids)
    }

    /// The id at `index`, which must be below the capacity.
    #[inline(always)]
    pub(crate) fn id_at(&self, index: usize) -> u32 {
        let stored = self.width.map_or(index as u32, |width| {
            let word = u64::from_le_bytes(self.words[index / width.per_word()]);
            (word >> (index % width.per_word() * width.bits() as usize)) as u32 & width.mask()
        });
        stored.wrapping_add(self.min)
    }

    /// Unpacks values that the caller knows to be within the capacity.
    pub(crate) fn unpack(&self, first: usize, out: &mut Out<u32>) {
        struct Unpack<'o>(usize, &'o mut Out<u32>);
        impl Job for Unpack<'_> {
            type Output = ();

            #[inline(always)]
            fn run<U: Unpacker>(self, unpacker: U) {
                unpacker.for_output(4 * self.1.len()).unpack(self.0, self.1);
            }
        }
        self.dispatch(Unpack(first, out));
    }
}

impl std::fmt::Debug for Packed<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Packed")
            .field("words", &self.words.len())
            .field("width", &self.width.map(Width::bits))
            .field("min", &self.min)
            .field("kernel", &self.kernel)
            .finish()
    }
}
