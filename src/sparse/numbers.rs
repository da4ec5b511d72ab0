//! The first stage of the bulk decoder: all the numbers of a stretch, whatever they mean.
//!
//! A mask of the "more follow" bits gives their ends, and each is then cut out of one 8-byte load. So
//! no number waits for the one before it.
#![forbid(unsafe_code)]

use bytemuck::pod_read_unaligned;
use wide::{i8x16, u16x8};

use super::cutter::Cutter;
use crate::bits::PLACES;

/// The bytes of one mask.
pub(super) const BLOCK: usize = 64;

/// The most bytes of a stretch, and so the most numbers.
pub(super) const LONGEST: usize = 12 * BLOCK;

/// What a stretch needs after it, for a load from its last byte.
pub(super) const SLACK: usize = 8;

pub(super) struct Numbers {
    /// Where each starts, and then where the last one ends.
    starts: [u16; LONGEST + 16],
    /// Each value times two, plus its kind.
    tagged: [i64; LONGEST],
}

impl Numbers {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self { starts: [0; _], tagged: [0; _] }
    }

    /// Reads those that end within so many blocks, up to the first of 9 bytes. Returns them, and their
    /// starts. `bytes` begin with a number, and have the slack.
    #[inline(always)]
    pub(super) fn read(
        &mut self,
        cutter: impl Cutter,
        bytes: &[u8],
        blocks: usize,
    ) -> (&[i64], &[u16]) {
        let count = self.find_starts(&bytes[..BLOCK * blocks]);
        let last_start = BLOCK * blocks - 1;
        let bytes = &bytes[..last_start + 8];
        let word = |start: u16| {
            u64::from_le(pod_read_unaligned(&bytes[last_start.min(start.into())..][..8]))
        };
        let fours =
            self.tagged.as_chunks_mut::<4>().0.iter_mut().zip(self.starts.as_chunks::<4>().0);
        for (tagged, &[a, b, c, d]) in fours.take(count.div_ceil(4)) {
            *tagged = cutter.tagged_values([word(a), word(b), word(c), word(d)]);
        }
        (&self.tagged[..count], &self.starts[..=count])
    }

    #[inline(always)]
    fn find_starts(&mut self, bytes: &[u8]) -> usize {
        let mut count = 0;
        let mut after_byte = u16x8::splat(1);
        let mut earlier_more = 0;
        for block in bytes.as_chunks::<BLOCK>().0 {
            let mut more = 0;
            for (index, bytes) in block.chunks_exact(16).enumerate() {
                more |= u64::from(pod_read_unaligned::<i8x16>(bytes).to_bitmask()) << (16 * index);
            }
            let sevenths = sevenths(earlier_more, more);
            let ends = !more & sevenths.wrapping_sub(1) & !sevenths;
            // Each byte of the mask writes eight places, and the next overwrites the excess.
            let room = &mut self.starts[1 + count..][..BLOCK];
            let mut found = 0;
            for byte in ends.to_le_bytes() {
                let starts = u16x8::from_array(PLACES[usize::from(byte)]) + after_byte;
                room[found..found + 8].copy_from_slice(starts.as_array());
                found += byte.count_ones() as usize;
                after_byte += u16x8::splat(8);
            }
            count += found;
            if sevenths != 0 {
                break;
            }
            earlier_more = more;
        }
        count
    }
}

/// The bits of `more` that are the seventh in a row. The two bytes after the first are data, all 16 bits.
#[inline(always)]
fn sevenths(earlier: u64, more: u64) -> u64 {
    let mut in_a_row = u128::from(more) << 64 | u128::from(earlier);
    for distance in [1, 2, 3] {
        in_a_row &= in_a_row << distance;
    }
    (in_a_row >> 64) as u64
}
