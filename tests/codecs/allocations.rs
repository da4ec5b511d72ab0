//! Calls that promise not to allocate, under an allocator that counts.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use crate::xm_cases::Case;
use crate::xm_checks::at_each_level;

thread_local!(static ALLOCATED: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every request goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get() + layout.size());
        // SAFETY: the caller's promises carry over.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises carry over.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The bytes that `work` allocates on this thread.
pub fn allocated_by<T>(work: impl FnOnce() -> T) -> usize {
    let before = ALLOCATED.get();
    std::hint::black_box(work());
    ALLOCATED.get() - before
}

#[test]
fn decoding_into_a_slice_allocates_nothing() {
    let case = Case::new(5, 3, &[(true, 100), (false, 300)].repeat(40), 1);
    let mut ids = vec![0; case.ids.len()];
    for segment in at_each_level(&case.segment()) {
        assert_eq!(allocated_by(|| segment.decode_into(&mut ids).unwrap()), 0);
        assert_eq!(allocated_by(|| segment.decode_range_into(9000, &mut ids[..500]).unwrap()), 0);
        assert_eq!(allocated_by(|| segment.decode().unwrap()), 4 * ids.len());
    }
}
