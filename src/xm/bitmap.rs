//! Bitmaps in Arrow's order: row `k` is bit `k % 8` of byte `k / 8`.

/// The 64 bits from bit `at` on, with zeros past the end.
#[inline(always)]
pub(super) fn bits_at(bitmap: &[u8], at: usize) -> u64 {
    let bytes = bitmap.get(at / 8..).unwrap_or_default();
    let window = bytes.first_chunk().copied().unwrap_or_else(|| {
        let mut padded = [0; 16];
        padded[..bytes.len()].copy_from_slice(bytes);
        padded
    });
    (u128::from_le_bytes(window) >> (at % 8)) as u64
}

/// The `len` bits from bit `at` on, 64 at a time with zeros after the last.
#[inline(always)]
pub(super) fn words(bitmap: &[u8], at: usize, len: usize) -> impl Iterator<Item = u64> {
    (0..len.div_ceil(64)).map(move |word| bits_at(bitmap, at + 64 * word) & lowest(len - 64 * word))
}

#[inline(always)]
pub(super) fn count_ones(bitmap: &[u8], at: usize, len: usize) -> usize {
    let mut ones = 0;
    for word in words(bitmap, at, len) {
        ones += word.count_ones() as usize;
    }
    ones
}

/// A mask of the lowest `count` bits, or of all 64.
#[inline(always)]
fn lowest(count: usize) -> u64 {
    if count < 64 { (1 << count) - 1 } else { u64::MAX }
}

/// Appends bits to a bitmap, a whole word at a time.
pub(super) struct Writer<'b> {
    words: &'b mut [[u8; 8]],
    last_bytes: &'b mut [u8],
    /// The bits that do not yet make a word.
    pending: u64,
    pending_len: usize,
}

impl<'b> Writer<'b> {
    #[inline(always)]
    pub(super) fn new(bitmap: &'b mut [u8]) -> Self {
        let (words, last_bytes) = bitmap.as_chunks_mut();
        Self { words, last_bytes, pending: 0, pending_len: 0 }
    }

    #[inline(always)]
    pub(super) fn repeat(&mut self, bit: bool, len: usize) {
        let bits = u64::from(bit).wrapping_neg();
        self.append(len, |_| bits, |_, words| words.fill(bits.to_le_bytes()));
    }

    /// Appends the `len` bits from bit `at` of `source`, which has a spare word after them.
    #[inline(always)]
    pub(super) fn copy(&mut self, source: &[[u8; 8]], at: usize, len: usize) {
        let join = |low: &[u8; 8], high: &[u8; 8], shift: usize| {
            u64::from_le_bytes(*low) >> shift | u64::from_le_bytes(*high) << 1 << (63 - shift)
        };
        self.append(
            len,
            #[inline(always)]
            |skip| join(&source[(at + skip) / 64], &source[(at + skip) / 64 + 1], (at + skip) % 64),
            #[inline(always)]
            |skip, words| {
                let source = &source[(at + skip) / 64..];
                for ((word, low), high) in words.iter_mut().zip(source).zip(&source[1..]) {
                    *word = join(low, high, (at + skip) % 64).to_le_bytes();
                }
            },
        );
    }

    /// `word` gives 64 bits and `fill` writes whole words, each from so many bits into the stretch.
    #[inline(always)]
    fn append(
        &mut self,
        len: usize,
        word: impl Fn(usize) -> u64,
        fill: impl Fn(usize, &mut [[u8; 8]]),
    ) {
        let room = 64 - self.pending_len;
        if len < room {
            self.pending |= (word(0) & lowest(len)) << self.pending_len;
            self.pending_len += len;
            return;
        }
        let (whole, rest) = ((len - room) / 64, (len - room) % 64);
        let (now, later) = std::mem::take(&mut self.words).split_at_mut(1 + whole);
        now[0] = (self.pending | word(0) << self.pending_len).to_le_bytes();
        fill(room, &mut now[1..]);
        (self.words, self.pending, self.pending_len) =
            (later, word(len - rest) & lowest(rest), rest);
    }

    /// Writes the last bits, and zeros after them.
    #[inline(always)]
    pub(super) fn finish(self) {
        let last = self.words.first_mut().map_or(self.last_bytes, |word| word);
        last.copy_from_slice(&self.pending.to_le_bytes()[..last.len()]);
    }
}
