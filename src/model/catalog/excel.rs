//! The XML catalog of Excel workbooks: a `.dim.xml` for each table, and a `.tbl.xml` for its storage.

use std::collections::{HashMap, HashSet};

use rayon::prelude::*;

use super::claims::Claims;
use super::{
    ColumnEntry, Partition, SegmentEntry, Segments, Storage, TableEntry, ValueSource, has_header,
    type_of_db_type,
};
use crate::error::{Absence, Error, Result, fault};
use crate::model::errors::Errors;
use crate::model::image::backup::{Backup, FileId};
use crate::model::number::Scale;
use crate::model::xml::Element;
use crate::model::{ColumnType, State};

struct XmlCatalog<'b> {
    backup: &'b Backup,
    claims: &'b Claims<'b>,
    /// The storage files for each dimension ID.
    storages: HashMap<&'b str, Vec<FileId>>,
    hidden: HashSet<String>,
}

/// A cube's backup has dimensions too, but no tables behind them.
pub(super) fn check_tabular(backup: &Backup) -> Result<()> {
    let has = |suffix| backup.files_with_suffix(suffix).next().is_some();
    let is_cube = |file| {
        backup.read_xml(file).is_ok_and(|definition| {
            definition.root().text("ObjectDefinition/Database/StorageEngineUsed") != Ok("InMemory")
        })
    };
    if has(".dim.xml") && !has(".tbl.xml") && backup.files_with_suffix(".db.xml").all(is_cube) {
        return Err(Error::no_model(
            Absence::Rows,
            "this is a multidimensional (cube) backup, and only tabular ones are read",
        ));
    }
    Ok(())
}

/// The IDs of the hidden tables. Damage to the cube file must not prevent reading the rows.
pub(in crate::model) fn hidden_tables(backup: &Backup, damage: &mut Errors) -> HashSet<String> {
    let mut hidden = HashSet::new();
    for file in backup.files_with_suffix(".cub.xml") {
        let Some(cube) = damage.keep("the list of hidden tables", backup.read_xml(file)) else {
            continue;
        };
        for dimension in cube.root().all("ObjectDefinition/Cube/Dimensions/Dimension") {
            if dimension.is_off("Visible")
                && let Ok(id) = dimension.text("DimensionID")
            {
                hidden.insert(id.to_owned());
            }
        }
    }
    hidden
}

pub(super) fn read(
    backup: &Backup,
    claims: &Claims<'_>,
    damage: &mut Errors,
) -> Result<Vec<TableEntry>> {
    let stems =
        backup.files().filter_map(|(file, name)| Some((file, name.strip_suffix(".dim.xml")?)));
    let dimensions =
        Vec::from_iter(stems.map(|(file, stem)| (file, without_version(stem).unwrap_or(stem))));
    // An empty model still has its database's definition.
    if dimensions.is_empty() && backup.files_with_suffix(".db.xml").next().is_none() {
        return Err(fault!(Corrupt, "the backup log lists neither an SQLite nor an XML catalog"));
    }
    let catalog = XmlCatalog {
        backup,
        claims,
        storages: storage_files(backup),
        hidden: hidden_tables(backup, damage),
    };
    Ok(dimensions.into_par_iter().map(|(file, id)| table(&catalog, file, id)).collect())
}

/// The `.tbl.xml` files for each table's ID, the system tables' too.
pub(in crate::model) fn storage_files(backup: &Backup) -> HashMap<&str, Vec<FileId>> {
    let mut storages = HashMap::<_, Vec<_>>::new();
    for (file, name) in backup.files() {
        if let Some(id) = name.strip_suffix(".tbl.xml").and_then(without_version) {
            storages.entry(id).or_default().push(file);
        }
    }
    storages
}

fn without_version(stem: &str) -> Option<&str> {
    let (id, version) = stem.rsplit_once('.')?;
    version.bytes().all(|byte| byte.is_ascii_digit()).then_some(id)
}

/// If the table's name cannot be read, it gets `fallback_name`, which is that of its file.
fn table(catalog: &XmlCatalog<'_>, file: FileId, fallback_name: &str) -> TableEntry {
    let mut name = fallback_name.to_owned();
    let mut is_hidden = false;
    let definition = catalog.claims.file(file).and_then(|file| catalog.backup.read_xml(file));
    let columns = definition.and_then(|definition| {
        let dimension = definition.root().find("ObjectDefinition/Dimension")?;
        name = dimension.text("Name")?.into();
        is_hidden = catalog.hidden.contains(dimension.text("ID")?);
        columns(catalog, dimension)
    });
    let columns = columns.map_err(|error| error.within("its definition"));
    TableEntry { name, is_hidden, is_auto_date: false, state: State::Ready, columns }
}

fn columns(catalog: &XmlCatalog<'_>, dimension: Element<'_>) -> Result<Vec<ColumnEntry>> {
    let XmlCatalog { backup, claims, storages, .. } = catalog;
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
            state: State::Ready,
            part: Ok(None),
            stated_rows: None,
            column_type: column_type.clone().unwrap_or(ColumnType::Int64),
            storage: column_type.and_then(|_| storage(catalog, column)),
        })
    };
    collection(backup.read_xml(claims.file(file)?)?.root(), "Columns")?.map(describe).collect()
}

fn storage(catalog: &XmlCatalog<'_>, column: Element<'_>) -> Result<Storage> {
    let file = |name| catalog.claims.file(catalog.backup.find("", name)?);
    // A missing collection means no segments. The partitions' counts must then confirm that.
    let mut segments = collection(column, "Segments").into_iter().flatten().map(segment);
    let mut source = None;
    let mut partitions = Vec::new();
    for object in column.all("DataObjects/DataObject/XMObject") {
        let class = object.class();
        let name = object.name();
        if class.starts_with("XMHashDataDictionary") {
            source = Some(ValueSource::Dictionary {
                file: catalog.backup.has(name).then(|| file(name)).transpose()?,
                has_header: has_header(object.number("Properties/DictionaryFlags").ok()),
            });
        } else if class.starts_with("XMValueDataDictionary") {
            let base = object.number("Properties/BaseId")?;
            let magnitude = object.number("Properties/Magnitude")?;
            source = Some(ValueSource::Scaled(Scale { base, magnitude }));
        } else if class == "XMRawColumnPartitionDataObject" {
            let count = object.number("Properties/SegmentCount")?;
            let listed = segments.by_ref().take(count).collect::<Result<Vec<_>>>()?;
            if listed.len() < count {
                return Err(fault!(
                    Corrupt,
                    "a partition claims {count} segments, but {} are described",
                    listed.len()
                ));
            }
            partitions.push(Partition { data: file(name)?, segments: Segments::Listed(listed) });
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
    let compression = member(segment, "CompressionInfo")?;
    let stats = member(segment, "ColumnSegmentStats")?;
    let class = compression.class();
    let width = class
        .split_once("XMRENoSplitCompressionInfo<")
        .and_then(|(_, rest)| rest.split_once('>')?.0.parse().ok());
    if width.is_none() && !class.contains("XM123CompressionInfo") {
        return Err(fault!(Unsupported, "the compression class {class:.100} is not supported"));
    }
    let is_hybrid = class.starts_with("XMHybridRLECompressionInfo");
    let packing = if is_hybrid { member(compression, "SubCompression")? } else { compression };
    // Microsoft's engine writes ids as signed numbers.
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

pub(in crate::model) fn member<'d>(object: Element<'d>, name: &str) -> Result<Element<'d>> {
    named(object, "Members/Member", name)?.find("XMObject")
}

pub(in crate::model) fn collection<'d>(
    object: Element<'d>,
    name: &str,
) -> Result<impl Iterator<Item = Element<'d>> + use<'d>> {
    Ok(named(object, "Collections/Collection", name)?.children("XMObject"))
}
