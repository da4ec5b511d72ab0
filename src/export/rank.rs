//! Each value's place in sorted order.

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use rayon::prelude::*;

use super::foreign::Ours;
use crate::error::Result;

/// The bytes of a string that are sorted together with its number.
const KEY_BYTES: usize = 12;

/// Numbers that sort as the values do, and are equal where those are.
pub(super) fn rank(values: &ArrayRef) -> Result<Vec<u32>> {
    match values.as_string_opt::<i32>() {
        Some(texts) => Ok(rank_texts(values.len(), |place| texts.value(place).as_bytes())),
        None => arrow_ord::rank::rank(values, None).ours(),
    }
}

/// Comparing through pointers misses the cache, so most comparisons are settled by a key: the bytes
/// that follow what all the strings start with.
fn rank_texts<'t>(len: usize, text: impl Fn(usize) -> &'t [u8] + Sync) -> Vec<u32> {
    let shared = (0..len).map(&text).reduce(|shared, next| {
        &shared[..shared.iter().zip(next).take_while(|(a, b)| a == b).count()]
    });
    let skipped = shared.map_or(0, <[u8]>::len);
    let keyed = |place: usize| {
        let (rest, mut bytes) = (&text(place)[skipped..], [0; 16]);
        let key = &rest[..rest.len().min(KEY_BYTES)];
        bytes[..key.len()].copy_from_slice(key);
        u128::from_be_bytes(bytes) | place as u128
    };
    let mut order: Vec<u128> = (0..len).into_par_iter().map(keyed).collect();
    order.par_sort_unstable();

    let (place, mut ranks, mut rank) = (|keyed: &u128| *keyed as u32 as usize, vec![0; len], 0);
    for alike in order.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
        alike.sort_unstable_by_key(|keyed| text(place(keyed)));
        for equal in alike.chunk_by(|a, b| text(place(a)) == text(place(b))) {
            equal.iter().for_each(|keyed| ranks[place(keyed)] = rank);
            rank += 1;
        }
    }
    ranks
}
