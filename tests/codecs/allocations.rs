//! Calls that promise not to allocate, under an allocator that counts and can refuse.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use crate::xm_cases::Case;
use crate::xm_checks::at_each_level;

thread_local!(static ALLOCATED: Cell<usize> = const { Cell::new(0) });

thread_local!(static LARGEST: Cell<usize> = const { Cell::new(usize::MAX) });

struct Counting;

// SAFETY: every request that is not refused goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.size() > LARGEST.get() {
            return std::ptr::null_mut();
        }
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

#[test]
fn parsing_allocates_only_for_many_entries() {
    for (entries, may_allocate) in [(32, 0), (4000, 2 * 4000 + 16)] {
        let case = Case::new(5, 3, &[(true, 100), (false, 30)].repeat(entries / 2), 1);
        assert!(allocated_by(|| case.segment()) <= may_allocate, "{entries} entries");
    }
}

#[test]
fn encoders_report_a_lack_of_memory() {
    let ids = Vec::from_iter((0..300_000).map(|row| if row / 70 % 2 == 0 { 5 } else { row }));
    let cell = |&id: &u32| runpack::sparse::Cell { x: id.into(), y: 0, value: 1 };
    for most in [1 << 12, 1 << 17] {
        LARGEST.set(most);
        let mut errors = runpack::Kernel::available()
            .into_iter()
            .map(|kernel| runpack::xm::Encoder::new().with_kernel(kernel).encode(&ids).err())
            .collect::<Vec<_>>();
        errors.push(
            runpack::zero_rle::encode_onto(bytemuck::cast_slice(&ids), false, &mut Vec::new())
                .err(),
        );
        errors.push(runpack::sparse::encode_writes(ids.iter().map(cell)).err());
        LARGEST.set(usize::MAX);
        assert!(
            errors
                .into_iter()
                .all(|error| error.unwrap().kind() == runpack::ErrorKind::LimitExceeded)
        );
    }
}

#[test]
fn the_fallible_encoders_give_the_same_bytes() {
    let mut rng = fastrand::Rng::with_seed(1);
    for len in 0..200 {
        let row = Vec::from_iter((0..len).map(|_| rng.u8(..2 + len % 40)));
        let mut packed = vec![9];
        runpack::zero_rle::encode_onto(&row, len % 2 == 0, &mut packed).unwrap();
        let encode = if len % 2 == 0 {
            runpack::zero_rle::encode_trimmed
        } else {
            runpack::zero_rle::encode
        };
        assert_eq!(packed[1..], encode(&row));

        let cell = |_| runpack::sparse::Cell {
            x: rng.i64(-4..4),
            y: rng.i64(-4..4),
            value: rng.i64(-2..3),
        };
        let writes = Vec::from_iter((0..len).map(cell));
        let matrix = writes.iter().copied().collect();
        assert_eq!(
            runpack::sparse::encode_writes(writes.into_iter()).unwrap(),
            runpack::sparse::encode(&matrix)
        );
    }
}
