//! `SELECT sum(price) FROM sales WHERE city LIKE 'Os%' AND day BETWEEN 10 AND 19`, as an engine would
//! run it: no column is ever expanded whole.
//!
//!     cargo run --no-default-features --example scan

use runpack::xm::{self, IdSet, OwnedSegment};

const FIRST_ID: u32 = 3;
const ROWS: usize = 1_000_000;
const BATCH_ROWS: usize = 8192;

/// Stands in for the engine's storage, which owns its buffers.
fn column(id_of: impl Fn(u32) -> u32) -> runpack::Result<OwnedSegment> {
    let ids: Vec<u32> = (0..ROWS as u32).map(id_of).collect();
    let encoded = xm::encode(&ids)?;
    let layout = encoded.layout();
    OwnedSegment::parse(encoded.into_bytes(), layout)
}

fn main() -> runpack::Result<()> {
    // Two columns have a dictionary. A day is its own id.
    let cities = ["Oslo", "Lima", "Osaka", "Pune"];
    let prices = [250_i64, 990, 1200];
    let city = column(|row| FIRST_ID + row / 700 % 4)?;
    let price = column(|row| FIRST_ID + row % 3)?;
    let day = column(|row| 1 + row % 31)?;

    // The predicate runs once for each distinct value, not once for each row.
    let wanted: IdSet = (FIRST_ID..)
        .zip(cities)
        .filter(|(_, name)| name.starts_with("Os"))
        .map(|(id, _)| id)
        .collect();

    let mut bitmap = [0; BATCH_ROWS / 8];
    let mut values = [0; BATCH_ROWS];
    let mut total = 0;
    for start in (0..ROWS).step_by(BATCH_ROWS) {
        let rows = start..ROWS.min(start + BATCH_ROWS);
        city.segment().slice(rows.clone())?.select_in_set(&wanted, &mut bitmap)?;
        // The second filter narrows the first one's bitmap.
        day.segment().slice(rows.clone())?.retain_in(10..=19, &mut bitmap)?;
        let batch = price.segment().slice(rows)?;
        let selected = batch.lookup_selected_into(&bitmap, FIRST_ID, &prices, &mut values)?;
        total += values[..selected].iter().sum::<i64>();
    }
    println!("sum(price) = {total}");

    // GROUP BY needs no ids at all.
    let mut counts = [0; 4];
    city.segment().count_each_into(FIRST_ID, &mut counts)?;
    cities.iter().zip(counts).for_each(|(name, rows)| println!("{name}: {rows} rows"));
    Ok(())
}
