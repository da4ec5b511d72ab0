//! The bulk decoder, which has no branch on a number's length.
//!
//! It has two stages: the first decodes all the [varints](super::varints) of a chunk, and the
//! second follows the grammar. Within a run there is a shortcut: a mask finds how many points are
//! two one-byte deltas, and a prefix sum turns those into coordinates. The 9-byte form is left to
//! the reference decoder, a write at a time.

use bytemuck::{cast, pod_read_unaligned};
use wide::{i8x16, u16x8};

use super::kernel::{BLOCK, DELTAS, DeltaBytes, VarintKernel};
use super::number::KIND;
use super::scalar::State;
use super::varints::{MAX_CHUNK, Varints};
use super::{Cell, Columns, Number, TERMINATOR, Writes};
use crate::error::Result;
use crate::simd::uninit::Out;

/// The most writes that one chunk, or one series of deltas, can produce.
const MAX_WRITES: usize = 1024;

/// After a series of deltas, the reference decodes this many writes before a chunk is tried. More
/// deltas often follow a jump or the end of a run.
const SCALAR_WRITES: usize = 2;

/// Decodes up to the end block, or to where too few bytes are left.
#[inline(always)]
pub(super) fn decode_bulk(
    kernel: impl VarintKernel,
    writes: &mut Writes<'_>,
    columns: &mut Columns,
) -> Result<()> {
    let mut varints = None;
    let mut scalar_writes = 0;
    // Chunks start short and double, so that little goes through the slower path where deltas
    // follow.
    let mut blocks = 1;
    while let Some(ahead) = peek(writes) {
        let deltas = if writes.state == State::InRun { leading_deltas(ahead) } else { 0 };
        let blocks_left = (writes.bytes.len() - writes.offset) / BLOCK;
        if deltas == DELTAS || deltas > 1 && scalar_writes > 0 {
            append(
                writes,
                columns,
                #[inline(always)]
                |writes, slots| sum_deltas(kernel, writes, slots),
            )?;
            scalar_writes = if deltas == DELTAS { SCALAR_WRITES } else { scalar_writes };
            blocks = 1;
        } else if scalar_writes == 0 && blocks_left > 0 {
            let bytes = &writes.bytes[writes.offset..];
            let (tagged, starts) = varints.get_or_insert_with(Varints::new).read(
                kernel,
                bytes,
                blocks.min(blocks_left),
            );
            append(
                writes,
                columns,
                #[inline(always)]
                |writes, slots| follow_grammar(tagged, starts, writes, slots),
            )?;
            // Only a 9-byte varint ends a chunk so early.
            if usize::from(starts[tagged.len()]) < BLOCK / 2 {
                scalar_writes = 8 * SCALAR_WRITES;
            }
            blocks = (2 * blocks).min(MAX_CHUNK / BLOCK);
        }
        scalar_writes = scalar_writes.saturating_sub(1);
        if let Some(cell) = writes.try_next()? {
            columns.push(cell)?;
        }
    }
    Ok(())
}

#[inline(always)]
fn peek<'a>(writes: &Writes<'a>) -> Option<&'a DeltaBytes> {
    writes.bytes.get(writes.offset..)?.first_chunk().filter(|_| writes.state != State::Ended)
}

/// The spare capacity of the three columns, of which the first `len` slots are written.
struct SpareColumns<'c> {
    columns: [&'c mut Out<i64>; 3],
    len: usize,
}

impl SpareColumns<'_> {
    /// Stores `N` writes, and keeps the first `count` of them.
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
    decode: impl FnOnce(&mut Writes<'a>, &mut SpareColumns<'_>),
) -> Result<()> {
    columns.reserve(MAX_WRITES)?;
    let Columns { x, y, values } = columns;
    fn spare(column: &mut Vec<i64>) -> &mut Out<i64> {
        Out::uninit(&mut column.spare_capacity_mut()[..MAX_WRITES])
    }
    let mut slots = SpareColumns { columns: [spare(x), spare(y), spare(values)], len: 0 };
    // A local copy stays in registers.
    let mut local = writes.clone();
    decode(&mut local, &mut slots);
    *writes = local;
    let len = slots.len;
    for column in columns.each() {
        // SAFETY: `len` grows only in `push`, which first writes that many slots of each column's
        // spare capacity.
        unsafe { column.set_len(column.len() + len) };
    }
    Ok(())
}

/// The second stage. It stops before the end block, and before a write that the chunk holds only in
/// part.
#[inline(always)]
fn follow_grammar(
    tagged: &[i64],
    starts: &[u16],
    writes: &mut Writes<'_>,
    slots: &mut SpareColumns<'_>,
) {
    let mut index = 0;
    while let Some(&[first, second, _]) = tagged[index..].first_chunk() {
        if writes.state == State::InRun {
            index += 2;
            // Only the two-byte form is the terminator. A longer form of the same numbers is a
            // point.
            if [first, second] == [1, 1] && starts[index] - starts[index - 2] == 2 {
                writes.state = State::BetweenBlocks;
            } else {
                write_at([first, second], &mut writes.last, slots);
            }
        } else if first == 0 {
            break;
        } else if untagged(first).kind {
            writes.last.value = untagged(first).value;
            writes.state = State::InRun;
            index += 1;
        } else {
            index += 3 * leading_singles(&tagged[index..], &mut writes.last, slots);
        }
    }
    writes.offset += usize::from(starts[index]);
}

/// Writes the leading single blocks, and returns their number. In this separate loop, all state
/// stays in registers.
#[inline(always)]
fn leading_singles(tagged: &[i64], last: &mut Cell, slots: &mut SpareColumns<'_>) -> usize {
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

/// Moves to a tagged point, and writes the current value there.
#[inline(always)]
fn write_at([x, y]: [i64; 2], last: &mut Cell, slots: &mut SpareColumns<'_>) {
    last.x = untagged(x).coordinate(last.x);
    last.y = untagged(y).coordinate(last.y);
    slots.push(1, [[last.x], [last.y], [last.value]]);
}

#[inline(always)]
fn untagged(tagged: i64) -> Number {
    Number { value: tagged >> 1, kind: tagged & 1 == 1 }
}

/// Decodes a run's points for as long as they are one-byte deltas.
#[inline(always)]
fn sum_deltas(kernel: impl VarintKernel, writes: &mut Writes<'_>, slots: &mut SpareColumns<'_>) {
    while slots.len + DELTAS <= MAX_WRITES
        && let Some(ahead) = peek(writes)
        && let deltas @ 1.. = leading_deltas(ahead)
    {
        let Cell { x, y, value } = writes.last;
        let [x_sums, y_sums] = kernel.delta_sums(ahead);
        let xs = x_sums.map(|sum| x.wrapping_add(sum.into()));
        let ys = y_sums.map(|sum| y.wrapping_add(sum.into()));
        slots.push(deltas, [xs, ys, [value; DELTAS]]);
        writes.last.x = x.wrapping_add(x_sums[deltas - 1].into());
        writes.last.y = y.wrapping_add(y_sums[deltas - 1].into());
        // A branch is predicted, so the next load need not wait for this count.
        if deltas < DELTAS {
            writes.offset += 2 * deltas;
            break;
        }
        writes.offset += 2 * DELTAS;
    }
}

/// How many points at the start of a run's view are two relative numbers of one byte each.
#[inline(always)]
fn leading_deltas(ahead: &DeltaBytes) -> usize {
    let deltas_in = |half: &[u8]| {
        let bytes: i8x16 = pod_read_unaligned(half);
        let is_terminator =
            cast::<_, u16x8>(bytes).simd_eq(u16x8::splat(u16::from_le_bytes(TERMINATOR)));
        (bytes.simd_gt(i8x16::splat(KIND as i8 - 1)) & !cast::<_, i8x16>(is_terminator))
            .to_bitmask()
    };
    (deltas_in(&ahead[..16]) | deltas_in(&ahead[16..]) << 16).trailing_ones() as usize / 2
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::super::kernel::{Chunk, DELTAS, DeltaBytes, VarintKernel};
    use super::super::portable::Portable;
    use super::super::{Columns, Number, Stream};

    /// How many varints and deltas went through the kernel.
    #[derive(Default)]
    struct Counts {
        numbers: Cell<usize>,
        deltas: Cell<usize>,
    }

    impl VarintKernel for &Counts {
        fn tagged_values(self, chunk: &Chunk, starts: &[u16; 8]) -> [i64; 8] {
            self.numbers.update(|count| count + 8);
            Portable.tagged_values(chunk, starts)
        }

        fn delta_sums(self, delta_bytes: &DeltaBytes) -> [[i16; DELTAS]; 2] {
            self.deltas.update(|count| count + DELTAS);
            Portable.delta_sums(delta_bytes)
        }
    }

    fn counted(numbers: impl Iterator<Item = (i64, bool)>) -> [usize; 2] {
        let mut bytes = Vec::new();
        numbers.for_each(|(value, kind)| Number { value, kind }.encode_onto(&mut bytes));
        let counts = Counts::default();
        super::decode_bulk(&counts, &mut Stream::new(&bytes).writes(), &mut Columns::default())
            .unwrap();
        [counts.numbers.get(), counts.deltas.get()]
    }

    /// If a fast path gave up, the reference would hide it. The kernel would then see too few
    /// numbers, or the same ones again.
    #[test]
    fn the_vectors_see_each_number_about_once() {
        let run = |delta: i64| [(5, true)].into_iter().chain([(delta, true); 20_000]);
        let [numbers, _] = counted((1..=30_000).map(|value| (value * 77, false)));
        assert!((29_000..32_000).contains(&numbers), "{numbers}");
        let [numbers, _] = counted(run(1000));
        assert!((19_000..22_000).contains(&numbers), "{numbers}");
        let [numbers, deltas] = counted(run(3));
        // The first chunk finds the run.
        assert!(numbers <= 64 && (9_900..10_100).contains(&deltas), "{numbers} and {deltas}");
    }
}
