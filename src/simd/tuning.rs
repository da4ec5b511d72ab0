//! Tunings: choices that were settled by timing. A level says what a CPU can run, and a tuning what
//! runs fastest there.

use std::arch::x86_64::{__cpuid, CpuidResult};
use std::sync::OnceLock;

/// The tunable choices of the `avx512` level. None changes a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tuning {
    /// Whether decoding prefetches its output, when that is larger than the L1 cache.
    pub(crate) prefetches_output: bool,
    /// Whether the sparsely selected values of a wide column are prefetched before they are
    /// gathered.
    pub(crate) prefetches_gathers: bool,
}

struct CpuTuning {
    vendor: &'static str,
    family: u32,
    tuning: Tuning,
}

/// A row's key is a whole family, of which only one CPU was timed.
///
/// Zen 4 (family 25) needs no row: prefetching the output cost 10 to 20% there.
const TABLE: [CpuTuning; 2] = [
    // Timed on a Xeon with VBMI2. Prefetching the output gains 5%.
    CpuTuning {
        vendor: "GenuineIntel",
        family: 6,
        tuning: Tuning { prefetches_output: true, ..Tuning::DEFAULT },
    },
    // Timed on a Zen 5 with 512-bit units. Prefetching the output costs real segments 5%.
    // Prefetching gathers takes a third off a filtered scan beyond the cache.
    CpuTuning {
        vendor: "AuthenticAMD",
        family: 26,
        tuning: Tuning { prefetches_gathers: true, ..Tuning::DEFAULT },
    },
];

impl Tuning {
    /// For a CPU that is not in the table.
    pub(super) const DEFAULT: Self = Self { prefetches_output: false, prefetches_gathers: false };

    /// This machine's row.
    pub(super) fn detect() -> Self {
        // Under a hypervisor, each `cpuid` takes microseconds.
        static DETECTED: OnceLock<Tuning> = OnceLock::new();
        *DETECTED.get_or_init(|| {
            let basics = cpuid(0);
            let vendor = [basics.ebx, basics.edx, basics.ecx];
            Self::of(bytemuck::cast_slice(&vendor), family(cpuid(1).eax))
        })
    }

    fn of(vendor: &[u8], family: u32) -> Self {
        let row = TABLE.iter().find(|row| row.vendor.as_bytes() == vendor && row.family == family);
        row.map_or(Self::DEFAULT, |row| row.tuning)
    }

    pub(super) fn all() -> impl Iterator<Item = Self> {
        TABLE.iter().map(|row| row.tuning).chain([Self::DEFAULT])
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
    use super::{Tuning, family};

    #[test]
    fn a_known_cpu_gets_its_row() {
        let sapphire_rapids = Tuning::of(b"GenuineIntel", family(0x0008_06F8));
        assert!(sapphire_rapids.prefetches_output && !sapphire_rapids.prefetches_gathers);
        let genoa = Tuning::of(b"AuthenticAMD", family(0x00A1_0F11));
        assert!(!genoa.prefetches_output && !genoa.prefetches_gathers);
        let turin = Tuning::of(b"AuthenticAMD", family(0x00B0_0F21));
        assert!(turin.prefetches_gathers && !turin.prefetches_output);
    }

    #[test]
    fn an_unknown_cpu_gets_no_prefetch() {
        for (vendor, family) in [(b"GenuineIntel", 19), (b"AuthenticAMD", 6), (b"HygonGenuine", 25)]
        {
            let tuning = Tuning::of(vendor, family);
            assert!(!tuning.prefetches_output && !tuning.prefetches_gathers);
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
        let named = Tuning::of(field("vendor_id").as_bytes(), field("cpu family").parse().unwrap());
        assert_eq!(Tuning::detect(), named);
    }
}
