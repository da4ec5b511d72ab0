//! Decoders for run-length and bit-packed data, with vector kernels chosen at run time.
//!
//! ```
//! use runpack::xm::{self, Segment};
//!
//! let ids: Vec<u32> = (0..1000).map(|row| 3 + row / 400).collect();
//! let encoded = xm::encode(&ids)?;
//!
//! let segment = Segment::parse(encoded.bytes(), encoded.layout())?;
//! let mut decoded = vec![0; segment.rows()];
//! segment.decode_into(&mut decoded)?;
//! assert_eq!(decoded, ids);
//! # Ok::<(), runpack::Error>(())
//! ```
//!
//! | Module | Reads | Feature |
//! |---|---|---|
//! | [`xm`], [`bitpack`] | XMHybridRLE, the column format of Power BI and Power Pivot | |
//! | [`zero_rle`] | zero-suppressed rows | |
//! | [`sparse`] | sparse-matrix blocks | |
//! | `model`, `xpress` | whole model files, into Arrow | `model` |
//! | `export` | their tables, written as Parquet, Arrow or CSV | `export` |
//! | `datafusion` | their tables, in SQL | `datafusion` |
//!
//! The codecs share one pattern: a type borrows the bytes, `decode_into` fills the caller's
//! memory, `decode` allocates, and `encode` is a function. The `rayon` feature adds `par_` forms.
//!
//! The crate needs `std` and Rust 1.90. The `datafusion` feature needs Rust 1.95, as DataFusion does.
//!
//! Input is untrusted throughout: bad bytes give an [`Error`] that names the cause and the location.
//! Every codec has a scalar reference decoder, which `with_kernel(`[`Kernel::SCALAR`]`)` selects.

// The command imports the library as `runpack`. It is part of this crate, though, and also uses
// `pub(crate)` items, such as `model::ModelSource`. So another program cannot do all that it does.
#[cfg(feature = "cli")]
extern crate self as runpack;

mod error;
mod simd;
mod util;

pub mod bitpack;
#[cfg(feature = "cli")]
pub mod cli;
#[cfg(feature = "datafusion")]
pub mod datafusion;
#[cfg(feature = "export")]
pub mod export;
#[cfg(feature = "model")]
pub mod model;
pub mod sparse;
pub mod xm;
#[cfg(feature = "model")]
pub mod xpress;
pub mod zero_rle;

pub use error::{Error, ErrorKind, Result};
pub use simd::Kernel;

/// Runs the README's example with the other documentation tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
