//! The first stage of the bulk decoder: decodes all the varints in a chunk, whatever they mean.
//!
//! As in Masked VByte, a mask of the continuation bits shows where each varint ends. Each is then
//! extracted from one 8-byte load, so none has to wait for the length of the one before it.
//!
//! ```text
//! bytes                 03  81 02  45  80 80 01
//! continuation bits     0   1  0   0   1  1  0
//! starts                0   1      3   4          7
//! ```
#![forbid(unsafe_code)]

use bytemuck::pod_read_unaligned;
use wide::i8x16;

use super::kernel::{BLOCK, Chunk, OFFSET_BOUND, VarintKernel};

/// The most bytes in a chunk, and so also the most varints.
pub(super) const MAX_CHUNK: usize = 12 * BLOCK;

const _: () = assert!(MAX_CHUNK < OFFSET_BOUND);

pub(super) struct Varints {
    chunk: Chunk,
    /// The offset at which each varint starts, and then the one at which the last ends.
    starts: [u16; MAX_CHUNK + 16],
    /// Each value times two, plus its kind.
    tagged: [i64; MAX_CHUNK],
}

impl Varints {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self { chunk: [0; _], starts: [0; _], tagged: [0; _] }
    }

    /// Decodes the varints that end within the first `blocks` blocks of `bytes`, which must begin
    /// with one. It stops before the first 9-byte varint. Returns the tagged values and their
    /// starts.
    #[inline(always)]
    pub(super) fn read(
        &mut self,
        kernel: impl VarintKernel,
        bytes: &[u8],
        blocks: usize,
    ) -> (&[i64], &[u16]) {
        let bytes = &bytes[..BLOCK * blocks];
        self.chunk[..bytes.len()].copy_from_slice(bytes);
        let count = self.find_starts(kernel, bytes);
        let eights = self.tagged.as_chunks_mut().0.iter_mut().zip(self.starts.as_chunks().0);
        for (tagged, starts) in eights.take(count.div_ceil(8)) {
            *tagged = kernel.tagged_values(&self.chunk, starts);
        }
        (&self.tagged[..count], &self.starts[..=count])
    }

    #[inline(always)]
    fn find_starts(&mut self, kernel: impl VarintKernel, bytes: &[u8]) -> usize {
        let mut count = 0;
        let mut earlier_more = 0;
        for (block_index, block) in bytes.as_chunks::<BLOCK>().0.iter().enumerate() {
            let mut more = 0;
            for (index, bytes) in block.chunks_exact(16).enumerate() {
                more |= u64::from(pod_read_unaligned::<i8x16>(bytes).to_bitmask()) << (16 * index);
            }
            let sevenths = sevenths(earlier_more, more);
            let ends = !more & sevenths.wrapping_sub(1) & !sevenths;
            let buffer =
                self.starts[1 + count..].first_chunk_mut().expect("a byte ends one number");
            kernel.list_set_bits(ends, (BLOCK * block_index + 1) as u16, buffer);
            count += ends.count_ones() as usize;
            if sevenths != 0 {
                break;
            }
            earlier_more = more;
        }
        count
    }
}

/// The bits of `more` that are the seventh set bit in a row. They mark a 9-byte varint, whose last
/// two bytes have no continuation bits.
#[inline(always)]
fn sevenths(earlier: u64, more: u64) -> u64 {
    let mut in_a_row = u128::from(more) << 64 | u128::from(earlier);
    for distance in [1, 2, 3] {
        in_a_row &= in_a_row << distance;
    }
    (in_a_row >> 64) as u64
}
