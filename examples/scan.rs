//! `SELECT sum(price) FROM sales WHERE city LIKE 'Os%'`, as an engine would run it: neither column
//! is ever expanded whole.
//!
//!     cargo run --no-default-features --example scan

use runpack::xm::{self, IdSet, Segment};

const FIRST_ID: u32 = 3;
const BATCH_ROWS: usize = 8192;

fn main() -> runpack::Result<()> {
    // Stands in for the engine's storage: a dictionary and a segment for each column.
    let (cities, prices) = (["Oslo", "Lima", "Osaka", "Pune"], [250_i64, 990, 1200]);
    let city_ids: Vec<u32> = (0..1_000_000).map(|row| FIRST_ID + row / 700 % 4).collect();
    let price_ids: Vec<u32> = (0..1_000_000).map(|row| FIRST_ID + row % 3).collect();
    let (city_file, price_file) = (xm::encode(&city_ids)?, xm::encode(&price_ids)?);
    let city = Segment::parse(city_file.bytes(), city_file.layout())?;
    let price = Segment::parse(price_file.bytes(), price_file.layout())?;

    // The predicate runs once for each distinct value, not once for each row.
    let wanted: IdSet = (FIRST_ID..)
        .zip(cities)
        .filter(|(_, name)| name.starts_with("Os"))
        .map(|(id, _)| id)
        .collect();

    let (mut bitmap, mut ids, mut total) = ([0; BATCH_ROWS / 8], [0; BATCH_ROWS], 0);
    for start in (0..city.rows()).step_by(BATCH_ROWS) {
        let rows = start..city.rows().min(start + BATCH_ROWS);
        let bitmap = &mut bitmap[..rows.len().div_ceil(8)];
        city.slice(rows.clone())?.select_in_set(&wanted, bitmap)?;
        let selected = price.slice(rows)?.decode_selected_into(bitmap, &mut ids)?;
        total += ids[..selected].iter().map(|id| prices[(id - FIRST_ID) as usize]).sum::<i64>();
    }
    println!("sum(price) = {total}");

    // GROUP BY needs no ids at all.
    let mut counts = [0; 4];
    city.count_each_into(FIRST_ID, &mut counts)?;
    cities.iter().zip(counts).for_each(|(name, rows)| println!("{name}: {rows} rows"));
    Ok(())
}
