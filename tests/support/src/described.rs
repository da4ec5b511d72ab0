//! One small description in each of the three catalogs.

use base64::Engine;
use serde_json::{Value, json};

use crate::builder::backup::zip;
use crate::builder::xpress_writer::utf16;
use crate::builder::{self, Catalog, Files, Packaging, samples};

pub const SECRET: &str = "Password=hunter2";
const DEFLATED: Packaging = Packaging { deflated: true, ..Packaging::PBIX };

pub const SECTION: &str = "section Section1;\r\n[ Note = \"shared No = 1;\" ]\r\nshared Sales = let a = \"x\"\";\" /* ; */ in a;\r\n\
    // shared Gone = 1;\r\nshared #\"Two#(lf)\"\"lines\"\"\" = 2 meta [IsParameterQuery=true];";

pub const SCRIPT: &str = "CALCULATE;\nCREATE MEMBER CURRENTCUBE.Measures.[x] AS 1;\n-- it's; a comment\n\
    CREATE MEASURE [Model].'Sales'[To]];tal]=SUM('Sales'[Amount]) & \";\";\nCREATE MEASURE 'Sales'[_Goal]=1;";

pub fn mashup(section: &[u8]) -> Vec<u8> {
    let package = zip(&[("Formulas/Section1.m", section)], DEFLATED);
    [&[0; 4], &(package.len() as u32).to_le_bytes()[..], &package, b"more parts"].concat()
}

/// The shop, with tables 2 and 3, and columns 1 to 6 and 8 to 10.
pub fn sqlite() -> Files {
    let mut files = builder::files(&samples::shop(), Catalog::Sqlite);
    files.alter_catalog(&format!(
        "ALTER TABLE [Column] ADD SortByColumnID; ALTER TABLE [Column] ADD FormatString; ALTER TABLE [Table] ADD CalculationGroupID;
         UPDATE [Column] SET SortByColumnID = 8, FormatString = '0' WHERE ID = 9; UPDATE [Table] SET CalculationGroupID = 7 WHERE ID = 3;
         ALTER TABLE Partition ADD Name DEFAULT 'p'; ALTER TABLE Partition ADD Type DEFAULT 1; ALTER TABLE Partition ADD QueryDefinition;
         UPDATE Partition SET QueryDefinition = 'SELECT * FROM [Sales]' WHERE TableID = 2;
         UPDATE Partition SET Type = 2, QueryDefinition = 'CALENDARAUTO()' WHERE TableID = 3;
         CREATE TABLE Relationship (ID, FromTableID, FromColumnID, FromCardinality, ToTableID, ToColumnID, ToCardinality, IsActive, CrossFilteringBehavior);
         INSERT INTO Relationship VALUES (1, 2, 2, 2, 3, 8, 1, 1, 1);
         CREATE TABLE Measure (ID, TableID, Name, Expression, FormatString, IsHidden);
         INSERT INTO Measure VALUES (1, 2, 'To];tal', 'SUM(''Sales''[Amount]) & \";\"', '0.00', 1);
         CREATE TABLE Hierarchy (ID, TableID, Name); INSERT INTO Hierarchy VALUES (1, 2, 'Place');
         CREATE TABLE Level (ID, HierarchyID, ColumnID, Ordinal); INSERT INTO Level VALUES (1, 1, 1, 1), (2, 1, 3, 0);
         CREATE TABLE Annotation (ID, ObjectType, ObjectID, Name, Value);
         INSERT INTO Annotation VALUES (1, 3, 3, '__PBI_LocalDateTable', 'true'), (2, 4, 2, '__PBI_LocalDateTable', 'true');
         CREATE TABLE CalculationItem (ID, CalculationGroupID, Name, Expression); INSERT INTO CalculationItem VALUES (1, 7, 'YTD', '1');
         CREATE TABLE Role (ID, Name); INSERT INTO Role VALUES (1, 'North');
         CREATE TABLE TablePermission (ID, RoleID, TableID, FilterExpression); INSERT INTO TablePermission VALUES (1, 1, 2, 'TRUE()'), (2, 1, 3, NULL);
         CREATE TABLE DataSource (ID, ConnectionString); INSERT INTO DataSource VALUES (1, '{SECRET}');"
    ));
    files
}

pub fn report(files: &Files, mashup: &[u8]) -> Vec<u8> {
    zip(
        &[("DataModel", &files.package(Packaging::default())), ("DataMashup", mashup)],
        Packaging::default(),
    )
}

pub fn xml() -> Files {
    let mut files = builder::files(&samples::shop(), Catalog::Excel);
    let end = |side, many, table, column| {
        format!(
            "<{side}RelationshipEnd><Multiplicity>{many}</Multiplicity><DimensionID>{table}</DimensionID>\
            <Attributes><Attribute><AttributeID>{column}</AttributeID></Attribute></Attributes></{side}RelationshipEnd>"
        )
    };
    let level = |column| format!("<Level><SourceAttributeID>{column}</SourceAttributeID></Level>");
    let more = format!(
        "<Relationships><Relationship><ID>r</ID>{}{}</Relationship></Relationships>\
         <Hierarchies><Hierarchy><Name>Place</Name><Levels>{}{}</Levels></Hierarchy></Hierarchies></Dimension>",
        end("From", "Many", "t0", "c1"),
        end("To", "One", "t1", "c0"),
        level("c2"),
        level("c0")
    );
    let sales = files.get("t0.1.dim.xml");
    *sales = String::from_utf8_lossy(sales).replace("</Dimension>", &more).into();
    let property = |name, rest| {
        format!(
            "<CalculationProperty><CalculationReference>{name}</CalculationReference>{rest}</CalculationProperty>"
        )
    };
    let script = format!(
        "<MdxScript><Commands><Command><Text>{}</Text></Command></Commands><CalculationProperties>{}{}</CalculationProperties></MdxScript>",
        SCRIPT.replace('&', "&amp;"),
        property("[To]];tal]", "<FormatString>'0.00'</FormatString><Visible>false</Visible>"),
        property(
            "[_Goal]",
            "<Annotations><Annotation><Name>Type</Name><Value>SupportMdx</Value></Annotation></Annotations>"
        ),
    );
    for (name, definition) in [
        ("m.0.scr.xml", script.as_str()),
        (
            "t0.0.det.xml",
            "<MeasureGroup><Dimensions><Dimension><RelationshipID>r</RelationshipID></Dimension></Dimensions></MeasureGroup>",
        ),
        (
            "t0.0.prt.xml",
            "<Partition><Name>p</Name><Source><QueryDefinition>SELECT [Sales].*  FROM [Sales]</QueryDefinition></Source></Partition>",
        ),
    ] {
        let parent = "<ParentObject><MeasureGroupID>t0</MeasureGroupID></ParentObject>";
        files.add(
            name,
            format!("<Load>{parent}<ObjectDefinition>{definition}</ObjectDefinition></Load>")
                .into(),
        );
    }
    files
}

pub fn workbook(files: &Files, mashup: &[u8]) -> Vec<u8> {
    let item = format!(
        "\u{FEFF}<?xml version=\"1.0\"?><DataMashup xmlns=\"x\">{}</DataMashup>",
        base64::prelude::BASE64_STANDARD.encode(mashup)
    );
    let image = files.package(Packaging::default());
    zip(
        &[
            ("xl/model/item.data", &image),
            ("customXml/item1.xml", b"<not well formed"),
            ("customXml/item2.xml", &utf16(&item)),
        ],
        Packaging::default(),
    )
}

pub fn schema() -> Value {
    json!({ "model": {
        "dataSources": [{ "connectionString": SECRET }],
        "tables": [
            {
                "name": "Sales",
                "columns": [{ "name": "n", "type": "rowNumber" }, { "name": "Date", "dataType": "dateTime" }, { "name": "Product" }],
                "measures": [{ "name": "To];tal", "expression": ["SUM('Sales'[Amount]) & \";\""], "formatString": "0.00", "isHidden": true }],
                "hierarchies": [{ "name": "Place", "levels": [{ "ordinal": 1, "column": "Date" }, { "ordinal": 0, "column": "City" }] }],
                "partitions": [{ "name": "p", "source": { "query": "SELECT * FROM [stale]" } }],
                "annotations": [{ "name": "LinkedQueryName", "value": "Sales" }],
            },
            { "name": "Products", "description": ["two", "lines"], "columns": [{ "name": "Product" }] },
        ],
        "relationships": [{ "fromTable": "Sales", "fromColumn": "Product", "toTable": "Products", "toColumn": "Product" }],
    }})
}

pub fn template(json: &str, mashup: &[u8]) -> Vec<u8> {
    zip(&[("DataModelSchema", &utf16(json)), ("DataMashup", mashup)], DEFLATED)
}
