//! Asking Linux for transparent huge pages. Page faults on 4 KiB pages cost more than decoding into
//! them.
#![allow(unsafe_code)]

const SMALL_PAGE: usize = 4096;

/// A smaller buffer would gain little, and could take up twice its size in memory.
const MIN_BYTES: usize = 4 << 20;

/// Advises the kernel to back a large `Vec` with huge pages. Failure is ignored, since this is only
/// a hint.
#[inline]
pub(crate) fn prefer_huge<T>(vec: &mut Vec<T>) {
    let start = vec.as_mut_ptr().cast::<std::ffi::c_void>();
    let len = vec.capacity() * size_of::<T>();
    if len >= MIN_BYTES {
        let page_offset = start.addr() % SMALL_PAGE;
        // SAFETY: the pages are mapped, since each holds a part of the `Vec`, and the advice changes no byte.
        let _ = unsafe {
            rustix::mm::madvise(
                start.wrapping_byte_sub(page_offset),
                page_offset + len,
                rustix::mm::Advice::LinuxHugepage,
            )
        };
    }
}
