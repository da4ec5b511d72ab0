use fastrand::Rng;
use runpack::bitpack::{self, Id, Packed, WIDTHS};
use runpack::{ErrorKind, Kernel};

use crate::xm_cases::{random_bytes, value_at};
use crate::xm_checks::guarded;

#[test]
fn the_worked_example() {
    assert_eq!(bitpack::pack(&[3, 4, 5, 6, 4], 2, 3).unwrap(), 0x1E4_u64.to_le_bytes());
}

/// Every start within the first words and every length around the vector edges. The words are
/// random, spare bits too, and end with the last value.
fn sweep<T: Id + PartialEq + TryFrom<u32, Error: std::fmt::Debug>>(
    widths: &[u32],
    min: impl Fn(u32) -> u32,
) {
    let mut rng = Rng::with_seed(1);
    let guard = T::try_from(0xA5).unwrap();
    for &width in widths {
        let per_word = 64 / width as usize;
        let min = min(width);
        let bytes = random_bytes(&mut rng, 9000);
        let expected: Vec<T> = (0..2200)
            .map(|number| {
                T::try_from(value_at(&bytes[1..], width, number).wrapping_add(min)).unwrap()
            })
            .collect();
        for first in 0..per_word + 9 {
            for len in (0..=73)
                .chain(126..=137)
                .chain(167..=177)
                .chain([255, 256, 257, 343, 511, 512, 513, 777, 2100])
            {
                let words = &bytes[1..][..(first + len).div_ceil(per_word) * 8];
                for kernel in Kernel::available_with_tunings() {
                    let packed = Packed::new(words, width, min).unwrap().with_kernel(kernel);
                    let found = guarded(guard, rng.usize(..64), len, |out| {
                        packed.unpack_into(first, out).unwrap()
                    });
                    assert!(
                        found == expected[first..first + len],
                        "{kernel}, width {width}, {len} from {first}"
                    );
                }
            }
        }
    }
}

#[test]
fn every_width_start_and_length_into_u32() {
    sweep::<u32>(&WIDTHS, |width| if width % 2 == 0 { 3 } else { u32::MAX - 2 });
}

#[test]
fn every_width_start_and_length_into_u16() {
    sweep::<u16>(&WIDTHS[..12], |width| (1 << 16) - (1 << width));
}

#[test]
fn every_width_start_and_length_into_u8() {
    sweep::<u8>(&WIDTHS[..8], |width| (1 << 8) - (1 << width));
}

#[test]
fn pack_matches_the_definition_and_zeroes_spare_bits() {
    let mut rng = Rng::with_seed(2);
    for width in WIDTHS {
        let values: Vec<u32> = (0..131).map(|_| rng.u32(..) >> (32 - width)).collect();
        let ids: Vec<u32> = values.iter().map(|value| value.wrapping_add(9)).collect();
        let words = bitpack::pack(&ids, width, 9).unwrap();
        assert_eq!(
            (0..131).map(|number| value_at(&words, width, number)).collect::<Vec<_>>(),
            values
        );
        let ones = |bytes: &[u8]| bytes.iter().map(|byte| byte.count_ones()).sum::<u32>();
        assert_eq!(ones(&words), ones(bytemuck::cast_slice(&values)));
    }
}

#[test]
fn narrow_output_depends_on_the_ids_and_not_on_the_worst_case() {
    let mut ids = vec![255; 1000];
    ids[700] = 256;
    let words = bitpack::pack(&ids, 8, 3).unwrap();
    for kernel in Kernel::available_with_tunings() {
        let packed = Packed::new(&words, 8, 3).unwrap().with_kernel(kernel);
        let mut out = [0_u8; 1000];
        let error = packed.unpack_into(0, &mut out).unwrap_err();
        assert_eq!((error.kind(), error.row(), out), (ErrorKind::OutOfRange, Some(700), [0; 1000]));
        packed.unpack_into(0, &mut out[..700]).unwrap();
        assert_eq!(out[..700], [255; 700]);
    }
}

#[test]
fn a_minimum_that_wraps_can_fit_a_narrow_output() {
    let words = bitpack::pack(&[1; 400], 2, u32::MAX).unwrap();
    for kernel in Kernel::available_with_tunings() {
        let mut out = [0_u8; 400];
        Packed::new(&words, 2, u32::MAX)
            .unwrap()
            .with_kernel(kernel)
            .unpack_into(0, &mut out)
            .unwrap();
        assert_eq!(out, [1; 400]);
    }
}

#[test]
fn mistakes_are_errors() {
    for width in [0, 11, 13, 33, 64, 258] {
        assert_eq!(Packed::new(&[], width, 0).unwrap_err().kind(), ErrorKind::InvalidArgument);
    }
    assert_eq!(bitpack::pack(&[3, 7], 2, 3).unwrap_err().row(), Some(1));
    assert_eq!(bitpack::pack(&[2], 2, 3).unwrap_err().kind(), ErrorKind::OutOfRange);
    let packed = Packed::new(&[0; 8], 9, 0).unwrap();
    assert_eq!(
        packed.unpack_into(0, &mut [0_u8; 1]).unwrap_err().kind(),
        ErrorKind::InvalidArgument
    );
    for first in [7, 8, usize::MAX] {
        assert_eq!(
            packed.unpack_into(first, &mut [0_u32; 1]).unwrap_err().kind(),
            ErrorKind::OutOfRange
        );
    }
}
