//! Ids as places in a table: decoding through a dictionary, and counting each id.

#[cfg(target_arch = "x86_64")]
mod registers;
mod stretches;

pub(crate) use stretches::TableIds;

use super::{Segment, reference};
use crate::error::{Result, check_output_length};
use crate::simd::uninit::Out;
use stretches::Stretch;

impl Segment<'_> {
    /// Writes each row's dictionary entry to `values`, with no buffer of all ids in between.
    /// `dictionary[0]` belongs to `first_id`.
    ///
    /// ```
    /// # let encoded = runpack::xm::encode(&[3, 4, 3])?;
    /// # let segment = runpack::xm::Segment::parse(encoded.bytes(), encoded.layout())?;
    /// let mut colours = [""; 3];
    /// segment.lookup_into(3, &["red", "blue"], &mut colours)?;
    /// assert_eq!(colours, ["red", "blue", "red"]);
    /// # Ok::<(), runpack::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `values` is not exactly [`rows`](Self::rows) long; or, naming the first such row, if an
    /// id is outside the dictionary. The content of `values` is then unspecified.
    pub fn lookup_into<T: Copy>(
        &self,
        first_id: u32,
        dictionary: &[T],
        values: &mut [T],
    ) -> Result<()> {
        check_output_length(self.rows(), values.len())?;
        let table = TableIds::new(first_id, dictionary.len());
        if self.packed.kernel.is_scalar() {
            return reference::for_each_place(self, table, |row, place| {
                values[row] = dictionary[place]
            });
        }
        self.look_up(first_id, dictionary, Out::new(values))
    }

    #[allow(unsafe_code)]
    fn look_up<T: Copy>(&self, first_id: u32, dictionary: &[T], out: &mut Out<T>) -> Result<()> {
        #[cfg(target_arch = "x86_64")]
        if let Some(outcome) = registers::look_up(self, first_id, dictionary, out) {
            return outcome;
        }
        // The compiler would move a 128-bit integer as two words.
        // SAFETY: `gather` writes only the dictionary's entries.
        match unsafe { out.as_opaque::<wide::u64x2>(dictionary) } {
            Some((dictionary, out)) => self.gather(first_id, dictionary, out),
            None => self.gather(first_id, dictionary, out),
        }
    }

    #[allow(unsafe_code)]
    fn gather<T: Copy>(&self, first_id: u32, dictionary: &[T], out: &mut Out<T>) -> Result<()> {
        self.visit_stretches(
            TableIds::new(first_id, dictionary.len()),
            #[inline(always)]
            move |row, stretch| match stretch {
                Stretch::Run { place, rows } => out.part(row, rows).fill_aligned(dictionary[place]),
                Stretch::Places(places) => out.part(row, places.len()).gather_from(
                    places,
                    // A bounds check here costs a fifth of the speed.
                    // SAFETY: `visit_stretches` hands over only places below the length.
                    #[inline(always)]
                    move |place| unsafe { *dictionary.get_unchecked(place as usize) },
                ),
            },
        )
    }

    /// [`lookup_into`](Self::lookup_into) onto the end of `values`, which an error leaves as it was.
    #[cfg(feature = "model")]
    #[allow(unsafe_code)]
    pub(crate) fn lookup_onto<T: Copy>(
        &self,
        first_id: u32,
        dictionary: &[T],
        values: &mut Vec<T>,
    ) -> Result<()> {
        let write = |out: &mut Out<T>| self.look_up(first_id, dictionary, out);
        // SAFETY: the stretches cover the rows, so every slot is written.
        unsafe { crate::simd::uninit::append(values, self.rows(), write) }
    }

    /// Appends `value` of each row's place in a table. A run is converted
    /// once, and no byte is written twice.
    #[cfg(feature = "model")]
    #[allow(unsafe_code)]
    #[inline(always)]
    pub(crate) fn map_onto<T: Copy>(
        &self,
        table: TableIds,
        values: &mut Vec<T>,
        value: impl Fn(u32) -> T + Copy,
    ) -> Result<()> {
        let write = |out: &mut Out<T>| {
            self.packed.kernel.vectorize_wide(
                #[inline(always)]
                move || {
                    self.for_each_stretch(
                        table,
                        #[inline(always)]
                        move |row, stretch| match stretch {
                            Stretch::Run { place, rows } => {
                                out.part(row, rows).fill_aligned(value(place as u32))
                            }
                            Stretch::Places(places) => {
                                out.part(row, places.len()).map_from(places, value)
                            }
                        },
                    )
                },
            )
        };
        // SAFETY: the stretches cover the rows, so every slot is written.
        unsafe { crate::simd::uninit::append(values, self.rows(), write) }
    }

    /// Adds to `counts[id - first_id]` the number of rows that hold each id, as GROUP BY needs.
    /// Because it adds, one slice can gather many segments.
    ///
    /// # Errors
    ///
    /// If an id has no place in `counts`, naming the first such row. Some of the rows before it
    /// may have been added.
    pub fn count_each_into(&self, first_id: u32, counts: &mut [u64]) -> Result<()> {
        let table = TableIds::new(first_id, counts.len());
        let mut add =
            |place: usize, rows: usize| counts[place] = counts[place].wrapping_add(rows as u64);
        if self.packed.kernel.is_scalar() {
            return reference::for_each_place(self, table, |_, place| add(place, 1));
        }
        self.visit_stretches(
            table,
            #[inline(always)]
            |_, stretch| match stretch {
                Stretch::Run { place, rows } => add(place, rows),
                Stretch::Places(places) => places.iter().for_each(|&place| add(place as usize, 1)),
            },
        )
    }

    /// [`for_each_stretch`](Self::for_each_stretch) with the level's instructions.
    #[inline(always)]
    fn visit_stretches(
        &self,
        table: TableIds,
        visit: impl FnMut(usize, Stretch<'_, u32>),
    ) -> Result<()> {
        self.packed.kernel.vectorize(
            #[inline(always)]
            move || self.for_each_stretch(table, visit),
        )
    }
}
