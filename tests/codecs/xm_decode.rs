use proptest::prelude::*;
use runpack::ErrorKind;
use runpack::xm::{self, Segment};

use crate::xm_cases::Case;
use crate::xm_checks::{GUARD, at_each_level, check_decoding, guarded};
use crate::{corpus, seeded};

/// Segments of every kind, with entries of every size class and minimums that wrap.
pub fn cases() -> impl Strategy<Value = Case> {
    let min = prop_oneof![0..5_u32, u32::MAX - 70..=u32::MAX, any::<u32>()];
    let entry = (any::<bool>(), prop_oneof![0..10_u16, 0..80_u16, 0..1400_u16]);
    (0..15_u8, min, prop::collection::vec(entry, 0..40), any::<u64>())
        .prop_map(|(kind, min, entries, seed)| Case::new(kind, min, &entries, seed))
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn every_level_gives_the_ids(case in cases(), seed: u64) {
        check_decoding(&case.segment(), &case.ids, seed);
    }
}

/// Long enough for non-temporal stores and for threads, with seams inside runs and packed entries.
#[test]
fn columns_beyond_the_cache() {
    let entries =
        [(false, 60_001), (true, 3), (true, 50_003), (false, 17), (false, 4099)].repeat(3);
    for kind in 0..15 {
        let case = Case::new(kind, 3, &entries, 1);
        for segment in &at_each_level(&case.segment())[1..] {
            let column = vec![segment.clone(); (1 << 24) / case.ids.len() + 1];
            #[cfg(feature = "rayon")]
            let decode =
                if kind % 2 == 0 { xm::par_decode_column_into } else { xm::decode_column_into };
            #[cfg(not(feature = "rayon"))]
            let decode = xm::decode_column_into;
            let ids = guarded(GUARD, kind.into(), column.len() * case.ids.len(), |out| {
                decode(&column, out).unwrap()
            });
            assert!(ids.chunks(case.ids.len()).all(|ids| ids == case.ids), "{segment:?}");
        }
    }
}

#[cfg(feature = "rayon")]
#[test]
fn one_huge_entry_is_shared_in_the_callers_pool() {
    let rows = (1 << 22) + 77;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    for ids in [vec![9; rows], (0..rows as u32).map(|row| row % 61).collect()] {
        let encoded = xm::encode(&ids).unwrap();
        let segment = Segment::parse(encoded.bytes(), encoded.layout()).unwrap();
        assert_eq!(segment.entries().count(), 1);
        assert!(pool.install(|| segment.par_decode().unwrap()) == ids);
        assert!(
            pool.install(|| guarded(GUARD, 1, rows, |out| segment.par_decode_into(out).unwrap()))
                == ids
        );
    }
}

#[test]
fn a_wrong_output_length_is_an_error() {
    let case = Case::new(1, 3, &[(false, 10)], 1);
    let segment = case.segment();
    for len in [0, 9, 11] {
        let mut ids = vec![GUARD; len];
        assert_eq!(segment.decode_into(&mut ids).unwrap_err().kind(), ErrorKind::OutputLength);
        assert_eq!(
            xm::decode_column_into(&[case.segment()], &mut ids).unwrap_err().kind(),
            ErrorKind::OutputLength
        );
        #[cfg(feature = "rayon")]
        assert_eq!(segment.par_decode_into(&mut ids).unwrap_err().kind(), ErrorKind::OutputLength);
        assert_eq!(ids, vec![GUARD; len]);
    }
    for (first, len) in [(10, 1), (11, 0), (0, 11), (usize::MAX, 2)] {
        assert_eq!(
            segment.decode_range_into(first, &mut vec![0; len]).unwrap_err().kind(),
            ErrorKind::OutOfRange
        );
    }
}

#[test]
#[ignore = "needs RUNPACK_CORPUS"]
fn real_segments() {
    let segments = corpus::segments();
    assert!(segments.len() >= 85);
    for real in segments {
        let segment = Segment::parse(&real.bytes, real.layout).unwrap();
        let ids = real.checked_ids();
        check_decoding(&segment, &ids, 1);
        crate::xm_checks::check_round_trip(&ids);
        assert_eq!(
            (segment.entries().count(), segment.packed_rows()),
            (real.entries, real.packed_rows),
            "{}",
            real.name
        );
        assert_eq!(segment.byte_len(), real.bytes.len());
        assert!(!real.stale_padding || segment.check_strict().is_err(), "{}", real.name);
    }
}
