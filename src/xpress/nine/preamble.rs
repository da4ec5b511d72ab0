//! What a block states before its tokens: its recent offsets and its two Huffman codes.

use super::bits::{BitReader, Damage};
use super::block::Block;
use super::code::{HuffmanCode, MAX_CODE_LENGTH};

/// Code lengths are written as if in rows of this many.
const ROW: usize = 16;

pub(super) struct Preamble {
    pub(super) after_match: bool,
    pub(super) recent: [usize; 4],
    /// A table of twelve bits decodes over 99% of real tokens.
    pub(super) tokens: HuffmanCode<4096>,
    lengths: HuffmanCode<1024>,
}

impl Preamble {
    pub(super) fn read(block: &Block, bits: &mut BitReader<'_>) -> Result<Self, Damage> {
        let parameters = block.parameters;
        let after_match = parameters.recent_count > 0 && bits.read(1)? == 1;
        let mut recent = [0; 4];
        for offset in &mut recent[..parameters.recent_count] {
            let width = bits.read(5)? as u32;
            if width >= parameters.window_bits {
                return Err("a recent offset lies outside the window");
            }
            *offset = (1 << width) + bits.read(width)?;
        }
        let tokens =
            HuffmanCode::new(&read_lengths::<704>(
                bits,
                |symbol| if symbol < 320 { 9 } else { 10 },
            )?)?;
        let lengths = HuffmanCode::new(&read_lengths::<256>(bits, |_| 8)?)?;
        if bits.position() != block.preamble_bits {
            return Err("its preamble has another size than its header says");
        }
        Ok(Self { after_match, recent, tokens, lengths })
    }

    /// The extra length of a match whose token holds the length 15.
    #[inline(always)]
    pub(super) fn more_length(&self, bits: &mut BitReader<'_>) -> Result<usize, Damage> {
        Ok(match self.lengths.read(bits)? {
            short @ ..232 => short,
            long => 231 + (1 << (long - 232)) + bits.take(long as u32 - 232),
        })
    }
}

fn read_lengths<const N: usize>(
    bits: &mut BitReader<'_>,
    flat: fn(usize) -> u8,
) -> Result<[u8; N], Damage> {
    match bits.read(3)? {
        0 => return Ok(std::array::from_fn(flat)),
        1 => {}
        _ => return Err("a table of code lengths has an unknown mode"),
    }
    let code = read_table_code(bits)?;
    let mut lengths = [0; N];
    let mut symbol_index = 0_usize;
    let mut last = 8;
    while symbol_index < N {
        let above = symbol_index.checked_sub(ROW).map(|above| lengths[above]);
        let length = match code.read(bits)? {
            28 => {
                symbol_index += ROW - symbol_index % ROW;
                continue;
            }
            29 => {
                symbol_index += read_zero_run(bits, ROW - 1 - symbol_index % ROW)?;
                continue;
            }
            30 => Some(last),
            31 => above.filter(|&above| above > 0),
            32 => above
                .map(|above| above + 1)
                .filter(|&length| usize::from(length) <= MAX_CODE_LENGTH),
            length => Some(length as u8),
        };
        lengths[symbol_index] = length.ok_or("a code length refers to an unusable one above it")?;
        last = if lengths[symbol_index] > 0 { lengths[symbol_index] } else { last };
        symbol_index += 1;
    }
    Ok(lengths)
}

/// The code in which a table of code lengths is written.
fn read_table_code(bits: &mut BitReader<'_>) -> Result<HuffmanCode<256>, Damage> {
    let mut lengths = [0; 33];
    let mut previous = 4;
    for length in &mut lengths {
        if bits.read(1)? == 1 {
            // A new length cannot equal the previous one, so the numbering skips that.
            let changed = bits.read(3)? as u8;
            previous = changed + u8::from(changed >= previous);
        }
        *length = previous;
    }
    HuffmanCode::new(&lengths)
}

fn read_zero_run(bits: &mut BitReader<'_>, max_count: usize) -> Result<usize, Damage> {
    let mut count = 5 + bits.read(2)?;
    let mut goes_on = count == 8;
    while goes_on && count <= max_count {
        let more = bits.read(3)?;
        count += more;
        goes_on = more == 7;
    }
    if count > max_count {
        Err("a run of unused symbols reaches the end of its row")
    } else {
        Ok(count)
    }
}
