//! Tunings: choices that were settled by timing. A level says what a CPU can run, and a tuning what
//! runs fastest there.

use std::arch::x86_64::{__cpuid, CpuidResult};
use std::sync::OnceLock;

/// The tunable choices of the `avx2` and `avx512` levels. None changes a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tuning {
    /// Whether decoding prefetches its output, when that is larger than the L1 cache. Only
    /// `avx512` can.
    pub(crate) prefetches_output: bool,
    /// Whether the sparsely selected values of a wide column are prefetched before scalar loads
    /// gather them. AVX-512's gather instruction gets no prefetch.
    pub(crate) prefetches_gathers: bool,
    /// Whether filtering a batch prefetches the packed words of the next batch.
    pub(crate) prefetches_batches: bool,
}

#[derive(Clone, Copy, PartialEq)]
struct Cpu<'v> {
    vendor: &'v [u8],
    family: u32,
    /// Zen 3 and Zen 4 are one family, and only Zen 4 has AVX-512.
    has_avx512: bool,
}

/// A row's key covers many CPUs, of which only one was timed.
///
/// Zen 4 needs no row. Prefetching the output cost 10 to 20% there, and the other prefetches
/// gained no more than the noise.
const TABLE: [(Cpu, Tuning); 3] = [
    // Timed on a Xeon with VBMI2. Prefetching the output gains 5%.
    (
        Cpu { vendor: b"GenuineIntel", family: 6, has_avx512: true },
        Tuning { prefetches_output: true, ..Tuning::DEFAULT },
    ),
    // Timed on a Zen 3. Together, the prefetches take a fifth off a filtered scan beyond the cache.
    // Filtering a batch that is in the cache takes a tenth longer.
    (
        Cpu { vendor: b"AuthenticAMD", family: 25, has_avx512: false },
        Tuning { prefetches_gathers: true, prefetches_batches: true, ..Tuning::DEFAULT },
    ),
    // Timed on a Zen 5 with 512-bit units. Prefetching the output costs real segments 5%.
    // Prefetching takes a third off a filtered scan beyond the cache, where it uses scalar loads.
    (
        Cpu { vendor: b"AuthenticAMD", family: 26, has_avx512: true },
        Tuning { prefetches_gathers: true, ..Tuning::DEFAULT },
    ),
];

impl Tuning {
    /// For a CPU that is not in the table.
    pub(super) const DEFAULT: Self =
        Self { prefetches_output: false, prefetches_gathers: false, prefetches_batches: false };

    /// This machine's row.
    #[inline]
    pub(super) fn detect() -> Self {
        // Under a hypervisor, each `cpuid` takes microseconds.
        static DETECTED: OnceLock<Tuning> = OnceLock::new();
        *DETECTED.get_or_init(|| {
            let basics = cpuid(0);
            let vendor = [basics.ebx, basics.edx, basics.ecx];
            Self::of(Cpu {
                vendor: bytemuck::cast_slice(&vendor),
                family: family(cpuid(1).eax),
                has_avx512: is_x86_feature_detected!("avx512f"),
            })
        })
    }

    fn of(cpu: Cpu<'_>) -> Self {
        TABLE.iter().find(|(key, _)| *key == cpu).map_or(Self::DEFAULT, |&(_, tuning)| tuning)
    }

    pub(super) fn all() -> impl Iterator<Item = Self> {
        TABLE.iter().map(|&(_, tuning)| tuning).chain([Self::DEFAULT])
    }
}

// The intrinsic is safe in recent versions of Rust, but not in 1.90.
#[allow(unsafe_code, unused_unsafe)]
fn cpuid(leaf: u32) -> CpuidResult {
    // SAFETY: every x86-64 CPU has this instruction, and it touches no memory.
    unsafe { __cpuid(leaf) }
}

/// The family in a `cpuid` signature. If the base family is 15, the extended family is added.
fn family(signature: u32) -> u32 {
    match signature >> 8 & 0xF {
        15 => 15 + (signature >> 20 & 0xFF),
        base => base,
    }
}

#[cfg(test)]
mod tests {
    use super::{Cpu, Tuning, family};

    fn tuning(vendor: &[u8], family: u32, has_avx512: bool) -> Tuning {
        Tuning::of(Cpu { vendor, family, has_avx512 })
    }

    #[test]
    fn a_known_cpu_gets_its_row() {
        let sapphire_rapids = tuning(b"GenuineIntel", family(0x0008_06F8), true);
        assert_eq!(sapphire_rapids, Tuning { prefetches_output: true, ..Tuning::DEFAULT });
        let milan = tuning(b"AuthenticAMD", family(0x00A0_0F11), false);
        assert!(milan.prefetches_batches && milan.prefetches_gathers && !milan.prefetches_output);
        let genoa = tuning(b"AuthenticAMD", family(0x00A1_0F11), true);
        assert_eq!(genoa, Tuning::DEFAULT);
        let turin = tuning(b"AuthenticAMD", family(0x00B0_0F21), true);
        assert_eq!(turin, Tuning { prefetches_gathers: true, ..Tuning::DEFAULT });
    }

    #[test]
    fn an_unknown_cpu_gets_no_prefetch() {
        for (vendor, family) in [(b"GenuineIntel", 19), (b"AuthenticAMD", 6), (b"HygonGenuine", 25)]
        {
            for has_avx512 in [false, true] {
                let tuning = tuning(vendor, family, has_avx512);
                assert!(!tuning.prefetches_output);
                assert!(!tuning.prefetches_gathers && !tuning.prefetches_batches);
            }
        }
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn this_cpu_gets_the_row_that_the_system_names() {
        let info = std::fs::read_to_string("/proc/cpuinfo").unwrap();
        let field = |name: &str| {
            let line = info.lines().find(|line| line.starts_with(name)).unwrap();
            line.split_once(": ").unwrap().1
        };
        let family = field("cpu family").parse().unwrap();
        let named =
            tuning(field("vendor_id").as_bytes(), family, field("flags").contains("avx512f"));
        assert_eq!(Tuning::detect(), named);
    }
}
