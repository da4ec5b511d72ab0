//! Kernel levels: detecting what the CPU can run, and choosing one. The submodules hold what the
//! kernels of all codecs share.

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx512;
pub(crate) mod bits;
#[cfg(target_arch = "x86_64")]
mod tuning;
pub(crate) mod uninit;
pub(crate) mod vectors;

use std::fmt;
use std::str::FromStr;
use std::sync::OnceLock;

use crate::error::{Error, Result, fault};

const ENVIRONMENT_VARIABLE: &str = "RUNPACK_KERNEL";

/// A kernel level that this machine can run: `scalar`, `portable`, `avx2`, `avx512` or `neon`.
///
/// Every level gives the same results and the same errors. Decoders start with
/// [`Kernel::current`], and each has a `with_kernel` method to force another.
///
/// ```
/// use runpack::Kernel;
///
/// assert_eq!(Kernel::available()[0], Kernel::SCALAR);
/// assert_eq!("portable".parse::<Kernel>()?.name(), "portable");
/// # Ok::<(), runpack::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Kernel(pub(crate) Level);

#[derive(Clone, Copy)]
pub(crate) enum Level {
    Scalar,
    Portable,
    /// Holding the token proves that the CPU has AVX2.
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
}

impl Kernel {
    /// Plain safe code, written to be read against the format. It is the reference that the other
    /// levels are tested against.
    pub const SCALAR: Self = Self(Level::Scalar);

    /// 128-bit vectors that need no detection: SSE2, NEON or wasm.
    pub const PORTABLE: Self = Self(Level::Portable);

    /// The levels that this machine can run, slowest first.
    pub fn available() -> Vec<Self> {
        [Self::SCALAR, Self::PORTABLE].into_iter().chain(Self::detect()).collect()
    }

    /// The [`available`](Self::available) levels, followed by `avx512` with the tunings of
    /// other CPUs. Tests use this to run every code path that this machine can.
    pub fn available_with_tunings() -> Vec<Self> {
        let mut kernels = Self::available();
        for other in Self::detect().flat_map(Self::tunings) {
            if !kernels.contains(&other) {
                kernels.push(other);
            }
        }
        kernels
    }

    /// The level that decoders start with: the one that `RUNPACK_KERNEL` names, else the fastest.
    ///
    /// The first call decides for the whole process. It ignores a name that this machine cannot
    /// run; [`from_env`](Self::from_env) reports that instead.
    #[inline]
    pub fn current() -> Self {
        static CURRENT: OnceLock<Kernel> = OnceLock::new();
        *CURRENT.get_or_init(|| {
            let forced = Self::from_env().ok().flatten();
            forced.or_else(|| Self::detect().last()).unwrap_or(Self::PORTABLE)
        })
    }

    /// The level that `RUNPACK_KERNEL` names, or `None` if it is unset or empty.
    ///
    /// # Errors
    ///
    /// If it names no level that this machine can run.
    pub fn from_env() -> Result<Option<Self>> {
        std::env::var_os(ENVIRONMENT_VARIABLE)
            .filter(|name| !name.is_empty())
            .map(|name| name.to_string_lossy().parse())
            .transpose()
            .map_err(|error: Error| error.within(ENVIRONMENT_VARIABLE))
    }

    /// The level's name, which [`str::parse`] accepts.
    pub fn name(self) -> &'static str {
        match self.0 {
            Level::Scalar => "scalar",
            Level::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(_) => "avx512",
            #[cfg(target_arch = "aarch64")]
            Level::Neon(_) => "neon",
        }
    }

    #[inline]
    pub(crate) fn is_scalar(self) -> bool {
        matches!(self.0, Level::Scalar)
    }

    /// Runs `work` with this level's target features enabled, up to AVX2, so that the compiler can
    /// auto-vectorise it. That applies only to inlined code, so `work` and its callees need
    /// `#[inline(always)]`.
    #[inline(always)]
    pub(crate) fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = self.avx2() {
            return simd.vectorize(work);
        }
        work()
    }

    /// Like [`vectorize`](Self::vectorize), but up to AVX-512. This compiles one more copy of
    /// `work`, and the compiler turns table lookups into gathers, which are slower. Use it only for
    /// loops that were measured to gain.
    #[inline(always)]
    pub(crate) fn vectorize_wide<R>(self, work: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if let Level::Avx512(simd) = self.0 {
            return simd.vectorize(work);
        }
        self.vectorize(work)
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub(crate) fn avx2(self) -> Option<pulp::x86::V3> {
        match self.0 {
            Level::Avx2(simd) => Some(simd),
            Level::Avx512(simd) => Some(simd.avx2()),
            Level::Scalar | Level::Portable => None,
        }
    }

    /// Whether to prefetch scattered values before gathering them.
    #[inline(always)]
    pub(crate) fn prefetches_gathers(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        return self.tuning().prefetches_gathers;
        #[cfg(not(target_arch = "x86_64"))]
        false
    }

    /// Whether to prefetch the next batch while filtering one.
    #[inline(always)]
    pub(crate) fn prefetches_batches(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        return self.tuning().prefetches_batches;
        #[cfg(not(target_arch = "x86_64"))]
        false
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn tuning(self) -> tuning::Tuning {
        match self.0 {
            Level::Avx512(simd) => simd.tuning,
            Level::Avx2(_) => tuning::Tuning::detect(),
            Level::Scalar | Level::Portable => tuning::Tuning::DEFAULT,
        }
    }

    /// This level with each known tuning.
    fn tunings(self) -> Vec<Self> {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(simd) => {
                let tuned = |tuning| Self(Level::Avx512(simd.with_tuning(tuning)));
                tuning::Tuning::all().map(tuned).collect()
            }
            _ => vec![self],
        }
    }

    /// The levels that need detection, slowest first.
    fn detect() -> impl Iterator<Item = Self> {
        let levels: [Option<Level>; _] = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Level::Avx2),
            #[cfg(target_arch = "x86_64")]
            avx512::Avx512::try_new().map(Level::Avx512),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            pulp::aarch64::Neon::try_new().map(Level::Neon),
        ];
        levels.into_iter().flatten().map(Self)
    }
}

impl Default for Kernel {
    fn default() -> Self {
        Self::current()
    }
}

impl FromStr for Kernel {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let available = Self::available();
        let found = available.iter().find(|kernel| kernel.name().eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| {
            let names: Vec<&str> = available.iter().map(|kernel| kernel.name()).collect();
            fault!(
                InvalidArgument,
                "this machine has no kernel {name:?}; it has {}",
                names.join(", ")
            )
        })
    }
}

impl PartialEq for Kernel {
    fn eq(&self, other: &Self) -> bool {
        match (self.0, other.0) {
            #[cfg(target_arch = "x86_64")]
            (Level::Avx512(this), Level::Avx512(other)) => this.tuning == other.tuning,
            _ => self.name() == other.name(),
        }
    }
}

impl Eq for Kernel {}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Runs `work` with AVX2 enabled for whatever is inlined into it. A closure that is passed directly
/// to `pulp` may be called through a shim, which is not inlined if the closure is large.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(crate) fn with_avx2<R>(simd: pulp::x86::V3, work: impl FnOnce() -> R) -> R {
    simd.vectorize(work)
}

/// Prefetches the cache line of `items[index]`. The index may be out of bounds.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    let _address = items.as_ptr().wrapping_add(index);
    // SAFETY: every x86-64 CPU has the instruction, and it never faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
}
