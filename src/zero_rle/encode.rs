//! The encoder. It is greedy: each step takes as many zeros, or as many non-zeros, as it can, up to
//! 8 bytes.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod reference;
mod steps;
mod vector;

use crate::Kernel;
use crate::error::Result;
use crate::simd::uninit::Out;
use crate::util::alloc::try_reserve;

/// Encodes a row, so that it decodes to the same length.
pub fn encode(row: &[u8]) -> Vec<u8> {
    Encoder::new().encode(row, false)
}

/// Encodes a row without its trailing zeros, for a reader that knows the row's size.
pub fn encode_trimmed(row: &[u8]) -> Vec<u8> {
    Encoder::new().encode(row, true)
}

/// Appends what [`encode`] gives, or with `trims` what [`encode_trimmed`] does.
///
/// # Errors
///
/// If memory runs out. `packed` is then untouched.
pub fn encode_onto(row: &[u8], trims: bool, packed: &mut Vec<u8>) -> Result<()> {
    Encoder::new().encode_onto(row, trims, packed)
}

/// The encoder at a chosen kernel level. Every level writes the same bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Encoder {
    kernel: Kernel,
}

impl Encoder {
    /// An encoder that does what [`encode_onto`] does.
    #[inline]
    pub fn new() -> Self {
        Self::default()
    }

    /// Forces a kernel level.
    #[must_use]
    #[inline]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel }
    }

    /// As [`encode_onto`].
    ///
    /// # Errors
    ///
    /// If memory runs out. `packed` is then untouched.
    pub fn encode_onto(&self, row: &[u8], trims: bool, packed: &mut Vec<u8>) -> Result<()> {
        let row = if trims { self.trimmed(row) } else { row };
        try_reserve(packed, max_encoded_len(row))?;
        self.append(row, packed);
        Ok(())
    }

    fn encode(&self, row: &[u8], trims: bool) -> Vec<u8> {
        let row = if trims { self.trimmed(row) } else { row };
        let mut packed = Vec::with_capacity(max_encoded_len(row));
        self.append(row, &mut packed);
        packed.shrink_to(2 * packed.len() + vector::EXCESS);
        packed
    }

    #[inline(always)]
    fn trimmed<'r>(&self, row: &'r [u8]) -> &'r [u8] {
        if self.kernel.is_scalar() { reference::trimmed(row) } else { vector::trimmed(row) }
    }

    /// `packed` must have a spare capacity of [`max_encoded_len`].
    #[inline(always)]
    #[allow(unsafe_code)]
    fn append(&self, row: &[u8], packed: &mut Vec<u8>) {
        if self.kernel.is_scalar() {
            return reference::append(row, packed);
        }
        let out = Out::uninit(packed.spare_capacity_mut());
        let len = match self.kernel.0 {
            #[cfg(target_arch = "x86_64")]
            crate::simd::Level::Avx512(simd) => simd.vectorize(
                #[inline(always)]
                || avx512::encode(simd, row, out),
            ),
            _ => self.kernel.vectorize(
                #[inline(always)]
                || vector::encode(row, out),
            ),
        };
        // SAFETY: each encoder returns how many leading slots of the spare capacity it has written.
        unsafe { packed.set_len(packed.len() + len) };
    }
}

/// The capacity that encoding a row can need. Of any two consecutive steps, one writes a zero or
/// copies eight bytes, which pays for their opcode.
#[inline(always)]
fn max_encoded_len(row: &[u8]) -> usize {
    row.len() + row.len() / 8 + 2 + vector::EXCESS
}
