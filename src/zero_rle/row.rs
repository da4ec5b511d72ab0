//! Decoding a single row with the shuffle of `expand.rs`, with no padding around its input or
//! output. Most of this file keeps loads and stores within those slices.
#![forbid(unsafe_code)]

use bytemuck::{cast, pod_read_unaligned};
use wide::{u8x16, u16x8};

use super::expand::{Expander, shuffle_table, sizes};

/// An input up to this size is decoded in a single loop. Each loop whose trip count varies costs a
/// mispredicted branch.
const SHORT: usize = 64;
const ROW_ON_STACK: usize = 112;

/// The numbers from 1 on.
static COUNT: [u8; SHORT] = counting(0, SHORT, 1);
/// Any 16 consecutive bytes of this are a shuffle table that shifts a vector by up to 16 bytes
/// either way.
static SLIDE: [u8; 48] = counting(16, 16, 0);
/// Adding `FURTHER[n]` to a shuffle table, with saturation, makes it read `n` bytes further on.
/// Indices beyond the vector get their top bit set, and so give zero.
static FURTHER: [[u8; 16]; 17] = {
    let mut further = [[0; 16]; 17];
    let mut bytes = 0;
    while bytes < further.len() {
        further[bytes] = [0x70 + bytes as u8; 16];
        bytes += 1;
    }
    further
};

/// An array with the `len` numbers from `first` on at offset `start`. All other bytes have their
/// top bit set.
const fn counting<const N: usize>(start: usize, len: usize, first: u8) -> [u8; N] {
    let mut bytes = [0x80; N];
    let mut index = 0;
    while index < len {
        bytes[start + index] = first + index as u8;
        index += 1;
    }
    bytes
}

/// Decodes into a row of known size. `None` means that it does not fit.
#[inline(always)]
pub(super) fn decode_row<E: Expander>(expander: E, bytes: &[u8], row: &mut [u8]) -> Option<usize> {
    if (16..=SHORT).contains(&bytes.len()) {
        if E::SHUFFLES && row.len() >= 16 {
            return decode_directly(expander, bytes, row);
        }
        if !E::SHUFFLES && row.len() <= ROW_ON_STACK {
            return decode_on_stack(expander, bytes, row);
        }
    }
    let (read, written) = expand_whole_vectors(expander, bytes, bytes.len(), row);
    let bytes = &bytes[read..];
    let row = &mut row[written..];

    // Fewer than 17 bytes are left on one side, so valid rows leave this little on the other.
    let mut padded = [0; 32 + 17];
    let mut tail = [0; 16 * 16 + 16];
    padded[..32].get_mut(..bytes.len())?.copy_from_slice(bytes);
    let (padded_read, tail_written) =
        expand_whole_vectors(expander, &padded, bytes.len(), &mut tail);
    // A truncated copy has read zeros from the padding, and only zeros can follow it.
    let len = tail_written - padded_read.checked_sub(bytes.len())?;
    row.get_mut(..len)?.copy_from_slice(&tail[..len]);
    row[len..].fill(0);
    Some(written + len)
}

/// For each byte of an input of 16 to 64 bytes, the offset of the next opcode if that byte is one.
/// Finding the next opcode then takes one load, and not two dependent ones.
#[inline(always)]
fn next_opcodes(bytes: &[u8]) -> [u8; SHORT] {
    let copied = |nibbles: u8x16| u8x16::splat(8).saturating_sub(nibbles & u8x16::splat(15));
    let mut next = [0; SHORT];
    for start in [0, 16, 32, 48] {
        let start = start.min(bytes.len() - 16);
        let opcodes = vector_at(bytes, start);
        let literals = copied(opcodes) + copied(cast(cast::<_, u16x8>(opcodes) >> 4_u32));
        next[start..start + 16].copy_from_slice((vector_at(&COUNT, start) + literals).as_array());
    }
    next
}

#[inline(always)]
fn vector_at(bytes: &[u8], start: usize) -> u8x16 {
    pod_read_unaligned(&bytes[start..start + 16])
}

/// Decodes straight into `row`. A load that would pass the input's end is moved back, and its
/// shuffle table is adjusted to match. A store that would pass the row's end is moved back too,
/// which corrupts the last 16 bytes. So those are collected in a register, and written last.
#[inline(always)]
fn decode_directly(expander: impl Expander, bytes: &[u8], row: &mut [u8]) -> Option<usize> {
    let last_load = bytes.len() - 16;
    let last_store = row.len() - 16;
    let next = next_opcodes(bytes);
    let mut read = 0;
    let mut written = 0;
    let mut tail = u8x16::splat(0);
    while read < bytes.len() {
        let opcode = bytes[read];
        let load = last_load.min(read + 1);
        let indices =
            shuffle_table(opcode).saturating_add(u8x16::from_array(FURTHER[read + 1 - load]));
        let out = expander.shuffle(vector_at(bytes, load), indices);
        row[written.min(last_store)..][..16].copy_from_slice(out.as_array());
        tail |= expander.shuffle(out, vector_at(&SLIDE, row.len().checked_sub(written)?.min(32)));
        read = next[read].into();
        written += sizes(opcode).1;
    }
    if written < last_store {
        row[written..].fill(0);
    }
    row[last_store..].copy_from_slice(tail.as_array());
    Some(written - (read - bytes.len())).filter(|&len| len <= row.len())
}

#[inline(always)]
fn decode_on_stack(expander: impl Expander, bytes: &[u8], row: &mut [u8]) -> Option<usize> {
    let mut padded = [0; SHORT + 16];
    let mut out = [0; ROW_ON_STACK + 17];
    let next = next_opcodes(bytes);
    for start in [0, 16, 32, 48].map(|start| start.min(bytes.len() - 16)) {
        padded[start..start + 16].copy_from_slice(&bytes[start..start + 16]);
    }
    let mut read = 0;
    let mut written = 0;
    while read < bytes.len() {
        let [opcode, literals @ ..] = padded[read..].first_chunk::<17>()?;
        expander.expand(*opcode, literals, out.get_mut(written..)?.first_chunk_mut()?);
        read = next[read].into();
        written += sizes(*opcode).1;
    }
    row.copy_from_slice(&out[..row.len()]);
    Some(written - (read - bytes.len())).filter(|&len| len <= row.len())
}

/// Expands the opcodes before `end` for as long as whole vectors fit on both sides.
#[inline(always)]
fn expand_whole_vectors(
    expander: impl Expander,
    bytes: &[u8],
    end: usize,
    out: &mut [u8],
) -> (usize, usize) {
    let mut read = 0;
    let mut written = 0;
    while read < end
        && let Some([opcode, literals @ ..]) = bytes[read..].first_chunk::<17>()
        && let Some(out) = out[written..].first_chunk_mut()
    {
        expander.expand(*opcode, literals, out);
        let (more_read, more_written) = sizes(*opcode);
        read += more_read;
        written += more_written;
    }
    (read, written)
}
