//! One partition's groups: a slot for each id that the GROUP BY column can hold, or a single slot
//! without one. No key is hashed or decoded until the end.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, RecordBatch};
use arrow_buffer::BooleanBuffer;
use arrow_schema::SchemaRef;
use datafusion::common::Result;

use super::accumulator::Accumulator;
use super::reduction::{Reduction, has_nulls};
use super::rows::Rows;
use super::{Aggregate, AggregateRequest, MAX_SLOTS};
use crate::datafusion::scan::Filtered;
use crate::model::{ColumnData, NULL_ID};

/// How to compute a request on the loaded columns. All partitions share it.
pub(super) struct Grouping {
    key: Option<KeyColumn>,
    /// For each aggregate. `None` is `count(*)`.
    reductions: Vec<Option<Reduction>>,
}

struct KeyColumn {
    data: Arc<ColumnData>,
    first_id: u32,
    slots: usize,
}

impl Grouping {
    /// `None` if the result might differ from DataFusion's, or a table would be too large.
    pub(super) fn prepare(
        request: &AggregateRequest,
        columns: &[Arc<ColumnData>],
    ) -> crate::Result<Option<Self>> {
        let mut key = None;
        if let Some(data) = request.key.map(|index| columns[index].clone()) {
            let ids = data.column().id_bounds()?.unwrap_or(NULL_ID..=NULL_ID);
            let first_id = if has_nulls(&data) { NULL_ID } else { *ids.start() };
            let slots = ((ids.end() - first_id) as usize).saturating_add(1);
            if slots > MAX_SLOTS {
                return Ok(None);
            }
            key = Some(KeyColumn { data, first_id, slots });
        }
        let mut reductions = Vec::new();
        for &aggregate in &request.aggregates {
            reductions.push(match aggregate {
                Aggregate::Rows => None,
                Aggregate::Of(function, column) => {
                    let Some(reduction) = Reduction::prepare(function, &columns[column])? else {
                        return Ok(None);
                    };
                    Some(reduction)
                }
            });
        }
        Ok(Some(Self { key, reductions }))
    }

    fn slots(&self) -> usize {
        self.key.as_ref().map_or(1, |key| key.slots)
    }

    /// What one partition's tables take.
    pub(super) fn memory_bytes(&self) -> usize {
        let of_reduction = |reduction: &Reduction| reduction.memory_bytes(self.slots());
        8 * self.slots() + self.reductions.iter().flatten().map(of_reduction).sum::<usize>()
    }
}

pub(super) struct Groups<'g> {
    key: Option<&'g KeyColumn>,
    /// The rows of each group.
    rows: Vec<u64>,
    accumulators: Vec<Option<Accumulator<'g>>>,
}

impl<'g> Groups<'g> {
    pub(super) fn new(grouping: &'g Grouping) -> Self {
        let slots = grouping.slots();
        let accumulator = |reduction: &'g Option<Reduction>| {
            reduction.as_ref().map(|reduction| Accumulator::new(reduction, slots))
        };
        Self {
            key: grouping.key.as_ref(),
            rows: vec![0; slots],
            accumulators: grouping.reductions.iter().map(accumulator).collect(),
        }
    }

    pub(super) fn add(&mut self, window: &Filtered) -> crate::Result<()> {
        if window.count == 0 {
            return Ok(());
        }
        let mut key_slices = Vec::new();
        if let Some(key) = self.key {
            key_slices = key.data.slices(window.rows.clone())?;
        }
        let keys = key_slices.last().zip(self.key).map(|((_, slice), key)| (slice, key.first_id));
        let bitmap = window.selection.as_ref().map(BooleanBuffer::sliced);
        let rows = Rows { keys, bitmap: bitmap.as_deref(), count: window.count };
        rows.count_into(&mut self.rows)?;
        let mut accumulators = self.accumulators.iter_mut().flatten();
        accumulators.try_for_each(|accumulator| accumulator.add(window.rows.clone(), rows))
    }

    /// A row for each group that has rows: its key, and then each aggregate's partial state. Without
    /// a key, there is always one.
    pub(super) fn into_states(self, schema: SchemaRef) -> Result<RecordBatch> {
        let is_used = |&slot: &usize| self.key.is_none() || self.rows[slot] > 0;
        let slots = Vec::from_iter((0..self.rows.len()).filter(is_used));
        let mut arrays: Vec<ArrayRef> = Vec::new();
        if let Some(key) = self.key {
            let ids = Vec::from_iter(slots.iter().map(|&slot| key.first_id + slot as u32));
            arrays.push(key.data.values_of(&ids)?);
        }
        for accumulator in self.accumulators {
            match accumulator {
                Some(accumulator) => {
                    let fields = &schema.fields()[arrays.len()..];
                    arrays.extend(accumulator.into_state(&slots, &self.rows, fields)?);
                }
                None => {
                    let rows = slots.iter().map(|&slot| self.rows[slot] as i64);
                    arrays.push(Arc::new(Int64Array::from_iter_values(rows)));
                }
            }
        }
        Ok(RecordBatch::try_new(schema, arrays)?)
    }
}
