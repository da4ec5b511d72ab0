//! The bulk decoder, which has no branch on a number's length.
//!
//! It takes two stages: all the [numbers](super::numbers) of a stretch, and then the grammar. Within a
//! run, a mask finds how many points are two one-byte steps, and those go through a prefix sum instead.
//! The 9-byte form is left to the reference, a write at a time.

use bytemuck::{cast, pod_read_unaligned};
use wide::{i8x16, u16x8};

use super::cutter::{BLOCK, Cutter, STEPS, View};
use super::number::KIND;
use super::numbers::{LONGEST, Numbers};
use super::scalar::State;
use super::{Cell, Columns, Number, TERMINATOR, Writes};
use crate::error::Result;
use crate::simd::uninit::Out;

/// The most writes that one call of either way makes.
const ROOM: usize = 1024;

/// After steps, the reference takes so many writes before a stretch is tried. More steps often follow
/// a jump, or a run's end.
const PATIENCE: usize = 2;

/// Decodes up to the end block, or to where too few bytes are left.
#[inline(always)]
pub(super) fn decode_bulk(
    cutter: impl Cutter,
    writes: &mut Writes<'_>,
    columns: &mut Columns,
) -> Result<()> {
    let mut numbers = None;
    let mut patience = 0;
    // Stretches start short and double, so that little is read in the slower way where steps follow.
    let mut blocks = 1;
    while let Some(view) = view(writes) {
        let steps = if writes.state == State::InRun { leading_steps(view) } else { 0 };
        let blocks_left = (writes.bytes.len() - writes.offset) / BLOCK;
        if steps == STEPS || steps > 1 && patience > 0 {
            append(
                writes,
                columns,
                #[inline(always)]
                |writes, slots| sum_steps(cutter, writes, slots),
            )?;
            patience = if steps == STEPS { PATIENCE } else { patience };
            blocks = 1;
        } else if patience == 0 && blocks_left > 0 {
            let bytes = &writes.bytes[writes.offset..];
            let (tagged, starts) = numbers.get_or_insert_with(Numbers::new).read(
                cutter,
                bytes,
                blocks.min(blocks_left),
            );
            append(
                writes,
                columns,
                #[inline(always)]
                |writes, slots| follow_grammar(tagged, starts, writes, slots),
            )?;
            // Only a number of 9 bytes ends a stretch so early.
            if usize::from(starts[tagged.len()]) < BLOCK / 2 {
                patience = 8 * PATIENCE;
            }
            blocks = (2 * blocks).min(LONGEST / BLOCK);
        }
        patience = patience.saturating_sub(1);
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

/// Room for x, y and the values, of which the first `len` are written.
struct Slots<'c> {
    columns: [&'c mut Out<i64>; 3],
    len: usize,
}

impl Slots<'_> {
    /// Keeps the first `count` of the writes.
    #[inline(always)]
    fn push<const N: usize>(&mut self, count: usize, [x, y, values]: [[i64; N]; 3]) {
        self.columns[0].put(self.len, &x);
        self.columns[1].put(self.len, &y);
        self.columns[2].put(self.len, &values);
        self.len += count.min(N);
    }
}

#[inline(always)]
#[allow(unsafe_code)]
fn append<'a>(
    writes: &mut Writes<'a>,
    columns: &mut Columns,
    decode: impl FnOnce(&mut Writes<'a>, &mut Slots<'_>),
) -> Result<()> {
    columns.reserve(ROOM)?;
    let Columns { x, y, values } = columns;
    fn spare(column: &mut Vec<i64>) -> &mut Out<i64> {
        Out::uninit(&mut column.spare_capacity_mut()[..ROOM])
    }
    let mut slots = Slots { columns: [spare(x), spare(y), spare(values)], len: 0 };
    // A local copy stays in registers.
    let mut local = writes.clone();
    decode(&mut local, &mut slots);
    *writes = local;
    let len = slots.len;
    for column in columns.each() {
        // SAFETY: `push` has written that many spare slots of each column.
        unsafe { column.set_len(column.len() + len) };
    }
    Ok(())
}

/// The second stage. It stops before the end block, and before a write that is not all there.
#[inline(always)]
fn follow_grammar(tagged: &[i64], starts: &[u16], writes: &mut Writes<'_>, slots: &mut Slots<'_>) {
    let mut at = 0;
    while let Some(&[first, second, _]) = tagged[at..].first_chunk() {
        if writes.state == State::InRun {
            at += 2;
            // A longer form of the same two numbers is a point.
            if [first, second] == [1, 1] && starts[at] - starts[at - 2] == 2 {
                writes.state = State::BetweenBlocks;
            } else {
                write_at([first, second], &mut writes.last, slots);
            }
        } else if first == 0 {
            break;
        } else if untagged(first).kind {
            writes.last.value = untagged(first).value;
            writes.state = State::InRun;
            at += 1;
        } else {
            at += 3 * leading_singles(&tagged[at..], &mut writes.last, slots);
        }
    }
    writes.offset += usize::from(starts[at]);
}

/// Makes their writes, and returns how many. In a loop of their own, all stays in registers.
#[inline(always)]
fn leading_singles(tagged: &[i64], last: &mut Cell, slots: &mut Slots<'_>) -> usize {
    let before = slots.len;
    for &[first, x, y] in tagged.as_chunks().0 {
        if first == 0 || untagged(first).kind {
            break;
        }
        last.value = untagged(first).value;
        write_at([x, y], last, slots);
    }
    slots.len - before
}

/// Moves on to a tagged point, and writes the last value there.
#[inline(always)]
fn write_at([x, y]: [i64; 2], last: &mut Cell, slots: &mut Slots<'_>) {
    last.x = untagged(x).coordinate(last.x);
    last.y = untagged(y).coordinate(last.y);
    slots.push(1, [[last.x], [last.y], [last.value]]);
}

#[inline(always)]
fn untagged(tagged: i64) -> Number {
    Number { value: tagged >> 1, kind: tagged & 1 == 1 }
}

/// Takes a run's points for as long as they are one-byte steps.
#[inline(always)]
fn sum_steps(cutter: impl Cutter, writes: &mut Writes<'_>, slots: &mut Slots<'_>) {
    while slots.len + STEPS <= ROOM
        && let Some(view) = view(writes)
        && let steps @ 1.. = leading_steps(view)
    {
        let Cell { x, y, value } = writes.last;
        let [x_sums, y_sums] = cutter.step_sums(view);
        let xs = x_sums.map(|sum| x.wrapping_add(sum.into()));
        let ys = y_sums.map(|sum| y.wrapping_add(sum.into()));
        slots.push(steps, [xs, ys, [value; STEPS]]);
        writes.last.x = x.wrapping_add(x_sums[steps - 1].into());
        writes.last.y = y.wrapping_add(y_sums[steps - 1].into());
        // As a branch, the next view need not wait for this one's count.
        if steps < STEPS {
            writes.offset += 2 * steps;
            break;
        }
        writes.offset += 2 * STEPS;
    }
}

/// How many points at the start of a run's view are two relative numbers of one byte each.
#[inline(always)]
fn leading_steps(view: &View) -> usize {
    let steps_in = |half: &[u8]| {
        let bytes: i8x16 = pod_read_unaligned(half);
        let is_terminator =
            cast::<_, u16x8>(bytes).simd_eq(u16x8::splat(u16::from_le_bytes(TERMINATOR)));
        (bytes.simd_gt(i8x16::splat(KIND as i8 - 1)) & !cast::<_, i8x16>(is_terminator))
            .to_bitmask()
    };
    (steps_in(&view[..16]) | steps_in(&view[16..]) << 16).trailing_ones() as usize / 2
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::super::cutter::{Cutter, STEPS, Stretch, View};
    use super::super::portable::Portable;
    use super::super::{Columns, Number, Stream};

    /// The numbers and the steps that went through a level's vectors.
    #[derive(Default)]
    struct Counts {
        numbers: Cell<usize>,
        steps: Cell<usize>,
    }

    impl Cutter for &Counts {
        fn tagged_values(self, stretch: &Stretch, starts: &[u16; 8]) -> [i64; 8] {
            self.numbers.update(|count| count + 8);
            Portable.tagged_values(stretch, starts)
        }

        fn step_sums(self, view: &View) -> [[i16; STEPS]; 2] {
            self.steps.update(|count| count + STEPS);
            Portable.step_sums(view)
        }
    }

    fn counted(numbers: impl Iterator<Item = (i64, bool)>) -> [usize; 2] {
        let mut bytes = Vec::new();
        numbers.for_each(|(value, kind)| Number { value, kind }.encode_onto(&mut bytes));
        let counts = Counts::default();
        super::decode_bulk(&counts, &mut Stream::new(&bytes).writes(), &mut Columns::default())
            .unwrap();
        [counts.numbers.get(), counts.steps.get()]
    }

    /// The reference takes over where they give up, so then they would see too few, or the same again.
    #[test]
    fn the_vectors_see_each_number_about_once() {
        let run = |step: i64| [(5, true)].into_iter().chain([(step, true); 20_000]);
        let [numbers, _] = counted((1..=30_000).map(|value| (value * 77, false)));
        assert!((29_000..32_000).contains(&numbers), "{numbers}");
        let [numbers, _] = counted(run(1000));
        assert!((19_000..22_000).contains(&numbers), "{numbers}");
        let [numbers, steps] = counted(run(3));
        // The first stretch finds the run.
        assert!(numbers <= 64 && (9_900..10_100).contains(&steps), "{numbers} and {steps}");
    }
}
