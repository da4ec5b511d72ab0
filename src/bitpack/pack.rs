//! Bit packing: from ids to words.

use super::{Job, Packed, Unpacker, Width};
use crate::Kernel;
use crate::error::Result;
use crate::util::alloc::try_reserve;

/// Packs `ids` into words at `width` bits each, less `min`. Spare bits are zero.
///
/// # Errors
///
/// If `width` is not one of [`WIDTHS`](super::WIDTHS), or an id less `min` (modulo 2^32) does not fit in it.
pub fn pack(ids: &[u32], width: u32, min: u32) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    pack_into(ids, width, min, &mut bytes).map(|()| bytes)
}

/// Like [`pack`], but replaces the contents of `bytes`. It allocates only if their capacity is too
/// small.
///
/// # Errors
///
/// As [`pack`], or if memory runs out. `bytes` are then untouched.
pub fn pack_into(ids: &[u32], width: u32, min: u32, bytes: &mut Vec<u8>) -> Result<()> {
    let width = Width::new(width)?;
    let kernel = Kernel::current();
    let highest = kernel.vectorize_wide(
        #[inline(always)]
        || Extremes::of(ids, min).highest,
    );
    if highest > width.mask() {
        width.check_fit(ids, min, 0)?;
    }
    let len = ids.len().div_ceil(width.per_word()) * 8;
    try_reserve(bytes, len.saturating_sub(bytes.len()))?;
    bytes.resize(len, 0);
    let mut packer = Packer::new(bytes, width, min, kernel);
    packer.append(ids);
    packer.finish();
    Ok(())
}

/// The lowest and the highest of some ids.
#[derive(Clone, Copy)]
pub(crate) struct Extremes {
    pub(crate) lowest: u32,
    pub(crate) highest: u32,
}

impl Extremes {
    /// The extremes of no ids, which is the identity of `widen`.
    pub(crate) const NONE: Self = Self { lowest: u32::MAX, highest: 0 };

    /// The extremes of `id - base`, modulo 2^32.
    #[inline(always)]
    pub(crate) fn of(ids: &[u32], base: u32) -> Self {
        let mut lowest = u32::MAX;
        let mut highest = 0;
        for id in ids {
            lowest = lowest.min(id.wrapping_sub(base));
            highest = highest.max(id.wrapping_sub(base));
        }
        Self { lowest, highest }
    }

    /// The lowest and the highest id, if there were any.
    #[inline(always)]
    pub(crate) fn bounds(self) -> Option<(u32, u32)> {
        (self.lowest <= self.highest).then_some((self.lowest, self.highest))
    }

    #[inline(always)]
    pub(crate) fn widen(&mut self, other: Self) {
        self.lowest = self.lowest.min(other.lowest);
        self.highest = self.highest.max(other.highest);
    }
}

/// Packs successive slices of ids into one run of words. The ids must fit the width, and there must
/// be enough words.
pub(crate) struct Packer<'w> {
    /// The words that are not written yet.
    words: &'w mut [[u8; 8]],
    width: Width,
    min: u32,
    kernel: Kernel,
    /// The partly filled word, and how many values it has.
    word: u64,
    slot: usize,
}

impl<'w> Packer<'w> {
    pub(crate) fn new(bytes: &'w mut [u8], width: Width, min: u32, kernel: Kernel) -> Self {
        Self { words: bytes.as_chunks_mut().0, width, min, kernel, word: 0, slot: 0 }
    }

    pub(crate) fn append(&mut self, ids: &[u32]) {
        let per_word = self.width.per_word();
        let to_next_word = if self.slot == 0 { 0 } else { per_word - self.slot };
        let (head, ids) = ids.split_at(to_next_word.min(ids.len()));
        self.append_each(head);
        let kernels =
            Packed { words: &[], width: Some(self.width), min: self.min, kernel: self.kernel };
        let done = kernels.pack_directly(ids, &mut self.words[..ids.len() / per_word]);
        self.words = &mut std::mem::take(&mut self.words)[done..];
        self.append_each(&ids[done * per_word..]);
    }

    #[inline(always)]
    fn append_each(&mut self, ids: &[u32]) {
        let mut word = self.word;
        let mut slot = self.slot;
        for id in ids {
            word |= u64::from(id.wrapping_sub(self.min)) << (slot as u32 * self.width.bits());
            slot += 1;
            if slot == self.width.per_word() {
                *self.words.split_off_first_mut().expect("there are enough words") =
                    word.to_le_bytes();
                word = 0;
                slot = 0;
            }
        }
        self.word = word;
        self.slot = slot;
    }

    /// Writes the partly filled word, and zeros after it.
    pub(crate) fn finish(self) {
        self.words.fill([0; 8]);
        if let Some(next) = self.words.first_mut() {
            *next = self.word.to_le_bytes();
        }
    }
}

impl Packed<'_> {
    /// Runs [`Unpacker::pack`] with this width, minimum and level.
    #[inline(always)]
    pub(super) fn pack_directly(&self, ids: &[u32], words: &mut [[u8; 8]]) -> usize {
        struct Pack<'j>(&'j [u32], &'j mut [[u8; 8]]);
        impl Job for Pack<'_> {
            type Output = usize;

            #[inline(always)]
            fn run<U: Unpacker>(self, unpacker: U) -> usize {
                unpacker.pack(self.0, self.1)
            }
        }
        self.dispatch(Pack(ids, words))
    }
}
