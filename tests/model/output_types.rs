//! Currency as floats, and typed dates.

use runpack::model::arrow_array::RecordBatch;
use runpack::model::arrow_array::cast::AsArray;
use runpack::model::arrow_array::types::{Date32Type, Float64Type, Time32MillisecondType};
use runpack::model::{ColumnType, Currency, Dates, Model, ReadOptions};

use crate::builder::{self, Packaging, Stored, column, samples, table};

fn read(bytes: &[u8], currency: Currency, dates: Dates) -> RecordBatch {
    let mut options = ReadOptions::default();
    options.currency = currency;
    options.dates = dates;
    Model::from_bytes(bytes).unwrap().tables()[0]
        .reader_with(&options)
        .unwrap()
        .next()
        .unwrap()
        .unwrap()
}

#[test]
fn currency_is_the_nearest_float() {
    let mut rng = fastrand::Rng::with_seed(1);
    let units =
        Vec::from_iter((0..5000).map(|_| rng.i64(..) >> rng.u32(..40)).chain([i64::MIN, 0]));
    let base = (1 << 60) + 12_345;
    let columns = vec![
        column("hash", ColumnType::Decimal, Stored::Integers(units.clone()), 3..5005),
        column("value", ColumnType::Decimal, Stored::Scaled { base, magnitude: 1.0 }, 3..5005),
    ];
    let batch = read(&builder::model(&[table("T", columns)]), Currency::Float, Dates::Timestamp);
    // Parsing text rounds once.
    let nearest = |units: i64| format!("{units}e-4").parse::<f64>().unwrap();
    let found = |index: usize| batch.column(index).as_primitive::<Float64Type>().values().to_vec();
    assert!(found(0).into_iter().eq(units.into_iter().map(nearest)));
    assert!(found(1).into_iter().eq((3..5005).map(|id| nearest(base + id))));
}

#[test]
fn dates_are_typed_where_the_model_says_so_and_no_value_changes() {
    let bytes = samples::typed().package(Packaging::default());
    let types = |batch: &RecordBatch| {
        Vec::from_iter(batch.columns().iter().map(|array| array.data_type().to_string()))
    };
    let stamp = "Timestamp(ms)";
    let batch = read(&bytes, Currency::Decimal, Dates::Typed);
    assert_eq!(
        types(&batch),
        ["Date32", "Date32", "Time32(ms)", stamp, stamp, stamp, "Decimal128(19, 4)"]
    );
    assert_eq!(types(&read(&bytes, Currency::Decimal, Dates::Timestamp))[..6], [stamp; 6]);

    let days = |index: usize| Vec::from_iter(batch.column(index).as_primitive::<Date32Type>());
    assert_eq!(
        [days(0), days(1)],
        [[Some(20_484), Some(20_485), None], [Some(-25_570), None, None]]
    );
    let times = batch.column(2).as_primitive::<Time32MillisecondType>();
    assert_eq!(Vec::from_iter(times), [Some(0), Some(64_800_500), None]);
}
