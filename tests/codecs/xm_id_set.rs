//! Building sets of ids, against a `BTreeSet`.

use proptest::prelude::*;
use runpack::xm::{self, IdSet, Segment};

use crate::compute_checks::check_id_set;
use crate::seeded;
use crate::xm_checks::at_each_level;

#[test]
fn every_range_of_bits_with_and_without_a_gap() {
    for low in 0..40 {
        for high in low..low + 70 {
            for gap in [None, Some(low + 1), Some(high.max(1) - 1)] {
                let mut bitmap = vec![0; high / 8 + 1];
                for bit in (low..=high).filter(|&bit| Some(bit) != gap) {
                    bitmap[bit / 8] |= 1 << (bit % 8);
                }
                check_id_set(3, &bitmap);
            }
        }
    }
}

/// Beyond a span of 2^23, few ids are a hash table, even if they are given many times over.
#[test]
fn sparse_ids_on_both_sides_of_the_largest_bitset() {
    for len in [1 << 20, (1 << 20) + 2] {
        let mut bitmap = vec![0; len];
        bitmap[0] = 0b100;
        bitmap[300_000] = 0b1;
        bitmap[len - 1] = 0b1000_0000;
        check_id_set(5, &bitmap);

        let ids = [7, 2_400_005, 5 + 8 * len as u32 - 1].repeat(100_000);
        assert_eq!(IdSet::from_iter(ids), IdSet::from_bitmap(5, &bitmap));
    }
}

/// Among this many ids some buckets overflow, and the second set lies in a single one.
#[test]
fn a_large_sparse_set_finds_exactly_its_ids() {
    let mut rng = fastrand::Rng::with_seed(1);
    let random = Vec::from_iter((0..20_000).map(|_| rng.u32(..)));
    // The multiplier is the inverse of the hash's.
    let colliding = Vec::from_iter((0..2000_u32).map(|hash| hash.wrapping_mul(0x144C_BC89)));
    for ids in [random, colliding] {
        let set: IdSet = ids.iter().copied().step_by(2).collect();
        let encoded = xm::encode(&ids).unwrap();
        for segment in at_each_level(&Segment::parse(encoded.bytes(), encoded.layout()).unwrap()) {
            let mut bitmap = vec![0; ids.len() / 8];
            segment.select_in_set(&set, &mut bitmap).unwrap();
            assert!(bitmap.iter().all(|&byte| byte == 0x55), "{segment:?}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn any_bitmap(
        first_id in prop_oneof![0..4_u32, u32::MAX - 300.., any::<u32>()],
        bitmap in prop::collection::vec(prop_oneof![Just(0), Just(0), Just(0xFF), any::<u8>()], 0..60),
    ) {
        check_id_set(first_id, &bitmap);
    }
}
