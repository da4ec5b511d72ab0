//! Instructions pinned with inline assembly, so that they are emitted exactly as written.
//!
//! The compiler models their intrinsics as several generic operations. When one operand is the same
//! throughout a loop it hoists some of those, and can then no longer fuse the rest. That made the
//! unpacking loops 1.4 to 5 times slower.

use std::arch::asm;
use std::arch::x86_64::__m256i;

use pulp::x86::V3;

macro_rules! pinned {
    ($(#[$doc:meta])* $name:ident, $instruction:literal) => {
        $(#[$doc])*
        #[inline(always)]
        pub(super) fn $name(_: V3, lanes: __m256i, control: __m256i) -> __m256i {
            #[inline]
            #[target_feature(enable = "avx2")]
            fn instruction(lanes: __m256i, control: __m256i) -> __m256i {
                let result;
                // SAFETY: an AVX2 instruction that touches nothing but its three registers.
                unsafe {
                    asm!(
                        concat!($instruction, " {}, {}, {}"),
                        lateout(ymm_reg) result,
                        in(ymm_reg) lanes,
                        in(ymm_reg) control,
                        options(pure, nomem, nostack, preserves_flags),
                    );
                }
                result
            }
            // SAFETY: the `V3` token proves that the CPU has AVX2.
            unsafe { instruction(lanes, control) }
        }
    };
}

pinned!(
    /// Shifts each 32-bit lane right by its own count.
    shift_right, "vpsrlvd"
);
pinned!(
    /// The high halves of the unsigned products of 16-bit lanes.
    multiply_high, "vpmulhuw"
);
pinned!(
    /// Shuffles bytes within each 128-bit half.
    shuffle_bytes, "vpshufb"
);
pinned!(
    /// The low halves of the products of 16-bit lanes.
    multiply_low, "vpmullw"
);
