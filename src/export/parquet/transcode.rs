//! From a column's segments to the pages of one chunk, with no values in between.

use std::ops::Range;

use parquet::schema::types::ColumnDescPtr;

use super::bounds::Bounds;
use super::chunk::{Builder, Content, Finished};
use super::hybrid::Hybrid;
use super::plain::Plain;
use crate::Kernel;
use crate::bitpack::Extremes;
use crate::error::Result;
use crate::export::distinct::{Distinct, NO_PLACE, Sorter, Used};
use crate::xm::Span;

/// A chunk of `rows` with a sorted dictionary, cut into `pages`.
pub(super) fn chunk(
    sorter: &Sorter<'_>,
    rows: Range<usize>,
    pages: impl Iterator<Item = Range<usize>>,
    column: &ColumnDescPtr,
) -> Result<Finished> {
    let data = sorter.data;
    let used = Used::in_rows(data, rows.clone())?;
    let distinct = sorter.sort(used.ids, rows.len())?;
    let mut dictionary = Plain::default();
    dictionary.encode(&data.values_of(&distinct.ids)?, column)?;

    let width = distinct.ids.len().saturating_sub(1).max(1).ilog2() as usize + 1;
    let mut builder = Builder::with_dictionary(column, &dictionary.bytes, dictionary.count)?;
    let mut page = Page {
        distinct: &distinct,
        lengths: dictionary.text_lengths(),
        has_nulls: used.nulls > 0,
        levels: Hybrid::new(1),
        places: Hybrid::new(width),
        content: Content::default(),
        extremes: Extremes::NONE,
    };
    let mut buffer = [0; 1024];
    for rows in pages {
        page.extremes = Extremes::NONE;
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
        let value = |place: u32| dictionary.value(place as usize);
        let Extremes { lowest, highest } = page.extremes;
        let bounds =
            (lowest <= highest).then(|| Bounds::new(value(lowest), value(highest), column));
        let content = Content { bounds, ..std::mem::take(&mut page.content) };
        builder.add_page(
            &page.levels.finish(),
            [&[width as u8], &page.places.finish()],
            content,
        )?;
    }
    builder.finish()
}

struct Page<'p> {
    distinct: &'p Distinct,
    /// Of each entry, if they are text.
    lengths: Option<Vec<u32>>,
    has_nulls: bool,
    levels: Hybrid,
    places: Hybrid,
    content: Content,
    /// The lowest and the highest place in the sorted dictionary.
    extremes: Extremes,
}

impl Page<'_> {
    fn add_run(&mut self, id: u32, rows: usize) {
        let place = self.distinct.place(id);
        self.levels.repeat((place != NO_PLACE).into(), rows);
        if place == NO_PLACE {
            return self.content.nulls += rows;
        }
        self.places.repeat(place, rows);
        self.extremes.widen(Extremes { lowest: place, highest: place });
        if let Some(lengths) = &self.lengths {
            self.content.text_bytes += u64::from(lengths[place as usize]) * rows as u64;
        }
    }

    fn add_ids(&mut self, ids: &[u32]) {
        let places = self.places.literals();
        let start = places.len();
        self.distinct.append_places(ids, places);
        let mut bounds = extremes(&places[start..]);
        if self.has_nulls && bounds.highest == NO_PLACE {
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
        self.extremes.widen(bounds);
        if let Some(lengths) = &self.lengths {
            let each = places[start..].iter().map(|&place| u64::from(lengths[place as usize]));
            self.content.text_bytes += each.sum::<u64>();
        }
    }
}

fn extremes(places: &[u32]) -> Extremes {
    Kernel::current().vectorize(
        #[inline(always)]
        move || Extremes::of(places, 0),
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
