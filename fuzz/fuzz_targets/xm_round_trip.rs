//! Do any ids encode to a conforming segment that gives them back?
#![no_main]

use libfuzzer_sys::fuzz_target;
use runpack_test_support::xm_checks;

fuzz_target!(|input: (u8, u32, Vec<(u32, u8)>)| {
    let (shift, base, repeats) = input;
    let repeat = |(id, rows): (u32, u8)| {
        std::iter::repeat_n((id >> (shift % 32)).wrapping_add(base), rows.into())
    };
    xm_checks::check_round_trip(&repeats.into_iter().flat_map(repeat).collect::<Vec<_>>());
});
