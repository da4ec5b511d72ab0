//! The sizes in a workbook's XML catalog.

use std::collections::HashMap;

use super::{ClaimedFiles, ColumnSizes, TableSizes, total};
use crate::error::{Result, fault};
use crate::model::catalog::excel::{collection, member, storage_files};
use crate::model::errors::{Errors, location};
use crate::model::image::backup::FileId;
use crate::model::xml::{Document, Element};

const DATA: &str = "XMRawColumnPartitionDataObject";

struct XmlCatalog<'c> {
    files: &'c ClaimedFiles<'c>,
    storages: HashMap<&'c str, Vec<FileId>>,
}

pub(super) fn read(files: &ClaimedFiles<'_>, errors: &mut Errors) -> Vec<TableSizes> {
    let catalog = XmlCatalog { files, storages: storage_files(files.backup) };
    let tables = files.backup.files_with_suffix(".dim.xml").filter_map(|file| {
        let table = catalog.document(file).and_then(|document| {
            catalog.table(document.root().find("ObjectDefinition/Dimension")?, errors)
        });
        errors.keep("the definition of a table", table)
    });
    tables.collect()
}

impl XmlCatalog<'_> {
    fn document(&self, file: FileId) -> Result<Document> {
        self.files.backup.read_xml(self.files.claims.file(file)?)
    }

    fn storage(&self, id: &str) -> Result<Option<Document>> {
        self.storages.get(id).map(|files| self.document(files[0])).transpose()
    }

    /// The total size of the files of the data objects whose class starts with `class`. An empty
    /// dictionary has no file.
    fn objects(&self, owner: Element<'_>, class: &str) -> Result<u64> {
        let objects = owner.all("DataObjects/DataObject/XMObject");
        let is_stored =
            |object: &Element<'_>| class == DATA || self.files.backup.has(object.name());
        let mut objects = objects
            .into_iter()
            .filter(|object| object.class().starts_with(class) && is_stored(object));
        objects.try_fold(0, |sum, object| Ok(total([sum, self.files.len("", object.name())?])))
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
            let index = |element: Element<'_>| {
                self.system_table(&format!("{letter}${id}${}", element.text("ID")?))
            };
            total(
                dimension
                    .all(path)
                    .into_iter()
                    .filter_map(|element| errors.keep(location("table", name), index(element))),
            )
        };
        let mut table = TableSizes {
            name: name.into(),
            relationships: indexes("Relationships/Relationship", 'R'),
            hierarchies: indexes("Hierarchies/Hierarchy", 'U'),
            ..TableSizes::default()
        };
        let attributes = dimension.all("Attributes/Attribute").into_iter();
        let attributes: HashMap<_, _> = attributes
            .filter_map(|attribute| Some((attribute.text("ID").ok()?, attribute)))
            .collect();
        let storage = self
            .storage(id)?
            .ok_or_else(|| fault!(Corrupt, "{} has no storage file", location("table", name)))?;
        for column in collection(storage.root(), "Columns")? {
            let attribute = attributes
                .get(column.name())
                .ok_or_else(|| fault!(Corrupt, "a stored column has no attribute"));
            let added = attribute.and_then(|attribute| {
                self.column(attribute.text("Name")?, column)
                    .map(|sizes| table.add(sizes, attribute.text("Type") == Ok("RowNumber")))
            });
            errors.keep(
                format_args!("{}, {}", location("table", name), location("column", column.name())),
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
