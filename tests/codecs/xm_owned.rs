use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use runpack::xm::{Layout, OwnedSegment, Segment};

use crate::allocations::allocated_by;
use crate::xm_cases::Case;
use crate::xm_checks::check_decoding;

/// It has enough entries to need an index.
fn case() -> Case {
    Case::new(5, 3, &[(true, 100), (false, 300)].repeat(40), 1)
}

#[test]
fn any_owner_will_do_and_may_move() {
    let case = case();
    let mut inline = [0; 16_000];
    inline[..case.bytes.len()].copy_from_slice(&case.bytes);
    let all = [
        OwnedSegment::parse(case.bytes.clone(), case.layout),
        OwnedSegment::parse(Arc::<[u8]>::from(&case.bytes[..]), case.layout),
        OwnedSegment::parse(Box::<[u8]>::from(&case.bytes[..]), case.layout),
        OwnedSegment::parse(inline, case.layout),
    ];
    for owned in all.map(Result::unwrap) {
        let moved = std::thread::spawn(move || owned.clone()).join().unwrap();
        check_decoding(&moved.segment(), &case.ids, 1);
    }
}

#[test]
fn borrowing_the_segment_allocates_nothing() {
    let case = case();
    let owned = OwnedSegment::parse(case.bytes, case.layout).unwrap();
    let mut ids = vec![0; case.ids.len()];
    assert_eq!(allocated_by(|| owned.segment().decode_into(&mut ids).unwrap()), 0);
    assert_eq!(ids, case.ids);
}

/// Gives other bytes after the first call.
struct Fickle {
    first: Vec<u8>,
    later: Vec<u8>,
    calls: Arc<AtomicUsize>,
}

impl AsRef<[u8]> for Fickle {
    fn as_ref(&self) -> &[u8] {
        if self.calls.fetch_add(1, Relaxed) == 0 { &self.first } else { &self.later }
    }
}

#[test]
fn an_owner_that_changes_its_answer_changes_nothing() {
    let case = case();
    for later in [Vec::new(), vec![0xFF; case.bytes.len()]] {
        let owner = Fickle { first: case.bytes.clone(), later, calls: Arc::default() };
        let owned = OwnedSegment::parse(owner, case.layout).unwrap();
        check_decoding(&owned.segment(), &case.ids, 1);
    }
}

#[test]
fn the_owner_lives_as_long_as_its_last_segment() {
    let encoded = [[3, 4, 5], [9, 9, 700]].map(|ids| runpack::xm::encode(&ids).unwrap());
    let bytes = Arc::<[u8]>::from([encoded[0].bytes(), encoded[1].bytes()].concat());
    let layouts = encoded.iter().map(|segment| segment.layout());
    let mut segments = OwnedSegment::parse_all(bytes.clone(), layouts).unwrap();
    let last = segments.pop().unwrap();
    drop(segments);
    assert_eq!(Arc::strong_count(&bytes), 2);
    assert_eq!(last.segment().decode().unwrap(), [9, 9, 700]);
    drop(last);
    assert_eq!(Arc::strong_count(&bytes), 1);
}

#[test]
fn bad_bytes_give_the_error_of_a_borrowed_segment() {
    let layout = Layout::sequence(1, 0);
    let error = OwnedSegment::parse(vec![1], layout).unwrap_err();
    assert_eq!(error, Segment::parse(&[1], layout).unwrap_err());
}
