//! Telling whether a stream's bytes are still those that were there when its model was opened.

use std::ops::Range;

use crc32fast::Hasher;

use crate::error::{Error, Result, fault};

/// The least that can be checked. The checksums of 16 GiB take 4 MiB.
const PIECE_BYTES: usize = 16 << 10;

/// The CRC-32 of a stream up to the end of each piece. So the last is the zip's, and costs nothing more.
#[derive(Default)]
pub(super) struct Checksums(Vec<u32>);

impl Checksums {
    /// Notes the stream's next bytes. Only its last ones may end within a piece.
    pub(super) fn add(&mut self, bytes: &[u8]) {
        for piece in bytes.chunks(PIECE_BYTES) {
            self.0.push(continued(self.crc(), piece));
        }
    }

    /// Of all the bytes so far.
    pub(super) fn crc(&self) -> u32 {
        self.before(self.0.len())
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }

    /// The whole pieces that hold a part of a stream.
    pub(super) fn pieces_around(part: Range<u64>, stream_len: u64) -> Range<u64> {
        let piece = PIECE_BYTES as u64;
        part.start / piece * piece..part.end.next_multiple_of(piece).min(stream_len)
    }

    /// `pieces` are whole ones, from `start` on.
    pub(super) fn check(&self, start: u64, pieces: &[u8]) -> Result<()> {
        let first = (start / PIECE_BYTES as u64) as usize;
        let end = first + pieces.len().div_ceil(PIECE_BYTES);
        if continued(self.before(first), pieces) != self.before(end) {
            return Err(changed());
        }
        Ok(())
    }

    fn before(&self, piece: usize) -> u32 {
        piece.checked_sub(1).map_or(0, |previous| self.0[previous])
    }
}

fn continued(crc: u32, bytes: &[u8]) -> u32 {
    let mut hasher = Hasher::new_with_initial(crc);
    hasher.update(bytes);
    hasher.finalize()
}

/// This is no damage, so whoever skips damaged models does not skip this one.
pub(super) fn changed() -> Error {
    fault!(Io, "the file has changed since it was opened; open it again")
}
