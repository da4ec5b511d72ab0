//! Finds the smallest encoding, by dynamic programming over the repeats of the input.
//!
//! A *repeat* is a maximal range of equal ids. Each is stored either as a run or as packed rows. A
//! run costs one word. Packed rows cost a slot each, plus one word for a new entry if they follow a
//! run. For each width:
//!
//! ```text
//! min   slide a window of 2^width ids over the sorted repeats, to where packing them saves most
//! runs  as_run[i]    = min(as_run[i-1], as_packed[i-1]) + word
//!       as_packed[i] = min(as_run[i-1] + word, as_packed[i-1]) + rows[i]
//! ```
//!
//! Finding the window needs a sort, which is most of the time. So a histogram first bounds each
//! width's cost from below, and a width that cannot win is skipped.
#![forbid(unsafe_code)]

use super::reference::{EntryRange, byte_len};
use crate::bitpack::{WIDTHS, Width};
use crate::error::Result;
use crate::util::alloc::{try_reserve, try_with_capacity};

/// The cost of a state that cannot be reached. Costs are counted in slots of a word. No real total
/// comes near this, and adding to it does not overflow.
const IMPOSSIBLE: u64 = 1 << 60;

pub(super) struct EncodingPlan {
    pub(super) ranges: Vec<EntryRange>,
    pub(super) width: Width,
    pub(super) min: u32,
}

impl EncodingPlan {
    pub(super) fn byte_len(&self) -> usize {
        byte_len(&self.ranges, self.width)
    }
}

#[derive(Clone, Copy, Default)]
struct Repeat {
    id: u32,
    rows: u32,
}

impl Repeat {
    /// An entry with its top bit set would read as packed.
    fn can_be_run(self) -> bool {
        self.id >> 31 == 0
    }
}

/// `packing` is a width and a minimum, if they are given. There are at most 2^31 ids.
pub(super) fn plan(ids: &[u32], packing: Option<(Width, u32)>) -> Result<EncodingPlan> {
    let mut repeats = Vec::new();
    for equal in ids.chunk_by(u32::eq) {
        try_reserve(&mut repeats, 1)?;
        repeats.push(Repeat { id: equal[0], rows: equal.len() as u32 });
    }
    let (width, min) = match packing {
        Some(given) => given,
        None => best_packing(&repeats)?,
    };
    Ok(EncodingPlan { ranges: cheapest_ranges(&repeats, width, min)?, width, min })
}

fn best_packing(repeats: &[Repeat]) -> Result<(Width, u32)> {
    let histogram = Histogram::of(repeats);
    // This width holds every id, so no wider one can win.
    let widest = Width::narrowest(histogram.span);
    let mut best = (widest, histogram.lowest);
    let mut fewest_words = words_with(repeats, widest, histogram.lowest);
    let mut sorted = None;
    // Of two widths with equal words, the narrower wins.
    for bits in WIDTHS.into_iter().rev().filter(|&bits| bits < widest.bits()) {
        let width = Width::new(bits)?;
        if histogram.min_words(width) > fewest_words {
            continue;
        }
        let sorted = match &mut sorted {
            Some(sorted) => sorted,
            None => sorted.insert(sorted_by_id(repeats)?),
        };
        let Some(min) = best_window(sorted, width) else { continue };
        let words = words_with(repeats, width, min);
        if words <= fewest_words {
            fewest_words = words;
            best = (width, min);
        }
    }
    Ok(best)
}

/// The words of the cheapest choice of runs for one packing.
fn words_with(repeats: &[Repeat], width: Width, min: u32) -> u64 {
    let mut costs = Costs::new(width, min);
    for &repeat in repeats {
        costs.add(repeat);
    }
    costs.lowest().div_ceil(width.per_word() as u64)
}

/// The number of repeats in each of some equal ranges of ids.
struct Histogram {
    lowest: u32,
    span: u32,
    /// A bucket covers `1 << shift` ids.
    shift: u32,
    buckets: [u32; Self::BUCKETS],
}

impl Histogram {
    const BUCKETS: usize = 256;

    fn of(repeats: &[Repeat]) -> Self {
        let ids = || repeats.iter().map(|repeat| repeat.id);
        let lowest = ids().min().unwrap_or(0);
        let span = ids().max().unwrap_or(0) - lowest;
        let shift = (u32::BITS - span.leading_zeros()).saturating_sub(Self::BUCKETS.ilog2());
        let mut buckets = [0; Self::BUCKETS];
        for id in ids() {
            buckets[((id - lowest) >> shift) as usize] += 1;
        }
        Self { lowest, span, shift, buckets }
    }

    /// No packing at this width takes fewer words. A repeat takes at least a slot if it lies in the
    /// window of ids, and otherwise a word.
    fn min_words(&self, width: Width) -> u64 {
        let used = &self.buckets[..=(self.span >> self.shift) as usize];
        // A window can start and end within a bucket. If it wraps, the last bucket may be short too.
        let partial = if self.shift == 0 { 0 } else { 2 };
        let touched = used.len().min((width.mask() >> self.shift) as usize + 1 + partial);
        let mut in_window: u32 = used[..touched].iter().sum();
        let mut inside = in_window;
        for (leaving, entering) in used.iter().zip(used.iter().cycle().skip(touched)) {
            in_window = in_window - leaving + entering;
            inside = inside.max(in_window);
        }
        let all: u32 = used.iter().sum();
        u64::from(all - inside + inside.div_ceil(width.per_word() as u32))
    }
}

/// An LSD radix sort, a byte at a time.
fn sorted_by_id(repeats: &[Repeat]) -> Result<Vec<Repeat>> {
    let mut sorted = try_with_capacity(repeats.len())?;
    sorted.extend(repeats);
    let mut spare = try_with_capacity(repeats.len())?;
    spare.resize(repeats.len(), Repeat::default());
    for shift in [0, 8, 16, 24] {
        let digit = |repeat: &Repeat| usize::from((repeat.id >> shift) as u8);
        let mut offsets = [0; 256];
        for repeat in &sorted {
            offsets[digit(repeat)] += 1;
        }
        if offsets.contains(&sorted.len()) {
            continue;
        }
        let mut next = 0;
        for offset in &mut offsets {
            next += std::mem::replace(offset, next);
        }
        for repeat in &sorted {
            spare[offsets[digit(repeat)]] = *repeat;
            offsets[digit(repeat)] += 1;
        }
        std::mem::swap(&mut sorted, &mut spare);
    }
    Ok(sorted)
}

/// The first id of the window in which packing saves the most. Adding the minimum wraps, so a window
/// may too. `None` if no window holds all the ids that cannot be runs.
fn best_window(sorted: &[Repeat], width: Width) -> Option<u32> {
    /// The fields are compared in this order.
    #[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
    struct Gain {
        needed: usize,
        saved: u64,
        repeats: usize,
    }
    let saving = |repeat: Repeat| (width.per_word() as u64).saturating_sub(repeat.rows.into());
    let mut entering = sorted.iter().cycle().peekable();
    let mut gain = Gain::default();
    let mut best = gain;
    let mut min = 0;
    let mut previous = None;
    for &first in sorted {
        // A window starts with the first repeat of an id.
        if previous.replace(first.id) != Some(first.id) {
            while gain.repeats < sorted.len()
                && let Some(&next) =
                    entering.next_if(|next| next.id.wrapping_sub(first.id) <= width.mask())
            {
                gain.needed += usize::from(!next.can_be_run());
                gain.saved += saving(next);
                gain.repeats += 1;
            }
            if gain > best {
                best = gain;
                min = first.id;
            }
        }
        gain.needed -= usize::from(!first.can_be_run());
        gain.saved -= saving(first);
        gain.repeats -= 1;
    }
    let needed = sorted.len() - sorted.partition_point(|repeat| repeat.can_be_run());
    (best.needed == needed).then_some(min)
}

/// The state of the dynamic program: the lowest cost of the repeats so far, for each way to store
/// the last one.
struct Costs {
    width: Width,
    min: u32,
    as_run: u64,
    as_packed: u64,
}

/// One repeat's back-pointers: for each way to store it, whether the cheapest path stores the
/// previous repeat as a run.
#[derive(Clone, Copy)]
struct BackPointers {
    run_follows_run: bool,
    packed_follows_run: bool,
}

impl Costs {
    fn new(width: Width, min: u32) -> Self {
        Self { width, min, as_run: 0, as_packed: IMPOSSIBLE }
    }

    fn lowest(&self) -> u64 {
        self.as_run.min(self.as_packed)
    }

    #[inline(always)]
    fn add(&mut self, repeat: Repeat) -> BackPointers {
        let entry = self.width.per_word() as u64;
        let pointers = BackPointers {
            run_follows_run: self.as_run < self.as_packed,
            packed_follows_run: self.as_run + entry < self.as_packed,
        };
        let as_run = self.lowest() + entry;
        let as_packed = self.as_packed.min(self.as_run + entry) + u64::from(repeat.rows);
        let fits = repeat.id.wrapping_sub(self.min) <= self.width.mask();
        self.as_run = if repeat.can_be_run() { as_run } else { IMPOSSIBLE };
        self.as_packed = if fits { as_packed } else { IMPOSSIBLE };
        pointers
    }
}

fn cheapest_ranges(repeats: &[Repeat], width: Width, min: u32) -> Result<Vec<EntryRange>> {
    let mut costs = Costs::new(width, min);
    let mut back_pointers = try_with_capacity(repeats.len())?;
    let mut end = 0;
    for &repeat in repeats {
        if !repeat.can_be_run() {
            width.check_fit(&[repeat.id], min, end)?;
        }
        back_pointers.push(costs.add(repeat));
        end += repeat.rows as usize;
    }

    let mut ranges: Vec<EntryRange> = Vec::new();
    let mut is_run = costs.as_run < costs.as_packed;
    for (repeat, pointers) in repeats.iter().zip(back_pointers).rev() {
        let start = end - repeat.rows as usize;
        try_reserve(&mut ranges, 1)?;
        match ranges.last_mut() {
            Some(later) if !later.is_run && !is_run => later.rows.start = start,
            _ => ranges.push(EntryRange { rows: start..end, is_run }),
        }
        is_run = if is_run { pointers.run_follows_run } else { pointers.packed_follows_run };
        end = start;
    }
    ranges.reverse();
    Ok(ranges)
}

#[cfg(test)]
mod tests {
    use super::{Histogram, Repeat, WIDTHS, Width, words_with};

    fn repeats(ids: impl Iterator<Item = u32>) -> Vec<Repeat> {
        ids.map(|id| Repeat { id, rows: 1 }).collect()
    }

    #[test]
    fn no_window_beats_the_bound() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let [base, shift] = [rng.u32(..) >> rng.u32(..32), rng.u32(..32)];
            let id = |_| base.wrapping_add((rng.i32(..) >> rng.u32(shift..32)) as u32);
            let repeats = repeats((0..60).map(id));
            let histogram = Histogram::of(&repeats);
            for width in WIDTHS.map(|bits| Width::new(bits).unwrap()) {
                let words = repeats.iter().map(|first| words_with(&repeats, width, first.id));
                assert!(histogram.min_words(width) <= words.min().unwrap());
            }
        }
    }

    #[test]
    fn evenly_spread_ids_rule_out_every_narrower_width() {
        let mut rng = fastrand::Rng::with_seed(1);
        for bits in 2..=32 {
            let repeats = repeats((0..5000).map(|_| rng.u32(..) >> (32 - bits)));
            let histogram = Histogram::of(&repeats);
            let widest = Width::narrowest(histogram.span);
            let words = words_with(&repeats, widest, histogram.lowest);
            for narrower in WIDTHS.into_iter().filter(|&narrower| narrower < widest.bits()) {
                assert!(histogram.min_words(Width::new(narrower).unwrap()) > words, "{bits}");
            }
        }
    }
}
