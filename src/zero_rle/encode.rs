//! The encoder: each step is the longest stretch of zeros or of non-zeros, up to 8 bytes.

/// Encodes a row, so that it decodes to the same length.
pub fn encode(row: &[u8]) -> Vec<u8> {
    let stretches =
        row.chunk_by(|a, b| (*a == 0) == (*b == 0)).flat_map(|stretch| stretch.chunks(8));
    let (mut packed, mut opcode_at) = (Vec::new(), 0);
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
    packed
}

/// Encodes a row without its trailing zeros, for a reader that knows the row's size.
pub fn encode_trimmed(row: &[u8]) -> Vec<u8> {
    encode(&row[..row.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)])
}
