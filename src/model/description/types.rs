//! The description's types.

use std::fmt::Display;

use serde::{Serialize, Serializer};

use crate::Error;
use crate::model::errors::as_texts;
use crate::model::{ColumnType, Encoding, Part, State};

/// A whole model or template.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Description {
    /// The tables, automatic date tables included.
    pub tables: Vec<TableDescription>,
    /// The keys that join them.
    pub relationships: Vec<Relationship>,
    /// The Power Query queries, functions and parameters that belong to no partition.
    pub queries: Vec<Formula>,
    /// The functions that its author defined in DAX. Each text starts with the parameters.
    pub functions: Vec<Formula>,
    /// The roles, with what each may not see.
    pub roles: Vec<Role>,
    /// What is wrong but is not damage, such as a project's stale cache.
    pub notices: Vec<String>,
    /// The parts that are damaged or unknown, and so are left out. They serialise as messages.
    #[serde(serialize_with = "as_texts")]
    pub errors: Vec<Error>,
}

/// A table.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TableDescription {
    /// Its name.
    pub name: String,
    /// Whether report authors do not see it.
    pub hidden: bool,
    /// The description that its author gave it.
    pub description: Option<String>,
    /// Whether Power BI made it for a date column.
    pub auto_date: bool,
    /// The DAX of a calculated table.
    pub expression: Option<String>,
    /// The Power Query text of its refresh policy.
    pub refresh_query: Option<String>,
    /// How many rows the file holds. A template has none to count.
    pub rows: Option<usize>,
    /// Whether the file holds its rows. `None` in a template.
    pub state: Option<State>,
    /// Its columns, without the internal row number.
    pub columns: Vec<ColumnDescription>,
    /// The measures that are listed under it.
    pub measures: Vec<Measure>,
    /// Its hierarchies.
    pub hierarchies: Vec<Hierarchy>,
    /// Where its rows come from.
    pub partitions: Vec<Partition>,
    /// The items of a calculation group, in DAX and in the group's order.
    #[serde(serialize_with = "as_items")]
    pub calculation_items: Vec<Formula>,
    /// What a calculation group gives where no single item is chosen, under the names
    /// `multiple_or_empty_selection` and `no_selection`.
    #[serde(serialize_with = "as_items")]
    pub selection_expressions: Vec<Formula>,
}

/// A column.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ColumnDescription {
    /// Its name.
    pub name: String,
    /// Whether the column itself is hidden, regardless of its table.
    pub hidden: bool,
    /// The description that its author gave it.
    pub description: Option<String>,
    /// Its format string.
    pub format: Option<String>,
    /// The DAX of a calculated column.
    pub expression: Option<String>,
    /// The column by which it is sorted.
    pub sort_by: Option<String>,
    /// Whether it is marked as a date alone, or as a time alone.
    pub part: Option<Part>,
    /// The type of its values, where that is known.
    #[serde(rename = "type", serialize_with = "as_text")]
    pub column_type: Option<ColumnType>,
    /// How its ids stand for values. `None` in a template.
    #[serde(serialize_with = "as_text")]
    pub encoding: Option<Encoding>,
    /// Its [stored size](crate::model::Column::stored_bytes). `None` in a template.
    pub bytes: Option<u64>,
    /// Whether its values were calculated. `None` in a template.
    pub state: Option<State>,
}

/// A measure.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Measure {
    /// Its name.
    pub name: String,
    /// Its DAX.
    pub expression: Option<String>,
    /// Its format string, unless that is a formula.
    pub format: Option<String>,
    /// The DAX that gives its format string.
    pub format_expression: Option<String>,
    /// Its target, if it is a key performance indicator.
    pub kpi: Option<Kpi>,
    /// The description that its author gave it.
    pub description: Option<String>,
    /// The folder in which it is shown.
    pub folder: Option<String>,
    /// Whether the measure itself is hidden, regardless of its table.
    pub hidden: bool,
}

/// A key performance indicator: the DAX by which a measure is judged.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Kpi {
    /// What the measure should reach.
    pub target: Option<String>,
    /// How near the measure is to its target.
    pub status: Option<String>,
    /// Which way the measure is moving.
    pub trend: Option<String>,
}

/// Columns to drill down through.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Hierarchy {
    /// Its name.
    pub name: String,
    /// The names of its columns, from the top down.
    pub levels: Vec<String>,
}

/// One source of a table's rows.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Partition {
    /// Its name.
    pub name: String,
    /// Its Power Query text, or else its SQL.
    pub query: Option<String>,
    /// The table that it reads instead of a query, as in Direct Lake.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source_table: Option<String>,
    /// That table's schema.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source_schema: Option<String>,
}

/// A named query, function or calculation item.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Formula {
    /// Its name.
    pub name: String,
    /// Its text.
    pub expression: Option<String>,
    /// The DAX that gives a calculation item's format string.
    #[serde(skip)]
    pub format_expression: Option<String>,
}

/// A foreign key: a column of one table that refers to another table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Relationship {
    /// The table that refers.
    pub from_table: String,
    /// Its key.
    pub from_column: String,
    /// The table that is referred to.
    pub to_table: String,
    /// Its key.
    pub to_column: String,
    /// How many rows of the first table may share a key.
    pub from_cardinality: Cardinality,
    /// The same for the second.
    pub to_cardinality: Cardinality,
    /// Whether formulas use it by default.
    pub active: bool,
    /// Whether filters also pass from the first table to the second.
    pub both_directions: bool,
    /// Whether the join ignores the time of day.
    pub date_part_only: bool,
}

/// A security role.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Role {
    /// Its name.
    pub name: String,
    /// Its row-level security (RLS): the rows that it may see.
    pub filters: Vec<RoleFilter>,
    /// Its object-level security: what it cannot see at all.
    pub denied: Vec<Denial>,
}

/// A table or a column that is hidden from a role.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Denial {
    /// The table's name.
    pub table: String,
    /// The column's name, or `None` for the whole table.
    pub column: Option<String>,
}

/// The rows of one table that a role may see.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RoleFilter {
    /// The table's name.
    pub table: String,
    /// The condition, in DAX.
    pub expression: String,
}

/// How many rows at one end of a relationship may share a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Cardinality {
    /// The key is unique.
    One,
    /// It may repeat.
    Many,
}

impl Cardinality {
    /// Its name in JSON: `one` or `many`.
    pub fn name(self) -> &'static str {
        match self {
            Self::One => "one",
            Self::Many => "many",
        }
    }
}

impl Serialize for State {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

fn as_text<S: Serializer>(value: &Option<impl Display>, serializer: S) -> Result<S::Ok, S::Error> {
    value.as_ref().map(ToString::to_string).serialize(serializer)
}

/// Only the formulas of a calculation group have a `format_expression`.
fn as_items<S: Serializer>(items: &[Formula], serializer: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Item<'i> {
        #[serde(flatten)]
        formula: &'i Formula,
        format_expression: &'i Option<String>,
    }
    serializer.collect_seq(
        items.iter().map(|formula| Item { formula, format_expression: &formula.format_expression }),
    )
}
