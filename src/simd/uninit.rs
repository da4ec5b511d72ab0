//! Write-only output, so that one kernel can fill both a caller's slice and uninitialised memory.
#![allow(unsafe_code)]

mod gather;

use std::mem::MaybeUninit;

use crate::error::Result;
use crate::util::alloc::try_reserve;

/// Any value of `SIZE` bytes, padding and pointers included.
#[cfg(target_arch = "x86_64")]
pub(crate) type Opaque<const SIZE: usize> = MaybeUninit<[u8; SIZE]>;

/// Appends `len` values to `values` by letting `write` fill its spare capacity. After an error,
/// `values` has its old contents.
///
/// # Safety
///
/// If `write` returns `Ok`, it must have written every slot.
#[inline(always)]
pub(crate) unsafe fn append<T: Copy>(
    values: &mut Vec<T>,
    len: usize,
    write: impl FnOnce(&mut Out<T>) -> Result<()>,
) -> Result<()> {
    try_reserve(values, len)?;
    write(Out::uninit(&mut values.spare_capacity_mut()[..len]))?;
    // SAFETY: the capacity was reserved above, and the caller guarantees that `write` has
    // initialised all `len` slots.
    unsafe { values.set_len(values.len() + len) };
    Ok(())
}

/// A slice that can only be written, and only with valid values.
///
/// That is why it may wrap initialised memory too: nothing can make it uninitialised again.
#[repr(transparent)]
pub(crate) struct Out<T>([MaybeUninit<T>]);

impl<T: Copy> Out<T> {
    #[inline(always)]
    pub(crate) fn new(slice: &mut [T]) -> &mut Self {
        // SAFETY: `Out<T>` has the layout of `[T]`, and its methods store only valid values.
        unsafe { &mut *(std::ptr::from_mut(slice) as *mut Self) }
    }

    #[inline(always)]
    pub(crate) fn uninit(slice: &mut [MaybeUninit<T>]) -> &mut Self {
        // SAFETY: `Out<T>` is a transparent wrapper of `[MaybeUninit<T>]`.
        unsafe { &mut *(std::ptr::from_mut(slice) as *mut Self) }
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    pub(crate) fn address(&self) -> usize {
        self.0.as_ptr().addr()
    }

    #[inline(always)]
    pub(crate) fn part(&mut self, start: usize, len: usize) -> &mut Self {
        Self::uninit(&mut self.0[start..][..len])
    }

    #[inline(always)]
    pub(crate) fn split_at(&mut self, middle: usize) -> (&mut Self, &mut Self) {
        let (front, back) = self.0.split_at_mut(middle);
        (Self::uninit(front), Self::uninit(back))
    }

    /// Splits off the first `len` slots, or all if there are fewer.
    #[inline(always)]
    pub(crate) fn split_at_most(&mut self, len: usize) -> (&mut Self, &mut Self) {
        self.split_at(len.min(self.len()))
    }

    /// Splits at the first cache line boundary. `T` must be aligned to its size.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub(crate) fn split_at_line(&mut self) -> (&mut Self, &mut Self) {
        const { assert!(align_of::<T>() == size_of::<T>()) };
        self.split_at_most(self.address().wrapping_neg() % 64 / size_of::<T>())
    }

    #[cfg(feature = "rayon")]
    pub(crate) fn chunks(&mut self, len: usize) -> impl Iterator<Item = &mut Self> {
        self.0.chunks_mut(len).map(Self::uninit)
    }

    #[inline(always)]
    pub(crate) fn put(&mut self, index: usize, values: &[T]) {
        // SAFETY: `MaybeUninit<T>` has the layout of `T`, and nothing is written through a shared
        // reference.
        let values = unsafe { &*(std::ptr::from_ref(values) as *const [MaybeUninit<T>]) };
        self.0[index..][..values.len()].copy_from_slice(values);
    }

    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    #[inline(always)]
    pub(crate) fn set(&mut self, index: usize, value: T) {
        self.0[index].write(value);
    }

    /// The slots in arrays of `N`, without the remainder.
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    #[inline(always)]
    pub(crate) fn as_chunks<const N: usize>(&mut self) -> &mut Out<[T; N]> {
        let chunks = self.0.as_chunks_mut::<N>().0;
        // SAFETY: `[MaybeUninit<T>; N]` has the layout of `MaybeUninit<[T; N]>`, and a valid array
        // is `N` valid values.
        unsafe { &mut *(std::ptr::from_mut(chunks) as *mut Out<[T; N]>) }
    }

    /// The slots as bytes.
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    #[inline(always)]
    pub(crate) fn as_bytes(&mut self) -> &mut Out<u8>
    where
        T: bytemuck::Pod,
    {
        let len = size_of_val(&self.0);
        // SAFETY: these are the slots' own bytes. `T` is `Pod`, so any bytes are a valid value.
        Out::uninit(unsafe { std::slice::from_raw_parts_mut(self.0.as_mut_ptr().cast(), len) })
    }

    /// The slots as `u32`, if `T` has that layout.
    #[inline(always)]
    pub(crate) fn as_u32(&mut self) -> Option<&mut Out<u32>>
    where
        T: bytemuck::Pod,
    {
        // SAFETY: the layouts agree, and `T` is `Pod`, so any `u32` is a valid value.
        let cast = || unsafe { &mut *(std::ptr::from_mut(self) as *mut Out<u32>) };
        (std::alloc::Layout::new::<T>() == std::alloc::Layout::new::<u32>()).then(cast)
    }

    /// The slots as values.
    ///
    /// # Safety
    ///
    /// Every slot has been written.
    #[inline(always)]
    pub(crate) unsafe fn assume_written(&mut self) -> &mut [T] {
        // SAFETY: `Out<T>` has the layout of `[T]`, and the caller guarantees the values.
        unsafe { &mut *(std::ptr::from_mut(self) as *mut [T]) }
    }

    #[inline(always)]
    pub(crate) fn fill(&mut self, value: T) {
        self.0.fill(MaybeUninit::new(value));
    }

    /// Reinterprets `table` and these slots as `MaybeUninit<U>`. Returns `None` unless `U` has the
    /// size of `T` and no greater alignment.
    ///
    /// # Safety
    ///
    /// Only the table's entries may be written to the slots.
    #[inline(always)]
    pub(crate) unsafe fn as_opaque<'t, U>(
        &mut self,
        table: &'t [T],
    ) -> Option<OpaquePair<'t, '_, U>> {
        (size_of::<T>() == size_of::<U>() && align_of::<T>() >= align_of::<U>()).then(|| {
            // SAFETY: the test above shows that the layouts agree, and `MaybeUninit<U>` may hold
            // any bytes. The caller stores only the table's entries, so the slots stay valid as
            // `T`.
            unsafe {
                let slots = &mut *(std::ptr::from_mut(self) as *mut Out<MaybeUninit<U>>);
                (&*(std::ptr::from_ref(table) as *const [MaybeUninit<U>]), slots)
            }
        })
    }

    /// Fills the slots with copies of `chunk`. A remainder shorter than `N` is not written.
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    #[inline(always)]
    pub(crate) fn fill_chunks<const N: usize>(&mut self, chunk: [T; N]) {
        self.0.as_chunks_mut().0.fill(chunk.map(MaybeUninit::new));
    }

    /// Writes `value_at(index)` to every slot, in order.
    #[inline(always)]
    pub(crate) fn fill_with(&mut self, mut value_at: impl FnMut(usize) -> T) {
        for (index, slot) in self.0.iter_mut().enumerate() {
            slot.write(value_at(index));
        }
    }

    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    #[inline(always)]
    pub(crate) fn as_mut_ptr(&mut self) -> *mut T {
        self.0.as_mut_ptr().cast()
    }
}

/// A table and the slots for its entries, both as opaque bits.
type OpaquePair<'t, 's, U> = (&'t [MaybeUninit<U>], &'s mut Out<MaybeUninit<U>>);
