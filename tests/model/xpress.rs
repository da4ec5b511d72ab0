use fastrand::Rng;
use runpack::xpress::{Xpress8, Xpress9};
use runpack::{ErrorKind, Kernel};

use crate::builder::xpress_writer::*;
use crate::corpus;

const EXAMPLE: [u8; 44] = [
    0x2A, 0xD7, 0x86, 0x4E, 0x0F, 0, 0, 0, 0x5C, 1, 0, 0, 0x1B, 0xC0, 6, 0, 0, 0, 0, 0, 0x44, 0x33,
    0x22, 0x11, 0, 0, 0, 0, 0x54, 0x19, 0x14, 0x6B, 0, 0, 0, 0x60, 0xC8, 0x88, 0x71, 0x49, 0x69, 4,
    8, 8,
];

/// The output or the error, which must be the same at every level and on any number of threads.
fn decode(bytes: &[u8]) -> runpack::Result<Vec<u8>> {
    let stream = Xpress9::parse(bytes)?;
    let expected = stream.clone().with_kernel(Kernel::SCALAR).decode(1 << 24);
    for (kernel, threads) in Kernel::available()
        .into_iter()
        .zip([2, 4, 2, 1])
        .filter(|_| stream.decoded_len() <= 1 << 24)
    {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let mut out = vec![0xA5; stream.decoded_len() as usize];
        assert!(
            pool.install(|| stream.clone().with_kernel(kernel).par_decode_into(&mut out))
                .map(|()| out)
                == expected
        );
    }
    expected
}

/// Random bytes among repeats of every period and many lengths.
fn repetitive(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut data = vec![0];
    while data.len() < len {
        data.extend((0..rng.usize(..6).pow(3) / 2).map(|_| rng.u8(..)));
        let reach = [4, 40, usize::MAX][rng.usize(..3)];
        let longest = [8, 40, 900][rng.usize(..3)];
        let offset = rng.usize(1..=data.len().min(reach));
        (0..rng.usize(..longest)).for_each(|_| data.push(data[data.len() - offset]));
    }
    data
}

#[test]
fn the_worked_examples() {
    assert_eq!(decode(&single_threaded(&xpress9_chunk(15, &EXAMPLE))).unwrap(), b"abcabcabcXbcccc");
    let chunk =
        [0x2E, 0, 0x0E, 0, 0xFF, 0xFF, 0xFF, 0x17, 0x61, 0x62, 0x63, 0x17, 0, 0xF2, 0x58, 7, 0, 5];
    assert_eq!(
        Xpress8::parse(&chunk).unwrap().decode(46).unwrap(),
        ["abc".repeat(5), "X".repeat(31)].concat().as_bytes()
    );
    assert_eq!(
        Xpress8::parse(&chunk).unwrap().decode(45).unwrap_err().kind(),
        ErrorKind::LimitExceeded
    );
}

#[test]
fn encoded_data_comes_back() {
    let mut rng = Rng::with_seed(1);
    for (recents, block_len) in [(0, 5000), (2, 333), (4, 20_000), (4, usize::MAX / 2)] {
        let data = repetitive(&mut rng, 150_000);
        let chain = xpress9_chain(&data, block_len, recents);
        assert!(
            decode(&single_threaded(&[xpress9_chunk(0, &[]), chain.clone()].concat())).unwrap()
                == data
        );
        let chunks = data.len().div_ceil(block_len) as u64;
        let prefix = xpress9_chain(b"prefix", 9, recents);
        let groups =
            multi_threaded([chunks, 1, 1, 2], &[&prefix[..], &chain, &chain, b"ignored"].concat());
        assert!(decode(&groups).unwrap() == [&b"prefix"[..], &data, &data].concat());
        assert!(Xpress8::parse(&xpress8(&data)).unwrap().decode(u64::MAX).unwrap() == data);
    }
}

#[test]
fn blocks_too_large_to_read_ahead_are_decoded_in_their_turn() {
    let block_len = (1 << 23) + 1;
    let data: Vec<u8> = b"seven b".iter().copied().cycle().take(2 * block_len + 99).collect();
    let bytes = single_threaded(&xpress9_chain(&data, block_len, 4));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let mut out = vec![0; data.len()];
    pool.install(|| Xpress9::parse(&bytes).unwrap().par_decode_into(&mut out)).unwrap();
    assert!(out == data);
}

/// Literal `s` below 28 has a codeword of `s + 1` bits, up to the longest of 27.
#[test]
fn coded_tables_with_long_codewords_and_a_lone_one() {
    let table_lengths: Vec<usize> = (0..33).map(|symbol| if symbol < 31 { 5 } else { 6 }).collect();
    let mut bits = Bits::default();
    let mut table = |symbols: &[usize]| {
        bits.field(1, 3);
        // From 4 up to 5, thirty times the same, up to 6, and the same.
        [(1 | 4 << 1, 4), (0, 30), (1 | 5 << 1, 4), (0, 1)]
            .into_iter()
            .for_each(|(value, len)| bits.field(value, len));
        for &symbol in symbols {
            bits.codeword(&table_lengths, symbol);
            bits.field(3, if symbol == 29 { 5 } else { 0 });
        }
    };
    table(&(1..=27).chain([30]).chain([28; 43]).collect::<Vec<_>>());
    table(&[&[29, 1, 28][..], &[28; 15]].concat());
    let preamble_bits = bits.0.len();
    let lengths = (1..=27).chain([27]).collect::<Vec<_>>();
    let data: Vec<u8> = (0..28).chain((0..28).rev()).collect();
    data.iter().for_each(|&byte| bits.codeword(&lengths, byte.into()));
    assert_eq!(
        decode(&single_threaded(&xpress9_chunk(
            56,
            &xpress9_block(0, 0, 56, preamble_bits, &bits)
        )))
        .unwrap(),
        data
    );
}

#[test]
fn each_broken_rule_is_named() {
    let header = |at: usize, byte: u8, len: usize| {
        let mut block = EXAMPLE;
        block[at] = byte;
        if at < 28 {
            seal_xpress9_header(&mut block);
        }
        single_threaded(&xpress9_chunk(len, &block))
    };
    let tokens = |symbols: &[usize], len: usize| {
        let mut bits = Bits(vec![false; 27]);
        symbols.iter().for_each(|&symbol| bits.flat_token(symbol));
        single_threaded(&xpress9_chunk(len, &xpress9_block(0, 4, len, 27, &bits)))
    };
    for (bytes, cause) in [
        (b"not a stream".to_vec(), "signature"),
        (header(0, 0, 15), "magic"),
        (header(28, 0, 15), "CRC"),
        (header(16, 1, 15), "reserved"),
        (header(14, 7, 15), "reserved"),
        (header(24, 1, 15), "out of sequence"),
        (header(4, 0, 0), "no output"),
        (header(4, 15, 14), "its blocks make 15"),
        (header(12, 0x1C, 15), "preamble has another size"),
        (header(8, 0x5D, 15), "tokens have another size"),
        (header(32, 0x3E, 15), "outside the window"),
        (header(34, 0x40, 15), "unknown mode"),
        (tokens(&[256], 2), "before the start"),
        (tokens(&[97, 256, 256 + 3 * 16], 5), "past the list"),
        (tokens(&[97, 257], 3), "past the block's size"),
        (tokens(&[97], 1 << 24), "past its end"),
        (tokens(&[97], u32::MAX as usize), "passes the limit"),
        ([header(4, 15, 15), vec![0]].concat(), "more bytes are needed"),
        (multi_threaded([u64::MAX; 4], &[0; 80]), "more bytes are needed"),
    ] {
        let error = decode(&bytes).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}, expected {cause}");
    }
    assert_eq!(decode(&multi_threaded([0, 0, u64::MAX, u64::MAX], &[])).unwrap(), b"");

    for (chunk, cause) in [
        (&[1, 0, 2, 0, 0, 0][..], "has a payload of 2"),
        (&[9, 0, 6, 0, 0, 0, 0, 0x80, 0, 0], "outside its chunk"),
        (&[9, 0, 5, 0, 0, 0, 0, 0, 1], "more bytes are needed"),
        (&[99, 0, 11, 0, 0, 0, 0, 0x40, 1, 7, 0, 15, 255, 21, 0], "holds only 21"),
    ] {
        let error = Xpress8::parse(chunk).and_then(|chunks| chunks.decode(99)).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}, expected {cause}");
    }
}

#[test]
fn threads_agree_on_damaged_streams() {
    let mut rng = Rng::with_seed(2);
    let bytes = single_threaded(&xpress9_chain(&repetitive(&mut rng, 9000), 900, 4));
    let mut failures = 0;
    for _ in 0..300 {
        let mut bytes = bytes.clone();
        [(); 2]
            .map(|()| rng.usize(102..bytes.len()))
            .into_iter()
            .for_each(|at| bytes[at] ^= 1 << (at % 8));
        failures += usize::from(decode(&bytes).is_err());
    }
    assert!(failures > 100);
}

#[test]
#[ignore = "needs RUNPACK_CORPUS"]
fn the_reference_encoders_vectors() {
    let listing = std::fs::read_to_string(corpus::path("vectors/xpress9/README.md")).unwrap();
    let rows = listing.lines().map(|line| line.split('`').collect::<Vec<_>>());
    let vectors: Vec<_> = rows.filter(|parts| parts.len() == 5 && parts[3].len() == 64).collect();
    assert!(vectors.len() >= 9);
    for parts in vectors {
        let bytes = std::fs::read(corpus::path("vectors/xpress9").join(parts[1])).unwrap();
        assert_eq!(corpus::sha256(&decode(&bytes).unwrap()), parts[3], "{}", parts[1]);
    }
}
