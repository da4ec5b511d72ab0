//! Reading a block's tokens with no branch on their kind.
//!
//! Literals and matches follow each other at random, so a branch between them is mispredicted about
//! once for each match. Here one step takes up to two tokens, and stores both a literal and a match;
//! only the counts say which of them stay. A second loop then gives the matches their offsets.
//!
//! Anything odd gives `None`, and [`tokens`](super::tokens) then names it.

use std::hint::select_unpredictable as select;

use super::bits::Bits;
use super::block::Block;
use super::preamble::Preamble;
use super::write::Match;

const TABLE_BITS: u32 = 12;

/// The steps of one batch, which stays in the L1 cache.
const STEPS: usize = 512;

/// No step takes more bytes than this, nor looks further ahead.
const STEP_BYTES: usize = 16;

/// The widest offset that the largest window has.
const WIDEST: u32 = 23;

/// What the next bits stand for.
#[derive(Clone, Copy, Default)]
struct Step(u32);

impl Step {
    /// A long codeword or a long match, which is read apart. In a noted match, its `bits` then hold
    /// the offset's field, and from bit 32 on more length.
    const APART: u32 = 1 << 7;
    const MATCH: u32 = 1 << 10;

    /// The low six bits count the step's bits, the next field its literals, and the high half is those.
    #[inline(always)]
    fn literal(byte: u32, bits: u32) -> Self {
        Self(bits | 1 << 8 | byte << 16)
    }

    /// A match keeps its codeword's length from bit 11 on, and its nine-bit number in bits 24 to 31 and 15.
    #[inline(always)]
    fn matching(number: u32, code_bits: u32, field_bits: u32) -> Self {
        Self(
            (code_bits + field_bits)
                | Self::MATCH
                | code_bits << 11
                | number >> 8 << 15
                | number << 24,
        )
    }

    #[inline(always)]
    fn literals(self) -> usize {
        self.0 as usize >> 8 & 3
    }

    #[inline(always)]
    fn code_bits(self) -> u32 {
        self.0 >> 11 & 15
    }

    #[inline(always)]
    fn number(self) -> u32 {
        self.0 >> 24 | self.0 >> 7 & 256
    }
}

/// A match whose offset is not worked out yet.
#[derive(Clone, Copy, Default)]
struct Noted {
    /// From the start of its step on.
    bits: u64,
    step: Step,
    literals_before: u32,
}

struct Batch {
    literals: [u8; 2 * STEPS + 64],
    noted: [Noted; STEPS],
}

/// Hands `on_batch` the block's tokens in order: a buffer of literals, their number, and checked matches.
#[inline(always)]
pub(super) fn read(
    block: &Block,
    body: &[u8],
    mut on_batch: impl FnMut(&[u8], usize, &[Match]),
) -> Option<()> {
    let mut preamble_bits = Bits::new(body);
    let preamble = Preamble::read(block, &mut preamble_bits).ok()?;
    let (recents, mut bits) = (block.parameters.recents as u32, preamble_bits);
    let (table, mut offsets) = (table(&preamble, recents), Offsets::new(block, &preamble));
    let mut batch = Batch { literals: [0; _], noted: [Noted::default(); _] };
    let mut matches = [Match::default(); STEPS];

    bits.refill().ok()?;
    while bits.position() < block.body_bits {
        let (mut literals, mut count) = (0, 0);
        let mut note = |step: Step, bits: u64| {
            batch.literals[literals % (2 * STEPS)..][..2]
                .copy_from_slice(&step.0.to_le_bytes()[2..]);
            literals += step.literals();
            batch.noted[count % STEPS] = Noted { bits, step, literals_before: literals as u32 };
            count += usize::from(step.0 & Step::MATCH != 0);
        };
        // Near the end, a pair's second token could be the spare bits.
        let steps = ((block.body_bits - bits.position()) / 8 / STEP_BYTES).min(STEPS);
        for _ in 0..steps {
            let step = table[bits.peek() as usize % table.len()];
            bits.refill().ok()?;
            if step.0 & Step::APART != 0 {
                let (step, fields) = read_apart(&preamble, recents, &mut bits)?;
                note(step, fields);
                continue;
            }
            note(step, bits.peek());
            bits.skip(step.0);
        }
        if steps == 0 {
            bits.refill().ok()?;
            let (step, fields) = read_apart(&preamble, recents, &mut bits)?;
            note(step, fields);
        }
        offsets.resolve(&batch.noted[..count], literals, &mut matches)?;
        on_batch(&batch.literals, literals, &matches[..count]);
    }
    (bits.position() == block.body_bits && offsets.done == block.end()).then_some(())
}

/// One token of any kind, from bits that are ready.
#[inline(always)]
fn read_apart(preamble: &Preamble, recents: u32, bits: &mut Bits<'_>) -> Option<(Step, u64)> {
    let symbol = preamble.tokens.take(preamble.tokens.entry(bits), bits) as u32;
    let Some(number) = symbol.checked_sub(256) else { return Some((Step::literal(symbol, 0), 0)) };
    let more = if number % 16 == 15 { preamble.more_length(bits).ok()? } else { 0 };
    let field = bits.read((number / 16).saturating_sub(recents)).ok()?;
    Some((Step(Step::matching(number, 0, 0).0 | Step::APART), (more as u64) << 32 | field as u64))
}

/// A literal takes the next token along, if both codewords lie within the table's bits.
#[inline(always)]
fn table(preamble: &Preamble, recents: u32) -> [Step; 1 << TABLE_BITS] {
    let mut singles = [Step::default(); 1 << TABLE_BITS];
    for (single, &entry) in singles.iter_mut().zip(preamble.tokens.table()) {
        let (symbol, len) = (u32::from(entry >> 6), u32::from(entry & 63));
        let number = symbol.wrapping_sub(256);
        let width = (number / 16).saturating_sub(recents);
        *single = match symbol {
            ..256 => Step::literal(symbol, len),
            _ if len > TABLE_BITS || number % 16 == 15 || width > WIDEST => Step(Step::APART),
            _ => Step::matching(number, len, width),
        };
    }
    let mut table = singles;
    for (index, step) in table.iter_mut().enumerate() {
        let len = step.0 % 16;
        let next = singles[index >> len];
        let is_match = next.0 & Step::MATCH != 0;
        let next_len = select(is_match, next.code_bits(), next.0 % 16);
        let joins =
            step.literals() == 1 && next.0 & Step::APART == 0 && len + next_len <= TABLE_BITS;
        let added = select(is_match, next.0 + (len << 11), next.0 & 0xFFFF | next.0 >> 16 << 24);
        step.0 += select(joins, added, 0);
    }
    table
}

/// What a match's offset depends on.
struct Offsets<'b> {
    block: &'b Block,
    recent: [u32; 4],
    after_match: bool,
    /// The bytes that the chain has produced.
    done: u64,
}

impl<'b> Offsets<'b> {
    #[inline(always)]
    fn new(block: &'b Block, preamble: &Preamble) -> Self {
        let recent = preamble.recent.map(|offset| offset as u32);
        Self { block, recent, after_match: preamble.after_match, done: block.history }
    }

    /// Also checks that all the batch's output lies within the block.
    #[inline(always)]
    fn resolve(
        &mut self,
        noted: &[Noted],
        literals: usize,
        matches: &mut [Match; STEPS],
    ) -> Option<()> {
        let parameters = self.block.parameters;
        let (recents, window) = (parameters.recents as u32, 1 << parameters.window_bits);
        let shortest = [parameters.shortest_recent as u32, parameters.shortest_new as u32];
        let ([mut first, mut second, mut third, mut fourth], mut matched) =
            (self.recent, self.done);
        let mut match_end = if self.after_match { 0 } else { u32::MAX };
        for (&Noted { bits, step, literals_before }, own) in noted.iter().zip(matches) {
            let (slot, more) =
                (step.number() / 16, select(step.0 & Step::APART != 0, (bits >> 32) as u32, 0));
            let (is_new, top) = (slot >= recents, 1_u32.wrapping_shl(slot.wrapping_sub(recents)));
            let new = top | (bits >> step.code_bits()) as u32 & (top - 1);
            // Straight after a match the front entry would only continue it, so it has no number.
            let index = select(is_new, 5, slot + u32::from(literals_before == match_end));
            let near = select(index == 0, first, second);
            let offset =
                select(is_new, new, select(index < 2, near, select(index == 2, third, fourth)));
            (first, second, third, fourth) = (
                offset,
                select(index >= 1, first, second),
                select(index >= 2, second, third),
                select(index >= 3, third, fourth),
            );
            if index == recents
                || offset > window
                || u64::from(offset) > matched + u64::from(literals_before)
            {
                return None;
            }
            let len = step.number() % 16 + more + select(is_new, shortest[1], shortest[0]);
            *own = Match { literals_before, offset, len };
            (matched, match_end) = (matched + u64::from(len), literals_before);
        }
        (self.recent, self.after_match) =
            ([first, second, third, fourth], match_end == literals as u32);
        self.done = matched + literals as u64;
        (self.done <= self.block.end()).then_some(())
    }
}
