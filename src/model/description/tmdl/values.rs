//! From a property's text to its value in JSON.

use serde_json::Value;

use super::super::script::unquote_whole;
use super::grammar::{ValueType, value_type};
use super::names::{loose_pair, path};
use super::notices::{LineLocation, Notices};

pub(super) const NEEDS_QUOTES: &str = "Power BI needs this name in single quotes";

/// The keys and the values that a property sets. An error says what its text should have been.
pub(super) fn parse(
    property: &'static str,
    text: Option<String>,
    location: &LineLocation,
    notices: &mut Notices,
) -> Result<Vec<(&'static str, Value)>, &'static str> {
    let value = match (value_type(property), text) {
        (ValueType::Flag, text) => match text.unwrap_or_default().to_lowercase().as_str() {
            "" | "true" => true.into(),
            "false" => false.into(),
            _ => return Err("true or false"),
        },
        (ValueType::Nested, _) => return Ok(Vec::new()),
        (_, None) => {
            notices.add(location, format_args!("{property} has no value"));
            return Ok(Vec::new());
        }
        (ValueType::Text, Some(text)) => text.into(),
        (ValueType::Number, Some(text)) => {
            text.parse::<i64>().map_err(|_| "a whole number")?.into()
        }
        (ValueType::Enum(words), Some(text)) => {
            match words.split(' ').find(|word| word.eq_ignore_ascii_case(&text)) {
                Some(word) => word.into(),
                None => {
                    let notice = format_args!(
                        "the {property} \"{text:.50}\" is not known, so it is not read"
                    );
                    notices.add_once(location, notice);
                    return Ok(Vec::new());
                }
            }
        }
        (ValueType::Column, Some(text)) => match path(&text).and_then(|mut names| names.pop()) {
            Some(column) => column.into(),
            None => {
                notices.add_once(location, NEEDS_QUOTES);
                unquote_whole(&text, '\'').into()
            }
        },
        (ValueType::Qualified(table_key), Some(text)) => {
            let [table, column] = loose_pair(&text).ok_or("of the form Table.Column")?;
            if path(&text).is_none_or(|names| names.len() != 2) {
                notices.add_once(location, NEEDS_QUOTES);
            }
            return Ok(vec![(table_key, table.into()), (property, column.into())]);
        }
    };
    Ok(vec![(property, value)])
}
