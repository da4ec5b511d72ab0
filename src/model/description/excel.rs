//! The description in a workbook's XML catalog. References are IDs, except in the script.

use std::collections::{HashMap, HashSet};

use super::draft::{Draft, PartitionSource, TableAnnotations, cardinality, text};
use super::script::{self, unquote};
use super::types::{
    Cardinality, ColumnDescription, Hierarchy, Kpi, Measure, Relationship, TableDescription,
};
use crate::error::{Result, fault};
use crate::model::catalog::claims::Claims;
use crate::model::catalog::excel::hidden_tables;
use crate::model::errors::location;
use crate::model::image::backup::Backup;
use crate::model::xml::{Document, Element};

fn optional<'d>(element: Element<'d>, path: &'d str) -> Option<String> {
    element.text(path).ok().and_then(text)
}

fn all<'d>(documents: &'d [Document], path: &'d str) -> impl Iterator<Item = Element<'d>> {
    documents.iter().flat_map(move |document| document.root().all(path))
}

/// For each table's ID, its name and the names of its columns by their IDs.
struct NamesById<'d>(HashMap<&'d str, (&'d str, HashMap<&'d str, &'d str>)>);

impl NamesById<'_> {
    fn of(&self, draft: &Draft<'_>, table: &str, column: &str) -> Result<(String, String)> {
        let (name, columns) =
            self.0.get(table).ok_or_else(|| fault!(Corrupt, "no table has the ID {table:.200}"))?;
        let column = columns
            .get(column)
            .ok_or_else(|| fault!(Corrupt, "no column has the ID {column:.200}"))?;
        Ok((draft.copy(name)?, draft.copy(column)?))
    }
}

fn named(element: Element<'_>) -> Option<(&str, &str)> {
    element.text("ID").ok().zip(element.text("Name").ok())
}

pub(super) fn read(backup: &Backup, draft: &mut Draft<'_>) {
    let claims = Claims::new(backup);
    let kinds = [
        (".dim.xml", "a table"),
        (".det.xml", "a measure group"),
        (".prt.xml", "a partition"),
        (".scr.xml", "the script"),
    ];
    let [dimensions, groups, partitions, scripts] = kinds.map(|(suffix, what)| {
        let read = |file| {
            draft.keep(
                format_args!("the definition of {what}"),
                claims.file(file).and_then(|file| backup.read_xml(file)),
            )
        };
        Vec::from_iter(backup.files_with_suffix(suffix).filter_map(read))
    });
    let dimensions = Vec::from_iter(all(&dimensions, "ObjectDefinition/Dimension"));
    let mut names = NamesById(HashMap::new());
    for &dimension in &dimensions {
        let columns = dimension.all("Attributes/Attribute").into_iter().filter_map(named).collect();
        names.0.extend(named(dimension).map(|(id, name)| (id, (name, columns))));
    }
    let hidden = hidden_tables(backup, &mut draft.errors);
    let mut measures = measures(&scripts, draft);
    let mut partitions_of = HashMap::<_, Vec<_>>::new();
    for root in partitions.iter().map(Document::root) {
        partitions_of.entry(root.text("ParentObject/MeasureGroupID").ok()).or_default().push(root);
    }
    let active = all(&groups, "ObjectDefinition/MeasureGroup/Dimensions/Dimension/RelationshipID");
    let active: HashSet<&str> = active.map(Element::inner_text).collect();

    for dimension in dimensions {
        let identity = dimension.text("ID").and_then(|id| Ok((id, dimension.text("Name")?)));
        let Some((id, name)) = draft.keep("the definition of a table", identity) else { continue };
        let mut table = TableDescription {
            hidden: hidden.contains(id),
            measures: measures.remove(&name.to_lowercase()).unwrap_or_default(),
            ..table(dimension, (id, name), &names, draft)
        };
        for root in partitions_of.remove(&Some(id)).unwrap_or_default() {
            let query = optional(root, "ObjectDefinition/Partition/Source/QueryDefinition");
            let name = root.text("ObjectDefinition/Partition/Name").unwrap_or_default().into();
            draft.add_partition(
                &mut table,
                (name, PartitionSource::Sql, query),
                &TableAnnotations::default(),
            );
        }
        draft.description.tables.push(table);
        for link in dimension.all("Relationships/Relationship") {
            let relationship = relationship(link, &active, &names, draft);
            let relationship = draft
                .keep(format_args!("a relationship of {}", location("table", name)), relationship);
            draft.description.relationships.extend(relationship);
        }
    }
    let mut orphans = Vec::from_iter(measures.into_values().flatten().map(|measure| measure.name));
    orphans.sort();
    for name in orphans {
        draft.keep::<()>(
            location("measure", &name),
            Err(fault!(Corrupt, "its table does not exist")),
        );
    }
}

fn table(
    dimension: Element<'_>,
    (id, name): (&str, &str),
    names: &NamesById<'_>,
    draft: &mut Draft<'_>,
) -> TableDescription {
    let mut table = TableDescription {
        name: name.into(),
        description: optional(dimension, "Description"),
        ..Default::default()
    };
    let within = |what, element: Element<'_>| {
        format!(
            "{}, {}",
            location("table", name),
            location(what, element.text("Name").unwrap_or_default())
        )
    };
    for attribute in dimension
        .all("Attributes/Attribute")
        .into_iter()
        .filter(|attribute| attribute.text("Type") != Ok("RowNumber"))
    {
        let sort_by = optional(attribute, "OrderByAttributeID")
            .map(|by| names.of(draft, id, &by))
            .transpose();
        let sort_by = draft.keep(within("column", attribute), sort_by).flatten();
        let Some(name) = draft.keep(within("column", attribute), attribute.text("Name")) else {
            continue;
        };
        table.columns.push(ColumnDescription {
            name: name.into(),
            hidden: attribute.is_off("AttributeHierarchyVisible"),
            description: optional(attribute, "Description"),
            format: optional(attribute, "FormatString"),
            expression: optional(attribute, "KeyColumns/KeyColumn/Source/Expression"),
            sort_by: sort_by.map(|(_, column)| column),
            ..ColumnDescription::default()
        });
    }
    for element in dimension.all("Hierarchies/Hierarchy") {
        let column =
            |level: Element<'_>| Ok(names.of(draft, id, level.text("SourceAttributeID")?)?.1);
        let levels = element.all("Levels/Level").into_iter().map(column).collect::<Result<_>>();
        let hierarchy =
            levels.and_then(|levels| Ok(Hierarchy { name: element.text("Name")?.into(), levels }));
        table.hierarchies.extend(draft.keep(within("hierarchy", element), hierarchy));
    }
    table
}

fn relationship(
    link: Element<'_>,
    active: &HashSet<&str>,
    names: &NamesById<'_>,
    draft: &Draft<'_>,
) -> Result<Relationship> {
    let end = |path| -> Result<((String, String), Cardinality)> {
        let end = link.find(path)?;
        let key = names.of(
            draft,
            end.text("DimensionID")?,
            end.text("Attributes/Attribute/AttributeID")?,
        )?;
        Ok((key, cardinality(end.text("Multiplicity")?)?))
    };
    let ((from_table, from_column), from_cardinality) = end("FromRelationshipEnd")?;
    let ((to_table, to_column), to_cardinality) = end("ToRelationshipEnd")?;
    let active = active.contains(link.text("ID")?);
    Ok(Relationship {
        from_table,
        from_column,
        to_table,
        to_column,
        from_cardinality,
        to_cardinality,
        active,
        both_directions: false,
        date_part_only: false,
    })
}

/// The measures, keyed by the name of their table in lower case, since DAX ignores case.
fn measures(scripts: &[Document], draft: &mut Draft<'_>) -> HashMap<String, Vec<Measure>> {
    let properties =
        all(scripts, "ObjectDefinition/MdxScript/CalculationProperties/CalculationProperty");
    let mut properties: HashMap<_, _> = properties
        .filter_map(|property| Some((property.text("CalculationReference").ok()?, property)))
        .collect();
    let commands = all(scripts, "ObjectDefinition/MdxScript/Commands/Command/Text");
    let commands = Vec::from_iter(commands.map(Element::inner_text));
    let defined = commands.iter().flat_map(|command| script::measures(command));
    let defined = Vec::from_iter(defined.filter_map(|measure| draft.keep("the script", measure)));
    let formulas: HashMap<_, _> =
        defined.iter().map(|measure| (measure.reference, measure.expression)).collect();
    let mut kpis: HashMap<_, _> =
        commands.iter().flat_map(|command| script::kpis(command)).collect();
    let mut by_table = HashMap::<_, Vec<_>>::new();
    for script::ScriptMeasure { table, reference, expression } in defined {
        let property = properties.remove(reference);
        // The goal and the status of a KPI are stored as measures too.
        let is_support = |note: &Element<'_>| {
            (note.text("Name"), note.text("Value")) == (Ok("Type"), Ok("SupportMdx"))
        };
        if property
            .is_some_and(|property| property.all("Annotations/Annotation").iter().any(is_support))
        {
            continue;
        }
        let formula = |part: Option<&str>| {
            let dax = formulas.get(part?).filter(|dax| !dax.is_empty())?;
            draft.keep(location("measure", reference), draft.copy(dax))
        };
        let kpi = kpis.remove(reference).map(|parts| parts.map(formula));
        by_table.entry(table.to_lowercase()).or_default().push(Measure {
            name: unquote(reference),
            expression: text(expression),
            format: property
                .and_then(|property| text(&unquote(property.text("FormatString").ok()?))),
            format_expression: None,
            kpi: kpi.map(|[target, status, trend]| Kpi { target, status, trend }),
            description: property.and_then(|property| optional(property, "Description")),
            folder: property.and_then(|property| optional(property, "DisplayFolder")),
            hidden: property.is_some_and(|property| property.is_off("Visible")),
        });
    }
    by_table
}
