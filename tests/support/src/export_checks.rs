//! The writers that exploit a table's encoding, against the generic ones and the `parquet` crate's
//! reader.

use std::cmp::Ordering::{Equal, Greater, Less};

use arrow_ord::ord::make_comparator;
use bytes::Bytes;
use parquet::arrow::arrow_reader::statistics::StatisticsConverter;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::file::metadata::{PageIndexPolicy, ParquetMetaData};
use runpack::export::{self, Format, Options};
use runpack::model::arrow_array::cast::AsArray;
use runpack::model::arrow_array::types::{Float64Type, TimestampMillisecondType};
use runpack::model::arrow_array::{Array, ArrayRef, RecordBatch, UInt64Array};
use runpack::model::arrow_schema::DataType;
use runpack::model::{Model, Table, Text};
use runpack::{ErrorKind, Kernel};

pub fn written(table: &Table, format: Format, text: Text) -> runpack::Result<Bytes> {
    let mut options = Options::new(format);
    let mut bytes = Vec::new();
    options.text = text;
    export::write_table(table, &options, &mut bytes).map(|_| bytes.into())
}

fn written_generically(table: &Table, format: Format) -> runpack::Result<Bytes> {
    let mut bytes = Vec::new();
    export::write_batches(table.reader()?, &Options::new(format), &mut bytes).map(|_| bytes.into())
}

pub fn open_parquet(bytes: Bytes) -> ParquetRecordBatchReaderBuilder<Bytes> {
    let options = ArrowReaderOptions::new().with_page_index_policy(PageIndexPolicy::Required);
    ParquetRecordBatchReaderBuilder::try_new_with_options(bytes, options).unwrap()
}

/// Each column in one array, with dictionaries flattened.
fn columns<E: std::fmt::Debug>(
    batches: impl Iterator<Item = Result<RecordBatch, E>>,
) -> Vec<ArrayRef> {
    let batches: Vec<RecordBatch> = batches.map(Result::unwrap).collect();
    let plain = |array: &ArrayRef| match array.data_type() {
        DataType::Dictionary(_, entries) => arrow_cast::cast(array, entries).unwrap(),
        _ => array.clone(),
    };
    let column = |index| {
        let parts: Vec<_> = batches.iter().map(|batch| plain(batch.column(index))).collect();
        arrow_select::concat::concat(&Vec::from_iter(parts.iter().map(AsRef::as_ref))).unwrap()
    };
    (0..batches.first().map_or(0, RecordBatch::num_columns)).map(column).collect()
}

/// A table, and the same at the scalar level for the judge.
pub struct Subject {
    pub table: Table,
    pub reference: Table,
}

impl Subject {
    /// The model's first table.
    pub fn of(model: &[u8]) -> Self {
        let at_level = |kernel| {
            let mut options = runpack::model::Options::default();
            options.kernel = kernel;
            Model::from_bytes_with(model, &options).unwrap().tables()[0].clone()
        };
        Self { table: at_level(Kernel::current()), reference: at_level(Kernel::SCALAR) }
    }
}

pub fn check(Subject { table, reference }: &Subject, text: Text) {
    let Ok(judge) = written_generically(reference, Format::Parquet) else {
        for format in [Format::Parquet, Format::Arrow, Format::Csv] {
            assert!(written(table, format, text).is_err(), "{format:?} hides damage");
        }
        return;
    };
    let expected = columns(open_parquet(judge).build().unwrap());
    let parquet = written(table, Format::Parquet, text).unwrap();
    assert!(columns(open_parquet(parquet.clone()).build().unwrap()) == expected, "Parquet cells");
    check_statistics(&open_parquet(parquet), &expected);

    let arrow = std::io::Cursor::new(written(table, Format::Arrow, text).unwrap());
    assert!(
        columns(arrow_ipc::reader::FileReader::try_new(arrow, None).unwrap()) == expected,
        "Arrow cells"
    );
    let csv = [written(table, Format::Csv, text), written_generically(reference, Format::Csv)];
    if expected.iter().any(is_outside_calendar) {
        for result in csv {
            assert_eq!(result.unwrap_err().kind(), ErrorKind::Unsupported);
        }
    } else {
        let [ours, generic] = csv.map(Result::unwrap);
        assert!(ours == generic, "CSV");
    }
}

/// Whether a timestamp has no calendar date, which CSV must refuse to write.
fn is_outside_calendar(cells: &ArrayRef) -> bool {
    let Some(times) = cells.as_primitive_opt::<TimestampMillisecondType>() else { return false };
    (0..times.len()).any(|row| times.is_valid(row) && times.value_as_datetime(row).is_none())
}

/// Checks the bounds and null counts of each chunk and each page against its cells.
fn check_statistics(file: &ParquetRecordBatchReaderBuilder<Bytes>, columns: &[ArrayRef]) {
    let groups = file.metadata().row_groups();
    for (field, cells) in file.schema().fields().iter().zip(columns) {
        let stored =
            StatisticsConverter::try_new(field.name(), file.schema(), file.parquet_schema())
                .unwrap();
        let chunks = cut(cells, groups.iter().map(|group| group.num_rows() as u64));
        check_bounds(
            &chunks,
            [stored.row_group_mins(groups).unwrap(), stored.row_group_maxes(groups).unwrap()],
            stored.row_group_null_counts(groups).unwrap(),
        );
        for (group, chunk) in chunks.iter().enumerate() {
            check_pages(file.metadata(), &stored, group, chunk);
        }
    }
}

fn check_pages(
    metadata: &ParquetMetaData,
    stored: &StatisticsConverter<'_>,
    group: usize,
    chunk: &ArrayRef,
) {
    let index = metadata.page_index().unwrap().as_ref();
    let groups = [group];
    let rows = stored.data_page_row_counts(index, metadata.row_groups(), &groups).unwrap().unwrap();
    let pages = cut(chunk, rows.values().iter().copied());
    let nulls = stored.data_page_null_counts(index, &groups).unwrap();
    let has_only_nan =
        |page: &ArrayRef| page.null_count() < page.len() && bounded_rows(page).is_empty();
    if pages.iter().any(has_only_nan) {
        // Parquet has no bounds for such a page, and asks that the chunk have no column index.
        return assert_eq!(nulls.null_count(), pages.len(), "a page of NaN is indexed");
    }
    let mins = stored.data_page_mins(index, &groups).unwrap();
    let maxes = stored.data_page_maxes(index, &groups).unwrap();
    check_bounds(&pages, [mins, maxes], nulls);
}

/// Parts of these lengths, which must cover the cells.
fn cut(cells: &ArrayRef, lengths: impl Iterator<Item = u64>) -> Vec<ArrayRef> {
    let mut parts = Vec::new();
    let mut start = 0;
    for len in lengths {
        parts.push(cells.slice(start, len as usize));
        start += len as usize;
    }
    assert_eq!(start, cells.len());
    parts
}

/// The rows that are neither null nor NaN.
fn bounded_rows(cells: &ArrayRef) -> Vec<usize> {
    let reals = cells.as_primitive_opt::<Float64Type>();
    let is_nan = |row| reals.is_some_and(|reals| reals.value(row).is_nan());
    (0..cells.len()).filter(|&row| cells.is_valid(row) && !is_nan(row)).collect()
}

fn check_bounds(parts: &[ArrayRef], bounds: [ArrayRef; 2], nulls: UInt64Array) {
    assert!(nulls.iter().eq(parts.iter().map(|cells| Some(cells.null_count() as u64))), "nulls");
    let is_zero = |array: &ArrayRef, row| {
        array.as_primitive_opt::<Float64Type>().is_some_and(|reals| reals.value(row) == 0.0)
    };
    let is_cut = |cells: &ArrayRef, row| {
        cells.as_string_opt::<i32>().is_some_and(|texts| texts.value(row).len() > 64)
            || cells.as_binary_opt::<i32>().is_some_and(|blobs| blobs.value(row).len() > 64)
    };
    for (part, cells) in parts.iter().enumerate() {
        let rows = bounded_rows(cells);
        if rows.is_empty() {
            continue;
        }
        for (bound, beyond) in bounds.iter().zip([Less, Greater]) {
            let compare = make_comparator(cells, bound, Default::default()).unwrap();
            assert!(
                bound.is_valid(part) && rows.iter().all(|&row| compare(row, part) != beyond),
                "a cell is out of bounds"
            );
            // The comparator tells the two zeros apart. Parquet asks for the outer one, whichever is there.
            let is_tight = |&row: &usize| {
                is_cut(cells, row)
                    || compare(row, part) == Equal
                    || is_zero(cells, row) && is_zero(bound, part)
            };
            assert!(rows.iter().any(is_tight), "a bound is loose");
        }
    }
}
