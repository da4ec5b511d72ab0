//! Branch-free decoding of one opcode, by a table-driven byte shuffle.
//!
//! An opcode reads at most 16 literal bytes and writes at most 16 bytes. So its whole effect is one
//! shuffle, whose table is looked up by the opcode. Two more tables advance the input and the
//! output.
//!
//! ```text
//! opcode 0xA7    copy 1 byte, then write 3 zeros
//! shuffle        00 80 80 80 80 …    (80 gives a zero)
//! advance        input by 2, output by 4
//! ```
#![forbid(unsafe_code)]

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use bytemuck::cast;
use bytemuck::pod_read_unaligned;
use wide::u8x16;

use super::scalar::Step;

/// Turns one opcode's literals into its output, followed by zeros.
pub(super) trait Expander: Copy {
    /// Whether the level has an instruction for [`shuffle`](Self::shuffle).
    const SHUFFLES: bool = true;

    /// Selects bytes by the low nibbles of `indices`. An index with its top bit set gives zero.
    fn shuffle(self, bytes: u8x16, indices: u8x16) -> u8x16;

    #[inline(always)]
    fn expand(self, opcode: u8, literals: &[u8; 16], out: &mut [u8; 16]) {
        *out = self.shuffle(u8x16::from_array(*literals), shuffle_table(opcode)).to_array();
    }
}

/// Evaluates `$work`, an `Option`, with the level's expander. The scalar level has none.
macro_rules! with_expander {
    ($kernel:expr, |$expander:ident| $work:expr) => {
        match $kernel.0 {
            $crate::simd::Level::Scalar => None,
            $crate::simd::Level::Portable => {
                let $expander = $crate::zero_rle::expand::MaskExpander;
                $work
            }
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx2($expander) => $expander.vectorize(
                #[inline(always)]
                || $work,
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx512(simd) => {
                let $expander = simd.avx2();
                $expander.vectorize(
                    #[inline(always)]
                    || $work,
                )
            }
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Level::Neon($expander) => $work,
        }
    };
}
pub(super) use with_expander;

#[repr(C, align(64))]
pub(super) struct OpcodeTables {
    /// An index with its top bit set gives a zero byte.
    shuffle: [[u8; 16]; 256],
    /// For each step, the bits of eight input bytes that it copies.
    masks: [[u64; 2]; 256],
    /// The bytes that the first step reads and writes.
    first_step: [[u8; 2]; 256],
    /// The input bytes of the opcode, itself included.
    pub(super) read: [u8; 256],
    pub(super) written: [u8; 256],
}

pub(super) static TABLES: OpcodeTables = {
    let mut tables = OpcodeTables {
        shuffle: [[0x80; 16]; 256],
        masks: [[0; 2]; 256],
        first_step: [[0; 2]; 256],
        read: [0; 256],
        written: [0; 256],
    };
    let mut opcode = 0;
    while opcode < 256 {
        let mut half = 0;
        let mut read = 0;
        let mut written = 0;
        while half < 2 {
            tables.first_step[opcode] = [read as u8, written as u8];
            let (copied, len) = Step::pair(opcode as u8)[half].sizes();
            let mut byte = 0;
            while byte < copied {
                tables.shuffle[opcode][written + byte] = (read + byte) as u8;
                tables.masks[opcode][half] |= 0xFF << (8 * byte);
                byte += 1;
            }
            half += 1;
            read += copied;
            written += len;
        }
        tables.read[opcode] = 1 + read as u8;
        tables.written[opcode] = written as u8;
        opcode += 1;
    }
    tables
};

#[cfg(target_arch = "x86_64")]
impl Expander for pulp::x86::V3 {
    #[inline(always)]
    fn shuffle(self, bytes: u8x16, indices: u8x16) -> u8x16 {
        cast(self.ssse3._mm_shuffle_epi8(cast(bytes), cast(indices)))
    }
}

#[cfg(target_arch = "aarch64")]
impl Expander for pulp::aarch64::Neon {
    #[inline(always)]
    fn shuffle(self, bytes: u8x16, indices: u8x16) -> u8x16 {
        cast(self.neon.vqtbl1q_u8(cast(bytes), cast(indices & u8x16::splat(0x8F))))
    }
}

/// SSE2 has no byte shuffle, so the portable level moves one masked word for each step.
#[derive(Clone, Copy)]
pub(super) struct MaskExpander;

impl Expander for MaskExpander {
    const SHUFFLES: bool = false;

    fn shuffle(self, _: u8x16, _: u8x16) -> u8x16 {
        unreachable!("this level has no shuffle")
    }

    #[inline(always)]
    fn expand(self, opcode: u8, literals: &[u8; 16], out: &mut [u8; 16]) {
        let [low, high] = TABLES.masks[usize::from(opcode)];
        let [read, written] =
            TABLES.first_step[usize::from(opcode)].map(|size| usize::from(size).min(8));
        let word = |offset: usize| u64::from_le(pod_read_unaligned(&literals[offset..][..8]));
        *out = u128::from(word(0) & low).to_le_bytes();
        out[written..][..8].copy_from_slice(&(word(read) & high).to_le_bytes());
    }
}

/// The opcode's shuffle table: for each output byte, the index of its literal.
#[inline(always)]
pub(super) fn shuffle_table(opcode: u8) -> u8x16 {
    u8x16::from_array(TABLES.shuffle[usize::from(opcode)])
}

#[inline(always)]
pub(super) fn sizes(opcode: u8) -> (usize, usize) {
    (TABLES.read[usize::from(opcode)].into(), TABLES.written[usize::from(opcode)].into())
}

pub(super) fn decoded_len(bytes: &[u8]) -> usize {
    let mut read = 0;
    let mut len = 0;
    while let Some(&opcode) = bytes.get(read) {
        let (more_read, more_written) = sizes(opcode);
        read += more_read;
        len += more_written;
    }
    // The last opcode may ask for literals that the input lacks, and writes one byte less for each.
    len - (read - bytes.len())
}
