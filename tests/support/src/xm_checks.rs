//! Checks every way of reading a segment against the ids that it is known to have.

use fastrand::Rng;
use runpack::Kernel;
use runpack::xm::{self, Segment};

/// Runs `write` on `len` slots at a given alignment, and checks that it stays within them.
pub fn guarded<T: Copy + PartialEq>(
    guard: T,
    shift: usize,
    len: usize,
    write: impl FnOnce(&mut [T]),
) -> Vec<T> {
    let start = 40 + shift;
    // `vec!` would fill it through a dependency's unoptimised copy of the loop.
    let mut buffer = [guard].repeat(start + len + 80);
    write(&mut buffer[start..start + len]);
    assert!(
        buffer[..start].iter().chain(&buffer[start + len..]).all(|slot| *slot == guard),
        "a guard was overwritten"
    );
    buffer[start..start + len].to_vec()
}

pub const GUARD: u32 = 0xDEAD_BEEF;

/// The segment at each level that this machine has, and with each tuning.
pub fn at_each_level<'a>(segment: &Segment<'a>) -> Vec<Segment<'a>> {
    Kernel::available_with_tunings()
        .into_iter()
        .map(|kernel| segment.clone().with_kernel(kernel))
        .collect()
}

/// A first row and a row count within `rows`.
pub fn random_rows(rng: &mut Rng, rows: usize) -> (usize, usize) {
    let first = rng.usize(..=rows);
    let most = if rng.bool() { rows - first } else { (rows - first).min(70) };
    (first, rng.usize(..=most))
}

pub fn check_decoding(segment: &Segment<'_>, ids: &[u32], seed: u64) {
    let mut rng = Rng::with_seed(seed);
    for segment in at_each_level(segment) {
        let shift = rng.usize(..16);
        assert!(
            guarded(GUARD, shift, ids.len(), |out| segment.decode_into(out).unwrap()) == ids,
            "{segment:?}"
        );
        assert!(segment.decode().unwrap() == ids, "{segment:?}");
        let mut appended = vec![GUARD; shift];
        let mut slots = vec![std::mem::MaybeUninit::new(GUARD); ids.len()];
        segment.decode_onto(&mut appended).unwrap();
        assert!(
            appended == [&vec![GUARD; shift], ids].concat()
                && segment.decode_uninit(&mut slots).unwrap() == ids
        );
        for _ in 0..4 {
            let (first, count) = random_rows(&mut rng, ids.len());
            let found =
                guarded(GUARD, shift, count, |out| segment.decode_range_into(first, out).unwrap());
            assert!(found == ids[first..first + count], "{count} rows from {first} of {segment:?}");
        }
        let column = [segment.clone(), segment.clone()];
        let twice = ids.repeat(2);
        assert!(
            guarded(GUARD, shift, twice.len(), |out| xm::decode_column_into(&column, out).unwrap())
                == twice
        );
        #[cfg(feature = "rayon")]
        {
            assert!(
                guarded(GUARD, shift, ids.len(), |out| segment.par_decode_into(out).unwrap())
                    == ids
            );
            assert!(
                guarded(GUARD, shift, twice.len(), |out| xm::par_decode_column_into(&column, out)
                    .unwrap())
                    == twice
            );
            assert!(segment.par_decode().unwrap() == ids, "{segment:?}");
        }
    }
}

pub fn check_round_trip(ids: &[u32]) {
    let encoded = xm::encode(ids).unwrap();
    let segment = Segment::parse(encoded.bytes(), encoded.layout()).unwrap();
    segment.check_strict().unwrap();
    assert_eq!(segment.byte_len(), encoded.bytes().len());
    for segment in at_each_level(&segment) {
        assert!(segment.decode().unwrap() == ids, "{segment:?}");
    }
}

/// The smallest encoding holds the ids, and is no larger than the default.
pub fn check_smallest(ids: &[u32], width: u32, min: u32) {
    let free = xm::Encoder::new();
    let given = free.with_packing(width, min).unwrap();
    let is_stuck = |id: &u32| *id >= 1 << 31 && u64::from(id.wrapping_sub(min)) >> width != 0;
    for (encoder, bad_row) in [(free, None), (given, ids.iter().position(is_stuck))] {
        let smallest = encoder.smallest().encode(ids);
        assert_eq!(smallest.as_ref().err().map(runpack::Error::row), bad_row.map(Some));
        let Ok(smallest) = smallest else { continue };
        let segment = Segment::parse(smallest.bytes(), smallest.layout()).unwrap();
        assert!(segment.with_kernel(Kernel::SCALAR).decode().unwrap() == ids);
        if let Ok(default) = encoder.encode(ids) {
            assert!(smallest.bytes().len() <= default.bytes().len());
        }
    }
}

/// Every level writes the reference's bytes, or gives its error, whatever the buffer held.
pub fn check_encoders(ids: &[u32], width: u32, min: u32) {
    let free = xm::Encoder::new();
    for encoder in [free, free.with_packing(width, min).unwrap()] {
        let expected = encoder
            .with_kernel(Kernel::SCALAR)
            .encode(ids)
            .map(|encoded| (encoded.layout(), encoded.into_bytes()));
        for kernel in Kernel::available_with_tunings() {
            let mut bytes = vec![0xA5; 300];
            let layout = encoder.with_kernel(kernel).encode_into(ids, &mut bytes);
            assert!(layout.map(|layout| (layout, bytes)) == expected, "{kernel} at width {width}");
        }
    }
    // Each value by the format's own rule.
    let per_word = 64 / width as usize;
    let word = |ids: &[u32]| {
        ids.iter().rev().fold(0, |word, id| word << width | u64::from(id.wrapping_sub(min)))
    };
    let fits = ids.iter().all(|id| u64::from(id.wrapping_sub(min)) >> width == 0);
    let expected =
        fits.then(|| ids.chunks(per_word).flat_map(|ids| word(ids).to_le_bytes()).collect());
    let mut bytes = vec![0xA5; 300];
    assert!(
        runpack::bitpack::pack_into(ids, width, min, &mut bytes).ok().map(|()| bytes) == expected
    );
}
