//! Copying a match.

/// Repeats the bytes from `offset` back, `len` times a byte, at `at`. It may overwrite what follows.
#[inline(always)]
pub(super) fn copy_match(out: &mut [u8], at: usize, offset: usize, len: usize) {
    let from = at - offset;
    // Nine matches in ten.
    if len <= offset.min(16) && at + 16 <= out.len() {
        out.copy_within(from..from + 16, at);
    } else if offset >= 32 && len <= 256 && at + len + 32 <= out.len() {
        for done in (0..len).step_by(32) {
            out.copy_within(from + done..from + done + 32, at + done);
        }
    } else {
        copy_exactly(&mut out[from..at + len], offset);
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
