//! Text for few rows, from a dictionary that stays as it is stored. Every string has its own handle.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_buffer::NullBuffer;
use bytes::Bytes;

use super::converter::{Converter, Rows, map_ids, unfit};
use super::text;
use crate::error::{Result, fault};
use crate::model::columns::column::Column;
use crate::model::columns::dictionary::{Dictionary, Pages};
use crate::model::{ColumnType, FIRST_ID, NULL_ID, Text};

/// A string costs about so many times as much on its own as with all the others.
const ENTRIES_PER_ROW: usize = 16;

/// Fewer take next to no time anyway.
const FEWEST_ENTRIES: usize = 1 << 10;

pub(in crate::model) struct Deferred {
    column: Column,
    stored: Bytes,
    len: usize,
}

fn suits(entries: usize, rows: usize) -> bool {
    entries >= FEWEST_ENTRIES && rows <= entries / ENTRIES_PER_ROW
}

impl Deferred {
    /// `None` unless the column's dictionary has far more strings than `rows`.
    pub(super) fn for_rows(column: &Column, stored: &Bytes, rows: usize) -> Result<Option<Self>> {
        if !matches!(column.column_type(), ColumnType::String | ColumnType::Binary) {
            return Ok(None);
        }
        let Some(pages) = pages(column, stored)? else { return Ok(None) };
        if !suits(pages.len(), rows) {
            return Ok(None);
        }
        pages.check_order()?;
        Ok(Some(Self { column: column.clone(), stored: stored.clone(), len: pages.len() }))
    }

    pub(in crate::model) fn suits(&self, rows: usize) -> bool {
        suits(self.len, rows)
    }

    pub(in crate::model) fn stored(&self) -> &[u8] {
        &self.stored
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }
}

fn pages<'b>(column: &Column, stored: &'b [u8]) -> Result<Option<Pages<'b>>> {
    Ok(match Dictionary::parse(stored, column.storage()?.source.has_header())? {
        Dictionary::Strings(pages) => Some(pages),
        Dictionary::Numbers(_) => None,
    })
}

impl Converter for Arc<Deferred> {
    /// Makes a small dictionary of the entries that `ids` use, and looks them up in that.
    fn convert(&self, ids: &[u32], nulls: Option<NullBuffer>) -> Result<ArrayRef> {
        let mut order: Vec<(u32, usize)> = ids.iter().copied().zip(0..).collect();
        order.retain(|&(id, _)| id != NULL_ID);
        order.sort_unstable();
        let mut places = Vec::new();
        let mut small_ids = map_ids(ids, |_| NULL_ID)?;
        for same in order.chunk_by(|a, b| a.0 == b.0) {
            for &(_, row) in same {
                small_ids[row] = FIRST_ID + places.len() as u32;
            }
            places.push((same[0].0 - FIRST_ID) as usize);
        }

        let options = &self.column.backup().options;
        let strings = pages(&self.column, &self.stored)?.unwrap_or_default();
        let strings = strings
            .decode_some(&places, options)
            .map_err(|error| error.within("its dictionary"))?;
        let mut unfit_ids = Vec::new();
        let is_binary = self.column.column_type() == ColumnType::Binary;
        let entries = text::large_array(strings, is_binary, &mut unfit_ids)?;
        if let Some(small_id) = unfit_ids.first() {
            return Err(unfit(FIRST_ID + places[(small_id - FIRST_ID) as usize] as u32));
        }
        let views = text::converter(&entries, Text::Plain)?;
        views.ok_or_else(|| fault!(Corrupt, "its entries are no text"))?.convert(&small_ids, nulls)
    }

    fn read(&self, _: Rows<'_>) -> Option<ArrayRef> {
        None
    }
}
