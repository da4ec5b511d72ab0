//! Decoding `id - base` into the types of Arrow's dictionary keys. Decoding is bound by its stores,
//! so narrower keys are the only way to make it faster.

use super::{Entries, Entry, Segment};
use crate::bitpack::{Lane, Packed, Width};
use crate::error::{Result, check_output_length, fault};
use crate::simd::uninit::Out;

/// An output type of [`Segment::decode_keys_into`]: `u8`, `u16` or `i32`. The trait is sealed.
pub trait Key: Sealed {}

pub trait Sealed: Copy {
    #[doc(hidden)]
    const MAX_KEY: u32;
    #[doc(hidden)]
    fn from_fitting(key: u32) -> Self;
    #[doc(hidden)]
    fn unpack(packed: &Packed<'_>, first: usize, keys: &mut [Self]);
}

macro_rules! key {
    ($($type:ty => $lane:ty),+) => {$(
        impl Key for $type {}

        impl Sealed for $type {
            const MAX_KEY: u32 = <$type>::MAX as u32;

            #[inline(always)]
            fn from_fitting(key: u32) -> Self {
                key as Self
            }

            // Not inlined, or each caller's crate would compile it again for every width.
            #[inline(never)]
            fn unpack(packed: &Packed<'_>, first: usize, keys: &mut [Self]) {
                <$lane as Lane>::unpack(packed, first, Out::new(bytemuck::cast_slice_mut(keys)))
            }
        }
    )+};
}
key!(u8 => u8, u16 => u16, i32 => u32);

impl<'a> Segment<'a> {
    /// Writes each row's id less `base` to `keys`, without allocating. With the id of a dictionary's
    /// first entry as the base, these are its keys.
    ///
    /// ```
    /// # let encoded = runpack::xm::encode(&[1003, 1004, 1003])?;
    /// # let segment = runpack::xm::Segment::parse(encoded.bytes(), encoded.layout())?;
    /// let mut keys = [0_u8; 3];
    /// segment.decode_keys_into(1000, &mut keys)?;
    /// assert_eq!(keys, [3, 4, 3]);
    /// assert!(segment.decode_keys_into(0, &mut keys).is_err());
    /// # Ok::<(), runpack::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `keys` is not exactly [`rows`](Self::rows) long; or, naming the first such row, if an id
    /// is below `base` or its key does not fit in `K`. The content of `keys` is then unspecified.
    pub fn decode_keys_into<K: Key>(&self, base: u32, keys: &mut [K]) -> Result<()> {
        check_output_length(self.rows(), keys.len())?;
        self.expand_keys(&mut self.entries(), base, keys)
    }

    /// Fills `keys` from `entries`, which must have that many rows left. After an error, `entries`
    /// have not advanced.
    pub(super) fn expand_keys<K: Key>(
        &self,
        entries: &mut Entries<'a>,
        base: u32,
        keys: &mut [K],
    ) -> Result<()> {
        let highest = K::MAX_KEY.min(u32::MAX - base);
        let first_row = self.rows() - entries.rows_left;
        let packed = Packed { min: self.packed.min.wrapping_sub(base), ..self.packed };
        let top = packed.min.checked_add(packed.width.map_or(u32::MAX, Width::mask));
        if top.is_none_or(|top| top > highest) {
            self.check_keys::<K>(first_row, keys.len(), base)?;
        }
        let mut rest = entries.clone();
        let mut row = 0;
        while row < keys.len() {
            let entry = rest.next_up_to(keys.len() - row).expect("the entries cover the rows");
            // An entry writes up to a multiple of 32 keys. The following entries overwrite the
            // excess.
            let end = keys.len().min(row + entry.rows().next_multiple_of(32));
            match entry {
                Entry::Run { id, rows: 1.. } if id.wrapping_sub(base) > highest => {
                    return self.check_keys::<K>(first_row, keys.len(), base);
                }
                Entry::Run { id, .. } => {
                    keys[row..end].fill(K::from_fitting(id.wrapping_sub(base)))
                }
                Entry::Packed { first, .. } => K::unpack(&packed, first, &mut keys[row..end]),
            }
            row += entry.rows();
        }
        *entries = rest;
        Ok(())
    }

    /// Fails if a key does not fit. It counts on the packed words, and decodes ids only to locate a
    /// fault.
    fn check_keys<K: Key>(&self, first_row: usize, count: usize, base: u32) -> Result<()> {
        let rows = self.slice(first_row..first_row + count)?;
        let fitting = base..=base.saturating_add(K::MAX_KEY);
        if rows.count_in(fitting.clone()) == count {
            return Ok(());
        }
        let (row, id) =
            (first_row..).zip(rows.ids()).find(|(_, id)| !fitting.contains(id)).unwrap_or_default();
        let name = std::any::type_name::<K>();
        Err(fault!(
            OutOfRange,
            "id {id} less the base {base} is no key in {name}, from 0 to {}",
            K::MAX_KEY
        )
        .at_row(row))
    }
}
