//! What a block states before its tokens: its recent offsets and its two codes.

use super::bits::{Bits, Damage};
use super::block::Block;
use super::code::{Code, LONGEST};

/// Code lengths are written as if in rows of this many.
const ROW: usize = 16;

pub(super) struct Preamble {
    pub(super) after_match: bool,
    pub(super) recent: [usize; 4],
    /// Twelve bits settle over 99% of real tokens.
    pub(super) tokens: Code<4096>,
    lengths: Code<1024>,
}

impl Preamble {
    pub(super) fn read(block: &Block, bits: &mut Bits<'_>) -> Result<Self, Damage> {
        let parameters = block.parameters;
        let after_match = parameters.recents > 0 && bits.read(1)? == 1;
        let mut recent = [0; 4];
        for offset in &mut recent[..parameters.recents] {
            let width = bits.read(5)? as u32;
            if width >= parameters.window_bits {
                return Err("a recent offset lies outside the window");
            }
            *offset = (1 << width) + bits.read(width)?;
        }
        let tokens =
            Code::new(&read_lengths::<704>(bits, |symbol| if symbol < 320 { 9 } else { 10 })?)?;
        let lengths = Code::new(&read_lengths::<256>(bits, |_| 8)?)?;
        if bits.position() != block.preamble_bits {
            return Err("its preamble has another size than its header says");
        }
        Ok(Self { after_match, recent, tokens, lengths })
    }

    /// What a match whose own length is 15 adds to that.
    #[inline(always)]
    pub(super) fn more_length(&self, bits: &mut Bits<'_>) -> Result<usize, Damage> {
        Ok(match self.lengths.read(bits)? {
            short @ ..232 => short,
            long => 231 + (1 << (long - 232)) + bits.take(long as u32 - 232),
        })
    }
}

fn read_lengths<const N: usize>(
    bits: &mut Bits<'_>,
    flat: fn(usize) -> u8,
) -> Result<[u8; N], Damage> {
    match bits.read(3)? {
        0 => return Ok(std::array::from_fn(flat)),
        1 => {}
        _ => return Err("a table of code lengths has an unknown mode"),
    }
    let code = read_table_code(bits)?;
    let mut lengths = [0; N];
    let mut at = 0_usize;
    let mut last = 8;
    while at < N {
        let above = at.checked_sub(ROW).map(|above| lengths[above]);
        let length = match code.read(bits)? {
            28 => {
                at += ROW - at % ROW;
                continue;
            }
            29 => {
                at += read_zero_run(bits, ROW - 1 - at % ROW)?;
                continue;
            }
            30 => Some(last),
            31 => above.filter(|&above| above > 0),
            32 => above.map(|above| above + 1).filter(|&length| usize::from(length) <= LONGEST),
            length => Some(length as u8),
        };
        lengths[at] = length.ok_or("a code length refers to an unusable one above it")?;
        last = if lengths[at] > 0 { lengths[at] } else { last };
        at += 1;
    }
    Ok(lengths)
}

/// The code in which a table of code lengths is written.
fn read_table_code(bits: &mut Bits<'_>) -> Result<Code<256>, Damage> {
    let mut lengths = [0; 33];
    let mut previous = 4;
    for length in &mut lengths {
        if bits.read(1)? == 1 {
            // A change cannot be to the same length, so the numbering skips it.
            let changed = bits.read(3)? as u8;
            previous = changed + u8::from(changed >= previous);
        }
        *length = previous;
    }
    Code::new(&lengths)
}

fn read_zero_run(bits: &mut Bits<'_>, most: usize) -> Result<usize, Damage> {
    let mut count = 5 + bits.read(2)?;
    let mut goes_on = count == 8;
    while goes_on && count <= most {
        let more = bits.read(3)?;
        count += more;
        goes_on = more == 7;
    }
    if count > most { Err("a run of unused symbols reaches the end of its row") } else { Ok(count) }
}
