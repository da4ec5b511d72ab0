//! The SQLite catalog of Power BI files. Its columns vary by version.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::annotations::Annotations;
use super::claims::Claims;
use super::rows::{Row, Rows};
use super::states::{state_of, table_states};
use super::{
    ColumnEntry, Partition, Segments, Storage, TableEntry, ValueSource, has_header, type_of_db_type,
};
use crate::error::{Result, fault};
use crate::model::errors::{Errors, location};
use crate::model::image::backup::{Backup, FileId};
use crate::model::number::Scale;
use crate::model::sqlite::Database;
use crate::model::{ColumnType, Part, State};

const FILE_NAME: &str = "metadata.sqlitedb";

const ROW_NUMBER: i64 = 3;
/// The data type code that means: use the inferred type.
const AUTOMATIC: i64 = 1;

struct SqliteCatalog<'c> {
    backup: &'c Backup,
    claims: &'c Claims<'c>,
    column_storages: Rows,
    dictionaries: Rows,
    partitions_of_storage: BTreeMap<i64, Vec<&'c Row>>,
    partition_storages: Rows,
    segment_maps: Option<Rows>,
    segment_storages: Rows,
    files: Rows,
    folders: Rows,
    parts: Result<HashMap<i64, Part>>,
}

/// `None` if the model has another kind of catalog.
pub(in crate::model) fn open(backup: &Backup) -> Result<Option<Database>> {
    let open = || Database::open(backup.read(backup.find("", FILE_NAME)?)?, &backup.options);
    backup.has(FILE_NAME).then(open).transpose().map_err(|error| error.within("the catalog"))
}

pub(super) fn read(
    backup: &Backup,
    database: &Database,
    claims: &Claims<'_>,
    damage: &mut Errors,
) -> Result<Vec<TableEntry>> {
    let tables = database.rows("Table", &["Name", "IsHidden", "SystemFlags"])?;
    let columns = database.rows(
        "Column",
        &[
            "TableID",
            "ExplicitName",
            "InferredName",
            "Type",
            "BindingType",
            "ExplicitDataType",
            "InferredDataType",
            "ColumnStorageID",
            "State",
        ],
    )?;
    let states = table_states(database, &tables, damage);
    let states = damage.keep("the catalog", states);
    let column_partitions = database.rows(
        "ColumnPartitionStorage",
        &["ColumnStorageID", "PartitionStorageID", "StorageFileID", "SegmentStorageID"],
    )?;
    let annotations =
        Annotations::read(database).map_err(|error| error.within("the catalog: Annotation"));
    let auto_dates = match &annotations {
        Ok(annotations) => annotations.auto_dates.clone(),
        Err(error) => {
            damage.push(error.clone());
            HashSet::new()
        }
    };
    let catalog = SqliteCatalog {
        backup,
        claims,
        column_storages: database.rows(
            "ColumnStorage",
            &["DictionaryStorageID", "Statistics_DBType", "Statistics_RowCount"],
        )?,
        dictionaries: database.rows(
            "DictionaryStorage",
            &["Type", "StorageFileID", "BaseId", "Magnitude", "DictionaryFlags"],
        )?,
        partitions_of_storage: column_partitions.by_parent("ColumnStorageID"),
        partition_storages: database
            .rows("PartitionStorage", &["StoragePosition", "SegmentMapStorageID"])?,
        segment_maps: match backup.is_whole() {
            true => None,
            false => damage
                .keep("the catalog", database.rows_if_any("SegmentMapStorage", &["RecordCount"])),
        },
        segment_storages: database.rows("SegmentStorage", &["StorageFileID"])?,
        files: database.rows("StorageFile", &["FileName", "StorageFolderID"])?,
        folders: database.rows("StorageFolder", &["Path"])?,
        parts: annotations.map(|annotations| annotations.parts),
    };

    let named = |row: &Row| location("column", column_name(row).unwrap_or_default());
    let columns = columns.by_table(&tables, named, damage);
    let describe = |(id, table): (i64, &Row)| TableEntry {
        name: table.text("Name").map_or_else(|_| format!("table {id}"), String::from),
        is_hidden: table.integer("IsHidden").is_ok_and(|hidden| hidden != 0),
        is_auto_date: auto_dates.contains(&id),
        state: states
            .as_ref()
            .map_or(State::Unknown, |all| all.get(&id).copied().unwrap_or_default()),
        columns: table.text("Name").and_then(|_| {
            columns.get(&id).into_iter().flatten().map(|column| catalog.column(column)).collect()
        }),
    };
    Ok(tables.iter().filter(|(_, table)| !is_internal(table)).map(describe).collect())
}

pub(in crate::model) fn is_internal(table: &Row) -> bool {
    table.integer("SystemFlags").is_ok_and(|flags| flags & 1 == 1)
}

pub(in crate::model) fn column_name(column: &Row) -> Result<&str> {
    column
        .text("ExplicitName")
        .ok()
        .filter(|name| !name.is_empty())
        .map_or_else(|| column.text("InferredName"), Ok)
}

/// The `Type` of a column or a partition, which the oldest files call `BindingType`.
pub(in crate::model) fn kind(row: &Row) -> Option<i64> {
    row.integer("Type").or_else(|_| row.integer("BindingType")).ok()
}

pub(in crate::model) fn is_row_number(column: &Row) -> bool {
    kind(column) == Some(ROW_NUMBER)
}

impl SqliteCatalog<'_> {
    fn column(&self, column: &Row) -> Result<ColumnEntry> {
        let name = column_name(column)?;
        let column_type = self.column_type(column);
        Ok(ColumnEntry {
            name: name.into(),
            is_row_number: is_row_number(column),
            state: state_of(column).unwrap_or(State::Unknown),
            stated_rows: self.stated_rows(column),
            part: self
                .parts
                .as_ref()
                .map(|parts| parts.get(&column.id).copied())
                .map_err(Clone::clone),
            column_type: column_type.clone().unwrap_or(ColumnType::Int64),
            storage: column_type.and_then(|_| self.storage(column)),
        })
    }

    fn stated_rows(&self, column: &Row) -> Option<u64> {
        let maps = self.segment_maps.as_ref()?;
        let id = column.integer("ColumnStorageID").ok()?;
        let count = |partition: &&Row| {
            self.claims.add(8)?;
            let stored = self.partition_storages.get(partition.integer("PartitionStorageID")?)?;
            maps.get(stored.integer("SegmentMapStorageID")?)?.integer("RecordCount").map(i128::from)
        };
        let rows = self
            .partitions_of_storage
            .get(&id)
            .into_iter()
            .flatten()
            .map(count)
            .sum::<Result<i128>>();
        let stated =
            self.column_storages.get(id).and_then(|stored| stored.integer("Statistics_RowCount"));
        (rows == stated.map(i128::from)).then(|| rows.ok()?.try_into().ok())?
    }

    fn column_type(&self, column: &Row) -> Result<ColumnType> {
        let code = match column.optional_integer("ExplicitDataType")? {
            None | Some(AUTOMATIC) => {
                column.optional_integer("InferredDataType")?.unwrap_or(AUTOMATIC)
            }
            Some(code) => code,
        };
        Ok(match code {
            2 => ColumnType::String,
            6 => ColumnType::Int64,
            8 => ColumnType::Double,
            9 => ColumnType::DateTime,
            10 => ColumnType::Decimal,
            11 => ColumnType::Boolean,
            17 => ColumnType::Binary,
            _ => type_of_db_type(
                self.column_storages
                    .get(column.integer("ColumnStorageID")?)?
                    .integer("Statistics_DBType")?,
            ),
        })
    }

    fn storage(&self, column: &Row) -> Result<Storage> {
        let id = column.integer("ColumnStorageID")?;
        let dictionary =
            self.dictionaries.get(self.column_storages.get(id)?.integer("DictionaryStorageID")?)?;
        let source = match dictionary.integer("Type")? {
            1 => ValueSource::Dictionary {
                file: dictionary.link("StorageFileID")?.map(|file| self.file(file)).transpose()?,
                has_header: has_header(dictionary.integer("DictionaryFlags").ok()),
            },
            2 => ValueSource::Scaled(Scale {
                base: dictionary.integer("BaseId")?,
                magnitude: dictionary.real("Magnitude")?,
            }),
            // Internal columns hold bare ids. Those have no values, so only nulls can be read.
            0 => ValueSource::Dictionary { file: None, has_header: true },
            other => {
                return Err(fault!(Unsupported, "the dictionary type {other} is not supported"));
            }
        };
        let mut partitions = Vec::new();
        for partition in self.partitions_of_storage.get(&id).into_iter().flatten() {
            self.claims.add(8)?;
            let Some(data) = partition.link("StorageFileID")? else { continue };
            let position = self
                .partition_storages
                .get(partition.integer("PartitionStorageID")?)?
                .integer("StoragePosition")?;
            let segments = self
                .segment_storages
                .get(partition.integer("SegmentStorageID")?)?
                .integer("StorageFileID")?;
            partitions.push((
                position,
                Partition {
                    data: self.file(data)?,
                    segments: Segments::InFile(self.file(segments)?),
                },
            ));
        }
        partitions.sort_by_cached_key(|(position, _)| *position);
        Ok(Storage {
            source,
            partitions: partitions.into_iter().map(|(_, partition)| partition).collect(),
        })
    }

    fn file(&self, id: i64) -> Result<FileId> {
        let file = self.files.get(id)?;
        let folder = self.folders.get(file.integer("StorageFolderID")?)?.text("Path")?;
        self.claims.file(self.backup.find(folder, file.text("FileName")?)?)
    }
}
