//! Inputs and outputs that end at an unmapped page, where one byte too many ends the process.
#![allow(unsafe_code)]

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use fastrand::Rng;
use runpack::Kernel;
use runpack::bitpack::{Packed, WIDTHS};
use runpack::sparse::{self, Stream};
use runpack::xm::{Encoder, Layout, Segment};
use runpack::zero_rle::{self, Batch, Row};

use crate::compute_checks::check_computing;
use crate::xm_cases::{random_bytes, value_at};

/// A multiple of any page size.
const CAPACITY: usize = 1 << 16;

struct Edge(&'static mut [u8]);

impl Edge {
    fn new() -> Self {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: the mapping is new and never unmapped, and its first half is made writable.
        unsafe {
            let start =
                libc::mmap(std::ptr::null_mut(), 2 * CAPACITY, libc::PROT_NONE, flags, -1, 0);
            assert_eq!(libc::mprotect(start, CAPACITY, libc::PROT_READ | libc::PROT_WRITE), 0);
            Self(std::slice::from_raw_parts_mut(start.cast(), CAPACITY))
        }
    }

    fn holding<T: Pod>(&mut self, values: &[T]) -> &mut [T] {
        let last = &mut self.0[CAPACITY - size_of_val(values)..];
        last.copy_from_slice(cast_slice(values));
        cast_slice_mut(last)
    }
}

#[test]
fn packed_words_ids_and_dictionaries() {
    let mut rng = Rng::with_seed(1);
    let mut input = Edge::new();
    let mut output = Edge::new();
    let mut table = Edge::new();
    for width in WIDTHS {
        for rows in [1, 7, 16, 33, 63, 64, 65, 129, 200, 700, 1347_usize] {
            let words = random_bytes(&mut rng, rows.div_ceil(64 / width as usize) * 8);
            let ids: Vec<u32> = (0..rows).map(|number| value_at(&words, width, number)).collect();
            let layout = Layout::plain(rows, width, 0).unwrap();
            let segment = Segment::from_parts(&[], input.holding(&words), layout).unwrap();
            check_computing(&segment, &ids, rng.u64(..));
            for kernel in Kernel::available_with_tunings() {
                let packed =
                    Packed::new(input.holding(&words), width, 0).unwrap().with_kernel(kernel);
                let found = output.holding(&vec![0_u32; rows]);
                packed.unpack_into(0, found).unwrap();
                assert_eq!(found, ids);

                let segment = Segment::from_parts(&[], input.holding(&words), layout).unwrap();
                let bitmap = table.holding(&vec![9_u8; rows.div_ceil(8)]);
                segment.clone().with_kernel(kernel).select_in(1.., bitmap).unwrap();
                segment.with_kernel(kernel).retain_in(..2, bitmap).unwrap();
                let selected = bitmap.iter().map(|byte| byte.count_ones() as usize).sum::<usize>();
                assert_eq!(selected, ids.iter().filter(|&&id| id == 1).count());

                let encoder = Encoder::new().with_kernel(kernel).with_packing(width, 0).unwrap();
                assert_eq!(encoder.encode(found), encoder.with_kernel(Kernel::SCALAR).encode(&ids));
                if width <= 5 {
                    let dictionary = table.holding(&Vec::from_iter(0..1_u64 << width));
                    let segment = Segment::from_parts(&[], input.holding(&words), layout).unwrap();
                    let values = output.holding(&vec![99_u64; rows]);
                    segment.with_kernel(kernel).lookup_into(0, dictionary, values).unwrap();
                    assert!(values.iter().copied().eq(ids.iter().map(|&id| u64::from(id))));
                }
            }
        }
    }
}

/// Whole entries write past their end where the output allows it, and the last ones must not.
#[test]
fn runs_and_packed_entries() {
    let mut rng = Rng::with_seed(4);
    let mut input = Edge::new();
    let mut output = Edge::new();
    let mut indices = Edge::new();
    for width in WIDTHS {
        for last_rows in [0, 1, 15, 17, 63, 64, 65, 130] {
            let mut ids = Vec::new();
            for entry in 0..rng.u32(3..7) {
                ids.extend(vec![entry % 2; rng.usize(64..300)]);
                ids.extend((0..rng.usize(1..300)).map(|_| rng.u32(..) >> (32 - width)));
            }
            ids.extend(vec![1; last_rows]);
            let encoded = Encoder::new().with_packing(width, 0).unwrap().encode(&ids).unwrap();
            let segment = Segment::parse(input.holding(encoded.bytes()), encoded.layout()).unwrap();
            let last_first = Vec::from_iter((0..ids.len() as u32).rev().take(90 + last_rows));
            for kernel in Kernel::available_with_tunings() {
                let segment = segment.clone().with_kernel(kernel);
                let found = output.holding(&vec![9_u32; ids.len()]);
                segment.decode_into(found).unwrap();
                assert_eq!(found, ids);

                let found = output.holding(&vec![9_u32; last_first.len()]);
                segment.take_u32_into(indices.holding(&last_first), found).unwrap();
                assert!(found.iter().eq(ids.iter().rev().take(last_first.len())));

                let bitmap = indices.holding(&vec![9_u8; ids.len().div_ceil(8)]);
                segment.select_in(.., bitmap).unwrap();
                segment.retain_in(1.., bitmap).unwrap();
                let expected = Vec::from_iter(ids.iter().copied().filter(|&id| id > 0));
                let found = output.holding(&vec![9_u32; expected.len()]);
                segment.decode_selected_into(bitmap, found).unwrap();
                assert_eq!(found, expected);
            }
        }
    }
}

#[test]
fn zero_rle_rows() {
    let mut rng = Rng::with_seed(2);
    let mut input = Edge::new();
    let mut output = Edge::new();
    for stride in 1..140 {
        let byte =
            |at: usize| if (at / 3).is_multiple_of(2 + stride % 3) { rng.u8(1..) } else { 0 };
        let rows: Vec<u8> = (0..20 * stride).map(byte).collect();
        let mut bytes = Vec::new();
        let mut offsets = vec![0];
        for row in rows.chunks(stride) {
            bytes.extend(zero_rle::encode(row));
            offsets.push(bytes.len());
        }
        for kernel in Kernel::available_with_tunings() {
            let bytes = input.holding(&bytes);
            let found = output.holding(&vec![1_u8; rows.len()]);
            let batch = Batch::new(bytes, &offsets).unwrap().with_kernel(kernel);
            batch.decode_into(stride, found).unwrap();
            assert_eq!(found, rows);
            let last = output.holding(&vec![1_u8; stride]);
            Row::new(&bytes[offsets[19]..]).with_kernel(kernel).decode_into(last).unwrap();
            assert_eq!(last, &rows[19 * stride..]);

            let mut packed = Vec::new();
            zero_rle::Encoder::new()
                .with_kernel(kernel)
                .encode_onto(last, false, &mut packed)
                .unwrap();
            assert_eq!(packed, &bytes[offsets[19]..]);
        }
    }
}

#[test]
fn sparse_streams() {
    let mut rng = Rng::with_seed(3);
    let mut input = Edge::new();
    for count in 0..60 {
        let mut bytes = Vec::new();
        for _ in 0..3 * count {
            let value = rng.i64(..) >> rng.u32(30..64) | 1;
            sparse::Number { value, kind: false }.encode_onto(&mut bytes);
        }
        bytes.push(0);
        let expected = Stream::new(&bytes).with_kernel(Kernel::SCALAR).decode().unwrap();
        for kernel in Kernel::available_with_tunings() {
            let stream = Stream::new(input.holding(&bytes)).with_kernel(kernel);
            assert!(stream.decode().unwrap() == expected);
        }
    }
}
