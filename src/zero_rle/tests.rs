//! The vector decoders accept valid rows. If one gave up, the fallback to the reference would hide
//! it.

use super::expand::with_expander;
use super::{encode, lockstep, row};
use crate::Kernel;

/// Alternating runs of zeros and of other bytes, each up to `longest` long.
fn row_of(len: usize, longest: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(len as u64);
    let mut row = Vec::new();
    while row.len() < len {
        row.extend(vec![rng.u8(1..); rng.usize(1..=longest)]);
        row.extend(vec![0; rng.usize(1..=longest)]);
    }
    row.truncate(len);
    row
}

fn vector_levels() -> impl Iterator<Item = Kernel> {
    Kernel::available().into_iter().filter(|kernel| !kernel.is_scalar())
}

#[test]
fn a_row_of_any_length() {
    for kernel in vector_levels() {
        for expected in (0..300).flat_map(|len| [row_of(len, 2), row_of(len, 20)]) {
            let packed = encode(&expected);
            let mut out = vec![0xA5; expected.len()];
            let len =
                with_expander!(kernel, |expander| row::decode_row(expander, &packed, &mut out));
            assert!(len == Some(expected.len()) && out == expected, "{kernel}: {expected:?}");
        }
    }
}

#[test]
fn a_batch() {
    let expected = row_of(66 * 200, 6);
    let mut packed = Vec::new();
    let mut offsets = vec![0];
    for row in expected.chunks(66) {
        packed.extend(encode(row));
        offsets.push(packed.len());
    }
    for kernel in vector_levels() {
        let mut out = vec![0xA5; expected.len()];
        let done = with_expander!(kernel, |expander| lockstep::decode_batch(
            expander, &packed, &offsets, 66, &mut out
        ));
        assert!(done.is_some() && out == expected, "{kernel}");
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn a_short_row_at_once() {
    let Some(simd) = crate::simd::avx512::Avx512::try_new() else { return };
    // The longest has 16 opcodes and 32 literals. A last nibble of 0 would ask for 8 bytes more.
    for len in (1..=120).chain(123..=128) {
        let expected = Vec::from_iter((0..len).map(|index| u8::from(index % 8 < 2)));
        let mut out = vec![0xA5; len];
        assert_eq!(super::avx512::decode_row(simd, &encode(&expected), &mut out), Some(len));
        assert_eq!(out, expected);
    }
}
