//! Operations on a segment that do not decode all of it: filter, take, aggregate and look up.
//!
//! Most files add methods to [`Segment`](super::Segment). A run costs O(1) wherever the operation
//! allows it, and `reference` has the row-at-a-time forms that the scalar level runs.

mod aggregate;
mod bitmap;
mod blocks;
mod chunks;
mod count_each;
mod extremes;
mod few_keys;
mod filter;
mod id_set;
mod lookup;
mod matcher;
mod reference;
mod retain;
mod search;
mod selected;
mod selected_reader;
mod selected_rows;
mod selection_vector;
mod sum_each;
mod summands;
mod take;

pub(super) use chunks::{CHUNK_ROWS, ChunkBuffer, Selection};
pub use id_set::IdSet;
pub(crate) use lookup::TableIds;
pub use selected_rows::selected_rows_into;
