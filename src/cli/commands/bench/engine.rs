//! The cases that work as an engine does: decoding in batches, fetching rows, and decoding under a
//! filter's bitmap.

use fastrand::Rng;
use runpack::xm::Segment;

use super::figures::Case;
use super::measure::Bench;
use crate::cli::failure::Outcome;

const BATCH_ROWS: usize = 2048;
const TAKEN_ROWS: usize = 4096;

/// A case that does not write all of its values. Its title is `work`, and then `shape` if there is
/// one.
pub fn partial_case(work: &str, shape: Option<&str>, values: usize) -> Case {
    let name = shape.map_or(work.into(), |shape| format!("{work}, {shape}"));
    Case { is_decoding: false, ..Case::new("xm", name, values, 4) }
}

/// `segment` must have rows. `shape` names its data in the titles.
pub fn cases(bench: &mut Bench<'_>, segment: &Segment<'_>, shape: Option<&str>) -> Outcome {
    let rows = segment.rows();
    let mut rng = Rng::with_seed(5);

    let case = partial_case("2,048 a batch", shape, rows);
    let case = Case { name: format!("batches: {}", case.name), ..case };
    let blank = (vec![0; BATCH_ROWS], Vec::new());
    bench.time_segment(case, segment, blank, &|segment, (buffer, checked)| {
        for batch in segment.batches(BATCH_ROWS) {
            let ids = &mut buffer[..batch.rows()];
            batch.decode_into(ids)?;
            // Only the first pass keeps the ids. That is the one that is checked, and not timed.
            if checked.len() < rows {
                checked.extend_from_slice(ids);
            }
        }
        Ok(())
    })?;

    let taken = Vec::from_iter((0..TAKEN_ROWS).map(|_| rng.usize(..rows) as u32));
    let case = partial_case("take", shape, TAKEN_ROWS);
    bench.time_segment(case, segment, vec![0; TAKEN_ROWS], &|segment, ids| {
        segment.take_u32_into(&taken, ids)
    })?;

    for percent in [2, 50] {
        let mut bitmap = vec![0; rows.div_ceil(8)];
        for row in 0..rows {
            bitmap[row / 8] |= u8::from(rng.u8(..100) < percent) << (row % 8);
        }
        let case = partial_case(&format!("{percent}% selected"), shape, rows);
        bench.time_segment(case, segment, vec![0; rows], &|segment, ids| {
            segment.decode_selected_into(&bitmap, ids).map(drop)
        })?;
    }
    Ok(())
}
