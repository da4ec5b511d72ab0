//! What the levels of the bulk decoder do differently.

/// The bytes that are tried as one-byte steps at a time.
pub(super) type View = [u8; 2 * STEPS];

/// The points of a view.
pub(super) const STEPS: usize = 16;

pub(super) trait Cutter: Copy {
    /// For the numbers, of at most 7 bytes, that start four little-endian words: the value times two,
    /// plus the kind.
    fn tagged_values(self, words: [u64; 4]) -> [i64; 4];

    /// The running sums of x and of y, taking the whole view for one-byte steps.
    fn step_sums(self, view: &View) -> [[i16; STEPS]; 2];
}
