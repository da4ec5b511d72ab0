//! Synthetic inputs with the shapes of real ones. The criterion benchmarks use them too.

use fastrand::Rng;
use runpack::sparse::Number;
use runpack::zero_rle;

/// The size of a decoded market order.
pub const MARKET_ROW: usize = 66;

/// Ids from 3 up that need all of `width` bits, and hold no run.
pub fn packed_ids(rows: usize, width: u32) -> Vec<u32> {
    let mut rng = Rng::with_seed(width.into());
    (0..rows).map(|_| (rng.u32(..) >> (32 - width)).wrapping_add(3)).collect()
}

/// Runs and packed ranges, each about half of the rows, with lengths as in public models.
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

/// A sample from a distribution that is given by its minimum, its 10th, 50th and 90th percentiles,
/// and its maximum.
fn length(rng: &mut Rng, quantiles: [usize; 5]) -> usize {
    let part = [0, 1, 1, 1, 1, 2, 2, 2, 2, 3][rng.usize(..10)];
    rng.usize(quantiles[part]..=quantiles[part + 1])
}

/// Market orders as EVE Online caches them: the plain rows, the packed rows, and their offsets.
pub fn market_rows(count: usize) -> (Vec<u8>, Vec<u8>, Vec<usize>) {
    let mut rng = Rng::with_seed(2);
    let mut rows = Vec::new();
    let mut packed = Vec::new();
    let mut offsets = vec![0];
    for _ in 0..count {
        let mut quantity = |max_bits: u32| 1 + (rng.u64(..) >> (64 - rng.u32(1..=max_bits)));
        let price = quantity(28) * 100;
        let left = quantity(14);
        let entered = quantity(18);
        let least = quantity(2);
        let fields = [
            (price, 8),
            ((left as f64).to_bits(), 8),
            (rng.u64(2_000_000_000..2_100_000_000), 8),
            (rng.u64(12_950_000_000_000..12_960_000_000_000) * 10_000, 8),
            (2881, 4),
            (entered, 4),
            (least, 4),
            (rng.u64(60_000_000..60_016_000), 4),
            (10_000_002, 4),
            (rng.u64(30_000_000..30_005_000), 4),
            (rng.u64(..12), 4),
            ([32_767, 32_767, 65_535, 5][rng.usize(..4)], 2),
            ([90, 90, 365, 14][rng.usize(..4)], 2),
            (rng.u64(..2), 2),
        ];
        let start = rows.len();
        fields.iter().for_each(|&(value, bytes)| rows.extend(&value.to_le_bytes()[..bytes]));
        packed.extend(zero_rle::encode_trimmed(&rows[start..]));
        offsets.push(packed.len());
    }
    (rows, packed, offsets)
}

/// A sparse stream of single blocks, whose numbers have 1 to 5 bytes.
pub fn scattered_singles(count: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(3);
    let mut bytes = Vec::new();
    for number in 0..3 * count {
        let value = rng.i64(..) >> rng.u32(30..64);
        match number % 3 {
            0 => Number { value: value | 1, kind: false },
            _ => Number { value, kind: rng.bool() },
        }
        .encode_onto(&mut bytes);
    }
    bytes.push(0);
    bytes
}

/// A sparse stream of runs of 100 to 1,000 points, with a long jump once in about 100 steps.
pub fn small_steps(count: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(4);
    let mut bytes = Vec::new();
    let mut left = count;
    while left > 0 {
        let points = rng.usize(100..1000).min(left);
        Number { value: rng.i64(1..5000), kind: true }.encode_onto(&mut bytes);
        for _ in 0..points {
            let x = if rng.u8(..100) == 0 { rng.i64(-4000..-100) } else { rng.i64(1..20) };
            [x, rng.i64(-8..8)]
                .into_iter()
                .for_each(|value| Number { value, kind: true }.encode_onto(&mut bytes));
        }
        bytes.extend([0x40, 0x40]);
        left -= points;
    }
    bytes.push(0);
    bytes
}
