//! A dictionary that fits in a few vectors is looked up by permuting them.
//!
//! An entry may hold padding or a pointer, which an integer vector must not. So entries stay
//! `MaybeUninit` throughout, and only assembly moves them between lanes.
#![allow(unsafe_code)]

use std::arch::x86_64::{__m256i, __m512i};
use std::mem::MaybeUninit;

use bytemuck::{cast, pod_read_unaligned};
use pulp::x86::V3;

use super::stretches::{Stretch, TableIds};
use crate::error::Result;
use crate::simd::Level;
use crate::simd::avx512::{Avx512, bytes_by_index, in_registers};
use crate::simd::uninit::{Opaque, Out};
use crate::xm::Segment;

/// `None` if this way does not suit the level, the dictionary or the segment.
#[inline]
pub(super) fn look_up<T: Copy>(
    segment: &Segment<'_>,
    first_id: u32,
    dictionary: &[T],
    out: &mut Out<T>,
) -> Option<Result<()>> {
    // SAFETY: these write only the dictionary's entries.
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
            if !segment.has_byte_places(job.table) {
                return None;
            }
            Some(match (segment.packed.kernel.0, size_of_val(dictionary)) {
                (Level::Avx2(simd), ..=32) => simd.vectorize(
                    #[inline(always)]
                    || job.run(One { simd, vector: job.load() }, out),
                ),
                (Level::Avx512(simd), ..=128) => simd.vectorize(
                    #[inline(always)]
                    || job.run(Pairs::<1> { simd, vectors: job.load() }, out),
                ),
                (Level::Avx512(simd), ..=256) => simd.vectorize(
                    #[inline(always)]
                    || job.run(Pairs::<2> { simd, vectors: job.load() }, out),
                ),
                _ => return None,
            })
        }
    )+};
}
for_each_size!(look_up_4: 4, look_up_8: 8, look_up_16: 16);

/// A dictionary of entries with `SIZE` bytes, in registers.
trait Registers<const SIZE: usize>: Copy {
    type Vector: Copy;
    const LANES: usize = size_of::<Self::Vector>() / SIZE;

    /// The entries at `LANES` places, all within the dictionary. That has at most 64 entries, so each
    /// place is below 128.
    fn entries(self, places: &[u8]) -> Self::Vector;
}

#[derive(Clone, Copy)]
struct Lookup<'j, const SIZE: usize> {
    segment: &'j Segment<'j>,
    table: TableIds,
    dictionary: &'j [Opaque<SIZE>],
}

impl<const SIZE: usize> Lookup<'_, SIZE> {
    /// `V` is one or more `MaybeUninit` vectors.
    #[inline(always)]
    fn load<V>(self) -> V {
        let mut vectors = MaybeUninit::<V>::zeroed();
        let len = size_of_val(self.dictionary);
        assert!(len <= size_of::<V>());
        // SAFETY: both sides have `len` bytes, and any bytes are a `V`.
        unsafe {
            vectors.as_mut_ptr().cast::<u8>().copy_from(self.dictionary.as_ptr().cast(), len);
            vectors.assume_init()
        }
    }

    #[inline(always)]
    fn run<R: Registers<SIZE>>(self, registers: R, out: &mut Out<Opaque<SIZE>>) -> Result<()> {
        assert!(self.dictionary.len() <= 128, "places have no top bit");
        self.segment.for_each_stretch::<u8>(
            self.table,
            #[inline(always)]
            |row, stretch| match stretch {
                Stretch::Run { place, rows } if rows < R::LANES => {
                    out.part(row, rows).fill(self.dictionary[place])
                }
                Stretch::Places(places) if places.len() < R::LANES => out
                    .part(row, places.len())
                    .fill_with(|index| self.dictionary[usize::from(places[index])]),
                Stretch::Run { place, rows } => {
                    let entries = registers.entries(&[place as u8; 16][..R::LANES]);
                    write::<R, SIZE>(out.part(row, rows), |_| entries);
                }
                Stretch::Places(places) => write::<R, SIZE>(
                    out.part(row, places.len()),
                    // SAFETY: `write` asks only for whole vectors of the rows.
                    #[inline(always)]
                    |at| registers.entries(unsafe { places.get_unchecked(at..at + R::LANES) }),
                ),
            },
        )
    }
}

/// Fills at least one vector's slots. The first and the last store overlap the aligned ones between.
#[inline(always)]
fn write<R: Registers<SIZE>, const SIZE: usize>(
    out: &mut Out<Opaque<SIZE>>,
    entries_at: impl Fn(usize) -> R::Vector,
) {
    let last = out.len().checked_sub(R::LANES).expect("there is a whole vector");
    let mut at = R::LANES - out.address() / SIZE % R::LANES;
    let slots = out.as_mut_ptr();
    // SAFETY: no vector starts after `last`, and any bytes are `Opaque`.
    unsafe {
        slots.cast::<R::Vector>().write_unaligned(entries_at(0));
        while at + 3 * R::LANES < last {
            for at in [at, at + R::LANES, at + 2 * R::LANES, at + 3 * R::LANES] {
                slots.add(at).cast::<R::Vector>().write_unaligned(entries_at(at));
            }
            at += 4 * R::LANES;
        }
        while at < last {
            slots.add(at).cast::<R::Vector>().write_unaligned(entries_at(at));
            at += R::LANES;
        }
        slots.add(last).cast::<R::Vector>().write_unaligned(entries_at(last));
    }
}

/// One AVX2 vector, permuted in 32-bit lanes.
#[derive(Clone, Copy)]
struct One {
    simd: V3,
    vector: MaybeUninit<__m256i>,
}

impl<const SIZE: usize> Registers<SIZE> for One {
    type Vector = MaybeUninit<__m256i>;

    #[inline(always)]
    fn entries(self, places: &[u8]) -> Self::Vector {
        let V3 { avx, avx2, .. } = self.simd;
        let [spread, within]: [__m256i; 2] = cast(bytes_by_index!(|byte| match byte {
            ..32 => byte / SIZE,
            _ => byte % SIZE / 4,
        }));
        let repeated = match SIZE {
            4 => avx._mm256_set1_epi64x(pod_read_unaligned(places)),
            8 => avx._mm256_set1_epi32(pod_read_unaligned(places)),
            _ => avx._mm256_set1_epi16(pod_read_unaligned(places)),
        };
        let shift = cast([u64::from((SIZE / 4).ilog2()), 0]);
        let starts = avx2._mm256_sll_epi32(avx2._mm256_shuffle_epi8(repeated, spread), shift);
        // SAFETY: the token proves that the CPU has AVX2.
        unsafe { permute_one(avx2._mm256_or_si256(starts, within), self.vector) }
    }
}

/// Pairs of AVX-512 vectors, permuted in lanes of 32 bits or of 64.
#[derive(Clone, Copy)]
struct Pairs<const N: usize> {
    simd: Avx512,
    vectors: [[MaybeUninit<__m512i>; 2]; N],
}

impl<const N: usize, const SIZE: usize> Registers<SIZE> for Pairs<N> {
    type Vector = MaybeUninit<__m512i>;

    #[inline(always)]
    fn entries(self, places: &[u8]) -> Self::Vector {
        let simd = self.simd;
        // A permute looks only at a lane's low bits. Rotating a broadcast spares the shuffle unit.
        let lanes = match SIZE {
            4 => simd._mm512_cvtepu8_epi32(pod_read_unaligned(places)),
            8 => simd._mm512_rorv_epi64(
                simd._mm512_set1_epi64(pod_read_unaligned(places)),
                cast([0_u64, 8, 16, 24, 32, 40, 48, 56]),
            ),
            // Rotating by one bit less doubles a place. The bit that comes in below is the top bit of the
            // place before, which is 0 because places are below 128.
            _ => simd._mm512_or_si512(
                simd._mm512_rorv_epi64(
                    simd._mm512_set1_epi32(pod_read_unaligned(places)),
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
    let picked;
    in_registers!("vpermd {}, {}, {}", lateout(ymm_reg) picked, in(ymm_reg) lanes, in(ymm_reg) table);
    picked
}

#[inline]
#[target_feature(enable = "avx512f")]
fn permute_pair<const SIZE: usize>(
    lanes: __m512i,
    [low, high]: [MaybeUninit<__m512i>; 2],
) -> MaybeUninit<__m512i> {
    let mut picked = MaybeUninit::new(lanes);
    match SIZE {
        4 => {
            in_registers!("vpermi2d {}, {}, {}", inout(zmm_reg) picked, in(zmm_reg) low, in(zmm_reg) high)
        }
        _ => {
            in_registers!("vpermi2q {}, {}, {}", inout(zmm_reg) picked, in(zmm_reg) low, in(zmm_reg) high)
        }
    }
    picked
}

#[inline]
#[target_feature(enable = "avx512f")]
fn blend<const SIZE: usize>(
    take: u16,
    mut kept: MaybeUninit<__m512i>,
    taken: MaybeUninit<__m512i>,
) -> MaybeUninit<__m512i> {
    match SIZE {
        4 => {
            in_registers!("vmovdqa32 {} {{{}}}, {}", inout(zmm_reg) kept, in(kreg) take, in(zmm_reg) taken)
        }
        _ => {
            in_registers!("vmovdqa64 {} {{{}}}, {}", inout(zmm_reg) kept, in(kreg) take, in(zmm_reg) taken)
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use crate::Kernel;
    use crate::simd::uninit::Out;
    use crate::xm::{self, Segment};

    /// Where it gives up, the gather would hide that.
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
