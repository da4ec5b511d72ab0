//! Checks seeking, streaming, filtering and lookup against a segment's known ids.

use std::ops::RangeInclusive;

use fastrand::Rng;
use runpack::xm::{self, IdSet, Key, Segment, Span};

use crate::aggregate_checks::{aggregating, grouping, signed_values};
use crate::xm_checks::{GUARD, at_each_level, guarded, random_rows};

type Check = fn(&Segment<'_>, &[u32], &mut Rng);

pub const CHECKS: [Check; 19] = [
    seeking,
    taking,
    batching,
    streaming,
    filtering,
    retaining,
    selected_rows,
    looking_up_selected,
    aggregating,
    grouping,
    signed_values::<i32>,
    signed_values::<i64>,
    looking_up,
    small_dictionaries::<4>,
    small_dictionaries::<8>,
    small_dictionaries::<16>,
    keys::<u8>,
    keys::<u16>,
    keys::<i32>,
];

/// Checks the whole segment, a slice of it and a slice of that, at every level.
pub fn check_computing(segment: &Segment<'_>, ids: &[u32], seed: u64) {
    for slicings in 0..3 {
        check_slice(&CHECKS, segment, ids, slicings, seed);
    }
}

/// Slices the segment so many times, and runs the checks on that at every level.
pub fn check_slice(
    checks: &[Check],
    segment: &Segment<'_>,
    mut ids: &[u32],
    slicings: u8,
    seed: u64,
) {
    let mut rng = Rng::with_seed(seed);
    let mut segment = segment.clone();
    for _ in 0..slicings {
        let (first, count) = random_rows(&mut rng, ids.len());
        segment = segment.slice(first..first + count).unwrap();
        ids = &ids[first..first + count];
    }
    for segment in at_each_level(&segment) {
        assert!(segment.decode().unwrap() == ids);
        for check in checks {
            check(&segment, ids, &mut rng.clone());
        }
    }
}

/// An id at or beside one that occurs, or at an end of the range.
pub(crate) fn near_id(ids: &[u32], rng: &mut Rng) -> u32 {
    match rng.u8(..8) {
        0 => [0, u32::MAX, rng.u32(..)][rng.usize(..3)],
        _ => rng.choice(ids).map_or(0, |id| id.wrapping_add(rng.u32(..3)).wrapping_sub(1)),
    }
}

fn bitmap_of(ids: &[u32], matches: impl Fn(u32) -> bool) -> Vec<u8> {
    ids.chunks(8)
        .map(|ids| ids.iter().rev().fold(0, |byte, &id| byte << 1 | u8::from(matches(id))))
        .collect()
}

fn seeking(segment: &Segment<'_>, ids: &[u32], rng: &mut Rng) {
    let mut rows: Vec<usize> = (0..ids.len().min(40)).map(|_| rng.usize(..ids.len())).collect();
    rows[..ids.len().min(20)].sort_unstable();
    assert_eq!(segment.take(&rows).unwrap(), rows.iter().map(|&row| ids[row]).collect::<Vec<_>>());
    assert_eq!(
        segment.take_u32(&Vec::from_iter(rows.iter().map(|&row| row as u32))),
        segment.take(&rows)
    );
    for row in [0, ids.len().saturating_sub(1), ids.len(), usize::MAX] {
        assert_eq!(segment.id_at(row).ok(), ids.get(row).copied());
    }
}

/// Enough rows for the vector gather: in any order, sorted and far apart, and sorted and close.
fn taking(segment: &Segment<'_>, ids: &[u32], rng: &mut Rng) {
    let (first, count) = random_rows(rng, ids.len());
    for (range, is_sorted) in
        [(0..ids.len(), false), (0..ids.len(), true), (first..first + count.min(900), true)]
    {
        let len = if range.is_empty() { 0 } else { rng.usize(..400) };
        let mut rows = Vec::from_iter((0..len).map(|_| rng.usize(range.clone()) as u32));
        if is_sorted {
            rows.sort_unstable();
        }
        let expected = Vec::from_iter(rows.iter().map(|&row| ids[row as usize]));
        let take = |out: &mut [u32]| segment.take_u32_into(&rows, out).unwrap();
        assert!(guarded(GUARD, rng.usize(..16), len, take) == expected, "{segment:?}");
        let wide_rows = Vec::from_iter(rows.iter().map(|&row| row as usize));
        assert!(segment.take(&wide_rows).unwrap() == expected, "{segment:?}");

        rows.insert(rng.usize(..=len), ids.len() as u32);
        let refuse = |out: &mut [u32]| {
            assert_eq!(segment.take_u32_into(&rows, out).unwrap_err().row(), Some(ids.len()));
        };
        assert!(guarded(GUARD, 0, len + 1, refuse).iter().all(|&id| id == GUARD));
    }
}

fn batching(segment: &Segment<'_>, ids: &[u32], rng: &mut Rng) {
    let rows = [64, 2048, rng.usize(1..=ids.len() + 1)][rng.usize(..3)].max(ids.len() / 50);
    let mut batches = segment.batches(rows);
    for (index, expected) in ids.chunks(rows).enumerate() {
        assert_eq!(batches.len(), ids.len().div_ceil(rows) - index);
        let batch = batches.next().unwrap();
        let decode = |out: &mut [u32]| batch.decode_into(out).unwrap();
        assert!(guarded(GUARD, rng.usize(..16), expected.len(), decode) == expected, "{batch:?}");
        // A batch seeks through the index that it borrows.
        let row = rng.usize(..expected.len());
        assert_eq!(batch.id_at(row), Ok(expected[row]));
        assert_eq!(batch.slice(row..).unwrap().id_at(0), Ok(expected[row]));
        if rng.u8(..8) == 0 {
            retaining(&batch, expected, rng);
        }
    }
    assert!(batches.next().is_none());
}

fn streaming(segment: &Segment<'_>, ids: &[u32], rng: &mut Rng) {
    let mut cursor = segment.cursor();
    let mut row = 0;
    while row < ids.len() {
        let most = [9, 300, ids.len()][rng.usize(..3)];
        let len = rng.usize(1..=most);
        let expected = &ids[row..ids.len().min(row + len)];
        row += match rng.u8(..3) {
            0 => {
                let batch = guarded(GUARD, rng.usize(..8), len, |batch| {
                    assert_eq!(cursor.read(batch), expected.len())
                });
                assert!(
                    batch.starts_with(expected)
                        && batch[expected.len()..].iter().all(|&id| id == GUARD)
                );
                expected.len()
            }
            1 if expected.len() == len => cursor.skip(len).map(|()| len).unwrap(),
            1 => cursor.skip(len).map_or(0, |()| panic!("skipped past the end")),
            _ => {
                let span = match cursor.read_span(&mut vec![0; len]).unwrap().unwrap() {
                    Span::Run { id, rows } => vec![id; rows],
                    Span::Ids(ids) => ids.to_vec(),
                };
                assert!(!span.is_empty() && ids[row..].starts_with(&span));
                span.len()
            }
        };
        assert_eq!((cursor.position(), cursor.remaining()), (row, ids.len() - row));
    }
    assert_eq!((cursor.read(&mut [0]), cursor.read_span(&mut [0]).unwrap()), (0, None));
}

fn filtering(segment: &Segment<'_>, ids: &[u32], rng: &mut Rng) {
    let len = ids.len().div_ceil(8);
    let [a, b] = [near_id(ids, rng), near_id(ids, rng)];
    let ranges: [RangeInclusive<u32>; 5] = [a..=b, b..=a, a..=a, 0..=b, a..=u32::MAX];
    for range in ranges {
        let count = ids.iter().filter(|id| range.contains(id)).count();
        assert_eq!(segment.count_in(range.clone()), count, "{range:?} of {segment:?}");
        let bitmap =
            guarded(0xA5, 0, len, |bitmap| segment.select_in(range.clone(), bitmap).unwrap());
        assert!(bitmap == bitmap_of(ids, |id| range.contains(&id)), "{range:?} of {segment:?}");
    }
    let consecutive = (a..=a.saturating_add(3)).collect();
    let reach = [250, 1020, 1100][rng.usize(..3)];
    let close = (0..9).map(|_| a.saturating_add(rng.u32(..reach))).chain([a]).collect();
    let scattered = (0..rng.usize(..30)).map(|_| near_id(ids, rng)).collect();
    let far_apart = (0..9).map(|_| a.saturating_add(rng.u32(..70_000))).chain([a]).collect();
    let sets: [Vec<u32>; 4] = [consecutive, close, far_apart, scattered];
    for members in sets {
        let set: IdSet = members.iter().copied().collect();
        let bitmap = guarded(0xA5, 0, len, |bitmap| segment.select_in_set(&set, bitmap).unwrap());
        assert!(bitmap == bitmap_of(ids, |id| members.contains(&id)), "{members:?} of {segment:?}");
        assert_eq!(
            segment.count_in_set(&set),
            ids.iter().filter(|id| members.contains(id)).count()
        );
        let longer =
            guarded(0xA5, 0, len + 9, |bitmap| segment.select_in_set(&set, bitmap).unwrap());
        assert!(longer == [bitmap, vec![0; 9]].concat());
        assert_eq!(set.intersects(b..=a), members.iter().any(|id| (b..=a).contains(id)));
    }
}

/// Chunks of every density, so that each way of reading follows each other. It goes on past the
/// last row.
pub(crate) fn random_bitmap(rows: usize, rng: &mut Rng) -> Vec<u8> {
    let mut bitmap = Vec::new();
    while bitmap.len() < rows.div_ceil(8) {
        let most = [40, 700, rows][rng.usize(..3)];
        let mut chunk = vec![0; rng.usize(1..=most.min(rows / 8 + 1))];
        match [0, 2, 20, 100, 500, 1000][rng.usize(..6)] {
            500 => rng.fill(&mut chunk),
            1000 => chunk.fill(0xFF),
            permille => {
                for _ in 0..8 * chunk.len() * permille / 1000 {
                    let row = rng.usize(..8 * chunk.len());
                    chunk[row / 8] |= 1 << (row % 8);
                }
            }
        }
        bitmap.extend(chunk);
    }
    bitmap.truncate(rows.div_ceil(8));
    if let Some(last) = bitmap.last_mut().filter(|_| !rows.is_multiple_of(8)) {
        *last |= 0xFF << (rows % 8);
    }
    bitmap.extend(vec![0xFF; rng.usize(..20)]);
    bitmap
}

pub(crate) fn rows_of(bitmap: &[u8], rows: usize) -> Vec<usize> {
    (0..rows).filter(|row| bitmap[row / 8] >> (row % 8) & 1 == 1).collect()
}

fn retaining(segment: &Segment<'_>, ids: &[u32], rng: &mut Rng) {
    let before = random_bitmap(ids.len(), rng);
    let check = |matches: &dyn Fn(u32) -> bool, retain: &dyn Fn(&mut [u8])| {
        let mut expected = bitmap_of(ids, matches);
        expected.iter_mut().zip(&before).for_each(|(byte, before)| *byte &= before);
        expected.resize(before.len(), 0);
        let found = guarded(0xA5, 0, before.len(), |bitmap| {
            bitmap.copy_from_slice(&before);
            retain(bitmap);
        });
        assert!(found == expected, "{segment:?}");
    };
    let [a, b] = [near_id(ids, rng), near_id(ids, rng)];
    for range in [a..=b, b..=a] {
        check(&|id| range.contains(&id), &|bitmap| {
            segment.retain_in(range.clone(), bitmap).unwrap()
        });
    }
    let members = Vec::from_iter((0..rng.usize(..9)).map(|_| near_id(ids, rng)));
    let set: IdSet = members.iter().copied().collect();
    check(&|id| members.contains(&id), &|bitmap| segment.retain_in_set(&set, bitmap).unwrap());
}

fn selected_rows(segment: &Segment<'_>, ids: &[u32], rng: &mut Rng) {
    for _ in 0..3 {
        let bitmap = random_bitmap(ids.len(), rng);
        let mut expected = Vec::from_iter(rows_of(&bitmap, ids.len()).iter().map(|&row| ids[row]));
        let count = expected.len();
        let all_set = rows_of(&bitmap, 8 * bitmap.len());
        let list =
            |out: &mut [u32]| assert_eq!(xm::selected_rows_into(&bitmap, out), Ok(out.len()));
        let listed = guarded(GUARD, 0, all_set.len(), list);
        assert!(listed.iter().map(|&row| row as usize).eq(all_set));
        // Spare capacity stays as it was.
        expected.resize(count + rng.usize(..2) * 70, GUARD);
        let decode =
            |out: &mut [u32]| assert_eq!(segment.decode_selected_into(&bitmap, out), Ok(count));
        assert!(guarded(GUARD, rng.usize(..16), expected.len(), decode) == expected, "{segment:?}");
    }
}

fn looking_up_selected(segment: &Segment<'_>, ids: &[u32], rng: &mut Rng) {
    let bitmap = random_bitmap(ids.len(), rng);
    let rows = rows_of(&bitmap, ids.len());
    // The rows that are not selected need no entry.
    let min = rows.iter().map(|&row| ids[row]).min().unwrap_or(0);
    let max = rows.iter().map(|&row| ids[row]).max().unwrap_or(0);
    let len = (max - min).min(5000) as usize + 1;
    for (first_id, len) in [(min, len), (min, len - 1), (min.saturating_add(1), len)] {
        let dictionary = Vec::from_iter((0..len as i64).map(|index| 7 - 3 * index));
        let entry =
            |&row: &usize| dictionary.get(ids[row].checked_sub(first_id)? as usize).copied();
        let expected = Vec::from_iter(rows.iter().map_while(entry));
        let mut outcome = Ok(0);
        let values = guarded(8, 0, rows.len(), |values| {
            outcome = segment.lookup_selected_into(&bitmap, first_id, &dictionary, values)
        });
        match rows.get(expected.len()) {
            None => assert!(outcome == Ok(rows.len()) && values == expected, "{segment:?}"),
            Some(&row) => assert_eq!(outcome.unwrap_err().row(), Some(row)),
        }
    }
}

fn looking_up(segment: &Segment<'_>, ids: &[u32], rng: &mut Rng) {
    let min = ids.iter().copied().min().unwrap_or(0);
    let max = ids.iter().copied().max().unwrap_or(0);
    let most = if cfg!(fuzzing) { 4200 } else { 70_000 };
    let len = (max - min).min(most) as usize + 1;
    for (first_id, len) in
        [(min, len), (min, len - 1), (min.saturating_add(1), len), (near_id(ids, rng), 300)]
    {
        let index_of = |id: u32| {
            id.checked_sub(first_id).map(|index| index as usize).filter(|&index| index < len)
        };
        let dictionary: Vec<i64> = (0..len as i64).map(|index| 7 - 3 * index).collect();
        let mut outcome = Ok(());
        let mut counts = vec![1; len];
        let values = guarded(8, rng.usize(..4), ids.len(), |values| {
            outcome = segment.lookup_into(first_id, &dictionary, values)
        });
        assert_eq!(segment.count_each_into(first_id, &mut counts), outcome);
        assert_eq!(
            outcome.as_ref().err().and_then(runpack::Error::row),
            ids.iter().position(|&id| index_of(id).is_none())
        );
        if outcome.is_ok() {
            assert!(values.into_iter().eq(ids.iter().map(|&id| dictionary[index_of(id).unwrap()])));
            ids.iter().for_each(|&id| counts[index_of(id).unwrap()] -= 1);
            assert!(counts.iter().all(|&count| count == 1));
        }
    }
}

/// Lengths about those that fit in registers, and first ids whose indices alias in a byte.
fn small_dictionaries<const SIZE: usize>(segment: &Segment<'_>, ids: &[u32], rng: &mut Rng) {
    let min = segment.min().unwrap_or(0);
    let max = segment.max().unwrap_or(0);
    let needed = (max - min).min(70) as usize + 1;
    for (first_id, len) in [
        (min, needed),
        (min, needed - 1),
        (min.saturating_sub(rng.u32(..40)), rng.usize(..70)),
        (min.wrapping_add(rng.u32(..520)).wrapping_sub(260), needed),
    ] {
        let dictionary: Vec<[u8; SIZE]> =
            (0..len).map(|_| std::array::from_fn(|_| rng.u8(..))).collect();
        let entry = |id: &u32| dictionary.get(id.checked_sub(first_id)? as usize).copied();
        let expected = Vec::from_iter(ids.iter().map_while(entry));
        let mut outcome = Ok(());
        let values = guarded([0xA5; SIZE], rng.usize(..16), ids.len(), |values| {
            outcome = segment.lookup_into(first_id, &dictionary, values)
        });
        match (outcome, ids.get(expected.len())) {
            (Ok(()), None) => assert!(values == expected, "{len} entries for {segment:?}"),
            (Err(error), Some(id)) => {
                assert_eq!(error.row(), Some(expected.len()));
                assert!(error.to_string().contains(&format!("id {id} is outside")), "{error}");
            }
            other => panic!("{other:?} with {len} entries from {first_id} for {segment:?}"),
        }
    }
}

fn keys<K: Key + PartialEq + TryFrom<u32> + From<u8>>(
    segment: &Segment<'_>,
    ids: &[u32],
    rng: &mut Rng,
) {
    for base in [ids.iter().copied().min().unwrap_or(0), 0, near_id(ids, rng)] {
        let expected: Vec<K> =
            ids.iter().map_while(|id| id.checked_sub(base)?.try_into().ok()).collect();
        let bad_row = Some(expected.len()).filter(|&row| row < ids.len());
        let mut outcome = Ok(());
        let keys = guarded(K::from(0xA5), rng.usize(..9), ids.len(), |keys| {
            outcome = segment.decode_keys_into(base, keys)
        });
        assert_eq!(
            outcome.map_err(|error| error.row()),
            bad_row.map_or(Ok(()), |row| Err(Some(row)))
        );
        assert!(bad_row.is_some() || keys == expected, "base {base} of {segment:?}");

        let mut cursor = segment.cursor();
        let mut batch = vec![K::from(0); rng.usize(1..400)];
        while cursor.remaining() > 0 {
            let row = cursor.position();
            match cursor.read_keys(base, &mut batch) {
                Ok(len) => assert!(len > 0 && batch[..len] == expected[row..row + len]),
                Err(error) => {
                    assert_eq!((error.row(), cursor.position()), (bad_row, row));
                    break;
                }
            }
        }
    }
}

/// Checks both ways of building a set, and its queries, against a `BTreeSet`.
pub fn check_id_set(first_id: u32, bitmap: &[u8]) {
    let set_bits = (0..8 * bitmap.len()).filter(|bit| bitmap[bit / 8] >> (bit % 8) & 1 == 1);
    let ids: std::collections::BTreeSet<u32> =
        set_bits.filter_map(|bit| first_id.checked_add(bit as u32)).collect();
    let set = IdSet::from_bitmap(first_id, bitmap);
    assert_eq!(set, ids.iter().rev().chain(&ids).copied().collect());

    let neighbours = ids.iter().flat_map(|&id| [id.wrapping_sub(1), id, id.wrapping_add(1)]);
    let mut probes = Vec::from_iter(neighbours.chain([0, first_id, u32::MAX]));
    probes.sort_unstable();
    probes.dedup();
    for (index, &low) in probes.iter().enumerate() {
        assert_eq!(set.contains(low), ids.contains(&low), "{low}");
        for &high in probes[index..].iter().take(5) {
            assert_eq!(
                set.intersects(low..=high),
                ids.range(low..=high).next().is_some(),
                "{low} to {high}"
            );
            assert!(low == high || !set.intersects(high..=low));
        }
    }
}
