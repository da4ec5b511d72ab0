//! Small helpers that know nothing of the formats.

pub(crate) mod alloc;
#[cfg(feature = "model")]
pub(crate) mod bytes;
#[cfg(feature = "model")]
pub(crate) mod encoding;
#[cfg(all(feature = "model", target_os = "linux"))]
pub(crate) mod huge_pages;
#[cfg(feature = "model")]
pub(crate) mod parallel;
#[cfg(feature = "export")]
pub(crate) mod text;
