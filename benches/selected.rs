//! Decoding the selected rows, against decoding all and then filtering with vectors.

mod support;

use std::hint::black_box;

use runpack::Kernel;
use runpack::xm::{self, Segment};

use support::{Race, aligned, data, our_sides};

const ROWS: usize = 1 << 20;

/// The other side decodes so many rows at a time, and so stays in the L1 cache.
const BATCH: usize = 4096;

const PERMILLES: [u32; 5] = [1, 20, 200, 500, 900];

fn main() {
    let group = |permille: u32| format!("selected-{}%", f64::from(permille) / 10.0);
    let race = Race::run(|race| {
        let packed = [1, 4, 7, 10, 16, 21, 32]
            .map(|width| (format!("width {width:02}"), data::packed_ids(ROWS, width)));
        let others =
            [("mixed".into(), data::mixed_ids(ROWS, 6)), ("sorted".into(), data::sorted_ids(ROWS))];
        for (case, ids) in packed.into_iter().chain(others) {
            for permille in PERMILLES {
                at_density(race, [&group(permille), &case], &ids, permille);
            }
        }
    });
    for permille in PERMILLES {
        race.compare(&group(permille), "runpack", &["decode first", "avx2"]);
    }
}

fn at_density(race: &mut Race, [group, case]: [&str; 2], ids: &[u32], permille: u32) {
    let mut rng = fastrand::Rng::with_seed(permille.into());
    let mut bitmap = vec![0_u8; ROWS / 8];
    let mut expected = Vec::new();
    for row in (0..ROWS).filter(|_| rng.u32(..1000) < permille) {
        bitmap[row / 8] |= 1 << (row % 8);
        expected.push(ids[row]);
    }
    let encoded = xm::encode(ids).unwrap();
    let segment = Segment::parse(encoded.bytes(), encoded.layout()).unwrap();
    let mut storage = Vec::new();
    let out = aligned(&mut storage, expected.len() + 16);
    let mut time = |side: &str, pass: &mut dyn FnMut(&mut [u32]) -> usize| {
        out.fill(0);
        let has_run = race
            .time([group, case, side], ROWS, || assert_eq!(pass(black_box(out)), expected.len()));
        assert!(!has_run || out.starts_with(&expected), "{side} gave a wrong result");
    };
    for (side, kernel) in our_sides() {
        let segment = segment.clone().with_kernel(kernel);
        time(side, &mut |out| segment.decode_selected_into(&bitmap, out).unwrap());
    }
    let mut storage = Vec::new();
    let batch = aligned(&mut storage, BATCH);
    let filter = Filter::new();
    time("decode first", &mut |out| {
        let mut cursor = segment.cursor();
        let mut count = 0;
        for bits in bitmap.chunks(BATCH / 8) {
            cursor.read(batch);
            count += filter.keep(batch, bits, &mut out[count..]);
        }
        count
    });
}

/// A filter with the vectors of the level that runs.
struct Filter {
    level: &'static str,
    /// For each byte, the indices of its set bits: a shuffle table.
    shuffles: [[u32; 8]; 256],
}

impl Filter {
    fn new() -> Self {
        let shuffles = std::array::from_fn(|byte| {
            let mut set = (0..8).filter(|bit| byte >> bit & 1 == 1);
            std::array::from_fn(|_| set.next().unwrap_or(0))
        });
        Self { level: Kernel::current().name(), shuffles }
    }

    /// `out` must be one vector longer than the selected rows.
    fn keep(&self, ids: &[u32], bits: &[u8], out: &mut [u32]) -> usize {
        match self.level {
            #[cfg(target_arch = "x86_64")]
            "avx512" => {
                let simd = pulp::x86::V4::try_new().unwrap();
                simd.vectorize(
                    #[inline(always)]
                    || {
                        keep_with(ids, bits.as_chunks().0, out, |ids: [u32; 16], bits| {
                            let take = u16::from_le_bytes(bits);
                            let kept =
                                simd.avx512f._mm512_maskz_compress_epi32(take, bytemuck::cast(ids));
                            (bytemuck::cast(kept), take.count_ones())
                        })
                    },
                )
            }
            #[cfg(target_arch = "x86_64")]
            "avx2" => {
                let simd = pulp::x86::V3::try_new().unwrap();
                simd.vectorize(
                    #[inline(always)]
                    || {
                        keep_with(ids, bits, out, |ids: [u32; 8], byte| {
                            let shuffles = bytemuck::cast(self.shuffles[usize::from(byte)]);
                            let kept = simd
                                .avx2
                                ._mm256_permutevar8x32_epi32(bytemuck::cast(ids), shuffles);
                            (bytemuck::cast(kept), byte.count_ones())
                        })
                    },
                )
            }
            _ => keep_with(ids, bits, out, |ids: [u32; 8], byte| {
                (
                    self.shuffles[usize::from(byte)].map(|bit| ids[bit as usize % 8]),
                    byte.count_ones(),
                )
            }),
        }
    }
}

/// `compress` moves the kept ids to the front, and counts them.
#[inline(always)]
fn keep_with<const N: usize, B: Copy>(
    ids: &[u32],
    bits: &[B],
    out: &mut [u32],
    compress: impl Fn([u32; N], B) -> ([u32; N], u32),
) -> usize {
    let mut len = 0;
    for (&ids, &bits) in ids.as_chunks().0.iter().zip(bits) {
        let (kept, count) = compress(ids, bits);
        out[len..len + N].copy_from_slice(&kept);
        len += count as usize;
    }
    len
}
