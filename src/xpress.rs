//! XPress9 and XPress8, the compression of Power BI and Power Pivot models.
//!
//! XPress9 compresses a whole model stream. XPress8 compresses single files within older ones.
//! Neither has a checksum of its content, so damage can decode to wrong bytes without an error.
//!
//! ```
//! use runpack::xpress::Xpress8;
//!
//! let chunk = [6, 0, 6, 0, b's', b't', b'o', b'r', b'e', b'd'];
//! assert_eq!(Xpress8::parse(&chunk)?.decode(1 << 20)?, b"stored");
//! # Ok::<(), runpack::Error>(())
//! ```
#![forbid(unsafe_code)]

mod copy;
mod eight;
mod nine;

pub use eight::Xpress8;
pub use nine::Xpress9;
#[cfg(fuzzing)]
pub use nine::check_parts;
pub(crate) use nine::{Checkpoints, RangeDecoder, Request, StreamLayout, StreamSource};

use crate::error::{Result, check_limit};
use crate::util::alloc::try_with_capacity;

/// Allocates the output, within `limit`. A declared size cannot be checked against the input's:
/// fifty valid bytes can produce 16 MiB.
fn output_buffer(len: u64, limit: u64) -> Result<Vec<u8>> {
    let len = check_limit("the decoded size in bytes", len, limit)?;
    let mut out = try_with_capacity(len)?;
    out.resize(len, 0);
    Ok(out)
}
