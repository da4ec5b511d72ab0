//! The entropy decoding loop, from a block's bits to literals and matches. Most of the time goes
//! here.

use super::bits::{BitReader, Damage};
use super::block::Block;
use super::preamble::Preamble;

/// Table entries below this are literals.
const FIRST_MATCH: u32 = 256 << 6;

/// How many literals are decoded after one refill. A lone codeword has up to 15 bits, and a fourth
/// must still be looked up.
const LITERALS: usize = 3;

/// Reads the block's tokens. Literals go to `buffer` from `cursor` on. `on_match` gets the buffer,
/// the cursor, and a checked offset and length, and returns where the next literal goes.
#[inline(always)]
pub(super) fn read(
    block: &Block,
    body: &[u8],
    buffer: &mut [u8],
    mut cursor: usize,
    mut on_match: impl FnMut(&mut [u8], usize, usize, usize) -> usize,
) -> Result<usize, Damage> {
    let mut preamble_bits = BitReader::new(body);
    let preamble = Preamble::read(block, &mut preamble_bits)?;
    let code = &preamble.tokens;
    let parameters = block.parameters;
    // Copies whose address is never taken stay in registers.
    let mut bits = preamble_bits;
    let mut recent = preamble.recent;
    // The block is done when the cursor reaches `end`. The last match ended at `match_end`.
    let mut end = cursor + block.decoded_len;
    let mut match_end = if preamble.after_match { cursor } else { usize::MAX };
    let window = 1 << parameters.window_bits;
    let chain_end = block.end() as usize;

    bits.refill()?;
    let mut entry = code.entry(&bits);
    while cursor < end {
        bits.refill()?;
        if entry < FIRST_MATCH && end - cursor > LITERALS {
            let literals = &mut buffer[cursor..cursor + LITERALS];
            for literal in literals {
                bits.skip(entry);
                *literal = (entry >> 6) as u8;
                cursor += 1;
                entry = code.entry(&bits);
                if entry >= FIRST_MATCH {
                    break;
                }
            }
            if entry < FIRST_MATCH {
                continue;
            }
            bits.refill()?;
        }
        let symbol = code.take(entry, &mut bits);
        if symbol < 256 {
            buffer[cursor] = symbol as u8;
            cursor += 1;
            entry = code.entry(&bits);
            continue;
        }

        let slot = symbol / 16 - 16;
        let mut len = symbol % 16;
        if len == 15 {
            len += preamble.more_length(&mut bits)?;
            bits.refill()?;
        }
        let offset;
        if slot < parameters.recent_count {
            // Right after a match, the front entry would only continue that match, so the numbering
            // skips it.
            let index = slot + usize::from(cursor == match_end);
            if index > 0 {
                recent = match index {
                    _ if index == parameters.recent_count => {
                        return Err("a match names a recent offset past the list");
                    }
                    1 => [recent[1], recent[0], recent[2], recent[3]],
                    2 => [recent[2], recent[0], recent[1], recent[3]],
                    _ => [recent[3], recent[0], recent[1], recent[2]],
                };
            }
            offset = recent[0];
            len += parameters.min_recent_match;
        } else {
            let width = (slot - parameters.recent_count) as u32;
            offset = (1 << width) + bits.take(width);
            len += parameters.min_new_match;
            if offset > window {
                return Err("a match reaches back past the window");
            }
            recent = [offset, recent[0], recent[1], recent[2]];
        }
        // Look up the next entry before the copy, whose branches are often mispredicted. A match
        // consumes at most 50 of the 64 bits that can be peeked at after a refill.
        entry = code.entry(&bits);
        let left = end - cursor;
        if offset > chain_end - left {
            return Err("a match reaches back before the start of the output");
        }
        if len > left {
            return Err("a match runs past the block's size");
        }
        cursor = on_match(buffer, cursor, offset, len);
        end = cursor + (left - len);
        match_end = cursor;
    }
    if bits.position() != block.body_bits {
        return Err("its tokens have another size than its header says");
    }
    Ok(cursor)
}
