//! A bit reader with a branch-free refill, lowest bit first.

/// What is wrong with a block's body.
pub(super) type Damage = &'static str;

#[derive(Clone, Copy)]
pub(super) struct BitReader<'a> {
    bytes: &'a [u8],
    next_byte: usize,
    buffer: u64,
    /// The low six bits are the number of counted bits in `buffer`. The other bits are garbage,
    /// which lets a whole table entry be subtracted without masking it.
    count: u32,
}

impl<'a> BitReader<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, next_byte: 0, buffer: 0, count: 0 }
    }

    /// Afterwards at least 56 bits can be taken, and all 64 can be peeked at. Beyond the last byte
    /// it supplies zeros, and fails once the block has certainly been overrun.
    #[inline(always)]
    pub(super) fn refill(&mut self) -> Result<(), Damage> {
        let word = match self.bytes.get(self.next_byte..self.next_byte + 8) {
            Some(word) => u64::from_le(bytemuck::pod_read_unaligned(word)),
            None => last_word(self.bytes, self.next_byte).ok_or("its tokens run past its end")?,
        };
        self.buffer |= word.wrapping_shl(self.count);
        self.next_byte += (!self.count as usize >> 3) & 7;
        self.count |= 56;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn peek(&self) -> u64 {
        self.buffer
    }

    /// Only the low six bits of `count` matter.
    #[inline(always)]
    pub(super) fn skip(&mut self, count: u32) {
        self.buffer = self.buffer.wrapping_shr(count);
        self.count = self.count.wrapping_sub(count);
    }

    /// Takes a field of `count` bits, which must be in the buffer.
    #[inline(always)]
    pub(super) fn take(&mut self, count: u32) -> usize {
        let field = self.buffer & ((1 << count) - 1);
        self.skip(count);
        field as usize
    }

    #[inline(always)]
    pub(super) fn read(&mut self, count: u32) -> Result<usize, Damage> {
        self.refill().map(|()| self.take(count))
    }

    /// The number of bits taken so far.
    #[inline(always)]
    pub(super) fn position(&self) -> usize {
        8 * self.next_byte - self.count as usize % 64
    }
}

#[cold]
fn last_word(bytes: &[u8], offset: usize) -> Option<u64> {
    let mut word = [0; 8];
    let rest = bytes.get(offset..).unwrap_or_default();
    word[..rest.len()].copy_from_slice(rest);
    (offset <= bytes.len() + 8).then_some(u64::from_le_bytes(word))
}
