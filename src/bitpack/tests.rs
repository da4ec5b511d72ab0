//! Each optional fast path of [`Unpacker`](super::Unpacker) takes valid input at the levels that have it.
//!
//! A fast path that gives up changes no result, so `tests/codecs` cannot notice it.

use super::id::{Narrow, unpack_narrow_directly};
use super::{Combine, Interval, Job, Packed, SELECTION_CHUNK, Scratch, Unpacker, WIDTHS};
use crate::Kernel;
use crate::simd::uninit::Out;

/// Whole groups at every level.
const VALUES: usize = SELECTION_CHUNK;

/// Long enough at any width that no kernel needs its slow path for the last words.
const WORDS: [u8; 8 * VALUES] = [0; 8 * VALUES];

/// The widths up to `max_width`, at each of the named levels that this machine can run.
fn cases(levels: &[&str], max_width: u32) -> Vec<Packed<'static>> {
    let mut cases = Vec::new();
    for kernel in Kernel::available() {
        if levels.contains(&kernel.name()) {
            let widths = WIDTHS.into_iter().filter(|&width| width <= max_width);
            let packed = |width| Packed::new(&WORDS, width, 0).unwrap().with_kernel(kernel);
            cases.extend(widths.map(packed));
        }
    }
    cases
}

#[test]
fn narrow_outputs_are_unpacked_directly() {
    fn check<T: Narrow>() {
        for packed in cases(&["avx2", "avx512", "neon"], T::BITS) {
            for first in [0, 3] {
                let done =
                    unpack_narrow_directly(&packed, first, Out::new(&mut [T::truncate(1); VALUES]));
                assert_eq!(done, VALUES, "{packed:?} into u{} from {first}", T::BITS);
            }
        }
    }
    check::<u8>();
    check::<u16>();
}

#[test]
fn ranges_are_compared_in_lanes() {
    for packed in [cases(&["avx2", "neon"], 16), cases(&["avx512"], 32)].concat() {
        let mut masks = [[0; 4]; VALUES / 32];
        let done = packed.select_within_directly(
            Interval { low: 0, span: 0 },
            3,
            &mut masks,
            Combine::And,
        );
        assert_eq!(done, masks.len(), "{packed:?}");
    }
}

#[test]
fn whole_words_are_packed_by_the_kernels() {
    for packed in cases(&["portable", "avx2", "avx512", "neon"], 32) {
        let mut words = vec![[1; 8]; VALUES / packed.width.unwrap().per_word()];
        assert_eq!(packed.pack_directly(&[0; VALUES], &mut words), words.len(), "{packed:?}");
    }
}

#[test]
fn avx512_compresses_before_it_widens() {
    for packed in cases(&["avx512"], 32) {
        let every_other = [[0x55; 8]; VALUES / 64];
        let ids = &mut [1; VALUES / 2];
        let is_direct = packed.unpack_selected_directly(3, &every_other, ids, &mut Scratch::new());
        assert!(is_direct, "{packed:?}");
    }
}

#[test]
fn avx512_pads_an_entry_where_the_output_has_capacity() {
    struct Padded;
    impl Job for Padded {
        type Output = [bool; 3];

        #[inline(always)]
        fn run<U: Unpacker>(self, unpacker: U) -> [bool; 3] {
            let ids = &mut [1; VALUES];
            let out = Out::new(ids);
            let is_unpacked = unpacker.unpack_padded(100, 200, out);
            [U::HAS_PADDED_WRITES, is_unpacked, unpacker.fill_padded(7, 200, out)]
        }
    }
    for packed in cases(&["avx512"], 32) {
        assert_eq!(packed.dispatch(Padded), [true; 3], "{packed:?}");
    }
}
