//! Building sets of ids, against a `BTreeSet`.

use proptest::prelude::*;

use crate::compute_checks::check_id_set;
use crate::seeded;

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

/// Beyond a span of 2^23, few ids are a sorted list, even if they are given many times over.
#[test]
fn sparse_ids_on_both_sides_of_the_largest_bitset() {
    for len in [1 << 20, (1 << 20) + 2] {
        let mut bitmap = vec![0; len];
        bitmap[0] = 0b100;
        bitmap[300_000] = 0b1;
        bitmap[len - 1] = 0b1000_0000;
        check_id_set(5, &bitmap);

        let ids = [7, 2_400_005, 5 + 8 * len as u32 - 1].repeat(100_000);
        assert_eq!(runpack::xm::IdSet::from_iter(ids), runpack::xm::IdSet::from_bitmap(5, &bitmap));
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
