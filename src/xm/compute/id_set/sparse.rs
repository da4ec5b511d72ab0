//! A set whose ids lie too far apart for a bitset: a sorted list, with a hash table in front of it.
//!
//! A bucket has four slots, which one vector compare tests. It holds less than one id on average,
//! so it is seldom full. Only then does a test need a binary search of the list, which also bounds
//! the cost of ids that were chosen to collide.
#![forbid(unsafe_code)]

use wide::u32x4;

use crate::simd::prefetch;

const SLOTS: usize = 4;

/// About the memory that it takes for each id.
pub(super) const BYTES_PER_ID: usize = 28;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct SparseIds {
    sorted: Vec<u32>,
    /// A free slot holds the lowest id. So whatever a slot matches is a member.
    buckets: Vec<[u32; SLOTS]>,
}

impl SparseIds {
    /// The ids must be sorted and distinct.
    pub(super) fn new(sorted: Vec<u32>) -> Self {
        let Some((&lowest, others)) = sorted.split_first() else {
            return Self { sorted, buckets: Vec::new() };
        };
        let mut buckets = vec![[lowest; SLOTS]; sorted.len() + sorted.len() / 2];
        let len = buckets.len();
        for &id in others {
            // Shifting the slots needs no branch. What a full bucket drops is still in the list.
            let bucket = &mut buckets[bucket_of(id, len)];
            *bucket = [id, bucket[0], bucket[1], bucket[2]];
        }
        Self { sorted, buckets }
    }

    pub(super) fn sorted(&self) -> &[u32] {
        &self.sorted
    }

    #[inline(always)]
    pub(super) fn contains(&self, id: u32) -> bool {
        let Some(&bucket) = self.buckets.get(bucket_of(id, self.buckets.len())) else {
            return false;
        };
        if bucket[SLOTS - 1] != self.sorted[0] {
            return self.search(id);
        }
        u32x4::from_array(bucket).simd_eq(u32x4::splat(id)).any()
    }

    /// A bit for each of the ids that is in the set. All their buckets are requested first, so that
    /// the cache misses overlap.
    #[inline(always)]
    pub(super) fn test(&self, ids: &[u32; 32]) -> u32 {
        for &id in ids {
            prefetch(&self.buckets, bucket_of(id, self.buckets.len()));
        }
        let mut mask = 0;
        for (lane, &id) in ids.iter().enumerate() {
            mask |= u32::from(self.contains(id)) << lane;
        }
        mask
    }

    #[cold]
    fn search(&self, id: u32) -> bool {
        self.sorted.binary_search(&id).is_ok()
    }
}

/// Fibonacci hashing, scaled to the number of buckets by a multiplication.
#[inline(always)]
fn bucket_of(id: u32, buckets: usize) -> usize {
    ((u64::from(id.wrapping_mul(0x9E37_79B9)) * buckets as u64) >> 32) as usize
}
