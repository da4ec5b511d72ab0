//! Running one [`Reduction`] over a partition's rows, and its partial state as DataFusion wants it.
//!
//! With a single group, a dictionary's rows are only counted by id, and each entry is weighed once at
//! the end. Sums are kept in 128 bits and then truncated, which wraps as DataFusion's additions do.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::{ArrayRef, Decimal128Array, Float64Array, Int64Array, UInt64Array};
use arrow_schema::{DataType, FieldRef};
use datafusion::arrow::compute::cast;
use datafusion::common::Result;

use super::Function;
use super::reduction::{Method, Reduction, has_nulls};
use super::rows::Rows;
use crate::model::{FIRST_ID, NULL_ID};
use crate::xm::Segment;

/// A reduction's running state in one partition. A table that it does not need is empty.
pub(super) struct Accumulator<'r> {
    reduction: &'r Reduction,
    /// Each group's rows that are not null. Without nulls, the groups' own counts serve.
    counts: Vec<u64>,
    /// Each group's sum of ids, or of entries in two's complement.
    sums: Vec<u128>,
    /// Each group's id with the lowest or highest value, or the null id.
    best_ids: Vec<u32>,
    /// With a single group, the rows of each dictionary entry.
    entry_counts: Vec<u64>,
}

impl<'r> Accumulator<'r> {
    pub(super) fn new(reduction: &'r Reduction, slots: usize) -> Self {
        let slots_if = |is_needed: bool| if is_needed { slots } else { 0 };
        let is_extreme = matches!(reduction.function, Function::Min | Function::Max);
        let is_sum = matches!(reduction.function, Function::Sum | Function::Avg);
        Self {
            reduction,
            counts: vec![0; slots_if(!is_extreme && has_nulls(&reduction.data))],
            sums: vec![0; slots_if(is_sum)],
            best_ids: vec![NULL_ID; slots_if(is_extreme)],
            entry_counts: vec![0; if slots == 1 { reduction.method.entry_count() } else { 0 }],
        }
    }

    /// `window` lies within one segment.
    pub(super) fn add(&mut self, window: Range<usize>, rows: Rows<'_>) -> crate::Result<()> {
        let Some((info, values)) = self.reduction.data.slices(window)?.pop() else { return Ok(()) };
        let mut not_null;
        let mut rows = rows;
        if info.has_nulls {
            let all = || vec![u8::MAX; values.rows().div_ceil(8)];
            not_null = rows.bitmap.map_or_else(all, Vec::from);
            values.retain_in(FIRST_ID.., &mut not_null)?;
            rows.count = not_null.iter().map(|byte| byte.count_ones() as usize).sum();
            rows.bitmap = Some(&not_null);
        }
        if !self.counts.is_empty() {
            rows.count_into(&mut self.counts)?;
        }
        match (&self.reduction.method, rows.keys) {
            (Method::Count, _) => Ok(()),
            (Method::LinearSum { .. }, _) => self.sum_ids(&values, rows),
            _ if !self.entry_counts.is_empty() => {
                rows.count_ids_into(&values, FIRST_ID, &mut self.entry_counts)
            }
            (_, None) => {
                let bounds = match rows.bitmap {
                    None => values.min_max(),
                    Some(bitmap) => values.min_max_selected(bitmap)?,
                };
                let ids = bounds.into_iter().flat_map(|(min, max)| [min, max]);
                self.add_ids(ids.map(|id| (0, id, 1)));
                Ok(())
            }
            (_, Some((keys, first_id))) => {
                let pairs = rows.ids(keys)?.into_iter().zip(rows.ids(&values)?);
                self.add_ids(pairs.map(|(key, id)| ((key - first_id) as usize, id, 1)));
                Ok(())
            }
        }
    }

    fn sum_ids(&mut self, values: &Segment<'_>, rows: Rows<'_>) -> crate::Result<()> {
        let sums = &mut self.sums;
        match (rows.keys, rows.bitmap) {
            (None, None) => sums[0] += values.sum(),
            (None, Some(bitmap)) => sums[0] += values.sum_selected(bitmap)?,
            (Some((keys, first_id)), None) => keys.sum_each_into(values, first_id, sums)?,
            (Some((keys, first_id)), Some(bitmap)) => {
                keys.sum_each_selected_into(values, bitmap, first_id, sums)?
            }
        }
        Ok(())
    }

    /// Adds ids, each with its group's slot and its number of rows. The column was verified, so each
    /// is within its dictionary.
    #[inline(always)]
    fn add_ids(&mut self, ids: impl Iterator<Item = (usize, u32, u64)>) {
        let index = |id: u32| (id - FIRST_ID) as usize;
        match &self.reduction.method {
            Method::EntrySum(values) => {
                for (slot, id, rows) in ids {
                    let addend = values[index(id)].wrapping_mul(rows.into());
                    self.sums[slot] = self.sums[slot].wrapping_add_signed(addend);
                }
            }
            Method::EntryOrder(ranks) => self.keep_best(ids, |id| ranks[index(id)]),
            _ => self.keep_best(ids, |id| id),
        }
    }

    #[inline(always)]
    fn keep_best(
        &mut self,
        ids: impl Iterator<Item = (usize, u32, u64)>,
        rank: impl Fn(u32) -> u32,
    ) {
        let is_min = self.reduction.function == Function::Min;
        for (slot, id, _) in ids {
            let best = &mut self.best_ids[slot];
            let is_better =
                |best| if is_min { rank(id) < rank(best) } else { rank(id) > rank(best) };
            if *best == NULL_ID || is_better(*best) {
                *best = id;
            }
        }
    }

    /// The partial state of the groups at `slots`, as the first of `fields` type it. `rows` are the
    /// rows of every group.
    pub(super) fn into_state(
        mut self,
        slots: &[usize],
        rows: &[u64],
        fields: &[FieldRef],
    ) -> Result<Vec<ArrayRef>> {
        let entries = (FIRST_ID..).zip(std::mem::take(&mut self.entry_counts));
        self.add_ids(entries.filter(|&(_, rows)| rows > 0).map(|(id, rows)| (0, id, rows)));

        let counts = if self.counts.is_empty() { rows } else { &self.counts };
        let sum = |slot: usize| {
            let sum = self.sums[slot].cast_signed();
            (counts[slot] > 0).then(|| match self.reduction.method {
                Method::LinearSum { offset, step } => {
                    step.wrapping_mul(sum).wrapping_add(offset.wrapping_mul(counts[slot].into()))
                }
                _ => sum,
            })
        };
        let sums = slots.iter().map(|&slot| sum(slot));
        let used_counts = slots.iter().map(|&slot| counts[slot]);
        Ok(match self.reduction.function {
            Function::Count => {
                vec![Arc::new(Int64Array::from_iter_values(used_counts.map(u64::cast_signed)))]
            }
            Function::Sum => vec![sum_array(sums, fields[0].data_type())],
            // DataFusion takes a null count for a group without values.
            Function::Avg => vec![
                Arc::new(UInt64Array::from_iter(
                    used_counts.map(|rows| (rows > 0).then_some(rows)),
                )),
                sum_array(sums, fields[1].data_type()),
            ],
            Function::Min | Function::Max => {
                let ids = Vec::from_iter(slots.iter().map(|&slot| self.best_ids[slot]));
                vec![cast(&self.reduction.data.values_of(&ids)?, fields[0].data_type())?]
            }
        })
    }
}

fn sum_array(sums: impl Iterator<Item = Option<i128>>, data_type: &DataType) -> ArrayRef {
    match data_type {
        DataType::Decimal128(..) => {
            Arc::new(Decimal128Array::from_iter(sums).with_data_type(data_type.clone()))
        }
        DataType::Float64 => Arc::new(Float64Array::from_iter(sums.map(|sum| Some(sum? as f64)))),
        _ => Arc::new(Int64Array::from_iter(sums.map(|sum| Some(sum? as i64)))),
    }
}
