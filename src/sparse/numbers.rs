//! The first stage of the bulk decoder: all the numbers of a stretch, whatever they mean.
//!
//! A mask of the "more follow" bits gives their ends, and each is then cut out of one 8-byte load. So
//! no number waits for the one before it.
#![forbid(unsafe_code)]

use bytemuck::pod_read_unaligned;
use wide::i8x16;

use super::cutter::{BLOCK, Cutter, SPAN, Stretch};

/// The most bytes of a stretch, and so the most numbers.
pub(super) const LONGEST: usize = 12 * BLOCK;

const _: () = assert!(LONGEST < SPAN);

pub(super) struct Numbers {
    stretch: Stretch,
    /// Where each starts, and then where the last one ends.
    starts: [u16; LONGEST + 16],
    /// Each value times two, plus its kind.
    tagged: [i64; LONGEST],
}

impl Numbers {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self { stretch: [0; _], starts: [0; _], tagged: [0; _] }
    }

    /// Reads those that end within so many blocks, up to the first of 9 bytes. Returns them, and their
    /// starts. `bytes` begin with a number.
    #[inline(always)]
    pub(super) fn read(
        &mut self,
        cutter: impl Cutter,
        bytes: &[u8],
        blocks: usize,
    ) -> (&[i64], &[u16]) {
        let bytes = &bytes[..BLOCK * blocks];
        self.stretch[..bytes.len()].copy_from_slice(bytes);
        let count = self.find_starts(cutter, bytes);
        let eights = self.tagged.as_chunks_mut().0.iter_mut().zip(self.starts.as_chunks().0);
        for (tagged, starts) in eights.take(count.div_ceil(8)) {
            *tagged = cutter.tagged_values(&self.stretch, starts);
        }
        (&self.tagged[..count], &self.starts[..=count])
    }

    #[inline(always)]
    fn find_starts(&mut self, cutter: impl Cutter, bytes: &[u8]) -> usize {
        let mut count = 0;
        let mut earlier_more = 0;
        for (number, block) in bytes.as_chunks::<BLOCK>().0.iter().enumerate() {
            let mut more = 0;
            for (index, bytes) in block.chunks_exact(16).enumerate() {
                more |= u64::from(pod_read_unaligned::<i8x16>(bytes).to_bitmask()) << (16 * index);
            }
            let sevenths = sevenths(earlier_more, more);
            let ends = !more & sevenths.wrapping_sub(1) & !sevenths;
            let room = self.starts[1 + count..].first_chunk_mut().expect("a byte ends one number");
            cutter.list(ends, (BLOCK * number + 1) as u16, room);
            count += ends.count_ones() as usize;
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
