//! The sizes in a workbook's XML catalog.

use std::collections::HashMap;

use super::{ColumnSizes, Files, TableSizes, total};
use crate::error::{Result, fault};
use crate::model::catalog::excel::{collection, member, storage_files};
use crate::model::errors::{Errors, place};
use crate::model::storage::backup::FileId;
use crate::model::storage::xml::{Document, Element};

const DATA: &str = "XMRawColumnPartitionDataObject";

struct Catalog<'c> {
    files: &'c Files<'c>,
    storages: HashMap<&'c str, Vec<FileId>>,
}

pub(super) fn read(files: &Files<'_>, errors: &mut Errors) -> Vec<TableSizes> {
    let catalog = Catalog { files, storages: storage_files(files.backup) };
    let tables = files.backup.files_ending(".dim.xml").filter_map(|file| {
        let table = catalog
            .document(file)
            .and_then(|own| catalog.table(own.root().find("ObjectDefinition/Dimension")?, errors));
        errors.keep("the definition of a table", table)
    });
    tables.collect()
}

impl Catalog<'_> {
    fn document(&self, file: FileId) -> Result<Document> {
        self.files.backup.read_xml(self.files.claims.file(file)?)
    }

    fn storage(&self, id: &str) -> Result<Option<Document>> {
        self.storages.get(id).map(|files| self.document(files[0])).transpose()
    }

    /// The files of the data objects whose class starts so. A dictionary of no values has none.
    fn objects(&self, owner: Element<'_>, class: &str) -> Result<u64> {
        let objects = owner.all("DataObjects/DataObject/XMObject");
        let is_stored = |own: &Element<'_>| class == DATA || self.files.backup.has(own.name());
        let mut objects =
            objects.into_iter().filter(|own| own.class().starts_with(class) && is_stored(own));
        objects.try_fold(0, |sum, own| Ok(total([sum, self.files.len("", own.name())?])))
    }

    fn system_table(&self, id: &str) -> Result<u64> {
        let Some(storage) = self.storage(id)? else { return Ok(0) };
        collection(storage.root(), "Columns")?
            .try_fold(0, |sum, column| Ok(total([sum, self.objects(column, DATA)?])))
    }

    fn table(&self, dimension: Element<'_>, errors: &mut Errors) -> Result<TableSizes> {
        let id = dimension.text("ID")?;
        let name = dimension.text("Name")?;
        let mut indexes = |path, letter| {
            let index =
                |own: Element<'_>| self.system_table(&format!("{letter}${id}${}", own.text("ID")?));
            total(
                dimension
                    .all(path)
                    .into_iter()
                    .filter_map(|own| errors.keep(place("table", name), index(own))),
            )
        };
        let mut table = TableSizes {
            name: name.into(),
            relationships: indexes("Relationships/Relationship", 'R'),
            hierarchies: indexes("Hierarchies/Hierarchy", 'U'),
            ..TableSizes::default()
        };
        let attributes = dimension.all("Attributes/Attribute").into_iter();
        let attributes: HashMap<_, _> =
            attributes.filter_map(|own| Some((own.text("ID").ok()?, own))).collect();
        let storage = self
            .storage(id)?
            .ok_or_else(|| fault!(Corrupt, "{} has no storage file", place("table", name)))?;
        for column in collection(storage.root(), "Columns")? {
            let attribute = attributes
                .get(column.name())
                .ok_or_else(|| fault!(Corrupt, "a stored column has no attribute"));
            let added = attribute.and_then(|own| {
                self.column(own.text("Name")?, column)
                    .map(|sizes| table.add(sizes, own.text("Type") == Ok("RowNumber")))
            });
            errors.keep(
                format_args!("{}, {}", place("table", name), place("column", column.name())),
                added,
            );
        }
        Ok(table)
    }

    fn column(&self, name: &str, column: Element<'_>) -> Result<ColumnSizes> {
        let order = member(column, "IntrinsicHierarchy").ok();
        let index = |order: Element<'_>| {
            let table =
                self.system_table(order.text("Properties/TableStore").unwrap_or_default())?;
            Ok::<_, crate::Error>(total([table, self.objects(order, "")?]))
        };
        Ok(ColumnSizes {
            name: name.into(),
            distinct: order.and_then(|order| order.number("Properties/DistinctDataIDs").ok()),
            data: self.objects(column, DATA)?,
            dictionary: self.objects(column, "XMHashDataDictionary")?,
            hierarchy: order.map_or(Ok(0), index)?,
        })
    }
}
