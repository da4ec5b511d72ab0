//! On arbitrary bytes, does every level give the reference's ids, or its error? Does a stored
//! layout that is accepted have only one form?
#![no_main]

use libfuzzer_sys::fuzz_target;
use runpack::Kernel;
use runpack::xm::{Layout, Segment};
use runpack_test_support::xm_checks;

fuzz_target!(|input: (u8, u8, u16, u32, u8, &[u8])| {
    let (form, width, rows, min, entry_bytes, bytes) = input;
    if let Some((&stored, rest)) = bytes.split_first_chunk()
        && let Ok(layout) = Layout::from_bytes(stored)
    {
        assert_eq!(layout.to_bytes(), stored);
        let _ = Segment::parse(rest, layout);
    }
    let rows = usize::from(rows);
    let width = u32::from(width % 34);
    let (entries, words) = bytes.split_at(bytes.len().min(entry_bytes.into()));
    let parsed = match form % 5 {
        0 => Layout::packed(rows, width, min).and_then(|layout| Segment::parse(bytes, layout)),
        1 => Layout::plain(rows, width, min).and_then(|layout| Segment::parse(bytes, layout)),
        2 => Segment::parse(bytes, Layout::sequence(rows, min)),
        3 => Layout::packed(rows, width, min)
            .and_then(|layout| Segment::from_parts(entries, words, layout)),
        _ => Segment::from_parts_counting_rows(entries, words, (width > 0).then_some(width), min),
    };
    // Parsing is the same code at every level.
    let Ok(segment) = parsed else { return };
    let segment = segment.with_row_limit(1 << 16).with_kernel(Kernel::SCALAR);
    let _ = segment.check_strict();
    match segment.decode() {
        Ok(ids) => xm_checks::check_decoding(&segment, &ids, min.into()),
        Err(error) => {
            for segment in xm_checks::at_each_level(&segment) {
                assert_eq!(segment.decode().unwrap_err(), error);
                assert_eq!(segment.par_decode().unwrap_err(), error);
            }
        }
    }
});
