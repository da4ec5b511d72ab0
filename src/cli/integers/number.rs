//! Parsing an integer as people and programs write it.

use std::num::{IntErrorKind, ParseIntError};

/// A spreadsheet rounds a long number to this many digits, as in `1.23457E+11`.
const SHOWN_DIGITS: usize = 6;

pub enum Fault {
    NotInteger,
    TooLarge,
    Rounded,
}

impl From<ParseIntError> for Fault {
    fn from(error: ParseIntError) -> Self {
        match error.kind() {
            IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => Self::TooLarge,
            _ => Self::NotInteger,
        }
    }
}

pub fn integer(field: &str) -> Result<i64, Fault> {
    if let Some(digits) = field.strip_prefix('−') {
        return integer(&format!("-{digits}"));
    }
    if let Some((mantissa, exponent)) = field.split_once(['e', 'E']) {
        return scientific(mantissa, exponent.parse().map_err(|_| Fault::NotInteger)?);
    }
    // Data frames save whole numbers as `3.0`. Three zeros could be a thousands group.
    Ok([".0", ".00"]
        .into_iter()
        .find_map(|zeros| field.strip_suffix(zeros))
        .unwrap_or(field)
        .parse()?)
}

/// Works on the digits, since a float would round.
fn scientific(mantissa: &str, exponent: i16) -> Result<i64, Fault> {
    let (sign, unsigned) = mantissa.split_at(usize::from(mantissa.starts_with(['+', '-'])));
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = [whole, fraction].concat();
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(Fault::NotInteger);
    }
    let len = whole.len().saturating_add_signed(exponent.into());
    let (kept, dropped) = digits.split_at(len.min(digits.len()));
    if dropped.bytes().any(|digit| digit != b'0') {
        return Err(Fault::NotInteger);
    }
    let value =
        format!("{sign}0{kept:0<len$}", len = len.min(kept.len() + 20).min(u16::MAX.into()))
            .parse()?;
    if len > digits.len() && digits.trim_matches('0').len() >= SHOWN_DIGITS {
        return Err(Fault::Rounded);
    }
    Ok(value)
}
