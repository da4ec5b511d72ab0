//! A short column store to copy from. It stores signed values with nulls, and runs this query in
//! batches, without ever decoding a column:
//!
//! ```sql
//! SELECT city, count(amount), sum(amount) FROM sales WHERE day BETWEEN 10 AND 19 GROUP BY city
//! ```
//!
//!     cargo run --no-default-features --example scan

use std::ops::RangeInclusive;

use runpack::xm::{self, Encoded, OwnedSegment};

const ROWS: u32 = 1_000_000;
const BATCH_ROWS: usize = 2048;

/// The dictionary of the column `city`. An id is an index into it.
const CITIES: [&str; 4] = ["Oslo", "Lima", "Osaka", "Pune"];

/// An engine would write `bytes()` and `layout().to_bytes()` to its file, and parse them on reading.
fn load(encoded: Encoded) -> runpack::Result<OwnedSegment> {
    let layout = encoded.layout();
    OwnedSegment::parse(encoded.into_bytes(), layout)
}

/// One segment of a column of integers. A value is its id plus `base`.
struct Integers {
    ids: OwnedSegment,
    base: i64,
    /// runpack knows no nulls. If there are any, this store reserves id 0 for them.
    first_value_id: u32,
}

impl Integers {
    fn store(values: &[Option<i32>]) -> runpack::Result<Self> {
        // A null is stored as one less than the lowest value, so it becomes the base.
        let lowest = values.iter().flatten().min().map_or(0, |&lowest| i64::from(lowest));
        let stored = Vec::from_iter(values.iter().map(|value| value.map_or(lowest - 1, i64::from)));
        let (encoded, base) = xm::encode_values(&stored)?;
        Ok(Self { ids: load(encoded)?, base, first_value_id: values.contains(&None).into() })
    }

    /// The ids of a range of values. Filters run on ids, so a predicate is translated once.
    fn ids_of(&self, values: RangeInclusive<i64>) -> RangeInclusive<u32> {
        let low = (values.start() - self.base).max(self.first_value_id.into());
        let high = (values.end() - self.base).min(u32::MAX.into());
        match (u32::try_from(low), u32::try_from(high)) {
            (Ok(low), Ok(high)) => low..=high,
            _ => RangeInclusive::new(1, 0),
        }
    }
}

fn main() -> runpack::Result<()> {
    let city_of = |row: u32| row / 700 % 4;
    let day_of = |row: u32| Some(1 + row as i32 % 31);
    let amount_of = |row: u32| (!row.is_multiple_of(10)).then_some(row as i32 % 997 - 300);
    let city = load(xm::encode(&Vec::from_iter((0..ROWS).map(city_of)))?)?;
    let day = Integers::store(&Vec::from_iter((0..ROWS).map(day_of)))?;
    let amount = Integers::store(&Vec::from_iter((0..ROWS).map(amount_of)))?;

    let wanted_days = day.ids_of(10..=19);
    let mut counts = [0; CITIES.len()];
    let mut id_sums = [0; CITIES.len()];
    let mut bitmap = [0; BATCH_ROWS / 8];
    let segments = [&city, &day.ids, &amount.ids].map(OwnedSegment::segment);
    let [cities, days, amounts] = segments.each_ref().map(|segment| segment.batches(BATCH_ROWS));
    for ((cities, days), amounts) in cities.zip(days).zip(amounts) {
        // A filter clears the rest of a longer bitmap, so it gets only this batch's bytes.
        let bitmap = &mut bitmap[..days.rows().div_ceil(8)];
        days.select_in(wanted_days.clone(), bitmap)?;
        // The second filter narrows the first one's bitmap. It leaves out the nulls.
        amounts.retain_in(amount.first_value_id.., bitmap)?;
        cities.count_each_selected_into(bitmap, 0, &mut counts)?;
        cities.sum_each_selected_into(&amounts, bitmap, 0, &mut id_sums)?;
    }

    for (index, name) in CITIES.iter().enumerate() {
        // The base is added once for each group, and not for each row.
        let sum = id_sums[index] as i128 + i128::from(amount.base) * i128::from(counts[index]);
        println!("{name}: {} amounts, which add up to {sum}", counts[index]);

        let passes =
            |&row: &u32| city_of(row) == index as u32 && matches!(day_of(row), Some(10..=19));
        assert_eq!(sum, (0..ROWS).filter(passes).filter_map(amount_of).map(i128::from).sum());
    }
    Ok(())
}
