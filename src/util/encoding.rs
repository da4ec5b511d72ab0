//! Text in UTF-8 or UTF-16.

mod utf16;

use std::borrow::Cow;

pub(crate) use utf16::append_utf16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Encoding {
    Utf8,
    Utf16Le,
    Utf16Be,
}

impl Encoding {
    /// Detects the encoding from the byte-order mark. Without one, a Latin first character shows
    /// UTF-16 by its zero byte.
    pub(crate) fn of(bytes: &[u8]) -> Self {
        match bytes {
            [0xFF, 0xFE, ..] | [1..=255, 0, ..] => Self::Utf16Le,
            [0xFE, 0xFF, ..] | [0, 1..=255, ..] => Self::Utf16Be,
            _ => Self::Utf8,
        }
    }

    /// Decodes lossily: invalid sequences become U+FFFD, and an odd trailing byte of UTF-16 is
    /// dropped. A byte-order mark is kept.
    pub(crate) fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        if self == Self::Utf8 {
            // The lossy conversion is several times slower on valid text.
            return str::from_utf8(bytes)
                .map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed);
        }
        let mut utf8 = Vec::with_capacity(bytes.len() / 2);
        if self == Self::Utf16Le {
            append_utf16(bytes.as_chunks().0, &mut utf8);
        } else {
            append_utf16(&Vec::from_iter(self.units(bytes).map(u16::to_le_bytes)), &mut utf8);
        }
        String::from_utf8(utf8).expect("UTF-16 gives valid UTF-8").into()
    }

    /// The length in bytes of the longest valid prefix.
    pub(crate) fn valid_len(self, bytes: &[u8]) -> usize {
        if self == Self::Utf8 {
            return str::from_utf8(bytes).map_or_else(|error| error.valid_up_to(), str::len);
        }
        let characters = char::decode_utf16(self.units(bytes)).map_while(Result::ok);
        characters.map(|character| 2 * character.len_utf16()).sum()
    }

    fn units(self, bytes: &[u8]) -> impl Iterator<Item = u16> {
        let unit = if self == Self::Utf16Be { u16::from_be_bytes } else { u16::from_le_bytes };
        bytes.as_chunks().0.iter().copied().map(unit)
    }
}
