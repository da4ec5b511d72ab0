//! Other libraries, each holding the same ids in its own layout. Only fastlanes can add a minimum
//! as it unpacks; the others are spared that work and give the stored values.

use std::hint::black_box;

use bitpacking::{BitPacker, BitPacker8x};
use fastlanes::{BitPacking, FoR};
use parquet::encodings::rle::{RleDecoder, RleEncoder};

pub fn stored_values(ids: &[u32], min: u32) -> Vec<u32> {
    ids.iter().map(|id| id.wrapping_sub(min)).collect()
}

pub struct Bitpacking {
    packer: BitPacker8x,
    bytes: Vec<u8>,
    width: u8,
}

impl Bitpacking {
    /// `values` is a multiple of 256 long.
    pub fn new(values: &[u32], width: u32) -> Self {
        let packer = BitPacker8x::new();
        let mut bytes = vec![0; values.len() * width as usize / 8];
        for (values, block) in values.chunks(256).zip(bytes.chunks_mut(32 * width as usize)) {
            packer.compress(values, block, width as u8);
        }
        Self { packer, bytes, width: width as u8 }
    }

    pub fn byte_len(&self) -> usize {
        self.bytes.len()
    }

    /// Packs each block at its own width, and returns the bytes used.
    pub fn encode(values: &[u32], bytes: &mut [u8]) -> usize {
        let packer = BitPacker8x::new();
        values.chunks_exact(256).fold(0, |used, block| {
            used + packer.compress(block, &mut bytes[used..], packer.num_bits(block))
        })
    }

    pub fn decode(&self, out: &mut [u32]) {
        let width = black_box(self.width);
        for (out, block) in
            out.chunks_exact_mut(256).zip(self.bytes.chunks_exact(32 * usize::from(width)))
        {
            self.packer.decompress(block, out, width);
        }
    }
}

pub struct Fastlanes {
    words: Vec<u32>,
    width: usize,
    min: u32,
}

#[allow(unsafe_code, reason = "the crate's only calls with a run-time width are unsafe")]
impl Fastlanes {
    /// `values` is a multiple of 1,024 long.
    pub fn new(values: &[u32], width: u32, min: u32) -> Self {
        let width = width as usize;
        let mut words = vec![0; values.len() / 32 * width];
        for (values, block) in values.chunks_exact(1024).zip(words.chunks_exact_mut(32 * width)) {
            // SAFETY: the slices have the lengths of one block at this width.
            unsafe { u32::unchecked_pack(width, values, block) };
        }
        Self { words, width, min }
    }

    pub fn byte_len(&self) -> usize {
        size_of_val(&self.words[..])
    }

    pub fn decode(&self, out: &mut [u32]) {
        let width = black_box(self.width);
        for (out, block) in out.chunks_exact_mut(1024).zip(self.words.chunks_exact(32 * width)) {
            // SAFETY: the slices have the lengths of one block at this width.
            unsafe { u32::unchecked_unfor_pack(width, block, self.min, out) };
        }
    }
}

pub struct Parquet {
    bytes: bytes::Bytes,
    width: u8,
}

impl Parquet {
    /// Packs at `width`, or wider if a value needs it.
    pub fn new(values: &[u32], width: u32) -> Self {
        let needed = 32 - values.iter().fold(0, |all, value| all | value).leading_zeros();
        let width = width.max(needed) as u8;
        let mut encoder = RleEncoder::new(width, RleEncoder::max_buffer_size(width, values.len()));
        values.iter().for_each(|&value| encoder.put(value.into()));
        Self { bytes: encoder.consume().into(), width }
    }

    pub fn byte_len(&self) -> usize {
        self.bytes.len()
    }

    /// Encodes the same values into the same memory. It is spared finding their width.
    pub fn encode_again(&mut self, values: &[u32]) {
        let mut bytes = Vec::from(std::mem::take(&mut self.bytes));
        bytes.clear();
        let mut encoder = RleEncoder::new_from_buf(black_box(self.width), bytes);
        values.iter().for_each(|&value| encoder.put(value.into()));
        self.bytes = encoder.consume().into();
    }

    /// A decoder at the first value. Parquet makes one for each page too.
    fn decoder(&self) -> RleDecoder {
        let mut decoder = RleDecoder::new(black_box(self.width));
        decoder.set_data(self.bytes.clone()).unwrap();
        decoder
    }

    pub fn decode(&self, out: &mut [u32]) {
        assert_eq!(self.decoder().get_batch(out).unwrap(), out.len());
    }

    pub fn lookup(&self, dictionary: &[i64], out: &mut [i64]) {
        assert_eq!(
            self.decoder().get_batch_with_dict(dictionary, out, out.len()).unwrap(),
            out.len()
        );
    }
}
