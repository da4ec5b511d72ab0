//! Each value's rank in sorted order.

use arrow_array::ArrayRef;
use arrow_schema::DataType;
use rayon::prelude::*;

use super::source::words;
use super::texts::Texts;

/// How many bytes of a string go into its sort key, beside its index.
const KEY_BYTES: usize = 12;

/// Ranks that are spread more thinly than this are made dense by sorting, and not through a table.
const MAX_SPREAD: usize = 16;

/// A rank for each value. Ranks sort as the values do, are equal where the values are, and are less
/// than the number of values.
pub(super) fn rank(values: &ArrayRef) -> Vec<u32> {
    if let Some(texts) = Texts::new(values) {
        return rank_texts(texts.len(), |index| texts.get(index));
    }
    // A decimal has 19 digits, so every key leaves 32 bits for its index.
    let keys: Vec<i128> = match values.data_type() {
        DataType::Decimal128(..) => words(values).to_vec(),
        DataType::Date32 | DataType::Time32(_) => {
            words::<i32>(values).iter().map(|&key| key.into()).collect()
        }
        // IEEE 754's total order, in which a negative float's other bits count downwards.
        DataType::Float64 => words::<i64>(values)
            .iter()
            .map(|&bits| (bits ^ (bits >> 63 & i64::MAX)).into())
            .collect(),
        _ => words::<i64>(values).iter().map(|&key| key.into()).collect(),
    };
    let mut order = Vec::from_iter(
        keys.into_iter()
            .zip(0..)
            .map(|(key, index): (_, i128)| (key << 32 | index) as u128 ^ 1 << 127),
    );
    order.par_sort_unstable();
    let mut ranks = vec![0; order.len()];
    for (rank, equal) in order.chunk_by(|a, b| a >> 32 == b >> 32).enumerate() {
        equal.iter().for_each(|&keyed| ranks[keyed as u32 as usize] = rank as u32);
    }
    ranks
}

/// Makes `ranks`, which are at most `bound`, dense from 0 on. Also returns the position at which
/// each dense rank first occurs.
pub(super) fn close_gaps(mut ranks: Vec<u32>, bound: usize) -> (Vec<u32>, Vec<u32>) {
    let mut firsts = Vec::new();
    if bound / MAX_SPREAD > ranks.len() {
        let mut order: Vec<(u32, u32)> = ranks.iter().copied().zip(0..).collect();
        order.par_sort_unstable();
        for equal in order.chunk_by(|a, b| a.0 == b.0) {
            equal.iter().for_each(|&(_, position)| ranks[position as usize] = firsts.len() as u32);
            firsts.push(equal[0].1);
        }
        return (ranks, firsts);
    }
    let mut by_rank = vec![u32::MAX; bound + 1];
    ranks
        .iter()
        .enumerate()
        .rev()
        .for_each(|(position, &rank)| by_rank[rank as usize] = position as u32);
    for slot in by_rank.iter_mut().filter(|first| **first != u32::MAX) {
        let dense_rank = firsts.len() as u32;
        firsts.push(std::mem::replace(slot, dense_rank));
    }
    ranks.iter_mut().for_each(|rank| *rank = by_rank[*rank as usize]);
    (ranks, firsts)
}

/// Comparing through pointers misses the cache. So most comparisons are settled by an inline key:
/// the bytes after the strings' common prefix.
fn rank_texts<'t>(len: usize, text: impl Fn(usize) -> &'t [u8] + Sync) -> Vec<u32> {
    let prefix = (0..len).map(&text).reduce(|prefix, next| {
        &prefix[..prefix.iter().zip(next).take_while(|(a, b)| a == b).count()]
    });
    let skipped = prefix.map_or(0, <[u8]>::len);
    let keyed = |index: usize| {
        let rest = &text(index)[skipped..];
        let mut bytes = [0; 16];
        let key = &rest[..rest.len().min(KEY_BYTES)];
        bytes[..key.len()].copy_from_slice(key);
        u128::from_be_bytes(bytes) | index as u128
    };
    let mut order: Vec<u128> = (0..len).into_par_iter().map(keyed).collect();
    order.par_sort_unstable();

    let index_of = |keyed: &u128| *keyed as u32 as usize;
    let mut ranks = vec![0; len];
    let mut rank = 0;
    for alike in order.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
        alike.sort_unstable_by_key(|keyed| text(index_of(keyed)));
        for equal in alike.chunk_by(|a, b| text(index_of(a)) == text(index_of(b))) {
            equal.iter().for_each(|keyed| ranks[index_of(keyed)] = rank);
            rank += 1;
        }
    }
    ranks
}

#[cfg(test)]
mod tests {
    #[test]
    fn gaps_close_alike_by_table_and_by_sorting() {
        for bound in [9, 1000] {
            let closed = super::close_gaps(vec![9, 2, 9, 0, 2], bound);
            assert_eq!(closed, (vec![2, 1, 2, 0, 1], vec![3, 1, 0]));
        }
    }
}
