//! The bulk decoder. It looks at 32 bytes at a time, and has no branch on a number's length.
//!
//! One mask of the "more follow" bits gives the ends of a block's numbers, and each is then cut out
//! of one 8-byte load. Within a run, another mask finds how many points are two one-byte steps, and
//! those go through a prefix sum. The 9-byte form is left to the reference, a write at a time.

use bytemuck::{cast, pod_read_unaligned};
use wide::{i8x16, u16x8};

use super::number::KIND;
use super::scalar::State;
use super::{Cell, Columns, TERMINATOR, Writes};
use crate::error::Result;
use crate::uninit::Out;

/// The 32 bytes that are looked at, and room for a load from the last of them.
pub(super) type View = [u8; 40];

/// The points in 32 bytes of one-byte steps.
pub(super) const STEPS: usize = 16;

/// Writes for which the columns make room at a time.
const ROUND: usize = 1024;

/// What the levels do differently.
pub(super) trait Cutter: Copy {
    /// The values of the numbers, of at most 7 bytes, that start three little-endian words.
    fn values(self, words: [u64; 3]) -> [i64; 3];

    /// The running sums of x and of y, taking the whole view for one-byte steps.
    fn step_sums(self, view: &View) -> [[i16; STEPS]; 2];
}

/// Decodes up to the end block, or to where too few bytes are left for a whole view.
#[inline(always)]
#[allow(unsafe_code)]
pub(super) fn decode_bulk(
    cutter: impl Cutter,
    writes: &mut Writes<'_>,
    columns: &mut Columns,
) -> Result<()> {
    while view(writes).is_some() {
        columns.reserve(ROUND + STEPS)?;
        let spare = columns
            .each()
            .map(|column| Out::uninit(&mut column.spare_capacity_mut()[..ROUND + STEPS]));
        // A local copy stays in registers.
        let mut local = writes.clone();
        let count = decode_round(cutter, &mut local, spare);
        *writes = local;
        for column in columns.each() {
            // SAFETY: `decode_round` has written the first `count` spare slots of each column.
            unsafe { column.set_len(column.len() + count) };
        }
        if let Some(cell) = writes.try_next()? {
            columns.push(cell)?;
        }
    }
    Ok(())
}

#[inline(always)]
fn view<'a>(writes: &Writes<'a>) -> Option<&'a View> {
    writes.bytes.get(writes.offset..)?.first_chunk().filter(|_| writes.state != State::Ended)
}

/// Returns how many writes it made. It stops early before a 9-byte number or the end block.
#[inline(always)]
fn decode_round(
    cutter: impl Cutter,
    writes: &mut Writes<'_>,
    [xs, ys, values]: [&mut Out<i64>; 3],
) -> usize {
    let mut count = 0;
    while count < ROUND
        && let Some(view) = view(writes)
    {
        let in_run = writes.state == State::InRun;
        if in_run {
            let steps = leading_steps(view);
            if steps > 1 {
                let (Cell { x, y, value }, [x_sums, y_sums]) =
                    (writes.last, cutter.step_sums(view));
                xs.put(count, &x_sums.map(|sum| x.wrapping_add(sum.into())));
                ys.put(count, &y_sums.map(|sum| y.wrapping_add(sum.into())));
                values.put(count, &[value; STEPS]);
                writes.last.x = x.wrapping_add(x_sums[steps - 1].into());
                writes.last.y = y.wrapping_add(y_sums[steps - 1].into());
                (count, writes.offset) = (count + steps, writes.offset + 2 * steps);
                continue;
            }
            if view.starts_with(&TERMINATOR) {
                (writes.offset, writes.state) =
                    (writes.offset + TERMINATOR.len(), State::BetweenBlocks);
                continue;
            }
        }
        // A point in a run has no value before it. Taking its x twice keeps one path for both.
        let ends = !mask(view, |bytes| bytes);
        let point_ends = if in_run { ends } else { ends & ends.wrapping_sub(1) };
        let after = |ends: u32| ends.trailing_zeros() as usize + 1;
        let x_at = if in_run { 0 } else { after(ends) };
        let (y_at, len) = (after(point_ends), after(point_ends & point_ends.wrapping_sub(1)));
        if x_at > 7 || y_at - x_at > 7 || len - y_at > 7 {
            break;
        }
        let word = |at: usize| u64::from_le(pod_read_unaligned(&view[at..][..8]));
        let words = [word(0), word(x_at), word(y_at)];
        let [value, x, y] = cutter.values(words);
        if !in_run {
            if view[0] & KIND != 0 {
                (writes.offset, writes.state, writes.last.value) =
                    (writes.offset + x_at, State::InRun, value);
                continue;
            }
            if value == 0 {
                break;
            }
            writes.last.value = value;
        }
        let if_relative = |word: u64, previous: i64| (word << 57) as i64 >> 63 & previous;
        writes.last.x = x.wrapping_add(if_relative(words[1], writes.last.x));
        writes.last.y = y.wrapping_add(if_relative(words[2], writes.last.y));
        xs.put(count, &[writes.last.x]);
        ys.put(count, &[writes.last.y]);
        values.put(count, &[writes.last.value]);
        (count, writes.offset) = (count + 1, writes.offset + len);
    }
    count
}

/// The top bit of each of the 32 bytes, after `test`.
#[inline(always)]
fn mask(view: &View, test: impl Fn(i8x16) -> i8x16) -> u32 {
    test(pod_read_unaligned(&view[..16])).to_bitmask()
        | test(pod_read_unaligned(&view[16..32])).to_bitmask() << 16
}

/// How many points at the start of a run's view are two relative numbers of one byte each.
#[inline(always)]
fn leading_steps(view: &View) -> usize {
    let steps = mask(view, |bytes| {
        let is_terminator =
            cast::<_, u16x8>(bytes).simd_eq(u16x8::splat(u16::from_le_bytes(TERMINATOR)));
        bytes.simd_gt(i8x16::splat(KIND as i8 - 1)) & !cast::<_, i8x16>(is_terminator)
    });
    steps.trailing_ones() as usize / 2
}
