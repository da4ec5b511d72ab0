//! Turning a filter on a column's values into a test of its ids.
//!
//! DataFusion itself evaluates the filter: on null, and on one id for each range of ids that must
//! have the same outcome. So its rules for nulls, NaN and patterns hold exactly.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::BooleanBuffer;
use arrow_schema::{Field, Schema, SchemaRef};
use datafusion::catalog::Session;
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::expr_rewriter::unnormalize_col;
use datafusion::physical_expr::PhysicalExpr;

use super::pushdown;
use crate::model::{ColumnData, FIRST_ID, NULL_ID, SegmentInfo};
use crate::xm::IdSet;
use crate::xm::Segment;

/// Evaluating this many ids costs about as much as one binary search among them.
const IDS_PER_SEARCH: u32 = 1 << 12;

/// The most ids of a value-encoded column that are evaluated one by one, or held in a set.
const MAX_IDS: u32 = 1 << 22;

/// Beyond this many ranges, one pass with a set beats a pass for each.
const FEW_RANGES: usize = 2;

/// All of a query's conditions on one column.
#[derive(Debug)]
pub(super) struct ColumnFilter {
    pub(super) column: usize,
    pub(super) logical: Expr,
    pub(super) physical: Arc<dyn PhysicalExpr>,
    schema: SchemaRef,
    /// Monotonic tests, which are true up to some value and false after it. If present, the
    /// filter's outcome changes only where one of theirs does.
    thresholds: Option<Vec<Arc<dyn PhysicalExpr>>>,
}

/// How a scan applies a filter.
pub(super) enum FilterTest {
    Ids {
        ranges: Vec<RangeInclusive<u32>>,
        set: Option<IdSet>,
    },
    /// On decoded rows. This is for a filter that raises an error on an id that perhaps no row
    /// holds, or where there are too many ids to evaluate.
    Values,
}

impl ColumnFilter {
    pub(super) fn plan(
        state: &dyn Session,
        column: usize,
        field: &Field,
        logical: Expr,
    ) -> Result<Self> {
        let logical = unnormalize_col(logical);
        let schema = Arc::new(Schema::new(vec![field.clone()]));
        let planning_schema = DFSchema::try_from(schema.clone())?;
        let physical = |expr: Expr| state.create_physical_expr(expr, &planning_schema);
        let comparisons = pushdown::analyse(&logical).and_then(|analysis| analysis.comparisons);
        let thresholds =
            comparisons.filter(|_| field.data_type().is_primitive()).and_then(|comparisons| {
                let both = |(operand, constant): (&Expr, &Expr)| {
                    [Expr::lt, Expr::lt_eq].map(|below| below(operand.clone(), constant.clone()))
                };
                comparisons.into_iter().flat_map(both).map(physical).collect::<Result<_>>().ok()
            });
        Ok(Self { column, physical: physical(logical.clone())?, logical, schema, thresholds })
    }

    pub(super) fn test(&self, data: &ColumnData) -> FilterTest {
        let Ok(Some(ranges)) = self.matching_ids(data) else { return FilterTest::Values };
        let count: u64 = ranges.iter().map(|ids| u64::from(ids.end() - ids.start()) + 1).sum();
        let is_set =
            ranges.len() > FEW_RANGES && (data.dictionary().is_some() || count <= MAX_IDS.into());
        FilterTest::Ids { set: is_set.then(|| ranges.iter().cloned().flatten().collect()), ranges }
    }

    /// The ids that pass, as sorted ranges.
    fn matching_ids(&self, data: &ColumnData) -> Result<Option<Vec<RangeInclusive<u32>>>> {
        let mut starts = vec![NULL_ID];
        let bounds = data.column().id_bounds()?;
        if let Some(ids) = &bounds {
            let is_ordered = data.column().rises_with_ids();
            let span = ids.end() - ids.start();
            match &self.thresholds {
                Some(thresholds)
                    if is_ordered
                        && (span > MAX_IDS
                            || (span / IDS_PER_SEARCH) as usize >= thresholds.len()) =>
                {
                    starts.push(*ids.start());
                    for threshold in thresholds {
                        starts.extend(self.first_failing(threshold, data, ids)?);
                    }
                    starts.sort_unstable();
                    starts.dedup();
                }
                _ if data.dictionary().is_some() || span <= MAX_IDS => starts.extend(ids.clone()),
                _ => return Ok(None),
            }
        }
        let last = bounds.map_or(NULL_ID, |ids| *ids.end());
        let passes = self.evaluate(&self.physical, data.values_of(&starts)?)?;
        let range = |(first, end): (usize, usize)| {
            starts[first]..=starts.get(end).map_or(last, |next| next - 1)
        };
        // The null id's range must not extend over the unused ids up to the lowest, or a set would
        // hold them all.
        let mut ranges: Vec<_> = passes.set_slices().map(range).collect();
        if let Some(first) = ranges.first_mut()
            && let Some(&lowest) = starts.get(1)
            && *first.start() == NULL_ID
            && lowest > FIRST_ID
        {
            let rest = lowest..=*std::mem::replace(first, NULL_ID..=NULL_ID).end();
            ranges.splice(1..1, (!rest.is_empty()).then_some(rest));
        }
        Ok(Some(ranges))
    }

    /// The lowest of `ids` whose value is past the threshold.
    fn first_failing(
        &self,
        threshold: &Arc<dyn PhysicalExpr>,
        data: &ColumnData,
        ids: &RangeInclusive<u32>,
    ) -> Result<Option<u32>> {
        let mut low = u64::from(*ids.start());
        let mut end = u64::from(*ids.end()) + 1;
        while low < end {
            let middle = low.midpoint(end);
            match self.evaluate(threshold, data.values_of(&[middle as u32])?)?.value(0) {
                true => low = middle + 1,
                false => end = middle,
            }
        }
        Ok(u32::try_from(low).ok().filter(|id| ids.contains(id)))
    }

    /// Which values pass. A null outcome does not.
    fn evaluate(&self, test: &Arc<dyn PhysicalExpr>, values: ArrayRef) -> Result<BooleanBuffer> {
        let batch = RecordBatch::try_new(self.schema.clone(), vec![values])?;
        let outcomes = test
            .evaluate(&batch)?
            .cast_to(&arrow_schema::DataType::Boolean, None)?
            .into_array(batch.num_rows())?;
        let outcomes = outcomes.as_boolean();
        Ok(arrow_array::Array::nulls(outcomes)
            .map_or_else(|| outcomes.values().clone(), |known| outcomes.values() & known.inner()))
    }
}

impl FilterTest {
    /// Whether a segment's id bounds allow a match.
    pub(super) fn may_match(&self, info: &SegmentInfo) -> bool {
        let Self::Ids { ranges, .. } = self else { return true };
        let meets = |ids: RangeInclusive<u32>| {
            ranges
                .get(ranges.partition_point(|range| range.end() < ids.start()))
                .is_some_and(|range| range.start() <= ids.end())
        };
        info.ids.clone().is_some_and(meets) || info.has_nulls && meets(NULL_ID..=NULL_ID)
    }

    /// Clears the bits of the `rows` that fail. `slice` is those rows of one segment.
    pub(super) fn retain(
        &self,
        filter: &ColumnFilter,
        data: &ColumnData,
        rows: Range<usize>,
        slice: &Segment<'_>,
        bitmap: &mut [u8],
    ) -> Result<()> {
        match self {
            Self::Values => {
                let passes = filter.evaluate(&filter.physical, data.read(rows)?)?.sliced();
                bitmap.iter_mut().zip(passes.iter()).for_each(|(byte, passes)| *byte &= passes);
            }
            Self::Ids { set: Some(set), .. } => slice.retain_in_set(set, bitmap)?,
            Self::Ids { ranges, .. } if ranges.len() == 1 => {
                slice.retain_in(ranges[0].clone(), bitmap)?
            }
            Self::Ids { ranges, .. } => {
                let before = bitmap.to_vec();
                bitmap.fill(0);
                for ids in ranges {
                    let mut in_range = before.clone();
                    slice.retain_in(ids.clone(), &mut in_range)?;
                    bitmap.iter_mut().zip(in_range).for_each(|(byte, in_range)| *byte |= in_range);
                }
            }
        }
        Ok(())
    }
}
