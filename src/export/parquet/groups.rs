//! Splitting a table into row groups by their estimated size.

use std::ops::Range;

use arrow_schema::DataType;

use super::choice::{EncodingChoice, choose};
use crate::error::Result;
use crate::export::source::{LoadedTable, dictionary_bytes, split_rows};
use crate::util::parallel::in_parallel;

/// A row group is held in memory until it reaches either of these.
pub(super) const GROUP_ROWS: usize = if cfg!(fuzzing) { 700 } else { 1 << 20 };
pub(super) const GROUP_BYTES: usize = 128 << 20;

/// Smaller groups repeat more of a dictionary, so finding their size takes a few tries.
const MAX_TRIES: usize = 3;

/// Row groups of about equal size, so that none is tiny, and how each column is encoded in them.
pub(super) struct RowGroups {
    pub(super) rows: Vec<Range<usize>>,
    pub(super) choices: Vec<EncodingChoice>,
}

impl RowGroups {
    pub(super) fn plan(source: &LoadedTable) -> Result<Self> {
        let mut stored = 1;
        for data in &source.columns {
            let segments = data.segments().map(|(_, segment)| segment.byte_len());
            stored += dictionary_bytes(data) + segments.sum::<usize>();
        }
        let fewest = stored.div_ceil(GROUP_BYTES).max(source.rows.div_ceil(GROUP_ROWS));
        let mut groups = Self::split(source, fewest)?;
        // Where every group needs the same long strings, more groups would only multiply those.
        let max_bytes = groups.total_bytes().saturating_mul(2);
        for _ in 0..MAX_TRIES {
            if groups.bytes_of_each() <= GROUP_BYTES + GROUP_BYTES / 8 {
                break;
            }
            let smaller = Self::split(source, groups.total_bytes().div_ceil(GROUP_BYTES))?;
            let shrinks = smaller.bytes_of_each() < groups.bytes_of_each() / 16 * 15;
            if !shrinks || smaller.total_bytes() > max_bytes {
                break;
            }
            groups = smaller;
        }
        Ok(groups)
    }

    fn split(source: &LoadedTable, count: usize) -> Result<Self> {
        let rows = Vec::from_iter(split_rows(0..source.rows, source.rows.div_ceil(count).max(1)));
        let columns = Vec::from_iter(source.columns.iter().zip(source.schema.fields()));
        let choices = in_parallel(&columns, |&(data, field)| {
            // With several groups, pandas merges their dictionaries in no order.
            let is_category =
                matches!(field.data_type(), DataType::Dictionary(..)) && rows.len() == 1;
            choose(data, &rows, is_category)
        })?;
        Ok(Self { rows, choices })
    }

    fn bytes_of_each(&self) -> usize {
        self.choices.iter().map(|choice| choice.bytes).sum()
    }

    fn total_bytes(&self) -> usize {
        self.bytes_of_each().saturating_mul(self.rows.len())
    }
}
