//! The `.idfmeta` file, which describes the segments of one partition of a column.

use super::SegmentEntry;
use crate::error::{Result, fault};
use crate::util::bytes::Reader;

/// Bit packing at width N is this plus N.
const PACKED: u32 = 703_030;
const HYBRID: u32 = 703_066;
const SEQUENCE: u32 = 703_067;

pub(in crate::model) fn parse(bytes: &[u8]) -> Result<Vec<SegmentEntry>> {
    let mut reader = Reader::new(bytes);
    reader.expect(b"<1:CP\0")?;
    let mut segments = Vec::new();
    for _ in 0..reader.u64()? {
        segments.push(segment(&mut reader)?);
    }
    reader.expect(b"CP:1>\0")?;
    Ok(segments)
}

fn segment(reader: &mut Reader<'_>) -> Result<SegmentEntry> {
    reader.expect(b"<1:CS\0")?;
    let rows = reader.u64()?;
    let _ = reader.u64()?;
    let class = reader.u32()?;
    let inner_class = reader.u32()?;
    let is_hybrid = class == HYBRID;
    let width = match if is_hybrid { inner_class } else { class } {
        SEQUENCE => None,
        packing if (PACKED..HYBRID).contains(&packing) => Some(packing - PACKED),
        other => {
            return Err(fault!(Unsupported, "the compression class {other} is not supported")
                .at_offset(reader.offset()));
        }
    };
    reader.take(if is_hybrid { 25 } else { 0 })?;
    let layout = super::layout(is_hybrid, rows, width, reader.u32()?)?;

    reader.expect(b"<1:SS\0")?;
    let _ = reader.u64()?;
    let lowest_id = reader.u32()?;
    let highest_id = reader.u32()?;
    reader.take(4 + 8 + 8)?;
    let has_nulls = reader.u8()? != 0;
    reader.take(8 + 8)?;
    reader.expect(b"SS:1>\0")?;

    let has_subsegment = reader.u8()? != 0;
    if has_subsegment {
        reader.expect(b"<1:CS\0")?;
        reader.take(8 + 8 + 1)?;
        reader.expect(b"CS:1>\0")?;
    }
    reader.expect(b"CS:1>\0")?;
    Ok(SegmentEntry { layout, lowest_id, highest_id, has_nulls })
}
