//! Lets one kernel write both to a caller's slice and to memory that was never zeroed.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;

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

    #[cfg(feature = "rayon")]
    pub(crate) fn chunks(&mut self, len: usize) -> impl Iterator<Item = &mut Self> {
        self.0.chunks_mut(len).map(Self::uninit)
    }

    #[inline(always)]
    pub(crate) fn put(&mut self, at: usize, values: &[T]) {
        self.0[at..][..values.len()].write_copy_of_slice(values);
    }

    #[inline(always)]
    pub(crate) fn fill(&mut self, value: T) {
        self.0.fill(MaybeUninit::new(value));
    }

    /// Like `fill`, for a long stretch. A vector store that straddles its own size costs two.
    #[inline(always)]
    pub(crate) fn fill_aligned(&mut self, value: T) {
        let (head, aligned) = self.split_at(self.0.as_ptr().align_offset(32).min(self.len()));
        head.fill(value);
        aligned.fill(value);
    }

    /// Writes `value` of each of the `keys`, which are as many as the slots. Eight values are
    /// gathered in registers and stored together.
    #[inline(always)]
    pub(crate) fn map_from(&mut self, keys: &[u32], value: impl Fn(u32) -> T) {
        let ((groups, last_slots), (keys, last_keys)) =
            (self.0.as_chunks_mut::<8>(), keys.as_chunks::<8>());
        for (group, keys) in groups.iter_mut().zip(keys) {
            let mut values = [MaybeUninit::uninit(); 8];
            for (slot, &key) in values.iter_mut().zip(keys) {
                slot.write(value(key));
            }
            *group = values;
        }
        for (slot, &key) in last_slots.iter_mut().zip(last_keys) {
            slot.write(value(key));
        }
    }

    /// Writes `chunk` as often as it fits whole.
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
