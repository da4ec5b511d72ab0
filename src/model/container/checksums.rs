//! Detecting that a stream's bytes have changed since its model was opened.

use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;

use crc32fast::Hasher;

use crate::error::{Error, Result, fault};

/// The smallest range that can be checked. The checksums of 16 GiB take 4 MiB.
const CHUNK_BYTES: usize = 16 << 10;

/// The running CRC-32 of a stream at the end of each chunk. The last one is also the zip member's
/// CRC, so checking that costs nothing more.
#[derive(Default)]
pub(in crate::model) struct Checksums(Vec<u32>);

impl Checksums {
    /// Adds the stream's next bytes. Only the final call may end within a chunk.
    pub(super) fn add(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(CHUNK_BYTES) {
            self.0.push(continued(self.crc(), chunk));
        }
    }

    /// The CRC of all the bytes so far.
    pub(super) fn crc(&self) -> u32 {
        self.before(self.0.len())
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }

    /// The range of whole chunks that holds `part`.
    pub(super) fn chunks_around(part: Range<u64>, stream_len: u64) -> Range<u64> {
        let chunk = CHUNK_BYTES as u64;
        part.start / chunk * chunk..part.end.next_multiple_of(chunk).min(stream_len)
    }

    /// Fails unless `chunks`, which are whole chunks from offset `start` on, are unchanged.
    pub(super) fn check(&self, start: u64, chunks: &[u8]) -> Result<()> {
        let first = (start / CHUNK_BYTES as u64) as usize;
        let end = first + chunks.len().div_ceil(CHUNK_BYTES);
        if continued(self.before(first), chunks) != self.before(end) {
            return Err(changed());
        }
        Ok(())
    }

    fn before(&self, chunk: usize) -> u32 {
        chunk.checked_sub(1).map_or(0, |previous| self.0[previous])
    }
}

fn continued(crc: u32, bytes: &[u8]) -> u32 {
    let mut hasher = Hasher::new_with_initial(crc);
    hasher.update(bytes);
    hasher.finalize()
}

/// The CRC-32 of all that `reader` gives.
pub(super) fn crc_of(reader: impl Read) -> io::Result<u32> {
    let mut reader = BufReader::with_capacity(8 * CHUNK_BYTES, reader);
    let mut crc = 0;
    loop {
        let bytes = match reader.fill_buf() {
            Ok([]) => return Ok(crc),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            other => other?,
        };
        let len = bytes.len();
        crc = continued(crc, bytes);
        reader.consume(len);
    }
}

/// The error for a changed file. Its kind is `Io` and not `Corrupt`, so that a caller who skips
/// damaged models does not skip this one.
pub(in crate::model) fn changed() -> Error {
    fault!(Io, "the file has changed since it was opened; open it again")
}
