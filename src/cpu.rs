//! Which kernel level runs.

use std::fmt;
use std::str::FromStr;
use std::sync::OnceLock;

use crate::error::{Error, Result, fault};

const ENVIRONMENT_VARIABLE: &str = "RUNPACK_KERNEL";

/// A kernel level that this machine can run: `scalar`, `portable`, `avx2` or `neon`.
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
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
}

impl Kernel {
    /// Plain safe code, written to be read against the format. It judges the other levels.
    pub const SCALAR: Self = Self(Level::Scalar);

    /// 128-bit vectors that need no detection: SSE2, NEON or wasm.
    pub const PORTABLE: Self = Self(Level::Portable);

    /// The levels that this machine can run, slowest first.
    pub fn available() -> Vec<Self> {
        [Self::SCALAR, Self::PORTABLE].into_iter().chain(Self::detect()).collect()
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
            forced.or_else(Self::detect).unwrap_or(Self::PORTABLE)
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
            #[cfg(target_arch = "aarch64")]
            Level::Neon(_) => "neon",
        }
    }

    #[inline]
    pub(crate) fn is_scalar(self) -> bool {
        matches!(self.0, Level::Scalar)
    }

    /// Runs plain code with this level's instructions open to the compiler. That reaches only
    /// what is inlined, so `work` and its callees need `#[inline(always)]`.
    #[inline(always)]
    pub(crate) fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if let Level::Avx2(simd) = self.0 {
            return simd.vectorize(work);
        }
        work()
    }

    fn detect() -> Option<Self> {
        #[cfg(target_arch = "x86_64")]
        return pulp::x86::V3::try_new().map(|simd| Self(Level::Avx2(simd)));
        #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
        return pulp::aarch64::Neon::try_new().map(|simd| Self(Level::Neon(simd)));
        #[cfg(not(any(
            target_arch = "x86_64",
            all(target_arch = "aarch64", target_endian = "little")
        )))]
        None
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
        self.name() == other.name()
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
