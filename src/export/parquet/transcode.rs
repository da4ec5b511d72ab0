//! From a column's segments to the pages of one chunk, with no values in between.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, BooleanArray};
use parquet::basic::Type;
use parquet::schema::types::ColumnDescPtr;

use super::chunk::{Builder, Content, Finished};
use super::hybrid::Hybrid;
use super::plain::Plain;
use crate::Kernel;
use crate::error::Result;
use crate::export::distinct::{Distinct, NO_PLACE, Sorter, Used};
use crate::export::foreign::Ours;
use crate::export::source::{dictionary_bytes, longest_text, steps};
use crate::model::ColumnData;
use crate::xm::Span;

/// As in the `parquet` crate. The page index can skip no less than a page.
const PAGE_ROWS: usize = if cfg!(fuzzing) { 203 } else { 20 << 10 };

/// A page's size is a signed 32-bit number, also after compression has failed to shrink it.
const MOST_DICTIONARY_BYTES: usize = 1 << 30;

/// Plain pages spell out each repeat. Where that could take more than this, a dictionary is safer.
const MOST_REPEATED_BYTES: usize = 128 << 20;

/// `None` if the rows are better written as plain pages.
pub(super) fn chunk(
    sorter: &Sorter<'_>,
    rows: Range<usize>,
    column: &ColumnDescPtr,
    needs_dictionary: bool,
) -> Result<Option<Finished>> {
    let data = sorter.data;
    if column.physical_type() == Type::BOOLEAN {
        return booleans(data, rows, column).map(Some);
    }
    if starts_scattered(data, &rows)? {
        return Ok(None);
    }
    let used = Used::in_rows(data, rows.clone())?;
    let repeats = rows.len() - used.nulls - used.ids.len();
    let is_mostly_distinct = || {
        repeats < used.ids.len()
            && (dictionary_bytes(data).saturating_mul(repeats) <= MOST_REPEATED_BYTES
                || longest_text(data).saturating_mul(repeats) <= MOST_REPEATED_BYTES)
    };
    if used.ids.is_empty() || !needs_dictionary && is_mostly_distinct() {
        return Ok(None);
    }
    let distinct = sorter.sort(used.ids, rows.len())?;
    // A NaN has a place in the order, but none in the statistics; and as a date it is null.
    let reals = distinct.values.as_primitive_opt::<Float64Type>();
    if distinct.values.null_count() > 0
        || reals.is_some_and(|reals| reals.values().iter().any(|real| real.is_nan()))
    {
        return Ok(None);
    }
    let dictionary = Plain::new(&distinct.values, column.type_length().max(0) as usize);
    if dictionary.bytes.len() > MOST_DICTIONARY_BYTES {
        return Ok(None);
    }

    let width = (distinct.values.len() - 1).max(1).ilog2() as usize + 1;
    let mut builder = Builder::new(column, Some(&dictionary))?;
    let mut page = Page {
        distinct: &distinct,
        lengths: (column.physical_type() == Type::BYTE_ARRAY).then_some(&dictionary.lengths),
        has_nulls: used.nulls > 0,
        levels: Hybrid::new(1),
        places: Hybrid::new(width),
        content: Content::default(),
    };
    let mut buffer = [0; 1024];
    for rows in steps(rows, PAGE_ROWS) {
        page.content = Content { rows: rows.len(), ..Content::default() };
        for (_, slice) in data.slices(rows)? {
            let mut cursor = slice.cursor();
            while let Some(span) = cursor.read_span(&mut buffer)? {
                match span {
                    Span::Run { id, rows } => page.add_run(id, rows),
                    Span::Ids(ids) => page.add_ids(ids),
                }
            }
        }
        builder.add_page(
            &page.levels.finish(),
            [&[width as u8], &page.places.finish()],
            page.content,
        )?;
    }
    builder.finish().map(Some)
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

struct Page<'p> {
    distinct: &'p Distinct,
    /// Of each entry, if they are text.
    lengths: Option<&'p Vec<u32>>,
    has_nulls: bool,
    levels: Hybrid,
    places: Hybrid,
    content: Content,
}

impl Page<'_> {
    fn add_run(&mut self, id: u32, rows: usize) {
        let place = self.distinct.place(id);
        self.levels.repeat((place != NO_PLACE).into(), rows);
        if place == NO_PLACE {
            return self.content.nulls += rows;
        }
        self.places.repeat(place, rows);
        self.content.widen((place, place));
        if let Some(lengths) = self.lengths {
            self.content.text_bytes += u64::from(lengths[place as usize]) * rows as u64;
        }
    }

    fn add_ids(&mut self, ids: &[u32]) {
        let places = self.places.literals();
        let start = places.len();
        self.distinct.append_places(ids, places);
        let mut bounds = extremes(&places[start..]);
        if self.has_nulls && bounds.1 == NO_PLACE {
            self.levels
                .literals()
                .extend(places[start..].iter().map(|&place| u32::from(place != NO_PLACE)));
            let kept = move_values_forward(&mut places[start..]);
            places.truncate(start + kept);
            self.content.nulls += ids.len() - kept;
            bounds = extremes(&places[start..]);
        } else {
            self.levels.repeat(1, ids.len());
        }
        if places.len() > start {
            self.content.widen(bounds);
        }
        if let Some(lengths) = self.lengths {
            let each = places[start..].iter().map(|&place| u64::from(lengths[place as usize]));
            self.content.text_bytes += each.sum::<u64>();
        }
    }
}

fn extremes(places: &[u32]) -> (u32, u32) {
    Kernel::current().vectorize(
        #[inline(always)]
        move || crate::bitpack::extremes(places, 0),
    )
}

/// Closes the gaps of nulls without a branch, and returns how many places are left.
fn move_values_forward(places: &mut [u32]) -> usize {
    let mut kept = 0;
    for at in 0..places.len() {
        let place = places[at];
        places[kept] = place;
        kept += usize::from(place != NO_PLACE);
    }
    kept
}

/// Parquet stores booleans as a bitmap without the nulls, which is nearly what Arrow has.
fn booleans(data: &ColumnData, rows: Range<usize>, column: &ColumnDescPtr) -> Result<Finished> {
    let (mut builder, mut levels) = (Builder::new(column, None)?, Hybrid::new(1));
    for rows in steps(rows, PAGE_ROWS) {
        let mut array = data.read(rows.clone())?;
        let mut content =
            Content { rows: rows.len(), nulls: array.null_count(), ..Content::default() };
        let mut end = 0;
        if let Some(nulls) = array.nulls() {
            for (start, next) in nulls.valid_slices() {
                levels.repeat(0, start - end);
                levels.repeat(1, next - start);
                end = next;
            }
            let is_valid = BooleanArray::new(nulls.inner().clone(), None);
            array = arrow_select::filter::filter(&array, &is_valid).ours()?;
        }
        levels.repeat((content.nulls == 0).into(), rows.len() - end);
        let values = array.as_boolean().values();
        let trues = values.count_set_bits();
        content.places =
            (!values.is_empty()).then_some(((trues == values.len()).into(), (trues > 0).into()));
        builder.add_page(
            &levels.finish(),
            [&values.sliced()[..values.len().div_ceil(8)], &[]],
            content,
        )?;
    }
    builder.finish()
}
