//! Value-encoded columns with too many ids for a table.

use runpack::Kernel;
use runpack::model::arrow_array::ArrayRef;
use runpack::model::arrow_array::cast::AsArray;
use runpack::model::arrow_array::types::{Decimal128Type, Float64Type, TimestampMillisecondType};
use runpack::model::{ColumnType, Model, Options};

use crate::builder::{self, Stored};

fn ids(bits: u32) -> Vec<u32> {
    let mut rng = fastrand::Rng::with_seed(1);
    let highest = u32::MAX >> (32 - bits);
    (0..300).map(|_| rng.u32(3..highest)).chain([3, highest - 1]).collect()
}

/// The column at each level.
fn read(column_type: ColumnType, base: i64, magnitude: f64, ids: &[u32]) -> Vec<ArrayRef> {
    let column =
        builder::column("c", column_type, Stored::Scaled { base, magnitude }, ids.to_vec());
    let bytes = builder::model(&[builder::table("T", vec![column])]);
    let read_with = |kernel| {
        let mut options = Options::default();
        options.kernel = kernel;
        let model = Model::from_bytes_with(&bytes, &options).unwrap();
        model.tables()[0].column("c").unwrap().load().unwrap().read(0..ids.len()).unwrap()
    };
    Kernel::available().into_iter().map(read_with).collect()
}

/// The judge is the standard library's reading of a decimal, which rounds once.
#[test]
fn doubles_are_the_nearest_to_their_decimal() {
    let ids = ids(31);
    let edge = 1 << 52;
    for base in [0, -3, -1 << 30, edge - 1, 1 - edge, edge, 3 * edge + 1, i64::MAX, i64::MIN] {
        for power in [-9, -2, 0, 3, 12] {
            // Beyond 2^53 the sum is rounded before it is divided.
            if power < 0 && base.unsigned_abs() > 1 << 52 {
                continue;
            }
            let magnitude = format!("1e{}", -power).parse().unwrap();
            let nearest = |&id: &u32| {
                format!("{}e{power}", i128::from(base) + i128::from(id))
                    .parse::<f64>()
                    .unwrap()
                    .to_bits()
            };
            for array in read(ColumnType::Double, base, magnitude, &ids) {
                let found = array
                    .as_primitive::<Float64Type>()
                    .values()
                    .iter()
                    .map(|value| value.to_bits());
                assert!(found.eq(ids.iter().map(nearest)), "base {base} and 10^{power}");
            }
        }
    }
}

#[test]
fn decimals_on_either_side_of_64_bits() {
    let ids = ids(31);
    for base in [-7, i64::MAX / 100 - (1 << 31), i64::MAX / 100 - (1 << 30), i64::MIN / 100 - 5] {
        let expected =
            Vec::from_iter(ids.iter().map(|&id| (i128::from(base) + i128::from(id)) * 100));
        for array in read(ColumnType::Decimal, base, 0.01, &ids) {
            assert_eq!(array.as_primitive::<Decimal128Type>().values()[..], expected);
        }
    }
}

#[test]
fn dates_in_whole_days_and_in_thousandths() {
    let ids = ids(21);
    for (per_day, milliseconds) in [(1, 86_400_000), (1000, 86_400)] {
        let expected = Vec::from_iter(ids.iter().map(|&id| i64::from(id) * milliseconds));
        for array in read(ColumnType::DateTime, 25_569 * per_day, per_day as f64, &ids) {
            assert_eq!(array.as_primitive::<TimestampMillisecondType>().values()[..], expected);
        }
    }
}
