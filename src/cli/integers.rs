//! Columns of integers from CSV as people save it. What cannot be read for sure is refused.

use std::fmt::Display;
use std::num::{IntErrorKind, ParseIntError};
use std::ops::RangeInclusive;

use csv::StringRecord;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::{input, terminal};

const SEPARATORS: [u8; 5] = *b",;\t| ";

/// Where the rows start and how they are laid out.
struct Shape<const N: usize> {
    /// The lines before the first row.
    skipped: usize,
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
    let start: usize = text.split_inclusive('\n').take(shape.skipped).map(str::len).sum();
    let (mut reader, mut record) = (reader(&text[start..], shape.separator), StringRecord::new());
    let mut rows = Vec::new();
    while reader.read_record(&mut record).map_err(Failure::input)? {
        let fields = fields(&record, shape.separator);
        if fields.is_empty() {
            continue;
        }
        rows.push(read_row(&fields, &shape, names, &range).map_err(|cause| {
            // A record's position is that of the blank lines before it.
            let from = start + record.position().map_or(0, |position| position.byte() as usize);
            let before = text.len() - text[from..].trim_start_matches('\n').len();
            on_line(text[..before].matches('\n').count(), cause)
        })?);
    }
    Ok(rows)
}

fn read_row<const N: usize>(
    fields: &[&str],
    shape: &Shape<N>,
    names: [&str; N],
    range: &RangeInclusive<i64>,
) -> Result<[i64; N], String> {
    if fields.iter().any(|field| field.contains('\n')) {
        return Err("a quote is not closed on its line".into());
    }
    if fields.len() > shape.fields {
        let (found, expected) = (fields.len(), shape.fields);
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
            Err(error)
                if !matches!(
                    error.kind(),
                    IntErrorKind::PosOverflow | IntErrorKind::NegOverflow
                ) =>
            {
                return Err(format!(
                    "{name} \"{field:.40}\" is not an integer; write plain digits, such as 1234"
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
    let headless = |skipped, separator| Shape {
        skipped,
        separator,
        positions: std::array::from_fn(|at| at),
        fields: N,
    };
    // The first line that could be a damaged row or an unknown header, and so is no sure title.
    let mut doubtful = None;
    let mut titles = Vec::new();
    let mut first_row = None;
    for (index, line) in text.lines().enumerate() {
        let splits = SEPARATORS.map(|separator| (separator, split(line, separator)));
        if splits.iter().any(|(_, fields)| fields.is_empty())
            || line.trim_matches('"').starts_with("sep=")
        {
            continue;
        }
        for (separator, fields) in &splits {
            if let Some(positions) =
                header_positions(fields, names).map_err(|cause| on_line(index, cause))?
            {
                return Ok(Shape {
                    skipped: index + 1,
                    separator: *separator,
                    positions,
                    fields: fields.len(),
                });
            }
        }
        let is_row = |fields: &[String]| {
            fields.len() >= N && fields.iter().all(|field| integer(field).is_ok())
        };
        if let Some((separator, _)) = splits.iter().find(|(_, fields)| is_row(fields)) {
            first_row = Some(headless(index, *separator));
            break;
        }
        let (separator, fields) =
            splits[..4].iter().rev().max_by_key(|(_, fields)| fields.len()).unwrap_or(&splits[0]);
        let numeric = |field: &String| {
            field.starts_with(|first: char| first.is_numeric() || "+-−.(=".contains(first))
        };
        if fields.iter().any(numeric) || fields.len() > 1 {
            doubtful.get_or_insert((index, *separator, fields.iter().any(numeric)));
        }
        titles.push(index);
    }
    let expected = names.join(",");
    match (doubtful, first_row, titles.first()) {
        // Reading it as a row names what is wrong with it.
        (Some((index, separator, true)), ..) => Ok(headless(index, separator)),
        (Some((index, ..)), ..) => {
            Err(on_line(index, format!("this header does not name the columns {expected}")))
        }
        (None, Some(shape), _) => {
            for index in titles {
                terminal::notice(format_args!(
                    "note: line {} is taken for a title and skipped",
                    index + 1
                ));
            }
            Ok(shape)
        }
        (None, None, Some(&index)) => {
            Err(on_line(index, format!("expected integers, or the header {expected}")))
        }
        (None, None, None) => Ok(headless(usize::MAX, b',')),
    }
}

fn header_positions<const N: usize>(
    fields: &[String],
    names: [&str; N],
) -> Result<Option<[usize; N]>, String> {
    let places = names.map(|name| {
        (0..fields.len()).filter(|&at| fields[at].eq_ignore_ascii_case(name)).collect::<Vec<_>>()
    });
    if places.iter().any(Vec::is_empty) {
        return Ok(None);
    }
    match places.iter().position(|places| places.len() > 1) {
        Some(column) => Err(format!("the header has two columns called {}", names[column])),
        None => Ok(Some(places.map(|places| places[0]))),
    }
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes())
}

fn split(line: &str, separator: u8) -> Vec<String> {
    let record =
        reader(line, separator).into_records().next().and_then(Result::ok).unwrap_or_default();
    fields(&record, separator).into_iter().map(String::from).collect()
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

fn integer(field: &str) -> Result<i64, ParseIntError> {
    // Data frames save whole numbers as `3.0`. Three zeros could be a thousands group.
    let field =
        [".0", ".00"].into_iter().find_map(|zeros| field.strip_suffix(zeros)).unwrap_or(field);
    match field.strip_prefix('−') {
        Some(digits) => format!("-{digits}").parse(),
        None => field.parse(),
    }
}

fn on_line(index: usize, cause: impl Display) -> Failure {
    Failure::input(format_args!("line {}: {cause}", index + 1))
}
