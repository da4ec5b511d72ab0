//! Writes `.dictionary` files.

use super::bytes;
use super::xpress_writer::Bits;

/// How a column's values are stored.
#[derive(Clone)]
pub enum Stored {
    Integers(Vec<i64>),
    Reals(Vec<f64>),
    /// Each page with its strings, in UTF-16 so that they can be ill-formed.
    Strings(Vec<(Page, Vec<Vec<u16>>)>),
    /// Hash-encoded, without a file.
    OnlyNulls,
    Scaled {
        base: i64,
        magnitude: f64,
    },
}

#[derive(Clone, Copy)]
pub enum Page {
    /// With so many bytes of garbage after the strings.
    Plain(usize),
    /// Huffman-coded low bytes, under this high byte.
    Charset(u8),
    /// Huffman-coded UTF-16.
    AnyCharset,
}

impl Stored {
    pub fn pages(pages: &[(Page, &[&str])]) -> Self {
        let units = |strings: &[&str]| {
            strings.iter().map(|string| string.encode_utf16().collect()).collect()
        };
        Self::Strings(pages.iter().map(|(page, strings)| (*page, units(strings))).collect())
    }

    pub fn strings(strings: &[&str]) -> Self {
        Self::pages(&[(Page::Plain(0), strings)])
    }

    pub fn dictionary(&self) -> Option<Vec<u8>> {
        let numbers = |kind: u32, size: usize, words: Vec<u64>| {
            let elements: Vec<u8> =
                words.iter().flat_map(|word| word.to_le_bytes().into_iter().take(size)).collect();
            bytes![kind, vec![0; 24], words.len(), size as u32, elements]
        };
        match self {
            Self::Integers(values) => {
                let size =
                    if values.iter().all(|&value| i32::try_from(value).is_ok()) { 4 } else { 8 };
                Some(numbers(0, size, values.iter().map(|&value| value as u64).collect()))
            }
            Self::Reals(values) => {
                Some(numbers(1, 8, values.iter().map(|value| value.to_bits()).collect()))
            }
            Self::Strings(pages) => Some(strings(pages)),
            Self::OnlyNulls | Self::Scaled { .. } => None,
        }
    }
}

fn strings(pages: &[(Page, Vec<Vec<u16>>)]) -> Vec<u8> {
    let mut body = Vec::new();
    let mut handles = Vec::new();
    let mut count = 0_usize;
    for (number, (page, strings)) in pages.iter().enumerate() {
        let (store, offsets) = match *page {
            Page::Plain(padding) => plain(strings, padding),
            Page::Charset(charset) => huffman(strings, Some(charset)),
            Page::AnyCharset => huffman(strings, None),
        };
        let is_compressed = u8::from(!matches!(page, Page::Plain(_)));
        body.extend(bytes![
            0_usize,
            0_u8,
            count,
            strings.len(),
            is_compressed,
            0xAABB_CCDD_u32,
            store,
            0xABCD_ABCD_u32
        ]);
        handles.extend(offsets.into_iter().flat_map(|offset| bytes![offset as u32, number as u32]));
        count += strings.len();
    }
    bytes![2_u32, vec![0; 24], count, 0_u8, 0_usize, pages.len(), body, count, 8_u32, handles]
}

fn plain(strings: &[Vec<u16>], padding: usize) -> (Vec<u8>, Vec<usize>) {
    let mut text = Vec::new();
    let mut offsets = Vec::new();
    for string in strings {
        offsets.push(text.len() / 2);
        text.extend(string.iter().chain([&0]).flat_map(|unit| unit.to_le_bytes()));
    }
    (bytes![0_usize, text.len() / 2, text.len() + padding, text, vec![0x5A; padding]], offsets)
}

fn huffman(strings: &[Vec<u16>], charset: Option<u8>) -> (Vec<u8>, Vec<usize>) {
    let symbols = |string: &Vec<u16>| -> Vec<u8> {
        assert!(
            charset.is_none_or(|charset| string.iter().all(|unit| unit >> 8 == u16::from(charset)))
        );
        string
            .iter()
            .flat_map(|unit| {
                unit.to_le_bytes().into_iter().take(if charset.is_some() { 1 } else { 2 })
            })
            .collect()
    };
    // The first symbols get short codewords, which leave room for 256 of 9 to 15 bits. Long pages
    // differ in those, so that every length from 1 to 15 bits occurs.
    let codes: [&[usize]; 4] = [&[2, 3, 4], &[1], &[5, 6, 7, 8, 2], &[1, 3, 5, 7]];
    let short = codes[if strings.len() < 100 { 0 } else { strings.len() % 4 }];
    let mut lengths = [0; 256];
    let mut used = 0;
    for symbol in strings.iter().flat_map(symbols) {
        if lengths[usize::from(symbol)] == 0 {
            lengths[usize::from(symbol)] = short.get(used).copied().unwrap_or(9 + used % 7);
            used += 1;
        }
    }
    let mut bits = Bits::default();
    let mut offsets = Vec::new();
    for string in strings {
        offsets.push(bits.0.len());
        symbols(string).into_iter().for_each(|symbol| bits.codeword(&lengths, symbol.into()));
    }
    let word = |bits: &[bool]| {
        bits.iter().fold(0_u16, |word, &bit| word << 1 | u16::from(bit)) << (16 - bits.len())
    };
    let stream: Vec<u8> = bits.0.chunks(16).flat_map(|bits| word(bits).to_le_bytes()).collect();
    let nibbles: Vec<u8> = lengths.chunks(2).map(|pair| (pair[0] | pair[1] << 4) as u8).collect();
    let mode: u32 = if charset.is_some() { 703_121 } else { 703_122 };
    (
        bytes![
            bits.0.len() as u32,
            mode,
            stream.len(),
            Vec::from_iter(charset),
            0_u32,
            nibbles,
            stream.len(),
            stream
        ],
        offsets,
    )
}
