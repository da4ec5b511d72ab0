//! The encoder: each step is the longest stretch of zeros or of non-zeros, up to 8 bytes.

use crate::error::{Result, try_reserve};

/// Encodes a row, so that it decodes to the same length.
pub fn encode(row: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    append(row, &mut packed);
    packed
}

/// Appends what [`encode`] gives, or with `trims` what [`encode_trimmed`] does.
///
/// # Errors
///
/// If the memory is not there. `packed` is then untouched.
pub fn encode_onto(row: &[u8], trims: bool, packed: &mut Vec<u8>) -> Result<()> {
    let row = if trims { trimmed(row) } else { row };
    // Of two steps in a row, one writes a zero or copies eight bytes.
    try_reserve(packed, row.len() + row.len() / 8 + 2)?;
    append(row, packed);
    Ok(())
}

fn append(row: &[u8], packed: &mut Vec<u8>) {
    let stretches =
        row.chunk_by(|a, b| (*a == 0) == (*b == 0)).flat_map(|stretch| stretch.chunks(8));
    let mut opcode_at = 0;
    for (step, stretch) in stretches.enumerate() {
        if step % 2 == 0 {
            opcode_at = packed.len();
            packed.push(0);
        }
        let len = stretch.len() as u8;
        let nibble = if stretch[0] == 0 {
            8 | (len - 1)
        } else {
            packed.extend_from_slice(stretch);
            8 - len
        };
        packed[opcode_at] |= nibble << (step % 2 * 4);
    }
}

/// Encodes a row without its trailing zeros, for a reader that knows the row's size.
pub fn encode_trimmed(row: &[u8]) -> Vec<u8> {
    encode(trimmed(row))
}

fn trimmed(row: &[u8]) -> &[u8] {
    &row[..row.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
}
