//! A whole opcode at a time, with no branch on its steps.
//!
//! An opcode reads at most 16 literal bytes and writes at most 16 bytes. So it is one byte shuffle
//! from a table, and two more tables move the input and the output on.
#![forbid(unsafe_code)]

use bytemuck::{cast, pod_read_unaligned};
use wide::{u8x16, u16x8};

use super::scalar::Step;

/// A row up to this size is decoded on the stack, whole.
const SHORT_ROW: usize = 112;

/// Turns one opcode's literals into its output, followed by zeros.
pub(super) trait Expander: Copy {
    fn expand(self, opcode: u8, literals: &[u8; 16], out: &mut [u8; 16]);
}

/// Evaluates `$work`, an `Option`, with the level's expander. The scalar level has none.
macro_rules! with_expander {
    ($kernel:expr, |$expander:ident| $work:expr) => {
        match $kernel.0 {
            $crate::cpu::Level::Scalar => None,
            $crate::cpu::Level::Portable => {
                let $expander = $crate::zero_rle::expand::Masks;
                $work
            }
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::Level::Avx2($expander) => $expander.vectorize(
                #[inline(always)]
                || $work,
            ),
            #[cfg(target_arch = "aarch64")]
            $crate::cpu::Level::Neon($expander) => $work,
        }
    };
}
pub(super) use with_expander;

#[repr(C, align(64))]
pub(super) struct Tables {
    /// An index with its top bit set gives a zero byte.
    #[cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(dead_code))]
    shuffle: [[u8; 16]; 256],
    /// For each step, the bits of eight input bytes that it copies.
    masks: [[u64; 2]; 256],
    /// The bytes that the first step reads and writes.
    first_step: [[u8; 2]; 256],
    /// The input bytes of the opcode, itself included.
    pub(super) read: [u8; 256],
    pub(super) written: [u8; 256],
}

pub(super) static TABLES: Tables = {
    let mut tables = Tables {
        shuffle: [[0x80; 16]; 256],
        masks: [[0; 2]; 256],
        first_step: [[0; 2]; 256],
        read: [0; 256],
        written: [0; 256],
    };
    let mut opcode = 0;
    while opcode < 256 {
        let (mut half, mut read, mut written) = (0, 0, 0);
        while half < 2 {
            tables.first_step[opcode] = [read as u8, written as u8];
            let (copied, len) = Step::pair(opcode as u8)[half].sizes();
            let mut byte = 0;
            while byte < copied {
                tables.shuffle[opcode][written + byte] = (read + byte) as u8;
                tables.masks[opcode][half] |= 0xFF << (8 * byte);
                byte += 1;
            }
            (half, read, written) = (half + 1, read + copied, written + len);
        }
        (tables.read[opcode], tables.written[opcode]) = (1 + read as u8, written as u8);
        opcode += 1;
    }
    tables
};

#[cfg(target_arch = "x86_64")]
impl Expander for pulp::x86::V3 {
    #[inline(always)]
    fn expand(self, opcode: u8, literals: &[u8; 16], out: &mut [u8; 16]) {
        *out = cast(
            self.ssse3._mm_shuffle_epi8(cast(*literals), cast(TABLES.shuffle[usize::from(opcode)])),
        );
    }
}

#[cfg(target_arch = "aarch64")]
impl Expander for pulp::aarch64::Neon {
    #[inline(always)]
    fn expand(self, opcode: u8, literals: &[u8; 16], out: &mut [u8; 16]) {
        *out =
            cast(self.neon.vqtbl1q_u8(cast(*literals), cast(TABLES.shuffle[usize::from(opcode)])));
    }
}

/// SSE2 has no byte shuffle, so the portable level moves one masked word for each step.
#[derive(Clone, Copy)]
pub(super) struct Masks;

impl Expander for Masks {
    #[inline(always)]
    fn expand(self, opcode: u8, literals: &[u8; 16], out: &mut [u8; 16]) {
        let [low, high] = TABLES.masks[usize::from(opcode)];
        let [read, written] =
            TABLES.first_step[usize::from(opcode)].map(|size| usize::from(size).min(8));
        let word = |at: usize| u64::from_le(pod_read_unaligned(&literals[at..][..8]));
        *out = u128::from(word(0) & low).to_le_bytes();
        out[written..][..8].copy_from_slice(&(word(read) & high).to_le_bytes());
    }
}

#[inline(always)]
pub(super) fn sizes(opcode: u8) -> (usize, usize) {
    (TABLES.read[usize::from(opcode)].into(), TABLES.written[usize::from(opcode)].into())
}

pub(super) fn decoded_len(bytes: &[u8]) -> usize {
    let (mut read, mut len) = (0, 0);
    while let Some(&opcode) = bytes.get(read) {
        let (more_read, more_written) = sizes(opcode);
        (read, len) = (read + more_read, len + more_written);
    }
    // Each literal that the last opcode lacks is one byte that it does not write.
    len - (read - bytes.len())
}

/// Decodes into a row of known size. `None` means that it does not fit.
#[inline(always)]
pub(super) fn decode_row(expander: impl Expander, bytes: &[u8], row: &mut [u8]) -> Option<usize> {
    if row.len() <= SHORT_ROW && (16..=64).contains(&bytes.len()) {
        return decode_short(expander, bytes, row);
    }
    let (read, written) = expand_while_room(expander, bytes, bytes.len(), row);
    let (bytes, row) = (&bytes[read..], &mut row[written..]);

    // Fewer than 17 bytes are left on one side, so valid rows leave this little on the other.
    let (mut padded, mut tail) = ([0; 32 + 17], [0; 16 * 16 + 16]);
    padded[..32].get_mut(..bytes.len())?.copy_from_slice(bytes);
    let (padded_read, tail_written) = expand_while_room(expander, &padded, bytes.len(), &mut tail);
    // A copy that was cut short has read zeros, and only zeros can follow it.
    let len = tail_written - padded_read.checked_sub(bytes.len())?;
    row.get_mut(..len)?.copy_from_slice(&tail[..len]);
    row[len..].fill(0);
    Some(written + len)
}

/// Decodes 16 to 64 bytes on the stack, in one loop: each loop whose length varies costs a
/// mispredicted branch.
#[inline(always)]
fn decode_short(expander: impl Expander, bytes: &[u8], row: &mut [u8]) -> Option<usize> {
    // Each byte's size as an opcode. Finding the next is then one load, and not two in a row.
    let (mut padded, mut steps, mut out) = ([0; 64 + 16], [0; 64], [0; SHORT_ROW + 17]);
    let copied = |nibbles: u8x16| u8x16::splat(8).saturating_sub(nibbles & u8x16::splat(15));
    for start in [0, 16, 32, 48] {
        let start = start.min(bytes.len() - 16);
        let opcodes: u8x16 = pod_read_unaligned(&bytes[start..start + 16]);
        let step =
            u8x16::splat(1) + copied(opcodes) + copied(cast(cast::<_, u16x8>(opcodes) >> 4_u32));
        padded[start..start + 16].copy_from_slice(opcodes.as_array());
        steps[start..start + 16].copy_from_slice(step.as_array());
    }
    let (mut read, mut written) = (0, 0);
    while read < bytes.len() {
        let [opcode, literals @ ..] = padded[read..].first_chunk::<17>()?;
        expander.expand(*opcode, literals, out.get_mut(written..)?.first_chunk_mut()?);
        (read, written) = (read + usize::from(steps[read]), written + sizes(*opcode).1);
    }
    row.copy_from_slice(&out[..row.len()]);
    Some(written - (read - bytes.len())).filter(|&len| len <= row.len())
}

/// Expands the opcodes before `end` for as long as whole vectors fit on both sides.
#[inline(always)]
fn expand_while_room(
    expander: impl Expander,
    bytes: &[u8],
    end: usize,
    out: &mut [u8],
) -> (usize, usize) {
    let (mut read, mut written) = (0, 0);
    while read < end
        && let Some([opcode, literals @ ..]) = bytes[read..].first_chunk::<17>()
        && let Some(out) = out[written..].first_chunk_mut()
    {
        expander.expand(*opcode, literals, out);
        let (more_read, more_written) = sizes(*opcode);
        (read, written) = (read + more_read, written + more_written);
    }
    (read, written)
}
