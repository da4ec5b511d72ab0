//! CSV cells of every Arrow type, against Arrow's own formatter.

use std::sync::Arc;

use arrow_cast::display::{ArrayFormatter, FormatOptions};
use runpack::export::{self, Format, Options};
use runpack::model::arrow_array::builder::{Int32Builder, MapBuilder, StringBuilder, UnionBuilder};
use runpack::model::arrow_array::types::{Float64Type, Int32Type};
use runpack::model::arrow_array::*;
use runpack::model::arrow_schema::{DataType, Field, IntervalUnit, TimeUnit};

/// Row by row, since the times of one column are given the same number of decimals.
fn check(array: ArrayRef) {
    let formatter = ArrayFormatter::try_new(&array, &FormatOptions::default()).unwrap();
    let mut options = Options::new(Format::Csv);
    let after = Arc::new(NullArray::new(1)) as ArrayRef;
    options.exact = true;
    for row in 0..array.len() {
        let batch =
            RecordBatch::try_from_iter([("a", array.slice(row, 1)), ("b", after.clone())]).unwrap();
        let batches = RecordBatchIterator::new([Ok(batch.clone())], batch.schema());
        let mut bytes = Vec::new();
        export::write_batches(batches, &options, &mut bytes).unwrap();
        let cell = str::from_utf8(&bytes["a,b\n".len()..bytes.len() - ",\n".len()]).unwrap();
        assert_eq!(
            cell.trim_matches('"'),
            formatter.value(row).to_string(),
            "{}",
            array.data_type()
        );
    }
}

fn check_as(array: &dyn Array, types: impl IntoIterator<Item = DataType>) {
    types.into_iter().for_each(|data_type| check(arrow_cast::cast(array, &data_type).unwrap()));
}

#[test]
fn numbers_and_text() {
    use DataType::*;
    let whole = Int64Array::from(vec![Some(0), None, Some(1), Some(-7), Some(100), Some(i64::MIN)]);
    check_as(
        &whole,
        [
            Boolean, Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64, Utf8, LargeUtf8,
            Utf8View,
        ],
    );
    let reals = Float64Array::from(vec![
        0.0,
        -0.0,
        0.1,
        -1.5,
        12_345.678,
        1e-9,
        1e21,
        f64::NAN,
        f64::INFINITY,
    ]);
    check_as(&reals, [Float16, Float32, Float64, Decimal32(9, 2), Decimal64(18, 0)]);
    check_as(&reals, [Decimal128(19, 4), Decimal128(38, 10), Decimal256(50, 3)]);
    let bytes = BinaryArray::from(vec![Some(&b"\x00\xFF"[..]), None, Some(b"ab")]);
    check_as(&bytes, [Binary, LargeBinary, BinaryView, FixedSizeBinary(2)]);
    check(Arc::new(NullArray::new(2)));
}

#[test]
fn dates_times_and_spans() {
    use {DataType::*, TimeUnit::*};
    let ticks =
        Int64Array::from(vec![0, 1, -1, 999, 1_000, 86_399_000, 123_456_789_012, -62_135_596_800]);
    for unit in [Second, Millisecond, Microsecond, Nanosecond] {
        let zoned = |zone: &str| Timestamp(unit, Some(zone.into()));
        check_as(&ticks, [Timestamp(unit, None), zoned("+00:00"), zoned("-05:30"), Duration(unit)]);
    }
    check_as(&ticks, [Date64]);
    check_as(&Int32Array::from(vec![0, -1, 19_000, -800_000, 3_000_000]), [Date32]);
    check_as(&Int32Array::from(vec![0, 1, 1_000, 86_399]), [Time32(Second), Time32(Millisecond)]);
    check_as(
        &Int64Array::from(vec![0, 1, 1_000, 86_399_000_000]),
        [Time64(Microsecond), Time64(Nanosecond)],
    );
    let spans = [
        "0 days",
        "3 days",
        "-2 days -1.5 seconds",
        "1 day 25 hours 0.001 seconds",
        "-0.25 seconds",
    ];
    check_as(
        &StringArray::from(spans.to_vec()),
        [IntervalUnit::DayTime, IntervalUnit::MonthDayNano].map(Interval),
    );
    let months = StringArray::from(vec!["0 months", "14 months", "-5 months"]);
    check_as(&months, [IntervalUnit::YearMonth, IntervalUnit::MonthDayNano].map(Interval));
}

#[test]
fn nested_and_encoded_values() {
    use DataType::*;
    let rows = [Some(vec![Some(1), None]), None, Some(vec![Some(2), Some(3)])];
    let lists = ListArray::from_iter_primitive::<Int32Type, _, _>(rows);
    let item = Arc::new(Field::new_list_field(Int32, true));
    check_as(&lists, [List, LargeList, ListView, LargeListView].map(|kind| kind(item.clone())));
    check_as(&lists, [FixedSizeList(item, 2)]);
    let words: ArrayRef = Arc::new(StringArray::from(vec![Some("a"), None, Some("a")]));
    check_as(&words, [Dictionary(Box::new(Int8), Box::new(Utf8))]);
    check(Arc::new(
        RunArray::try_new(&Int32Array::from(vec![2, 3, 5]), &words).unwrap().slice(1, 4),
    ));
    check(Arc::new(StructArray::try_from(vec![("x", words), ("y", Arc::new(lists))]).unwrap()));
    let mut map = MapBuilder::new(None, StringBuilder::new(), Int32Builder::new());
    for (key, value) in [("a", 1), ("b", 2)] {
        map.keys().append_value(key);
        map.values().append_value(value);
    }
    map.append(true).and_then(|()| map.append(true)).unwrap();
    check(Arc::new(map.finish()));
    for mut union in [UnionBuilder::new_dense(), UnionBuilder::new_sparse()] {
        union
            .append::<Int32Type>("i", 4)
            .and_then(|()| union.append::<Float64Type>("f", 0.5))
            .unwrap();
        check(Arc::new(union.build().unwrap()));
    }
}
