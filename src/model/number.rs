//! From a stored number to a value of a column's type.

use arrow_array::ArrowPrimitiveType;
use arrow_array::types::{
    Date32Type, Decimal128Type, Float64Type, Int64Type, Time32MillisecondType,
    TimestampMillisecondType, UInt8Type,
};

const DAY_MILLISECONDS: i64 = 86_400_000;
/// The days from 1899-12-30 to 1970-01-01.
const EPOCH_DAYS: i64 = 25_569;
/// The days from 1899-12-30 to 10000-01-01. An earlier time is never rounded up to that day.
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
            Self::Integer(integer) => match i64::try_from(integer) {
                Ok(narrow) => narrow as f64,
                Err(_) => wide_real(integer),
            },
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

/// Converting from 128 bits is a library call. If this were inlined, the compiler would make that
/// call for every integer.
#[cold]
#[inline(never)]
fn wide_real(integer: i128) -> f64 {
    integer as f64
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

    /// The base as an `f64`, if its sum with any id is exact too. Multiplying or dividing that sum
    /// then rounds only once, just as converting the integer does.
    pub(super) fn exact_base(self) -> Option<f64> {
        (self.base.unsigned_abs() < 1 << (f64::MANTISSA_DIGITS - 1)).then_some(self.base as f64)
    }

    /// Whether the id's number is an integer that fits in `i64`.
    pub(super) fn is_narrow(self, id: u32) -> bool {
        matches!(self.numbers()(id), Some(Number::Integer(integer)) if i64::try_from(integer).is_ok())
    }

    /// A function from an id to its number. That gives `None` if the magnitude is invalid.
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

pub(super) type Native<T> = <<T as FromNumber>::Arrow as ArrowPrimitiveType>::Native;

/// A conversion from stored numbers to an Arrow type. `UInt8` stands in for booleans.
pub(super) trait FromNumber: 'static {
    type Arrow: ArrowPrimitiveType;

    /// Whether the type accepts every number between two that it accepts. If so, checking the ends
    /// of a range is enough.
    const HOLDS_FRACTIONS: bool;

    /// `None` if the type cannot hold the number.
    fn from_number(number: Number) -> Option<Native<Self>>;

    /// Whether a number that the type cannot hold becomes a null, and not an error.
    fn becomes_null(_: Number) -> bool {
        false
    }
}

impl FromNumber for Int64Type {
    type Arrow = Self;
    const HOLDS_FRACTIONS: bool = false;

    #[inline(always)]
    fn from_number(number: Number) -> Option<i64> {
        number.integer()?.try_into().ok()
    }
}

impl FromNumber for Float64Type {
    type Arrow = Self;
    const HOLDS_FRACTIONS: bool = true;

    #[inline(always)]
    fn from_number(number: Number) -> Option<f64> {
        Some(number.real())
    }
}

impl FromNumber for Decimal128Type {
    type Arrow = Self;
    const HOLDS_FRACTIONS: bool = false;

    /// The stored number is already the value times 10,000.
    #[inline(always)]
    fn from_number(number: Number) -> Option<i128> {
        number.integer().filter(|integer| integer.unsigned_abs() < 10_u128.pow(19))
    }
}

impl FromNumber for TimestampMillisecondType {
    type Arrow = Self;
    const HOLDS_FRACTIONS: bool = true;

    #[inline(always)]
    fn from_number(number: Number) -> Option<i64> {
        let stored = number.real();
        let day = DAY_MILLISECONDS as f64;
        // Before 1899-12-30 the days count backwards, but the time of day still counts forwards.
        let days = if stored < 0.0 { stored.trunc() + stored.fract().abs() } else { stored };
        let mut milliseconds = (days * day + 0.5).floor();
        if days < YEAR_10000_DAYS {
            milliseconds = milliseconds.min(YEAR_10000_DAYS * day - 1.0);
        }
        ((stored * day).abs() < 9e18).then(|| milliseconds as i64 - EPOCH_DAYS * DAY_MILLISECONDS)
    }

    /// DAX makes such dates by dividing by zero.
    fn becomes_null(number: Number) -> bool {
        !number.real().is_finite()
    }
}

impl FromNumber for UInt8Type {
    type Arrow = Self;
    const HOLDS_FRACTIONS: bool = true;

    #[inline(always)]
    fn from_number(number: Number) -> Option<u8> {
        Some((number.real() != 0.0).into())
    }
}

/// Currency as the nearest `f64`.
pub(super) struct FloatCurrency;

impl FromNumber for FloatCurrency {
    type Arrow = Float64Type;
    const HOLDS_FRACTIONS: bool = false;

    #[inline(always)]
    fn from_number(number: Number) -> Option<f64> {
        let units = Decimal128Type::from_number(number)?;
        if units.unsigned_abs() < 1 << f64::MANTISSA_DIGITS {
            return Some(units as i64 as f64 / 1e4);
        }
        // Converting to `f64` first would round twice. The lowest bit is a sticky bit for the
        // remainder.
        let scaled = units.unsigned_abs() << 32;
        let quotient = (scaled / 10_000) | u128::from(!scaled.is_multiple_of(10_000));
        Some((quotient as f64 / (1_u64 << 32) as f64).copysign(units as f64))
    }
}

/// The day of a timestamp that lies at midnight. The two ends of the range are left out, because
/// DuckDB uses them for infinity.
pub(super) fn days_of(timestamp: i64) -> Option<i32> {
    let days = i32::try_from(timestamp / DAY_MILLISECONDS).ok();
    days.filter(|days| timestamp % DAY_MILLISECONDS == 0 && days.unsigned_abs() < i32::MAX as u32)
}

/// The milliseconds of a timestamp within 1899-12-30.
pub(super) fn time_of(timestamp: i64) -> Option<i32> {
    let time = timestamp.checked_add(EPOCH_DAYS * DAY_MILLISECONDS)?;
    (0..DAY_MILLISECONDS).contains(&time).then_some(time as i32)
}

macro_rules! part_of_timestamp {
    ($type:ty, $part:ident) => {
        impl FromNumber for $type {
            type Arrow = Self;
            const HOLDS_FRACTIONS: bool = false;

            #[inline(always)]
            fn from_number(number: Number) -> Option<i32> {
                TimestampMillisecondType::from_number(number).and_then($part)
            }

            fn becomes_null(number: Number) -> bool {
                TimestampMillisecondType::becomes_null(number)
            }
        }
    };
}
part_of_timestamp!(Date32Type, days_of);
part_of_timestamp!(Time32MillisecondType, time_of);
