//! Turning a group's narrow lanes into vectors of ids: mask, add the minimum, and widen.

use std::arch::x86_64::__m512i;

use bytemuck::cast;

use super::Avx512;
use super::groups::{Group, Groups};
use super::tables::lane_bytes;
use crate::simd::avx512::bytes_by_index;

/// A way to widen, as a type, so that each gets a loop of its own.
pub(super) trait Widening: Copy {
    /// Whether the lanes are in the [paired order](super::tables).
    const PAIRED: bool = false;
    /// Whether the minimum is added in the narrow lanes, where one addition serves several vectors.
    const ADDS_MIN_FIRST: bool = false;
}

/// Widens with a permute, if at all, and then adds the minimum.
#[derive(Clone, Copy)]
pub(super) struct AddLast;
impl Widening for AddLast {}

/// For byte lanes in which the ids fit.
#[derive(Clone, Copy)]
pub(super) struct AddFirst;
impl Widening for AddFirst {
    const ADDS_MIN_FIRST: bool = true;
}

/// From 16-bit lanes to `u32`.
#[derive(Clone, Copy)]
pub(super) struct Paired;
impl Widening for Paired {
    const PAIRED: bool = true;
}

impl<'a, const W: usize> Avx512<'a, W> {
    /// Whether [`AddFirst`] gives the right ids.
    #[inline(always)]
    pub(super) fn ids_fit_in_bytes(self) -> bool {
        W < 8 && self.min <= 255 - Self::MASK.min(255)
    }

    /// The groups in the order that `How` needs.
    #[inline(always)]
    pub(super) fn groups_for<How: Widening>(self) -> Groups<'a, W, How> {
        Groups::new(self.simd, self.words)
    }

    /// The bytes of a vector of `T` that come from a narrow lane.
    #[inline(always)]
    pub(super) fn byte_mask<T>(self) -> u64 {
        let low_bytes = (1 << Self::LANE.min(size_of::<T>())) - 1;
        self.simd.opaque_mask(u64::MAX / ((1 << size_of::<T>()) - 1) * low_bytes)
    }

    /// Vector `index` of a group's ids, as `T`. The caller hoists [`byte_mask`](Self::byte_mask)
    /// out of its loop.
    #[inline(always)]
    pub(super) fn ids<T, How: Widening>(
        self,
        group: &Group,
        index: usize,
        byte_mask: u64,
    ) -> __m512i {
        let simd = self.simd;
        let parts = (size_of::<T>() / Self::LANE).max(1);
        let lanes = group[index / parts];
        let indices = bytes_by_index!(|byte| {
            byte / size_of::<T>() * lane_bytes(W) + byte % size_of::<T>()
        });
        let indices = self.add(1, cast(indices), (index % parts * 64 / parts) as u32);
        let values = if parts == 1 {
            self.masked(lanes)
        } else if How::ADDS_MIN_FIRST {
            let ids = self.add(Self::LANE, self.masked(lanes), self.min);
            return simd.permute_bytes(byte_mask, indices, ids);
        } else if !How::PAIRED {
            simd.permute_bytes(byte_mask, indices, self.masked(lanes))
        } else if index.is_multiple_of(2) {
            simd._mm512_and_si512(lanes, self.splat(4, Self::MASK))
        } else {
            simd._mm512_srlv_epi32(lanes, self.splat(4, 32 - W as u32))
        };
        self.add(size_of::<T>(), values, self.min)
    }
}
