//! The integer types that values unpack into.

use super::{BLOCK, Block, Job, Packed, Unpacker, Width};
use crate::error::{Result, fault};
use crate::simd::uninit::Out;

/// An output type of [`Packed::unpack_into`]: `u8`, `u16` or `u32`. The trait is sealed.
pub trait Id: Sealed {}

pub trait Sealed: Copy {
    /// Unpacks values that are within the capacity.
    #[doc(hidden)]
    fn unpack(packed: &Packed<'_>, first: usize, ids: &mut [Self]) -> Result<()>;
}

/// An output type narrower than an id.
pub(crate) trait Narrow: bytemuck::Pod {
    const BITS: u32;
    fn truncate(id: u32) -> Self;
}

impl Id for u32 {}

impl Sealed for u32 {
    #[inline]
    fn unpack(packed: &Packed<'_>, first: usize, ids: &mut [Self]) -> Result<()> {
        packed.unpack(first, Out::new(ids));
        Ok(())
    }
}

macro_rules! narrow_id {
    ($($type:ty),+) => {$(
        impl Id for $type {}

        impl Sealed for $type {
            fn unpack(packed: &Packed<'_>, first: usize, ids: &mut [Self]) -> Result<()> {
                unpack_narrow(packed, first, ids)
            }
        }

        impl Narrow for $type {
            const BITS: u32 = <$type>::BITS;

            #[inline(always)]
            fn truncate(id: u32) -> Self {
                id as Self
            }
        }
    )+};
}
narrow_id!(u8, u16);

#[inline(always)]
fn unpack_narrow<T: Narrow>(packed: &Packed<'_>, first: usize, ids: &mut [T]) -> Result<()> {
    let bits = packed.width.map_or(32, Width::bits);
    if bits > T::BITS {
        return Err(fault!(InvalidArgument, "values of width {bits} do not fit in u{}", T::BITS));
    }
    if u64::from(packed.min) + (1 << bits) > 1 << T::BITS {
        check_fit(packed, first, ids.len(), T::BITS)?;
    }
    unpack_truncated(packed, first, ids);
    Ok(())
}

/// Writes the low bits of each id. Values beyond the last word are unspecified.
#[inline]
pub(crate) fn unpack_truncated<T: Narrow>(packed: &Packed<'_>, first: usize, ids: &mut [T]) {
    let done =
        if first < packed.capacity() { unpack_narrow_directly(packed, first, ids) } else { 0 };
    if done < ids.len() {
        unpack_through_blocks(packed, first + done, &mut ids[done..]);
    }
}

/// Runs [`Unpacker::unpack_narrow`].
#[inline(always)]
pub(super) fn unpack_narrow_directly<T: Narrow>(
    packed: &Packed<'_>,
    first: usize,
    ids: &mut [T],
) -> usize {
    struct Bulk<'o, T>(usize, &'o mut [T]);
    impl<T: Narrow> Job for Bulk<'_, T> {
        type Output = usize;

        #[inline(always)]
        fn run<U: Unpacker>(self, unpacker: U) -> usize {
            unpacker.unpack_narrow(self.0, self.1)
        }
    }

    packed.dispatch(Bulk(first, ids))
}

/// Unpacks to `u32` and truncates. The block is small, because it is zeroed for each call and most
/// calls are for a short tail.
#[inline(never)]
fn unpack_through_blocks<T: Narrow>(packed: &Packed<'_>, first: usize, ids: &mut [T]) {
    let mut block = [0; 128];
    for (index, ids) in ids.chunks_mut(block.len()).enumerate() {
        let start = first + index * block.len();
        let block = &mut block[..ids.len()];
        packed.unpack(start, Out::new(block));
        for (narrow, &id) in ids.iter_mut().zip(&*block) {
            *narrow = T::truncate(id);
        }
    }
}

/// Checks each id, for when the width and the minimum alone do not show that all fit.
#[inline(never)]
fn check_fit(packed: &Packed<'_>, first: usize, count: usize, bits: u32) -> Result<()> {
    let mut block = Block::new();
    for start in (first..first + count).step_by(BLOCK) {
        let block = &mut block.0[..BLOCK.min(first + count - start)];
        packed.unpack(start, Out::new(block));
        let used_bits = packed.kernel.vectorize(
            #[inline(always)]
            || block.iter().fold(0, |all, id| all | id),
        );
        if used_bits >> bits != 0
            && let Some(index) = block.iter().position(|id| id >> bits != 0)
        {
            return Err(fault!(OutOfRange, "id {} does not fit in u{bits}", block[index])
                .at_row(start + index));
        }
    }
    Ok(())
}
