//! What each Arrow value becomes in Excel.

use arrow_array::Array;
use arrow_buffer::{NullBuffer, ScalarBuffer};
use arrow_schema::{DataType, TimeUnit};

use crate::error::Result;
use crate::export::format::times::{per_second, ticks};
use crate::export::format::{Formatter, formatter, value_type};

pub(super) const DAY_MILLISECONDS: i64 = 86_400_000;

/// Excel's serial number of 1970-01-01. It counts days from 1899-12-30.
const UNIX_EPOCH_SERIAL: i64 = 25_569;

/// The serial numbers from 1900-03-01 to 9999-12-31. Excel takes 1900 for a leap year, so its
/// earlier dates are a day off from other programs'.
const SERIALS: std::ops::RangeInclusive<i64> = 61..=2_958_465;

/// Excel rounds a number to this many significant digits.
const MAX_DIGITS: usize = 15;

/// How a column's cells are typed and shown.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ColumnKind {
    Integer,
    Decimal,
    Float,
    Boolean,
    Date,
    DateTime,
    Time,
    /// Strings, and binaries in hexadecimal.
    Text,
    /// A type that Excel lacks, such as a list.
    Other,
}

impl ColumnKind {
    pub(super) fn of(data_type: &DataType) -> Self {
        let values = value_type(data_type);
        match data_type {
            DataType::Date32 => Self::Date,
            DataType::Date64 | DataType::Timestamp(_, None) => Self::DateTime,
            DataType::Time32(_) | DataType::Time64(_) => Self::Time,
            _ if values.is_integer() => Self::Integer,
            _ if values.is_floating() => Self::Float,
            _ if values.is_numeric() => Self::Decimal,
            _ if *values == DataType::Boolean => Self::Boolean,
            _ if values.is_string() || values.is_binary() => Self::Text,
            _ => Self::Other,
        }
    }

    /// Excel's number format, unless its default suits. That would show a long whole number as
    /// `1.23457E+11`. LibreOffice shows a boolean as 1 or 0 if it has any format.
    pub(super) fn number_format(self) -> Option<&'static str> {
        match self {
            Self::Integer => Some("0"),
            Self::Decimal => Some("#,##0.00##"),
            Self::Float | Self::Boolean => None,
            Self::Date => Some("yyyy-mm-dd"),
            Self::DateTime => Some("yyyy-mm-dd hh:mm:ss"),
            Self::Time => Some("hh:mm:ss"),
            Self::Text | Self::Other => Some("@"),
        }
    }
}

/// Why a value cannot keep its type.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Loss {
    TooManyDigits,
    NotRepresentable,
    DateOutOfRange,
    TimeAlone,
    BelowMilliseconds,
    NoSuchType,
    EmptyText,
}

impl Loss {
    pub(super) fn explanation(self) -> &'static str {
        match self {
            Self::TooManyDigits => "became text, since Excel keeps only 15 digits of a number",
            Self::NotRepresentable => {
                "became text, since Excel has no NaN, no infinity and no number below 2.2e-308"
            }
            Self::DateOutOfRange => {
                "became text, since Excel's dates run from March 1900 to the year 9999"
            }
            Self::TimeAlone => {
                "became text, since Excel has no date 1899-12-30; if the model marks the column as a time, the option dates=typed gives times"
            }
            Self::BelowMilliseconds => "became text, since Excel's times have only milliseconds",
            Self::NoSuchType => "became text, since Excel has no such type",
            Self::EmptyText => "held empty text, which Excel shows as blank, like a null",
        }
    }
}

/// A value as Excel gets it.
pub(super) enum Cell {
    Blank,
    Number(f64),
    /// A date or a time whose format must show milliseconds.
    Milliseconds(f64),
    Boolean(bool),
    /// The value's text.
    Text,
    /// The same, where Excel cannot hold the value itself.
    Lossy(Loss),
}

/// One array's cells.
pub(super) struct Cells<'a> {
    kind: ColumnKind,
    nulls: Option<NullBuffer>,
    format: Formatter<'a>,
    /// The integers behind dates and times, and how many of them make a day.
    times: Option<(ScalarBuffer<i64>, i64)>,
}

impl<'a> Cells<'a> {
    pub(super) fn new(array: &'a dyn Array, kind: ColumnKind) -> Result<Self> {
        let per_day = |unit| per_second(unit) * (DAY_MILLISECONDS / 1000);
        let ticks_per_day = match *array.data_type() {
            DataType::Date32 => Some(1),
            DataType::Date64 => Some(per_day(TimeUnit::Millisecond)),
            DataType::Timestamp(unit, None) | DataType::Time32(unit) | DataType::Time64(unit) => {
                Some(per_day(unit))
            }
            _ => None,
        };
        Ok(Self {
            kind,
            nulls: array.logical_nulls(),
            format: formatter(array)?,
            times: ticks_per_day.map(|per_day| (ticks(array), per_day)),
        })
    }

    /// A row's cell. `text` is replaced by the value as text, whatever the cell's type.
    pub(super) fn get(&self, row: usize, text: &mut Vec<u8>) -> Result<Cell> {
        text.clear();
        if self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
            return Ok(Cell::Blank);
        }
        (self.format)(row, text)?;
        if let Some((ticks, per_day)) = &self.times {
            return Ok(time_cell(ticks[row], *per_day, self.kind));
        }
        Ok(match self.kind {
            ColumnKind::Integer | ColumnKind::Decimal if digits(text) > MAX_DIGITS => {
                Cell::Lossy(Loss::TooManyDigits)
            }
            ColumnKind::Integer | ColumnKind::Decimal | ColumnKind::Float => number_cell(text),
            ColumnKind::Boolean => Cell::Boolean(text == b"true"),
            ColumnKind::Text if text.is_empty() => Cell::Lossy(Loss::EmptyText),
            ColumnKind::Text => Cell::Text,
            _ => Cell::Lossy(Loss::NoSuchType),
        })
    }
}

/// The digits of a decimal numeral, without leading zeros or the zeros that end its fraction.
fn digits(numeral: &[u8]) -> usize {
    let mut numeral = numeral;
    if numeral.contains(&b'.') {
        while let [rest @ .., b'0'] = numeral {
            numeral = rest;
        }
    }
    numeral.iter().filter(|byte| byte.is_ascii_digit()).skip_while(|digit| **digit == b'0').count()
}

fn number_cell(numeral: &[u8]) -> Cell {
    match str::from_utf8(numeral).ok().and_then(|numeral| numeral.parse::<f64>().ok()) {
        Some(number) if number.is_normal() || number == 0.0 => Cell::Number(number),
        _ => Cell::Lossy(Loss::NotRepresentable),
    }
}

fn time_cell(ticks: i64, ticks_per_day: i64, kind: ColumnKind) -> Cell {
    let scaled = i128::from(ticks.rem_euclid(ticks_per_day)) * i128::from(DAY_MILLISECONDS);
    if scaled % i128::from(ticks_per_day) != 0 {
        return Cell::Lossy(Loss::BelowMilliseconds);
    }
    let milliseconds = (scaled / i128::from(ticks_per_day)) as i64;
    let day = match ticks.div_euclid(ticks_per_day).saturating_add(UNIX_EPOCH_SERIAL) {
        _ if kind == ColumnKind::Time => 0,
        0 => return Cell::Lossy(Loss::TimeAlone),
        day if SERIALS.contains(&day) => day,
        _ => return Cell::Lossy(Loss::DateOutOfRange),
    };
    let serial = (day * DAY_MILLISECONDS + milliseconds) as f64 / DAY_MILLISECONDS as f64;
    if milliseconds % 1000 == 0 { Cell::Number(serial) } else { Cell::Milliseconds(serial) }
}
