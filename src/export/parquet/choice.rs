//! Whether a column gets dictionary pages or plain ones.
//!
//! The choice applies to all its chunks, because fastparquet reads a plain chunk that follows a
//! dictionary chunk as nulls.

use std::ops::Range;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;

use super::plain::PREFIX;
use crate::error::Result;
use crate::export::distinct::UsedIds;
use crate::export::source::text_bytes;
use crate::export::texts::Texts;
use crate::model::{ColumnData, ColumnType};

/// A page's size is a signed 32-bit number, even if compression has made the page larger.
const MAX_DICTIONARY_BYTES: usize = 1 << 30;

/// Plain pages store each repeat in full. Where the repeats take more than this, a dictionary is
/// safer.
const MAX_REPEATED_BYTES: usize = 128 << 20;

/// A dictionary up to this size is assumed to be used whole, without looking at the rows.
const SMALL_DICTIONARY_BYTES: usize = 1 << 20;

/// How a column is encoded.
#[derive(Clone, Copy)]
pub(super) struct EncodingChoice {
    pub(super) has_dictionary: bool,
    /// The estimated size of its first chunk before compression.
    pub(super) bytes: usize,
}

/// The estimated size of a chunk in either encoding.
struct EstimatedSizes {
    plain: usize,
    with_dictionary: usize,
}

/// The first of the row `groups` stands in for all. `is_category` says that pandas will take the
/// order of its categories from the dictionary.
pub(super) fn choose(
    data: &ColumnData,
    groups: &[Range<usize>],
    is_category: bool,
) -> Result<EncodingChoice> {
    let first = groups.first().cloned().unwrap_or_default();
    if data.column().column_type() == ColumnType::Boolean || data.column().id_bounds()?.is_none() {
        return Ok(EncodingChoice { has_dictionary: false, bytes: first.len() / 8 });
    }
    let Some(texts) = Texts::of(data) else { return for_numbers(data, &first) };
    let sizes = text_sizes(data, texts, &first)?;
    // Sorting a dictionary takes time, so it has to save an eighth.
    let saves = sizes.with_dictionary <= sizes.plain - sizes.plain / 8;
    let has_dictionary = fits_a_page(data, texts, groups)?
        && (is_category || saves || repeats_too_much(data, texts, groups)?);
    let bytes = if has_dictionary { sizes.with_dictionary } else { sizes.plain };
    Ok(EncodingChoice { has_dictionary, bytes })
}

/// The bytes of `rows` bit-packed indices into a dictionary of `entries` entries.
fn indices_bytes(rows: usize, entries: usize) -> usize {
    rows * entries.next_power_of_two().ilog2() as usize / 8
}

/// Snappy takes the zero bytes out of plain numbers, so a dictionary gains only while most values repeat.
fn for_numbers(data: &ColumnData, rows: &Range<usize>) -> Result<EncodingChoice> {
    let value_bytes = match data.column().column_type() {
        ColumnType::Decimal => 9,
        ColumnType::Date | ColumnType::Time => 4,
        _ => 8,
    };
    let plain = EncodingChoice { has_dictionary: false, bytes: value_bytes * rows.len() };
    if has_unordered_entry(data) || starts_scattered(data, rows)? {
        return Ok(plain);
    }
    let Some(distinct) = few_distinct(data, rows)? else { return Ok(plain) };
    let bytes = value_bytes * distinct + indices_bytes(packed_rows(data, rows)?, distinct);
    Ok(EncodingChoice { has_dictionary: true, bytes })
}

/// The number of rows that are in no run. With a dictionary, runs take almost no space.
fn packed_rows(data: &ColumnData, rows: &Range<usize>) -> Result<usize> {
    Ok(data.slices(rows.clone())?.iter().map(|(_, slice)| slice.packed_rows()).sum())
}

fn text_sizes(data: &ColumnData, texts: Texts<'_>, rows: &Range<usize>) -> Result<EstimatedSizes> {
    let all_entries = texts.bytes.len() + PREFIX * texts.len();
    if all_entries <= SMALL_DICTIONARY_BYTES && texts.len() < rows.len() / 2 {
        return Ok(EstimatedSizes {
            plain: all_entries / texts.len().max(1) * rows.len(),
            with_dictionary: all_entries + indices_bytes(packed_rows(data, rows)?, texts.len()),
        });
    }
    let used = UsedIds::in_rows(data, rows.clone())?;
    let values = rows.len() - used.nulls;
    let indices = indices_bytes(values.min(packed_rows(data, rows)?), used.ids.len());
    Ok(EstimatedSizes {
        plain: text_bytes(data, texts, rows.clone())? + PREFIX * values,
        with_dictionary: entries_bytes(texts, &used.ids) + indices,
    })
}

fn entries_bytes(texts: Texts<'_>, ids: &[u32]) -> usize {
    ids.iter().map(|&id| PREFIX + texts.len_of_id(id)).sum()
}

/// Whether each group's dictionary fits in a page.
fn fits_a_page(data: &ColumnData, texts: Texts<'_>, groups: &[Range<usize>]) -> Result<bool> {
    let max_rows = groups.first().map_or(0, Range::len);
    if texts.bytes.len() + PREFIX * texts.len() <= MAX_DICTIONARY_BYTES
        || (PREFIX + texts.longest()).saturating_mul(max_rows) <= MAX_DICTIONARY_BYTES
    {
        return Ok(true);
    }
    for rows in groups {
        if entries_bytes(texts, &UsedIds::in_rows(data, rows.clone())?.ids) > MAX_DICTIONARY_BYTES {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether plain pages would repeat too much text in any group.
fn repeats_too_much(data: &ColumnData, texts: Texts<'_>, groups: &[Range<usize>]) -> Result<bool> {
    let max_bytes = texts.bytes.len() + MAX_REPEATED_BYTES;
    if texts.longest().saturating_mul(groups.first().map_or(0, Range::len)) <= max_bytes {
        return Ok(false);
    }
    for rows in groups {
        if text_bytes(data, texts, rows.clone())? > max_bytes {
            return Ok(true);
        }
    }
    Ok(false)
}

/// An upper bound on the rows' distinct values. `None` if more than half of their values are
/// distinct.
fn few_distinct(data: &ColumnData, rows: &Range<usize>) -> Result<Option<usize>> {
    let span = data.column().id_bounds()?.map_or(0, |ids| ids.end().saturating_sub(*ids.start()));
    let nulls = data.slices(rows.clone())?.iter().any(|(info, _)| info.has_nulls);
    if !nulls && (span as usize) < rows.len() / 2 {
        return Ok(Some(span as usize + 1));
    }
    let used = UsedIds::in_rows(data, rows.clone())?;
    Ok(Some(used.ids.len()).filter(|distinct| 2 * distinct <= rows.len() - used.nulls))
}

/// A NaN has a rank in the sorted order, but must stay out of the statistics. As a date, it is
/// null.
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
    // So few repeats in such a sample suggest about half a million distinct values or more.
    Ok(UsedIds::in_rows(data, rows.start..rows.start + SAMPLE)?.ids.len() > SAMPLE - SAMPLE / 64)
}
