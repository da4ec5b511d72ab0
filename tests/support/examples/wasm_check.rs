//! The differential checks of all three codecs, on seeded inputs, as a program with no I/O.
//!
//! The test harness needs an operating system, which `wasm32-unknown-unknown` lacks. `.ci/compilers`
//! builds this instead, and `wasm_check.mjs` runs it under Node.

use fastrand::Rng;
use runpack::Kernel;
use runpack::bitpack::WIDTHS;
use runpack_test_support::xm_cases::{Case, random_bytes};
use runpack_test_support::{codec_checks, compute_checks, xm_checks};

const CASES: u64 = 600;

fn main() {
    std::panic::set_hook(Box::new(|info| print_line(&info.to_string())));
    assert!(Kernel::available().into_iter().any(|kernel| kernel != Kernel::SCALAR));
    for seed in 0..CASES {
        let mut rng = Rng::with_seed(seed);
        check_segment(seed, &mut rng);
        check_zero_rle(&mut rng);
        check_sparse(&mut rng);
    }
    let vectors = if cfg!(target_feature = "simd128") { "with" } else { "without" };
    print_line(&format!("{CASES} cases of each codec agree, {vectors} simd128"));
}

fn check_segment(seed: u64, rng: &mut Rng) {
    let shape = Vec::from_iter((0..rng.usize(..12)).map(|_| (rng.bool(), rng.u16(..1100))));
    let min = rng.u32(..) >> rng.u32(..32);
    let case = Case::new(seed as u8, min, &shape, seed);
    xm_checks::check_decoding(&case.segment(), &case.ids, seed);
    compute_checks::check_computing(&case.segment(), &case.ids, seed);
    xm_checks::check_round_trip(&case.ids);
    xm_checks::check_encoders(&case.ids, WIDTHS[rng.usize(..WIDTHS.len())], min);
}

fn check_zero_rle(rng: &mut Rng) {
    // Any bytes are a valid packed row.
    let mut random_row = || {
        let len = rng.usize(..120);
        random_bytes(rng, len)
    };
    let rows = Vec::from_iter((0..20).map(|_| random_row()));
    codec_checks::check_batch(&rows, 7);
    codec_checks::check_row(&rows[0], 200);

    let half_zeros = |&byte: &u8| if byte < 128 { 0 } else { byte };
    codec_checks::check_row_round_trip(&Vec::from_iter(rows.concat().iter().map(half_zeros)));
}

fn check_sparse(rng: &mut Rng) {
    codec_checks::check_stream(&random_bytes(rng, 400));
    let mut number = || (rng.i64(..), rng.u8(..80));
    let writes = Vec::from_iter((0..200).map(|_| [number(), number(), number()]));
    codec_checks::check_matrix_round_trip(&writes);
}

#[cfg(target_arch = "wasm32")]
#[allow(unsafe_code)]
fn print_line(line: &str) {
    // SAFETY: `wasm_check.mjs` defines this function with these two parameters. It only reads the
    // module's memory, through a view that checks its bounds.
    #[link(wasm_import_module = "host")]
    unsafe extern "C" {
        safe fn print_utf8(start: *const u8, len: usize);
    }
    print_utf8(line.as_ptr(), line.len());
}

#[cfg(not(target_arch = "wasm32"))]
fn print_line(line: &str) {
    println!("{line}");
}
