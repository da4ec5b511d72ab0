//! One row on its own, with no padding around its input or its output.
#![forbid(unsafe_code)]

use bytemuck::{cast, pod_read_unaligned};
use wide::{u8x16, u16x8};

use super::expand::{Expander, places, sizes};

/// An input up to this size takes one loop: each loop whose length varies costs a mispredicted branch.
const SHORT: usize = 64;
const ROW_ON_STACK: usize = 112;

/// The numbers from 1 on.
static COUNT: [u8; SHORT] = counting(0, SHORT, 1);
/// A window of it, as places, moves a vector by up to 16 bytes either way.
static SLIDE: [u8; 48] = counting(16, 16, 0);
/// Added to places, these reach so many bytes further, and set the top bit past the sixteenth.
static FURTHER: [[u8; 16]; 17] = {
    let mut further = [[0; 16]; 17];
    let mut bytes = 0;
    while bytes < further.len() {
        further[bytes] = [0x70 + bytes as u8; 16];
        bytes += 1;
    }
    further
};

/// `len` numbers from `first` on at `start`, among bytes with the top bit set.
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
            return decode_in_place(expander, bytes, row);
        }
        if !E::SHUFFLES && row.len() <= ROW_ON_STACK {
            return decode_on_stack(expander, bytes, row);
        }
    }
    let (read, written) = expand_while_room(expander, bytes, bytes.len(), row);
    let bytes = &bytes[read..];
    let row = &mut row[written..];

    // Fewer than 17 bytes are left on one side, so valid rows leave this little on the other.
    let mut padded = [0; 32 + 17];
    let mut tail = [0; 16 * 16 + 16];
    padded[..32].get_mut(..bytes.len())?.copy_from_slice(bytes);
    let (padded_read, tail_written) = expand_while_room(expander, &padded, bytes.len(), &mut tail);
    // A copy that was cut short has read zeros, and only zeros can follow it.
    let len = tail_written - padded_read.checked_sub(bytes.len())?;
    row.get_mut(..len)?.copy_from_slice(&tail[..len]);
    row[len..].fill(0);
    Some(written + len)
}

/// For each of 16 to 64 bytes, where the next opcode is if that byte is one. Finding it then takes
/// one load, and not two in a row.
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

/// A load that would pass the input's end is moved back, and its shuffle reaches that much further.
/// The row's last 16 bytes are gathered in a register, since stores that would pass its end spoil them.
#[inline(always)]
fn decode_in_place(expander: impl Expander, bytes: &[u8], row: &mut [u8]) -> Option<usize> {
    let last_load = bytes.len() - 16;
    let last_store = row.len() - 16;
    let next = next_opcodes(bytes);
    let mut read = 0;
    let mut written = 0;
    let mut tail = u8x16::splat(0);
    while read < bytes.len() {
        let opcode = bytes[read];
        let load = last_load.min(read + 1);
        let places = places(opcode).saturating_add(u8x16::from_array(FURTHER[read + 1 - load]));
        let out = expander.shuffle(vector_at(bytes, load), places);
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
fn expand_while_room(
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
