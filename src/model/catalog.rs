//! One description of a model's tables, from either kind of catalog.
//!
//! Damage is kept with the table or the column that it concerns, so that the others stay readable.

pub(super) mod annotations;
pub(super) mod claims;
pub(super) mod excel;
pub(super) mod idfmeta;
pub(super) mod rows;
pub(super) mod sqlite;
mod states;

use std::sync::Arc;

use super::errors::Errors;
use super::image::backup::{Backup, FileId};
use super::number::Scale;
use super::{ColumnType, Part, State};
use crate::error::Result;
use crate::xm::Layout;
use claims::Claims;

pub(super) struct TableEntry {
    pub(super) name: String,
    pub(super) is_hidden: bool,
    pub(super) is_auto_date: bool,
    pub(super) state: State,
    pub(super) columns: Result<Vec<ColumnEntry>>,
}

pub(super) struct ColumnEntry {
    pub(super) name: Arc<str>,
    pub(super) is_row_number: bool,
    pub(super) state: State,
    /// Whether it holds only dates or only times. An error if the annotations that say so are
    /// damaged.
    pub(super) part: Result<Option<Part>>,
    /// Its row count, if the image is lazy and the catalog's two counts agree.
    pub(super) stated_rows: Option<u64>,
    pub(super) column_type: ColumnType,
    pub(super) storage: Result<Storage>,
}

pub(super) struct Storage {
    pub(super) source: ValueSource,
    pub(super) partitions: Vec<Partition>,
}

/// Where the value of an id comes from.
#[derive(Clone, Copy)]
pub(super) enum ValueSource {
    /// Without a file, every row is null.
    Dictionary {
        file: Option<FileId>,
        has_header: bool,
    },
    Scaled(Scale),
}

impl ValueSource {
    /// Whether its dictionary, if that holds strings, starts with a hash header.
    pub(super) fn has_header(self) -> bool {
        !matches!(self, Self::Dictionary { has_header: false, .. })
    }
}

pub(super) struct Partition {
    pub(super) data: FileId,
    pub(super) segments: Segments,
}

pub(super) enum Segments {
    Listed(Vec<SegmentEntry>),
    /// An `.idfmeta` file, which is read when the column is.
    InFile(FileId),
}

#[derive(Clone, Copy)]
pub(super) struct SegmentEntry {
    pub(super) layout: Layout,
    pub(super) lowest_id: u32,
    pub(super) highest_id: u32,
    pub(super) has_nulls: bool,
}

/// `damage` receives the faults that belong to no single table, and do not prevent reading the
/// rows.
pub(super) fn read(backup: &Backup, damage: &mut Errors) -> Result<Vec<TableEntry>> {
    let claims = Claims::new(backup);
    let tables = match sqlite::open(backup)? {
        Some(database) => sqlite::read(backup, &database, &claims, damage),
        None => excel::check_tabular(backup).map(|()| excel::read(backup, &claims, damage))?,
    };
    claims.add(0).and(tables).map_err(|error| error.within("the catalog"))
}

/// Whether a string dictionary with these flags, if the catalog has any, starts with a hash header.
fn has_header(flags: Option<i64>) -> bool {
    flags.is_none_or(|flags| flags & 1 == 1)
}

/// The type for an OLE DB type code.
fn type_of_db_type(code: i64) -> ColumnType {
    match code {
        4 | 5 => ColumnType::Double,
        6 => ColumnType::Decimal,
        7 => ColumnType::DateTime,
        11 => ColumnType::Boolean,
        128 => ColumnType::Binary,
        130 => ColumnType::String,
        _ => ColumnType::Int64,
    }
}

/// A `width` of `None` is a sequence.
fn layout(is_hybrid: bool, rows: u64, width: Option<u32>, min: u32) -> Result<Layout> {
    use crate::error::fault;
    let rows = usize::try_from(rows).unwrap_or(usize::MAX);
    let layout = match width {
        Some(width) if is_hybrid => Layout::packed(rows, width, min),
        Some(width) => Layout::plain(rows, width, min),
        None if is_hybrid => Ok(Layout::sequence(rows, min)),
        None => Err(fault!(Unsupported, "a sequence has no entries")),
    };
    layout.map_err(|error| fault!(Unsupported, "a segment's compression is not supported: {error}"))
}
