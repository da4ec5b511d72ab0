//! Dates, times, durations and intervals as text.

use std::io::Write;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::timezone::Tz;
use arrow_array::types::{IntervalDayTimeType, IntervalMonthDayNanoType, IntervalYearMonthType};
use arrow_schema::{DataType, IntervalUnit, TimeUnit};
use chrono::{
    DateTime, Datelike, NaiveDate, NaiveTime, Offset, SecondsFormat, TimeDelta, Timelike, Utc,
};

use super::Formatter;
use crate::error::{Result, fault};
use crate::export::foreign::IntoRunpackResult;
use crate::export::source::words;

const DAY_SECONDS: i64 = 86_400;
const BILLION: i64 = 1_000_000_000;

/// The last `N` decimal digits.
pub(super) fn digits<const N: usize>(number: u32) -> [u8; N] {
    std::array::from_fn(|index| b'0' + (number / 10_u32.pow((N - 1 - index) as u32) % 10) as u8)
}

pub(in crate::export) fn per_second(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => 1,
        TimeUnit::Millisecond => 1000,
        TimeUnit::Microsecond => 1_000_000,
        TimeUnit::Nanosecond => BILLION,
    }
}

/// The integers behind an array of dates, times or durations.
pub(in crate::export) fn ticks(array: &dyn Array) -> arrow_buffer::ScalarBuffer<i64> {
    match array.data_type().primitive_width() {
        Some(4) => words::<i32>(array).iter().map(|&ticks| i64::from(ticks)).collect(),
        _ => words(array),
    }
}

/// Whole seconds, and the nanoseconds after them.
fn split(ticks: i64, unit: TimeUnit) -> (i64, u32) {
    let per_second = per_second(unit);
    (ticks.div_euclid(per_second), (ticks.rem_euclid(per_second) * (BILLION / per_second)) as u32)
}

fn instant(ticks: i64, unit: TimeUnit) -> Option<DateTime<Utc>> {
    let (seconds, nanoseconds) = split(ticks, unit);
    DateTime::from_timestamp(seconds, nanoseconds)
}

fn date(date: NaiveDate, out: &mut Vec<u8>) {
    let year @ 0..=9999 = date.year() else { return out.extend(format!("{date:?}").bytes()) };
    let [a, b, c, d] = digits(year as u32);
    let [e, f] = digits(date.month());
    let [g, h] = digits(date.day());
    out.extend([a, b, c, d, b'-', e, f, b'-', g, h]);
}

/// A fraction has three, six or nine decimals.
fn time(time: NaiveTime, out: &mut Vec<u8>) {
    let [a, b] = digits(time.hour());
    let [c, d] = digits(time.minute());
    let [e, f] = digits(time.second());
    out.extend([a, b, b':', c, d, b':', e, f]);
    if let nanoseconds @ 1.. = time.nanosecond() {
        let decimals =
            [3, 6].into_iter().find(|&decimals| nanoseconds % 10_u32.pow(9 - decimals) == 0);
        out.push(b'.');
        out.extend(&digits::<9>(nanoseconds)[..decimals.unwrap_or(9) as usize]);
    }
}

fn local(instant: DateTime<Utc>, out: &mut Vec<u8>) {
    date(instant.date_naive(), out);
    out.push(b'T');
    time(instant.time(), out);
}

/// `format` returns `None` for a value that lies outside the calendar or the day.
fn each<'a>(
    array: &'a dyn Array,
    format: impl Fn(i64, &mut Vec<u8>) -> Option<()> + 'a,
) -> Formatter<'a> {
    let ticks = ticks(array);
    Box::new(move |row, out| {
        let beyond = || {
            fault!(
                Unsupported,
                "{} is beyond what can be written as a {}",
                ticks[row],
                array.data_type()
            )
        };
        format(ticks[row], out).ok_or_else(beyond)
    })
}

pub(super) fn formatter(array: &dyn Array) -> Result<Formatter<'_>> {
    Ok(match *array.data_type() {
        DataType::Date32 => each(array, |days, out| {
            instant(days * DAY_SECONDS, TimeUnit::Second)
                .map(|instant| date(instant.date_naive(), out))
        }),
        DataType::Date64 => each(array, |ticks, out| {
            instant(ticks, TimeUnit::Millisecond).map(|instant| local(instant, out))
        }),
        DataType::Timestamp(unit, None) => {
            each(array, move |ticks, out| instant(ticks, unit).map(|instant| local(instant, out)))
        }
        DataType::Timestamp(unit, Some(ref zone)) => {
            let zone = zone.parse::<Tz>().into_runpack()?;
            each(array, move |ticks, out| {
                let zoned = instant(ticks, unit)?.with_timezone(&zone).fixed_offset();
                // RFC 3339 cannot express an offset with seconds.
                let has_seconds = zoned.offset().fix().local_minus_utc() % 60 != 0;
                let zoned = if has_seconds { zoned.to_utc().fixed_offset() } else { zoned };
                out.write_all(zoned.to_rfc3339_opts(SecondsFormat::AutoSi, true).as_bytes()).ok()
            })
        }
        DataType::Time32(unit) | DataType::Time64(unit) => each(array, move |ticks, out| {
            let is_in_day = (0..DAY_SECONDS).contains(&split(ticks, unit).0);
            instant(ticks, unit).filter(|_| is_in_day).map(|instant| time(instant.time(), out))
        }),
        DataType::Duration(unit) => each(array, move |ticks, out| {
            let (seconds, nanoseconds) = split(ticks, unit);
            let formatted = TimeDelta::new(seconds, nanoseconds).map(|span| span.to_string());
            out.write_all(formatted.as_deref().unwrap_or("<invalid>").as_bytes()).ok()
        }),
        DataType::Interval(IntervalUnit::YearMonth) => Box::new(|row, out| {
            let months = array.as_primitive::<IntervalYearMonthType>().value(row);
            Ok(write!(out, "{} years {} mons", months.div_euclid(12), months.rem_euclid(12))?)
        }),
        DataType::Interval(IntervalUnit::DayTime) => Box::new(|row, out| {
            let span = array.as_primitive::<IntervalDayTimeType>().value(row);
            Ok(out.write_all(interval(0, span.days, span.milliseconds.into(), 3).as_bytes())?)
        }),
        DataType::Interval(IntervalUnit::MonthDayNano) => Box::new(|row, out| {
            let span = array.as_primitive::<IntervalMonthDayNanoType>().value(row);
            Ok(out.write_all(interval(span.months, span.days, span.nanoseconds, 9).as_bytes())?)
        }),
        ref other => return Err(fault!(Unsupported, "CSV has no spelling for the type {other}")),
    })
}

/// Such as `2 days 1 hours 0.500 secs`, from ticks that have so many decimals.
fn interval(months: i32, days: i32, ticks: i64, decimals: usize) -> String {
    let second = 10_i64.pow(decimals as u32);
    let sign = if ticks < 0 { "-" } else { "" };
    let minutes = ticks / second / 60;
    let rest = (ticks % (60 * second)).abs();
    let whole = [
        (months.into(), "mons"),
        (days.into(), "days"),
        (minutes / 60, "hours"),
        (minutes % 60, "mins"),
    ];
    let parts = whole
        .into_iter()
        .filter(|(count, _)| *count != 0)
        .map(|(count, unit)| format!("{count} {unit}"));
    let seconds =
        (rest != 0).then(|| format!("{sign}{}.{:0decimals$} secs", rest / second, rest % second));
    parts.chain(seconds).reduce(|all, part| all + " " + &part).unwrap_or_else(|| "0 secs".into())
}
