//! Writes the XML catalog.

use runpack::model::ColumnType;

use super::{Files, Stored, StoredColumn, StoredSegment, TableSpec, escape_xml};

pub(super) fn write(tables: &[(&TableSpec, Vec<StoredColumn>)], files: &mut Files) {
    files.add("Model.1.db.xml", b"<Load/>".to_vec());
    for (number, (table, columns)) in tables.iter().enumerate() {
        let attribute = |(index, column): (usize, &StoredColumn)| {
            let name = escape_xml(&column.spec.name);
            let kind = if column.is_row_number { "RowNumber" } else { "Regular" };
            let data_type =
                if column.spec.column_type == ColumnType::Binary { "Binary" } else { "Other" };
            let key = format!(
                "<KeyColumns><KeyColumn><DataType>{data_type}</DataType></KeyColumn></KeyColumns>"
            );
            format!(
                "<Attribute><ID>c{index}</ID><Name>{name}</Name><Type>{kind}</Type>{key}</Attribute>"
            )
        };
        let name = escape_xml(&table.name);
        let attributes = columns.iter().enumerate().map(attribute).collect::<String>();
        let dimension =
            format!("<Name>{name}</Name><ID>t{number}</ID><Attributes>{attributes}</Attributes>");
        let definition = format!(
            "<Load xmlns:x='x'><x:ObjectDefinition><Dimension>{dimension}</Dimension></x:ObjectDefinition></Load>"
        );
        files.add(&format!("t{number}.1.dim.xml"), definition.into_bytes());
        let columns = collection(
            "Columns",
            columns.iter().enumerate().map(|(index, spec)| column(index, spec)),
        );
        files.add(
            &format!("t{number}.12.tbl.xml"),
            object("XMSimpleTable", "", &[], &columns).into_bytes(),
        );
    }
}

fn object(class: &str, name: &str, properties: &[(&str, String)], content: &str) -> String {
    let properties: String =
        properties.iter().map(|(name, value)| format!("<{name}>{value}</{name}>")).collect();
    format!(
        "<XMObject class=\"{}\" name=\"{name}\"><Properties>{properties}</Properties>{content}</XMObject>",
        escape_xml(class)
    )
}

fn members(members: &[(&str, String)]) -> String {
    let members: String = members
        .iter()
        .map(|(name, object)| format!("<Member><Name>{name}</Name>{object}</Member>"))
        .collect();
    format!("<Members>{members}</Members>")
}

fn collection(name: &str, objects: impl Iterator<Item = String>) -> String {
    format!(
        "<Collections><Collection><Name>{name}</Name>{}</Collection></Collections>",
        objects.collect::<String>()
    )
}

fn column(index: usize, column: &StoredColumn) -> String {
    // Excel stores a binary column as text, and only its attribute tells.
    let stored_type = if column.spec.column_type == ColumnType::Binary {
        ColumnType::String
    } else {
        column.spec.column_type
    };
    let stats = object(
        "XMColumnStats",
        "",
        &[("DBType", super::sqlite::type_codes(stored_type).1.to_string())],
        "",
    );
    let segments = collection(
        "Segments",
        column.partitions.iter().flat_map(|(_, segments)| segments).map(segment),
    );
    let dictionary = match column.spec.stored {
        Stored::Scaled { base, magnitude } => {
            let magnitude = format!("{magnitude:E}").replace('E', ".E").replace(".E0", ".");
            object(
                "XMValueDataDictionary<XM_Long>",
                "",
                &[("BaseId", base.to_string()), ("Magnitude", magnitude)],
                "",
            )
        }
        _ => object("XMHashDataDictionary<XM_Long>", &column.dictionary_file, &[], ""),
    };
    let partitions = column.partitions.iter().map(|(name, segments)| {
        object(
            "XMRawColumnPartitionDataObject",
            name,
            &[("SegmentCount", segments.len().to_string())],
            "",
        )
    });
    let data: String = partitions
        .chain([dictionary])
        .map(|object| format!("<DataObject>{object}</DataObject>"))
        .collect();
    let content = format!(
        "{}{segments}<DataObjects>{data}</DataObjects>",
        members(&[("ColumnStats", stats)])
    );
    object("XMRawColumn", &format!("c{index}"), &[], &content)
}

fn segment(segment: &StoredSegment) -> String {
    let packing = segment.layout.width().map_or("XM123CompressionInfo".into(), |width| {
        format!("XMRENoSplitCompressionInfo<{width}>")
    });
    let inner = members(&[(
        "SubCompression",
        object(&packing, "", &[("Min", segment.layout.min().to_string())], ""),
    )]);
    let compression =
        object(&format!("XMHybridRLECompressionInfo<class {packing}>"), "", &[], &inner);
    let ids = [
        ("MinDataID", segment.lowest_id.to_string()),
        ("MaxDataID", segment.highest_id.to_string()),
        ("HasNulls", segment.has_nulls.to_string()),
    ];
    let content = members(&[
        ("CompressionInfo", compression),
        ("ColumnSegmentStats", object("XMColumnSegmentStats", "", &ids, "")),
    ]);
    object("XMColumnSegment", "", &[("Records", segment.layout.rows().to_string())], &content)
}
