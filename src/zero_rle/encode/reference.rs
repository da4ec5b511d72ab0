//! The reference encoder, a byte at a time. Its bytes are version 1 of the format.
#![forbid(unsafe_code)]

pub(super) fn append(row: &[u8], packed: &mut Vec<u8>) {
    let steps = row.chunk_by(|a, b| (*a == 0) == (*b == 0)).flat_map(|bytes| bytes.chunks(8));
    let mut opcode_offset = 0;
    for (index, bytes) in steps.enumerate() {
        if index % 2 == 0 {
            opcode_offset = packed.len();
            packed.push(0);
        }
        let len = bytes.len() as u8;
        let nibble = if bytes[0] == 0 {
            8 | (len - 1)
        } else {
            packed.extend_from_slice(bytes);
            8 - len
        };
        packed[opcode_offset] |= nibble << (index % 2 * 4);
    }
}

pub(super) fn trimmed(row: &[u8]) -> &[u8] {
    &row[..row.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
}
