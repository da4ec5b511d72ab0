//! Writes small models of every kind, so that no test needs a real file.

pub mod backup;
pub mod dictionary;
mod excel;
pub mod samples;
mod sqlite;
pub mod xpress_writer;

use runpack::model::ColumnType;
use runpack::xm;

pub use backup::{Files, Packaging};
pub use dictionary::{Page, Stored};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Catalog {
    Sqlite,
    /// With the column names of the oldest files.
    OldSqlite,
    Excel,
}

pub const CATALOGS: [Catalog; 3] = [Catalog::Sqlite, Catalog::OldSqlite, Catalog::Excel];

#[derive(Clone)]
pub struct ColumnSpec {
    pub name: String,
    pub column_type: ColumnType,
    pub stored: Stored,
    pub ids: Vec<u32>,
}

#[derive(Clone, Default)]
pub struct TableSpec {
    pub name: String,
    /// The rows of each segment of each partition.
    pub partitions: Vec<Vec<usize>>,
    pub columns: Vec<ColumnSpec>,
    pub is_direct_query: bool,
    pub is_hidden: bool,
}

pub fn column(
    name: &str,
    column_type: ColumnType,
    stored: Stored,
    ids: impl IntoIterator<Item = u32>,
) -> ColumnSpec {
    ColumnSpec { name: name.into(), column_type, stored, ids: ids.into_iter().collect() }
}

/// A table of one segment.
pub fn table(name: &str, columns: Vec<ColumnSpec>) -> TableSpec {
    let rows = columns.first().map_or(0, |column| column.ids.len());
    TableSpec { name: name.into(), partitions: vec![vec![rows]], columns, ..TableSpec::default() }
}

/// The files of a model. Column `c` of table `t` has `t.c.dictionary`, and `t.c.p.idf` for partition
/// `p`; its row number comes after its own columns.
pub fn files(tables: &[TableSpec], catalog: Catalog) -> Files {
    let mut files = Files::default();
    let tables: Vec<_> = tables
        .iter()
        .enumerate()
        .map(|(number, table)| (table, store(number, table, &mut files)))
        .collect();
    match catalog {
        Catalog::Excel => excel::write(&tables, &mut files),
        _ => sqlite::write(&tables, catalog == Catalog::OldSqlite, &mut files),
    }
    files
}

/// A model with the SQLite catalog, as a bare image.
pub fn model(tables: &[TableSpec]) -> Vec<u8> {
    files(tables, Catalog::Sqlite).package(Packaging::default())
}

struct StoredSegment {
    layout: xm::Layout,
    lowest_id: u32,
    highest_id: u32,
    has_nulls: bool,
}

struct StoredColumn {
    spec: ColumnSpec,
    is_row_number: bool,
    dictionary_file: String,
    /// The file name and the segments of each partition.
    partitions: Vec<(String, Vec<StoredSegment>)>,
}

fn store(number: usize, table: &TableSpec, files: &mut Files) -> Vec<StoredColumn> {
    let rows = table.partitions.iter().flatten().sum::<usize>() as u32;
    let row_number = column(
        "RowNumber",
        ColumnType::Int64,
        Stored::Scaled { base: -3, magnitude: 1.0 },
        3..3 + rows,
    );
    let mut columns = Vec::new();
    for (index, spec) in table.columns.iter().cloned().chain([row_number]).enumerate() {
        let is_row_number = index == table.columns.len();
        let dictionary_file = format!("{number}.{index}.dictionary");
        if let Some(bytes) = spec.stored.dictionary() {
            files.add(&dictionary_file, bytes);
        }
        let mut ids = &spec.ids[..];
        let mut partitions = Vec::new();
        for (partition, sizes) in table.partitions.iter().enumerate() {
            let name = format!("{number}.{index}.{partition}.idf");
            let mut bytes = Vec::new();
            let segments = sizes
                .iter()
                .map(|&rows| segment(ids.split_off(..rows).unwrap(), is_row_number, &mut bytes))
                .collect();
            files.add(&name, bytes);
            partitions.push((name, segments));
        }
        columns.push(StoredColumn { spec, is_row_number, dictionary_file, partitions });
    }
    columns
}

fn segment(ids: &[u32], is_sequence: bool, bytes: &mut Vec<u8>) -> StoredSegment {
    let values = || ids.iter().copied().filter(|&id| id != 2);
    let lowest_id = values().min().unwrap_or(2);
    let highest_id = values().max().unwrap_or(2);
    let layout = if is_sequence {
        bytes.extend(
            [1, (ids.len() as u64) << 32 | u64::from(u32::MAX), 0]
                .into_iter()
                .flat_map(u64::to_le_bytes),
        );
        xm::Layout::sequence(ids.len(), lowest_id)
    } else {
        let encoded = xm::encode(ids).unwrap();
        bytes.extend(encoded.bytes());
        encoded.layout()
    };
    StoredSegment { layout, lowest_id, highest_id, has_nulls: ids.contains(&2) }
}

/// Little-endian fields and byte strings, joined.
#[macro_export]
macro_rules! bytes {
    ($($part:expr),+ $(,)?) => { [$($crate::builder::Field::bytes(&$part)),+].concat() };
}
pub use crate::bytes;

pub trait Field {
    fn bytes(&self) -> Vec<u8>;
}

macro_rules! fields {
    ($($type:ty => $bytes:expr),+) => {$(
        impl Field for $type {
            fn bytes(&self) -> Vec<u8> {
                $bytes(self).to_vec()
            }
        }
    )+};
}
fields!(
    u8 => |value: &u8| [*value],
    u32 => |value: &u32| value.to_le_bytes(),
    usize => |value: &usize| (*value as u64).to_le_bytes(),
    &str => |text: &&str| text.as_bytes().to_owned(),
    Vec<u8> => Vec::as_slice
);

fn escape_xml(text: &str) -> String {
    text.chars()
        .map(|character| {
            if "<>&\"".contains(character) || character.is_control() {
                format!("&#{};", character as u32)
            } else {
                character.into()
            }
        })
        .collect()
}
