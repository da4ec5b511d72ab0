//! From ids to words.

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

/// Like [`pack`], in place of what `bytes` held. It allocates only if they have too little room.
///
/// # Errors
///
/// As [`pack`], or if the memory is not there. `bytes` are then untouched.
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
    /// Those of no ids.
    pub(crate) const NONE: Self = Self { lowest: u32::MAX, highest: 0 };

    /// Those of the ids less `base`, modulo 2^32.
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

    #[inline(always)]
    pub(crate) fn widen(&mut self, other: Self) {
        self.lowest = self.lowest.min(other.lowest);
        self.highest = self.highest.max(other.highest);
    }
}

/// Packs stretches of ids that are known to fit, into words that have room for them.
pub(crate) struct Packer<'w> {
    /// Those that are not written yet.
    words: &'w mut [[u8; 8]],
    width: Width,
    min: u32,
    kernel: Kernel,
    /// The word that is begun, and how many values it has.
    word: u64,
    slot: usize,
}

impl<'w> Packer<'w> {
    pub(crate) fn new(bytes: &'w mut [u8], width: Width, min: u32, kernel: Kernel) -> Self {
        Self { words: bytes.as_chunks_mut().0, width, min, kernel, word: 0, slot: 0 }
    }

    pub(crate) fn append(&mut self, ids: &[u32]) {
        struct Pack<'j>(&'j [u32], &'j mut [[u8; 8]]);
        impl Job for Pack<'_> {
            type Output = usize;

            #[inline(always)]
            fn run<U: Unpacker>(self, unpacker: U) -> usize {
                unpacker.pack(self.0, self.1)
            }
        }

        let per_word = self.width.per_word();
        let to_next_word = if self.slot == 0 { 0 } else { per_word - self.slot };
        let (head, ids) = ids.split_at(to_next_word.min(ids.len()));
        self.append_each(head);
        let kernels =
            Packed { words: &[], width: Some(self.width), min: self.min, kernel: self.kernel };
        let done = kernels.dispatch(Pack(ids, &mut self.words[..ids.len() / per_word]));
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
                *self.words.split_off_first_mut().expect("the words have room") =
                    word.to_le_bytes();
                word = 0;
                slot = 0;
            }
        }
        self.word = word;
        self.slot = slot;
    }

    /// Writes the word that is begun, and zeros after it.
    pub(crate) fn finish(self) {
        self.words.fill([0; 8]);
        if let Some(next) = self.words.first_mut() {
            *next = self.word.to_le_bytes();
        }
    }
}
