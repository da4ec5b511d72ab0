//! Branch-free encoding, an opcode at a time, driven by a mask of the step boundaries. Each step
//! copies eight bytes whatever its length, and later stores overwrite the excess.
#![forbid(unsafe_code)]

use bytemuck::pod_read_unaligned;
use wide::u8x16;

use super::steps::bounds;
use crate::simd::uninit::Out;

/// How many bytes may be written beyond the end of the output.
pub(super) const EXCESS: usize = 17;

/// A view is the 64 bytes that are examined at a time, plus padding for an 8-byte load from the
/// last of them.
const VIEW: usize = 72;

/// Returns how many bytes it wrote.
#[inline(always)]
pub(super) fn encode(mut row: &[u8], out: &mut Out<u8>) -> usize {
    let mut written = 0;
    while let Some(view) = row.first_chunk() {
        row = &row[encode_view(view, row.len(), out, &mut written)..];
    }
    let mut padded = [0; 2 * VIEW];
    padded[..row.len()].copy_from_slice(row);
    let mut read = 0;
    while read < row.len()
        && let Some(view) = padded[read..].first_chunk()
    {
        read += encode_view(view, row.len() - read, out, &mut written);
    }
    written
}

/// Encodes the opcodes that end within the view. `len` is the length of the row from the view's
/// start on. Returns how many bytes of the row those opcodes cover.
#[inline(always)]
fn encode_view(view: &[u8; VIEW], len: usize, out: &mut Out<u8>, written: &mut usize) -> usize {
    let mut nonzero = 0;
    for (index, bytes) in view[..64].chunks_exact(16).enumerate() {
        nonzero |= u64::from(nonzero_bits(bytes)) << (16 * index);
    }
    let mut ends = bounds(nonzero, len) & !1;
    let steps = ends.count_ones();
    let mut start = 0;
    // Returns the next step's nibble, eight bytes from its start, and how many of those are
    // literals.
    let mut next_step = || {
        let end = ends.trailing_zeros() as usize % 64;
        ends &= ends - 1;
        let len = end - start;
        let is_copy = nonzero >> start & 1 == 1;
        let nibble = std::hint::select_unpredictable(is_copy, 8 - len, 7 + len) as u8;
        let literals = &view[start..start + 8];
        start = end;
        (nibble, literals, std::hint::select_unpredictable(is_copy, len, 0))
    };
    let mut offset = *written;
    for _ in 0..steps / 2 {
        let (low, first, first_len) = next_step();
        let (high, second, second_len) = next_step();
        let slots = out.part(offset, EXCESS);
        slots.put(0, &[low | high << 4]);
        slots.put(1, first);
        slots.put(1 + first_len.min(8), second);
        offset += 1 + first_len + second_len;
    }
    if len < 64 && steps % 2 == 1 {
        let (low, literals, literals_len) = next_step();
        out.put(offset, &[low]);
        out.put(offset + 1, literals);
        offset += 1 + literals_len;
    }
    *written = offset;
    start
}

#[inline(always)]
fn nonzero_bits(sixteen: &[u8]) -> u16 {
    !(pod_read_unaligned::<u8x16>(sixteen).simd_eq(u8x16::splat(0)).to_bitmask() as u16)
}

#[inline(always)]
pub(super) fn trimmed(mut row: &[u8]) -> &[u8] {
    while let Some((front, last)) = row.split_last_chunk::<16>() {
        match nonzero_bits(last) {
            0 => row = front,
            bits => return &row[..row.len() - bits.leading_zeros() as usize],
        }
    }
    super::reference::trimmed(row)
}
