//! A segment's rows as checked places in a table.
#![forbid(unsafe_code)]

use crate::bitpack::{Packed, Width};
use crate::error::Result;
use crate::xm::blocks::{Blocks, Lane};
use crate::xm::reference::outside_table;
use crate::xm::{Entry, Segment};

/// The ids that have a place in a table: `len` of them, from `first` on. Unchecked reads of the table
/// rely on `len` being no more than its length.
#[derive(Clone, Copy)]
pub(crate) struct TableIds {
    pub(in crate::xm) first: u32,
    pub(in crate::xm) len: usize,
}

impl TableIds {
    #[inline]
    pub(crate) fn new(first: u32, len: usize) -> Self {
        Self { first, len }
    }

    /// Whether an id less the first, modulo 2^32, is a place in the table.
    #[inline(always)]
    pub(in crate::xm) fn has_place(self, place: u32) -> bool {
        // An id below the first wraps to a place of at least this.
        let wrapped = (1 << 32) - u64::from(self.first);
        u64::from(place) < wrapped.min(self.len as u64)
    }
}

pub(super) enum Stretch<'b, P> {
    Run { place: usize, rows: usize },
    Places(&'b [P]),
}

impl Segment<'_> {
    /// Whether places may be cut to bytes: one outside the table then never looks like one inside.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    pub(super) fn has_byte_places(&self, table: TableIds) -> bool {
        let lowest = self.packed.min.wrapping_sub(table.first).cast_signed();
        table.len <= 128
            && (-128..=128).contains(&lowest)
            && self.packed.width.is_some_and(|width| width.bits() < 8)
    }

    /// Hands `visit` the rows in order. Every place is below the table's `len`. The caller opens the
    /// level's instructions.
    #[inline(always)]
    pub(super) fn for_each_stretch<P: Lane>(
        &self,
        table: TableIds,
        mut visit: impl FnMut(usize, Stretch<'_, P>),
    ) -> Result<()> {
        let fits = move |place: u32| table.has_place(place);
        let packed = Packed { min: self.packed.min.wrapping_sub(table.first), ..self.packed };
        let all_fit =
            packed.min.checked_add(packed.width.map_or(u32::MAX, Width::mask)).is_some_and(fits);

        let mut blocks = Blocks::new(packed, self.visit_runs(|_, _| {}));
        let mut row = 0;
        let mut places: &[P] = &[];
        let mut block_fits = true;
        for entry in self.entries() {
            let end = row + entry.rows();
            if let Entry::Run { id, rows: rows @ 1.. } = entry {
                let place = id.wrapping_sub(table.first);
                if !fits(place) {
                    return Err(outside_table(id, table, row));
                }
                visit(row, Stretch::Run { place: place as usize, rows });
                row = end;
            }
            while row < end {
                if places.is_empty() {
                    places = blocks.next_block().expect("the blocks hold every packed row");
                    block_fits = all_fit || fits(highest(places).into());
                }
                let now;
                (now, places) = places.split_at(places.len().min(end - row));
                if !block_fits && let Some(at) = now.iter().position(|&place| !fits(place.into())) {
                    return Err(outside_table(self.id_at(row + at)?, table, row + at));
                }
                visit(row, Stretch::Places(now));
                row += now.len();
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn highest<P: Lane>(places: &[P]) -> P {
    let mut highest = P::zeroed();
    for &place in places {
        highest = highest.max(place);
    }
    highest
}
