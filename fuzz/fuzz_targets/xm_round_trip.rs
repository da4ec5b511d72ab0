//! Do any ids encode to a conforming segment that gives them back? Do signed values?
#![no_main]

use libfuzzer_sys::fuzz_target;
use runpack_test_support::aggregate_checks::check_value_round_trip;
use runpack_test_support::xm_checks;

fuzz_target!(|input: (u8, u32, Vec<(u32, u8)>)| {
    let (shift, base, repeats) = input;
    let repeat = |(id, rows): (u32, u8)| {
        std::iter::repeat_n((id >> (shift % 32)).wrapping_add(base), rows.into())
    };
    let ids = Vec::from_iter(repeats.into_iter().flat_map(repeat));
    xm_checks::check_round_trip(&ids);
    check_value_round_trip(&Vec::from_iter(ids.iter().map(|&id| id as i32)));
    let widened = |&id: &u32| i64::from(id as i32) << (shift / 128);
    check_value_round_trip(&Vec::from_iter(ids.iter().map(widened)));
});
