//! The description in an SQLite catalog. A table or a column that a version lacks reads as empty.

use std::collections::HashMap;

use super::draft::{
    Draft, MULTIPLE_OR_EMPTY_SELECTION, NO_SELECTION, PartitionSource, TableAnnotations,
    cardinality,
};
use super::types::{
    ColumnDescription, Denial, Formula, Hierarchy, Kpi, Measure, Relationship, Role, RoleFilter,
    TableDescription,
};
use crate::error::{Result, fault};
use crate::model::Part;
use crate::model::catalog::annotations::{OF_COLUMN, OF_TABLE};
use crate::model::catalog::rows::{Row, Rows};
use crate::model::catalog::sqlite::{column_name, is_internal, is_row_number, kind};
use crate::model::errors::location;
use crate::model::sqlite::Database;

/// The `MetadataPermission` that hides an object from a role.
const DENIED: i64 = 1;

/// The only columns that are read. `DataSource`, with its connection strings, is not among them.
const WANTED: [(&str, &str); 18] = [
    ("Table", "Name IsHidden Description SystemFlags CalculationGroupID"),
    (
        "Column",
        "TableID ExplicitName InferredName Type BindingType IsHidden Description FormatString Expression SortByColumnID",
    ),
    ("Annotation", "ObjectType ObjectID Name Value"),
    (
        "Measure",
        "TableID Name Expression FormatString Description DisplayFolder IsHidden FormatStringDefinitionID",
    ),
    ("Hierarchy", "TableID Name"),
    ("Level", "HierarchyID ColumnID Ordinal Index"),
    ("Partition", "TableID Name QueryDefinition Type BindingType SchemaName"),
    ("CalculationItem", "CalculationGroupID Name Expression Ordinal FormatStringDefinitionID"),
    (
        "Relationship",
        "IsActive CrossFilteringBehavior JoinOnDateBehavior FromTableID FromColumnID FromCardinality ToTableID ToColumnID ToCardinality \
         FromEndTableID FromEndColumnID FromEndCardinality ToEndTableID ToEndColumnID ToEndCardinality",
    ),
    ("Expression", "Name Expression"),
    ("Role", "Name"),
    ("TablePermission", "RoleID TableID FilterExpression MetadataPermission"),
    ("ColumnPermission", "TablePermissionID ColumnID MetadataPermission"),
    ("FormatStringDefinition", "Expression"),
    ("KPI", "MeasureID TargetExpression StatusExpression TrendExpression"),
    ("RefreshPolicy", "TableID SourceExpression"),
    ("Function", "Name Expression"),
    (
        "CalculationExpression",
        "CalculationGroupID Expression SelectionMode FormatStringDefinitionID",
    ),
];

/// The rows of one table with their IDs, grouped by the ID of their parent. Each group is taken
/// once.
struct Children<'r>(HashMap<i64, Vec<(i64, &'r Row)>>);

impl<'r> Children<'r> {
    /// With `parents`, a row that belongs to none of them is an error.
    fn new(
        rows: &'r Rows,
        (what, link): (&str, &str),
        parents: Option<&Rows>,
        draft: &mut Draft<'_>,
    ) -> Self {
        let mut children = HashMap::<_, Vec<_>>::new();
        for (id, row) in rows.iter() {
            let parent = match parents {
                Some(parents) => {
                    row.integer(link).and_then(|parent| parents.get(parent).map(|_| parent))
                }
                None => row.integer(link),
            };
            match parent {
                Ok(parent) => children.entry(parent).or_default().push((id, row)),
                Err(error) => draft.errors.push(error.within(location_of(what, id, row))),
            }
        }
        Self(children)
    }

    fn take(&mut self, parent: i64) -> Vec<(i64, &'r Row)> {
        self.0.remove(&parent).unwrap_or_default()
    }
}

fn location_of(what: &str, id: i64, row: &Row) -> String {
    row.text("Name")
        .or_else(|_| column_name(row))
        .map_or_else(|_| format!("{what} {id}"), |name| location(what, name))
}

/// Converts each of `rows` with `part`. Those that fail are recorded as errors.
fn parts<'r, T>(
    draft: &mut Draft<'_>,
    what: &str,
    rows: impl IntoIterator<Item = (i64, &'r Row)>,
    mut part: impl FnMut(&mut Draft<'_>, i64, &'r Row) -> Result<T>,
) -> Vec<T> {
    let kept = rows.into_iter().filter_map(|(id, row)| match part(draft, id, row) {
        Ok(part) => Some(part),
        failed => draft.keep(location_of(what, id, row), failed),
    });
    kept.collect()
}

fn text(row: &Row, name: &str) -> Result<Option<String>> {
    Ok(row.optional_text(name)?.map(String::from))
}

fn flag(row: &Row, name: &str) -> Result<bool> {
    Ok(row.optional_integer(name)?.is_some_and(|flag| flag != 0))
}

fn formula(_: &mut Draft<'_>, _: i64, row: &Row) -> Result<Formula> {
    Ok(Formula {
        name: row.text("Name")?.into(),
        expression: text(row, "Expression")?,
        format_expression: None,
    })
}

fn kpi(row: &Row) -> Result<Kpi> {
    let [target, status, trend] =
        ["TargetExpression", "StatusExpression", "TrendExpression"].map(|name| text(row, name));
    Ok(Kpi { target: target?, status: status?, trend: trend? })
}

pub(super) fn read(database: &Database, draft: &mut Draft<'_>) {
    let [
        tables,
        columns,
        annotations,
        measures,
        hierarchies,
        levels,
        partitions,
        items,
        relationships,
        queries,
        roles,
        permissions,
        column_permissions,
        formats,
        kpis,
        policies,
        functions,
        selections,
    ] = WANTED.map(|(table, names)| {
        let rows = database.rows_if_any(table, &Vec::from_iter(names.split(' ')));
        draft.keep("the catalog", rows).unwrap_or(Rows::none(table))
    });
    let names = NameTables { tables: &tables, columns: &columns, formats: &formats };
    let mut contents = TableParts {
        names,
        columns: Children::new(&columns, ("column", "TableID"), Some(&tables), draft),
        annotations: Children::new(&annotations, ("annotation", "ObjectID"), None, draft),
        measures: Children::new(&measures, ("measure", "TableID"), Some(&tables), draft),
        hierarchies: Children::new(&hierarchies, ("hierarchy", "TableID"), Some(&tables), draft),
        levels: Children::new(&levels, ("level", "HierarchyID"), Some(&hierarchies), draft),
        partitions: Children::new(&partitions, ("partition", "TableID"), None, draft),
        kpis: Children::new(&kpis, ("KPI", "MeasureID"), Some(&measures), draft),
        policies: Children::new(&policies, ("refresh policy", "TableID"), Some(&tables), draft),
        items: Children::new(&items, ("calculation item", "CalculationGroupID"), None, draft),
        selections: Children::new(
            &selections,
            ("selection expression", "CalculationGroupID"),
            None,
            draft,
        ),
    };
    parts(
        draft,
        "table",
        tables.iter().filter(|(_, table)| !is_internal(table)),
        |draft, id, table| {
            contents.table(draft, id, table).map(|table| draft.description.tables.push(table))
        },
    );
    draft.description.relationships =
        parts(draft, "relationship", relationships.iter(), |draft, _, row| {
            names.relationship(draft, row)
        });
    draft.description.queries = parts(draft, "query", queries.iter(), formula);
    draft.description.functions = parts(draft, "function", functions.iter(), formula);

    let mut of_tables =
        Children::new(&permissions, ("table permission", "RoleID"), Some(&roles), draft);
    let mut of_columns = Children::new(
        &column_permissions,
        ("column permission", "TablePermissionID"),
        Some(&permissions),
        draft,
    );
    draft.description.roles = parts(draft, "role", roles.iter(), |draft, id, row| {
        let mut role = Role { name: row.text("Name")?.into(), ..Role::default() };
        parts(
            draft,
            &format!("{}, filter", location("role", &role.name)),
            of_tables.take(id),
            |draft, id, row| {
                let table = || names.table(draft, row.integer("TableID")?);
                let is_denied = |row: &Row| {
                    row.optional_integer("MetadataPermission")
                        .map(|permission| permission == Some(DENIED))
                };
                if is_denied(row)? {
                    role.denied.push(Denial { table: table()?, column: None });
                }
                for (_, permission) in of_columns.take(id) {
                    if is_denied(permission)? {
                        role.denied.push(Denial {
                            table: table()?,
                            column: Some(names.column(draft, permission.integer("ColumnID")?)?),
                        });
                    }
                }
                if let Some(expression) = text(row, "FilterExpression")? {
                    role.filters.push(RoleFilter { table: table()?, expression });
                }
                Ok(())
            },
        );
        Ok(role)
    });
}

#[derive(Clone, Copy)]
struct NameTables<'r> {
    tables: &'r Rows,
    columns: &'r Rows,
    formats: &'r Rows,
}

impl NameTables<'_> {
    fn table(self, draft: &Draft<'_>, id: i64) -> Result<String> {
        draft.copy(self.tables.get(id)?.text("Name")?)
    }

    fn column(self, draft: &Draft<'_>, id: i64) -> Result<String> {
        draft.copy(column_name(self.columns.get(id)?)?)
    }

    fn dynamic_format(self, draft: &Draft<'_>, row: &Row) -> Result<Option<String>> {
        let Some(id) = row.link("FormatStringDefinitionID")? else { return Ok(None) };
        self.formats.get(id)?.optional_text("Expression")?.map(|text| draft.copy(text)).transpose()
    }

    fn selection(self, draft: &Draft<'_>, row: &Row) -> Result<Formula> {
        let name = match row.optional_integer("SelectionMode")? {
            Some(1) => MULTIPLE_OR_EMPTY_SELECTION,
            Some(2) => NO_SELECTION,
            _ => {
                return Err(fault!(
                    Unsupported,
                    "the catalog does not say which selection it is for"
                ));
            }
        };
        Ok(Formula {
            name: name.into(),
            expression: text(row, "Expression")?,
            format_expression: self.dynamic_format(draft, row)?,
        })
    }

    fn relationship(self, draft: &Draft<'_>, row: &Row) -> Result<Relationship> {
        let field = |side: &str, name: &str| {
            row.integer(&format!("{side}End{name}"))
                .or_else(|_| row.integer(&format!("{side}{name}")))
        };
        Ok(Relationship {
            from_table: self.table(draft, field("From", "TableID")?)?,
            from_column: self.column(draft, field("From", "ColumnID")?)?,
            to_table: self.table(draft, field("To", "TableID")?)?,
            to_column: self.column(draft, field("To", "ColumnID")?)?,
            from_cardinality: cardinality(&field("From", "Cardinality")?.to_string())?,
            to_cardinality: cardinality(&field("To", "Cardinality")?.to_string())?,
            active: flag(row, "IsActive")?,
            both_directions: row.optional_integer("CrossFilteringBehavior")? == Some(2),
            date_part_only: row.optional_integer("JoinOnDateBehavior")? == Some(2),
        })
    }
}

/// The rows that belong to tables.
struct TableParts<'r> {
    names: NameTables<'r>,
    columns: Children<'r>,
    annotations: Children<'r>,
    measures: Children<'r>,
    hierarchies: Children<'r>,
    levels: Children<'r>,
    partitions: Children<'r>,
    items: Children<'r>,
    selections: Children<'r>,
    kpis: Children<'r>,
    policies: Children<'r>,
}

impl<'r> TableParts<'r> {
    fn annotations(&self, kind: i64, id: i64) -> impl Iterator<Item = (&'r str, &'r str)> {
        let rows = self.annotations.0.get(&id).into_iter().flatten();
        rows.filter(move |(_, row)| row.integer("ObjectType") == Ok(kind))
            .filter_map(|&(_, row)| row.text("Name").ok().zip(row.text("Value").ok()))
    }

    fn table(&mut self, draft: &mut Draft<'_>, id: i64, row: &Row) -> Result<TableDescription> {
        let name = row.text("Name")?;
        let names = self.names;
        let within = |what: &str| format!("{}, {what}", location("table", name));
        let annotations = TableAnnotations::from_iter(self.annotations(OF_TABLE, id));
        let columns =
            self.columns.take(id).into_iter().filter(|(_, column)| !is_row_number(column));
        let group = row.link("CalculationGroupID")?;
        let selections = group.map(|group| self.selections.take(group)).unwrap_or_default();
        let mut items = group.map(|group| self.items.take(group)).unwrap_or_default();
        items.sort_by_cached_key(|(_, item)| item.integer("Ordinal").unwrap_or(-1));
        let policies =
            parts(draft, &within("refresh policy"), self.policies.take(id), |_, _, row| {
                text(row, "SourceExpression")
            });
        let mut table = TableDescription {
            name: name.into(),
            hidden: flag(row, "IsHidden")?,
            description: text(row, "Description")?,
            auto_date: annotations.is_auto_date,
            refresh_query: policies.into_iter().flatten().next(),
            columns: parts(draft, &within("column"), columns, |draft, id, row| {
                let sort_by = row
                    .link("SortByColumnID")
                    .and_then(|by| by.map(|by| names.column(draft, by)).transpose());
                Ok(ColumnDescription {
                    name: column_name(row)?.into(),
                    hidden: flag(row, "IsHidden")?,
                    description: text(row, "Description")?,
                    format: text(row, "FormatString")?,
                    expression: text(row, "Expression")?,
                    sort_by: draft.keep(location_of(&within("column"), id, row), sort_by).flatten(),
                    part: self
                        .annotations(OF_COLUMN, id)
                        .find_map(|(name, value)| Part::of_annotation(name, value)),
                    ..ColumnDescription::default()
                })
            }),
            measures: parts(draft, &within("measure"), self.measures.take(id), |draft, id, row| {
                Ok(Measure {
                    name: row.text("Name")?.into(),
                    expression: text(row, "Expression")?,
                    format: text(row, "FormatString")?,
                    description: text(row, "Description")?,
                    format_expression: names.dynamic_format(draft, row)?,
                    kpi: self.kpis.take(id).first().map(|(_, row)| kpi(row)).transpose()?,
                    folder: text(row, "DisplayFolder")?,
                    hidden: flag(row, "IsHidden")?,
                })
            }),
            hierarchies: parts(
                draft,
                &within("hierarchy"),
                self.hierarchies.take(id),
                |draft, id, row| {
                    let mut levels = Vec::new();
                    for (_, level) in self.levels.take(id) {
                        let ordinal =
                            level.integer("Index").or_else(|_| level.integer("Ordinal"))?;
                        levels.push((ordinal, names.column(draft, level.integer("ColumnID")?)?));
                    }
                    levels.sort_by_cached_key(|(ordinal, _)| *ordinal);
                    Ok(Hierarchy {
                        name: row.text("Name")?.into(),
                        levels: levels.into_iter().map(|(_, name)| name).collect(),
                    })
                },
            ),
            calculation_items: parts(
                draft,
                &within("calculation item"),
                items,
                |draft, id, row| {
                    Ok(Formula {
                        format_expression: names.dynamic_format(draft, row)?,
                        ..formula(draft, id, row)?
                    })
                },
            ),
            selection_expressions: parts(
                draft,
                &within("selection expression"),
                selections,
                |draft, _, row| names.selection(draft, row),
            ),
            ..TableDescription::default()
        };
        parts(draft, &within("partition"), self.partitions.take(id), |draft, _, row| {
            let partition_source = match kind(row) {
                Some(1) => PartitionSource::Sql,
                Some(2) => PartitionSource::Dax,
                Some(4) => PartitionSource::PowerQuery,
                Some(5) => PartitionSource::Entity(text(row, "SchemaName")?),
                _ => PartitionSource::Other,
            };
            let partition = (
                text(row, "Name")?.unwrap_or_default(),
                partition_source,
                text(row, "QueryDefinition")?,
            );
            draft.add_partition(&mut table, partition, &annotations);
            Ok(())
        });
        Ok(table)
    }
}
