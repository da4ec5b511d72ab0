//! From a stored number to a value of a column's type.

use arrow_array::ArrowPrimitiveType;
use arrow_array::types::{
    Decimal128Type, Float64Type, Int64Type, TimestampMillisecondType, UInt8Type,
};

const DAY_MILLISECONDS: i64 = 86_400_000;
/// From 1899-12-30 to 1970-01-01.
const EPOCH_DAYS: i64 = 25_569;
/// From 1899-12-30 to 10000-01-01, into which nothing is rounded.
const YEAR_10000_DAYS: f64 = 2_958_466.0;

/// What a dictionary or value encoding yields.
#[derive(Clone, Copy)]
pub(super) enum Number {
    Integer(i128),
    Real(f64),
}

impl Number {
    #[inline(always)]
    fn real(self) -> f64 {
        match self {
            // Converting from 64 bits is one instruction, and from 128 a call.
            Self::Integer(integer) => {
                i64::try_from(integer).map_or_else(|_| integer as f64, |integer| integer as f64)
            }
            Self::Real(real) => real,
        }
    }

    #[inline(always)]
    fn integer(self) -> Option<i128> {
        match self {
            Self::Integer(integer) => Some(integer),
            Self::Real(real) => (real.fract() == 0.0).then_some(real as i128),
        }
    }
}

/// Value encoding: an id stands for `(id + base) / magnitude`.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub(super) base: i64,
    pub(super) magnitude: f64,
}

impl Scale {
    /// What an id plus the base is multiplied by, if the values are integers.
    #[inline(always)]
    pub(super) fn factor(self) -> Option<i64> {
        (1.1e-19..=1.0)
            .contains(&self.magnitude)
            .then(|| (1.0 / self.magnitude).round_ties_even() as i64)
    }

    /// A function from an id to its number, which gives `None` if the magnitude makes no sense.
    #[inline(always)]
    pub(super) fn numbers(self) -> impl Fn(u32) -> Option<Number> + Copy {
        let factor = self.factor();
        #[inline(always)]
        move |id| {
            let sum = i128::from(id) + i128::from(self.base);
            match factor {
                Some(factor) => Some(Number::Integer(sum * i128::from(factor))),
                None if self.magnitude > 1.0 && self.magnitude.is_finite() => {
                    Some(Number::Real(Number::Integer(sum).real() / self.magnitude))
                }
                None => None,
            }
        }
    }
}

/// An Arrow type that a stored number converts to. `UInt8` stands in for booleans.
pub(super) trait FromNumber: ArrowPrimitiveType {
    /// `None` if the type cannot hold the number.
    fn from_number(number: Number) -> Option<Self::Native>;

    /// Whether a number that the type cannot hold is a null, and no fault.
    fn is_void(_: Number) -> bool {
        false
    }
}

impl FromNumber for Int64Type {
    #[inline(always)]
    fn from_number(number: Number) -> Option<i64> {
        number.integer()?.try_into().ok()
    }
}

impl FromNumber for Float64Type {
    #[inline(always)]
    fn from_number(number: Number) -> Option<f64> {
        Some(number.real())
    }
}

impl FromNumber for Decimal128Type {
    /// The stored number is already the value times 10,000.
    #[inline(always)]
    fn from_number(number: Number) -> Option<i128> {
        number.integer().filter(|integer| integer.unsigned_abs() < 10_u128.pow(19))
    }
}

impl FromNumber for TimestampMillisecondType {
    #[inline(always)]
    fn from_number(number: Number) -> Option<i64> {
        let (stored, day) = (number.real(), DAY_MILLISECONDS as f64);
        // The time of day counts forward even where the days count back.
        let days = if stored < 0.0 { stored.trunc() + stored.fract().abs() } else { stored };
        let mut milliseconds = (days * day + 0.5).floor();
        if days < YEAR_10000_DAYS {
            milliseconds = milliseconds.min(YEAR_10000_DAYS * day - 1.0);
        }
        ((stored * day).abs() < 9e18).then(|| milliseconds as i64 - EPOCH_DAYS * DAY_MILLISECONDS)
    }

    /// DAX makes such dates by dividing by zero.
    fn is_void(number: Number) -> bool {
        !number.real().is_finite()
    }
}

impl FromNumber for UInt8Type {
    #[inline(always)]
    fn from_number(number: Number) -> Option<u8> {
        Some((number.real() != 0.0).into())
    }
}
