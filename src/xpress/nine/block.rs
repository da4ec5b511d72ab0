//! A block's header.

use crc::{CRC_32_ISCSI, Crc};

use super::source::{SourceCursor, StreamSource};
use crate::error::{Result, fault};

const MAGIC: u32 = 0x4E86_D72A;
const HEADER_BITS: u32 = 256;
const HEADER_BYTES: usize = HEADER_BITS as usize / 8;
const CRC_32C: Crc<u32> = Crc::<u32>::new(&CRC_32_ISCSI);

/// What all blocks of a chain must agree on.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Parameters {
    tag: u32,
    pub(super) window_bits: u32,
    /// The length of the move-to-front list of recent offsets: 0, 2 or 4.
    pub(super) recent_count: usize,
    pub(super) min_new_match: usize,
    pub(super) min_recent_match: usize,
}

#[derive(Clone)]
pub(super) struct Block {
    /// The size of the preamble and the tokens.
    pub(super) body_bits: usize,
    pub(super) preamble_bits: usize,
    pub(super) parameters: Parameters,
    /// The bytes that the chain has produced before this block, and that this one produces.
    pub(super) history: u64,
    pub(super) decoded_len: usize,
    /// Where the header lies in the stream.
    pub(super) offset: u64,
}

impl Block {
    /// Reads the header of the block that follows `chain`, and skips its body.
    pub(super) fn read(payload: &mut SourceCursor<'_>, chain: &[Self]) -> Result<Self> {
        let start = payload.offset;
        let header = payload.take::<HEADER_BYTES>()?;
        let [magic, decoded_len, total_bits, flags, reserved, tag, number, crc] =
            bytemuck::pod_read_unaligned::<[u32; 8]>(&header).map(u32::from_le);
        let field = |first_bit: u32, bits: u32| (flags >> first_bit) & ((1 << bits) - 1);
        let preamble_bits = field(0, 13);
        let recent_count = 2 * field(16, 2) as usize;
        let parameters = Parameters {
            tag,
            window_bits: 16 + field(13, 3),
            recent_count,
            min_new_match: 3 + field(18, 1) as usize,
            min_recent_match: 2 + field(19, 1) as usize,
        };
        let rules = [
            (magic == MAGIC, "has the wrong magic number"),
            (crc == CRC_32C.checksum(&header[..28]), "fails its CRC"),
            (reserved == 0 && flags >> 20 == 0 && recent_count <= 4, "has reserved bits set"),
            (number as usize == chain.len(), "is out of sequence"),
            (
                chain.first().is_none_or(|first| first.parameters == parameters),
                "differs from its chain's first",
            ),
            (decoded_len > 0, "claims no output"),
            (total_bits > HEADER_BITS + preamble_bits, "leaves no room for tokens"),
        ];
        if let Some((_, fault)) = rules.into_iter().find(|(holds, _)| !holds) {
            return Err(fault!(Corrupt, "a block header {fault}").at_offset(start as usize));
        }
        let body_bits = total_bits - HEADER_BITS;
        payload.part(body_bits.div_ceil(8).into())?;
        Ok(Self {
            body_bits: body_bits as usize,
            preamble_bits: preamble_bits as usize,
            parameters,
            history: chain.last().map_or(0, Self::end),
            decoded_len: decoded_len as usize,
            offset: start,
        })
    }

    pub(super) fn body<'s>(
        &self,
        source: &'s dyn StreamSource,
        buffer: &'s mut Vec<u8>,
    ) -> Result<&'s [u8]> {
        source.read(self.offset + HEADER_BYTES as u64, self.body_bits.div_ceil(8), buffer)
    }

    /// The window size: how far back a match may reach.
    pub(super) fn window_size(&self) -> usize {
        1 << self.parameters.window_bits
    }

    /// The bytes that the chain has produced after this block.
    pub(super) fn end(&self) -> u64 {
        self.history + self.decoded_len as u64
    }
}
