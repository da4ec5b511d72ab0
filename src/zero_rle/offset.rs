//! The integer types that can say where a row starts.

/// A type of row offsets: `u32`, `i32`, `u64`, `i64` or `usize`. The trait is sealed.
pub trait Offset: Sealed {}

pub trait Sealed: Copy + Ord + Send + Sync + TryInto<usize> + std::fmt::Display {
    #[doc(hidden)]
    fn wrapped(self) -> usize;
}

macro_rules! offset {
    ($($type:ty),+) => {$(
        impl Offset for $type {}

        impl Sealed for $type {
            #[inline(always)]
            fn wrapped(self) -> usize {
                self as usize
            }
        }
    )+};
}
offset!(u32, i32, u64, i64, usize);

/// An offset that `Batch::new` has checked.
#[inline(always)]
pub(super) fn position(offset: impl Offset) -> usize {
    offset.wrapped()
}
