//! Bitmaps in Arrow's order: row `k` is bit `k % 8` of byte `k / 8`.

use crate::Kernel;
use crate::error::{Result, check_output_length, fault};
use crate::simd::bits::{count_ones, lowest};

/// Bitmaps are processed in windows of this many rows: 64 words, whose row indices fit easily in
/// `u16`.
pub(super) const WINDOW: usize = 4096;

/// The bits of a given number of rows, as whole words, without the bits that follow the last row.
#[derive(Clone, Copy)]
pub(super) struct RowBits<'b> {
    pub(super) words: &'b [[u8; 8]],
    /// The last, partial word, padded with zeros.
    pub(super) last: [u8; 8],
}

impl<'b> RowBits<'b> {
    /// Fails if the bitmap is too short.
    #[inline(always)]
    pub(super) fn new(bitmap: &'b [u8], rows: usize) -> Result<Self> {
        let len = rows.div_ceil(8);
        check_output_length(len, bitmap.len().min(len))
            .map_err(|error| error.within("the bitmap"))?;
        let (whole, rest) = bitmap[..len].split_at(rows / 64 * 8);
        let last = word_at(rest, 0);
        Ok(Self { words: whole.as_chunks().0, last: (last & lowest(rows % 64)).to_le_bytes() })
    }

    /// Counts the selected rows. Fails if they are more than an output's `capacity`.
    #[inline(always)]
    pub(super) fn count_within(&self, kernel: Kernel, capacity: usize) -> Result<usize> {
        let selected = kernel.vectorize_wide(
            #[inline(always)]
            || count_ones(self.words) + count_ones(&[self.last]),
        );
        if selected > capacity {
            return Err(fault!(
                OutputLength,
                "{selected} rows are selected, but the output has room for {capacity}"
            ));
        }
        Ok(selected)
    }
}

/// The eight bytes from `offset` on as a little-endian number, with zeros past the end.
#[inline(always)]
pub(super) fn word_at(bytes: &[u8], offset: usize) -> u64 {
    let rest = bytes.get(offset..).unwrap_or_default();
    match rest.first_chunk() {
        Some(&word) => u64::from_le_bytes(word),
        None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

/// Appends bits to a bitmap, a whole word at a time.
pub(super) struct BitmapWriter<'b> {
    words: &'b mut [[u8; 8]],
    last_bytes: &'b mut [u8],
    /// The bits that do not yet make a word.
    pending: u64,
    pending_len: usize,
}

impl<'b> BitmapWriter<'b> {
    #[inline(always)]
    pub(super) fn new(bitmap: &'b mut [u8]) -> Self {
        let (words, last_bytes) = bitmap.as_chunks_mut();
        Self { words, last_bytes, pending: 0, pending_len: 0 }
    }

    #[inline(always)]
    pub(super) fn repeat(&mut self, bit: bool, len: usize) {
        let bits = u64::from(bit).wrapping_neg();
        self.append(len, |_| bits, |_, words| words.fill(bits.to_le_bytes()));
    }

    /// Appends the `len` bits from bit `offset` of `source`, which must have a spare word after
    /// them.
    #[inline(always)]
    pub(super) fn copy(&mut self, source: &[[u8; 8]], offset: usize, len: usize) {
        let join = |low: &[u8; 8], high: &[u8; 8], shift: usize| {
            u64::from_le_bytes(*low) >> shift | u64::from_le_bytes(*high) << 1 << (63 - shift)
        };
        self.append(
            len,
            #[inline(always)]
            |skip| {
                join(
                    &source[(offset + skip) / 64],
                    &source[(offset + skip) / 64 + 1],
                    (offset + skip) % 64,
                )
            },
            #[inline(always)]
            |skip, words| {
                let source = &source[(offset + skip) / 64..];
                for ((word, low), high) in words.iter_mut().zip(source).zip(&source[1..]) {
                    *word = join(low, high, (offset + skip) % 64).to_le_bytes();
                }
            },
        );
    }

    /// Appends `len` bits. Given a bit offset into them, `word` returns the 64 bits there, and
    /// `fill` writes whole words from there on.
    #[inline(always)]
    fn append(
        &mut self,
        len: usize,
        word: impl Fn(usize) -> u64,
        fill: impl Fn(usize, &mut [[u8; 8]]),
    ) {
        let free_bits = 64 - self.pending_len;
        if len < free_bits {
            self.pending |= (word(0) & lowest(len)) << self.pending_len;
            self.pending_len += len;
            return;
        }
        let whole = (len - free_bits) / 64;
        let rest = (len - free_bits) % 64;
        let (now, later) = std::mem::take(&mut self.words).split_at_mut(1 + whole);
        now[0] = (self.pending | word(0) << self.pending_len).to_le_bytes();
        fill(free_bits, &mut now[1..]);
        self.words = later;
        self.pending = word(len - rest) & lowest(rest);
        self.pending_len = rest;
    }

    /// Writes the last bits, and zeros after them.
    #[inline(always)]
    pub(super) fn finish(self) {
        let last = self.words.first_mut().map_or(self.last_bytes, |word| word);
        last.copy_from_slice(&self.pending.to_le_bytes()[..last.len()]);
    }
}
