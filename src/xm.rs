//! XMHybridRLE, the column format of Power BI and Excel Power Pivot.
//!
//! A segment holds one `u32` id for each row. A hybrid segment has two parts:
//!
//! ```text
//! entries       (i32 first, u32 count) ...
//!                 first >= 0    a run: `count` times the id `first`
//!                 first <  0    the next `count` packed values, from index -first - 1
//! packed words  see `bitpack`
//! ```
//!
//! In an `.idf` file each part is a block: a `u64` word count, then the words. The row count, the
//! width and the minimum are stored elsewhere, and a [`Layout`] carries them.
//!
//! ```
//! use runpack::xm::{self, Layout, Segment};
//!
//! let encoded = xm::encode(&[3, 4, 5, 6, 4])?;
//!
//! let layout = Layout::packed(5, 2, 3)?;
//! let segment = Segment::parse(encoded.bytes(), layout)?;
//! let mut ids = [0; 5];
//! segment.decode_into(&mut ids)?;
//! assert_eq!(ids, [3, 4, 5, 6, 4]);
//! # Ok::<(), runpack::Error>(())
//! ```

mod batches;
mod checkpoints;
mod compute;
mod cursor;
mod decode;
mod encode;
mod entry;
mod keys;
mod layout;
mod owned;
#[cfg(feature = "rayon")]
mod parallel;
mod parse;
mod segment;
mod strict;
mod values;

pub use batches::Batches;
#[cfg(feature = "model")]
pub(crate) use compute::TableIds;
pub use compute::{IdSet, selected_rows_into};
pub use cursor::{Cursor, Span};
pub use decode::decode_column_into;
pub use encode::{Encoded, Encoder, encode, encode_with};
pub use entry::{Entries, Entry};
pub use keys::Key;
pub use layout::Layout;
pub use owned::OwnedSegment;
#[cfg(feature = "rayon")]
pub use parallel::par_decode_column_into;
pub use segment::{DEFAULT_ROW_LIMIT, Segment};
pub use values::{Value, encode_values};

/// A conforming writer makes a run of this many equal ids or more, and packs the rest.
const MIN_RUN_ROWS: usize = 64;

/// Microsoft's engine never allocates fewer entries than this.
const MIN_ENTRIES: usize = 16;
