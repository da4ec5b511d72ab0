//! The XML catalog of Excel workbooks: a `.dim.xml` for each table, and a `.tbl.xml` for its storage.

use std::collections::HashMap;

use rayon::prelude::*;

use super::{
    ColumnEntry, Partition, SegmentEntry, Segments, Source, Storage, TableEntry, type_of_db_type,
};
use crate::error::{Result, fault};
use crate::model::ColumnType;
use crate::model::number::Scale;
use crate::model::storage::backup::{Backup, FileId};
use crate::model::storage::xml::Element;

/// The storage files for each dimension ID.
type Storages<'b> = HashMap<&'b str, Vec<FileId>>;

pub(super) fn read(backup: &Backup) -> Result<Vec<TableEntry>> {
    let (mut dimensions, mut storages) = (Vec::new(), Storages::new());
    for (file, name) in backup.files() {
        if let Some(stem) = name.strip_suffix(".dim.xml") {
            dimensions.push((file, without_version(stem).unwrap_or(stem)));
        } else if let Some(id) = name.strip_suffix(".tbl.xml").and_then(without_version) {
            storages.entry(id).or_default().push(file);
        }
    }
    // An empty model still has its database's definition.
    if dimensions.is_empty() && !backup.files().any(|(_, name)| name.ends_with(".db.xml")) {
        return Err(fault!(Corrupt, "the backup log lists neither an SQLite nor an XML catalog"));
    }
    Ok(dimensions.into_par_iter().map(|(file, id)| table(backup, file, id, &storages)).collect())
}

fn without_version(stem: &str) -> Option<&str> {
    let (id, version) = stem.rsplit_once('.')?;
    version.bytes().all(|byte| byte.is_ascii_digit()).then_some(id)
}

/// A table whose name cannot be read goes by its file's.
fn table(
    backup: &Backup,
    file: FileId,
    fallback_name: &str,
    storages: &Storages<'_>,
) -> TableEntry {
    let mut name = fallback_name.to_owned();
    let columns = backup.read_xml(file).and_then(|definition| {
        let dimension = definition.root().find("ObjectDefinition/Dimension")?;
        name = dimension.text("Name")?.into();
        columns(backup, dimension, storages)
    });
    TableEntry {
        name,
        is_hidden: false,
        is_direct_query: false,
        columns: columns.map_err(|error| error.within("its definition")),
    }
}

fn columns(
    backup: &Backup,
    dimension: Element<'_>,
    storages: &Storages<'_>,
) -> Result<Vec<ColumnEntry>> {
    let Some(&[file]) = storages.get(dimension.text("ID")?).map(Vec::as_slice) else {
        return Err(fault!(
            Corrupt,
            "the backup log does not list exactly one storage file for it"
        ));
    };
    let attributes = dimension
        .all("Attributes/Attribute")
        .into_iter()
        .map(|attribute| Ok((attribute.text("ID")?, attribute)));
    let attributes = attributes.collect::<Result<HashMap<_, _>>>()?;
    let describe = |column: Element<'_>| {
        let attribute = attributes
            .get(column.name())
            .ok_or_else(|| fault!(Corrupt, "a stored column has no attribute"))?;
        let column_type = match attribute.text("KeyColumns/KeyColumn/DataType") {
            Ok("Binary") => Ok(ColumnType::Binary),
            _ => member(column, "ColumnStats")
                .and_then(|stats| stats.number("Properties/DBType"))
                .map(type_of_db_type),
        };
        Ok(ColumnEntry {
            name: attribute.text("Name")?.into(),
            is_row_number: attribute.text("Type") == Ok("RowNumber"),
            column_type: column_type.clone().unwrap_or(ColumnType::Int64),
            storage: column_type.and_then(|_| storage(backup, column)),
        })
    };
    collection(backup.read_xml(file)?.root(), "Columns")?.map(describe).collect()
}

fn storage(backup: &Backup, column: Element<'_>) -> Result<Storage> {
    // Without the collection there are none, which the partitions' counts must then confirm.
    let mut segments = collection(column, "Segments").into_iter().flatten().map(segment);
    let (mut source, mut partitions) = (None, Vec::new());
    for object in column.all("DataObjects/DataObject/XMObject") {
        let (class, name) = (object.class(), object.name());
        if class.starts_with("XMHashDataDictionary") {
            source = Some(Source::Dictionary(
                backup.has(name).then(|| backup.find("", name)).transpose()?,
            ));
        } else if class.starts_with("XMValueDataDictionary") {
            let (base, magnitude) =
                (object.number("Properties/BaseId")?, object.number("Properties/Magnitude")?);
            source = Some(Source::Scaled(Scale { base, magnitude }));
        } else if class == "XMRawColumnPartitionDataObject" {
            let count = object.number("Properties/SegmentCount")?;
            let own = segments.by_ref().take(count).collect::<Result<Vec<_>>>()?;
            if own.len() < count {
                return Err(fault!(
                    Corrupt,
                    "a partition claims {count} segments, but {} are described",
                    own.len()
                ));
            }
            partitions
                .push(Partition { data: backup.find("", name)?, segments: Segments::Listed(own) });
        }
    }
    if segments.next().is_some() {
        return Err(fault!(Corrupt, "a segment belongs to no partition"));
    }
    Ok(Storage {
        source: source.ok_or_else(|| fault!(Corrupt, "the XML describes no dictionary"))?,
        partitions,
    })
}

fn segment(segment: Element<'_>) -> Result<SegmentEntry> {
    let (compression, stats) =
        (member(segment, "CompressionInfo")?, member(segment, "ColumnSegmentStats")?);
    let class = compression.class();
    let width = class
        .split_once("XMRENoSplitCompressionInfo<")
        .and_then(|(_, rest)| rest.split_once('>')?.0.parse().ok());
    if width.is_none() && !class.contains("XM123CompressionInfo") {
        return Err(fault!(Unsupported, "the compression class {class:.100} is not supported"));
    }
    let is_hybrid = class.starts_with("XMHybridRLECompressionInfo");
    let packing = if is_hybrid { member(compression, "SubCompression")? } else { compression };
    // The engine writes ids as signed numbers.
    let id = |object: Element<'_>, path| {
        object.number::<u32>(path).or_else(|_| object.number::<i32>(path).map(i32::cast_unsigned))
    };
    Ok(SegmentEntry {
        layout: super::layout(
            is_hybrid,
            segment.number("Properties/Records")?,
            width,
            id(packing, "Properties/Min")?,
        )?,
        lowest_id: id(stats, "Properties/MinDataID")?,
        highest_id: id(stats, "Properties/MaxDataID")?,
        has_nulls: stats.flag("Properties/HasNulls"),
    })
}

fn named<'d>(object: Element<'d>, path: &'d str, name: &str) -> Result<Element<'d>> {
    let found = object.all(path).into_iter().find(|part| part.text("Name") == Ok(name));
    found.ok_or_else(|| fault!(Corrupt, "the XML lacks the {path} called {name}"))
}

fn member<'d>(object: Element<'d>, name: &str) -> Result<Element<'d>> {
    named(object, "Members/Member", name)?.find("XMObject")
}

fn collection<'d>(
    object: Element<'d>,
    name: &str,
) -> Result<impl Iterator<Item = Element<'d>> + use<'d>> {
    Ok(named(object, "Collections/Collection", name)?.children("XMObject"))
}
