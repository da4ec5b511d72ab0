//! Whether a column gets dictionary pages or plain ones.
//!
//! That is one choice for all its chunks: fastparquet reads a plain chunk after a dictionary as nulls.

use std::ops::Range;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;

use crate::error::Result;
use crate::export::distinct::Used;
use crate::export::source::spelled_bytes;
use crate::export::texts::Texts;
use crate::model::{ColumnData, ColumnType};

/// A page's size is a signed 32-bit number, also after compression has failed to shrink it.
const MOST_DICTIONARY_BYTES: usize = 1 << 30;

/// Plain pages spell out each repeat. Where that takes more than this, a dictionary is safer.
const MOST_REPEATED_BYTES: usize = 128 << 20;

/// The first of the row `groups` speaks for all. `is_category` says that pandas takes the order of its
/// categories from the dictionary.
pub(super) fn has_dictionary(
    data: &ColumnData,
    groups: &[Range<usize>],
    is_category: bool,
) -> Result<bool> {
    let Some(first) = groups.first() else { return Ok(false) };
    if data.column().column_type() == ColumnType::Boolean
        || data.column().id_bounds()?.is_none()
        || has_unordered_entry(data)
        || starts_scattered(data, first)?
    {
        return Ok(false);
    }
    let Some(texts) = Texts::of(data) else { return Ok(!is_mostly_distinct(data, first)?) };
    if texts.bytes.len() + 4 * texts.len() > MOST_DICTIONARY_BYTES {
        for rows in groups {
            let used = Used::in_rows(data, rows.clone())?.ids;
            if used.iter().map(|&id| 4 + texts.len_of_id(id)).sum::<usize>() > MOST_DICTIONARY_BYTES
            {
                return Ok(false);
            }
        }
    }
    if is_category || !is_mostly_distinct(data, first)? {
        return Ok(true);
    }
    let most = texts.bytes.len() + MOST_REPEATED_BYTES;
    if texts.longest().saturating_mul(first.len()) > most {
        for rows in groups {
            if spelled_bytes(data, texts, rows.clone())? > most {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

fn is_mostly_distinct(data: &ColumnData, rows: &Range<usize>) -> Result<bool> {
    let span = data.column().id_bounds()?.map_or(0, |ids| ids.end().saturating_sub(*ids.start()));
    let nulls = data.slices(rows.clone())?.iter().any(|(info, _)| info.has_nulls);
    if !nulls && (span as usize) < rows.len() / 2 {
        return Ok(false);
    }
    let used = Used::in_rows(data, rows.clone())?;
    Ok(rows.len() - used.nulls < 2 * used.ids.len())
}

/// A NaN has a place in the order, but none in the statistics; and as a date it is null.
fn has_unordered_entry(data: &ColumnData) -> bool {
    data.dictionary().is_some_and(|entries| {
        let reals = entries.as_primitive_opt::<Float64Type>();
        entries.null_count() > 0
            || reals.is_some_and(|reals| reals.values().iter().any(|real| real.is_nan()))
    })
}

/// Whether the first ids of a value-encoded column are so far apart that sorting all of them to
/// find few repeats would be a waste.
fn starts_scattered(data: &ColumnData, rows: &Range<usize>) -> Result<bool> {
    const SAMPLE: usize = 1 << 14;
    let is_wide = data
        .column()
        .id_bounds()?
        .is_some_and(|ids| ids.end().saturating_sub(*ids.start()) >> 22 > 0);
    if data.dictionary().is_some() || !is_wide || rows.len() < 4 * SAMPLE {
        return Ok(false);
    }
    // So few repeats among so many take about half a million values to draw from.
    Ok(Used::in_rows(data, rows.start..rows.start + SAMPLE)?.ids.len() > SAMPLE - SAMPLE / 64)
}
