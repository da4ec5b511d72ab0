//! Ids as places in a table: decoding through a dictionary, and counting each id.

use super::blocks::Blocks;
use super::reference::{self, outside_table};
use super::{Entry, Segment};
use crate::bitpack::{Packed, Width, extremes};
use crate::error::{Result, check_output_length};
use crate::uninit::Out;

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
        let table = (first_id, dictionary.len());
        if self.packed.kernel.is_scalar() {
            return reference::for_each_place(self, table, |row, place| {
                values[row] = dictionary[place]
            });
        }
        self.look_up(first_id, dictionary, Out::new(values))
    }

    #[allow(unsafe_code)]
    fn look_up<T: Copy>(&self, first_id: u32, dictionary: &[T], out: &mut Out<T>) -> Result<()> {
        // SAFETY: `gather` writes only the dictionary's entries.
        match unsafe { out.as_vectors(dictionary) } {
            Some((dictionary, out)) => self.gather(first_id, dictionary, out),
            None => self.gather(first_id, dictionary, out),
        }
    }

    #[allow(unsafe_code)]
    fn gather<T: Copy>(&self, first_id: u32, dictionary: &[T], out: &mut Out<T>) -> Result<()> {
        self.for_each_stretch(
            (first_id, dictionary.len()),
            #[inline(always)]
            move |row, stretch| match stretch {
                Stretch::Run { place, rows } => out.part(row, rows).fill_aligned(dictionary[place]),
                Stretch::Places(places) => out.part(row, places.len()).gather_from(
                    places,
                    // A bounds check here costs a fifth of the speed.
                    // SAFETY: `for_each_stretch` hands over only places below the length.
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
        unsafe { crate::uninit::append(values, self.rows(), write) }
    }

    /// Appends `value` of each row's place in a table of `len` ids from `first_id` on. A run is
    /// converted once, and no byte is written twice.
    #[cfg(feature = "model")]
    #[allow(unsafe_code)]
    #[inline(always)]
    pub(crate) fn map_onto<T: Copy>(
        &self,
        table: (u32, usize),
        values: &mut Vec<T>,
        value: impl Fn(u32) -> T + Copy,
    ) -> Result<()> {
        let write = |out: &mut Out<T>| {
            self.for_each_stretch(
                table,
                #[inline(always)]
                move |row, stretch| match stretch {
                    Stretch::Run { place, rows } => {
                        out.part(row, rows).fill_aligned(value(place as u32))
                    }
                    Stretch::Places(places) => out.part(row, places.len()).map_from(places, value),
                },
            )
        };
        // SAFETY: the stretches cover the rows, so every slot is written.
        unsafe { crate::uninit::append(values, self.rows(), write) }
    }

    /// Adds to `counts[id - first_id]` the number of rows that hold each id, as GROUP BY needs.
    /// Because it adds, one slice can gather many segments.
    ///
    /// # Errors
    ///
    /// If an id has no place in `counts`, naming the first such row. Some of the rows before it
    /// may have been added.
    pub fn count_each_into(&self, first_id: u32, counts: &mut [u64]) -> Result<()> {
        let table = (first_id, counts.len());
        let mut add =
            |place: usize, rows: usize| counts[place] = counts[place].wrapping_add(rows as u64);
        if self.packed.kernel.is_scalar() {
            return reference::for_each_place(self, table, |_, place| add(place, 1));
        }
        self.for_each_stretch(
            table,
            #[inline(always)]
            |_, stretch| match stretch {
                Stretch::Run { place, rows } => add(place, rows),
                Stretch::Places(places) => places.iter().for_each(|&place| add(place as usize, 1)),
            },
        )
    }

    /// Hands `visit` the rows in order, as places in a table of `len` ids from `first_id` on.
    /// Every place is below `len`.
    #[inline(always)]
    fn for_each_stretch(
        &self,
        table: (u32, usize),
        mut visit: impl FnMut(usize, Stretch<'_>),
    ) -> Result<()> {
        let (first_id, len) = table;
        // An id below the first wraps to a place of at least this.
        let len = (len as u64).min((1 << 32) - u64::from(first_id));
        let fits = move |place: u32| u64::from(place) < len;
        let packed = Packed { min: self.packed.min.wrapping_sub(first_id), ..self.packed };
        let all_fit =
            packed.min.checked_add(packed.width.map_or(u32::MAX, Width::mask)).is_some_and(fits);
        let outside = |place: u32, row| outside_table(place.wrapping_add(first_id), table, row);

        let mut blocks = Blocks::new(packed, self.visit_runs(|_, _| {}));
        self.packed.kernel.vectorize(
            #[inline(always)]
            || {
                let (mut row, mut places, mut block_fits): (_, &[u32], _) = (0, &[], true);
                for entry in self.entries() {
                    let end = row + entry.rows();
                    if let Entry::Run { id, rows: rows @ 1.. } = entry {
                        let place = id.wrapping_sub(first_id);
                        if !fits(place) {
                            return Err(outside(place, row));
                        }
                        visit(row, Stretch::Run { place: place as usize, rows });
                        row = end;
                    }
                    while row < end {
                        if places.is_empty() {
                            places = blocks.next_block().expect("the blocks hold every packed row");
                            block_fits = all_fit || fits(extremes(places, 0).1);
                        }
                        let now;
                        (now, places) = places.split_at(places.len().min(end - row));
                        if !block_fits && let Some(at) = now.iter().position(|&place| !fits(place))
                        {
                            return Err(outside(now[at], row + at));
                        }
                        visit(row, Stretch::Places(now));
                        row += now.len();
                    }
                }
                Ok(())
            },
        )
    }
}

enum Stretch<'b> {
    Run { place: usize, rows: usize },
    Places(&'b [u32]),
}
