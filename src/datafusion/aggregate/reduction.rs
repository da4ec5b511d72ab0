//! How one aggregate of one column can be computed on its ids, if that gives DataFusion's own result.
//!
//! | Column | `sum` and `avg` | `min` and `max` |
//! |---|---|---|
//! | value-encoded | sum the ids, and scale the result | compare the ids |
//! | dictionary | add up the entries | compare the entries' ranks |

use std::ops::RangeInclusive;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef};
use datafusion::arrow::compute::sort_to_indices;

use super::{Function, MAX_SLOTS};
use crate::model::ColumnData;

pub(super) struct Reduction {
    pub(super) function: Function,
    pub(super) data: Arc<ColumnData>,
    pub(super) method: Method,
}

pub(super) enum Method {
    /// The count of values is all that is needed.
    Count,
    /// The value of an id is `offset + step * id`.
    LinearSum { offset: i128, step: i128 },
    /// The value of each dictionary entry.
    EntrySum(Vec<i128>),
    /// No higher id has a lower value.
    IdOrder,
    /// The position of each dictionary entry in sorted order.
    EntryOrder(Vec<u32>),
}

impl Reduction {
    /// `None` if the result might differ from DataFusion's, or a table would be too large.
    pub(super) fn prepare(
        function: Function,
        data: &Arc<ColumnData>,
    ) -> crate::Result<Option<Self>> {
        let ids = data.column().id_bounds()?;
        let method = match (data.dictionary(), ids) {
            // All its rows are null, so no id is ever looked at.
            (_, None) => Some(Method::Count),
            (Some(entries), _) => Method::of_entries(function, entries, data.rows()),
            (None, Some(ids)) if data.column().has_value_for_each_id() => {
                Method::of_encoded_values(function, data, ids)
            }
            (None, _) => None,
        };
        Ok(method.map(|method| Self { function, data: data.clone(), method }))
    }

    /// The most that an accumulator takes.
    pub(super) fn memory_bytes(&self, slots: usize) -> usize {
        (8 + 16) * slots + 8 * self.method.entry_count()
    }
}

impl Method {
    fn of_entries(function: Function, entries: &ArrayRef, rows: usize) -> Option<Self> {
        // A date that is NaN is read as null, under an id of its own.
        if entries.null_count() > 0 {
            return None;
        }
        match function {
            Function::Count => Some(Self::Count),
            _ if entries.len() > MAX_SLOTS => None,
            Function::Sum | Function::Avg => summands(function, entries, rows).map(Self::EntrySum),
            Function::Min | Function::Max => {
                let sorted = sort_to_indices(with_plain_order(entries)?, None, None).ok()?;
                let mut ranks = vec![0; sorted.len()];
                for (rank, &index) in (0..).zip(sorted.values()) {
                    ranks[index as usize] = rank;
                }
                Some(Self::EntryOrder(ranks))
            }
        }
    }

    /// `ids` go from the column's lowest to its highest.
    fn of_encoded_values(
        function: Function,
        data: &ColumnData,
        ids: RangeInclusive<u32>,
    ) -> Option<Self> {
        let (lowest, highest) = ids.into_inner();
        match function {
            Function::Count => Some(Self::Count),
            Function::Sum | Function::Avg => {
                let next = lowest.saturating_add(1).min(highest);
                let samples = data.values_of(&[lowest, next, highest]).ok()?;
                let values = summands(function, &samples, data.rows())?;
                let step = values[1] - values[0];
                Some(Self::LinearSum { offset: values[0] - step * i128::from(lowest), step })
            }
            Function::Min | Function::Max => {
                with_plain_order(&data.values_of(&[lowest, highest]).ok()?)?;
                data.column().rises_with_ids().then_some(Self::IdOrder)
            }
        }
    }

    pub(super) fn entry_count(&self) -> usize {
        match self {
            Self::EntrySum(values) => values.len(),
            Self::EntryOrder(ranks) => ranks.len(),
            _ => 0,
        }
    }
}

/// The values as integers. `None` if DataFusion would round while adding up `rows` of them: it
/// averages whole numbers in `f64`.
fn summands(function: Function, values: &ArrayRef, rows: usize) -> Option<Vec<i128>> {
    if let Some(decimals) = values.as_primitive_opt::<Decimal128Type>() {
        return Some(decimals.values().to_vec());
    }
    let integers = values.as_primitive_opt::<Int64Type>()?.values();
    let largest = integers.iter().map(|integer| integer.unsigned_abs()).max().unwrap_or(0);
    let is_exact = u128::from(largest) * rows as u128 <= 1 << f64::MANTISSA_DIGITS;
    let widened = || integers.iter().map(|&integer| integer.into()).collect();
    (function == Function::Sum || is_exact).then(widened)
}

/// `None` if the values hold NaN, an infinity or minus zero. DataFusion's `min` and `max` treat those
/// differently with and without groups, and by the order of the rows.
fn with_plain_order(values: &ArrayRef) -> Option<&ArrayRef> {
    let is_plain = |real: &f64| real.is_finite() && real.to_bits() != (-0.0_f64).to_bits();
    let reals = values.as_primitive_opt::<Float64Type>();
    reals.is_none_or(|reals| reals.values().iter().all(is_plain)).then_some(values)
}

pub(super) fn has_nulls(data: &ColumnData) -> bool {
    data.segments().any(|(info, _)| info.has_nulls)
}
