//! Text for a few rows, from a dictionary that stays undecoded. Each string can be decoded alone,
//! through its handle.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_buffer::NullBuffer;
use bytes::Bytes;

use super::converter::{Converter, UncheckedRows, map_ids, unfit};
use super::text;
use crate::error::{Result, fault};
use crate::model::columns::column::Column;
use crate::model::columns::dictionary::{Dictionary, StringPages};
use crate::model::{ColumnType, FIRST_ID, NULL_ID, Text};

/// Decoding a string alone costs about this many times as much as decoding it in bulk.
const ENTRIES_PER_ROW: usize = 16;

/// A smaller dictionary takes almost no time to decode anyway.
const MIN_ENTRIES: usize = 1 << 10;

pub(in crate::model) struct DeferredStrings {
    column: Column,
    stored: Bytes,
    len: usize,
}

fn suits(entries: usize, rows: usize) -> bool {
    entries >= MIN_ENTRIES && rows <= entries / ENTRIES_PER_ROW
}

impl DeferredStrings {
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

fn pages<'b>(column: &Column, stored: &'b [u8]) -> Result<Option<StringPages<'b>>> {
    Ok(match Dictionary::parse(stored, column.storage()?.source.has_header())? {
        Dictionary::Strings(pages) => Some(pages),
        Dictionary::Numbers(_) => None,
    })
}

impl Converter for Arc<DeferredStrings> {
    /// Makes a small dictionary of the entries that `ids` use, and looks them up in that.
    fn convert(&self, ids: &[u32], nulls: Option<NullBuffer>) -> Result<ArrayRef> {
        let mut order: Vec<(u32, usize)> = ids.iter().copied().zip(0..).collect();
        order.retain(|&(id, _)| id != NULL_ID);
        order.sort_unstable();
        let mut indices = Vec::new();
        let mut small_ids = map_ids(ids, |_| NULL_ID)?;
        for same in order.chunk_by(|a, b| a.0 == b.0) {
            for &(_, row) in same {
                small_ids[row] = FIRST_ID + indices.len() as u32;
            }
            indices.push((same[0].0 - FIRST_ID) as usize);
        }

        let options = &self.column.backup().options;
        let strings = pages(&self.column, &self.stored)?.unwrap_or_default();
        let strings = strings
            .decode_subset(&indices, options)
            .map_err(|error| error.within("its dictionary"))?;
        let mut unfit_ids = Vec::new();
        let is_binary = self.column.column_type() == ColumnType::Binary;
        let entries = text::large_array(strings, is_binary, &mut unfit_ids)?;
        if let Some(small_id) = unfit_ids.first() {
            return Err(unfit(FIRST_ID + indices[(small_id - FIRST_ID) as usize] as u32));
        }
        let views = text::converter(&entries, Text::Plain)?;
        views.ok_or_else(|| fault!(Corrupt, "its entries are no text"))?.convert(&small_ids, nulls)
    }

    fn read(&self, _: UncheckedRows<'_>) -> Option<ArrayRef> {
        None
    }
}
