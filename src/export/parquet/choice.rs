//! Whether a column gets dictionary pages or plain ones.
//!
//! That is one choice for all its chunks: fastparquet reads a plain chunk after a dictionary as nulls.

use std::ops::Range;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;

use super::plain::PREFIX;
use crate::error::Result;
use crate::export::distinct::Used;
use crate::export::source::spelled_bytes;
use crate::export::texts::Texts;
use crate::model::{ColumnData, ColumnType};

/// A page's size is a signed 32-bit number, also after compression has failed to shrink it.
const MOST_DICTIONARY_BYTES: usize = 1 << 30;

/// Plain pages spell out each repeat. Where that takes more than this, a dictionary is safer.
const MOST_REPEATED_BYTES: usize = 128 << 20;

/// A dictionary up to this size is counted whole, without a look at the rows.
const SMALL_DICTIONARY_BYTES: usize = 1 << 20;

/// How a column is encoded.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub(super) has_dictionary: bool,
    /// About what its first chunk takes before compression.
    pub(super) bytes: usize,
}

/// About what a chunk would take in either encoding.
struct Sizes {
    plain: usize,
    with_dictionary: usize,
}

/// The first of the row `groups` speaks for all. `is_category` says that pandas takes the order of its
/// categories from the dictionary.
pub(super) fn choose(
    data: &ColumnData,
    groups: &[Range<usize>],
    is_category: bool,
) -> Result<Choice> {
    let first = groups.first().cloned().unwrap_or_default();
    if data.column().column_type() == ColumnType::Boolean || data.column().id_bounds()?.is_none() {
        return Ok(Choice { has_dictionary: false, bytes: first.len() / 8 });
    }
    let Some(texts) = Texts::of(data) else { return for_numbers(data, &first) };
    let sizes = text_sizes(data, texts, &first)?;
    // Sorting a dictionary takes time, so it has to save an eighth.
    let saves = sizes.with_dictionary <= sizes.plain - sizes.plain / 8;
    let has_dictionary = fits_a_page(data, texts, groups)?
        && (is_category || saves || repeats_too_much(data, texts, groups)?);
    let bytes = if has_dictionary { sizes.with_dictionary } else { sizes.plain };
    Ok(Choice { has_dictionary, bytes })
}

/// The bytes of so many places in a dictionary of so many entries.
fn places_bytes(rows: usize, entries: usize) -> usize {
    rows * entries.next_power_of_two().ilog2() as usize / 8
}

/// Snappy takes the zero bytes out of plain numbers, so a dictionary gains only while most values repeat.
fn for_numbers(data: &ColumnData, rows: &Range<usize>) -> Result<Choice> {
    let value_bytes = match data.column().column_type() {
        ColumnType::Decimal => 9,
        ColumnType::Date | ColumnType::Time => 4,
        _ => 8,
    };
    let plain = Choice { has_dictionary: false, bytes: value_bytes * rows.len() };
    if has_unordered_entry(data) || starts_scattered(data, rows)? {
        return Ok(plain);
    }
    let Some(distinct) = few_distinct(data, rows)? else { return Ok(plain) };
    let bytes = value_bytes * distinct + places_bytes(packed_rows(data, rows)?, distinct);
    Ok(Choice { has_dictionary: true, bytes })
}

/// The rows that are in no run. Runs take next to no room beside a dictionary.
fn packed_rows(data: &ColumnData, rows: &Range<usize>) -> Result<usize> {
    Ok(data.slices(rows.clone())?.iter().map(|(_, slice)| slice.packed_rows()).sum())
}

fn text_sizes(data: &ColumnData, texts: Texts<'_>, rows: &Range<usize>) -> Result<Sizes> {
    let all_entries = texts.bytes.len() + PREFIX * texts.len();
    if all_entries <= SMALL_DICTIONARY_BYTES && texts.len() < rows.len() / 2 {
        return Ok(Sizes {
            plain: all_entries / texts.len().max(1) * rows.len(),
            with_dictionary: all_entries + places_bytes(packed_rows(data, rows)?, texts.len()),
        });
    }
    let used = Used::in_rows(data, rows.clone())?;
    let values = rows.len() - used.nulls;
    let places = places_bytes(values.min(packed_rows(data, rows)?), used.ids.len());
    Ok(Sizes {
        plain: spelled_bytes(data, texts, rows.clone())? + PREFIX * values,
        with_dictionary: entries_bytes(texts, &used.ids) + places,
    })
}

fn entries_bytes(texts: Texts<'_>, ids: &[u32]) -> usize {
    ids.iter().map(|&id| PREFIX + texts.len_of_id(id)).sum()
}

/// Whether each group's dictionary does.
fn fits_a_page(data: &ColumnData, texts: Texts<'_>, groups: &[Range<usize>]) -> Result<bool> {
    let most_rows = groups.first().map_or(0, Range::len);
    if texts.bytes.len() + PREFIX * texts.len() <= MOST_DICTIONARY_BYTES
        || (PREFIX + texts.longest()).saturating_mul(most_rows) <= MOST_DICTIONARY_BYTES
    {
        return Ok(true);
    }
    for rows in groups {
        if entries_bytes(texts, &Used::in_rows(data, rows.clone())?.ids) > MOST_DICTIONARY_BYTES {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether any group would, in plain pages.
fn repeats_too_much(data: &ColumnData, texts: Texts<'_>, groups: &[Range<usize>]) -> Result<bool> {
    let most = texts.bytes.len() + MOST_REPEATED_BYTES;
    if texts.longest().saturating_mul(groups.first().map_or(0, Range::len)) <= most {
        return Ok(false);
    }
    for rows in groups {
        if spelled_bytes(data, texts, rows.clone())? > most {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The most distinct values that the rows can have, unless over half of their values are distinct.
fn few_distinct(data: &ColumnData, rows: &Range<usize>) -> Result<Option<usize>> {
    let span = data.column().id_bounds()?.map_or(0, |ids| ids.end().saturating_sub(*ids.start()));
    let nulls = data.slices(rows.clone())?.iter().any(|(info, _)| info.has_nulls);
    if !nulls && (span as usize) < rows.len() / 2 {
        return Ok(Some(span as usize + 1));
    }
    let used = Used::in_rows(data, rows.clone())?;
    Ok(Some(used.ids.len()).filter(|distinct| 2 * distinct <= rows.len() - used.nulls))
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
