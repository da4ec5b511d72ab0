//! The description in the JSON of a template or a `.bim`. Defaults are left out there, and references are names.

use std::collections::{HashMap, HashSet};

use serde_json::Value;

use super::draft::{
    Draft, MULTIPLE_OR_EMPTY_SELECTION, NO_SELECTION, PartitionSource, TableAnnotations,
    cardinality,
};
use super::enum_values;
use super::types::{
    ColumnDescription, Denial, Formula, Hierarchy, Kpi, Measure, Relationship, Role, RoleFilter,
    TableDescription,
};
use crate::error::{Error, Result, fault};
use crate::model::errors::location;
use crate::model::{ColumnType, Options, Part};

/// Roughly the memory that parsed JSON takes for an object, and for any other value.
pub(super) const OBJECT_BYTES: u64 = 640;
pub(super) const VALUE_BYTES: u64 = 32;

/// An array gets capacity for at least four values, and each string is a separate allocation.
const ARRAY_BYTES: u64 = 5 * VALUE_BYTES;
const STRING_BYTES: u64 = 32;

/// As in `serde_json`.
const MAX_DEPTH: usize = 128;

fn wrong_type(key: &str, wanted: &str) -> Error {
    fault!(Corrupt, "its {key} is not {wanted}")
}

/// A text may be an array of its lines.
fn text(object: &Value, key: &str) -> Result<Option<String>> {
    let text = match &object[key] {
        Value::Null => Some(String::new()),
        Value::Array(lines) => lines
            .iter()
            .map(Value::as_str)
            .collect::<Option<Vec<_>>>()
            .map(|lines| lines.join("\n")),
        other => other.as_str().map(String::from),
    };
    Ok(Some(text.ok_or_else(|| wrong_type(key, "text"))?).filter(|text| !text.is_empty()))
}

fn name(object: &Value, key: &str) -> Result<String> {
    object[key].as_str().map(String::from).ok_or_else(|| wrong_type(key, "a name"))
}

fn flag(object: &Value, key: &str, default: bool) -> Result<bool> {
    object
        .get(key)
        .map_or(Some(default), Value::as_bool)
        .ok_or_else(|| wrong_type(key, "true or false"))
}

/// The `ordinal` by which an object is sorted. Generators also write it as `"1"` or `1.0`.
fn ordinal(object: &Value, default: i64) -> Result<i64> {
    let number = match &object["ordinal"] {
        Value::Null => return Ok(default),
        Value::String(text) => text.trim().parse().ok(),
        other => other.as_f64(),
    };
    let whole = number.filter(|number: &f64| number.fract() == 0.0);
    whole.map(|number| number as i64).ok_or_else(|| wrong_type("ordinal", "a whole number"))
}

/// Which of `words` is the value of `key`, in any letter case. Any other value gives a notice.
fn enum_value(
    draft: &mut Draft<'_>,
    object: &Value,
    key: &str,
    words: &'static str,
) -> Option<&'static str> {
    let value = object.get(key).filter(|value| !value.is_null())?;
    let is_it = |word: &&str| value.as_str().is_some_and(|text| text.eq_ignore_ascii_case(word));
    let word = words.split(' ').find(is_it);
    if word.is_none() {
        let written = value.to_string();
        draft.notice(format!("the {key} {written:.50} is not known, so it is not read"));
    }
    word
}

fn list<'v>(object: &'v Value, key: &str) -> Result<&'v [Value]> {
    object
        .get(key)
        .map_or(Some(&[][..]), |list| list.as_array().map(Vec::as_slice))
        .ok_or_else(|| wrong_type(key, "a list"))
}

/// Converts each item of the list under `key` with `part`. Those that fail are recorded as errors.
fn parts<T>(
    draft: &mut Draft<'_>,
    (owner, object, key): (&str, &Value, &str),
    mut part: impl FnMut(&mut Draft<'_>, &Value) -> Result<T>,
) -> Vec<T> {
    let objects = draft.keep(owner, list(object, key)).unwrap_or_default().iter().enumerate();
    let kept = objects.filter_map(|(index, object)| {
        let part = part(draft, object);
        let name = object["name"].as_str().unwrap_or_default();
        draft.keep(format_args!("{owner}, {key}[{index}] \"{name:.200}\""), part)
    });
    kept.collect()
}

fn formula(_: &mut Draft<'_>, object: &Value) -> Result<Formula> {
    let format_expression = dynamic_format(object)?;
    Ok(Formula {
        name: name(object, "name")?,
        expression: text(object, "expression")?,
        format_expression,
    })
}

fn dynamic_format(object: &Value) -> Result<Option<String>> {
    text(&object["formatStringDefinition"], "expression")
}

fn annotations(object: &Value) -> Result<impl Iterator<Item = (&str, &str)>> {
    Ok(list(object, "annotations")?
        .iter()
        .filter_map(|note| note["name"].as_str().zip(note["value"].as_str())))
}

/// Checks the depth, and the memory that the parsed values will take, against their limits.
fn check_shape(json: &str, options: &Options) -> Result<()> {
    let mut bytes = json.bytes();
    let mut cost = 0;
    let mut depth = 0_usize;
    let mut line = 1;
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => {
                cost += STRING_BYTES;
                while let Some(inner) = bytes.next().filter(|&inner| inner != b'"') {
                    bytes.by_ref().take(usize::from(inner == b'\\')).for_each(drop);
                }
            }
            b'{' | b'[' => {
                cost += if byte == b'{' { OBJECT_BYTES } else { ARRAY_BYTES };
                depth += 1;
            }
            b',' => cost += VALUE_BYTES,
            b'}' | b']' => depth = depth.saturating_sub(1),
            b'\n' => line += 1,
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Err(fault!(
                Corrupt,
                "its JSON is nested more than {MAX_DEPTH} deep, on line {line}"
            ));
        }
    }
    options.check_description(cost).map(drop)
}

pub(super) fn read(json: &str, draft: &mut Draft<'_>) -> Result<()> {
    if json.trim_start().starts_with('<') {
        return Err(fault!(
            Unsupported,
            "this model is in XML, of compatibility level 1100 or 1103, which is not read; upgrade it to 1200 or later in Visual Studio, or give its .abf backup"
        ));
    }
    check_shape(json, draft.options)?;
    let root: Value = serde_json::from_str(json.trim_start_matches('\u{FEFF}'))
        .map_err(|error| fault!(Corrupt, "its JSON is malformed: {error}"))?;
    let model = root
        .get("model")
        .filter(|model| model.is_object())
        .ok_or_else(|| wrong_type("model", "there"))?;
    read_model(model, draft);
    Ok(())
}

pub(super) fn read_model(model: &Value, draft: &mut Draft<'_>) {
    let of_model = |key| ("the model", model, key);

    parts(draft, of_model("tables"), |draft, object| {
        table(draft, object).map(|table| draft.description.tables.push(table))
    });
    let mut columns = HashMap::new();
    for table in &draft.description.tables {
        let names: HashSet<_> =
            table.columns.iter().map(|column| column.name.to_lowercase()).collect();
        columns.insert(table.name.to_lowercase(), names);
    }
    draft.description.relationships = parts(draft, of_model("relationships"), |draft, object| {
        let end = |table, column| {
            let table = name(object, table)?;
            let column = name(object, column)?;
            match columns
                .get(&table.to_lowercase())
                .is_some_and(|names| names.contains(&column.to_lowercase()))
            {
                true => Ok((table, column)),
                false => Err(fault!(
                    Corrupt,
                    "{} has no {}",
                    location("table", &table),
                    location("column", &column)
                )),
            }
        };
        let (from_table, from_column) = end("fromTable", "fromColumn")?;
        let (to_table, to_column) = end("toTable", "toColumn")?;
        Ok(Relationship {
            from_table,
            from_column,
            to_table,
            to_column,
            from_cardinality: cardinality(
                text(object, "fromCardinality")?.as_deref().unwrap_or("many"),
            )?,
            to_cardinality: cardinality(
                text(object, "toCardinality")?.as_deref().unwrap_or("one"),
            )?,
            active: flag(object, "isActive", true)?,
            both_directions: enum_value(
                draft,
                object,
                "crossFilteringBehavior",
                enum_values::CROSS_FILTERING,
            ) == Some("bothDirections"),
            date_part_only: enum_value(
                draft,
                object,
                "joinOnDateBehavior",
                enum_values::DATE_JOINS,
            ) == Some("datePartOnly"),
        })
    });
    draft.description.queries = parts(draft, of_model("expressions"), formula);
    draft.description.functions = parts(draft, of_model("functions"), formula);
    draft.description.roles = parts(draft, of_model("roles"), role);
}

fn role(draft: &mut Draft<'_>, object: &Value) -> Result<Role> {
    let mut role = Role { name: name(object, "name")?, ..Role::default() };
    let is_denied = |draft: &mut Draft<'_>, permission: &Value| {
        enum_value(draft, permission, "metadataPermission", enum_values::PERMISSIONS)
            == Some("none")
    };
    parts(
        draft,
        (&location("role", &role.name), object, "tablePermissions"),
        |draft, permission| {
            let table = name(permission, "name")?;
            if is_denied(draft, permission) {
                role.denied.push(Denial { table: table.clone(), column: None });
            }
            for column in list(permission, "columnPermissions")? {
                if is_denied(draft, column) {
                    let column = Some(name(column, "name")?);
                    role.denied.push(Denial { table: draft.copy(&table)?, column });
                }
            }
            role.filters.extend(
                text(permission, "filterExpression")?
                    .map(|expression| RoleFilter { table, expression }),
            );
            Ok(())
        },
    );
    Ok(role)
}

fn kpi(object: &Value) -> Result<Kpi> {
    let [target, status, trend] =
        ["targetExpression", "statusExpression", "trendExpression"].map(|key| text(object, key));
    Ok(Kpi { target: target?, status: status?, trend: trend? })
}

fn table(draft: &mut Draft<'_>, object: &Value) -> Result<TableDescription> {
    let table_name = name(object, "name")?;
    let annotations = TableAnnotations::from_iter(annotations(object)?);
    let owner = &location("table", &table_name);
    let mut table = TableDescription {
        name: table_name,
        hidden: flag(object, "isHidden", false)?,
        description: text(object, "description")?,
        auto_date: annotations.is_auto_date,
        refresh_query: text(&object["refreshPolicy"], "sourceExpression")?,
        columns: parts(draft, (owner, object, "columns"), column).into_iter().flatten().collect(),
        measures: parts(draft, (owner, object, "measures"), |_, object| {
            Ok(Measure {
                name: name(object, "name")?,
                expression: text(object, "expression")?,
                format: text(object, "formatString")?,
                description: text(object, "description")?,
                format_expression: dynamic_format(object)?,
                kpi: object.get("kpi").filter(|value| !value.is_null()).map(kpi).transpose()?,
                folder: text(object, "displayFolder")?,
                hidden: flag(object, "isHidden", false)?,
            })
        }),
        hierarchies: parts(draft, (owner, object, "hierarchies"), |_, object| {
            let mut levels = Vec::new();
            for level in list(object, "levels")? {
                levels.push((ordinal(level, 0)?, name(level, "column")?));
            }
            levels.sort_by_key(|(ordinal, _)| *ordinal);
            let levels = levels.into_iter().map(|(_, column)| column).collect();
            Ok(Hierarchy { name: name(object, "name")?, levels })
        }),
        ..TableDescription::default()
    };
    let mut items =
        parts(draft, (owner, &object["calculationGroup"], "calculationItems"), |draft, item| {
            Ok((ordinal(item, -1)?, formula(draft, item)?))
        });
    items.sort_by_cached_key(|(ordinal, _)| *ordinal);
    table.calculation_items = items.into_iter().map(|(_, item)| item).collect();
    for (name, key) in [
        (MULTIPLE_OR_EMPTY_SELECTION, "multipleOrEmptySelectionExpression"),
        (NO_SELECTION, "noSelectionExpression"),
    ] {
        if let selection @ Value::Object(_) = &object["calculationGroup"][key] {
            table.selection_expressions.push(Formula {
                name: name.into(),
                expression: text(selection, "expression")?,
                format_expression: dynamic_format(selection)?,
            });
        }
    }
    parts(draft, (owner, object, "partitions"), |draft, partition| {
        let source = &partition["source"];
        let partition_source = match enum_value(draft, source, "type", enum_values::SOURCE_TYPES) {
            Some("m") => PartitionSource::PowerQuery,
            Some("calculated") => PartitionSource::Dax,
            Some("entity") => PartitionSource::Entity(text(source, "schemaName")?),
            Some("query") => PartitionSource::Sql,
            None if source["type"].is_null() => PartitionSource::Sql,
            _ => PartitionSource::Other,
        };
        let query = match partition_source {
            PartitionSource::Entity(_) => text(source, "entityName")?,
            _ => text(source, "expression")?.or(text(source, "query")?),
        };
        draft.add_partition(
            &mut table,
            (name(partition, "name")?, partition_source, query),
            &annotations,
        );
        Ok(())
    });
    Ok(table)
}

/// `None` for the internal row number.
fn column(draft: &mut Draft<'_>, object: &Value) -> Result<Option<ColumnDescription>> {
    let column = ColumnDescription {
        name: name(object, "name")?,
        hidden: flag(object, "isHidden", false)?,
        description: text(object, "description")?,
        format: text(object, "formatString")?,
        expression: text(object, "expression")?,
        sort_by: text(object, "sortByColumn")?,
        part: annotations(object)?.find_map(|(name, value)| Part::of_annotation(name, value)),
        column_type: match enum_value(draft, object, "dataType", enum_values::DATA_TYPES) {
            Some("int64") => Some(ColumnType::Int64),
            Some("double") => Some(ColumnType::Double),
            Some("decimal") => Some(ColumnType::Decimal),
            Some("dateTime") => Some(ColumnType::DateTime),
            Some("boolean") => Some(ColumnType::Boolean),
            Some("string") => Some(ColumnType::String),
            Some("binary") => Some(ColumnType::Binary),
            _ => None,
        },
        ..ColumnDescription::default()
    };
    Ok((enum_value(draft, object, "type", enum_values::COLUMN_TYPES) != Some("rowNumber"))
        .then_some(column))
}
