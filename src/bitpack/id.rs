//! The integer types that values unpack into.

use super::{BLOCK, Block, Job, Lane, Packed, Unpacker, Width};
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
pub(crate) trait Narrow: Lane {
    const BITS: u32;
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
    T::unpack(packed, first, Out::new(ids));
    Ok(())
}

/// Writes the low bits of an id to every slot. Values beyond the last word are unspecified.
#[inline(always)]
pub(super) fn unpack_truncated<T: Narrow>(packed: &Packed<'_>, first: usize, out: &mut Out<T>) {
    let done =
        if first < packed.capacity() { unpack_narrow_directly(packed, first, out) } else { 0 };
    if done < out.len() {
        unpack_through_blocks(packed, first + done, out.split_at(done).1);
    }
}

/// Runs [`Unpacker::unpack_narrow`].
#[inline(always)]
pub(super) fn unpack_narrow_directly<T: Narrow>(
    packed: &Packed<'_>,
    first: usize,
    out: &mut Out<T>,
) -> usize {
    struct Bulk<'o, T>(usize, &'o mut Out<T>);
    impl<T: Narrow> Job for Bulk<'_, T> {
        type Output = usize;

        #[inline(always)]
        fn run<U: Unpacker>(self, unpacker: U) -> usize {
            unpacker.unpack_narrow(self.0, self.1)
        }
    }

    packed.dispatch(Bulk(first, out))
}

/// Unpacks to `u32` and truncates.
#[inline(never)]
fn unpack_through_blocks<T: Narrow>(packed: &Packed<'_>, first: usize, out: &mut Out<T>) {
    let mut block = Block::new();
    for start in (0..out.len()).step_by(BLOCK) {
        let ids = block.unpack::<u32>(packed, first + start, BLOCK.min(out.len() - start));
        out.part(start, ids.len()).fill_with(|index| T::truncate(ids[index]));
    }
}

/// Checks each id, for when the width and the minimum alone do not show that all fit.
#[inline(never)]
fn check_fit(packed: &Packed<'_>, first: usize, count: usize, bits: u32) -> Result<()> {
    let mut block = Block::new();
    for start in (first..first + count).step_by(BLOCK) {
        let block = &*block.unpack::<u32>(packed, start, BLOCK.min(first + count - start));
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
