//! Writes the SQLite catalog and its `.idfmeta` files.

use runpack::model::ColumnType;
use rusqlite::{Connection, MAIN_DB, params};

use super::{Files, Stored, StoredColumn, StoredSegment, TableSpec, bytes};

const SCHEMA: &str = "
    PRAGMA page_size = 512;
    CREATE TABLE [Table] (ID INTEGER PRIMARY KEY, Name, IsHidden, SystemFlags);
    CREATE TABLE [Column] (ID INTEGER PRIMARY KEY, TableID, ExplicitName, InferredName, Type, ExplicitDataType, InferredDataType, ColumnStorageID);
    CREATE TABLE [Partition] (ID INTEGER PRIMARY KEY, TableID, Mode);
    CREATE TABLE ColumnStorage (ID INTEGER PRIMARY KEY, DictionaryStorageID, Statistics_DBType);
    CREATE TABLE DictionaryStorage (ID INTEGER PRIMARY KEY, Type, StorageFileID, BaseId, Magnitude);
    CREATE TABLE ColumnPartitionStorage (ID INTEGER PRIMARY KEY, ColumnStorageID, PartitionStorageID, StorageFileID, SegmentStorageID);
    CREATE TABLE PartitionStorage (ID INTEGER PRIMARY KEY, StoragePosition);
    CREATE TABLE SegmentStorage (ID INTEGER PRIMARY KEY, StorageFileID);
    CREATE TABLE StorageFile (ID INTEGER PRIMARY KEY, FileName, StorageFolderID);
    CREATE TABLE StorageFolder (ID INTEGER PRIMARY KEY, Path);
    INSERT INTO StorageFolder VALUES (1, 'Model.db');
    INSERT INTO [Table] VALUES (1, 'H$Internal', 0, 1);
";

pub(super) fn write(tables: &[(&TableSpec, Vec<StoredColumn>)], is_old: bool, files: &mut Files) {
    let mut database = Connection::open_in_memory().unwrap();
    database.execute_batch(SCHEMA).unwrap();
    let insert = |table: &str, values: &[&dyn rusqlite::ToSql]| {
        database
            .execute(
                &format!("INSERT INTO [{table}] VALUES (NULL{})", ", ?".repeat(values.len())),
                values,
            )
            .unwrap();
        database.last_insert_rowid()
    };
    let file = |name: &str| insert("StorageFile", params![name, 1]);
    for (table, columns) in tables {
        let table_id = insert("Table", params![table.name, table.is_hidden, 0]);
        insert("Partition", params![table_id, table.is_direct_query]);
        for (index, column) in columns.iter().enumerate() {
            let dictionary = match column.spec.stored {
                Stored::Scaled { base, magnitude } => {
                    insert("DictionaryStorage", params![2, 0, base, magnitude])
                }
                Stored::OnlyNulls => insert("DictionaryStorage", params![1, 0, 0, 0]),
                _ => insert("DictionaryStorage", params![1, file(&column.dictionary_file), 0, 0]),
            };
            let (code, db_type) = type_codes(column.spec.column_type);
            let storage = insert("ColumnStorage", params![dictionary, db_type]);
            let name = &column.spec.name;
            let kind = if column.is_row_number { 3 } else { 1 };
            let none = None::<String>;
            // Names and types are given, inferred, or left to the storage, by turns.
            match index % 3 {
                0 => insert("Column", params![table_id, name, none, kind, code, 19, storage]),
                1 => insert("Column", params![table_id, none, name, kind, 1, code, storage]),
                _ => insert("Column", params![table_id, name, "other", kind, 20, 19, storage]),
            };
            // Backwards, so that the order of IDs is not that of the rows.
            for (position, (name, segments)) in column.partitions.iter().enumerate().rev() {
                files.add(&format!("{name}meta"), idfmeta(segments));
                let segments = insert("SegmentStorage", params![file(&format!("{name}meta"))]);
                let partition = insert("PartitionStorage", params![position as i64]);
                insert("ColumnPartitionStorage", params![storage, partition, file(name), segments]);
            }
        }
    }
    if is_old {
        database.execute_batch("ALTER TABLE [Column] RENAME Type TO BindingType; ALTER TABLE [Partition] DROP Mode").unwrap();
    }

    files.add("metadata.sqlitedb", database.serialize(MAIN_DB).unwrap().to_vec());
}

/// The catalog's code for a type, and OLE DB's.
pub(super) fn type_codes(column_type: ColumnType) -> (i64, i64) {
    match column_type {
        ColumnType::String => (2, 130),
        ColumnType::Double => (8, 5),
        ColumnType::DateTime => (9, 7),
        ColumnType::Decimal => (10, 6),
        ColumnType::Boolean => (11, 11),
        ColumnType::Binary => (17, 128),
        _ => (6, 20),
    }
}

fn idfmeta(segments: &[StoredSegment]) -> Vec<u8> {
    let segment = |segment: &StoredSegment| {
        let layout = segment.layout;
        let has_nulls = u8::from(segment.has_nulls);
        let packing = layout.width().map_or(703_067, |width| 703_030 + width);
        [
            bytes![
                "<1:CS\0",
                layout.rows(),
                1_usize,
                703_066_u32,
                packing,
                vec![0; 25],
                layout.min()
            ],
            bytes![
                "<1:SS\0",
                0_usize,
                segment.lowest_id,
                segment.highest_id,
                vec![0; 12],
                layout.rows(),
                has_nulls
            ],
            bytes![vec![0; 16], "SS:1>\0", 1_u8, "<1:CS\0", vec![0; 17], "CS:1>\0CS:1>\0"],
        ]
        .concat()
    };
    bytes![
        "<1:CP\0",
        segments.len(),
        segments.iter().flat_map(segment).collect::<Vec<u8>>(),
        "CP:1>\0"
    ]
}
