//! On any XPress input, do one thread and several give the same bytes or the same error?
#![no_main]

use runpack::Kernel;
use runpack::xpress::{Xpress8, Xpress9};
use runpack_test_support::builder::xpress_writer;
use xpress_writer::{Bits, single_threaded, xpress8, xpress9_block, xpress9_chain, xpress9_chunk};

const LIMIT: u64 = 1 << 20;

fn decode9(bytes: &[u8]) -> Option<Vec<u8>> {
    let stream = Xpress9::parse(bytes).ok().filter(|stream| stream.decoded_len() <= LIMIT)?;
    let expected = stream.clone().with_kernel(Kernel::SCALAR).decode(LIMIT);
    let mut out = vec![0xA5; stream.decoded_len() as usize];
    assert!(stream.decode(LIMIT) == expected);
    assert!(stream.par_decode_into(&mut out).map(|()| out) == expected);
    expected.ok()
}

fn decode8(bytes: &[u8]) -> Option<Vec<u8>> {
    Xpress8::parse(bytes).and_then(|chunks| chunks.decode(LIMIT)).ok()
}

libfuzzer_sys::fuzz_target!(|input: (u8, u16, u16, &[u8])| {
    let (form, len, at, bytes) = input;
    let recents = usize::from(form / 4 % 3 * 2);
    match form % 4 {
        0 => drop(decode8(bytes)),
        1 => drop(decode9(&xpress_writer::multi_threaded([len.into(), 1, 0, at.into()], bytes))),
        // A fuzzer cannot guess the header's CRC, so the bytes become the body of a second block.
        2 => {
            let mut body = Bits::default();
            bytes.iter().for_each(|&byte| body.field(byte.into(), 8));
            let block = xpress9_block(1, recents as u32, len.into(), usize::from(at % 4096), &body);
            decode9(&single_threaded(
                &[xpress9_chain(b"some history", 99, recents), xpress9_chunk(len.into(), &block)]
                    .concat(),
            ));
        }
        _ => {
            let mut stream =
                single_threaded(&xpress9_chain(bytes, 40 + usize::from(len % 512), recents));
            assert_eq!(
                [decode9(&stream).as_deref(), decode8(&xpress8(bytes)).as_deref()],
                [Some(bytes); 2]
            );
            let at = usize::from(at) % stream.len();
            stream[at] ^= len as u8;
            decode9(&stream);
        }
    }
});
