//! Asking Linux for huge pages. Faulting small ones in costs more than decoding into them.
#![allow(unsafe_code)]

const SMALL_PAGE: usize = 4096;

/// Less would gain little, and could take up twice the memory.
const FEWEST_BYTES: usize = 4 << 20;

/// This is only a hint.
#[inline]
pub(crate) fn prefer_huge<T>(vec: &mut Vec<T>) {
    let start = vec.as_mut_ptr().cast::<std::ffi::c_void>();
    let len = vec.capacity() * size_of::<T>();
    if len >= FEWEST_BYTES {
        let before = start.addr() % SMALL_PAGE;
        // SAFETY: the pages are mapped, since each holds a part of the `Vec`, and the advice changes no byte.
        let _ = unsafe {
            rustix::mm::madvise(
                start.wrapping_byte_sub(before),
                before + len,
                rustix::mm::Advice::LinuxHugepage,
            )
        };
    }
}
