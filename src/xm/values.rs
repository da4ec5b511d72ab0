//! Signed integers as ids, by frame of reference: a value is its id plus a base.

use bytemuck::Pod;

use super::compute::{CHUNK_ROWS, ChunkBuffer, Selection, TableIds};
use super::{Encoded, Entry, Segment};
use crate::Kernel;
use crate::bitpack::{Lane, Packed};
use crate::error::{Result, check_output_length, fault};
use crate::simd::uninit::Out;
use crate::util::alloc::try_with_capacity;

/// A type of [`encode_values`] and [`Segment::decode_values_into`]: `i32` or `i64`. The trait is
/// sealed.
pub trait Value: Sealed {}

pub trait Sealed: Pod + Ord + Into<i64> {
    #[doc(hidden)]
    const MAX_VALUE: i64;
    #[doc(hidden)]
    fn wrapping_add_id(self, id: u32) -> Self;
    /// This and the next are not generic, or each caller's crate would compile the kernels again.
    #[doc(hidden)]
    fn decode(segment: &Segment<'_>, base: Self, values: &mut [Self]) -> Result<()>;
    #[doc(hidden)]
    fn decode_selected(
        segment: &Segment<'_>,
        bitmap: &[u8],
        base: Self,
        values: &mut [Self],
    ) -> Result<usize>;
}

macro_rules! value {
    ($($type:ty),+) => {$(
        impl Value for $type {}

        impl Sealed for $type {
            const MAX_VALUE: i64 = <$type>::MAX as i64;

            #[inline(always)]
            fn wrapping_add_id(self, id: u32) -> Self {
                self.wrapping_add(id as Self)
            }

            fn decode(segment: &Segment<'_>, base: Self, values: &mut [Self]) -> Result<()> {
                segment.decode_values(base, values)
            }

            fn decode_selected(
                segment: &Segment<'_>,
                bitmap: &[u8],
                base: Self,
                values: &mut [Self],
            ) -> Result<usize> {
                segment.decode_selected_values(bitmap, base, values)
            }
        }
    )+};
}
value!(i32, i64);

/// Encodes signed integers, and returns the segment and its base. The base is the lowest value, or
/// 0 if there is none, and each id is a value minus the base. Store the base with the layout.
///
/// ```
/// use runpack::xm::{self, Segment};
///
/// let (encoded, base) = xm::encode_values(&[-5_i64, 40, 7])?;
/// let segment = Segment::parse(encoded.bytes(), encoded.layout())?;
/// assert_eq!((base, segment.decode()?), (-5, vec![0, 45, 12]));
///
/// let mut values = [0; 3];
/// segment.decode_values_into(base, &mut values)?;
/// assert_eq!(values, [-5, 40, 7]);
/// # Ok::<(), runpack::Error>(())
/// ```
///
/// # Errors
///
/// As [`encode`](super::encode); or, naming the first such row, if a value is more than `u32::MAX`
/// above the lowest.
pub fn encode_values<V: Value>(values: &[V]) -> Result<(Encoded, V)> {
    let mut ids = try_with_capacity(values.len())?;
    let base = Kernel::current().vectorize(
        #[inline(always)]
        || subtract_lowest(values, &mut ids),
    )?;
    Ok((super::encode(&ids)?, base))
}

/// Appends each value minus the lowest to `ids`, and returns the lowest.
#[inline(always)]
fn subtract_lowest<V: Value>(values: &[V], ids: &mut Vec<u32>) -> Result<V> {
    let base = values.iter().copied().reduce(V::min).unwrap_or_else(V::zeroed);
    let distance = |value: V| value.into().wrapping_sub(base.into()) as u64;
    let mut used_bits = 0;
    ids.extend(values.iter().map(|&value| {
        used_bits |= distance(value);
        distance(value) as u32
    }));
    if used_bits >> 32 != 0
        && let Some(row) = values.iter().position(|&value| distance(value) >> 32 != 0)
    {
        let value: i64 = values[row].into();
        let base: i64 = base.into();
        return Err(fault!(
            OutOfRange,
            "the value {value} is too far above the lowest, {base}, for an id of 32 bits"
        )
        .at_row(row));
    }
    Ok(base)
}

impl Segment<'_> {
    /// Writes each row's id plus `base` to `values`, in one pass and without allocating. This is the
    /// inverse of [`encode_values`].
    ///
    /// # Errors
    ///
    /// If `values` is not exactly [`rows`](Self::rows) long; or, naming the first such row, if a sum
    /// does not fit in `V`. The content of `values` is then unspecified.
    #[inline]
    pub fn decode_values_into<V: Value>(&self, base: V, values: &mut [V]) -> Result<()> {
        V::decode(self, base, values)
    }

    /// Writes the id plus `base` of each row whose bit is set to the start of `values`, and returns
    /// how many. The other rows may hold any id.
    ///
    /// # Errors
    ///
    /// As [`decode_selected_into`](Self::decode_selected_into); or, naming the first such row, if a
    /// selected row's sum does not fit in `V`. The content of `values` is then unspecified.
    #[inline]
    pub fn decode_selected_values_into<V: Value>(
        &self,
        bitmap: &[u8],
        base: V,
        values: &mut [V],
    ) -> Result<usize> {
        V::decode_selected(self, bitmap, base, values)
    }

    /// Appends the id plus `base` of each row, or of each row that `bitmap` selects. Fails if such
    /// an id is not among `ids`, for all of which the sum must fit.
    #[cfg(feature = "model")]
    #[allow(unsafe_code)]
    pub(crate) fn values_onto(
        &self,
        bitmap: Option<&[u8]>,
        ids: TableIds,
        base: i64,
        values: &mut Vec<i64>,
    ) -> Result<()> {
        let len =
            bitmap.map_or(Ok(self.rows()), |bitmap| self.count_selected(bitmap, usize::MAX))?;
        let write = |out: &mut Out<i64>| self.write_values(bitmap, ids, base, out);
        // SAFETY: unless it fails, `write_values` writes a slot for each of the `len` rows.
        unsafe { crate::simd::uninit::append(values, len, write) }
    }

    fn decode_values<V: Value>(&self, base: V, values: &mut [V]) -> Result<()> {
        check_output_length(self.rows(), values.len())?;
        let ids = fitting_ids(base);
        let is_written = !self.packed.kernel.is_scalar()
            && self.write_values(None, ids, base, Out::new(values)).is_ok();
        if is_written { Ok(()) } else { add_base_to_each(self.ids().enumerate(), base, values) }
    }

    fn decode_selected_values<V: Value>(
        &self,
        bitmap: &[u8],
        base: V,
        values: &mut [V],
    ) -> Result<usize> {
        let count = self.count_selected(bitmap, values.len())?;
        let values = &mut values[..count];
        let is_written = !self.packed.kernel.is_scalar()
            && self.write_values(Some(bitmap), fitting_ids(base), base, Out::new(values)).is_ok();
        if !is_written {
            let is_selected = |&(row, _): &(usize, u32)| Selection::Bitmap(bitmap).contains(row);
            add_base_to_each(self.ids().enumerate().filter(is_selected), base, values)?;
        }
        Ok(count)
    }

    /// Writes every row without testing a packed id. `None` if the width and the minimum allow one
    /// that is not among `ids`, or a run has one.
    #[inline(always)]
    fn write_unchecked<V: Value>(
        &self,
        ids: TableIds,
        base: V,
        mut out: &mut Out<V>,
    ) -> Option<()> {
        let (lowest, highest) = match self.packed.width_without_wrap() {
            Some(width) => (self.packed.min, self.packed.min + width.mask()),
            None => (0, u32::MAX),
        };
        ids.index_of(lowest)?;
        ids.index_of(highest)?;
        let narrowed = self.packed.narrowed();
        let packed_base = base.wrapping_add_id(narrowed.base);
        for entry in self.entries() {
            let part;
            (part, out) = out.split_at(entry.rows());
            match entry {
                Entry::Run { id, .. } => {
                    ids.index_of(id)?;
                    part.fill(base.wrapping_add_id(id));
                }
                Entry::Packed { first, .. } => match (part.as_u32(), narrowed.lane_size) {
                    // With the base added to the minimum, the ids are the values.
                    (Some(part), _) => {
                        let min = self.packed.min.wrapping_add(base.into() as u32);
                        Packed { min, ..self.packed }.unpack(first, part);
                    }
                    (None, 1) => widen::<u8, V>(&narrowed.lanes, first, packed_base, part),
                    (None, 2) => widen::<u16, V>(&narrowed.lanes, first, packed_base, part),
                    (None, _) => widen::<u32, V>(&narrowed.lanes, first, packed_base, part),
                },
            }
        }
        Some(())
    }

    /// `out` has a slot for each row, or for each that `bitmap` selects. Fails if such a row's id is
    /// not among `ids`.
    #[inline(never)]
    fn write_values<V: Value>(
        &self,
        bitmap: Option<&[u8]>,
        ids: TableIds,
        base: V,
        out: &mut Out<V>,
    ) -> Result<()> {
        let first_value = base.wrapping_add_id(ids.first);
        let value = move |index| first_value.wrapping_add_id(index);
        if let Some(bitmap) = bitmap {
            return self.map_selected(bitmap, ids, out, value);
        }
        let written = self.packed.kernel.vectorize_wide(
            #[inline(always)]
            || self.write_unchecked(ids, base, out),
        );
        written.map_or_else(|| self.map_rows(ids, out, value), Ok)
    }
}

/// Fills `out` with `base` plus the ids from index `first` on, which fit in `L`.
#[inline(always)]
fn widen<L: Lane, V: Value>(packed: &Packed<'_>, first: usize, base: V, out: &mut Out<V>) {
    let mut buffer = ChunkBuffer::new();
    for start in (0..out.len()).step_by(CHUNK_ROWS) {
        let lanes = buffer.unpack::<L>(packed, first + start, CHUNK_ROWS.min(out.len() - start));
        out.part(start, lanes.len()).fill_with(
            #[inline(always)]
            |index| base.wrapping_add_id(lanes[index].into()),
        );
    }
}

/// The ids whose sum with `base` fits. Where `usize` has 32 bits, this may leave out `u32::MAX`,
/// which the reference then accepts.
fn fitting_ids<V: Value>(base: V) -> TableIds {
    let highest = V::MAX_VALUE.abs_diff(base.into()).min(u32::MAX.into());
    TableIds::new(0, usize::try_from(highest + 1).unwrap_or(usize::MAX))
}

/// The reference, which also locates an overflow. `ids` come with their rows.
fn add_base_to_each<V: Value>(
    ids: impl Iterator<Item = (usize, u32)>,
    base: V,
    values: &mut [V],
) -> Result<()> {
    let wide_base: i64 = base.into();
    for ((row, id), value) in ids.zip(values) {
        if i128::from(wide_base) + i128::from(id) > V::MAX_VALUE.into() {
            let name = std::any::type_name::<V>();
            return Err(fault!(
                OutOfRange,
                "id {id} plus the base {wide_base} does not fit in {name}"
            )
            .at_row(row));
        }
        *value = base.wrapping_add_id(id);
    }
    Ok(())
}
