//! Fallible allocation.

use crate::error::{Result, fault};

/// An empty `Vec` with capacity for `len` items. Gives an error where `Vec::with_capacity` would
/// abort.
pub(crate) fn try_with_capacity<T>(len: usize) -> Result<Vec<T>> {
    let mut vec = Vec::new();
    try_reserve(&mut vec, len)?;
    #[cfg(all(feature = "model", target_os = "linux"))]
    super::huge_pages::prefer_huge(&mut vec);
    Ok(vec)
}

/// Reserves capacity for `additional` items. Gives an error where `Vec::reserve` would abort.
#[inline]
pub(crate) fn try_reserve<T>(vec: &mut Vec<T>, additional: usize) -> Result<()> {
    vec.try_reserve(additional).map_err(|_| {
        let bytes = vec.len().saturating_add(additional).saturating_mul(size_of::<T>());
        fault!(LimitExceeded, "not enough memory for {bytes} bytes")
    })
}

/// `len` zero bytes. The pages of a large allocation cost no memory until they are written.
#[cfg(feature = "model")]
pub(crate) fn try_zeroed(len: usize) -> Result<Vec<u8>> {
    bytemuck::allocation::try_zeroed_vec(len)
        .map_err(|()| fault!(LimitExceeded, "not enough memory for {len} bytes"))
}
