//! usage: unpack KERNEL WIDTH ROUNDS. Unpacks 4,096 values so many times, for `run` to count.

use std::hint::black_box;

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    let width = arguments[2].parse().unwrap();
    let rounds = arguments[3].parse().unwrap();
    let words = vec![0xFF; 5 * 4096];
    let mut ids = vec![0_u32; 4096];
    let packed = runpack::bitpack::Packed::new(&words, width, 3).unwrap();
    let packed = packed.with_kernel(arguments[1].parse().unwrap());
    for _ in 0..rounds {
        black_box(&packed).unpack_into(0, black_box(&mut ids)).unwrap();
    }
    assert_eq!(ids[4095], (u32::MAX >> (32 - width)).wrapping_add(3));
}
