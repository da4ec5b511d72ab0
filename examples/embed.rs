//! Embedding the XMHybridRLE decoder: check each segment once, then decode into a reused buffer.
//!
//!     cargo run --no-default-features --example embed

use runpack::xm::{self, Segment};

fn main() -> runpack::Result<()> {
    // Stands in for a column file and its metadata: three segments, back to back.
    let mut file = Vec::new();
    let mut layouts = Vec::new();
    for first_id in [3, 40, 500] {
        let ids: Vec<u32> =
            (0..100_000).map(|row| first_id + if row < 60_000 { 0 } else { row % 30 }).collect();
        let encoded = xm::encode(&ids)?;
        file.extend_from_slice(encoded.bytes());
        layouts.push(encoded.layout());
    }

    let mut ids = Vec::new();
    for segment in Segment::parse_all(&file, layouts)? {
        ids.resize(segment.rows(), 0);
        segment.decode_into(&mut ids)?;
        println!(
            "{} rows from {} bytes, ending in {:?}",
            ids.len(),
            segment.byte_len(),
            &ids[ids.len() - 3..]
        );
    }
    Ok(())
}
