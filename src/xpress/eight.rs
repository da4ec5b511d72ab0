//! XPress8: the "plain LZ77" of [MS-XCA], in independent chunks.
//!
//! ```text
//! chunk    u16 decoded size, u16 payload size, payload (stored as it is if the sizes are equal)
//! payload  (u32 flags, 32 tokens) ...; from the top flag down, 0 is a literal and 1 a match
//! match    u16 of offset and length, then longer forms of the length
//! ```

use super::copy::copy_match;
use crate::error::{Result, check_output_length, fault};
use crate::util::bytes::Reader;

/// A file of XPress8 chunks whose headers have been checked.
#[derive(Clone, Copy)]
pub struct Xpress8<'a> {
    bytes: &'a [u8],
    decoded_len: u64,
}

impl<'a> Xpress8<'a> {
    /// Walks the chunk headers, and decodes nothing.
    ///
    /// # Errors
    ///
    /// If a chunk is cut off, or its payload is longer than its output.
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let mut reader = Reader::new(bytes);
        let mut decoded_len = 0;
        while !reader.is_at_end() {
            decoded_len += next_chunk(&mut reader)?.0 as u64;
        }
        Ok(Self { bytes, decoded_len })
    }

    /// The size of the output, as the headers claim it.
    pub fn decoded_len(&self) -> u64 {
        self.decoded_len
    }

    /// Decodes into a new `Vec` of at most `limit` bytes.
    ///
    /// # Errors
    ///
    /// If the output would pass `limit`, or as [`decode_into`](Self::decode_into).
    pub fn decode(&self, limit: u64) -> Result<Vec<u8>> {
        let mut out = super::output_buffer(self.decoded_len, limit)?;
        self.decode_into(&mut out).map(|()| out)
    }

    /// Decodes into a slice of exactly [`decoded_len`](Self::decoded_len) bytes.
    ///
    /// # Errors
    ///
    /// If `out` has another length, or a payload is damaged. Its content is then unspecified.
    pub fn decode_into(&self, mut out: &mut [u8]) -> Result<()> {
        check_output_length(self.decoded_len.try_into().unwrap_or(usize::MAX), out.len())?;
        let mut reader = Reader::new(self.bytes);
        while !reader.is_at_end() {
            let (len, payload) = next_chunk(&mut reader)?;
            let chunk_out;
            (chunk_out, out) = out.split_at_mut(len);
            if payload.len() == len {
                chunk_out.copy_from_slice(payload);
            } else {
                let start = reader.offset() - payload.len();
                decode_payload(payload, chunk_out)
                    .map_err(|error| error.shifted(start).within("XPress8"))?;
            }
        }
        Ok(())
    }
}

impl std::fmt::Debug for Xpress8<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Xpress8").field("decoded_len", &self.decoded_len).finish_non_exhaustive()
    }
}

fn next_chunk<'a>(reader: &mut Reader<'a>) -> Result<(usize, &'a [u8])> {
    let len = reader.u16()?;
    let payload_len = reader.u16()?;
    if payload_len > len {
        return Err(reader.corrupt(format_args!(
            "an XPress8 chunk of {len} bytes has a payload of {payload_len}"
        )));
    }
    Ok((len.into(), reader.take(payload_len.into())?))
}

fn decode_payload(payload: &[u8], out: &mut [u8]) -> Result<()> {
    let mut reader = Reader::new(payload);
    let mut written = 0;
    let mut flags = 0;
    let mut flags_left = 0;
    let mut pending_nibble = None;
    while written < out.len() {
        if flags_left == 0 {
            flags = reader.u32()?;
            flags_left = 32;
        }
        flags_left -= 1;
        if flags >> flags_left & 1 == 0 {
            out[written] = reader.u8()?;
            written += 1;
            continue;
        }
        let token = reader.u16()?;
        let offset = usize::from(token / 8) + 1;
        let len = match_len(token % 8, &mut reader, &mut pending_nibble)?;
        if offset > written || len > (out.len() - written) as u64 {
            return Err(fault!(
                Corrupt,
                "a match of {len} bytes from {offset} back lies outside its chunk"
            )
            .at_offset(reader.offset()));
        }
        copy_match(out, written, offset, len as usize);
        written += len as usize;
    }
    Ok(())
}

/// Reads a match length. In each form, the highest value escapes to the next, longer form.
#[inline]
fn match_len(short: u16, reader: &mut Reader<'_>, pending_nibble: &mut Option<u8>) -> Result<u64> {
    if short < 7 {
        return Ok(u64::from(short) + 3);
    }
    // The 4-bit lengths of two matches share a byte.
    let nibble = match pending_nibble.take() {
        Some(nibble) => nibble,
        None => reader.u8().inspect(|byte| *pending_nibble = Some(byte >> 4))? & 15,
    };
    if nibble < 15 {
        return Ok(u64::from(nibble) + 10);
    }
    let byte = reader.u8()?;
    if byte < 255 {
        return Ok(u64::from(byte) + 25);
    }
    let long = match reader.u16()? {
        0 => reader.u32()?,
        long => long.into(),
    };
    if long < 22 {
        return Err(
            reader.corrupt(format_args!("the long form of a match length holds only {long}"))
        );
    }
    Ok(u64::from(long) + 3)
}
