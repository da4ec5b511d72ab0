//! From a property's text to its value in JSON.

use serde_json::Value;

use super::super::script::unquote_whole;
use super::names::{loose_pair, path};
use super::remarks::{Place, Remarks};
use super::words::{Form, form_of};

pub(super) const NEEDS_QUOTES: &str = "Power BI needs this name in single quotes";

/// The keys and the values that a property sets, or what its text should be and is not.
pub(super) fn parse(
    property: &'static str,
    text: Option<String>,
    place: &Place,
    remarks: &mut Remarks,
) -> Result<Vec<(&'static str, Value)>, &'static str> {
    let value = match (form_of(property), text) {
        (Form::Flag, text) => match text.unwrap_or_default().to_lowercase().as_str() {
            "" | "true" => true.into(),
            "false" => false.into(),
            _ => return Err("true or false"),
        },
        (Form::Nested, _) => return Ok(Vec::new()),
        (_, None) => {
            remarks.add(place, format_args!("{property} has no value"));
            return Ok(Vec::new());
        }
        (Form::Text, Some(text)) => text.into(),
        (Form::Number, Some(text)) => text.parse::<i64>().map_err(|_| "a whole number")?.into(),
        (Form::Choice(words), Some(text)) => {
            match words.split(' ').find(|word| word.eq_ignore_ascii_case(&text)) {
                Some(word) => word.into(),
                None => {
                    let remark = format_args!(
                        "the {property} \"{text:.50}\" is not known, so it is not read"
                    );
                    remarks.add_once(place, remark);
                    return Ok(Vec::new());
                }
            }
        }
        (Form::Column, Some(text)) => match path(&text).and_then(|mut names| names.pop()) {
            Some(column) => column.into(),
            None => {
                remarks.add_once(place, NEEDS_QUOTES);
                unquote_whole(&text, '\'').into()
            }
        },
        (Form::Qualified(table_key), Some(text)) => {
            let [table, column] = loose_pair(&text).ok_or("of the form Table.Column")?;
            if path(&text).is_none_or(|names| names.len() != 2) {
                remarks.add_once(place, NEEDS_QUOTES);
            }
            return Ok(vec![(table_key, table.into()), (property, column.into())]);
        }
    };
    Ok(vec![(property, value)])
}
