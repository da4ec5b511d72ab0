//! The sizes in an SQLite catalog. A table or a column that a version lacks reads as empty.

use std::collections::{BTreeMap, HashMap};

use super::{ClaimedFiles, ColumnSizes, TableSizes, total};
use crate::error::Result;
use crate::model::catalog::rows::{Row, Rows};
use crate::model::catalog::sqlite::{column_name, is_internal, is_row_number};
use crate::model::errors::{Errors, location};
use crate::model::sqlite::Database;

const VALUE_ENCODED: u64 = 2;

struct StorageTables<'c> {
    files: &'c ClaimedFiles<'c>,
    columns: BTreeMap<i64, Vec<&'c Row>>,
    partitions: BTreeMap<i64, Vec<&'c Row>>,
    orders: BTreeMap<i64, Vec<&'c Row>>,
    storages: Rows,
    dictionaries: Rows,
    segments: Rows,
    order_storages: Rows,
    stored_files: Rows,
    folders: Rows,
}

/// The row of `rows` to which `row` refers, if it does.
fn linked<'r>(row: Option<&Row>, link: &str, rows: &'r Rows) -> Result<Option<&'r Row>> {
    row.map_or(Ok(None), |row| row.link(link))?.map(|id| rows.get(id)).transpose()
}

pub(super) fn read(
    database: &Database,
    files: &ClaimedFiles<'_>,
    errors: &mut Errors,
) -> Result<Vec<TableSizes>> {
    let rows =
        |table, names: &'static str| database.rows_if_any(table, &Vec::from_iter(names.split(' ')));
    let columns = rows(
        "Column",
        "TableID ExplicitName InferredName Type BindingType ColumnStorageID IsAvailableInMDX",
    )?;
    let partitions =
        rows("ColumnPartitionStorage", "ColumnStorageID StorageFileID SegmentStorageID")?;
    let orders = rows("AttributeHierarchy", "ColumnID AttributeHierarchyStorageID")?;
    let catalog = StorageTables {
        files,
        columns: columns.by_parent("TableID"),
        partitions: partitions.by_parent("ColumnStorageID"),
        orders: orders.by_parent("ColumnID"),
        storages: rows(
            "ColumnStorage",
            "DictionaryStorageID Statistics_RowCount Statistics_DistinctStates Statistics_HasNulls",
        )?,
        dictionaries: rows("DictionaryStorage", "Type StorageFileID LastId")?,
        segments: rows("SegmentStorage", "StorageFileID")?,
        order_storages: rows(
            "AttributeHierarchyStorage",
            "DistinctDataCount StorageFileID SystemTableID",
        )?,
        stored_files: rows("StorageFile", "FileName StorageFolderID")?,
        folders: rows("StorageFolder", "Path")?,
    };

    // The sizes of the indexes of relationships and of hierarchies, by the table that they are
    // counted with.
    let mut indexes = HashMap::<i64, [u64; 2]>::new();
    let mut add = |table: Result<i64>, kind: usize, index: Result<Option<&Row>>| {
        let bytes =
            index.and_then(|index| catalog.index(index)).and_then(|bytes| Ok((table?, bytes)));
        if let Some((table, bytes)) = errors.keep(["a relationship", "a hierarchy"][kind], bytes) {
            let sum = &mut indexes.entry(table).or_default()[kind];
            *sum = total([*sum, bytes]);
        }
    };
    let links = rows(
        "Relationship",
        "FromTableID FromEndTableID ToTableID ToEndTableID RelationshipStorageID RelationshipStorage2ID",
    )?;
    let link_storages = rows("RelationshipStorage", "RelationshipIndexStorageID")?;
    let link_indexes =
        rows("RelationshipIndexStorage", "SystemTableID SecondarySystemTableID StorageFileID")?;
    for (_, link) in links.iter() {
        for (side, storage) in [("From", "RelationshipStorageID"), ("To", "RelationshipStorage2ID")]
        {
            let table = link
                .integer(&format!("{side}EndTableID"))
                .or_else(|_| link.integer(&format!("{side}TableID")));
            let storage = linked(Some(link), storage, &link_storages);
            add(
                table,
                0,
                storage.and_then(|storage| {
                    linked(storage, "RelationshipIndexStorageID", &link_indexes)
                }),
            );
        }
    }
    let hierarchy_storages = rows("HierarchyStorage", "SystemTableID")?;
    for (_, hierarchy) in rows("Hierarchy", "TableID HierarchyStorageID")?.iter() {
        add(
            hierarchy.integer("TableID"),
            1,
            linked(Some(hierarchy), "HierarchyStorageID", &hierarchy_storages),
        );
    }

    let mut tables = Vec::new();
    for (id, row) in rows("Table", "Name SystemFlags")?.iter().filter(|(_, row)| !is_internal(row))
    {
        let Some(name) = errors.keep(format_args!("table {id}"), row.text("Name")) else {
            continue;
        };
        let [relationships, hierarchies] = indexes.remove(&id).unwrap_or_default();
        let mut table =
            TableSizes { name: name.into(), relationships, hierarchies, ..TableSizes::default() };
        for column in catalog.columns.get(&id).into_iter().flatten() {
            let column_location = format!(
                "{}, {}",
                location("table", name),
                location("column", column_name(column).unwrap_or_default())
            );
            errors.keep(
                column_location,
                catalog.column(column).map(|sizes| table.add(sizes, is_row_number(column))),
            );
        }
        tables.push(table);
    }
    Ok(tables)
}

impl StorageTables<'_> {
    /// The size of the file that a row names, if it does.
    fn file(&self, row: Option<&Row>) -> Result<u64> {
        let Some(file) = linked(row, "StorageFileID", &self.stored_files)? else { return Ok(0) };
        let folder = self.folders.get(file.integer("StorageFolderID")?)?;
        self.files.len(folder.text("Path")?, file.text("FileName")?)
    }

    fn data(&self, column: &Row) -> Result<u64> {
        let partitions = column.link("ColumnStorageID")?.and_then(|id| self.partitions.get(&id));
        self.files.claims.add(8)?;
        partitions.into_iter().flatten().try_fold(0, |sum, &partition| {
            self.files.claims.add(8)?;
            let segments = linked(Some(partition), "SegmentStorageID", &self.segments)?;
            Ok(total([sum, self.file(Some(partition))?, self.file(segments)?]))
        })
    }

    /// The size of an index: its system tables and its file.
    fn index(&self, index: Option<&Row>) -> Result<u64> {
        let mut sum = self.file(index)?;
        for link in ["SystemTableID", "SecondarySystemTableID"] {
            let table = index.map_or(Ok(None), |index| index.link(link))?;
            for column in table.and_then(|id| self.columns.get(&id)).into_iter().flatten() {
                sum = total([sum, self.data(column)?]);
            }
        }
        Ok(sum)
    }

    fn column(&self, column: &Row) -> Result<ColumnSizes> {
        let storage = linked(Some(column), "ColumnStorageID", &self.storages)?;
        let dictionary = linked(storage, "DictionaryStorageID", &self.dictionaries)?;
        let order = self.orders.get(&column.id).and_then(|rows| rows.first().copied());
        let order = linked(order, "AttributeHierarchyStorageID", &self.order_storages)?;
        let number = |row: Option<&Row>, name| u64::try_from(row?.integer(name).ok()?).ok();
        // The fallback if the attribute hierarchy was not built. `Statistics_DistinctStates` does
        // not count the null of a dictionary-encoded column.
        let without_order = || match number(dictionary, "Type") {
            _ if number(storage, "Statistics_RowCount") == Some(0) => Some(0),
            // In this case Microsoft's engine stores the span of the ids, and not a count.
            Some(VALUE_ENCODED) if number(Some(column), "IsAvailableInMDX") == Some(0) => None,
            Some(VALUE_ENCODED) => number(storage, "Statistics_DistinctStates"),
            _ => (number(dictionary, "LastId")? + number(storage, "Statistics_HasNulls")?)
                .checked_sub(2),
        };
        Ok(ColumnSizes {
            name: column_name(column)?.into(),
            distinct: number(order, "DistinctDataCount").or_else(without_order),
            data: self.data(column)?,
            dictionary: self.file(dictionary)?,
            hierarchy: self.index(order)?,
        })
    }
}
