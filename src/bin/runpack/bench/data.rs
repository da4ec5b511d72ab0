//! Made-up inputs with the shapes of real ones. The criterion benchmarks use them too.

use fastrand::Rng;

/// Ids from 3 up that need all of `width` bits, and hold no run.
pub fn packed_ids(rows: usize, width: u32) -> Vec<u32> {
    let mut rng = Rng::with_seed(width.into());
    (0..rows).map(|_| (rng.u32(..) >> (32 - width)).wrapping_add(3)).collect()
}

/// Runs and packed stretches, each about half of the rows, with lengths as in public models.
pub fn mixed_ids(rows: usize, width: u32) -> Vec<u32> {
    let mut rng = Rng::with_seed(1);
    let mut ids = packed_ids(rows, width);
    let mut row = length(&mut rng, [1, 14, 257, 1826, 3000]);
    while row < rows {
        for _ in 0..rng.usize(1..=3) {
            let end = rows.min(row + length(&mut rng, [64, 74, 128, 732, 2000]));
            ids[row..end].fill(3 + (rng.u32(..) >> (32 - width)));
            row = end;
        }
        row += length(&mut rng, [1, 14, 257, 1826, 3000]);
    }
    ids
}

/// A sorted column: nothing but long runs.
pub fn sorted_ids(rows: usize) -> Vec<u32> {
    (0..rows).map(|row| 3 + (row / 1500) as u32).collect()
}

/// A draw from a distribution given by its least, 10th, 50th, 90th percentile and greatest value.
fn length(rng: &mut Rng, marks: [usize; 5]) -> usize {
    let part = [0, 1, 1, 1, 1, 2, 2, 2, 2, 3][rng.usize(..10)];
    rng.usize(marks[part]..=marks[part + 1])
}
