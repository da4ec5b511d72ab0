//! From a column's stored files to Arrow arrays.

#[cfg(feature = "ffi")]
pub(super) mod c_stream;
pub(super) mod column;
pub(super) mod data;
pub(super) mod dictionary;
mod load;
mod notices;
pub(super) mod reader;
pub(super) mod table;
mod typed;
mod values;
