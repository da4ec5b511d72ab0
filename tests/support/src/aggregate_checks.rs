//! Checks sums, extremes, grouping and signed values against a segment's known ids.

use fastrand::Rng;
use runpack::Error;
use runpack::xm::{Segment, Value};

use crate::compute_checks::{near_id, random_bitmap, rows_of};
use crate::xm_cases::Case;
use crate::xm_checks::guarded;

pub fn aggregating(segment: &Segment<'_>, ids: &[u32], rng: &mut Rng) {
    assert_eq!(segment.sum(), ids.iter().map(|&id| u128::from(id)).sum());
    assert_eq!(
        (segment.min(), segment.max()),
        (ids.iter().copied().min(), ids.iter().copied().max())
    );
    let floor = near_id(ids, rng);
    let above = || ids.iter().copied().filter(|&id| id >= floor);
    assert_eq!(segment.min_max_from(floor), above().min().zip(above().max()));

    for _ in 0..2 {
        let bitmap = random_bitmap(ids.len(), rng);
        let selected = Vec::from_iter(rows_of(&bitmap, ids.len()).iter().map(|&row| ids[row]));
        let sum = selected.iter().map(|&id| u128::from(id)).sum();
        assert_eq!(segment.sum_selected(&bitmap), Ok(sum), "{segment:?}");
        let bounds = selected.iter().copied().min().zip(selected.iter().copied().max());
        assert_eq!(segment.min_max_selected(&bitmap), Ok(bounds), "{segment:?}");
    }
}

/// A column of values for `rows` rows, whose entries end at other rows than the keys' do.
fn value_column(rows: usize, rng: &mut Rng) -> Case {
    let most = [40, 700, 9000][rng.usize(..3)];
    let mut shape = Vec::new();
    let mut left = rows;
    while left > 0 || shape.is_empty() {
        let len = rng.usize(..most).min(left);
        shape.push((rng.u8(..3) == 0, len as u16));
        left -= len;
    }
    let min = [0, 3, rng.u32(..)][rng.usize(..3)];
    Case::new(rng.u8(..), min, &shape, rng.u64(..))
}

pub fn grouping(segment: &Segment<'_>, ids: &[u32], rng: &mut Rng) {
    let column = value_column(ids.len(), rng);
    let values = column.segment();
    let first_id = near_id(ids, rng).min(near_id(ids, rng)).saturating_sub(rng.u32(..3));
    let min = ids.iter().copied().min().unwrap_or(0);
    let max = ids.iter().copied().max().unwrap_or(0);
    let needed = (max - min).min(5000) as usize + 1;
    for (first_id, len) in [(min, needed), (first_id, rng.usize(..40)), (first_id, 5000)] {
        let index_of = |row: usize| {
            ids[row].checked_sub(first_id).map(|index| index as usize).filter(|&index| index < len)
        };
        // The counts and the sums start at 1. An error gives the first bad row.
        let expected = |rows: &[usize]| {
            let mut counts = vec![1; len];
            let mut sums = vec![1; len];
            for &row in rows {
                let Some(index) = index_of(row) else { return (Err(row), Err(row)) };
                counts[index] += 1;
                sums[index] += u128::from(column.ids[row]);
            }
            (Ok(counts), Ok(sums))
        };

        let (counts, sums) = expected(&Vec::from_iter(0..ids.len()));
        assert!(added(len, |counts| segment.count_each_into(first_id, counts)) == counts);
        assert!(added(len, |sums| segment.sum_each_into(&values, first_id, sums)) == sums);

        let any_rows = random_bitmap(ids.len(), rng);
        let mut fitting_rows = any_rows.clone();
        for row in (0..ids.len()).filter(|&row| index_of(row).is_none()) {
            fitting_rows[row / 8] &= !(1 << (row % 8));
        }
        for bitmap in [any_rows, fitting_rows] {
            let (counts, sums) = expected(&rows_of(&bitmap, ids.len()));
            let found = added(len, |out| segment.count_each_selected_into(&bitmap, first_id, out));
            assert!(found == counts, "{len} from {first_id} for {segment:?}");
            let found =
                added(len, |out| segment.sum_each_selected_into(&values, &bitmap, first_id, out));
            assert!(found == sums, "{len} from {first_id} for {segment:?} and {values:?}");
        }
    }
}

/// A table of ones after `add`, or the row that its error names.
fn added<T: Copy + From<u8>>(
    len: usize,
    add: impl FnOnce(&mut [T]) -> Result<(), Error>,
) -> Result<Vec<T>, usize> {
    let mut table = vec![T::from(1); len];
    add(&mut table).map(|()| table).map_err(|error| error.row().unwrap())
}

pub fn signed_values<V>(segment: &Segment<'_>, ids: &[u32], rng: &mut Rng)
where
    V: Value + TryFrom<i128> + Into<i128> + From<i8> + std::fmt::Debug,
{
    let highest = (1_i128 << (8 * size_of::<V>() - 1)) - 1;
    let just_fitting = highest - i128::from(near_id(ids, rng));
    for base in [-highest - 1, -5, just_fitting, highest] {
        let Ok(typed_base) = V::try_from(base) else { panic!("{base} fits") };
        let value = |&row: &usize| V::try_from(base + i128::from(ids[row])).ok();
        let check = |rows: &[usize], decode: &dyn Fn(&mut [V]) -> Result<usize, Error>| {
            let expected = Vec::from_iter(rows.iter().map_while(value));
            let mut outcome = Ok(0);
            let found =
                guarded(V::from(-91), ids.len() % 9, rows.len(), |out| outcome = decode(out));
            match rows.get(expected.len()) {
                None => assert!(outcome == Ok(rows.len()) && found == expected, "{segment:?}"),
                Some(&row) => assert_eq!(outcome.unwrap_err().row(), Some(row)),
            }
        };
        check(&Vec::from_iter(0..ids.len()), &|out| {
            segment.decode_values_into(typed_base, out).map(|()| ids.len())
        });
        let bitmap = random_bitmap(ids.len(), rng);
        check(&rows_of(&bitmap, ids.len()), &|out| {
            segment.decode_selected_values_into(&bitmap, typed_base, out)
        });
    }
}

/// Values come back from their encoding, or the first that is too far above the lowest is named.
pub fn check_value_round_trip<V>(values: &[V])
where
    V: Value + Into<i128> + Default + std::fmt::Debug,
{
    let lowest = values.iter().copied().min().unwrap_or_default();
    let distance = |value: V| Into::<i128>::into(value) - Into::<i128>::into(lowest);
    let too_far = values.iter().position(|&value| distance(value) > u32::MAX.into());
    match runpack::xm::encode_values(values) {
        Err(error) => assert_eq!((error.row(), too_far.is_some()), (too_far, true)),
        Ok((encoded, base)) => {
            assert_eq!((base, too_far), (lowest, None));
            let segment = Segment::parse(encoded.bytes(), encoded.layout()).unwrap();
            let mut decoded = vec![V::default(); values.len()];
            segment.decode_values_into(base, &mut decoded).unwrap();
            assert_eq!(decoded, values);
        }
    }
}
