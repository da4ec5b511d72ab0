//! Reading a range of rows: select on the compressed segments, then decode only what is selected.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow_buffer::BooleanBuffer;
use arrow_schema::SchemaRef;
use datafusion::common::Result;

use super::columns::ColumnCache;
use super::predicate::{ColumnFilter, FilterTest};
use crate::model::ColumnData;
use crate::xm::Segment;

/// What a query wants of a table.
#[derive(Debug)]
pub(super) struct ScanRequest {
    pub(super) columns: Arc<ColumnCache>,
    pub(super) schema: SchemaRef,
    pub(super) projection: Vec<usize>,
    pub(super) filters: Vec<ColumnFilter>,
    pub(super) limit: Option<usize>,
}

/// A request with its columns loaded and its filters translated to ids. All partitions share it.
pub(super) struct Scan {
    request: Arc<ScanRequest>,
    pub(super) projected: Vec<Arc<ColumnData>>,
    tests: Vec<(Arc<ColumnData>, FilterTest)>,
    /// The rows at which a segment of any of these columns ends, in order.
    segment_ends: Vec<usize>,
}

/// What became of the first rows of a range.
pub(super) enum ScanStep {
    /// The segments' bounds rule them out.
    Skipped {
        rows: usize,
    },
    Filtered(Filtered),
}

/// Rows that lie within one segment of each column, and which of them pass the filters.
pub(super) struct Filtered {
    pub(super) rows: Range<usize>,
    /// `None` if all do.
    pub(super) selection: Option<BooleanBuffer>,
    pub(super) count: usize,
}

impl Scan {
    /// This may block for a long time.
    pub(super) fn prepare(request: Arc<ScanRequest>) -> crate::Result<Self> {
        let tested = request.filters.iter().map(|filter| filter.column);
        let indices = Vec::from_iter(request.projection.iter().copied().chain(tested));
        let rows = request.limit.filter(|_| request.filters.is_empty());
        let mut projected = request.columns.load(&indices, rows)?;
        let tested = projected.split_off(request.projection.len());
        let mut tests = Vec::new();
        for (filter, data) in request.filters.iter().zip(tested) {
            let test = filter.test(&data);
            tests.push((data, test));
        }
        let mut segment_ends = Vec::new();
        for data in projected.iter().chain(tests.iter().map(|(data, _)| data)) {
            segment_ends.extend(data.column().segment_infos()?.iter().map(|info| info.rows.end));
        }
        segment_ends.sort_unstable();
        segment_ends.dedup();
        Ok(Self { request, projected, tests, segment_ends })
    }

    /// Filters at most `window` of `rows`, which must not be empty, or skips the rest of their
    /// segment.
    pub(super) fn step(&self, rows: Range<usize>, window: usize) -> Result<ScanStep> {
        let segment_end =
            self.segment_ends.get(self.segment_ends.partition_point(|&end| end <= rows.start));
        let in_segment = rows.start..segment_end.map_or(rows.end, |&end| end.min(rows.end));
        let rows = rows.start..in_segment.end.min(rows.start.saturating_add(window));

        let mut slices = Vec::new();
        for (data, test) in &self.tests {
            match data.slices(rows.clone())?.pop() {
                Some((info, slice)) if test.may_match(info) => slices.push(slice),
                _ => return Ok(ScanStep::Skipped { rows: in_segment.len() }),
            }
        }
        let selection = self.select(rows.clone(), &slices)?;
        let count = selection.as_ref().map_or(rows.len(), BooleanBuffer::count_set_bits);
        let selection = selection.filter(|_| count < rows.len());
        Ok(ScanStep::Filtered(Filtered { rows, selection, count }))
    }

    /// Decodes the rows that pass.
    pub(super) fn read(&self, filtered: &Filtered) -> Result<RecordBatch> {
        let arrays = self.projected.iter().map(|data| read_column(data, filtered));
        let arrays = arrays.collect::<crate::Result<_>>()?;
        let options = RecordBatchOptions::new().with_row_count(Some(filtered.count));
        Ok(RecordBatch::try_new_with_options(self.request.schema.clone(), arrays, &options)?)
    }

    /// Which of `rows` pass all filters, or `None` if there are no filters. `slices` are those rows
    /// of each tested column.
    fn select(&self, rows: Range<usize>, slices: &[Segment<'_>]) -> Result<Option<BooleanBuffer>> {
        if self.tests.is_empty() {
            return Ok(None);
        }
        let mut bitmap = vec![u8::MAX; rows.len().div_ceil(8)];
        let tests = self.request.filters.iter().zip(&self.tests).zip(slices);
        for ((filter, (data, test)), slice) in tests {
            test.retain(filter, data, rows.clone(), slice, &mut bitmap)?;
            if bitmap.iter().all(|&byte| byte == 0) {
                break;
            }
        }
        Ok(Some(BooleanBuffer::new(bitmap.into(), 0, rows.len())))
    }
}

fn read_column(data: &ColumnData, filtered: &Filtered) -> crate::Result<ArrayRef> {
    let rows = filtered.rows.clone();
    let Some(selection) = &filtered.selection else { return data.read(rows) };
    match data.slices(rows)?.pop() {
        Some((info, slice)) if filtered.count > 0 => data.read_selected(info, &slice, selection),
        _ => data.values_of(&[]),
    }
}
