//! A whole opcode at a time, with no branch on its steps. Each step copies eight bytes, and what
//! follows overwrites those that it should not have.
#![forbid(unsafe_code)]

use bytemuck::pod_read_unaligned;
use wide::u8x16;

use super::steps::bounds;
use crate::simd::uninit::Out;

/// The bytes that may be written after the end.
pub(super) const EXCESS: usize = 17;

/// The 64 bytes that are looked at, and room for a load from the last of them.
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

/// Encodes the opcodes that end within the view, from which on the row has `len` bytes. Returns how
/// many bytes those stand for.
#[inline(always)]
fn encode_view(view: &[u8; VIEW], len: usize, out: &mut Out<u8>, written: &mut usize) -> usize {
    let mut nonzero = 0;
    for (index, bytes) in view[..64].chunks_exact(16).enumerate() {
        nonzero |= u64::from(nonzero_bits(bytes)) << (16 * index);
    }
    let mut ends = bounds(nonzero, len) & !1;
    let steps = ends.count_ones();
    let mut start = 0;
    // The next step's nibble, and its literals with their number.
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
    let mut at = *written;
    for _ in 0..steps / 2 {
        let (low, first, first_len) = next_step();
        let (high, second, second_len) = next_step();
        let own = out.part(at, EXCESS);
        own.put(0, &[low | high << 4]);
        own.put(1, first);
        own.put(1 + first_len.min(8), second);
        at += 1 + first_len + second_len;
    }
    if len < 64 && steps % 2 == 1 {
        let (low, literals, literals_len) = next_step();
        out.put(at, &[low]);
        out.put(at + 1, literals);
        at += 1 + literals_len;
    }
    *written = at;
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
