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
use super::{Combine, Interval, Mask, Packed, Scratch};
use crate::simd::Level;
use crate::simd::uninit::Out;

/// The kernels of one level for one set of packed words.
///
/// Callers rely on the methods that take an [`Out`] to write every slot of it, or of the prefix
/// that they report. Values beyond the
/// last word are unspecified, but are never read from outside the words.
pub(crate) trait Unpacker: Copy {
    /// Whether it has the fast paths `unpack_padded` and `fill_padded`.
    const HAS_PADDED_WRITES: bool = false;

    /// A length of `len` ids or more that is the cheapest to write at `address`. A caller with
    /// capacity to spare can ask for that many.
    #[inline(always)]
    fn padded_len(_address: usize, len: usize) -> usize {
        len
    }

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

    /// An optional fast path. Writes `len` ids from index `first` on to the start of `out`, and
    /// returns `true`. It may overwrite the rest of `out` with anything, and declines if that is
    /// too short.
    #[inline(always)]
    fn unpack_padded(self, _first: usize, _len: usize, _out: &mut Out<u32>) -> bool {
        false
    }

    /// An optional fast path. Like `unpack_padded`, for `len` times `id`.
    #[inline(always)]
    fn fill_padded(self, _id: u32, _len: usize, _out: &mut Out<u32>) -> bool {
        false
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
    fn unpack_narrow<T: Narrow>(self, _first: usize, _out: &mut Out<T>) -> usize {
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

    /// An optional fast path. Tests whether the stored values are within the interval, combines the
    /// results with a prefix of the masks, and returns that prefix's length.
    #[inline(always)]
    fn select_within(
        self,
        _stored: Interval,
        _first: usize,
        _masks: &mut [Mask],
        _combine: Combine,
    ) -> usize {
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
