//! Fetching 16 values at any indices with one gather instruction.
//!
//! ```text
//! word   = index * reciprocal >> 32
//! bit    = index * width + word * spare bits
//! value  = (the 4 bytes at bit / 8) >> bit % 8 & mask
//! ```

use std::arch::x86_64::__m512i;

use bytemuck::{cast, cast_slice};

use crate::bitpack::gather::reciprocal;
use crate::bitpack::{Packed, RowIndex, Width};
use crate::simd::avx512::Avx512;
use crate::simd::uninit::Out;

/// A gather takes as long for one lane as for all, so scalar loads are quicker for fewer rows.
pub(in crate::bitpack) const MIN_ROWS: usize = 8;

/// Writes the id at index `base + row` for each of the `rows`. That sum wraps, and must be below the
/// capacity. The capacity must be one that [`reciprocal`] can serve.
#[inline(always)]
pub(in crate::bitpack) fn gather<R: RowIndex>(
    simd: Avx512,
    packed: &Packed<'_>,
    width: Width,
    base: usize,
    rows: &[R],
    ids: &mut [u32],
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let (whole, last_rows) = rows.as_chunks::<16>();
            let (whole_ids, last_ids) = ids.as_chunks_mut::<16>();
            let packed = *packed;
            for (ids, rows) in whole_ids.iter_mut().zip(whole) {
                *ids = cast(gather_lanes(simd, packed, width, base, rows));
            }
            if !last_rows.is_empty() {
                let lanes = gather_lanes(simd, packed, width, base, last_rows);
                simd.store_masked(Out::new(last_ids), lanes);
            }
        },
    );
}

/// The ids of up to 16 rows. The other lanes are garbage.
#[inline(always)]
fn gather_lanes<R: RowIndex>(
    simd: Avx512,
    packed: Packed<'_>,
    width: Width,
    base: usize,
    rows: &[R],
) -> __m512i {
    let splat = |lane: u32| simd._mm512_set1_epi32(lane as i32);
    let indices = simd._mm512_add_epi32(load_rows(simd, rows), splat(base as u32));
    let word_indices = simd.multiply_high(indices, reciprocal(width));
    let spare_bits = 64 - width.bits() * width.per_word() as u32;
    let bit_offsets = simd._mm512_add_epi32(
        simd._mm512_mullo_epi32(indices, splat(width.bits())),
        simd._mm512_mullo_epi32(word_indices, splat(spare_bits)),
    );
    let wanted_offsets = simd._mm512_srlv_epi32(bit_offsets, splat(3));
    let (loaded, offsets) = simd.gather_clamped(packed.words.as_flattened(), wanted_offsets);
    let shifts = simd._mm512_sub_epi32(bit_offsets, simd._mm512_sllv_epi32(offsets, splat(3)));
    let values = simd._mm512_and_si512(simd.shift_doublewords(loaded, shifts), splat(width.mask()));
    simd._mm512_add_epi32(values, splat(packed.min))
}

/// The low 32 bits of up to 16 rows.
#[inline(always)]
fn load_rows<R: RowIndex>(simd: Avx512, rows: &[R]) -> __m512i {
    let bytes: &[u8] = cast_slice(rows);
    let first = simd.load_masked(bytes);
    match size_of::<R>() {
        2 => simd._mm512_cvtepu16_epi32(cast::<_, [_; 2]>(first)[0]),
        4 => first,
        _ => {
            let second = simd.load_masked(bytes.get(64..).unwrap_or_default());
            let even_lanes: [u32; 16] = std::array::from_fn(|lane| 2 * lane as u32);
            simd._mm512_permutex2var_epi32(first, cast(even_lanes), second)
        }
    }
}
