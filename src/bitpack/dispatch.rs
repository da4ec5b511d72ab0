//! Picks the level and the width once, then runs a whole job with both known to the compiler.

#[cfg(target_arch = "x86_64")]
use super::avx2::run as run_avx2;
#[cfg(target_arch = "x86_64")]
use super::avx512::run as run_avx512;
use super::id::Narrow;
#[cfg(target_arch = "aarch64")]
use super::neon::run as run_neon;
use super::portable::Portable;
use super::scalar::Scalar;
use super::{Interval, Packed, Scratch};
use crate::simd::Level;
use crate::simd::uninit::Out;

/// The kernels of one level for one set of packed words.
///
/// Callers rely on the methods that take an [`Out`] to write every slot of it. Values beyond the
/// last word are unspecified, but are never read from outside the words.
pub(crate) trait Unpacker: Copy {
    /// The number of ids in one aligned store. An output is cheapest to write if it is at least
    /// this long and ends on a vector boundary.
    const VECTOR: usize = 1;

    /// The same kernels, with a hint that their calls will write this many consecutive bytes.
    #[inline(always)]
    fn for_output(self, _bytes: usize) -> Self {
        self
    }

    /// Writes the ids from index `first` on.
    fn unpack(self, first: usize, out: &mut Out<u32>);

    /// Writes `id` to every slot.
    #[inline(always)]
    fn fill(self, id: u32, out: &mut Out<u32>) {
        out.fill(id);
    }

    /// Like `unpack`, with non-temporal stores if the level has them. This is for an output that is
    /// too long to stay in the cache.
    #[inline(always)]
    fn unpack_non_temporal(self, first: usize, out: &mut Out<u32>) {
        self.unpack(first, out);
    }

    /// Like `fill`, with non-temporal stores if the level has them.
    #[inline(always)]
    fn fill_non_temporal(self, id: u32, out: &mut Out<u32>) {
        self.fill(id, out);
    }

    /// An optional fast path. Unpacks a prefix of the ids straight into `T`, and returns its
    /// length. The caller has checked that the ids fit.
    #[inline(always)]
    fn unpack_narrow<T: Narrow>(self, _first: usize, _out: &mut [T]) -> usize {
        0
    }

    /// An optional fast path. Writes the ids whose bit is set, one to each slot, and returns
    /// `true`.
    #[inline(always)]
    fn unpack_selected(
        self,
        _first: usize,
        _bits: &[[u8; 8]],
        _ids: &mut [u32],
        _scratch: &mut Scratch,
    ) -> bool {
        false
    }

    /// An optional fast path. Packs a prefix of the words, and returns its length. The ids fit the
    /// width, and there are enough for all the words.
    #[inline(always)]
    fn pack(self, _ids: &[u32], _words: &mut [[u8; 8]]) -> usize {
        0
    }

    /// An optional fast path. Fills a prefix of the masks, and returns its length. A mask covers 32
    /// values, and a bit is set if the stored value is within the interval.
    #[inline(always)]
    fn select_within(self, _stored: Interval, _first: usize, _masks: &mut [u32]) -> usize {
        0
    }
}

/// Work to be compiled once for each level and width. `run` needs `#[inline(always)]`, or it is
/// compiled without the level's instructions.
pub(crate) trait Job {
    type Output;
    fn run<U: Unpacker>(self, unpacker: U) -> Self::Output;
}

/// Calls `$function::<W, _>` with the width as the constant `W`.
macro_rules! at_width {
    ($bits:expr, $function:ident $arguments:tt) => {
        at_width!($bits, $function $arguments, 1 2 3 4 5 6 7 8 9 10 12 16 21)
    };
    ($bits:expr, $function:ident $arguments:tt, $($width:literal)+) => {
        match $bits {
            $($width => $function::<$width, _> $arguments,)+
            _ => $function::<32, _> $arguments,
        }
    };
}

impl Packed<'_> {
    #[inline(always)]
    pub(crate) fn dispatch<J: Job>(&self, job: J) -> J::Output {
        let words = self.words;
        let min = self.min;
        let Some(width) = self.width else {
            return self.kernel.vectorize_wide(
                #[inline(always)]
                move || job.run(Sequence { min }),
            );
        };

        match self.kernel.0 {
            Level::Scalar => job.run(Scalar { words, width, min }),
            Level::Portable => at_width!(width.bits(), run_portable(words, min, job)),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(simd) => at_width!(width.bits(), run_avx2(simd, words, min, job)),
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(simd) => at_width!(width.bits(), run_avx512(simd, words, min, job)),
            #[cfg(target_arch = "aarch64")]
            Level::Neon(simd) => at_width!(width.bits(), run_neon(simd, words, min, job)),
        }
    }
}

#[inline(never)]
fn run_portable<const W: usize, J: Job>(words: &[[u8; 8]], min: u32, job: J) -> J::Output {
    job.run(Portable::<W> { words, min })
}

/// A segment without words, whose value at index `k` is `k`. The compiler vectorises this well at
/// every level.
#[derive(Clone, Copy)]
struct Sequence {
    min: u32,
}

impl Unpacker for Sequence {
    #[inline(always)]
    fn unpack(self, first: usize, out: &mut Out<u32>) {
        let first_id = self.min.wrapping_add(first as u32);
        out.fill_with(|index| first_id.wrapping_add(index as u32));
    }
}
