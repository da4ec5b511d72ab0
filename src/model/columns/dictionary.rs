//! The `.dictionary` file of a hash-encoded column.
//!
//! ```text
//! file     i32 kind, a hash header of 24 bytes, then numbers or strings
//! numbers  u64 count, u32 element size, the elements
//! ```

mod huffman;
mod huffman_code;
mod lockstep;
mod page;
mod parallel;
mod strings;
mod subset;

pub(in crate::model) use strings::{StringPages, Strings};

use arrow_array::OffsetSizeTrait;

use crate::error::{Result, fault};
use crate::model::Options;
use crate::model::number::Number;
use crate::util::bytes::Reader;

pub(in crate::model) enum Dictionary<'a> {
    Numbers(Numbers<'a>),
    Strings(StringPages<'a>),
}

#[derive(Clone, Copy, Default)]
pub(in crate::model) struct Numbers<'a> {
    bytes: &'a [u8],
    is_real: bool,
    is_short: bool,
}

impl<'a> Dictionary<'a> {
    /// Only a dictionary of strings can lack the hash header, and the catalog says whether it does.
    pub(in crate::model) fn parse(bytes: &'a [u8], has_header: bool) -> Result<Self> {
        let mut reader = Reader::new(bytes);
        let kind = reader.u32()?;
        reader.take(if has_header || kind != 2 { 24 } else { 0 })?;
        match kind {
            0 | 1 => {
                let count = reader.u64()?;
                let size = reader.u32()?;
                if !matches!((kind, size), (0, 4) | (_, 8)) {
                    return Err(
                        reader.corrupt(format_args!("its numbers cannot be {size} bytes long"))
                    );
                }
                let bytes = reader.take(count.saturating_mul(size.into()))?;
                Ok(Self::Numbers(Numbers { bytes, is_real: kind == 1, is_short: size == 4 }))
            }
            2 => StringPages::parse(&mut reader).map(Self::Strings),
            _ => Err(fault!(Corrupt, "its kind {kind} is unknown").at_offset(0)),
        }
    }
}

impl Numbers<'_> {
    pub(in crate::model) fn iter(&self) -> impl ExactSizeIterator<Item = Number> {
        use bytemuck::pod_read_unaligned as read;
        self.bytes.chunks_exact(if self.is_short { 4 } else { 8 }).map(|bytes| {
            match (self.is_real, self.is_short) {
                (true, _) => Number::Real(f64::from_le_bytes(read(bytes))),
                (false, true) => Number::Integer(i32::from_le_bytes(read(bytes)).into()),
                (false, false) => Number::Integer(i64::from_le_bytes(read(bytes)).into()),
            }
        })
    }
}

impl StringPages<'_> {
    /// `O` is wide enough for the dictionary limit.
    pub(in crate::model) fn decode<O: OffsetSizeTrait>(
        &self,
        options: &Options,
    ) -> Result<Strings<O>> {
        self.check_order()?;
        let fast = (!options.kernel.is_scalar()).then(|| parallel::decode(self, options)).flatten();
        fast.map_or_else(|| self.decode_reference(options), Ok)
    }
}
