use proptest::prelude::*;
use runpack::ErrorKind;
use runpack::bitpack::WIDTHS;
use runpack::xm::{self, Entry, Layout, Segment};

use crate::xm_checks::{check_encoders, check_round_trip};
use crate::{hex, seeded};

#[test]
fn golden_bytes() {
    let ids = [&[3, 4, 5][..], &[900; 64], &[6, 4]].concat();
    let encoded = xm::encode(&ids).unwrap();
    assert_eq!(encoded.layout(), Layout::packed(69, 2, 3).unwrap());
    let entries = hex("1000000000000000 FFFFFFFF03000000 8403000040000000 FCFFFFFF02000000");
    assert_eq!(
        encoded.bytes(),
        [entries, vec![0; 13 * 8], hex("0100000000000000 E401000000000000")].concat()
    );

    let empty =
        [hex("1000000000000000"), vec![0; 16 * 8], hex("0100000000000000 0000000000000000")]
            .concat();
    assert_eq!(xm::encode(&[]).unwrap().bytes(), empty);
}

#[test]
fn a_run_needs_64_rows_and_an_id_below_two_to_the_31() {
    let entries = |ids: &[u32]| {
        let encoded = xm::encode(ids).unwrap();
        Segment::parse(encoded.bytes(), encoded.layout()).unwrap().entries().collect::<Vec<_>>()
    };
    assert_eq!(entries(&[5; 63]), [Entry::Packed { first: 0, rows: 63 }]);
    assert_eq!(entries(&[0; 64]), [Entry::Run { id: 0, rows: 64 }]);
    assert_eq!(entries(&[1 << 31; 64]), [Entry::Packed { first: 0, rows: 64 }]);
}

#[test]
fn the_width_is_the_narrowest() {
    for pair in WIDTHS.windows(2) {
        let width = |span: u32| xm::encode(&[7, 7 + span]).unwrap().layout().width().unwrap();
        assert_eq!([width((1 << pair[0]) - 1), width(1 << pair[0])], pair);
    }
}

#[test]
fn a_given_width_and_minimum() {
    let ids = [&[1000; 64][..], &[4, 9]].concat();
    let encoded = xm::encode_with(&ids, 12, 2).unwrap();
    assert_eq!(
        Segment::parse(encoded.bytes(), Layout::packed(66, 12, 2).unwrap())
            .unwrap()
            .decode()
            .unwrap(),
        ids
    );
    let error = xm::encode_with(&ids, 2, 3).unwrap_err();
    assert_eq!((error.kind(), error.row()), (ErrorKind::OutOfRange, Some(65)));
}

#[test]
fn every_level_writes_the_same_bytes() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (width, _) in WIDTHS.into_iter().flat_map(|width| (0..60).map(move |round| (width, round)))
    {
        let min = [0, 3, (1 << 31) - 1, u32::MAX - 1][rng.usize(..4)];
        let mut ids = Vec::new();
        for _ in 0..rng.usize(..12) {
            let is_run = rng.bool();
            let len = [rng.usize(..200), rng.usize(30..34), rng.usize(62..66)][rng.usize(..3)];
            let mut id = || min.wrapping_add(rng.u32(..) >> (32 - width));
            let first = id();
            ids.extend((0..len).map(|_| if is_run { first } else { id() }));
        }
        check_encoders(&ids, width, min);
        check_encoders(&ids, width, min.wrapping_add(1));
    }
}

#[test]
fn an_error_passes_through_io() {
    let read =
        || -> std::io::Result<usize> { Ok(Segment::parse(&[1], Layout::sequence(1, 0))?.rows()) };
    let error = read().unwrap_err();
    assert_eq!(error.kind(), std::io::ErrorKind::UnexpectedEof);
    assert_eq!(error.downcast::<runpack::Error>().unwrap().offset(), Some(0));
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn any_ids_come_back(
        repeats in prop::collection::vec((any::<u32>(), prop_oneof![1..3_usize, 60..70_usize]), 0..60),
        shift in 0..32_u32,
        base in prop_oneof![Just(0), any::<u32>()],
    ) {
        let repeat = |(id, rows): (u32, usize)| std::iter::repeat_n((id >> shift).wrapping_add(base), rows);
        check_round_trip(&repeats.into_iter().flat_map(repeat).collect::<Vec<_>>());
    }
}
