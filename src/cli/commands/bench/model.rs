//! The cases made of a model's own data.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use runpack::model::{Column, ColumnType, Model};
use runpack::xm::Segment;
use runpack::xpress::Xpress9;

use super::figures::Case;
use super::measure::Bench;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::terminal::count;

/// The most rows or bytes of one case, which keeps the run short and its buffers small.
const MAX_ROWS: usize = 1 << 24;
const MAX_BYTES: u64 = 1 << 23;

/// Widths with fewer rows than this are timed together.
const MIN_ROWS: usize = 1 << 14;

/// A case for each width.
pub fn segments(bench: &mut Bench<'_>, model: &Model) -> Outcome {
    let mut columns = Vec::new();
    for table in model.tables() {
        for column in table.columns()? {
            columns.push(table.load(column)?);
        }
    }
    let mut by_width = BTreeMap::<_, (usize, Vec<Segment<'_>>)>::new();
    for (_, segment) in columns
        .iter()
        .flat_map(|column| column.segments())
        .filter(|(_, segment)| segment.rows() > 0)
    {
        let (rows, segments) = by_width.entry(segment.layout().width()).or_default();
        if *rows < MAX_ROWS {
            segments.push(segment.slice(..segment.rows().min(MAX_ROWS - *rows))?);
        }
        *rows += segment.rows();
    }
    if by_width.is_empty() {
        return Err(Failure::input("the model holds no rows to measure"));
    }
    let named = by_width.into_iter().map(|(width, group)| {
        (width.map_or("sequence".into(), |width| format!("width {width}")), group)
    });
    let (mut groups, tiny): (Vec<_>, Vec<_>) = named.partition(|(_, (rows, _))| *rows >= MIN_ROWS);
    groups.extend(tiny.into_iter().reduce(|(_, (rows, segments)), (_, (more_rows, more))| {
        ("small, of several widths".into(), (rows + more_rows, [segments, more].concat()))
    }));
    for (packing, (rows, segments)) in groups {
        let mut name = format!("{packing}, {}", count(segments.len(), "segment"));
        let mut title = packing.replace(", of several widths", " segments");
        if rows > MAX_ROWS {
            name += &format!(", a sample of {rows} rows");
            title += ", a sample";
        }
        let case = Case::new("xm", name, rows.min(MAX_ROWS), 4).titled(title);
        super::xm::column(bench, Case { rows: Some(rows), ..case }, &segments)?;
    }
    Ok(())
}

/// `read` gives the model's stream, which in a workbook is not XPress9.
pub fn stream(bench: &mut Bench<'_>, read: impl FnOnce() -> Outcome<Vec<u8>>) -> Outcome {
    let name = "XPress9 stream, up to its first 8 MiB; a value is a byte";
    let case = Case::new("xpress9", name, 0, 1).titled("up to the first 8 MiB");
    if !bench.wants(&case) {
        return Ok(());
    }
    let bytes = read()?;
    let Ok(stream) = Xpress9::parse(&bytes) else { return Ok(()) };
    let len = stream.decoded_len().min(MAX_BYTES) as usize;
    bench.time(
        Case { values: len, is_parallel: true, ..case },
        vec![0xA5; len],
        |kernel| stream.clone().with_kernel(kernel),
        |stream, out| stream.par_decode_start(out),
    )
}

/// The largest text dictionaries that fit the budget, or else the smallest one.
pub fn dictionaries(bench: &mut Bench<'_>, model: &Model) -> Outcome {
    let columns = model.tables().iter().flat_map(|table| table.columns().unwrap_or_default());
    let mut all = Vec::from_iter(columns.filter(|column| {
        column.column_type() == ColumnType::String && column.dictionary_bytes() > 0
    }));
    all.sort_by_cached_key(|column| Reverse(column.dictionary_bytes()));
    let mut left = MAX_BYTES;
    let mut fits = |column: &&Column| {
        left.checked_sub(column.dictionary_bytes()).map(|rest| left = rest).is_some()
    };
    let mut chosen = Vec::from_iter(all.iter().copied().filter(|column| fits(column)));
    chosen.extend(all.last().filter(|_| chosen.is_empty()));

    let decode = |kernel| {
        chosen
            .iter()
            .map(|column| column.dictionary_strings(kernel))
            .collect::<runpack::Result<Vec<_>>>()
    };
    let bytes = decode(bench.kernels[0])?.iter().map(|(text, _)| text.len()).sum();
    if bytes == 0 {
        return Ok(());
    }
    let name =
        format!("text dictionaries, {} of {}; a value is a byte of UTF-8", chosen.len(), all.len());
    bench.time(
        Case::new("dictionary", name, bytes, 1).titled(format!(
            "{} of {}, as UTF-8",
            chosen.len(),
            all.len()
        )),
        Vec::new(),
        |kernel| kernel,
        |&kernel, out| decode(kernel).map(|strings| *out = strings),
    )
}
