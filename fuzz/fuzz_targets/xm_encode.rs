//! Does every level encode to the reference's bytes, and does the smallest encoding hold the ids?
#![no_main]

use runpack::bitpack::WIDTHS;
use runpack_test_support::xm_checks;

libfuzzer_sys::fuzz_target!(|input: (u8, u8, u32, Vec<(u32, u8)>)| {
    let (width, shift, min, repeats) = input;
    let repeat = |(id, rows): (u32, u8)| {
        std::iter::repeat_n(
            (id >> (shift % 32)).wrapping_add(min),
            usize::from(rows.saturating_sub(150)) + 1,
        )
    };
    let ids: Vec<u32> = repeats.into_iter().flat_map(repeat).collect();
    let width = WIDTHS[usize::from(width) % WIDTHS.len()];
    xm_checks::check_encoders(&ids, width, min);
    xm_checks::check_smallest(&ids, width, min);
});
