//! In-register table lookup: a dictionary that fits in a few vectors is indexed with permutes
//! (`vpermd`, `vpermi2d`, `vpermi2q`), and not with loads.
//!
//! Indices arrive as bytes, and are expanded to one for each lane of an entry. With 8-byte entries
//! in 32-bit lanes, the indices `[2, 0]` become `[4, 5, 0, 1]`.
//!
//! An entry may hold padding or a pointer, which an integer vector must not. So entries stay
//! `MaybeUninit` throughout, and only assembly moves them between lanes.
#![allow(unsafe_code)]

use std::arch::x86_64::{__m256i, __m512i};
use std::mem::MaybeUninit;

use bytemuck::{cast, pod_read_unaligned};
use pulp::x86::V3;

use super::indices::{IndexChunk, TableIds};
use crate::error::Result;
use crate::simd::Level;
use crate::simd::avx512::{Avx512, bytes_by_index, in_registers};
use crate::simd::uninit::{Opaque, Out};
use crate::xm::Segment;

/// `None` if the level, the dictionary or the segment does not allow this lookup.
#[inline]
pub(super) fn look_up<T: Copy>(
    segment: &Segment<'_>,
    first_id: u32,
    dictionary: &[T],
    out: &mut Out<T>,
) -> Option<Result<()>> {
    // SAFETY: the `look_up_N` functions write only the dictionary's entries.
    unsafe {
        if let Some((dictionary, out)) = out.as_opaque(dictionary) {
            return look_up_4(segment, first_id, dictionary, out);
        }
        if let Some((dictionary, out)) = out.as_opaque(dictionary) {
            return look_up_8(segment, first_id, dictionary, out);
        }
        let (dictionary, out) = out.as_opaque(dictionary)?;
        look_up_16(segment, first_id, dictionary, out)
    }
}

/// These are not generic, so that a caller's crate does not compile them again.
macro_rules! for_each_size {
    ($($name:ident: $size:literal),+) => {$(
        #[inline(never)]
        fn $name(
            segment: &Segment<'_>,
            first_id: u32,
            dictionary: &[Opaque<$size>],
            out: &mut Out<Opaque<$size>>,
        ) -> Option<Result<()>> {
            let job = Lookup { segment, table: TableIds::new(first_id, dictionary.len()), dictionary };
            if !segment.has_byte_indices(job.table) {
                return None;
            }
            Some(match (segment.packed.kernel.0, size_of_val(dictionary)) {
                (Level::Avx2(simd), ..=32) => simd.vectorize(
                    #[inline(always)]
                    || job.run(Avx2Table { simd, vector: job.load() }, out),
                ),
                (Level::Avx512(simd), ..=128) => simd.vectorize(
                    #[inline(always)]
                    || job.run(Avx512Table::<1> { simd, vectors: job.load() }, out),
                ),
                (Level::Avx512(simd), ..=256) => simd.vectorize(
                    #[inline(always)]
                    || job.run(Avx512Table::<2> { simd, vectors: job.load() }, out),
                ),
                _ => return None,
            })
        }
    )+};
}
for_each_size!(look_up_4: 4, look_up_8: 8, look_up_16: 16);

/// A dictionary of entries with `SIZE` bytes, in registers.
trait RegisterTable<const SIZE: usize>: Copy {
    type Vector: Copy;
    const LANES: usize = size_of::<Self::Vector>() / SIZE;

    /// The entries at `LANES` indices, which must all be within the dictionary. It has at most 64
    /// entries, so each index is below 128.
    fn entries(self, indices: &[u8]) -> Self::Vector;
}

#[derive(Clone, Copy)]
struct Lookup<'j, const SIZE: usize> {
    segment: &'j Segment<'j>,
    table: TableIds,
    dictionary: &'j [Opaque<SIZE>],
}

impl<const SIZE: usize> Lookup<'_, SIZE> {
    /// Copies the dictionary into vectors. `V` must be one or more `MaybeUninit` vectors.
    #[inline(always)]
    fn load<V>(self) -> V {
        let mut vectors = MaybeUninit::<V>::zeroed();
        let len = size_of_val(self.dictionary);
        assert!(len <= size_of::<V>());
        // SAFETY: the dictionary has `len` bytes, and by the assertion so does `vectors`. `V`
        // consists of `MaybeUninit`, so any bytes are a valid value.
        unsafe {
            vectors.as_mut_ptr().cast::<u8>().copy_from(self.dictionary.as_ptr().cast(), len);
            vectors.assume_init()
        }
    }

    #[inline(always)]
    fn run<R: RegisterTable<SIZE>>(self, registers: R, out: &mut Out<Opaque<SIZE>>) -> Result<()> {
        assert!(self.dictionary.len() <= 128, "indices have no top bit");
        self.segment.for_each_chunk::<u8>(
            self.table,
            #[inline(always)]
            |row, chunk| match chunk {
                IndexChunk::Run { index, rows } if rows < R::LANES => {
                    out.part(row, rows).fill(self.dictionary[index])
                }
                IndexChunk::Indices(indices) if indices.len() < R::LANES => out
                    .part(row, indices.len())
                    .fill_with(|slot| self.dictionary[usize::from(indices[slot])]),
                IndexChunk::Run { index, rows } => {
                    let entries = registers.entries(&[index as u8; 16][..R::LANES]);
                    write::<R, SIZE>(out.part(row, rows), |_| entries);
                }
                IndexChunk::Indices(indices) => write::<R, SIZE>(
                    out.part(row, indices.len()),
                    #[inline(always)]
                    |slot| {
                        // SAFETY: `write` asks only for slots with `slot + LANES <= out.len()`, and
                        // its `out` is as long as `indices`.
                        registers.entries(unsafe { indices.get_unchecked(slot..slot + R::LANES) })
                    },
                ),
            },
        )
    }
}

/// Fills `out`, which must hold at least one vector, with `entries_at(row)` for rows with
/// `row + LANES <= out.len()`. The first and the last store overlap the aligned stores between
/// them.
#[inline(always)]
fn write<R: RegisterTable<SIZE>, const SIZE: usize>(
    out: &mut Out<Opaque<SIZE>>,
    entries_at: impl Fn(usize) -> R::Vector,
) {
    let last = out.len().checked_sub(R::LANES).expect("there is a whole vector");
    let mut row = R::LANES - out.address() / SIZE % R::LANES;
    let slots = out.as_mut_ptr();
    // SAFETY: each store starts at a row of at most `last`, so its `LANES` slots lie within `out`.
    // The stores are unaligned, and any bytes are a valid `Opaque`.
    unsafe {
        slots.cast::<R::Vector>().write_unaligned(entries_at(0));
        while row + 3 * R::LANES < last {
            for row in [row, row + R::LANES, row + 2 * R::LANES, row + 3 * R::LANES] {
                slots.add(row).cast::<R::Vector>().write_unaligned(entries_at(row));
            }
            row += 4 * R::LANES;
        }
        while row < last {
            slots.add(row).cast::<R::Vector>().write_unaligned(entries_at(row));
            row += R::LANES;
        }
        slots.add(last).cast::<R::Vector>().write_unaligned(entries_at(last));
    }
}

/// A dictionary in one AVX2 vector, permuted in 32-bit lanes.
#[derive(Clone, Copy)]
struct Avx2Table {
    simd: V3,
    vector: MaybeUninit<__m256i>,
}

impl<const SIZE: usize> RegisterTable<SIZE> for Avx2Table {
    type Vector = MaybeUninit<__m256i>;

    #[inline(always)]
    fn entries(self, indices: &[u8]) -> Self::Vector {
        let V3 { avx, avx2, .. } = self.simd;
        let [spread, within]: [__m256i; 2] = cast(bytes_by_index!(|byte| match byte {
            ..32 => byte / SIZE,
            _ => byte % SIZE / 4,
        }));
        let repeated = match SIZE {
            4 => avx._mm256_set1_epi64x(pod_read_unaligned(indices)),
            8 => avx._mm256_set1_epi32(pod_read_unaligned(indices)),
            _ => avx._mm256_set1_epi16(pod_read_unaligned(indices)),
        };
        let shift = cast([u64::from((SIZE / 4).ilog2()), 0]);
        let starts = avx2._mm256_sll_epi32(avx2._mm256_shuffle_epi8(repeated, spread), shift);
        // SAFETY: the token proves that the CPU has AVX2.
        unsafe { permute_one(avx2._mm256_or_si256(starts, within), self.vector) }
    }
}

/// A dictionary in `N` pairs of AVX-512 vectors, permuted in lanes of 32 or 64 bits.
#[derive(Clone, Copy)]
struct Avx512Table<const N: usize> {
    simd: Avx512,
    vectors: [[MaybeUninit<__m512i>; 2]; N],
}

impl<const N: usize, const SIZE: usize> RegisterTable<SIZE> for Avx512Table<N> {
    type Vector = MaybeUninit<__m512i>;

    #[inline(always)]
    fn entries(self, indices: &[u8]) -> Self::Vector {
        let simd = self.simd;
        // A permute looks only at a lane's low bits. Rotating a broadcast spares the shuffle unit.
        let lanes = match SIZE {
            4 => simd._mm512_cvtepu8_epi32(pod_read_unaligned(indices)),
            8 => simd._mm512_rorv_epi64(
                simd._mm512_set1_epi64(pod_read_unaligned(indices)),
                cast([0_u64, 8, 16, 24, 32, 40, 48, 56]),
            ),
            // Rotating by one bit less doubles an index. The bit that enters at the bottom is the
            // top bit of the previous index, which is 0 because indices are below 128.
            _ => simd._mm512_or_si512(
                simd._mm512_rorv_epi64(
                    simd._mm512_set1_epi32(pod_read_unaligned(indices)),
                    cast([63_u64, 63, 7, 7, 15, 15, 23, 23]),
                ),
                cast([0_u64, 1, 0, 1, 0, 1, 0, 1]),
            ),
        };
        // SAFETY: the token proves that the CPU has AVX-512.
        unsafe {
            let first = permute_pair::<SIZE>(lanes, self.vectors[0]);
            if N == 1 {
                return first;
            }
            let in_second = match SIZE {
                4 => simd._mm512_test_epi32_mask(lanes, simd._mm512_set1_epi32(32)),
                _ => simd._mm512_test_epi64_mask(lanes, simd._mm512_set1_epi64(16)).into(),
            };
            blend::<SIZE>(in_second, first, permute_pair::<SIZE>(lanes, self.vectors[N - 1]))
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn permute_one(lanes: __m256i, table: MaybeUninit<__m256i>) -> MaybeUninit<__m256i> {
    let permuted;
    in_registers!("vpermd {}, {}, {}", lateout(ymm_reg) permuted, in(ymm_reg) lanes, in(ymm_reg) table);
    permuted
}

#[inline]
#[target_feature(enable = "avx512f")]
fn permute_pair<const SIZE: usize>(
    lanes: __m512i,
    [low, high]: [MaybeUninit<__m512i>; 2],
) -> MaybeUninit<__m512i> {
    let mut permuted = MaybeUninit::new(lanes);
    match SIZE {
        4 => {
            in_registers!("vpermi2d {}, {}, {}", inout(zmm_reg) permuted, in(zmm_reg) low, in(zmm_reg) high)
        }
        _ => {
            in_registers!("vpermi2q {}, {}, {}", inout(zmm_reg) permuted, in(zmm_reg) low, in(zmm_reg) high)
        }
    }
    permuted
}

#[inline]
#[target_feature(enable = "avx512f")]
fn blend<const SIZE: usize>(
    mask: u16,
    mut blended: MaybeUninit<__m512i>,
    other: MaybeUninit<__m512i>,
) -> MaybeUninit<__m512i> {
    match SIZE {
        4 => {
            in_registers!("vmovdqa32 {} {{{}}}, {}", inout(zmm_reg) blended, in(kreg) mask, in(zmm_reg) other)
        }
        _ => {
            in_registers!("vmovdqa64 {} {{{}}}, {}", inout(zmm_reg) blended, in(kreg) mask, in(zmm_reg) other)
        }
    }
    blended
}

#[cfg(test)]
mod tests {
    use crate::Kernel;
    use crate::simd::uninit::Out;
    use crate::xm::{self, Segment};

    /// If this lookup gave up, the fallback to the gather would hide it.
    #[test]
    fn it_takes_the_largest_dictionary_that_fits_its_level() {
        for (level, entries) in [("avx2", 4), ("avx512", 32)] {
            let Ok(kernel) = level.parse::<Kernel>() else { continue };
            let ids = Vec::from_iter((0..500).map(|row| row % entries));
            let encoded = xm::encode(&ids).unwrap();
            let segment =
                Segment::parse(encoded.bytes(), encoded.layout()).unwrap().with_kernel(kernel);
            let dictionary = Vec::from_iter(0..u64::from(entries));
            let mut values = vec![99; ids.len()];
            assert_eq!(
                super::look_up(&segment, 0, &dictionary, Out::new(&mut values)),
                Some(Ok(()))
            );
            assert!(values.into_iter().eq(ids.into_iter().map(u64::from)));
        }
    }
}
