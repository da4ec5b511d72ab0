//! Sum, minimum and maximum. A run costs O(1), and packed values are unpacked a block at a time, so
//! they never leave the L1 cache.

use super::blocks::Blocks;
use crate::xm::Segment;

impl Segment<'_> {
    /// The sum of all ids, which cannot overflow.
    pub fn sum(&self) -> u128 {
        if self.packed.kernel.is_scalar() {
            return self.ids().map(u128::from).sum();
        }
        let mut sum = 0;
        let packed_range = self.visit_runs(|id, rows| sum += u128::from(id) * rows as u128);
        self.packed.kernel.vectorize_wide(
            #[inline(always)]
            || {
                let mut blocks = Blocks::new(self.packed, packed_range);
                while let Some(ids) = blocks.next_block::<u32>() {
                    // The low and high 16 bits are summed separately, so that 32-bit lanes cannot
                    // overflow within a block.
                    let mut low = 0;
                    let mut high = 0;
                    for id in ids {
                        low += id & 0xFFFF;
                        high += id >> 16;
                    }
                    sum += u128::from(low) + (u128::from(high) << 16);
                }
                sum
            },
        )
    }

    /// The lowest id, or `None` if there are no rows.
    pub fn min(&self) -> Option<u32> {
        self.min_max().map(|(min, _)| min)
    }

    /// The highest id, or `None` if there are no rows.
    pub fn max(&self) -> Option<u32> {
        self.min_max().map(|(_, max)| max)
    }

    /// The lowest and the highest id in one pass, or `None` if there are no rows.
    pub fn min_max(&self) -> Option<(u32, u32)> {
        self.min_max_from(0)
    }

    /// The lowest and the highest of the ids that are `floor` or more, if there are any. Use it to
    /// leave out reserved ids, such as the one for null.
    pub fn min_max_from(&self, floor: u32) -> Option<(u32, u32)> {
        if self.packed.kernel.is_scalar() {
            let ids = || self.ids().filter(|&id| id >= floor);
            return ids().min().zip(ids().max());
        }
        // An id below the floor wraps to more than any other, so it is never the lowest.
        let mut above_floor = u32::MAX;
        let mut max = 0;
        let packed_range = self.visit_runs(|id, _| {
            above_floor = above_floor.min(id.wrapping_sub(floor));
            max = max.max(id);
        });
        self.packed.kernel.vectorize_wide(
            #[inline(always)]
            move || {
                let mut blocks = Blocks::new(self.packed, packed_range);
                while let Some(ids) = blocks.next_block::<u32>() {
                    for &id in ids {
                        above_floor = above_floor.min(id.wrapping_sub(floor));
                        max = max.max(id);
                    }
                }
                (self.rows() > 0 && max >= floor).then_some((above_floor.wrapping_add(floor), max))
            },
        )
    }
}
