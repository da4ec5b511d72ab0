//! Columns of integers from CSV as people save it. Anything ambiguous is refused.
//!
//! With no header, leading lines of plain text are skipped as a title. A line that could be a header or a row is
//! refused: one with as many words as there are columns, with a column's name, or with a number or a word such
//! as `NULL` at its start.

mod number;
mod quotes;

use std::fmt::Display;
use std::ops::RangeInclusive;

use csv::StringRecord;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::{input, terminal};

use number::{Fault, integer};

/// How programs write a missing value.
const MISSING: [&str; 9] = ["null", "na", "n/a", "#n/a", "<na>", "nan", "none", "nil", "\\n"];

const SEPARATORS: [u8; 5] = *b",;\t| ";

/// Where the rows start and how they are laid out.
struct Shape<const N: usize> {
    /// The byte at which the rows start.
    start: usize,
    separator: u8,
    /// The field that holds each wanted column.
    positions: [usize; N],
    fields: usize,
}

/// Reads the columns called `names`, or just that many in that order if there is no header.
pub fn read<const N: usize>(
    bytes: &[u8],
    names: [&str; N],
    range: RangeInclusive<i64>,
) -> Outcome<Vec<[i64; N]>> {
    let text = input::text(bytes);
    let shape = find_shape(&text, names)?;
    let rest = &text[shape.start..];
    let mut reader = reader(rest, shape.separator);
    let mut record = StringRecord::new();
    let mut rows = Vec::new();
    let mut end = 0;
    while reader.read_record(&mut record).map_err(Failure::input)? {
        // A record starts with the blank lines before it.
        let start = std::mem::replace(&mut end, reader.position().byte() as usize);
        let raw = rest[start..end].trim_start_matches('\n');
        let fields = fields(&record, shape.separator);
        if is_blank(&fields, raw) {
            continue;
        }
        let is_read = |field| shape.separator == b' ' || shape.positions.contains(&field);
        let row = quotes::check(raw, shape.separator, is_read)
            .and_then(|()| read_row(&fields, &shape, names, &range));
        rows.push(row.map_err(|cause| {
            on_line(text[..shape.start + end - raw.len()].matches('\n').count(), cause)
        })?);
    }
    Ok(rows)
}

/// Reads one column of ids, or little-endian `u32` if `raw`.
pub fn read_ids(bytes: &[u8], raw: bool) -> Outcome<Vec<u32>> {
    if !raw {
        let rows = read(bytes, ["id"], 0..=u32::MAX.into())?;
        return Ok(rows.into_iter().map(|[id]| id as u32).collect());
    }
    match bytes.as_chunks() {
        (ids, []) => Ok(ids.iter().copied().map(u32::from_le_bytes).collect()),
        (ids, _) => Err(Failure::input(format_args!(
            "the input ends within an id (at byte offset {})",
            4 * ids.len()
        ))),
    }
}

/// Whether a row is empty. An explicit `""` is not empty: it is a missing value.
fn is_blank(fields: &[impl AsRef<str>], raw: &str) -> bool {
    fields.is_empty() && !raw.contains('"')
}

fn read_row<const N: usize>(
    fields: &[&str],
    shape: &Shape<N>,
    names: [&str; N],
    range: &RangeInclusive<i64>,
) -> Result<[i64; N], String> {
    if fields.len() > shape.fields {
        let found = fields.len();
        let expected = shape.fields;
        return Err(format!(
            "{found} fields, expected {expected}; write numbers without separators, one row a line"
        ));
    }
    let mut row = [0; N];
    for ((value, name), position) in row.iter_mut().zip(names).zip(shape.positions) {
        let field = fields
            .get(position)
            .filter(|field| !field.is_empty())
            .ok_or(format!("{name} is missing"))?;
        *value = match integer(field) {
            Ok(value) if range.contains(&value) => value,
            _ if field.contains('\n') => return Err("a quote is not closed on its line".into()),
            Err(Fault::NotInteger) => {
                return Err(format!(
                    "{name} \"{field:.40}\" is not an integer; write plain digits, such as 1234"
                ));
            }
            Err(Fault::Rounded) => {
                return Err(format!(
                    "{name} {field:.40} has lost its last digits; write all of them"
                ));
            }
            _ => {
                return Err(format!(
                    "{name} {field:.40} is outside {} to {}",
                    range.start(),
                    range.end()
                ));
            }
        };
    }
    Ok(row)
}

fn find_shape<const N: usize>(text: &str, names: [&str; N]) -> Outcome<Shape<N>> {
    let headless = |start, separator| Shape {
        start,
        separator,
        positions: std::array::from_fn(|index| index),
        fields: N,
    };
    // The first line that could be a damaged row or an unknown header, and so may not be a title.
    let mut doubtful = None;
    let mut titles = Vec::new();
    let mut first_row = None;
    let mut next_start = 0;
    for (index, line) in text.split_inclusive('\n').enumerate() {
        let start = next_start;
        next_start += line.len();
        let splits = SEPARATORS.map(|separator| (separator, split(line, separator).0));
        if splits.iter().any(|(_, fields)| is_blank(fields, line))
            || line.trim_matches('"').starts_with("sep=")
        {
            continue;
        }
        for separator in SEPARATORS {
            // A header goes on past its line where a quoted name holds a line break.
            let (fields, len) = split(&text[start..], separator);
            if let Some(positions) =
                header_positions(&fields, names).map_err(|cause| on_line(index, cause))?
            {
                quotes::check(&text[start..][..len], separator, |_| false)
                    .map_err(|cause| on_line(index, cause))?;
                return Ok(Shape {
                    start: start + len,
                    separator,
                    positions,
                    fields: fields.len(),
                });
            }
        }
        let is_row = |fields: &[String]| {
            fields.len() >= N && fields.iter().all(|field| integer(field).is_ok())
        };
        if let Some((separator, _)) = splits.iter().find(|(_, fields)| is_row(fields)) {
            first_row = Some(headless(start, *separator));
            break;
        }
        let (separator, fields) =
            splits[..4].iter().rev().max_by_key(|(_, fields)| fields.len()).unwrap_or(&splits[0]);
        let words = &splits[4].1;
        let is_among =
            |word: &str, list: &[&str]| list.iter().any(|one| one.eq_ignore_ascii_case(word));
        let is_value = |field: &String| {
            field.starts_with(|first: char| first.is_numeric() || "+-−.(=".contains(first))
                || field.split(' ').next().is_some_and(|word| is_among(word, &MISSING))
        };
        if splits.iter().any(|(_, fields)| fields.is_empty()) || fields.iter().any(is_value) {
            doubtful.get_or_insert(Ok(headless(
                start,
                if fields.len() > 1 || N == 1 { *separator } else { b' ' },
            )));
        } else if fields.len() > 1
            || words.len() == N
            || words.iter().any(|word| is_among(word, &names))
        {
            doubtful.get_or_insert(Err(index));
        }
        titles.push(index);
    }
    let expected = names.join(",");
    match (doubtful, first_row, titles.first()) {
        // Reading it as a row gives an error that says what is wrong with it.
        (Some(Ok(shape)), ..) => Ok(shape),
        (Some(Err(index)), ..) => Err(on_line(
            index,
            format!(
                "this header does not name the columns {expected}; name them, or remove the line if it is a title"
            ),
        )),
        (None, Some(shape), _) => {
            terminal::notes(
                titles
                    .iter()
                    .map(|index| format!("line {} is taken for a title and skipped", index + 1)),
            );
            Ok(shape)
        }
        (None, None, Some(&index)) => {
            Err(on_line(index, format!("expected integers, or the header {expected}")))
        }
        (None, None, None) => Ok(headless(text.len(), b',')),
    }
}

fn header_positions<const N: usize>(
    fields: &[String],
    names: [&str; N],
) -> Result<Option<[usize; N]>, String> {
    let matches = names.map(|name| {
        (0..fields.len())
            .filter(|&index| fields[index].eq_ignore_ascii_case(name))
            .collect::<Vec<_>>()
    });
    if matches.iter().any(Vec::is_empty) {
        return Ok(None);
    }
    match matches.iter().position(|matches| matches.len() > 1) {
        Some(column) => Err(format!("the header has two columns called {}", names[column])),
        None => Ok(Some(matches.map(|matches| matches[0]))),
    }
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes())
}

/// The fields of the first record, and its length.
fn split(text: &str, separator: u8) -> (Vec<String>, usize) {
    let mut reader = reader(text, separator);
    let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
    (
        fields(&record, separator).into_iter().map(String::from).collect(),
        reader.position().byte() as usize,
    )
}

/// A record's fields without their padding and quotes, and without the empty ones at its end.
fn fields(record: &StringRecord, separator: u8) -> Vec<&str> {
    let padding = |character: char| {
        character != '\n' && character.is_whitespace() || "\"'\u{FEFF}\u{200B}".contains(character)
    };
    let trimmed = record.iter().map(|field| field.trim_matches(padding));
    let mut fields: Vec<&str> =
        trimmed.filter(|field| separator != b' ' || !field.is_empty()).collect();
    while fields.pop_if(|field| field.is_empty()).is_some() {}
    fields
}

fn on_line(index: usize, cause: impl Display) -> Failure {
    Failure::input(format_args!("line {}: {cause}", index + 1))
}
