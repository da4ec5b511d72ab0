//! Copying an LZ77 match, with fixed-size "wild" copies where there is space for the excess.

/// Writes `len` bytes at `position`, each equal to the byte `offset` before it. The bytes after
/// them may be overwritten.
#[inline(always)]
pub(super) fn copy_match(out: &mut [u8], position: usize, offset: usize, len: usize) {
    let from = position - offset;
    // This covers nine matches in ten.
    if len <= offset.min(16) && position + 16 <= out.len() {
        out.copy_within(from..from + 16, position);
    } else if offset >= 32 && len <= 256 && position + len + 32 <= out.len() {
        for done in (0..len).step_by(32) {
            out.copy_within(from + done..from + done + 32, position + done);
        }
    } else {
        copy_exactly(&mut out[from..position + len], offset);
    }
}

/// Fills `out` with repeats of its first `period` bytes.
#[inline(never)]
fn copy_exactly(out: &mut [u8], period: usize) {
    let mut done = period;
    while done < out.len() {
        let len = done.min(out.len() - done);
        out.copy_within(..len, done);
        done += len;
    }
}
